"""A stint is one chain's work on one fresh sample of days. The scouts and the rounds are made of stints."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbatch.instance.model import Instance
from orbatch.plan.grid import Grid, grid_of
from orbatch.search.anneal.chain import Plan, run_chain
from orbatch.search.anneal.fines import Fines, prices_at, total_fine
from orbatch.search.anneal.moves import Patients, patients_of
from orbatch.search.anneal.promise import Promise, fines_on, promise_of
from orbatch.search.anneal.race import BATCHES, Course, contender
from orbatch.search.trajectory import Brake
from orbatch.simulate.department import Arrivals, Floats, Ints
from orbatch.simulate.lanes.decks import Decks, deal, decks_of, is_certain
from orbatch.simulate.lanes.judge import BATCH_DAYS, Judge, Sample, mean_scores


@dataclass(frozen=True)
class Effort:
    days: int  # the budget; a day that needs extra sweeps counts for more
    rounds: int


class Team(NamedTuple):
    """The threads that run stints side by side."""

    pool: Executor
    judges: Sequence[Judge]  # one for each chain


class Setting(NamedTuple):
    """What stays the same throughout a search."""

    instance: Instance
    grid: Grid
    movable: Ints
    patients: Patients
    spread_s: Floats  # the standard deviation of a typical case on each patient's list
    decks: Decks
    promise: Promise | None
    brake: Brake


class Heat(NamedTuple):
    """How boldly a stint searches."""

    budget_days: float
    sample_days: float
    temperature: float  # as a share of what one patient adds to the objective
    reach_min: float  # the mean size of a shift
    margin: float  # of a near miss, in standard deviations of a case
    caution: float  # standard errors by which a move must win
    stiffness: float  # of the fines, in units of the promise
    settling: float  # the share of large moves after which the other patients settle


class Ending(NamedTuple):
    """Where a stint ended, and what it was judged on."""

    arrivals: Arrivals
    sample: Sample
    fines: Fines
    batches: int  # simulated


class Position(NamedTuple):
    """Where a search stands."""

    arrivals: Arrivals
    prices: Floats  # of each list's delay; none without a promise
    batches: int  # simulated so far
    move: str  # what led here, for the trajectory
    planned_days: float  # of the budgets of all stints so far


class Trial(NamedTuple):
    """Some schedules on the same days."""

    costs: Floats  # the objective and the fines
    prices: Floats  # by schedule and list: what a further minute would cost
    batches: int


def setting_of(instance: Instance, judge: Judge, rng: np.random.Generator, brake: Brake) -> Setting:
    grid, decks, spread_s = (
        grid_of(instance, for_search=True),
        decks_of(instance, rng),
        np.zeros(len(instance.cases)),
    )
    for patients in map(list, instance.surgeon_lists):
        spread_s[patients] = 60 * np.sqrt(
            np.mean([instance.cases[p].surgery.variance_min2 for p in patients])
        )
    movable, promise = np.flatnonzero(grid.first < grid.last), promise_of(instance, judge, decks, rng)
    return Setting(instance, grid, movable, patients_of(instance), spread_s, decks, promise, brake)


def between(first: float, last: float, share: float) -> float:
    """On a logarithmic scale."""
    return float(first ** (1 - share) * last**share)


def sample_of(setting: Setting, days: float, rng: np.random.Generator) -> Sample:
    return deal(setting.decks, 1 if is_certain(setting.decks) else 1 + int(days / BATCH_DAYS), rng)


def stint(
    setting: Setting,
    heat: Heat,
    prices: Floats,
    start: Arrivals,
    judge: Judge,
    movable: Ints,
    rng: np.random.Generator,
) -> Ending:
    sample = sample_of(setting, heat.sample_days, rng)
    course = Course(
        judge,
        sample,
        fines_on(setting.promise, prices, heat.stiffness, judge, sample),
        cancellation_price=float(setting.instance.weights.cancellation),
        margin_s=np.clip(heat.margin * setting.spread_s, 1, 2**17).astype(np.int64),
        caution=heat.caution,
        spent=np.zeros(2),
    )
    plan = Plan(
        work=heat.budget_days / BATCH_DAYS,
        temperature=heat.temperature / max(len(start), 20),
        reach_min=heat.reach_min,
        settling=heat.settling,
        movable=movable,
        brake=setting.brake.pulled,
    )
    current, rival = (contender(start, course, with_lags=heat.settling > 0) for _ in range(2))
    ended = run_chain(course, plan, setting.grid, setting.patients, current, rival, rng)
    return Ending(ended, sample, course.fines, int(course.spent[BATCHES]))


def trial(schedules: Sequence[Arrivals], judge: Judge, sample: Sample, fines: Fines) -> Trial:
    means = [mean_scores(judge, arrivals, sample) for arrivals in schedules]
    return Trial(
        costs=np.array([mean.objective + total_fine(fines, mean.list_ends_min) for mean in means]),
        prices=np.array([prices_at(fines, mean.list_ends_min) for mean in means]),
        batches=len(schedules) * len(sample),
    )
