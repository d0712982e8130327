"""Exchange new cases between lists, to make room on one. Nothing is simulated here."""

from collections.abc import Collection, Iterable
from functools import cache
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from orbatch.commands.book.sizes import Plan, Sizes
from orbatch.simulate.department import Floats, Ints
from orbatch.simulate.visits import Flags

_LEAST_GAIN_MIN = 0.1
_MOST_BUNDLES = 120  # of one list


class Reach(NamedTuple):
    """How far to look for room."""

    targets: int  # lists on which to try to make room for one case
    partners: int  # lists with which one may exchange cases
    exchanges: int  # in a row
    bundle: int  # the most cases that go one way in an exchange


class _Exchanges(NamedTuple):
    """Every exchange between one list and its partners. The last three fields go by `given` and `taken`."""

    at: int
    given: Ints  # bundles of its own cases
    taken: Ints  # and of its partners'
    partners: Ints  # whose each of those is
    spare_min: Floats  # of the list, afterwards
    partner_spare_min: Floats
    moves: Ints

    def cheapest(
        self, sizes: Sizes, plan: Plan, is_choice: Flags, cost: Floats | Ints
    ) -> tuple[Plan, int] | None:
        """The plan after that exchange, and the partner."""
        if not is_choice.any():
            return None
        row, column = divmod(int(np.where(is_choice, cost, np.inf).argmin()), len(self.partners))
        partner = int(self.partners[column])
        given, taken = (
            [plan.placement[at][position] for position in bundle if position >= 0]
            for at, bundle in ((self.at, self.given[row]), (partner, self.taken[column]))
        )
        return sizes.moved(sizes.moved(plan, given, self.at, partner), taken, partner, self.at), partner


def relieved(sizes: Sizes, plan: Plan, lists: Iterable[int], reach: Reach) -> Plan | None:
    """Exchange cases until each of `lists` seems to fit. None if that fails."""
    over, visited = [at for at in lists if plan.spare_min[at] < 0], set[int]()
    for _ in range(reach.exchanges):
        if not over:
            break
        visited.add(over[-1])
        if (eased := _eased(sizes, plan, over[-1], visited, reach)) is None:
            return None
        plan, partner = eased
        over = [at for at in (*over, partner) if plan.spare_min[at] < 0]
    return None if over else plan


def _eased(
    sizes: Sizes, plan: Plan, at: int, visited: Collection[int], reach: Reach
) -> tuple[Plan, int] | None:
    """Best is an exchange that makes the list fit, with fewest cases moved. Next is the one that helps it most.

    Last is one that makes it fit by overfilling, as little as can be, a list that has not been overfull yet.
    """
    if (found := _exchanges(sizes, plan, at, reach)) is None:
        return None
    fits, partner_fits = found.spare_min >= 0, found.partner_spare_min >= 0
    helps = found.spare_min >= plan.spare_min[at] + _LEAST_GAIN_MIN
    may_overfill = ~np.isin(found.partners, list(visited)) & np.isfinite(found.partner_spare_min)
    return (
        found.cheapest(sizes, plan, fits & partner_fits, found.moves)
        or found.cheapest(sizes, plan, helps & partner_fits, _LEAST_GAIN_MIN * found.moves - found.spare_min)
        or found.cheapest(sizes, plan, fits & may_overfill, -found.partner_spare_min)
    )


def _exchanges(sizes: Sizes, plan: Plan, at: int, reach: Reach) -> _Exchanges | None:
    """With those of the lists that could take one of its cases, and have most to spare."""
    own, spare = plan.placement[at], plan.spare_min
    can_take = np.isfinite(sizes.elsewhere(own, at, np.arange(len(spare)))).any(axis=0) & (spare >= 0)
    partners = np.flatnonzero(can_take)
    partners = partners[np.argsort(-spare[partners], kind="stable")[: reach.partners]]
    if not len(partners):
        return None
    given = _bundles(len(own), reach.bundle)[1:]
    taken = [_bundles(len(plan.placement[partner]), reach.bundle) for partner in partners]
    here, there = [], []  # the minutes of what each partner may give
    for partner, bundles in zip(partners.tolist(), taken, strict=True):
        theirs = plan.placement[partner]
        here.append(_totals(bundles, sizes.elsewhere(theirs, partner, np.array([at]))[:, 0]))
        there.append(_totals(bundles, sizes.minutes[list(theirs), partner]))
    whose = np.repeat(np.arange(len(partners)), list(map(len, taken)))
    return _Exchanges(
        at,
        given,
        np.vstack(taken),
        partners[whose],
        spare[at] + _totals(given, sizes.minutes[list(own), at])[:, None] - np.hstack(here),
        spare[partners[whose]]
        + np.hstack(there)
        - _totals(given, sizes.elsewhere(own, at, partners))[:, whose],
        (given >= 0).sum(axis=1)[:, None] + (np.vstack(taken) >= 0).sum(axis=1),
    )


@cache
def _bundles(cases: int, most: int) -> Ints:
    """Sets of positions among so many cases, the smallest first, each padded with -1. The first is empty."""
    sets = (chosen for size in range(most + 1) for chosen in combinations(range(cases), size))
    return np.array([[*chosen, *[-1] * (most - len(chosen))] for chosen in islice(sets, _MOST_BUNDLES)])


def _totals(bundles: Ints, minutes: Floats) -> Floats:
    return np.concatenate([minutes, np.zeros((1, *minutes.shape[1:]))])[bundles].sum(axis=1)
