"""The totals of many days: sweep the three stages until they agree, and hand the rest to the general kernel.

The kernel keeps running totals of its own. Tests hold them to the definitions in `measures.py`.
"""

from typing import NamedTuple

import numpy as np

from orbatch.simulate.binding import Binding, call
from orbatch.simulate.compiled import compiled_inline, compiled_inner
from orbatch.simulate.days import NO_SHOW, PREOP, RECOVERY, STAGES, SURGERY, TURNOVER, Days
from orbatch.simulate.department import Department, Ints
from orbatch.simulate.evaluation import AMONG, ROW, TOTAL, Totals
from orbatch.simulate.lanes.beds import admit, arrive, recover
from orbatch.simulate.lanes.blocks import aligned
from orbatch.simulate.lanes.layout import TICK_BITS, Layout, layout_of
from orbatch.simulate.lanes.surgery import operate, operate_in_turn
from orbatch.simulate.lanes.tables import NEVER, Tables, tables_for
from orbatch.simulate.lanes.turns import Turns, put_in_order, turns_for
from orbatch.simulate.lanes.vector import LANES, Vector, anywhere, fill, greatest, least, opened, table, where
from orbatch.simulate.measures import MEASURES
from orbatch.simulate.visits import (
    ABSENT,
    CAME,
    CANCELLED,
    DISCHARGED,
    ENDED,
    LEFT_ROOM,
    ROOM,
    STARTED,
    VISIT_FIELDS,
)

_MOST_SWEEPS = 24  # by then the general kernel is the faster way to finish
_LONGEST_S = 1 << 18  # a longer duration could overflow a lane
_WAIT, _COMPLETION, _CANCELLATIONS, _OVERTIME, _LIST_END = (
    ROW[name] for name in ("wait_min", "completion_min", "cancellations", "overtime_min", "list_end_min")
)
_ROWS = len(MEASURES)
_CAME, _UNSURE = _ROWS, _ROWS + 1  # rows of the running totals, after the measures


class Workspace(NamedTuple):
    """A department with the memory to simulate it in."""

    department: Department
    layout: Layout
    tables: Tables
    turns: Turns
    running: Days
    list_ends: Days  # seconds, by list and lane, of the last block
    totals: Totals  # of the last block
    general: Binding  # the general kernel
    day: Days
    visits: Ints


def workspace(department: Department, general: Binding) -> Workspace:
    layout, patients = layout_of(department), len(department.surgeon)
    totals = np.ones((2, len(MEASURES), LANES))
    totals[AMONG, _LIST_END] = len(department.lists)
    return Workspace(
        department,
        layout,
        tables_for(department, layout),
        turns_for(layout),
        running=aligned(_UNSURE + 1),
        list_ends=aligned(len(department.lists)),
        totals=totals,
        general=general,
        day=np.zeros((patients, len(STAGES)), np.int32),
        visits=np.zeros((patients, VISIT_FIELDS), np.int64),
    )


@compiled_inline
def sweep_block(memory: Workspace, arrivals_min: Ints, order: Ints, block: Days) -> float:
    """Fill `totals`, `list_ends` and `tables.started`. Returns the work done, with a first sweep as 1.

    `order` lists the patients by arrival, with ties in the order listed.
    """
    department, layout, arrays, turns, running, list_ends, totals, general, day, visits = memory
    tables = opened(arrays)
    arrive(department, layout, tables, arrivals_min, block)
    if layout.holds_back:
        put_in_order(department, layout, tables, turns, arrivals_min, order)
    sweeps, unsure, waited, last = _sweep(department, layout, tables, turns, order, block)
    add_up(department, tables, block, waited, last, running, list_ends)
    table(running)[_UNSURE] |= unsure
    copy_totals(running, totals)

    work = 0.5 + 0.5 * sweeps
    for lane in range(LANES):
        if running[_UNSURE, lane]:
            for patient in range(len(order)):
                for stage in range(len(block)):
                    day[patient, stage] = block[stage, patient, lane]
            call(general, (arrivals_min, order, day, visits))
            _take_over(department, visits, day, lane, arrays.started, list_ends, totals)
            work += 0.5
    return work


