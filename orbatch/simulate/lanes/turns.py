"""Who starts next in a suite, on a day with a running order or `not_before`.

Those who are ready first then no longer start first, so there are no queues. Instead each step goes down every
list in its running order, which is the same in all lanes, from the first patient who has not started in some lane
to the last who could be next in any. That is seldom more than three.
"""

from typing import Any, NamedTuple

import numpy as np

from orbatch.simulate.compiled import compiled_inline
from orbatch.simulate.days import PREOP, Days
from orbatch.simulate.department import Department, Ints
from orbatch.simulate.lanes.layout import TICK_BITS, Layout
from orbatch.simulate.lanes.tables import NEVER, SECOND, Tables
from orbatch.simulate.lanes.vector import Vector, anywhere, fill, greatest, least, table, where

Record = Any  # one row of a layout's records


class Turns(NamedTuple):
    order: Ints  # the patients, list by list, each list in its running order
    front: Ints  # by a surgeon's pool: how far down the order all lanes have got


def turns_for(layout: Layout) -> Turns:
    return Turns(np.zeros(len(layout.members), np.int64), np.zeros(len(layout.pools), np.int64))


@compiled_inline
def put_in_order(
    department: Department, layout: Layout, tables: Tables, turns: Turns, arrivals_min: Ints, order: Ints
) -> None:
    """`order` lists the patients by arrival, with ties in the order listed."""
    for number in range(len(layout.pools)):
        turns.front[number] = layout.pools[number].first_turn
    for patient in order:
        number = layout.patients[patient].surgeon_pool
        turns.order[turns.front[number]] = patient
        turns.front[number] += 1
        given_up = min((60 * arrivals_min[patient] + department.patience) << TICK_BITS, NEVER)
        tables.given_up[patient] = given_up if department.patience >= 0 else 0


@compiled_inline
def give_places(layout: Layout, tables: Tables, turns: Turns, block: Days, suite: Record) -> bool:
    """Find who keeps their place, and how long the others are waited for. Returns whether anyone is blocked."""
    preops, blocks = table(block[PREOP]), fill(0)
    for number in range(suite.first_surgeon, suite.first_shared):
        pool, waited_until, soonest = layout.pools[number], fill(0), fill(NEVER)
        turns.front[number] = pool.first_turn
        for turn in range(pool.first_turn, pool.end_turn):
            patient = turns.order[turn]
            own, ready, given_up = layout.patients[patient], tables.ready[patient], tables.given_up[patient]
            keeps_place = (ready < NEVER) & ((ready & SECOND) - (preops[patient] << TICK_BITS) < given_up)
            tables.line[turn] = ready & SECOND | patient
            tables.allowed[turn] = greatest(greatest(ready, own.not_before), waited_until)
            tables.cancelled_at[turn] = keeps_place & greatest(ready, own.deadline)
            waited_until = where(keeps_place, waited_until, given_up)
            tables.started[patient] = NEVER
            blocks |= tables.blocked[patient]
        for turn in range(pool.end_turn - 1, pool.first_turn - 1, -1):
            tables.next_allowed[turn] = soonest
            soonest = least(soonest, tables.allowed[turn])
    return anywhere(blocks != 0)


@compiled_inline
def next_in_turn(
    layout: Layout, tables: Tables, turns: Turns, suite: Record, last_start: Vector, last_key: Vector
) -> tuple[Vector, Vector, Vector]:
    """The patient who can start first after the last who did, with ties to the lowest key: start, key and choice.

    One who keeps their place and has not started bars those behind until being cancelled. Whatever lifts a bar
    happens within one pass over the line, so it comes a round too late for those who stand earlier in that line.
    """
    start, key, choice = fill(NEVER), fill(-1), fill(-1)
    for number in range(suite.first_surgeon, suite.first_shared):
        pool, bar, bar_key = layout.pools[number], last_start, last_key
        for turn in range(turns.front[number], pool.end_turn):
            patient = turns.order[turn]
            is_left = (tables.started[patient] == NEVER) & (tables.allowed[turn] < NEVER)
            if turn == turns.front[number] and not anywhere(is_left):
                turns.front[number] += 1
                continue
            own_key, own = tables.line[turn], layout.patients[patient]
            time = where(is_left, greatest(tables.allowed[turn], bar - (own_key < bar_key)), NEVER)
            for slot in range(own.first_slot, own.end_slot):
                start, key, choice = try_slot(layout, tables, slot, time, own_key, start, key, choice)
            own_bar = is_left & tables.cancelled_at[turn]
            bar_key = where(own_bar - (own_key > bar_key) > bar, own_key, bar_key)
            bar = greatest(bar, own_bar)
            if not anywhere(greatest(bar, tables.next_allowed[turn]) < least(start + 1, pool.last_deadline)):
                break
    return start, key, choice


@compiled_inline
def try_slot(
    layout: Layout,
    tables: Tables,
    number: int,
    ready: Vector,
    own_key: Vector,
    start: Vector,
    key: Vector,
    choice: Vector,
) -> tuple[Vector, Vector, Vector]:
    """The best start, key and choice so far, once a patient who may start from `ready` on has tried one slot."""
    slot, free_at = layout.slots[number], tables.units
    time = greatest(
        greatest(ready, slot.start), greatest(free_at[slot.surgeon_unit], free_at[slot.room_unit])
    )
    for need in range(slot.first_need, slot.end_need):
        time = greatest(time, free_at[layout.need_units[need]])
    wins_a_tie = own_key < key  # -1 where true
    better = (time < slot.end) & (time + wins_a_tie < start)
    return where(better, time, start), where(better, own_key, key), where(better, slot.choice, choice)
