"""The general kernel, taken up in the middle of a day whose past is given."""

from typing import NamedTuple

import numpy as np

from orbatch.simulate import kernel
from orbatch.simulate.compiled import compiled, compiled_inner
from orbatch.simulate.days import PREOP, RECOVERY, SURGERY, Days
from orbatch.simulate.department import Arrivals, Department, Ints
from orbatch.simulate.holdups import note_admission
from orbatch.simulate.kernel import State, Workspace
from orbatch.simulate.lines import join, push
from orbatch.simulate.visits import (
    ADMITTED,
    CAME,
    LEFT_ROOM,
    RECOVERING,
    ROOM,
    STARTED,
    VISIT_FIELDS,
    Flags,
    Visits,
    visits_of,
)

NOT_YET = -(2**40)


class Past(NamedTuple):
    """What has happened by `now`, in seconds. It need not have kept to the rules or the capacities."""

    now: int
    visits: Ints  # by patient and field of `Visits`, or NOT_YET


def resume_visits(
    department: Department, arrivals_min: Arrivals, days: Days, past: Past, goes_next: Flags | None = None
) -> Visits:
    """A stage that has begun ends its duration in `days` after its start, so those must agree with the past.

    Patients marked in `goes_next` stand first in their running order, whatever their appointment.
    """
    written = np.empty((*days.shape[:2], VISIT_FIELDS), np.int64)
    order = np.lexsort([arrivals_min] if goes_next is None else [arrivals_min, ~goes_next])
    _resume_days(department, kernel.workspace(department), arrivals_min, order, days, past, written)
    return visits_of(department, written)


@compiled
def _resume_days(
    department: Department,
    work: Workspace,
    arrivals_min: Ints,
    order: Ints,
    days: Days,
    past: Past,
    visits: Ints,
) -> None:
    for day in range(len(days)):
        state = _restored(department, work, arrivals_min, order, days[day], past, visits[day])
        kernel.play(department, work, days[day], visits[day], state)


@compiled_inner
def _restored(
    department: Department,
    work: Workspace,
    arrivals_min: Ints,
    order: Ints,
    day: Days,
    past: Past,
    visits: Ints,
) -> State:
    """Have each patient take what they have taken, whether or not it was free. `play` ends what is over."""
    free, endings = work.free, work.endings
    free_beds, free_pacu = department.holding_beds, department.pacu_capacity
    pending, holding_tail, pacu_tail = kernel.begin_day(department, work, arrivals_min, order, day), 0, 0
    for patient in order:
        seen = past.visits[patient]
        for field in range(VISIT_FIELDS):
            visits[patient, field] = seen[field]
        if seen[CAME] == NOT_YET:
            due = 60 * arrivals_min[patient]
            holding_tail = kernel.expect_patient(department, patient, due, work, day, visits, holding_tail)
        elif seen[ADMITTED] == NOT_YET:
            holding_tail = join(work.holding_line, 0, holding_tail, seen[CAME] << 10 | patient)
        elif seen[STARTED] == NOT_YET:
            free_beds -= 1
            note_admission(work.places, patient, seen[ADMITTED])
            pending = push(endings, pending, seen[ADMITTED] + day[patient, PREOP], PREOP, patient)
        else:
            free[department.surgeon[patient]] -= 1
            free[seen[ROOM]] -= 1
            work.places.until[patient] = 0
            surgery = day[patient, SURGERY]
            pending = kernel.take_needs(department, patient, seen[STARTED], surgery, free, endings, pending)
            if seen[LEFT_ROOM] == NOT_YET:
                pending = push(endings, pending, seen[STARTED] + surgery, SURGERY, patient)
                continue
            free[department.surgeon[patient]] += department.overlap[patient] == 0
            pending = kernel.leave_room(patient, seen[LEFT_ROOM], day, visits, free, endings, pending)
            if seen[RECOVERING] == NOT_YET:
                pacu_tail = join(work.pacu_line, 0, pacu_tail, seen[LEFT_ROOM] << 10 | patient)
            else:
                free_pacu -= department.pacu_load[patient]
                pending = push(endings, pending, seen[RECOVERING] + day[patient, RECOVERY], RECOVERY, patient)
    return State(past.now, pending, holding_tail, pacu_tail, free_beds, free_pacu)
