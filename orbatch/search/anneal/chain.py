"""Annealing on one sample of days: propose a move, race it, and keep the winner."""

import math
from typing import NamedTuple

import numpy as np

from orbatch.plan.grid import Grid, make_legal
from orbatch.search.anneal.moves import Patients, move
from orbatch.search.anneal.race import WORK, Contender, Course, score_fully, score_until, wins
from orbatch.simulate.compiled import compiled, compiled_inline, compiled_inner
from orbatch.simulate.department import Arrivals, Ints
from orbatch.simulate.lanes.judge import BATCH_DAYS, CANCELLATIONS, NEAR_MISSES, OBJECTIVE

_PATIENCE = 300  # moves in a row that lead nowhere new

_make_legal = compiled_inner(make_legal)


class Plan(NamedTuple):
    work: float  # in easy batches
    temperature: float  # as a share of the objective
    reach_min: float  # the mean size of a shift
    settling: float  # the share of large moves after which the other patients settle
    movable: Ints  # the patients from whom moves may start
    brake: Ints


@compiled
def run_chain(
    course: Course,
    plan: Plan,
    grid: Grid,
    patients: Patients,
    current: Contender,
    rival: Contender,
    rng: np.random.Generator,
) -> Arrivals:
    """The schedule that the chain ends on. `rival` is only memory to work in."""
    line, tried = np.empty(2 * len(current.order), np.int64), np.zeros(4096, np.int64)
    score_fully(course, current)
    temperature = plan.temperature * current.sums[OBJECTIVE] / (BATCH_DAYS * len(course.sample))
    near_share = (1 + current.sums[CANCELLATIONS]) / (1 + current.sums[NEAR_MISSES])

    fruitless = 0
    while course.spent[WORK] < plan.work and fruitless < _PATIENCE and not plan.brake[0]:
        is_large = _propose(rival, current, plan, grid, patients, line, rng)
        if is_large and plan.settling and rng.random() < plan.settling:
            _settle(course, rival, current, grid)
        _is_new(current.arrivals, tried)
        if not _is_new(rival.arrivals, tried):
            fruitless += 1
            continue
        fruitless = 0
        _sort_by_arrival(rival.order, rival.arrivals)
        if wins(course, rival, current, -temperature * math.log(1 - rng.random()), near_share):
            current, rival = rival, current
            if len(course.fines.price):
                score_fully(course, current)  # fines need the lists' ends on the whole sample
    return current.arrivals


@compiled_inline
def _propose(
    rival: Contender,
    current: Contender,
    plan: Plan,
    grid: Grid,
    patients: Patients,
    line: Ints,
    rng: np.random.Generator,
) -> bool:
    """Make `rival` a legal schedule one move from `current`. Returns whether the move was a large one."""
    for patient in range(len(rival.order)):
        rival.arrivals[patient], rival.order[patient] = current.arrivals[patient], current.order[patient]
    rival.scored[0] = 0
    who = plan.movable[int(rng.random() * len(plan.movable))]
    is_large = move(rival.arrivals, who, patients, grid.step, plan.reach_min, line, rng)
    _make_legal(grid, rival.arrivals)
    return is_large


@compiled_inline
def _settle(course: Course, rival: Contender, current: Contender, grid: Grid) -> None:
    """Call each patient as much later, or earlier, as the move has changed their wait on a few days.

    Where all queue for the same beds, a large move delays patients on every list, and loses however good it is.
    """
    _sort_by_arrival(rival.order, rival.arrivals)
    score_until(course, rival, np.int64(1))  # a literal would compile the function again
    for patient in range(len(rival.order)):
        rival.arrivals[patient] += math.floor(
            rival.lags_min[patient] - current.lags_min[patient] + grid.step / 2
        )
    _make_legal(grid, rival.arrivals)
    rival.scored[0] = 0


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
