"""One round of annealing on one sample of days: propose a move, race it, and keep the winner."""

import math
from typing import NamedTuple

import numpy as np

from orbatch.plan.grid import Grid, make_legal
from orbatch.search.anneal.moves import Patients, move
from orbatch.search.anneal.race import WORK, Contender, Course, score_fully, wins
from orbatch.simulate.compiled import compiled, compiled_inline, compiled_inner
from orbatch.simulate.department import Arrivals, Ints
from orbatch.simulate.lanes.judge import BATCH_DAYS, CANCELLATIONS, NEAR_MISSES, OBJECTIVE

_PATIENCE = 300  # moves in a row that lead nowhere new

_make_legal = compiled_inner(make_legal)


class Round(NamedTuple):
    work: float  # in easy batches
    temperature: float  # as a share of the objective
    reach_min: float  # the mean size of a shift
    movable: Ints  # the patients from whom moves may start
    brake: Ints


@compiled
def run_round(
    course: Course,
    plan: Round,
    grid: Grid,
    patients: Patients,
    current: Contender,
    rival: Contender,
    rng: np.random.Generator,
) -> Arrivals:
    """The schedule that the round ends on. `rival` is only memory to work in."""
    line, tried = np.empty(2 * len(current.order), np.int64), np.zeros(4096, np.int64)
    score_fully(course, current)
    temperature = plan.temperature * current.sums[OBJECTIVE] / (BATCH_DAYS * len(course.sample))
    near_share = (1 + current.sums[CANCELLATIONS]) / (1 + current.sums[NEAR_MISSES])

    fruitless = 0
    while course.spent[WORK] < plan.work and fruitless < _PATIENCE and not plan.brake[0]:
        _propose(rival, current, plan, grid, patients, line, rng)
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
    plan: Round,
    grid: Grid,
    patients: Patients,
    line: Ints,
    rng: np.random.Generator,
) -> None:
    """Make `rival` a legal schedule one move from `current`."""
    for patient in range(len(rival.order)):
        rival.arrivals[patient], rival.order[patient] = current.arrivals[patient], current.order[patient]
    rival.scored[0] = 0
    who = plan.movable[int(rng.random() * len(plan.movable))]
    move(rival.arrivals, who, patients, grid.step, plan.reach_min, line, rng)
    _make_legal(grid, rival.arrivals)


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
