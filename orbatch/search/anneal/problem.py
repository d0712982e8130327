"""What all parts of the annealer share: the problem, the state of the search, and the costs of schedules."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbatch.instance.model import Instance
from orbatch.plan.grid import Grid, grid_of
from orbatch.search.anneal.moves import Patients, patients_of
from orbatch.search.anneal.penalties import Penalties, prices_at, total_penalty
from orbatch.search.anneal.promise import Promise, promise_of
from orbatch.search.trajectory import Brake
from orbatch.simulate.department import Arrivals, Floats, Ints
from orbatch.simulate.lanes.decks import Decks, deal, decks_of, is_certain
from orbatch.simulate.lanes.judge import BATCH_DAYS, Judge, MeanScores, Sample


@dataclass(frozen=True)
class Effort:
    days: int  # the budget; a congested day takes longer to simulate, and counts for more
    rounds: int
    multi_start: float = 1.25  # times the budget, which a tight day gets on top of it


class Problem(NamedTuple):
    """What stays the same throughout a search."""

    instance: Instance
    grid: Grid
    movable: Ints  # the patients who have more than one legal arrival
    patients: Patients
    spread_s: Floats  # the standard deviation of a typical case on each patient's list
    decks: Decks
    promise: Promise | None
    brake: Brake


class State(NamedTuple):
    """Where a search stands."""

    arrivals: Arrivals
    prices: Floats  # of each list's delay; none without a promise
    batches: int  # simulated so far
    move: str  # what led here, for the trajectory
    budget_days: float  # handed to chains so far


class Costs(NamedTuple):
    """Of some schedules, on the same days."""

    totals: Floats  # the objective and the penalties
    prices: Floats  # by schedule and list: what a further minute would cost
    batches: int  # simulated


def problem_of(
    instance: Instance, judge: Judge, tight: bool, rng: np.random.Generator, brake: Brake
) -> Problem:
    grid, decks = grid_of(instance, for_search=True), decks_of(instance, rng)
    variances = np.array([case.surgery.variance_min2 for case in instance.cases])
    spread_s = np.zeros(len(instance.cases))
    for patients in map(list, instance.surgeon_lists):
        spread_s[patients] = 60 * np.sqrt(variances[patients].mean())
    movable, promise = np.flatnonzero(grid.first < grid.last), promise_of(instance, judge, decks, rng, tight)
    return Problem(instance, grid, movable, patients_of(instance), spread_s, decks, promise, brake)


def fresh_sample(problem: Problem, days: float, rng: np.random.Generator) -> Sample:
    return deal(problem.decks, 1 if is_certain(problem.decks) else 1 + int(days / BATCH_DAYS), rng)


def costs_of(means: Sequence[MeanScores], sample: Sample, penalties: Penalties) -> Costs:
    return Costs(
        totals=np.array([mean.objective + total_penalty(penalties, mean.list_ends_min) for mean in means]),
        prices=np.array([prices_at(penalties, mean.list_ends_min) for mean in means]),
        batches=len(means) * len(sample),
    )
