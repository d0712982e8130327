"""What an engine returns: one flat record for each patient's visit, and the totals of a day."""

import numpy as np

from orbatch.simulate.compiled import compiled, compiled_inner
from orbatch.simulate.days import PREOP, RECOVERY, SURGERY, Days
from orbatch.simulate.department import Arrivals, Department, Ints

# A visit, in seconds after midnight. For a cancelled patient, every time from STARTED on is when they left.
# A no-show has ABSENT throughout.
ADMITTED, READY, STARTED, ENDED, LEFT_ROOM, RECOVERING, DISCHARGED, ROOM = range(8)
VISIT_FIELDS = 8
ABSENT, CANCELLED = -2, -1  # in place of a room

# A day's totals, in seconds or patients.
WAITED, CAME, LAST_LEFT, CANCELLATIONS, OVERTIME = range(5)
TOTALS = 5


def waits_s(visits: Ints, arrivals_min: Arrivals) -> Ints:
    """By day and patient: the wait for a bed, for surgery and for the PACU. A no-show's is 0."""
    at = np.moveaxis(visits, -1, 0)
    waited = (at[ADMITTED] - 60 * arrivals_min) + (at[STARTED] - at[READY]) + (at[RECOVERING] - at[ENDED])
    return np.where(at[ROOM] == ABSENT, 0, waited)


def totals_of(department: Department, arrivals_min: Arrivals, days: Days, visits: Ints) -> Ints:
    """The totals of each day, by day and field."""
    totals = np.empty((len(days), TOTALS), np.int64)
    _add_up_days(visits, arrivals_min, days, department.opens, department.overtime_after, totals)
    return totals


@compiled
def _add_up_days(
    visits: Ints, arrivals_min: Ints, days: Days, opens: int, overtime_after: int, totals: Ints
) -> None:
    for day in range(len(days)):
        add_up(visits[day], arrivals_min, days[day], opens, overtime_after, totals[day])


@compiled_inner
def add_up(
    visits: Ints, arrivals_min: Ints, day: Days, opens: int, overtime_after: int, totals: Ints
) -> None:
    """Fill `totals` from one day's visits."""
    waited = came = cancellations = overtime = 0
    last_left = opens
    for patient in range(len(arrivals_min)):
        visit = visits[patient]
        if visit[ROOM] == ABSENT:
            continue
        came += 1
        last_left = max(last_left, visit[DISCHARGED])
        # Whatever part of a stay is not a service is a wait.
        waited += visit[DISCHARGED] - 60 * arrivals_min[patient] - day[patient, PREOP]
        if visit[ROOM] == CANCELLED:
            cancellations += 1
        else:
            waited -= day[patient, SURGERY] + day[patient, RECOVERY]
            overtime += max(0, visit[LEFT_ROOM] - max(visit[STARTED], overtime_after))
    totals[WAITED], totals[CAME], totals[LAST_LEFT] = waited, came, last_left
    totals[CANCELLATIONS], totals[OVERTIME] = cancellations, overtime
