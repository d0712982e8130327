"""The general kernel: the reference engine's rules as a compiled event loop, one day at a time."""

from typing import NamedTuple

import numpy as np

from orbatch.simulate.compiled import compiled, compiled_inline, compiled_inner
from orbatch.simulate.days import LATE_START, LATENESS, NO_SHOW, PREOP, RECOVERY, SURGERY, TURNOVER, Days
from orbatch.simulate.department import Arrivals, Department, Ints
from orbatch.simulate.lines import join, pop, push
from orbatch.simulate.visits import (
    ABSENT,
    ADMITTED,
    CAME,
    CANCELLED,
    DISCHARGED,
    ENDED,
    LEFT_ROOM,
    READY,
    RECOVERING,
    ROOM,
    STARTED,
    VISIT_FIELDS,
    Visits,
    visits_of,
)

# An ending is one integer, time << 15 | kind << 12 | whose, so that the heap compares only integers.
# A patient's stage may end, or the use of a resource, or a surgeon's absence.
_USE, _ABSENCE = 3, 4
_NEVER = 2**47
_AWAY = 2**32  # taken from a surgeon's free count until they come


class Workspace(NamedTuple):
    """What `simulate_day` needs beside its inputs, allocated once for many days."""

    window_edges: Ints  # (time, resource, change in count), in order of time
    free: Ints  # by resource
    endings: Ints  # a binary heap
    holding_line: Ints  # an entry of a line is time of joining << 10 | patient
    surgery_line: Ints
    pacu_line: Ints


class State(NamedTuple):
    """Where `play` takes a day up. The workspace holds the rest."""

    now: int
    pending: int  # entries in the heap of endings,
    holding_tail: int  # in the holding line,
    pacu_tail: int  # and in the PACU's line
    free_beds: int  # negative when a day under way has more patients than beds
    free_pacu: int


def workspace(department: Department) -> Workspace:
    resource, start, end, units = (
        department.windows[field] for field in ("resource", "start", "end", "units")
    )
    edges = np.concatenate([np.stack([start, resource, units], 1), np.stack([end, resource, -units], 1)])
    edges = np.concatenate([edges[np.argsort(edges[:, 0])], [[_NEVER, 0, 0]]])
    patients = len(department.surgeon)
    sizes = len(department.resources), 4 * patients + department.needs.size, patients, patients, patients
    return Workspace(edges, *(np.zeros(size, np.int64) for size in sizes))


def simulate_visits(department: Department, arrivals_min: Arrivals, days: Days) -> Visits:
    written = np.empty((*days.shape[:2], VISIT_FIELDS), np.int64)
    order = np.argsort(arrivals_min, kind="stable")
    _simulate_days(department, workspace(department), arrivals_min, order, days, written)
    return visits_of(department, written)


@compiled
def _simulate_days(
    department: Department, work: Workspace, arrivals_min: Ints, order: Ints, days: Days, visits: Ints
) -> None:
    for day in range(len(days)):
        simulate_day(department, work, arrivals_min, order, days[day], visits[day])


@compiled_inner
def simulate_day(
    department: Department, work: Workspace, arrivals_min: Ints, order: Ints, day: Days, visits: Ints
) -> None:
    """Fill `visits`. `order` lists the patients by arrival, with ties in the order listed."""
    pending, coming = expect_surgeons(department, work, day), 0
    for patient in order:
        coming = expect_patient(patient, 60 * arrivals_min[patient], work, day, visits, coming)
    play(
        department,
        work,
        day,
        visits,
        State(0, pending, coming, 0, department.holding_beds, department.pacu_capacity),
    )


@compiled_inline
def expect_surgeons(department: Department, work: Workspace, day: Days) -> int:
    """Begin a day, with no window open and no surgeon here. Returns how many endings are pending."""
    pending = 0
    for resource in range(len(work.free)):
        work.free[resource] = 0
    for surgeon_list in department.lists[: len(department.lists) * (day.shape[1] > LATENESS)]:
        work.free[surgeon_list.surgeon] -= _AWAY
        comes = surgeon_list.opens + day[surgeon_list.first_patient, LATE_START]
        pending = push(work.endings, pending, comes, _ABSENCE, surgeon_list.surgeon)
    return pending


@compiled_inline
def expect_patient(patient: int, due: int, work: Workspace, day: Days, visits: Ints, coming: int) -> int:
    """Put a patient in the holding line for when they come, if they do. Returns the line's length."""
    if day[patient, PREOP] == NO_SHOW:
        for field in range(VISIT_FIELDS):
            visits[patient, field] = ABSENT
        return coming
    visits[patient, CAME] = due + (day[patient, LATENESS] if day.shape[1] > LATENESS else 0)
    return join(work.holding_line, 0, coming, visits[patient, CAME] << 10 | patient)


