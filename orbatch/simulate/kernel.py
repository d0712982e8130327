"""The general kernel: the reference engine's rules as a compiled event loop, one day at a time."""

from typing import NamedTuple

import numpy as np

from orbatch.simulate.binding import Binding, bind, call, empty_binding
from orbatch.simulate.compiled import Call, compiled, compiled_inline, compiled_inner, make
from orbatch.simulate.days import LATE_START, LATENESS, NO_SHOW, PREOP, RECOVERY, SURGERY, TURNOVER, Days
from orbatch.simulate.department import Arrivals, Department, Ints
from orbatch.simulate.holdups import (
    AWAY,
    FIRST_NEED,
    NEVER,
    Places,
    give_places,
    held_back,
    holdup_of,
    note_admission,
    room_for,
)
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


class Workspace(NamedTuple):
    """What `simulate_day` needs beside its inputs, allocated once for many days."""

    window_edges: Ints  # (time, resource, change in count), in order of time
    free: Ints  # by resource
    endings: Ints  # a binary heap
    holding_line: Ints  # an entry of a line is time of joining << 10 | patient
    surgery_line: Ints
    pacu_line: Ints
    places: Places
    waited_for: Ints  # seconds of waiting for surgery by holdup, where they are recorded; else empty


class State(NamedTuple):
    """Where `play` takes a day up. The workspace holds the rest."""

    now: int
    pending: int  # entries in the heap of endings,
    holding_tail: int  # in the holding line,
    pacu_tail: int  # and in the PACU's line
    free_beds: int  # negative when a day under way has more patients than beds
    free_pacu: int


def workspace(department: Department, records_holdups: bool = False) -> Workspace:
    resource, start, end, units = (
        department.windows[field] for field in ("resource", "start", "end", "units")
    )
    edges = np.concatenate([np.stack([start, resource, units], 1), np.stack([end, resource, -units], 1)])
    edges = np.concatenate([edges[np.argsort(edges[:, 0])], [[NEVER, 0, 0]]])
    patients = len(department.surgeon)
    sizes = len(department.resources), 4 * patients + department.needs.size, patients, patients, patients
    free, endings, holding, surgery, pacu = (np.zeros(size, np.int64) for size in sizes)
    places = Places(*(np.zeros(size, np.int64) for size in (patients, patients, len(department.lists))))
    waited_for = np.zeros(records_holdups * (FIRST_NEED + len(department.resources)), np.int64)
    return Workspace(edges, free, endings, holding, surgery, pacu, places, waited_for)


def simulate_visits(department: Department, arrivals_min: Arrivals, days: Days) -> Visits:
    return _simulated(department, workspace(department), arrivals_min, days)[0]


def simulate_holdups(department: Department, arrivals_min: Arrivals, days: Days) -> tuple[Visits, Ints]:
    """The visits, and by day and holdup, the seconds that ready patients waited for surgery."""
    return _simulated(department, workspace(department, records_holdups=True), arrivals_min, days)


def _simulated(
    department: Department, work: Workspace, arrivals_min: Arrivals, days: Days
) -> tuple[Visits, Ints]:
    written, waited_for = make(calls_for(department, work, arrivals_min, days))[-2:]
    return visits_of(department, written), waited_for


def calls_for(department: Department, work: Workspace, arrivals_min: Arrivals, days: Days) -> list[Call]:
    """They simulate the days. The last two arguments take the results."""
    binding, binds = unbound_kernel(department, work)
    arrivals_min, days = np.ascontiguousarray(arrivals_min, np.int64), np.ascontiguousarray(days, np.int32)
    inputs = binding, work.waited_for, arrivals_min, np.argsort(arrivals_min, kind="stable"), days
    written = np.empty((*days.shape[:2], VISIT_FIELDS), np.int64)
    return [
        binds,
        (_simulate_days, (*inputs, written, np.empty((len(days), len(work.waited_for)), np.int64))),
    ]


def unbound_kernel(department: Department, work: Workspace) -> tuple[Binding, Call]:
    """A binding of `simulate_day`, and the call that makes it ready."""
    first, like = (
        (department, work),
        (department.surgeon, department.surgeon, np.empty((1, 1), np.int32), department.rooms),
    )
    binding = empty_binding(first)
    return binding, (_bind, (binding, first, like))


@compiled
def _bind(binding: Binding, first: tuple[Department, Workspace], like: tuple[Ints, Ints, Days, Ints]) -> None:
    bind(binding, simulate_day, first, like)


@compiled
def _simulate_days(
    kernel: Binding,
    of_a_day: Ints,
    arrivals_min: Ints,
    order: Ints,
    days: Days,
    visits: Ints,
    waited_for: Ints,
) -> None:
    for day in range(len(days)):
        call(kernel, (arrivals_min, order, days[day], visits[day]))
        for holdup in range(len(of_a_day)):
            waited_for[day, holdup], of_a_day[holdup] = of_a_day[holdup], 0


