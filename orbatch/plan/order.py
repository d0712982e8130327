"""Who must be ahead of whom, and how far apart they must arrive for that.

In a running order, the earlier appointment is ahead. Without one, and between lists, whoever is ready first goes
first, so only the spacing of arrivals can keep an order.
"""

import bisect
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from orbatch.instance.durations import Duration
from orbatch.instance.model import Case, Instance, first_start, is_pool
from orbatch.simulate.days import drawn_s
from orbatch.simulate.department import Ints

AHEAD_SHARE = 0.9  # of days on which one who is ahead finishes pre-op first, given a free bed
_PLACE = {"first": 0, None: 1, "last": 2}
_POINTS, _STRIDE = 4181, 2584  # a Fibonacci lattice, which covers two distributions at once
_Coming = tuple[Duration, Duration, float]  # lateness, pre-op, and the most minutes by which one can be early


class Precedence(NamedTuple):
    ahead: int
    behind: int
    gap_min: int  # the least time from the one arrival to the other
    rule: str  # that asks for it


def place(instance: Instance, patient: int) -> tuple[int, int]:
    """Sorts patients into an order that agrees with every precedence."""
    return _PLACE[instance.cases[patient].goes], patient


def precedences(instance: Instance) -> list[Precedence]:
    """In the order of those behind, so that one pass can carry a time down every chain."""
    if not instance.has_order:
        return []
    pairs = {(ahead, behind): (rule, is_spaced) for ahead, behind, rule, is_spaced in _pairs(instance)}
    (first, last), found = map(list, zip(*instance.arrival_bounds, strict=True)), []
    for ahead, behind in sorted(pairs, key=lambda pair: place(instance, pair[1])):
        rule, is_spaced = pairs[ahead, behind]
        if in_running_order(instance, ahead, behind):
            gap_min = int(ahead > behind)  # a tie goes to the one listed first
        elif is_spaced:
            gap_min = least_gap_min(
                instance.cases[ahead], instance.cases[behind], first[ahead] - instance.opens
            )
        else:
            gap_min = 0
        first[behind] = min(max(first[behind], first[ahead] + gap_min), last[behind])
        found.append(Precedence(ahead, behind, gap_min, rule))
    return found


def in_running_order(instance: Instance, one: int, other: int) -> bool:
    return instance.patience is not None and instance.cases[one].surgeon == instance.cases[other].surgeon


def _pairs(instance: Instance) -> Iterator[tuple[int, int, str, bool]]:
    """A room's pairs come last, since they are spaced even within a pool of surgeons."""

    def in_order(patients: Sequence[int]) -> list[int]:
        return sorted(patients, key=lambda patient: place(instance, patient))

    def marked(patients: Sequence[int]) -> Iterator[tuple[int, int, str]]:
        if any(instance.cases[patient].goes for patient in patients):
            for ahead, behind in combinations(in_order(patients), 2):
                if (mark := instance.cases[ahead].goes) != instance.cases[behind].goes:
                    yield ahead, behind, f"goes {mark or 'last'}"

    for surgeon, patients in zip(instance.working_surgeons, instance.surgeon_lists, strict=True):
        listed = [(*pair, "keep_order") for pair in pairwise(in_order(patients)) if instance.keep_order]
        yield from ((*pair, not is_pool(instance.surgeons[surgeon])) for pair in [*listed, *marked(patients)])
    # A room's morning and afternoon lists are each ordered apart.
    sessions: dict[tuple[str, int], list[int]] = {}
    for patient, case in enumerate(instance.cases):
        if len(case.rooms) == 1 and not is_pool(instance.rooms[case.rooms[0]]):
            sessions.setdefault((case.rooms[0], first_start(instance.surgeons[case.surgeon])), []).append(
                patient
            )
    for session in sessions.values():
        yield from ((*pair, True) for pair in marked(session))


def least_gap_min(ahead: Case, behind: Case, open_for_min: float = math.inf) -> int:
    """The gap that is enough once the doors have been `open_for_min`: the one ahead can be no earlier than that."""
    limit_min = open_for_min if ahead.lateness.is_signed else math.inf
    return _least_gap_min((ahead.lateness, ahead.preop, limit_min), (behind.lateness, behind.preop, math.inf))


@lru_cache(maxsize=20_000)
def _least_gap_min(ahead: _Coming, behind: _Coming) -> int:
    first, second = _until_ready_s(*ahead), _until_ready_s(*behind)

    def is_enough(gap_min: int) -> bool:
        return bool(np.searchsorted(first, second + 60 * gap_min).mean() >= AHEAD_SHARE * _POINTS)

    return bisect.bisect_left(range(max(0, first[-1] - min(0, second[0])) // 60 + 2), True, key=is_enough)


@lru_cache(maxsize=1_000)
def _until_ready_s(lateness: Duration, preop: Duration, most_early_min: float) -> Ints:
    """Evenly spread quantiles of the time from an appointment to the end of pre-op."""
    points = np.arange(_POINTS)
    late = np.maximum(drawn_s(lateness, (points * _STRIDE % _POINTS + 0.5) / _POINTS), -60.0 * most_early_min)
    return np.sort(late.astype(np.int64) + drawn_s(preop, (points + 0.5) / _POINTS))
