"""Make room on a list by exchanging new cases with other lists. Minutes that add up stand in for simulation here."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np
from scipy import special

from orbatch.commands.book.problem import NO_DUE_DATE, Placement, Problem
from orbatch.commands.book.rows import team_size
from orbatch.simulate.department import Floats, Ints

_LEAST_GAIN_MIN = 0.1
_MOST_BUNDLES = 120  # of one list


class Plan(NamedTuple):
    """A placement, and by list, the minutes that it has to spare."""

    placement: Placement
    spare_min: Floats


class Reach(NamedTuple):
    """How far to look for room."""

    targets: int  # lists on which to try to make room for one case
    partners: int  # lists with which one may exchange cases
    exchanges: int  # in a row
    bundle: int  # the most cases that go one way in an exchange


@dataclass(frozen=True, eq=False)
class Sizes:
    """By how much each case puts off each list's safe end, roughly. It is infinite where the case may not go."""

    minutes: Floats  # by case and list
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
    """A case's mean time, and its share of the allowance for the spread of a full list."""
    minutes = np.full(problem.allowed.shape, np.inf, np.float32)
    z = float(np.clip(special.ndtri(1 - risk), -3, 3))
    moments: dict[object, tuple[float, float]] = {}
    for at, one in enumerate(problem.lists):
        cases = np.flatnonzero(problem.allowed[:, at]).tolist()
        if is_closed[at] or not cases:
            continue
        rooms, team = len(one.rooms) or len(problem.department.rooms), team_size(problem, at)
        keys = [(id(problem.forecast(case, at)), rooms) for case in cases]
        for key, case in zip(keys, cases, strict=True):
            if key not in moments:
                moments[key] = _moments(problem, case, at, rooms, team)
        mean, variance = np.array([moments[key] for key in keys]).T
        spread = np.sqrt((one.end - one.start) * variance.sum() / max(mean.sum(), 1)) or 1
        minutes[cases, at] = np.maximum(mean + z * np.minimum(variance / 2 / spread, np.sqrt(variance)), 1)
    return Sizes(minutes, problem.dates, problem.dues)  # type: ignore[arg-type]


def _moments(problem: Problem, case: int, at: int, rooms: int, team: int) -> tuple[float, float]:
    own = problem.forecast(case, at).case
    surgery, comes = own.surgery.mean_min, 1 - own.no_show
    mean = max((surgery + own.turnover.mean_min) / rooms, (surgery - own.overlap) / team)
    variance = own.surgery.variance_min2 + own.turnover.variance_min2 * (rooms == 1)
    return comes * mean, comes * (variance / team**2 + own.no_show * mean**2)


def relieved(sizes: Sizes, plan: Plan, lists: Iterable[int], reach: Reach) -> Plan | None:
    """Exchange cases until each of `lists` seems to fit. None if that fails."""
    over, visited = [at for at in lists if plan.spare_min[at] < 0], set[int]()
    for _ in range(reach.exchanges):
        if not over:
            break
        visited.add(at := over[-1])
        if (exchange := _best_exchange(sizes, plan, at, visited, reach)) is None:
            return None
        partner, given, taken = exchange
        plan = sizes.moved(sizes.moved(plan, given, at, partner), taken, partner, at)
        over = [each for each in (*over, partner) if plan.spare_min[each] < 0]
    return None if over else plan


def _best_exchange(
    sizes: Sizes, plan: Plan, at: int, visited: Collection[int], reach: Reach
) -> tuple[int, list[int], list[int]] | None:
    """A partner, the cases that it is given, and those that it gives back.

    Best is one that ends the trouble with fewest cases moved, then one that eases it most, and then one that
    passes least of it on to a list that has not had it yet.
    """
    own, spare = plan.placement[at], plan.spare_min
    can_take = np.isfinite(sizes.elsewhere(own, at, np.arange(len(spare)))).any(axis=0) & (spare >= 0)
    partners = np.flatnonzero(can_take)
    partners = partners[np.argsort(-spare[partners], kind="stable")[: reach.partners]]
    if not len(partners):
        return None
    given = _bundles(len(own), reach.bundle)[1:]
    freed = _totals(given, sizes.minutes[list(own), at])[:, None]
    needed = _totals(given, sizes.elsewhere(own, at, partners))

    offers, gains, left = [], [], []
    for column, partner in enumerate(partners.tolist()):
        theirs = plan.placement[partner]
        taken = _bundles(len(theirs), reach.bundle)
        offers += [(partner, bundle) for bundle in taken]
        gains.append(freed - _totals(taken, sizes.elsewhere(theirs, partner, np.array([at]))[:, 0]))
        left.append(
            spare[partner] + _totals(taken, sizes.minutes[list(theirs), partner]) - needed[:, column, None]
        )
    gain, partner_spare = np.hstack(gains), np.hstack(left)  # by what is given, and what is taken
    moves = (given >= 0).sum(axis=1)[:, None] + np.array([(bundle >= 0).sum() for _, bundle in offers])
    is_enough, is_new = gain >= -spare[at], np.array([partner not in visited for partner, _ in offers])
    for is_choice, cost in [
        (is_enough & (partner_spare >= 0), moves),
        ((gain >= _LEAST_GAIN_MIN) & (partner_spare >= 0), _LEAST_GAIN_MIN * moves - gain),
        (is_enough & is_new & np.isfinite(partner_spare), -partner_spare),
    ]:
        if is_choice.any():
            row, offer = divmod(int(np.where(is_choice, cost, np.inf).argmin()), len(offers))
            partner, bundle = offers[offer]
            theirs = plan.placement[partner]
            return partner, [own[k] for k in given[row] if k >= 0], [theirs[k] for k in bundle if k >= 0]
    return None


@cache
def _bundles(cases: int, most: int) -> Ints:
    """Sets of positions among so many cases, the smallest first, each padded with -1. The first is empty."""
    sets = (chosen for size in range(most + 1) for chosen in combinations(range(cases), size))
    return np.array([[*chosen, *[-1] * (most - len(chosen))] for chosen in islice(sets, _MOST_BUNDLES)])


def _totals(bundles: Ints, minutes: Floats) -> Floats:
    return np.concatenate([minutes, np.zeros((1, *minutes.shape[1:]))])[bundles].sum(axis=1)
