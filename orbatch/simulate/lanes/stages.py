"""Holding, surgery and the PACU, each as one pass over a block of days, with no event list.

A time is `seconds << 10 | round`: a service of no length ends in the next round of the same instant.
A *key* is `seconds << 10 | patient`, which sorts as the lines do.
"""

from typing import NamedTuple

from orbatch.simulate.compiled import compiled_inner
from orbatch.simulate.days import NO_SHOW, PREOP, RECOVERY, SURGERY, TURNOVER, Days
from orbatch.simulate.department import Department, Ints
from orbatch.simulate.lanes.layout import TICK_BITS, Layout, aligned
from orbatch.simulate.lanes.vector import Table, Vector, anywhere, fill, greatest, least, table, where

LOW = (1 << TICK_BITS) - 1
SECOND = ~LOW
NEVER = 1 << 30  # twelve days


class Tables(NamedTuple):
    """A block's state. A table by patient has one spare row, for lanes with nothing to write."""

    ready: Days  # by patient; NEVER for a no-show
    started: Days  # NEVER for a no-show or a cancelled case
    blocked: Days  # when the PACU admits a patient who had to wait in the room; otherwise 0
    blocked_now: Days
    following: Days  # the key of the next patient in the same queue
    load: Days
    line: Days  # keys being sorted
    head_key: Days  # by queue
    head_ready: Days
    units: Days  # when each room and surgeon is next free
    places: Days  # the same for holding beds, or PACU places
    stale: Days  # by suite: the lanes in which its inputs changed since it was last simulated


def tables_for(department: Department, layout: Layout) -> Tables:
    by_patient = aligned(7, len(department.surgeon) + 1)
    by_patient[5, :-1] = department.pacu_load[:, None]
    places = max(department.holding_beds, department.pacu_capacity)
    others = len(layout.queues), len(layout.queues), layout.pools[-1], places, len(layout.suites)
    return Tables(*by_patient, *map(aligned, others))


@compiled_inner
def _after(time: Vector, seconds: Vector) -> Vector:
    return least(greatest((time & SECOND) + (seconds << TICK_BITS), time + 1), NEVER)


@compiled_inner
def _occupy(free_at: Table, first: int, end: int, until: Vector) -> None:
    """In an ascending list of free times, replace the first by `until`. A lane with 0 keeps its list."""
    for unit in range(first, end - 1):
        later = free_at[unit + 1]
        free_at[unit] = least(greatest(free_at[unit], until), later)
    free_at[end - 1] = greatest(free_at[end - 1], until)


@compiled_inner
def _sort(keys: Table, network: Ints, first: int, end: int) -> None:
    for comparison in range(first, end):
        i, j = network[comparison, 0], network[comparison, 1]
        a, b = keys[i], keys[j]
        keys[i], keys[j] = least(a, b), greatest(a, b)


@compiled_inner
def hold(
    department: Department,
    layout: Layout,
    tables: Tables,
    arrivals_min: Ints,
    order: Ints,
    block: Days,
    beds: int,
) -> None:
    """Find when each patient is ready, given when those before them started surgery."""
    ready, started, free_at, stale = (
        table(tables.ready),
        table(tables.started),
        table(tables.places),
        table(tables.stale),
    )
    preops = table(block[PREOP])
    limited = beds < len(order)
    for bed in range(beds * limited):
        free_at[bed] = 0
    for patient in order:
        admitted = fill(60 * arrivals_min[patient] << TICK_BITS)
        if limited:
            admitted = greatest(admitted, free_at[0])
        preop = preops[patient]
        absent = preop == NO_SHOW
        time = _after(admitted, preop)
        if limited:
            leaves = greatest(time, least(started[patient], department.deadline[patient] << TICK_BITS))
            _occupy(free_at, 0, beds, where(absent, 0, leaves))
        time = where(absent, NEVER, time)
        stale[layout.suite_of[patient]] |= time != ready[patient]
        ready[patient] = time


