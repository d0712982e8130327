"""Scores for a search: what a schedule costs on each day of a sample, one batch of days at a time.

A search needs to know nothing else of the lanes. A sample comes from `decks.deal`, and is a sequence of batches.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from orbatch.instance.model import Instance
from orbatch.simulate import kernel
from orbatch.simulate.compiled import Call, compiled_inline
from orbatch.simulate.days import NO_SHOW, PREOP, Days, mean_day
from orbatch.simulate.department import Arrivals, Department, Floats, Ints, department_of
from orbatch.simulate.evaluation import AMONG, ROW, TOTAL, Prices, objectives, prices_of
from orbatch.simulate.lanes.blocks import Blocks, aligned, blocks_of
from orbatch.simulate.lanes.decks import Decks, deal_call
from orbatch.simulate.lanes.layout import TICK_BITS, layout_of
from orbatch.simulate.lanes.overtaking import NO_ORDER, KeptOrder
from orbatch.simulate.lanes.simulator import (
    Simulator,
    blocks_call,
    simulate,
    simulate_block,
    simulator_for,
    unbound_simulator,
)
from orbatch.simulate.lanes.vector import LANES, fill, greatest, least, table
from orbatch.simulate.second_compiler import compile_together

Sample = Blocks
BATCH_DAYS = LANES

# The rows of a batch's scores. A near miss is the share of its margin by which a start nears its deadline,
# and a cancellation is a whole one. From LIST_ENDS on come as many lists as are asked for, in minutes.
OBJECTIVE, CANCELLATIONS, NEAR_MISSES, LIST_ENDS = range(4)
_CANCELLED = ROW["cancellations"]


class Judge(NamedTuple):
    """Each thread needs its own."""

    simulator: Simulator
    prices: Prices
    deadline: Ints
    misses: Days


class MeanScores(NamedTuple):
    objective: float
    list_ends_min: Floats


def judge_for(instance: Instance, kept: KeptOrder = NO_ORDER) -> Judge:
    """Its objective includes the price of any overtaking against `kept`."""
    department = department_of(instance)
    return Judge(simulator_for(department, kept), prices_of(instance), department.deadline, aligned(1))


def rough_judge_for(instance: Instance) -> Judge:
    """It scores with the rough kernel."""
    department = department_of(instance)
    return Judge(simulator_for(department, rough=True), prices_of(instance), department.deadline, aligned(1))


def compile_with_kernels(instance: Instance, calls_for: Callable[[Judge], Sequence[Call]]) -> None:
    """Compile the kernels here, and a search's functions in a second process. The judge given is only for its type."""
    department = department_of(instance)
    simulator, binds = unbound_simulator(department)
    arrivals, day = department.deadline, mean_day(instance)
    judge = Judge(simulator, prices_of(instance), department.deadline, aligned(1))
    *_, loop = kernel.calls_for(department, kernel.workspace(department), arrivals, day)
    loops = (
        loop,
        blocks_call(simulator, arrivals, blocks_of(day)),
        deal_call(Decks(day[0], department.rooms), 1, np.random.default_rng(0)),
    )
    compile_together(binds, [*calls_for(judge), *loops])


def unhindered_judge_for(instance: Instance) -> Judge:
    """As if there were beds, PACU places and shared resources for all."""
    department = department_of(instance)
    plenty = department._replace(
        holding_beds=len(instance.cases),
        pacu_capacity=int(department.pacu_load.sum()),
        needs=department.needs[:, :0],
    )
    return Judge(simulator_for(plenty), prices_of(instance), department.deadline, aligned(1))


def mean_scores(judge: Judge, arrivals: Arrivals, sample: Sample) -> MeanScores:
    outcome = simulate(judge.simulator, arrivals, sample)
    objective = objectives(outcome.totals, judge.prices).mean()
    overtaking = judge.simulator.kept.price * outcome.overtakings.mean()
    return MeanScores(objective + overtaking, outcome.list_ends_s.mean(axis=(0, 2)) / 60)


def suites_of(department: Department) -> Ints:
    """A number for each patient, equal for those who compete for surgeons or rooms, even through others."""
    return layout_of(department._replace(needs=department.needs[:, :0])).suite_of


@compiled_inline
def score(
    judge: Judge, arrivals: Arrivals, order: Ints, batch: Days, margin_s: Ints, scores: Floats
) -> float:
    """Fill `scores`, by row and day. Returns the work done: 1 for an easy batch, and more for a congested one.

    `order` lists the patients by arrival, with ties in the order listed.
    """
    simulator, prices, deadline, near = judge
    work, totals = simulate_block(simulator, arrivals, order, batch), simulator.totals

    started, preops, misses = table(simulator.started), table(batch[PREOP]), fill(0)
    for patient in range(len(margin_s)):
        overrun = (started[patient] >> TICK_BITS) - deadline[patient]
        inside = least(greatest(overrun + margin_s[patient], 0), margin_s[patient])
        misses += (preops[patient] != NO_SHOW) & (inside * (2**30 // margin_s[patient]) >> 10)
    table(near)[0] = misses

    # As in `evaluation.objectives`: the times in seconds, then in hours, then the counts.
    for day in range(LANES):
        scores[OBJECTIVE, day] = 0
        scores[CANCELLATIONS, day], scores[NEAR_MISSES, day] = (
            totals[TOTAL, _CANCELLED, day],
            near[0, day] / 2**20,
        )
    for times in (True, False):
        for row in range(len(prices.weight)):
            weight, origin = prices.weight[row], prices.origin_s[row]
            if weight and prices.is_time[row] == times:
                for day in range(LANES):
                    among = max(totals[AMONG, row, day], 1.0)
                    scores[OBJECTIVE, day] += weight * (totals[TOTAL, row, day] - origin * among) / among
        for day in range(LANES * times):
            scores[OBJECTIVE, day] /= 3600
    for day in range(LANES):
        scores[OBJECTIVE, day] += simulator.kept.price * simulator.overtakings[0, day]
    for number in range(len(scores) - LIST_ENDS):
        for day in range(LANES):
            scores[LIST_ENDS + number, day] = simulator.list_ends[number, day] * (1 / 60)
    return work
