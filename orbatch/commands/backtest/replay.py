"""Replay a past day under any schedule, with whatever its log recorded."""

from typing import NamedTuple

import numpy as np

from orbatch.commands.backtest.actual import actual_days
from orbatch.commands.backtest.past_days import PastDay
from orbatch.instance.model import Instance
from orbatch.learning.starts import ready_time
from orbatch.simulate import kernel
from orbatch.simulate.department import LONGEST_S, Arrivals, Department, department_of
from orbatch.simulate.evaluation import mean_measures
from orbatch.simulate.first_cases import due_times, on_time
from orbatch.simulate.visits import Visits

# How many lists pass their last window, and by how long in all; then the same for their planned end.
OVERRUNS = "overruns", "overrun_min", "late_finishes", "late_finish_min"


class ListEnd(NamedTuple):
    surgeon: str
    end_min: float
    overrun_probability: float
    late_finish_probability: float


class FirstCases(NamedTuple):
    """Counted over all the replays of a day."""

    room: str
    on_time: int
    started: int


class Outcome(NamedTuple):
    measures: dict[str, float]  # `Measures` and `OVERRUNS`
    lists: list[ListEnd]
    first_cases: list[FirstCases]


def replays(past: PastDay, schedules: dict[str, Arrivals], seed: int) -> dict[str, Visits]:
    department, days = _never_closing(department_of(past.instance)), actual_days(past, seed)
    return {name: kernel.simulate_visits(department, arrivals, days) for name, arrivals in schedules.items()}


def _never_closing(department: Department) -> Department:
    """Every case that came was done, so its surgeon, its needs and the last of its rooms to close stay for it."""
    windows = department.windows.copy()
    staying = {*department.surgeon.tolist(), *department.needs[department.needs >= 0].tolist()}
    last = {windows["resource"][at]: at for at in np.argsort(windows["end"])}
    for rooms in department.rooms:
        staying.add(
            max((room for room in rooms if room in last), key=lambda room: windows["end"][last[room]])
        )
    windows["end"][[last[resource] for resource in staying]] = LONGEST_S
    return department._replace(windows=windows, deadline=np.full_like(department.deadline, LONGEST_S))


def outcome_of(instance: Instance, visits: Visits) -> Outcome:
    ends_min = visits.list_ends_s / 60
    over_min = [
        np.maximum(ends_min - visits.department.lists[end] / 60, 0) for end in ("closes", "planned_end")
    ]
    chances = [(minutes > 0).mean(axis=0).tolist() for minutes in over_min]
    lists = map(ListEnd, instance.working_surgeons, ends_min.mean(axis=0).tolist(), *chances)
    overruns = [float(each.sum(axis=1).mean()) for minutes in over_min for each in (minutes > 0, minutes)]
    worked = visits.department.list_of[visits.operated[0]]
    due = due_times(instance)
    return Outcome(
        mean_measures(instance, visits)._asdict() | dict(zip(OVERRUNS, overruns, strict=True)),
        [own for number, own in enumerate(lists) if number in worked],
        list(map(FirstCases, due, *(counts.tolist() for counts in on_time(instance, due, visits)))),
    )


def replay_errors(past: PastDay, visits: Visits) -> dict[str, list[float]]:
    """Replayed minus recorded, in minutes: for each case's start, each room's finish, the day's, and each wait."""
    starts, waits, ends = [], [], dict[str | None, list[tuple[float, float]]]()
    for patient, row in enumerate(past.rows):
        if row.room_in is not None and row.surgery:
            starts.append(visits.started[:, patient].mean() / 60 - row.room_in)
            if (ready := ready_time(row, row.room_in)) is not None:
                waited_min = (visits.started - visits.ready)[:, patient].mean() / 60
                waits.append(waited_min - max(row.room_in - ready, 0))
            ends.setdefault(row.room, []).append(
                (visits.left_room[:, patient].mean() / 60, row.room_in + row.surgery)
            )
    last = np.array([np.max(pairs, axis=0) for pairs in ends.values()]).reshape(-1, 2)
    return {
        "Start of a case": starts,
        "End of a room's day": (last[:, 0] - last[:, 1]).tolist(),
        "End of the last case": [last[:, 0].max() - last[:, 1].max()] if starts else [],
        "Wait for surgery": waits,
    }