@compiled_inner
def operate(layout: Layout, tables: Tables, block: Days, suite: int, any_turnover: bool) -> Vector:
    """Find when each of a suite's cases starts, given who is ready and who is blocked when.

    Returns the lanes in which rounds put a queue out of order, which this pass cannot follow.
    """
    ready, started, blocked = table(tables.ready), table(tables.started), table(tables.blocked)
    following, line, free_at = table(tables.following), table(tables.line), table(tables.units)
    head_key, head_ready = table(tables.head_key), table(tables.head_ready)
    surgeries, turnovers = table(block[SURGERY]), table(block[TURNOVER])
    suites, queues, slots, pools = layout.suites, layout.queues, layout.slots, layout.pools
    first_queue, end_queue = suites[suite, 0], suites[suite + 1, 0]
    first_pool, end_pool = suites[suite, 2], suites[suite + 1, 2]
    first_member, end_member = queues[first_queue, 0], queues[end_queue, 0]

    rounds = blocks = disordered = fill(0)
    for member in range(first_member, end_member):
        patient = layout.members[member]
        line[member] = ready[patient] & SECOND | patient
        started[patient] = NEVER
        rounds |= ready[patient] & LOW
        blocks |= blocked[patient]
    any_rounds, any_blocked = anywhere(rounds != 0), anywhere(blocks != 0)
    _sort(line, layout.queue_network, queues[first_queue, 1], queues[end_queue, 1])
    for queue in range(first_queue, end_queue):
        key = time = fill(NEVER)
        for member in range(queues[queue + 1, 0] - 1, queues[queue, 0] - 1, -1):
            following[line[member] & LOW] = key
            key, later = line[member], time
            time = ready[key & LOW] if any_rounds else key & SECOND
            disordered |= time > later
        head_key[queue], head_ready[queue] = key, time
    for unit in range(pools[first_pool], pools[end_pool]):
        free_at[unit] = 0

    for _ in range(first_member, end_member):
        # The next case to start is the one that can start first, with ties to the lowest key.
        start, key, chosen = fill(NEVER), fill(-1), fill(-1)
        for slot in range(suites[suite, 1], suites[suite + 1, 1]):
            queue = slots[slot, 0]
            time = greatest(head_ready[queue], slots[slot, 1])
            time = greatest(time, greatest(free_at[slots[slot, 3]], free_at[slots[slot, 4]]))
            better = (time < slots[slot, 2]) & (time + (head_key[queue] < key) < start)
            start, key = where(better, time, start), where(better, head_key[queue], key)
            chosen = where(better, slots[slot, 5], chosen)
        found = start < NEVER
        if not anywhere(found):
            break  # whoever is left is cancelled
        who = key & LOW & found
        started[where(found, who, len(layout.members))] = start

        ended = room_free = (start & SECOND) + (surgeries[who] << TICK_BITS)
        if any_blocked:
            room_free = greatest(ended, blocked[who])
        if any_turnover:
            room_free = greatest(room_free, (room_free & SECOND) + (turnovers[who] << TICK_BITS))
        surgeon, room = chosen >> 16, chosen & 0xFFFF
        for pool in range(first_pool, end_pool):
            _occupy(
                free_at, pools[pool], pools[pool + 1], (surgeon == pool) & ended | (room == pool) & room_free
            )

        next_key = following[who]
        next_ready = (
            where(next_key < NEVER, ready[next_key & LOW], NEVER) if any_rounds else next_key & SECOND
        )
        for queue in range(first_queue, end_queue):
            moved = head_key[queue] == key
            head_key[queue] = where(moved, next_key, head_key[queue])
            head_ready[queue] = where(moved, next_ready, head_ready[queue])
    return disordered


@compiled_inner
def recover(department: Department, layout: Layout, tables: Tables, block: Days) -> tuple[Vector, Vector]:
    """Admit patients to the PACU, given when their surgeries end. Returns the seconds waited, and the last exit."""
    started, blocked, blocked_now = table(tables.started), table(tables.blocked), table(tables.blocked_now)
    line, free_at, loads, stale = (
        table(tables.line),
        table(tables.places),
        table(tables.load),
        table(tables.stale),
    )
    surgeries, recoveries = table(block[SURGERY]), table(block[RECOVERY])
    patients, capacity = len(layout.members), department.pacu_capacity

    waited, last = fill(0), fill(0)
    total_load = most_load = 0
    for patient in range(patients):
        ended = least((started[patient] & SECOND) + (surgeries[patient] << TICK_BITS), NEVER)
        line[patient] = ended | patient
        blocked_now[patient] = 0
        last = greatest(last, (ended < NEVER) & _after(ended, recoveries[patient]))
        total_load += department.pacu_load[patient]
        most_load = max(most_load, department.pacu_load[patient])
    if total_load <= capacity:
        return waited, last

    _sort(line, layout.network, 0, len(layout.network))
    for place in range(capacity):
        free_at[place] = 0
    for position in range(patients):
        who, ended = line[position] & LOW, line[position] & SECOND
        operated = ended < NEVER
        load = (loads[who] if most_load > 1 else fill(1)) & operated
        admitted = ended
        for place in range(most_load):
            admitted = greatest(admitted, (load > place) & free_at[place])
        discharged = _after(admitted, recoveries[who]) & operated
        _occupy(free_at, 0, capacity, discharged)
        for place in range(1, most_load):
            if anywhere(load > place):
                _occupy(free_at, 0, capacity, (load > place) & discharged)
        waited += (admitted - ended) >> TICK_BITS
        last = greatest(last, discharged)
        if department.blocking and anywhere(admitted > ended):
            blocked_now[who] = (admitted > ended) & admitted

    if department.blocking:
        for patient in range(patients):
            stale[layout.suite_of[patient]] |= blocked_now[patient] != blocked[patient]
            blocked[patient] = blocked_now[patient]
    return waited, last
