"""How the annealer keeps `lists_within`: it sets the penalties for each sample, and repairs the last schedule."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from orbatch.instance.model import Instance
from orbatch.plan.grid import Grid, legalised
from orbatch.plan.practice import MISSED_BY_MIN, reference_day, reference_schedule
from orbatch.search.anneal.penalties import NO_PENALTIES, Penalties
from orbatch.search.anneal.workers import Workers
from orbatch.search.trajectory import Brake
from orbatch.simulate.department import Arrivals, Floats, department_of
from orbatch.simulate.lanes.decks import Decks, deal
from orbatch.simulate.lanes.judge import Judge, Sample, judge_for, mean_scores, suites_of

_SLACK_MIN = 0.2  # by which a list may miss on the search's own days
# Of a minute's miss in the rounds, and in the end; in the promise's unit.
_HIGHEST_PRICE, _LAST_PRICE = 20, 100
_TIGHT_ERROR_MIN = 0.3  # about the standard error of a list's delay on a tight day's check
_REPAIRS_PER_LIST = 3


class Promise(NamedTuple):
    reference: Arrivals  # current practice
    reference_day: Instance | None  # where it is not the day that is searched
    within_min: Floats  # by list
    unit: float  # of prices: a minute, if an hour were worth a list's whole share of the objective
    check_days: Sample  # which no chain sees
    error_min: float  # so much of a miss may be those days' luck, and is not repaired at the last price
    highest_price: float = _HIGHEST_PRICE


class Checked(NamedTuple):
    arrivals: Arrivals
    misses_min: Floats  # by list
    cost: float  # the objective, and a high price for the misses


def promise_of(
    instance: Instance, judge: Judge, decks: Decks, rng: np.random.Generator, tight: bool = False
) -> Promise | None:
    """On a `tight` day a list's end varies more, and takes more days to check."""
    if instance.lists_within is None:
        return None
    reference = reference_schedule(instance)
    own_day = reference_day(instance) if any(case.kept_fasting for case in instance.cases) else None
    check_days = deal(decks, min(max(50_000 // len(reference), 128), 512) * (2 if tight else 1), rng)
    objective = max(mean_scores(judge, reference, check_days).objective, 1.0)
    within_min = np.maximum(instance.lists_within - _doubt_min(instance, reference, check_days), 0)
    unit = objective / len(instance.surgeon_lists) / 60
    return Promise(reference, own_day, within_min, unit, check_days, _TIGHT_ERROR_MIN * tight)


def _doubt_min(instance: Instance, reference: Arrivals, sample: Sample) -> Floats:
    """By list: how much earlier than simulated it may really end under current practice.

    When a list has run dry and the next batch is called, the model waits for the first in the running order. Staff
    often take whoever is ready instead. Halfway between the two is assumed, so that the promise holds against them.
    """
    if not instance.call_times or instance.patience is None:
        return np.zeros(len(instance.surgeon_lists))
    usual_day = reference_day(instance)
    in_order, as_ready = (
        mean_scores(judge_for(day), reference, sample).list_ends_min
        for day in (usual_day, usual_day.model_copy(update={"patience": None}))
    )
    return np.maximum(in_order - as_ready, 0) / 2


def penalties_on(
    promise: Promise | None, prices: Floats, slope: float, judge: Judge, sample: Sample
) -> Penalties:
    if promise is None:
        return NO_PENALTIES
    due_min = _due_min(promise, judge, sample)
    return Penalties(due_min, prices, slope * promise.unit, promise.highest_price * promise.unit)


def strict(promise: Promise | None) -> Promise | None:
    """A miss may cost a chain as much as it costs in the end."""
    return promise and promise._replace(highest_price=_LAST_PRICE)


def _checker(promise: Promise, judge: Judge) -> Callable[[Judge, Arrivals], Checked]:
    """Scores a schedule on the days that no chain sees."""
    due_min = _due_min(promise, judge, promise.check_days) + _SLACK_MIN

    def checked(own_judge: Judge, arrivals: Arrivals) -> Checked:
        objective, ends_min = mean_scores(own_judge, arrivals, promise.check_days)
        misses_min = np.maximum(ends_min - due_min, 0)
        doubtful_min = np.minimum(misses_min, promise.error_min).sum()
        penalty = _HIGHEST_PRICE * doubtful_min + _LAST_PRICE * (misses_min.sum() - doubtful_min)
        return Checked(arrivals, misses_min, objective + promise.unit * penalty)

    return checked


def is_broken(
    promise: Promise, judge: Judge, arrivals: Arrivals, decks: Decks, rng: np.random.Generator
) -> bool:
    """On fresh days, since the repair has fitted the schedule to those of the check."""
    sample = deal(decks, 2 * len(promise.check_days), rng)
    misses_min = mean_scores(judge, arrivals, sample).list_ends_min - _due_min(promise, judge, sample)
    return bool(misses_min.max() > MISSED_BY_MIN)


def repaired(
    instance: Instance,
    promise: Promise,
    path: Sequence[Arrivals],
    candidates: int,
    grid: Grid,
    workers: Workers,
    brake: Brake,
) -> tuple[Arrivals, int]:
    """The best of the path's last `candidates`, repaired until it keeps the promise or comes no nearer.

    Where that fails or time has run out, an earlier schedule may come nearer. Also returns the batches spent.
    """
    check, lists, checks = _checker(promise, workers.judges[0]), len(promise.within_min), 0

    def cheapest(schedules: Iterable[Arrivals], *known: Checked) -> Checked:
        nonlocal checks
        new = workers.each(check, list(schedules))
        checks += len(new)
        return min([*known, *new], key=lambda one: one.cost)

    best, hopeless = cheapest(path[-candidates:]), np.zeros(lists, bool)
    for _ in range(_REPAIRS_PER_LIST * lists):
        late = int(np.where(hopeless, 0, best.misses_min).argmax())
        if brake or hopeless[late] or not best.misses_min[late]:
            break
        before, best = best, cheapest(_earlier(instance, best.arrivals, late, grid), best)
        hopeless[late] = best is before
    if best.misses_min.any():
        best = cheapest(path[:-candidates], best)
    return best.arrivals, checks * len(promise.check_days)


def _earlier(instance: Instance, arrivals: Arrivals, late: int, grid: Grid) -> Iterator[Arrivals]:
    """A step earlier for each patient of a list, for the whole list, and for all who share its rooms."""
    department = department_of(instance)
    on_list, suite = department.list_of == late, suites_of(department)
    alone = [np.arange(len(arrivals)) == patient for patient in np.flatnonzero(on_list)]
    for who in *alone, on_list, np.isin(suite, suite[on_list]):
        yield legalised(grid, arrivals - grid.step * who)


def _due_min(promise: Promise, judge: Judge, sample: Sample) -> Floats:
    """Current practice is simulated on the same days, so that most of the sample's luck cancels."""
    judge = judge if promise.reference_day is None else judge_for(promise.reference_day)
    return mean_scores(judge, promise.reference, sample).list_ends_min + promise.within_min