@compiled_inline
def _sweep(
    department: Department, layout: Layout, tables: Tables, turns: Turns, order: Ints, block: Days
) -> tuple[int, Vector, Vector, Vector]:
    """Returns the sweeps made, the lanes that cannot be trusted, the PACU's wait and its last exit."""
    started, blocked, stale = tables.started, tables.blocked, tables.stale
    surgeries, turnovers = table(block[SURGERY]), table(block[TURNOVER])
    beds = department.holding_beds if department.holding_beds < len(order) else 0

    # A surgery of no length can jump the PACU's line, so it goes to the general kernel too.
    unsure = turnover = longest = waited = last = fill(0)
    for patient in range(len(order)):
        started[patient] = blocked[patient] = 0
        turnover |= turnovers[patient]
        unsure |= surgeries[patient] == 0
    for row in range(len(block) * len(order)):
        longest = greatest(longest, table(block)[row])
    unsure |= longest > _LONGEST_S
    any_turnover = anywhere(turnover != 0)
    for suite in range(len(layout.suites)):
        stale[suite] = -1

    # Without blocking, each stage depends only on the one before. With it, a sweep guesses what the later
    # stages will do from the sweep before, which is right up to some instant that every sweep moves on.
    admit(department, layout, tables, order, block, 0 if department.blocking else beds)
    for sweep in range(_MOST_SWEEPS):
        for suite in range(len(layout.suites)):
            if anywhere((stale[suite] != 0) & (unsure == 0)):
                stale[suite] = 0
                if layout.holds_back:
                    operate_in_turn(layout, tables, turns, block, layout.suites[suite], any_turnover)
                else:
                    unsure |= operate(layout, tables, block, layout.suites[suite], any_turnover)
        waited, last = recover(department, layout, tables, block)
        if not department.blocking:
            break
        admit(department, layout, tables, order, block, beds)
        unsettled = fill(0)
        for suite in range(len(layout.suites)):
            unsettled |= stale[suite] != 0
        if not anywhere(unsettled & (unsure == 0)):
            break
        if sweep == _MOST_SWEEPS - 1:
            unsure |= unsettled
    return sweep + 1, unsure, waited, last


@compiled_inline
def add_up(
    department: Department,
    tables: Tables,
    block: Days,
    waited: Vector,
    last: Vector,
    out: Days,
    list_ends: Days,
) -> None:
    """Fill `out` and `list_ends`, going on from the PACU's wait and its last exit."""
    came, ready, started, blocked = tables.came, tables.ready, tables.started, tables.blocked
    preops, surgeries, ends, running = (
        table(block[PREOP]),
        table(block[SURGERY]),
        table(list_ends),
        table(out),
    )
    present_count = cancellations = overtime = all_ends = fill(0)
    for number in range(len(list_ends)):
        ends[number] = department.lists[number].opens
    for patient in range(len(department.deadline)):
        present, operated = preops[patient] != NO_SHOW, started[patient] < NEVER
        deadline, start = department.deadline[patient], started[patient] >> TICK_BITS
        moved_on = greatest(ready[patient], least(started[patient], deadline << TICK_BITS))
        waited += present & (((moved_on - came[patient]) >> TICK_BITS) - preops[patient])
        last = greatest(last, present & moved_on)
        present_count -= present
        cancellations -= where(operated, 0, present)
        end = start + surgeries[patient]
        left_room = greatest(end, blocked[patient] >> TICK_BITS)
        overtime += operated & greatest(left_room - greatest(start, department.overtime_after), 0)
        number = department.list_of[patient]
        ends[number] = greatest(ends[number], present & where(operated, end, deadline))
    for number in range(len(list_ends)):
        all_ends += ends[number]
    running[_WAIT], running[_CAME], running[_CANCELLATIONS] = waited, present_count, cancellations
    running[_COMPLETION] = greatest(last >> TICK_BITS, department.opens)
    running[_OVERTIME], running[_LIST_END], running[_UNSURE] = overtime, all_ends, last == NEVER


@compiled_inline
def copy_totals(running: Days, totals: Totals) -> None:
    for row in range(totals.shape[1]):
        for lane in range(LANES):
            totals[TOTAL, row, lane] = running[row, lane]
    for lane in range(LANES):
        totals[AMONG, _WAIT, lane] = running[_CAME, lane]


@compiled_inner
def _take_over(
    department: Department, visits: Ints, day: Days, lane: int, started: Days, list_ends: Days, totals: Totals
) -> None:
    """Put the general kernel's day in the place of one lane's."""
    waited = cancellations = overtime = all_ends = 0
    last = department.opens
    for number in range(len(list_ends)):
        list_ends[number, lane] = department.lists[number].opens
    for patient in range(len(visits)):
        visit, number = visits[patient], department.list_of[patient]
        started[patient, lane] = visit[STARTED] << TICK_BITS if visit[ROOM] >= 0 else NEVER
        if visit[ROOM] == ABSENT:
            continue
        last, end = max(last, visit[DISCHARGED]), visit[ENDED]
        waited += visit[DISCHARGED] - visit[CAME] - day[patient, PREOP]  # what is not a service is a wait
        if visit[ROOM] == CANCELLED:
            cancellations, end = cancellations + 1, department.deadline[patient]
        else:
            waited -= day[patient, SURGERY] + day[patient, RECOVERY]
            overtime += max(0, visit[LEFT_ROOM] - max(visit[STARTED], department.overtime_after))
        list_ends[number, lane] = max(list_ends[number, lane], end)
    for number in range(len(list_ends)):
        all_ends += list_ends[number, lane]
    total = totals[TOTAL]
    total[_WAIT, lane], total[_COMPLETION, lane], total[_CANCELLATIONS, lane] = waited, last, cancellations
    total[_OVERTIME, lane], total[_LIST_END, lane] = overtime, all_ends
