"""A block's state, and the few operations on it that every stage uses.

A time is `seconds << 10 | round`: a service of no length ends in the next round of the same instant.
A *key* is `seconds << 10 | patient`, which sorts as the lines do.
"""

from typing import NamedTuple

from orbatch.simulate.compiled import compiled_inline, compiled_inner
from orbatch.simulate.days import Days
from orbatch.simulate.department import Department, Ints
from orbatch.simulate.lanes.blocks import aligned
from orbatch.simulate.lanes.layout import TICK_BITS, Layout
from orbatch.simulate.lanes.vector import Table, Vector, greatest, least

LOW = (1 << TICK_BITS) - 1
SECOND = ~LOW
NEVER = 1 << 30  # twelve days


class Tables(NamedTuple):
    """Arrays, until `opened`. A table by patient has one spare row, for lanes with nothing to write."""

    came: Table  # by patient
    ready: Table  # NEVER for a no-show
    started: Table  # NEVER for a no-show or a cancelled case
    blocked: Table  # when the PACU admits a patient who had to wait in the room; otherwise 0
    fresh: Table  # what a stage has just found, before it is compared with the sweep before
    following: Table  # the key of the next patient in the same queue
    load: Table  # the department's, in every lane
    overlap: Table  # likewise
    given_up: Table  # when staff stop waiting for one who is not in holding; 0 without a running order
    allowed: Table  # by turn: when the patient is ready, past `not_before`, and past waiting for the absent
    next_allowed: Table  # the earliest of that among those behind
    cancelled_at: Table  # when they leave if they have not started; 0 for one who loses their place
    door: Table  # keys in the order of coming
    line: Table  # keys being sorted
    head_key: Table  # by queue
    head_ready: Table
    units: Table  # when each unit of a pool is next free
    places: Table  # the same for holding beds, or PACU places
    stale: Table  # by suite: not 0 in the lanes where its inputs changed since it was last simulated


def tables_for(department: Department, layout: Layout) -> Tables:
    rows = dict.fromkeys(Tables._fields, len(department.surgeon) + 1) | {
        "head_key": len(layout.queues),
        "head_ready": len(layout.queues),
        "units": layout.pools["end_unit"][-1],
        "places": max(department.holding_beds, department.pacu_capacity),
        "stale": len(layout.suites),
    }
    tables = Tables(*map(aligned, rows.values()))
    tables.load[:-1], tables.overlap[:-1] = department.pacu_load[:, None], department.overlap[:, None]
    return tables


@compiled_inline
def is_drawn(block: Days, stage: int) -> bool:
    return len(block) > stage


@compiled_inner
def after(time: Vector, seconds: Vector) -> Vector:
    return least(greatest((time & SECOND) + (seconds << TICK_BITS), time + 1), NEVER)


@compiled_inner
def occupy(free_at: Table, first: int, end: int, until: Vector) -> None:
    """In an ascending list of free times, replace the first by `until`. A lane with 0 keeps its list."""
    for unit in range(first, end - 1):
        later = free_at[unit + 1]
        free_at[unit] = least(greatest(free_at[unit], until), later)
    free_at[end - 1] = greatest(free_at[end - 1], until)


@compiled_inner
def sort(keys: Table, network: Ints, first: int, end: int) -> None:
    for comparison in range(first, end):
        i, j = network[comparison, 0], network[comparison, 1]
        a, b = keys[i], keys[j]
        keys[i], keys[j] = least(a, b), greatest(a, b)
