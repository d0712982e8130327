"""Surgery in one suite, as one pass over a block of days: line up, then start one case after another."""

from typing import Any

from orbatch.simulate.compiled import compiled_inline, compiled_inner
from orbatch.simulate.days import LATE_START, SURGERY, TURNOVER, Days
from orbatch.simulate.lanes.layout import TICK_BITS, Layout
from orbatch.simulate.lanes.tables import LOW, NEVER, SECOND, Tables, after, occupy, sort
from orbatch.simulate.lanes.vector import Vector, anywhere, fill, greatest, least, table, where

Suite = Any  # one record of `Layout.suites`


@compiled_inner
def operate(layout: Layout, tables: Tables, block: Days, suite: Suite, any_turnover: bool) -> Vector:
    """Find when each of a suite's cases starts, given who is ready and who is blocked when.

    Returns the lanes in which rounds put a queue out of order, which this pass cannot follow.
    """
    started, blocked = tables.started, tables.blocked
    surgeries, turnovers = table(block[SURGERY]), table(block[TURNOVER])
    # Each flag spares a lookup by lane, which costs as much as a dozen other operations.
    one_queue = suite.end_queue - suite.first_queue == 1
    any_rounds, any_blocked, disordered = _line_up(layout, tables, suite, one_queue)
    _open_pools(layout, tables, block, suite)

    for member in range(suite.first_member, suite.end_member):
        start, key, pools = _next_start(layout, tables, suite)
        found = start < NEVER
        if not anywhere(found):
            break  # whoever is left is cancelled
        who = key & LOW & found
        started[where(found, who, len(layout.members))] = start

        surgery = surgeries[who]
        surgeon_free = room_free = (start & SECOND) + (surgery << TICK_BITS)
        if layout.any_overlap:
            surgeon_free = after(start, surgery - tables.overlap[who])
        if any_blocked:
            room_free = greatest(room_free, blocked[who])
        if any_turnover:
            room_free = greatest(room_free, (room_free & SECOND) + (turnovers[who] << TICK_BITS))
        _take(layout, tables, suite.first_pool, suite.first_surgeon, pools & 0xFFFF, room_free)
        _take(layout, tables, suite.first_surgeon, suite.first_shared, pools >> 16, surgeon_free)
        if suite.first_shared < suite.end_pool:
            _take_needs(layout, tables, suite, key, start, surgery)
        next_key = tables.line[member + 1] if one_queue else tables.following[who]
        _move_up(tables, suite, key, next_key, any_rounds)
    return disordered


@compiled_inline
def _line_up(layout: Layout, tables: Tables, suite: Suite, one_queue: bool) -> tuple[bool, bool, Vector]:
    """Sort each queue by readiness. Several advance at their own pace, so chain their members from the head.

    Returns whether anyone is ready in a later round, whether anyone is blocked, and the lanes out of order.
    """
    ready, started, blocked = tables.ready, tables.started, tables.blocked
    following, line = tables.following, tables.line
    rounds = blocks = disordered = fill(0)
    for member in range(suite.first_member, suite.end_member):
        patient = layout.members[member]
        line[member] = ready[patient] & SECOND | patient
        started[patient] = NEVER
        rounds |= ready[patient] & LOW
        blocks |= blocked[patient]
    line[suite.end_member] = NEVER
    any_rounds = anywhere(rounds != 0)
    sort(line, layout.queue_network, suite.first_comparison, suite.end_comparison)
    for number in range(suite.first_queue, suite.end_queue):
        key = time = fill(NEVER)
        first, end = layout.queues[number].first_member, layout.queues[number].end_member
        for member in range(end - 1, first - 1, -1):
            if not one_queue:
                following[line[member] & LOW] = key
            key, later = line[member], time
            time = ready[key & LOW] if any_rounds else key & SECOND
            disordered |= time > later
        tables.head_key[number], tables.head_ready[number] = key, time
    return any_rounds, anywhere(blocks != 0), disordered


@compiled_inline
def _open_pools(layout: Layout, tables: Tables, block: Days, suite: Suite) -> None:
    """Every unit is free from the start, but a late surgeon is as good as busy."""
    for number in range(suite.first_pool, suite.end_pool):
        pool, free = layout.pools[number], fill(0)
        if len(block) > LATE_START and pool.opener >= 0:
            free = (table(block[LATE_START])[pool.opener] + pool.opens) << TICK_BITS
        for unit in range(pool.first_unit, pool.end_unit):
            tables.units[unit] = free


@compiled_inline
def _next_start(layout: Layout, tables: Tables, suite: Suite) -> tuple[Vector, Vector, Vector]:
    """The head of a queue that can start first, with ties to the lowest key: its start, key and pools."""
    head_key, head_ready, free_at = tables.head_key, tables.head_ready, tables.units
    start, key, pools = fill(NEVER), fill(-1), fill(-1)
    has_needs = suite.first_shared < suite.end_pool
    for number in range(suite.first_slot, suite.end_slot):
        slot = layout.slots[number]
        time = greatest(head_ready[slot.queue], slot.start)
        time = greatest(time, greatest(free_at[slot.surgeon_unit], free_at[slot.room_unit]))
        if has_needs:
            for need in range(slot.first_need, slot.end_need):
                time = greatest(time, free_at[layout.need_units[need]])
        wins_a_tie = head_key[slot.queue] < key  # -1 where true
        better = (time < slot.end) & (time + wins_a_tie < start)
        start, key = where(better, time, start), where(better, head_key[slot.queue], key)
        pools = where(better, slot.pools, pools)
    return start, key, pools


@compiled_inline
def _take(layout: Layout, tables: Tables, first: int, end: int, chosen: Vector, until: Vector) -> None:
    """In each lane, occupy a unit of the `chosen` pool, which lies in the range given."""
    for number in range(first, end):
        pool = layout.pools[number]
        occupy(tables.units, pool.first_unit, pool.end_unit, (chosen == number) & until)


@compiled_inline
def _take_needs(
    layout: Layout, tables: Tables, suite: Suite, key: Vector, start: Vector, surgery: Vector
) -> None:
    taken = tables.taken
    for number in range(suite.first_queue, suite.end_queue):
        for need in range(layout.queues[number].first_need, layout.queues[number].end_need):
            taken[layout.need_pools[need]] |= tables.head_key[number] == key
    for number in range(suite.first_shared, suite.end_pool):
        pool = layout.pools[number]
        until = taken[number] & after(start, least(surgery, pool.hold) + pool.reset)
        occupy(tables.units, pool.first_unit, pool.end_unit, until)
        taken[number] = 0


@compiled_inline
def _move_up(tables: Tables, suite: Suite, key: Vector, next_key: Vector, any_rounds: bool) -> None:
    """Put `next_key` at the head of the queue that `key` has left."""
    head_key, head_ready = tables.head_key, tables.head_ready
    next_ready = next_key & SECOND
    if any_rounds:
        next_ready = where(next_key < NEVER, tables.ready[next_key & LOW], NEVER)
    for queue in range(suite.first_queue, suite.end_queue):  # each ascends, so the next is the greater
        moved = head_key[queue] == key
        head_key[queue] = greatest(head_key[queue], moved & next_key)
        head_ready[queue] = greatest(head_ready[queue], moved & next_ready)
