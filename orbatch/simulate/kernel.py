"""The general kernel: the reference engine's rules as a compiled event loop, one day at a time."""

from typing import NamedTuple

import numpy as np

from orbatch.simulate.compiled import compiled, compiled_inner
from orbatch.simulate.days import NO_SHOW, PREOP, RECOVERY, SURGERY, TURNOVER, Days
from orbatch.simulate.department import Arrivals, Department, Ints
from orbatch.simulate.visits import (
    ABSENT,
    ADMITTED,
    CANCELLED,
    DISCHARGED,
    ENDED,
    LEFT_ROOM,
    READY,
    RECOVERING,
    ROOM,
    STARTED,
    VISIT_FIELDS,
)

# An ending is one integer, time << 12 | stage << 10 | patient, so that the heap compares only integers.
_NEVER = 2**50


class Workspace(NamedTuple):
    """What `simulate_day` needs beside its inputs, allocated once for many days."""

    window_edges: Ints  # (time, resource, change in count), in order of time
    free: Ints  # by room or surgeon
    endings: Ints  # a binary heap
    surgery_line: Ints
    pacu_line: Ints


def workspace(department: Department) -> Workspace:
    resource, start, end, count = department.windows.T
    edges = np.concatenate([np.stack([start, resource, count], 1), np.stack([end, resource, -count], 1)])
    edges = np.concatenate([edges[np.argsort(edges[:, 0])], [[_NEVER, 0, 0]]])
    patients = len(department.surgeon)
    sizes = department.resources, 2 * patients, patients, patients
    return Workspace(edges, *(np.zeros(size, np.int64) for size in sizes))


def simulate_visits(department: Department, arrivals_min: Arrivals, days: Days) -> Ints:
    """The visits of `days`, by day, patient and field."""
    visits = np.empty((*days.shape[:2], VISIT_FIELDS), np.int64)
    order = np.argsort(arrivals_min, kind="stable")
    _simulate_days(department, workspace(department), arrivals_min, order, days, visits)
    return visits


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
    edges, free, endings, surgery_line, pacu_line = work
    blocking, patients = department.blocking, len(order)
    free_beds, free_pacu = department.holding_beds, department.pacu_capacity
    pending = next_edge = next_arrival = surgery_tail = pacu_head = pacu_tail = now = 0
    for resource in range(len(free)):
        free[resource] = 0

    while now < _NEVER:
        # 1. Endings. `may_start` spares step 3 when nothing that it depends on has changed.
        may_start = False
        while edges[next_edge, 0] == now:
            free[edges[next_edge, 1]] += edges[next_edge, 2]
            next_edge += 1
            may_start = True
        while pending and endings[0] >> 12 == now:
            stage, patient = endings[0] >> 10 & 3, endings[0] & 1023
            pending = _pop(endings, pending)
            may_start |= stage != RECOVERY
            if stage == PREOP:
                visits[patient, READY] = now
                surgery_tail = _join(surgery_line, 0, surgery_tail, now << 10 | patient)
                free_beds += not blocking
            elif stage == SURGERY:
                visits[patient, ENDED] = now
                free[department.surgeon[patient]] += 1
                pacu_tail = _join(pacu_line, pacu_head, pacu_tail, now << 10 | patient)
                if not blocking:
                    pending = _leave_room(patient, now, day, visits, free, endings, pending)
            elif stage == RECOVERY:
                visits[patient, DISCHARGED] = now
                free_pacu += department.pacu_load[patient]
            else:
                free[visits[patient, ROOM]] += 1

        # 2. PACU
        while pacu_head < pacu_tail and department.pacu_load[pacu_line[pacu_head] & 1023] <= free_pacu:
            patient = pacu_line[pacu_head] & 1023
            pacu_head += 1
            free_pacu -= department.pacu_load[patient]
            visits[patient, RECOVERING] = now
            pending = _push(endings, pending, now + day[patient, RECOVERY], RECOVERY, patient)
            if blocking:
                pending = _leave_room(patient, now, day, visits, free, endings, pending)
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
                elif room >= 0:
                    free[surgeon] -= 1
                    free[room] -= 1
                    visits[patient, STARTED], visits[patient, ROOM] = now, room
                    pending = _push(endings, pending, now + day[patient, SURGERY], SURGERY, patient)
                else:
                    surgery_line[still_waiting] = surgery_line[position]
                    still_waiting += 1
            free_beds += blocking * (surgery_tail - still_waiting)
            surgery_tail = still_waiting

        # 4. Holding
        while next_arrival < patients and free_beds and 60 * arrivals_min[order[next_arrival]] <= now:
            patient = order[next_arrival]
            next_arrival += 1
            if day[patient, PREOP] == NO_SHOW:
                for field in range(VISIT_FIELDS):
                    visits[patient, field] = ABSENT
            else:
                free_beds -= 1
                visits[patient, ADMITTED] = now
                pending = _push(endings, pending, now + day[patient, PREOP], PREOP, patient)

        now = edges[next_edge, 0]
        if pending:
            now = min(now, endings[0] >> 12)
        if next_arrival < patients and free_beds:
            now = min(now, 60 * arrivals_min[order[next_arrival]])


@compiled_inner
def _free_room(rooms: Ints, free: Ints) -> int:
    for room in rooms:
        if room < 0 or free[room] > 0:
            return room
    return -1


@compiled_inner
def _leave_room(
    patient: int, now: int, day: Days, visits: Ints, free: Ints, endings: Ints, pending: int
) -> int:
    visits[patient, LEFT_ROOM] = now
    if day[patient, TURNOVER]:
        return _push(endings, pending, now + day[patient, TURNOVER], TURNOVER, patient)
    free[visits[patient, ROOM]] += 1
    return pending


@compiled_inner
def _join(line: Ints, head: int, tail: int, entry: int) -> int:
    """Insert into a sorted line. Only a tie from a later round of one instant moves up from the back."""
    position = tail
    while position > head and line[position - 1] > entry:
        line[position] = line[position - 1]
        position -= 1
    line[position] = entry
    return tail + 1


@compiled_inner
def _push(heap: Ints, size: int, time: int, stage: int, patient: int) -> int:
    entry, position = time << 12 | stage << 10 | patient, size
    while position and heap[(position - 1) >> 1] > entry:
        heap[position] = heap[(position - 1) >> 1]
        position = (position - 1) >> 1
    heap[position] = entry
    return size + 1


@compiled_inner
def _pop(heap: Ints, size: int) -> int:
    size -= 1
    entry, position = heap[size], 0
    while 2 * position + 1 < size:
        child = 2 * position + 1
        child += heap[child + 1] < heap[child]
        if heap[child] >= entry:
            break
        heap[position] = heap[child]
        position = child
    heap[position] = entry
    return size
