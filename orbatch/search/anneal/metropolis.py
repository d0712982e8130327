"""The annealer's compiled loop, at one temperature and on one sample of days: propose a move, test it, and repeat."""

import math
from typing import NamedTuple

import numpy as np

from orbatch.plan.grid import Grid, make_legal
from orbatch.search.anneal.acceptance import WORK, Candidate, Evidence, Scoring, is_accepted, score_fully
from orbatch.search.anneal.moves import Neighbourhood, move
from orbatch.simulate.compiled import compiled, compiled_inner
from orbatch.simulate.department import Arrivals, Ints
from orbatch.simulate.lanes.judge import BATCH_DAYS, CANCELLATIONS, NEAR_MISSES, OBJECTIVE

# Proposals in a row that were all tried before: a small day has then run out of schedules.
_MOST_REPEATS = 300

_make_legal = compiled_inner(make_legal)


class Control(NamedTuple):
    work: float  # the budget, in batches of an uncongested day
    temperature: float  # as a share of the objective
    evidence: Evidence
    brake: Ints
    tried: Ints  # a hash table of the schedules met, at first all zeros


@compiled
def metropolis(
    scoring: Scoring,
    control: Control,
    grid: Grid,
    neighbourhood: Neighbourhood,
    current: Candidate,
    proposed: Candidate,
    rng: np.random.Generator,
) -> Arrivals:
    """The schedule that the chain ends on. `proposed` is only memory to work in."""
    score_fully(scoring, current)
    temperature = control.temperature * current.sums[OBJECTIVE] / (BATCH_DAYS * len(scoring.sample))
    near_share = (1 + current.sums[CANCELLATIONS]) / (1 + current.sums[NEAR_MISSES])

    repeats = 0
    while scoring.spent[WORK] < control.work and repeats < _MOST_REPEATS and not control.brake[0]:
        for patient in range(len(current.order)):
            proposed.arrivals[patient], proposed.order[patient] = (
                current.arrivals[patient],
                current.order[patient],
            )
        move(proposed.arrivals, neighbourhood, rng)
        _make_legal(grid, proposed.arrivals)
        _is_new(current.arrivals, control.tried)
        if not _is_new(proposed.arrivals, control.tried):
            repeats += 1
            continue
        repeats = proposed.scored[0] = 0
        _sort_by_arrival(proposed.order, proposed.arrivals)
        allowance = -temperature * math.log(1 - rng.random())
        if is_accepted(scoring, control.evidence, proposed, current, allowance, near_share):
            current, proposed = proposed, current
            if len(scoring.penalties.price):
                score_fully(scoring, current)  # penalties need the lists' ends on the whole sample
    return current.arrivals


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
    """An insertion sort, since a move leaves the order nearly right."""
    for size in range(1, len(order)):
        patient, at = order[size], size
        while at and (arrivals[order[at - 1]], order[at - 1]) > (arrivals[patient], patient):
            order[at] = order[at - 1]
            at -= 1
        order[at] = patient
