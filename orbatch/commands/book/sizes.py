"""Minutes that add up, as a quick guess at what simulation will find."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from orbatch.commands.book.problem import NO_DUE_DATE, Forecast, Placement, Problem
from orbatch.commands.book.rows import gaps_min, team_size
from orbatch.simulate.department import Floats, Ints


class Plan(NamedTuple):
    """A placement, and by list, the minutes that it has to spare."""

    placement: Placement
    spare_min: Floats


@dataclass(frozen=True, eq=False)
class Sizes:
    """By how much each case puts off each list's safe end, roughly. It is infinite where the case may not go."""

    minutes: Floats  # by case and list
    unseen_min: Floats  # by list: time that a case may use without putting off the end
    dates: Ints
    dues: Ints

    def moved(self, plan: Plan, cases: Collection[int], source: int | None, target: int | None) -> Plan:
        """None stands for the queue."""
        placement, spare = list(plan.placement), plan.spare_min.copy()
        if source is not None:
            placement[source] = tuple(case for case in placement[source] if case not in cases)
            spare[source] += self.minutes[list(cases), source].sum()
        if target is not None:
            placement[target] = (*placement[target], *cases)
            spare[target] -= self.minutes[list(cases), target].sum()
        return Plan(tuple(placement), spare)

    def elsewhere(self, cases: Sequence[int], source: int, targets: Ints) -> Floats:
        """By case and target. A case that meets its due date on `source` may go only where it still does."""
        dues = self.dues[list(cases)]
        last = np.where(self.dates[source] <= dues, dues, NO_DUE_DATE)
        minutes = self.minutes[np.ix_(np.array(cases, np.int64), targets)]
        return np.where(self.dates[targets] <= last[:, None], minutes, np.inf)


def sizes_of(problem: Problem, is_closed: Sequence[bool], risk: float) -> Sizes:
    """A case's size is its mean time, and its share of the allowance for the spread of a full list."""
    minutes = np.full(problem.allowed.shape, np.inf)
    deviations = float(np.clip(special.ndtri(1 - risk), -3, 3))
    for at, one in enumerate(problem.lists):
        cases = np.flatnonzero(problem.allowed[:, at]).tolist()
        if is_closed[at] or not cases:
            continue
        rooms, team = len(one.rooms) or len(problem.department.rooms), team_size(problem, at)
        mean, variance = np.array([_moments(problem.forecast(case, at), rooms, team) for case in cases]).T
        spread = max(np.sqrt((one.end - one.start) * variance.sum() / max(mean.sum(), 1)), 1)
        allowance = np.minimum(variance / 2 / spread, np.sqrt(variance))
        minutes[cases, at] = np.maximum(mean + deviations * allowance, 1)
    # A pool of surgeons may do a case of any length beside another.
    unseen = [
        np.inf if team_size(problem, at) > 1 else gaps_min(problem, at) for at in range(len(problem.lists))
    ]
    return Sizes(minutes, np.array(unseen), problem.dates, problem.dues)


@lru_cache(maxsize=10_000)
def _moments(forecast: Forecast, rooms: int, team: int) -> tuple[float, float]:
    """Of the time by which a case puts off the next. The rooms set the pace, or else the surgeons do."""
    case = forecast.case
    surgery, comes = case.surgery.mean_min, 1 - case.no_show
    mean = max((surgery + case.turnover.mean_min) / rooms, (surgery - case.overlap) / team)
    variance = case.surgery.variance_min2 / team**2 + case.turnover.variance_min2 * (rooms == 1)
    return comes * mean, comes * (variance + case.no_show * mean**2)
