"""Make room on a list by exchanging new cases with other lists. Nothing is simulated here."""

import heapq
from collections.abc import Collection, Iterator
from functools import cache
from itertools import combinations, count, islice
from typing import NamedTuple

import numpy as np

from orbatch.commands.book.sizes import Plan, Sizes
from orbatch.simulate.department import Floats, Ints

_BRANCHES = 8  # exchanges that are kept from each plan
_MOVE_MIN = 0.01  # what a case moved counts for, so that of two equal exchanges the simpler wins
_MOST_BUNDLES = 120  # of one list


class Reach(NamedTuple):
    """How far to look for room."""

    targets: int  # lists on which to try to make room for one case
    plans: int  # to look at for each
    partners: int  # lists with which one may exchange cases
    bundle: int  # the most cases that go one way in an exchange


def relieved(sizes: Sizes, plan: Plan, lists: Collection[int], reach: Reach) -> Plan | None:
    """Exchange cases until each of `lists` seems to fit, and no other has become too full. None if that fails.

    An exchange may overfill another list for a time. The search goes on from the plan with fewest minutes too many.
    """
    ties, seen = count(), set[object]()
    frontier = [(0.0, next(ties), plan, [at for at in lists if plan.spare_min[at] < 0])]
    for _ in range(reach.plans):
        if not frontier:
            break
        *_, plan, over = heapq.heappop(frontier)
        if not over:
            return plan
        for after, partner in _best_exchanges(sizes, plan, over[-1], reach):
            if (key := after.spare_min.round(3).tobytes()) not in seen:
                seen.add(key)
                still = [at for at in dict.fromkeys((*over, partner)) if after.spare_min[at] < 0]
                heapq.heappush(frontier, (-after.spare_min[still].sum(), next(ties), after, still))
    return next((plan for *_, plan, over in frontier[:1] if not over), None)


def _best_exchanges(sizes: Sizes, plan: Plan, at: int, reach: Reach) -> Iterator[tuple[Plan, int]]:
    """With the lists that could take one of its cases and have most to spare."""
    own, spare = plan.placement[at], plan.spare_min
    can_take = np.isfinite(sizes.elsewhere(own, at, np.arange(len(spare)))).any(axis=0)
    partners = np.setdiff1d(np.flatnonzero(can_take), [at])
    partners = partners[np.argsort(-spare[partners], kind="stable")[: reach.partners]]
    if not len(partners):
        return
    given = _bundles(len(own), reach.bundle)[1:]
    offers = [_bundles(len(plan.placement[partner]), reach.bundle) for partner in partners]
    here, there = [], []  # the minutes of what each partner may give
    for partner, bundles in zip(partners.tolist(), offers, strict=True):
        theirs = plan.placement[partner]
        here.append(_totals(bundles, sizes.elsewhere(theirs, partner, np.array([at]))[:, 0]))
        there.append(_totals(bundles, sizes.minutes[list(theirs), partner]))
    taken, whose = np.vstack(offers), np.repeat(np.arange(len(partners)), list(map(len, offers)))

    # Each of these has a row for what is given, and a column for what is taken.
    own_spare = spare[at] + _totals(given, sizes.minutes[list(own), at])[:, None] - np.hstack(here)
    their_spare = (
        spare[partners[whose]]
        + np.hstack(there)
        - _totals(given, sizes.elsewhere(own, at, partners))[:, whose]
    )
    moves = (given >= 0).sum(axis=1)[:, None] + (taken >= 0).sum(axis=1)
    cost = _MOVE_MIN * moves - own_spare.clip(max=0) - their_spare.clip(max=0)

    found = set()  # like cases make like exchanges
    choices = np.flatnonzero((own_spare > spare[at] + _MOVE_MIN) & np.isfinite(cost))
    for choice in choices[np.argsort(cost.flat[choices], kind="stable")].tolist():
        row, column = divmod(choice, len(taken))
        partner = int(partners[whose[column]])
        if (key := (partner, round(own_spare[row, column], 3))) not in found:
            found.add(key)
            gives = [own[position] for position in given[row] if position >= 0]
            takes = [plan.placement[partner][position] for position in taken[column] if position >= 0]
            yield sizes.moved(sizes.moved(plan, gives, at, partner), takes, partner, at), partner
            if len(found) == _BRANCHES:
                return


@cache
def _bundles(cases: int, most: int) -> Ints:
    """Sets of positions among so many cases, the smallest first, each padded with -1. The first is empty."""
    sets = (chosen for size in range(most + 1) for chosen in combinations(range(cases), size))
    return np.array([[*chosen, *[-1] * (most - len(chosen))] for chosen in islice(sets, _MOST_BUNDLES)])


def _totals(bundles: Ints, minutes: Floats) -> Floats:
    return np.concatenate([minutes, np.zeros((1, *minutes.shape[1:]))])[bundles].sum(axis=1)
