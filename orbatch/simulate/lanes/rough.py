"""The rough kernel: a block of days in one pass, about ten times as fast as the lane kernel, and not always right.

It gives beds, rooms, surgeons and shared resources out in one order for all lanes, and nobody waits for the PACU.
So each patient's day follows from those before them, and there is nothing to sweep.

That is the order of appointment. But where beds are short, it matters much who happens to come first. All lanes then
take the lateness of the first, and so have one order of coming.
"""

from orbatch.simulate.compiled import compiled_inline
from orbatch.simulate.days import LATENESS, NO_SHOW, PREOP, RECOVERY, SURGERY, Days
from orbatch.simulate.department import Department, Ints
from orbatch.simulate.lanes.layout import TICK_BITS, Layout
from orbatch.simulate.lanes.surgery import hold, open_pools
from orbatch.simulate.lanes.tables import LOW, NEVER, Tables, after, is_drawn, occupy
from orbatch.simulate.lanes.totals import Workspace, add_up, copy_totals
from orbatch.simulate.lanes.turns import Turns, try_slot
from orbatch.simulate.lanes.vector import Vector, fill, greatest, least, opened, table, where

_WORK = 0.4  # of a block and of the move that it tests, with the lane kernel's first sweep as 1


@compiled_inline
def rough_block(memory: Workspace, arrivals_min: Ints, order: Ints, block: Days) -> float:
    """As `sweep_block`."""
    department, layout, arrays, turns, running, list_ends, totals, _, _, _ = memory
    tables, last = opened(arrays), fill(0)
    beds = department.holding_beds if department.holding_beds < len(order) else 0
    for bed in range(beds):
        tables.places[bed] = 0
    for number in range(len(layout.suites)):
        open_pools(layout, tables, block, layout.suites[number])

    by_coming = beds > 0 and is_drawn(block, LATENESS)
    if by_coming:
        _put_in_order_of_coming(department, layout, turns, arrivals_min, order, block)

    for at in range(len(order)):
        patient = turns.order[at] & LOW if by_coming else order[at]
        preop, came = table(block[PREOP])[patient], fill(60 * arrivals_min[patient])
        if is_drawn(block, LATENESS):
            late = fill(block[LATENESS, patient, 0]) if by_coming else table(block[LATENESS])[patient]
            came = greatest(came + late, department.opens)
        came, absent = came << TICK_BITS, preop == NO_SHOW
        ready = where(absent, NEVER, after(greatest(came, tables.places[0]), preop))
        start = _operate(layout, tables, block, patient, ready)
        if department.patience >= 0:
            given_up = min((60 * arrivals_min[patient] + department.patience) << TICK_BITS, NEVER)
            _keep_surgeon(layout, tables, patient, absent & given_up)
        if beds:
            moves_on = least(start, department.blocking * layout.patients[patient].deadline)
            occupy(tables.places, 0, beds, where(absent, 0, greatest(ready, moves_on)))
        tables.came[patient], tables.ready[patient], tables.started[patient] = came, ready, start
        stay = table(block[SURGERY])[patient] + table(block[RECOVERY])[patient]
        last = greatest(last, (start < NEVER) & after(start, stay))

    add_up(department, tables, block, fill(0), last, running, list_ends)
    copy_totals(running, totals)
    return _WORK


@compiled_inline
def _put_in_order_of_coming(
    department: Department, layout: Layout, turns: Turns, arrivals_min: Ints, order: Ints, block: Days
) -> None:
    """Fill `turns.order` with keys that end in the patient. Nobody passes one of their own list."""
    last_came = turns.front
    for pool in range(len(last_came)):
        last_came[pool] = department.opens
    for size, patient in enumerate(order):
        pool = layout.patients[patient].surgeon_pool
        last_came[pool] = max(60 * arrivals_min[patient] + block[LATENESS, patient, 0], last_came[pool])
        key, at = (last_came[pool] << TICK_BITS | size) << TICK_BITS | patient, size
        while at and turns.order[at - 1] > key:
            turns.order[at] = turns.order[at - 1]
            at -= 1
        turns.order[at] = key


@compiled_inline
def _operate(layout: Layout, tables: Tables, block: Days, patient: int, ready: Vector) -> Vector:
    """Give a patient the first slot that those before them have left. Returns the start, or NEVER."""
    own, start, key, choice = layout.patients[patient], fill(NEVER), fill(-1), fill(-1)
    for slot in range(own.first_slot, own.end_slot):
        start, key, choice = try_slot(
            layout, tables, slot, greatest(ready, own.not_before), key, start, key, choice
        )
    hold(layout, tables, block, layout.suites[layout.suite_of[patient]], patient, start, choice, False, True)
    return start


@compiled_inline
def _keep_surgeon(layout: Layout, tables: Tables, patient: int, until: Vector) -> None:
    """A list that waits for an absent patient is as good as busy."""
    pool = layout.pools[layout.patients[patient].surgeon_pool]
    for unit in range(pool.first_unit, pool.end_unit):
        tables.units[unit] = greatest(tables.units[unit], until)
