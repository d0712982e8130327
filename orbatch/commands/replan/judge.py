"""Scores times on one sample of days. Only the parts of the day whose times have changed are simulated again."""

from collections.abc import Sequence
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np

from orbatch.commands.replan.drawing import RestOfDay
from orbatch.commands.replan.fasts import calls_for, early_starts_min, not_before_s
from orbatch.commands.replan.limits import Times
from orbatch.commands.replan.situation import Situation
from orbatch.commands.replan.suites import Suite
from orbatch.simulate.days import Days
from orbatch.simulate.department import Floats, Ints, ints
from orbatch.simulate.evaluation import (
    AMONG,
    ROW,
    TOTAL,
    Evaluation,
    Totals,
    daily_measures,
    evaluation_of,
    moments_of,
    objectives,
    prices_of,
    totals_of,
)

CALL_WORTH_MIN = 5  # of waiting, which a phone call must be expected to save, net of what the move costs

_LATEST = ROW["completion_min"]  # a day's total of every other measure is the sum of its parts'
_REMEMBERED = 16  # outcomes of each part


class Score(NamedTuple):
    cost_min: float  # the objective and the calls, in minutes of one patient's waiting
    delays_min: Floats  # by list, against the times in force
    errors_min: Floats


class _Outcome(NamedTuple):
    """Of one part of the day."""

    totals: Floats  # by measure and day
    delays_min: Floats  # by its list
    errors_min: Floats


class Judge:
    """One that `gives_fasts` holds back those who are called later for their new fasts, at twice the work."""

    def __init__(
        self, rest: RestOfDay, parts: Sequence[Suite], days: Days, gives_fasts: bool = False
    ) -> None:
        situation = rest.situation
        self.rest, self.days, self.told = rest, days, tuple(situation.told_min)
        self.score = cache(self._score)
        self._parts, self._prices = parts, prices_of(situation.instance)
        self._places = np.argsort(np.concatenate([part.lists for part in parts]))
        self._among = totals_of(rest.simulate(self.told, days))[AMONG]  # which no time changes
        self._outcomes = []
        for part in parts:
            own = part.own(days)
            told_ends_s = part.simulate(ints(self.told)[part.patients], own).list_ends_s
            outcome = partial(_outcome, situation, part, own, told_ends_s, gives_fasts)
            self._outcomes.append(lru_cache(_REMEMBERED)(outcome))
        self._needs_a_call = np.array([not patient.is_untold for patient in situation.patients])

    def totals(self, times: Times) -> Totals:
        by_part = np.array([outcome.totals for outcome in self._of_parts(times)])
        totals = by_part.sum(axis=0)
        totals[_LATEST] = by_part[:, _LATEST].max(axis=0)
        return np.array([totals, self._among])

    def evaluation(self, times: Times) -> Evaluation:
        """Of the whole day, whatever its parts leave out."""
        totals = totals_of(self.rest.simulate(times, self.days))
        return evaluation_of([moments_of(daily_measures(totals, self._prices))])

    @property
    def days_simulated(self) -> int:
        return len(self.days) * self.score.cache_info().currsize

    def _of_parts(self, times: Times) -> list[_Outcome]:
        arrivals = ints(times)
        return [
            outcome(tuple(arrivals[part.patients].tolist()))
            for part, outcome in zip(self._parts, self._outcomes, strict=True)
        ]

    def _score(self, times: Times) -> Score:
        minutes_a_point = 60 * len(times) / self.rest.situation.instance.weights.wait
        calls = np.count_nonzero(self._needs_a_call & np.not_equal(times, self.told))
        _, delays_min, errors_min = zip(*self._of_parts(times), strict=True)
        return Score(
            objectives(self.totals(times), self._prices).mean() * minutes_a_point + CALL_WORTH_MIN * calls,
            np.concatenate(delays_min)[self._places],
            np.concatenate(errors_min)[self._places],
        )


def _outcome(
    situation: Situation, part: Suite, days: Days, told_ends_s: Ints, gives_fasts: bool, times: Times
) -> _Outcome:
    if gives_fasts and situation.instance.fasting:
        unheld = part.held_until(not_before_s(situation, part.patients, None)).simulate(ints(times), days)
        calls = calls_for(situation, part.patients, times, early_starts_min(unheld))
        part = part.held_until(not_before_s(situation, part.patients, calls))
    visits = part.simulate(ints(times), days)
    delays = (visits.list_ends_s - told_ends_s) / 60
    return _Outcome(totals_of(visits)[TOTAL], delays.mean(axis=0), delays.std(axis=0) / len(delays) ** 0.5)
