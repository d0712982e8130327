"""Which case to take off a list that will probably finish after its planned end."""

import bisect
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from orbatch.instance.model import Instance
from orbatch.plan.grid import grid_of, legalised
from orbatch.simulate import kernel
from orbatch.simulate.days import SURGERY, TURNOVER, DaySet, draw_days, mean_day
from orbatch.simulate.department import Arrivals, department_of

LIKELY_LATE = 0.5  # a list that finishes late more often than this is overfull
_SAFELY = LIKELY_LATE - 0.03  # leaves room for the noise of the days


class Relief(NamedTuple):
    patient: int
    late_finish_probability: float  # of the list without them


def relief_for(
    instance: Instance, arrivals: Arrivals, patients: Sequence[int], days: DaySet
) -> Relief | None:
    """The shortest case whose going would do, or else the one that helps most. A list keeps its only case."""
    if len(patients) == 1:
        return None

    @cache
    def without(patient: int) -> Relief:
        return Relief(patient, _chance_without(instance, arrivals, patient, days))

    def is_enough(patient: int) -> bool:
        return without(patient).late_finish_probability <= _SAFELY

    def length(patient: int) -> tuple[bool, float, int]:
        """Of a list whose times have been given, a case that was added since goes first."""
        case = instance.cases[patient]
        return case.kept is not None, case.surgery.mean_min, -arrivals[patient]

    # Where kept times or bounds stop the others from moving up, only the last case can shorten the list.
    last = max(patients, key=lambda patient: (arrivals[patient], patient))
    by_length = sorted(patients, key=lambda patient: length(patient)[1:])
    shortest = by_length[bisect.bisect_left(by_length, True, hi=len(patients) - 1, key=is_enough)]
    added = [patient for patient in by_length if instance.cases[patient].kept is None]
    tried = [shortest, last, *(added[-1:] if len(added) < len(patients) else ())]
    if enough := list(filter(is_enough, tried)):
        return without(min(enough, key=length))
    return min(map(without, tried), key=lambda relief: relief.late_finish_probability)


def _chance_without(instance: Instance, arrivals: Arrivals, patient: int, days: DaySet) -> float:
    """Those behind on the list are called earlier by the case's length, as far as their bounds allow."""
    surgeon = instance.cases[patient].surgeon
    is_behind = np.array([case.surgeon == surgeon for case in instance.cases]) & (
        arrivals >= arrivals[patient]
    )
    length_min = mean_day(instance)[0, patient, [SURGERY, TURNOVER]].sum() / 60
    shorter = instance.without(patient)
    moved_up = legalised(grid_of(shorter), np.delete(arrivals - length_min * is_behind, patient))
    visits = kernel.simulate_visits(department_of(shorter), moved_up, draw_days(shorter, days))
    return float(visits.late_finishes[:, shorter.working_surgeons.index(surgeon)].mean())