@compiled_inline
def simulate_day(
    first: tuple[Department, Workspace], arrivals_min: Ints, order: Ints, day: Days, visits: Ints
) -> float:
    """Fill `visits`. `order` lists the patients by arrival, with ties in the order listed."""
    department, work = first
    pending, coming = begin_day(department, work, arrivals_min, order, day), 0
    for patient in order:
        coming = expect_patient(department, patient, 60 * arrivals_min[patient], work, day, visits, coming)
    play(
        department,
        work,
        day,
        visits,
        State(0, pending, coming, 0, department.holding_beds, department.pacu_capacity),
    )
    return 0.0  # a bound function returns a number


@compiled_inline
def begin_day(department: Department, work: Workspace, arrivals_min: Ints, order: Ints, day: Days) -> int:
    """No window is open, no surgeon is here, and every patient has a place. Returns how many endings are pending."""
    pending = 0
    for resource in range(len(work.free)):
        work.free[resource] = 0
    if department.patience >= 0:
        give_places(department, work.places, arrivals_min, order)
    for surgeon_list in department.lists[: len(department.lists) * is_drawn(day, LATE_START)]:
        work.free[surgeon_list.surgeon] -= AWAY
        comes = surgeon_list.opens + day[surgeon_list.first_patient, LATE_START]
        pending = push(work.endings, pending, comes, _ABSENCE, surgeon_list.surgeon)
    return pending


@compiled_inline
def expect_patient(
    department: Department, patient: int, due: int, work: Workspace, day: Days, visits: Ints, coming: int
) -> int:
    """Put a patient in the holding line for when they come, if they do. Returns the line's length."""
    if day[patient, PREOP] == NO_SHOW:
        for field in range(VISIT_FIELDS):
            visits[patient, field] = ABSENT
        return coming
    visits[patient, CAME] = (
        max(department.opens, due + day[patient, LATENESS]) if is_drawn(day, LATENESS) else due
    )
    return join(work.holding_line, 0, coming, visits[patient, CAME] << 10 | patient)


@compiled_inline
def is_drawn(day: Days, stage: int) -> bool:
    return day.shape[1] > stage


@compiled_inner
def play(department: Department, work: Workspace, day: Days, visits: Ints, state: State) -> None:
    """Run a day to its end. What fell due before `state.now` has ended by then, but nothing starts earlier."""
    edges, free, endings, holding_line, surgery_line, pacu_line, places, waited_for = work
    blocking, has_needs = department.blocking, department.needs.size > 0
    now, pending, holding_tail, pacu_tail, free_beds, free_pacu = state
    next_edge = holding_head = surgery_tail = pacu_head = 0
    next_look = NEVER  # when one who is held back may start, if nothing else happens first

    while now < NEVER:
        # 1. Endings. `may_start` spares step 3 when nothing that it depends on has changed.
        may_start = next_look <= now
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
                free[resource] += 1 if kind == _USE else AWAY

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
            still_waiting, next_look, is_anyone_behind = 0, NEVER, False
            for position in range(surgery_tail):
                patient = surgery_line[position] & 1023
                room = room_for(department, free, patient)
                if room >= 0 and department.holds_back:
                    holdup, until = held_back(department, places, patient, now)
                    if holdup >= 0:
                        room, next_look, is_anyone_behind = -1, min(next_look, until), True
                if now >= department.deadline[patient]:
                    for field in range(STARTED, ROOM):
                        visits[patient, field] = now
                    visits[patient, ROOM] = CANCELLED
                elif room >= 0:
                    free[department.surgeon[patient]] -= 1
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
                    continue
                places.until[patient] = 0
                if is_anyone_behind:  # they may have been waiting for this one, so the steps repeat
                    next_look = now
            free_beds += blocking * (surgery_tail - still_waiting)
            surgery_tail = still_waiting

        # 4. Holding
        while holding_head < holding_tail and free_beds > 0 and holding_line[holding_head] >> 10 <= now:
            patient = holding_line[holding_head] & 1023
            holding_head += 1
            free_beds -= 1
            visits[patient, ADMITTED] = now
            if department.holds_back:
                note_admission(places, patient, now)
            pending = push(endings, pending, now + day[patient, PREOP], PREOP, patient)

        before, now = now, min(edges[next_edge, 0], next_look)
        if pending:
            now = min(now, endings[0] >> 15)
        if holding_head < holding_tail and free_beds > 0:
            now = min(now, holding_line[holding_head] >> 10)
        if len(waited_for):
            for entry in surgery_line[: surgery_tail * (now > before)]:
                waited_for[holdup_of(department, free, places, entry & 1023, before)] += now - before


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
def leave_room(
    patient: int, now: int, day: Days, visits: Ints, free: Ints, endings: Ints, pending: int
) -> int:
    visits[patient, LEFT_ROOM] = now
    if day[patient, TURNOVER]:
        return push(endings, pending, now + day[patient, TURNOVER], _USE, visits[patient, ROOM])
    free[visits[patient, ROOM]] += 1
    return pending
