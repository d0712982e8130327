"""The totals of many days: sweep the three stages until they agree, and hand the rest to the general kernel."""

from typing import NamedTuple

import numpy as np

from orbatch.simulate import kernel
from orbatch.simulate.compiled import compiled, compiled_inner
from orbatch.simulate.days import NO_SHOW, PREOP, RECOVERY, SURGERY, TURNOVER, Days
from orbatch.simulate.department import Arrivals, Department, Ints
from orbatch.simulate.lanes.layout import TICK_BITS, Blocks, Layout, aligned, layout_of
from orbatch.simulate.lanes.stages import NEVER, SECOND, Tables, hold, operate, recover, tables_for
from orbatch.simulate.lanes.vector import LANES, anywhere, fill, greatest, least, table, where
from orbatch.simulate.visits import (
    CAME,
    CANCELLATIONS,
    LAST_LEFT,
    OVERTIME,
    ROOM,
    STARTED,
    TOTALS,
    VISIT_FIELDS,
    WAITED,
    add_up,
)

_MOST_SWEEPS = 24  # by then the general kernel is the faster way to finish
_LONGEST_S = 1 << 18  # a longer duration could overflow a lane
_UNSURE = TOTALS  # the row after the totals


class Simulator(NamedTuple):
    """A department with the memory to simulate it in. Each thread needs its own."""

    department: Department
    layout: Layout
    tables: Tables
    lane_totals: Days
    general: kernel.Workspace
    day: Days
    visits: Ints


def simulator_for(department: Department) -> Simulator:
    layout, patients = layout_of(department), len(department.surgeon)
    return Simulator(
        department,
        layout,
        tables_for(department, layout),
        lane_totals=aligned(TOTALS + 1),
        general=kernel.workspace(department),
        day=np.zeros((patients, 4), np.int32),
        visits=np.zeros((patients, VISIT_FIELDS), np.int64),
    )


def simulate_totals(simulator: Simulator, arrivals_min: Arrivals, blocks: Blocks) -> Ints:
    """The totals of every lane of `blocks`, by day and field."""
    totals = np.empty((len(blocks), LANES, TOTALS), np.int64)
    _simulate_blocks(simulator, arrivals_min, np.argsort(arrivals_min, kind="stable"), blocks, totals)
    return totals.reshape(-1, TOTALS)


@compiled
def _simulate_blocks(
    simulator: Simulator, arrivals_min: Ints, order: Ints, blocks: Blocks, totals: Ints
) -> None:
    for block in range(len(blocks)):
        simulate_block(simulator, arrivals_min, order, blocks[block], totals[block])


@compiled_inner
def simulate_block(simulator: Simulator, arrivals_min: Ints, order: Ints, block: Days, totals: Ints) -> float:
    """Fill `totals`, by lane and field, and `tables.started`. Returns the work done, with a first sweep as 1.

    `order` lists the patients by arrival, with ties in the order listed.
    """
    department, layout, tables, lane_totals, general, day, visits = simulator
    work = 0.5 + 0.5 * _sweep(department, layout, tables, arrivals_min, order, block, lane_totals)
    for lane in range(LANES):
        for field in range(TOTALS):
            totals[lane, field] = lane_totals[field, lane]
        if lane_totals[_UNSURE, lane]:
            for patient in range(len(order)):
                for stage in range(4):
                    day[patient, stage] = block[stage, patient, lane]
            kernel.simulate_day(department, general, arrivals_min, order, day, visits)
            add_up(visits, arrivals_min, day, department.opens, department.overtime_after, totals[lane])
            for patient in range(len(order)):
                operated = visits[patient, ROOM] >= 0
                tables.started[patient, lane] = visits[patient, STARTED] << TICK_BITS if operated else NEVER
            work += 0.5
    return work


@compiled_inner
def _sweep(
    department: Department,
    layout: Layout,
    tables: Tables,
    arrivals_min: Ints,
    order: Ints,
    block: Days,
    out: Days,
) -> int:
    """Fill `out` with the totals of each lane, and whether they can be trusted. Returns the sweeps made."""
    ready, started, blocked, stale = (
        table(tables.ready),
        table(tables.started),
        table(tables.blocked),
        table(tables.stale),
    )
    preops, surgeries = table(block[PREOP]), table(block[SURGERY])
    recoveries, turnovers = table(block[RECOVERY]), table(block[TURNOVER])
    patients, suites = len(order), len(layout.suites) - 1

    # A surgery of no length can jump the PACU's line, so it goes to the general kernel too.
    unsure = turnover = waited = last = fill(0)
    for patient in range(patients):
        started[patient] = blocked[patient] = 0
        turnover |= turnovers[patient]
        longest = greatest(greatest(preops[patient], surgeries[patient]), recoveries[patient])
        unsure |= (surgeries[patient] == 0) | (longest > _LONGEST_S)
    unsure |= turnover > _LONGEST_S
    for suite in range(suites):
        stale[suite] = -1

    # Without blocking, each stage depends only on the one before. With it, a sweep guesses what the later
    # stages will do from the sweep before, which is right up to some instant that every sweep moves on.
    hold(
        department,
        layout,
        tables,
        arrivals_min,
        order,
        block,
        patients if department.blocking else department.holding_beds,
    )
    for sweep in range(_MOST_SWEEPS):
        for suite in range(suites):
            if anywhere(stale[suite] & (unsure == 0)):
                stale[suite] = 0
                unsure |= operate(layout, tables, block, suite, anywhere(turnover != 0))
        waited, last = recover(department, layout, tables, block)
        if not department.blocking:
            break
        hold(department, layout, tables, arrivals_min, order, block, department.holding_beds)
        unsettled = fill(0)
        for suite in range(suites):
            unsettled |= stale[suite]
        if not anywhere(unsettled & (unsure == 0)):
            break
        if sweep == _MOST_SWEEPS - 1:
            unsure |= unsettled

    came = cancellations = overtime = fill(0)
    for patient in range(patients):
        present, operated = preops[patient] != NO_SHOW, started[patient] < NEVER
        moved_on = greatest(
            ready[patient], least(started[patient], department.deadline[patient] << TICK_BITS)
        )
        waited += present & ((moved_on >> TICK_BITS) - 60 * arrivals_min[patient] - preops[patient])
        last = greatest(last, present & moved_on)
        came -= present
        cancellations -= where(operated, 0, present)
        left_room = greatest(
            (started[patient] & SECOND) + (surgeries[patient] << TICK_BITS), blocked[patient]
        )
        late = (left_room >> TICK_BITS) - greatest(started[patient] >> TICK_BITS, department.overtime_after)
        overtime += operated & greatest(late, 0)
    totals = table(out)
    totals[WAITED], totals[CAME], totals[CANCELLATIONS], totals[OVERTIME] = (
        waited,
        came,
        cancellations,
        overtime,
    )
    totals[LAST_LEFT] = greatest(last >> TICK_BITS, department.opens)
    totals[_UNSURE] = unsure | (last == NEVER)
    return sweep + 1
