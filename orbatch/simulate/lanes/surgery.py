"""Surgery in one suite, as one pass over a block of days: line up, then start one case after another."""

from typing import Any

from orbatch.simulate.compiled import compiled_inline, compiled_inner
from orbatch.simulate.days import LATE_START, SURGERY, TURNOVER, Days
from orbatch.simulate.lanes.layout import TICK_BITS, Layout
from orbatch.simulate.lanes.tables import LOW, NEVER, SECOND, Tables, after, is_drawn, occupy, sort
from orbatch.simulate.lanes.turns import Turns, give_places, next_in_turn, try_slot
from orbatch.simulate.lanes.vector import Vector, anywhere, fill, greatest, least, table, where

Suite = Any  # one record of `Layout.suites`


@compiled_inner
def operate(layout: Layout, tables: Tables, block: Days, suite: Suite, any_turnover: bool) -> Vector:
    """Find when each of a suite's cases starts, given who is ready and who is blocked when.

    Returns the lanes in which rounds put a queue out of order, which this pass cannot follow.
    """
    # Each flag spares a lookup by lane, which costs as much as a dozen other operations.
    one_queue = suite.end_queue - suite.first_queue == 1
    any_rounds, any_blocked, disordered = _line_up(layout, tables, suite, one_queue)
    open_pools(layout, tables, block, suite)
    for member in range(suite.first_member, suite.end_member):
        start, key, choice = _next_start(layout, tables, suite)
        if not anywhere(start < NEVER):
            break  # whoever is left is cancelled
        who = _start(layout, tables, block, suite, start, key, choice, any_blocked, any_turnover)
        next_key = tables.line[member + 1] if one_queue else tables.following[who]
        _move_up(tables, suite, key, next_key, any_rounds)
    return disordered


@compiled_inner
def operate_in_turn(
    layout: Layout, tables: Tables, turns: Turns, block: Days, suite: Suite, any_turnover: bool
) -> None:
    """As `operate`, where a running order or `not_before` may hold back one who is ready."""
    any_blocked = give_places(layout, tables, turns, block, suite)
    open_pools(layout, tables, block, suite)
    start, key = fill(0), fill(-1)
    for _ in range(suite.first_member, suite.end_member):
        start, key, choice = next_in_turn(layout, tables, turns, suite, start, key)
        if not anywhere(start < NEVER):
            break
        _start(layout, tables, block, suite, start, key, choice, any_blocked, any_turnover)


@compiled_inline
def _start(
    layout: Layout,
    tables: Tables,
    block: Days,
    suite: Suite,
    start: Vector,
    key: Vector,
    choice: Vector,
    any_blocked: bool,
    any_turnover: bool,
) -> Vector:
    """In each lane that has a start, take the case's room, surgeon and needs. Returns the patient."""
    found = start < NEVER
    who = key & LOW & found
    tables.started[where(found, who, len(layout.members))] = start
    hold(layout, tables, block, suite, who, start, choice, any_blocked, any_turnover)
    return who


@compiled_inline
def hold(
    layout: Layout,
    tables: Tables,
    block: Days,
    suite: Suite,
    who: Vector | int,
    start: Vector,
    choice: Vector,
    any_blocked: bool,
    any_turnover: bool,
) -> None:
    """Take the room, surgeon and needs of the slot with that `choice`, in the lanes where it is not -1."""
    surgery = table(block[SURGERY])[who]
    surgeon_free = room_free = (start & SECOND) + (surgery << TICK_BITS)
    if layout.any_overlap:
        surgeon_free = after(start, surgery - tables.overlap[who])
    if any_blocked:
        room_free = greatest(room_free, tables.blocked[who])
    if any_turnover:
        room_free = greatest(room_free, (room_free & SECOND) + (table(block[TURNOVER])[who] << TICK_BITS))
    _take(layout, tables, suite.first_pool, suite.first_surgeon, choice & LOW, room_free)
    _take(layout, tables, suite.first_surgeon, suite.first_shared, (choice >> 10) & LOW, surgeon_free)
    if suite.first_shared < suite.end_pool:
        _take_needs(layout, tables, suite, choice >> 20, start, surgery)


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
def open_pools(layout: Layout, tables: Tables, block: Days, suite: Suite) -> None:
    """Every unit is free from the start, but a late surgeon is as good as busy."""
    for number in range(suite.first_pool, suite.end_pool):
        pool, free = layout.pools[number], fill(0)
        if is_drawn(block, LATE_START) and pool.opener >= 0:
            free = (table(block[LATE_START])[pool.opener] + pool.opens) << TICK_BITS
        for unit in range(pool.first_unit, pool.end_unit):
            tables.units[unit] = free


@compiled_inline
def _next_start(layout: Layout, tables: Tables, suite: Suite) -> tuple[Vector, Vector, Vector]:
    """The head of a queue that can start first, with ties to the lowest key: its start, key and choice."""
    start, key, choice = fill(NEVER), fill(-1), fill(-1)
    for slot in range(suite.first_slot, suite.end_slot):
        queue = layout.slots[slot].queue
        start, key, choice = try_slot(
            layout, tables, slot, tables.head_ready[queue], tables.head_key[queue], start, key, choice
        )
    return start, key, choice


@compiled_inline
def _take(layout: Layout, tables: Tables, first: int, end: int, chosen: Vector, until: Vector) -> None:
    """In each lane, occupy a unit of the `chosen` pool, counted from the first of the range given."""
    for number in range(first, end):
        pool = layout.pools[number]
        occupy(tables.units, pool.first_unit, pool.end_unit, (chosen == number - first) & until)


@compiled_inline
def _take_needs(
    layout: Layout, tables: Tables, suite: Suite, queue: Vector, start: Vector, surgery: Vector
) -> None:
    for number in range(suite.first_shared, suite.end_pool):
        pool, is_needed = layout.pools[number], fill(0)
        for user in range(pool.first_user, pool.end_user):
            is_needed |= queue == layout.users[user]
        until = is_needed & after(start, least(surgery, pool.hold) + pool.reset)
        occupy(tables.units, pool.first_unit, pool.end_unit, until)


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
