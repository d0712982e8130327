"""Roughly what patients would gain if orbatch could choose the order of each list, with no simulation.

A patient is called for an early start that they may have, so they wait about as long as their start is uncertain.
That uncertainty adds up over the cases before them, and is least when the most predictable cases go first.
"""

from collections.abc import Sequence
from operator import attrgetter
from statistics import mean, variance

import numpy as np

from orbatch.base.grouping import grouped
from orbatch.hospital.case_rows import CaseRow
from orbatch.learning.past_lists import History
from orbatch.simulate.department import Floats

_WAIT_PER_DEVIATION = 1.0  # of a start, under a promise of a few minutes
_FEWEST_ALIKE = 5
_LONGEST_LIST = 25
_BETWEEN_CASES_MIN = 10  # the deviation that turnover and gaps add to each case


def gain_by_reordering(history: History, booked_cv: float) -> float | None:
    """In minutes of mean wait. None where the lists, or the lengths of their cases, are not known."""
    alike = grouped((row for row in history.elective if row.type and row.surgery), attrgetter("type"))
    known = {
        name: variance(row.surgery or 0.0 for row in own)
        for name, own in alike.items()
        if len(own) >= _FEWEST_ALIKE
    }

    def variances(rows: Sequence[CaseRow]) -> list[float]:
        in_order = sorted(rows, key=lambda row: (row.booked_start or 0, row.room_in or 0))
        return [
            known.get(row.type or "", (booked_cv * (row.booked_minutes or row.surgery or 0)) ** 2)
            for row in in_order
        ]

    lists = [variances(own.rows) for own in history.lists or history.lists_in(history.elective)]
    is_many_days = not history.lists and any(len(own) > _LONGEST_LIST for own in lists)
    if is_many_days or not any(map(any, lists)):
        return None
    gains = (gain for own in lists for gain in _deviations(own) - _deviations(sorted(own)))
    return _WAIT_PER_DEVIATION * mean(gains)


def _deviations(variances: Sequence[float]) -> Floats:
    """Of each case's start."""
    return np.sqrt(np.cumsum(np.add([0, *variances[:-1]], _BETWEEN_CASES_MIN**2)))
