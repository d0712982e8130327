"""The reference engine: the rules of a day in SimPy, written to be read.

Each patient is a process that waits in three lines. SimPy's own resources would settle simultaneous events
by its internal order, so `Day.run` serves the lines itself, once everything due at an instant has ended.
"""

import bisect
import math
from collections import Counter
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import simpy

from orbatch.simulate.days import LATE_START, LATENESS, NO_SHOW, PREOP, RECOVERY, SURGERY, TURNOVER, Days
from orbatch.simulate.department import Arrivals, Department, Ints, Resource, SurgeonList, Window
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

Process = Generator[simpy.Event, Any, None]


@dataclass(order=True)
class Request:
    """A place in a line. Lines are served by time of joining, then by order in the list."""

    since: float
    patient: int
    granted: simpy.Event = field(compare=False)


class Day:
    """The state of the department during one simulated day."""

    def __init__(self, department: Department, arrivals_min: Arrivals, durations: Days) -> None:
        self.department = department
        self.durations = [Counter(dict(enumerate(stages))) for stages in durations.tolist()]  # 0 if lacking
        self.env = simpy.Environment()
        self.holding_line: list[Request] = []
        self.surgery_line: list[Request] = []
        self.pacu_line: list[Request] = []
        self.free_beds = department.holding_beds
        self.free_pacu = department.pacu_capacity
        self.free: Counter[int] = Counter()  # by resource; negative when a case outlasts a window
        self.surgeons_here: set[int] = set()
        self.appointments = (60 * arrivals_min).tolist()
        self.have_places = set(range(len(arrivals_min)) if department.patience >= 0 else ())
        self.visits = np.full((len(arrivals_min), VISIT_FIELDS), ABSENT, np.int64)
        for window in department.windows.tolist():
            self.env.process(self.window(Window(*window)))
        for surgeon_list in department.lists.tolist():
            self.env.process(self.come_to_work(SurgeonList(*surgeon_list)))
        for patient in self.have_places:
            self.env.process(self.wait_for(patient))
        for time in department.not_before.tolist():
            self.env.timeout(time)  # so that the lines are looked at then
        self.patients = [
            self.env.process(self.visit(patient, appointment))
            for patient, appointment in enumerate(self.appointments)
            if durations[patient, PREOP] != NO_SHOW
        ]

    def run(self) -> Ints:
        """Repeat the four steps. A service of no length ends at the same instant, in the next round."""
        while (instant := self.env.peek()) < math.inf:
            while self.env.peek() == instant:
                self.env.step()  # 1. endings
            self.admit_to_pacu()  # 2.
            self.start_surgeries()  # 3.
            self.admit_to_holding()  # 4.
        assert not any(patient.is_alive for patient in self.patients), "a patient never left"
        return self.visits

    def visit(self, patient: int, appointment: int) -> Process:
        env, visit, duration = self.env, self.visits[patient], self.durations[patient]
        yield env.timeout(max(self.department.opens, appointment + duration[LATENESS]))
        visit[CAME] = env.now

        yield self.join(self.holding_line, patient)
        visit[ADMITTED] = env.now
        yield env.timeout(duration[PREOP])
        visit[READY] = env.now
        if not self.department.blocking:
            self.free_beds += 1

        visit[ROOM] = yield self.join(self.surgery_line, patient)
        if visit[ROOM] == CANCELLED:
            visit[STARTED:ROOM] = env.now
            return
        visit[STARTED] = env.now
        yield env.timeout(duration[SURGERY])
        visit[ENDED] = env.now
        if not self.department.blocking:
            self.leave_room(patient)

        yield self.join(self.pacu_line, patient)
        visit[RECOVERING] = env.now
        yield env.timeout(duration[RECOVERY])
        visit[DISCHARGED] = env.now
        self.free_pacu += self.department.pacu_load[patient]

    def admit_to_pacu(self) -> None:
        load = self.department.pacu_load
        while self.pacu_line and load[self.pacu_line[0].patient] <= self.free_pacu:
            request = self.pacu_line.pop(0)
            self.free_pacu -= load[request.patient]
            if self.department.blocking:
                self.leave_room(request.patient)
            request.granted.succeed()

    def start_surgeries(self) -> None:
        for request in list(self.surgery_line):
            holds = self.holds(request.patient)
            free_rooms = [room for room in self.department.rooms[request.patient] if self.free[room] > 0]
            if self.env.now >= self.department.deadline[request.patient]:
                request.granted.succeed(CANCELLED)
            elif (
                self.may_start(request.patient) and free_rooms and all(self.free[held] > 0 for held in holds)
            ):
                for resource, seconds in holds.items():
                    self.free[resource] -= 1
                    self.env.process(self.release(resource, seconds))
                self.free[free_rooms[0]] -= 1
                request.granted.succeed(free_rooms[0])
            else:
                continue
            self.surgery_line.remove(request)
            self.have_places.discard(request.patient)
            if self.department.blocking:
                self.free_beds += 1

    def admit_to_holding(self) -> None:
        while self.holding_line and self.free_beds > 0:
            self.free_beds -= 1
            self.holding_line.pop(0).granted.succeed()

    def may_start(self, patient: int) -> bool:
        """The surgeon has come, `not_before` has come, and nobody ahead in the running order has a place."""
        surgeon, appointment = self.department.surgeon, self.appointments
        is_behind = any(
            surgeon[other] == surgeon[patient]
            and (appointment[other], other) < (appointment[patient], patient)
            for other in self.have_places
        )
        is_due = self.env.now >= self.department.not_before[patient]
        return surgeon[patient] in self.surgeons_here and is_due and not is_behind

    def holds(self, patient: int) -> dict[int, int]:
        """What a case takes beside its room, and for how long from the start of surgery."""
        department, surgery = self.department, self.durations[patient][SURGERY]
        needs = {
            need: Resource(*department.resources[need]) for need in department.needs[patient] if need >= 0
        }
        return {department.surgeon[patient]: max(0, surgery - department.overlap[patient])} | {
            need: min(resource.hold, surgery) + resource.reset for need, resource in needs.items()
        }

    def join(self, line: list[Request], patient: int) -> simpy.Event:
        request = Request(self.env.now, patient, self.env.event())
        bisect.insort(line, request)
        return request.granted

    def leave_room(self, patient: int) -> None:
        self.visits[patient, LEFT_ROOM] = self.env.now
        room, turnover = self.visits[patient, ROOM], self.durations[patient][TURNOVER]
        if turnover:
            self.env.process(self.release(room, turnover))
        else:
            self.free[room] += 1

    def release(self, resource: int, after: int) -> Process:
        yield self.env.timeout(after)
        self.free[resource] += 1

    def wait_for(self, patient: int) -> Process:
        """Staff give up on one who is not in holding by then. They know nothing of a no-show before."""
        yield self.env.timeout(self.appointments[patient] + self.department.patience)
        if self.visits[patient, ADMITTED] == ABSENT:
            self.have_places.discard(patient)

    def come_to_work(self, surgeon_list: SurgeonList) -> Process:
        yield self.env.timeout(surgeon_list.opens + self.durations[surgeon_list.first_patient][LATE_START])
        self.surgeons_here.add(surgeon_list.surgeon)

    def window(self, window: Window) -> Process:
        """Every deadline is the end of a window, so the lines are looked at then."""
        yield self.env.timeout(window.start)
        self.free[window.resource] += window.units
        yield self.env.timeout(window.end - window.start)
        self.free[window.resource] -= window.units


def simulate_visits(department: Department, arrivals_min: Arrivals, days: Days) -> Visits:
    return visits_of(department, np.stack([Day(department, arrivals_min, day).run() for day in days]))
