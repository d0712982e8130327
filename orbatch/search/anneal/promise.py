"""How the annealer keeps `lists_within`: it sets the fines for each round, and mends what they let through."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from orbatch.instance.model import Instance
from orbatch.plan.grid import Grid, legalised
from orbatch.plan.practice import reference_day, reference_schedule
from orbatch.search.anneal.fines import NO_FINES, Fines
from orbatch.search.anneal.moves import Patients
from orbatch.search.trajectory import Brake
from orbatch.simulate.department import Arrivals, Floats
from orbatch.simulate.lanes.decks import Decks, deal
from orbatch.simulate.lanes.judge import Judge, Sample, judge_for, mean_scores

_SLACK_MIN = 0.2  # by which a list may miss on the search's own days; users are told from a minute on
_HIGHEST_PRICE, _LAST_PRICE = 20, 100  # in units: of a minute's miss in the rounds, and in the end
_MENDS_PER_LIST = 3


class Promise(NamedTuple):
    reference: Arrivals
    reference_day: Instance | None  # where it is not the day that is searched
    within_min: float
    unit: float  # of prices: a minute, if an hour were worth a list's whole share of the objective
    vetting: Sample  # days that no chain sees


class _Vetted(NamedTuple):
    arrivals: Arrivals
    misses_min: Floats  # by list
    cost: float  # the objective, and the misses at the last price


def promise_of(instance: Instance, judge: Judge, decks: Decks, rng: np.random.Generator) -> Promise | None:
    if instance.lists_within is None:
        return None
    reference = reference_schedule(instance)
    own_day = reference_day(instance) if any(case.kept_fasting for case in instance.cases) else None
    vetting = deal(decks, min(max(50_000 // len(reference), 128), 512), rng)
    objective = max(mean_scores(judge, reference, vetting).objective, 1.0)
    return Promise(
        reference, own_day, instance.lists_within, objective / len(instance.surgeon_lists) / 60, vetting
    )


def fines_on(
    promise: Promise | None, prices: Floats, stiffness: float, judge: Judge, sample: Sample
) -> Fines:
    if promise is None:
        return NO_FINES
    due_min = _due_min(promise, judge, sample)
    return Fines(due_min, prices, stiffness * promise.unit, _HIGHEST_PRICE * promise.unit)


def kept(
    promise: Promise,
    checkpoints: Sequence[Arrivals],
    grid: Grid,
    patients: Patients,
    judge: Judge,
    brake: Brake,
) -> tuple[Arrivals, int]:
    """The last checkpoint, mended until it keeps the promise or comes as near as it can; and the batches spent.

    Where mending fails or time has run out, an earlier checkpoint may come nearer.
    """
    due_min, seen = _due_min(promise, judge, promise.vetting) + _SLACK_MIN, list[_Vetted]()

    def vetted(arrivals: Arrivals) -> _Vetted:
        objective, ends_min = mean_scores(judge, arrivals, promise.vetting)
        misses_min = np.maximum(ends_min - due_min, 0)
        seen.append(_Vetted(arrivals, misses_min, objective + _LAST_PRICE * promise.unit * misses_min.sum()))
        return seen[-1]

    best, hopeless = vetted(checkpoints[-1]), np.zeros(len(due_min), bool)
    for _ in range(_MENDS_PER_LIST * len(due_min)):
        late = int(np.where(hopeless, 0, best.misses_min).argmax())
        if brake or hopeless[late] or not best.misses_min[late]:
            break
        before = best
        best = min([best, *map(vetted, _earlier(best.arrivals, late, grid, patients))], key=lambda v: v.cost)
        hopeless[late] = best is before
    if best.misses_min.any():
        best = min([best, *map(vetted, checkpoints[:-1])], key=lambda v: v.cost)
    return best.arrivals, len(seen) * len(promise.vetting)


def _earlier(arrivals: Arrivals, late: int, grid: Grid, patients: Patients) -> Iterator[Arrivals]:
    """A step earlier for each patient of a list, for the whole list, and for all who share its rooms."""
    on_list = patients.on_list == late
    alone = [np.arange(len(arrivals)) == patient for patient in np.flatnonzero(on_list)]
    for who in *alone, on_list, np.isin(patients.suite, patients.suite[on_list]):
        yield legalised(grid, arrivals - grid.step * who)


def _due_min(promise: Promise, judge: Judge, sample: Sample) -> Floats:
    """Current practice is simulated on the same days, so that most of the sample's luck cancels."""
    judge = judge if promise.reference_day is None else judge_for(promise.reference_day)
    return mean_scores(judge, promise.reference, sample).list_ends_min + promise.within_min
