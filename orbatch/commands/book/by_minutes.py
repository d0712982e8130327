"""Booking as clerks do it, to compare with: add up booked minutes, and stop a margin before the session's end."""

import bisect
from collections.abc import Sequence
from functools import cache
from statistics import fmean

import numpy as np

from orbatch.commands.book.links import Group
from orbatch.commands.book.problem import Placement, Problem
from orbatch.commands.book.rows import pauses_of
from orbatch.commands.book.simulating import trial_of
from orbatch.simulate.department import Floats

USUAL_MARGIN_MIN = 15
_MARGINS_MIN = range(-120, 365, 5)  # a negative one books past the session's end


def first_fit(problem: Problem, margin_min: float) -> Placement:
    """Each case, in the fair order, goes on the first of its lists that has the minutes.

    A break overlaps a turnover, and on average half of it passes during a case.
    """
    gaps = _gaps_min(problem)
    room = np.array([one.end - one.start - margin_min for one in problem.lists])
    for at, one in enumerate(problem.lists):
        room[at] -= sum(max(pause.end - pause.start - gaps[at], 0) / 2 for pause in pauses_of(problem, at))
        for row, booked in zip(one.cases, problem.booked(at), strict=True):
            room[at] -= (row.booked_minutes or booked.surgery.mean_min) + gaps[at]
    placement = [list[int]() for _ in problem.lists]
    for case in range(problem.waiting):
        for at in np.flatnonzero(problem.allowed[case] & (room > 0)).tolist():
            minutes = problem.forecast(case, at).booked_minutes or 0
            if minutes <= room[at]:
                placement[at].append(case)
                room[at] -= minutes + gaps[at]
                break
    return tuple(map(tuple, placement))


def _gaps_min(problem: Problem) -> list[float]:
    """By list, the minutes between two cases: a flat turnover, or with a second room, less half the overlap."""
    cases = problem.every_forecast
    turnover = fmean([case.turnover.mean_min for case in cases] or [0])
    overlap = fmean([case.overlap for case in cases] or [0])
    return [round(-overlap / 2 if len(one.rooms) > 1 else turnover) for one in problem.lists]


def matched_margin_min(problem: Problem, groups: Sequence[Group], mean_chance: float, seed: int) -> int:
    """The margin at which the lists that get a case come nearest to that mean chance of a late finish."""
    known: dict[object, Floats] = {}

    def chance(at: int, placement: Placement) -> float:
        group = groups[at]
        if (key := (group, problem.contents(group, placement))) not in known:
            trial = trial_of(problem, group, placement)
            assert trial is not None
            planned = np.array([[problem.lists[each].end] for each in group])
            known[key] = (trial.search_ends_min(seed, 0) > planned).mean(axis=1)
        return known[key][group.index(at)]

    @cache
    def excess(margin_min: int) -> float:
        placement = first_fit(problem, margin_min)
        return fmean([chance(at, placement) for at, own in enumerate(placement) if own] or [0]) - mean_chance

    safe = bisect.bisect_left(
        _MARGINS_MIN, True, 1, len(_MARGINS_MIN) - 1, key=lambda margin: excess(margin) <= 0
    )
    return min(_MARGINS_MIN[safe - 1 : safe + 1], key=lambda margin: abs(excess(margin)))
