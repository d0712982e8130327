"""One round of annealing on one sample of days, with each move raced against the current schedule.

A cancellation is rare and dear, so the objective's paired differences are mostly noise. The race also
counts *near misses*: a start just before its deadline is part of a cancellation. Scaled to the same mean,
they move smoothly with the schedule, and tell good moves from bad on far fewer days.
"""

import math
from typing import NamedTuple

import numpy as np

from orbatch.plan.grid import Grid, make_legal
from orbatch.search.anneal.moves import Patients, move
from orbatch.simulate.compiled import compiled, compiled_inner
from orbatch.simulate.days import NO_SHOW, PREOP, Days
from orbatch.simulate.department import Arrivals, Floats, Ints
from orbatch.simulate.lanes.layout import TICK_BITS, Blocks
from orbatch.simulate.lanes.totals import Simulator, simulate_block
from orbatch.simulate.lanes.vector import LANES, fill, greatest, least, table
from orbatch.simulate.measures import Prices, objective
from orbatch.simulate.visits import CANCELLATIONS, TOTALS

_FIRST_LOOK = 5  # blocks before a race may end
_DROP_Z, _TAKE_Z = 1.2, 4.0  # standard errors by which a move must trail, or lead, to end its race early
_PATIENCE = 300  # moves in a row that lead nowhere new
_OBJECTIVE, _CANCELLED, _NEAR = range(3)

_make_legal = compiled_inner(make_legal)


class Round(NamedTuple):
    work: float  # in sweeps of a block
    temperature: float  # as a share of the objective
    caution: float  # standard errors by which a move must win in the end
    reach_min: float  # the mean size of a shift
    near_s: Ints  # by patient: how close to the deadline a near miss begins
    movable: Ints  # the patients from whom moves may start
    brake: Ints


class Contender(NamedTuple):
    arrivals: Arrivals
    order: Ints
    scores: Floats  # by block, score and lane


def contender(arrivals: Arrivals, blocks: int) -> Contender:
    return Contender(arrivals.copy(), np.argsort(arrivals, kind="stable"), np.empty((blocks, 3, LANES)))


@compiled
def run_round(
    simulator: Simulator,
    prices: Prices,
    grid: Grid,
    patients: Patients,
    sample: Blocks,
    plan: Round,
    current: Contender,
    rival: Contender,
    rng: np.random.Generator,
) -> tuple[Arrivals, int]:
    """The schedule that the round ends on, and the blocks that it simulated."""
    totals, near = np.empty((LANES, TOTALS), np.int64), np.empty((1, LANES), np.int32)
    line, tried = np.empty(2 * len(current.order), np.int64), np.zeros(4096, np.int64)
    work, cost, cancelled, near_misses = 0.0, 0.0, 1.0, 1.0
    for block in range(len(sample)):
        work += _score(simulator, prices, plan.near_s, current, sample, block, totals, near)
        for lane in range(LANES):
            cost += current.scores[block, _OBJECTIVE, lane]
            cancelled += current.scores[block, _CANCELLED, lane]
            near_misses += current.scores[block, _NEAR, lane]
    temperature, near_share = plan.temperature * cost / (LANES * len(sample)), cancelled / near_misses
    known = simulated = len(sample)  # blocks on which `current` has been scored
    fruitless = 0

    while work < plan.work and fruitless < _PATIENCE and not plan.brake[0]:
        fruitless += 1
        for patient in range(len(rival.order)):
            rival.arrivals[patient], rival.order[patient] = current.arrivals[patient], current.order[patient]
        who = plan.movable[int(rng.random() * len(plan.movable))]
        move(rival.arrivals, who, patients, grid.step, plan.reach_min, line, rng)
        _make_legal(grid, rival.arrivals)
        _is_new(current.arrivals, tried)
        if not _is_new(rival.arrivals, tried):
            continue
        _sort_by_arrival(rival.order, rival.arrivals)
        fruitless = 0

        allowance = -temperature * math.log(1 - rng.random())
        plain = plain_squares = smooth = smooth_squares = 0.0
        look = min(_FIRST_LOOK, len(sample))
        for block in range(len(sample)):
            if block == known:
                work += _score(simulator, prices, plan.near_s, current, sample, block, totals, near)
                known, simulated = known + 1, simulated + 1
            work += _score(simulator, prices, plan.near_s, rival, sample, block, totals, near)
            simulated += 1
            new, old = rival.scores[block], current.scores[block]
            for lane in range(LANES):
                change = new[_OBJECTIVE, lane] - old[_OBJECTIVE, lane]
                plain, plain_squares = plain + change, plain_squares + change**2
                change += prices.cancellation * near_share * (new[_NEAR, lane] - old[_NEAR, lane])
                change -= prices.cancellation * (new[_CANCELLED, lane] - old[_CANCELLED, lane])
                smooth, smooth_squares = smooth + change, smooth_squares + change**2
            if block + 1 < look:
                continue
            days, done = LANES * look, look / len(sample)
            look = min(look + 1 + look // 4, len(sample))
            # Near misses are biased, so their estimate counts only as far as the plain one leaves room for it.
            room = 2 * _error(plain, plain_squares, days) + 3 * prices.cancellation / days
            loss = min(max(smooth / days, plain / days - room), plain / days + room) - allowance
            error = _error(smooth, smooth_squares, days)
            if loss + error * (plan.caution * math.sqrt(done) - _DROP_Z * math.sqrt(1 - done)) >= 0:
                break
            if done == 1 or (block >= 4 * _FIRST_LOOK and loss + _TAKE_Z * error < 0):
                current, rival, known = rival, current, block + 1
                break
    return current.arrivals, simulated


@compiled_inner
def _score(
    simulator: Simulator,
    prices: Prices,
    near_s: Ints,
    who: Contender,
    sample: Blocks,
    block: int,
    totals: Ints,
    near: Days,
) -> float:
    work = simulate_block(simulator, who.arrivals, who.order, sample[block], totals)
    started, preops, misses = table(simulator.tables.started), table(sample[block, PREOP]), fill(0)
    for patient in range(len(near_s)):
        overrun = (started[patient] >> TICK_BITS) - simulator.department.deadline[patient]
        inside = least(greatest(overrun + near_s[patient], 0), near_s[patient])
        misses += (preops[patient] != NO_SHOW) & (inside * (2**30 // near_s[patient]) >> 10)
    table(near)[0] = misses
    for lane in range(LANES):
        who.scores[block, _OBJECTIVE, lane] = objective(totals[lane], prices)
        who.scores[block, _CANCELLED, lane] = totals[lane, CANCELLATIONS]
        who.scores[block, _NEAR, lane] = near[0, lane] / 2**20
    return work


@compiled_inner
def _error(total: float, squares: float, days: int) -> float:
    return math.sqrt(max(squares / days - (total / days) ** 2, 0.0) / days)


@compiled_inner
def _is_new(arrivals: Arrivals, tried: Ints) -> bool:
    """Remember a schedule in a small hash table, which may forget."""
    key = 1
    for arrival in arrivals:
        key = (key + arrival) * 6364136223846793005
    slot = (key >> 40) % len(tried)
    new, tried[slot] = tried[slot] != key, key
    return new


@compiled_inner
def _sort_by_arrival(order: Ints, arrivals: Arrivals) -> None:
    for size in range(1, len(order)):
        patient, at = order[size], size
        while at and (arrivals[order[at - 1]], order[at - 1]) > (arrivals[patient], patient):
            order[at] = order[at - 1]
            at -= 1
        order[at] = patient
