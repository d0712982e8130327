"""Lists with a break in them, as when a surgeon has a morning and an afternoon session.

`lists_within` bounds only a list's last end, so a search would let the morning run on into the break.
"""

from collections.abc import Sequence

from orbatch.instance.model import Case, Instance
from orbatch.plan.practice import reference_day

_SHORTEST_BREAK_MIN = 15


def after_breaks(instance: Instance) -> set[int]:
    """The patients in the last session of each list that has several. `not_before` marks where a session starts."""
    if instance.lists_within is None or not any(case.not_before for case in instance.cases):
        return set()
    cases = reference_day(instance).cases  # without the fasts that we set, which are no breaks
    found = set[int]()
    for patients in instance.surgeon_lists:
        own = [cases[patient] for patient in patients]
        breaks = [case.not_before for case in own if case.not_before and _ends_a_break(own, case.not_before)]
        found |= {
            patient for patient in patients if breaks and (cases[patient].not_before or 0) >= max(breaks)
        }
    return found


def _ends_a_break(cases: Sequence[Case], time_min: int) -> bool:
    """Whether the cases that may start before it are booked to end well before it. There must be some."""
    earlier = [case for case in cases if (case.not_before or 0) < time_min]
    ends_min = [
        case.booked_start + case.surgery.mean_min for case in earlier if case.booked_start is not None
    ]
    return bool(ends_min) and max(ends_min) + _SHORTEST_BREAK_MIN <= time_min
