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
        self.durations: list[list[int]] = durations.tolist()
        self.env = simpy.Environment()
        self.holding_line: list[Request] = []
        self.surgery_line: list[Request] = []
        self.pacu_line: list[Request] = []
        self.free_beds = department.holding_beds
        self.free_pacu = department.pacu_capacity
        self.free: Counter[int] = Counter()  # by room or surgeon; negative when a case outlasts a window
        self.visits = np.full((len(arrivals_min), VISIT_FIELDS), ABSENT, np.int64)
        for window in department.windows.tolist():
            self.env.process(self.window(*window))
        self.patients = [
            self.env.process(self.visit(patient, 60 * arrival))
            for patient, arrival in enumerate(arrivals_min.tolist())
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

    def visit(self, patient: int, arrival: int) -> Process:
        env, visit, duration = self.env, self.visits[patient], self.durations[patient]
        yield env.timeout(arrival)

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
        self.free[self.department.surgeon[patient]] += 1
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
            surgeon = self.department.surgeon[request.patient]
            free_rooms = [room for room in self.department.rooms[request.patient] if self.free[room] > 0]
            if self.env.now >= self.department.deadline[request.patient]:
                request.granted.succeed(CANCELLED)
            elif self.free[surgeon] > 0 and free_rooms:
                self.free[surgeon] -= 1
                self.free[free_rooms[0]] -= 1
                request.granted.succeed(free_rooms[0])
            else:
                continue
            self.surgery_line.remove(request)
            if self.department.blocking:
                self.free_beds += 1

    def admit_to_holding(self) -> None:
        while self.holding_line and self.free_beds > 0:
            self.free_beds -= 1
            self.holding_line.pop(0).granted.succeed()

    def join(self, line: list[Request], patient: int) -> simpy.Event:
        request = Request(self.env.now, patient, self.env.event())
        bisect.insort(line, request)
        return request.granted

    def leave_room(self, patient: int) -> None:
        self.visits[patient, LEFT_ROOM] = self.env.now
        room, turnover = self.visits[patient, ROOM], self.durations[patient][TURNOVER]
        if turnover:
            self.env.process(self.clean(room, turnover))
        else:
            self.free[room] += 1

    def clean(self, room: int, turnover: int) -> Process:
        yield self.env.timeout(turnover)
        self.free[room] += 1

    def window(self, resource: int, start: int, end: int, count: int) -> Process:
        """Every deadline is the end of a window, so the lines are looked at then."""
        yield self.env.timeout(start)
        self.free[resource] += count
        yield self.env.timeout(end - start)
        self.free[resource] -= count


def simulate_visits(department: Department, arrivals_min: Arrivals, days: Days) -> Ints:
    """The visits of `days`, by day, patient and field."""
    return np.stack([Day(department, arrivals_min, day).run() for day in days])