@compiled_inner
def play(department: Department, work: Workspace, day: Days, visits: Ints, state: State) -> None:
    """Run a day to its end. What fell due before `state.now` has ended by then, but nothing starts earlier."""
    edges, free, endings, holding_line, surgery_line, pacu_line = work
    blocking, has_needs = department.blocking, department.needs.size > 0
    now, pending, holding_tail, pacu_tail, free_beds, free_pacu = state
    next_edge = holding_head = surgery_tail = pacu_head = 0

    while now < _NEVER:
        # 1. Endings. `may_start` spares step 3 when nothing that it depends on has changed.
        may_start = False
        while edges[next_edge, 0] <= now:
            free[edges[next_edge, 1]] += edges[next_edge, 2]
            next_edge += 1
            may_start = True
        while pending and endings[0] >> 15 <= now:
            due, kind, patient = endings[0] >> 15, endings[0] >> 12 & 7, endings[0] & 4095
            pending = pop(endings, pending)
            may_start |= kind != RECOVERY
            if kind == PREOP:
                visits[patient, READY] = due
                surgery_tail = join(surgery_line, 0, surgery_tail, due << 10 | patient)
                free_beds += not blocking
            elif kind == SURGERY:
                visits[patient, ENDED] = due
                free[department.surgeon[patient]] += department.overlap[patient] == 0
                pacu_tail = join(pacu_line, pacu_head, pacu_tail, due << 10 | patient)
                if not blocking:
                    pending = leave_room(patient, now, day, visits, free, endings, pending)
            elif kind == RECOVERY:
                visits[patient, DISCHARGED] = due
                free_pacu += department.pacu_load[patient]
            else:
                resource = patient
                free[resource] += 1 if kind == _USE else _AWAY

        # 2. PACU
        while pacu_head < pacu_tail and department.pacu_load[pacu_line[pacu_head] & 1023] <= free_pacu:
            patient = pacu_line[pacu_head] & 1023
            pacu_head += 1
            free_pacu -= department.pacu_load[patient]
            visits[patient, RECOVERING] = now
            pending = push(endings, pending, now + day[patient, RECOVERY], RECOVERY, patient)
            if blocking:
                pending = leave_room(patient, now, day, visits, free, endings, pending)
                may_start = True

        # 3. Surgery
        if may_start:
            still_waiting = 0
            for position in range(surgery_tail):
                patient = surgery_line[position] & 1023
                surgeon = department.surgeon[patient]
                room = _free_room(department.rooms[patient], free) if free[surgeon] > 0 else -1
                if now >= department.deadline[patient]:
                    for field in range(STARTED, ROOM):
                        visits[patient, field] = now
                    visits[patient, ROOM] = CANCELLED
                elif room >= 0 and (not has_needs or _all_free(department.needs[patient], free)):
                    free[surgeon] -= 1
                    free[room] -= 1
                    visits[patient, STARTED], visits[patient, ROOM] = now, room
                    pending = push(endings, pending, now + day[patient, SURGERY], SURGERY, patient)
                    if has_needs or department.overlap[patient]:
                        pending = take_needs(
                            department, patient, now, day[patient, SURGERY], free, endings, pending
                        )
                else:
                    surgery_line[still_waiting] = surgery_line[position]
                    still_waiting += 1
            free_beds += blocking * (surgery_tail - still_waiting)
            surgery_tail = still_waiting

        # 4. Holding
        while holding_head < holding_tail and free_beds > 0 and holding_line[holding_head] >> 10 <= now:
            patient = holding_line[holding_head] & 1023
            holding_head += 1
            free_beds -= 1
            visits[patient, ADMITTED] = now
            pending = push(endings, pending, now + day[patient, PREOP], PREOP, patient)

        now = edges[next_edge, 0]
        if pending:
            now = min(now, endings[0] >> 15)
        if holding_head < holding_tail and free_beds > 0:
            now = min(now, holding_line[holding_head] >> 10)


@compiled_inner
def _all_free(needs: Ints, free: Ints) -> bool:
    all_free = True
    for need in needs:
        all_free &= need < 0 or free[need] > 0
    return all_free


@compiled_inner
def take_needs(
    department: Department, patient: int, now: int, surgery: int, free: Ints, endings: Ints, pending: int
) -> int:
    """Take a case's needs, and say when they and a surgeon who leaves early are free again."""
    if department.overlap[patient]:
        until = now + max(0, surgery - department.overlap[patient])
        pending = push(endings, pending, until, _USE, department.surgeon[patient])
    for need in department.needs[patient]:
        if need >= 0:
            free[need] -= 1
            until = now + min(department.resources[need].hold, surgery) + department.resources[need].reset
            pending = push(endings, pending, until, _USE, need)
    return pending


@compiled_inner
def _free_room(rooms: Ints, free: Ints) -> int:
    for room in rooms:
        if room < 0 or free[room] > 0:
            return room
    return -1


@compiled_inner
def leave_room(
    patient: int, now: int, day: Days, visits: Ints, free: Ints, endings: Ints, pending: int
) -> int:
    visits[patient, LEFT_ROOM] = now
    if day[patient, TURNOVER]:
        return push(endings, pending, now + day[patient, TURNOVER], _USE, visits[patient, ROOM])
    free[visits[patient, ROOM]] += 1
    return pending
