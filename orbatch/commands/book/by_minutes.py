"""Booking as clerks do it, to compare with: add up booked minutes, and stop a margin before the session's end."""

import bisect
from statistics import fmean

import numpy as np

from orbatch.commands.book.judging import Judge
from orbatch.commands.book.problem import Placement, Problem

USUAL_MARGIN_MIN = 15
_STEP_MIN = 5
_SHARE_ABOVE = 0.05  # of the lists that it adds to, so many may be above the risk under a cautious margin


def first_fit(problem: Problem, margin_min: float) -> Placement:
    """Each case, in the fair order, goes on the first of its lists that has the minutes."""
    gaps = _gaps_min(problem)
    room = np.array([one.end - one.start - margin_min for one in problem.lists])
    for at, one in enumerate(problem.lists):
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
    """By list, the minutes allowed between two cases: one flat turnover, or less the overlap with a second room."""
    cases = problem.every_forecast
    turnover = fmean([case.turnover.mean_min for case in cases] or [0])
    overlap = fmean([case.overlap for case in cases] or [0])
    return [round(-overlap if len(one.rooms) > 1 else turnover) for one in problem.lists]


def cautious_margin_min(judge: Judge) -> int:
    """The least margin at which 19 in 20 of the lists that get a case keep within the risk."""
    problem = judge.problem

    def is_enough(margin_min: int) -> bool:
        placement = first_fit(problem, margin_min)
        added_to = [at for at, own in enumerate(placement) if own]
        allowed = int(_SHARE_ABOVE * len(added_to))
        for at in added_to:
            group = judge.groups[at]
            allowed -= judge.safe_ends_min(group, placement)[group.index(at)] > problem.lists[at].end
            if allowed < 0:
                return False
        return True

    margins = range(0, max(one.end - one.start for one in problem.lists) + _STEP_MIN, _STEP_MIN)
    return margins[bisect.bisect_left(margins, True, hi=len(margins) - 1, key=is_enough)]
