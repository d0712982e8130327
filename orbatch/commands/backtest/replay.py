"""Replay a past day under any schedule, with whatever its log recorded."""

from typing import NamedTuple

import numpy as np

from orbatch.commands.backtest.past_days import PastDay
from orbatch.instance.model import Instance
from orbatch.learning.attendance import minutes_late
from orbatch.simulate import kernel
from orbatch.simulate.days import (
    LATE_START,
    LATENESS,
    NO_SHOW,
    PREOP,
    RECOVERY,
    SURGERY,
    Days,
    DaySet,
    draw_days,
)
from orbatch.simulate.department import LONGEST_S, Arrivals, Department, department_of
from orbatch.simulate.evaluation import mean_measures
from orbatch.simulate.first_cases import due_times, on_time
from orbatch.simulate.visits import Visits

REPLAYS = 200  # each with its own draws of whatever the log does not record
OVERRUNS = "overruns", "overrun_min"


class ListEnd(NamedTuple):
    surgeon: str
    end_min: float
    overrun_probability: float


class FirstCases(NamedTuple):
    """Counted over all the replays of a day."""

    room: str
    on_time: int
    started: int


class Outcome(NamedTuple):
    measures: dict[
        str, float
    ]  # `Measures`, and `OVERRUNS`: how many lists pass their window, and by how long in all
    lists: list[ListEnd]
    first_cases: list[FirstCases]


def replays(past: PastDay, schedules: dict[str, Arrivals], seed: int) -> dict[str, Visits]:
    department, days = _never_closing(department_of(past.instance)), _actual_days(past, seed)
    return {name: kernel.simulate_visits(department, arrivals, days) for name, arrivals in schedules.items()}


def _actual_days(past: PastDay, seed: int) -> Days:
    patients = [entry.model_dump(exclude_none=True) | {"no_show": 0} for entry in past.instance.patients]
    drawn = draw_days(past.instance.replace(patients=patients), DaySet("report", seed, REPLAYS))
    days = np.pad(drawn, ((0, 0), (0, 0), (0, LATE_START + 1 - drawn.shape[-1])))
    for patient, row in enumerate(past.rows):
        recorded = {
            PREOP: row.preop,
            SURGERY: row.surgery,
            RECOVERY: row.recovery,
            LATENESS: (late := minutes_late(row, None)) and late.minutes,
        }
        for stage, minutes in recorded.items():
            if minutes is not None:
                days[:, patient, stage] = round(60 * minutes)
        if row.is_called_off:
            days[:, patient, PREOP] = NO_SHOW
    return days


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
    over_min = np.maximum(ends_min - visits.department.lists["closes"] / 60, 0)
    chances, worked = (over_min > 0).mean(axis=0), visits.department.list_of[visits.operated[0]]
    lists = map(ListEnd, instance.working_surgeons, ends_min.mean(axis=0).tolist(), chances.tolist())
    overruns = float(chances.sum()), float(over_min.sum(axis=1).mean())
    due = due_times(instance)
    return Outcome(
        mean_measures(instance, visits)._asdict() | dict(zip(OVERRUNS, overruns, strict=True)),
        [own for number, own in enumerate(lists) if number in worked],
        list(map(FirstCases, due, *(counts.tolist() for counts in on_time(instance, due, visits)))),
    )


def replay_errors(past: PastDay, visits: Visits) -> dict[str, list[float]]:
    """Replayed minus recorded, in minutes: for each case's start, each room's finish, and the day's."""
    starts, ends = [], dict[str | None, list[tuple[float, float]]]()
    for patient, row in enumerate(past.rows):
        if row.room_in is not None and row.surgery:
            starts.append(visits.started[:, patient].mean() / 60 - row.room_in)
            ends.setdefault(row.room, []).append(
                (visits.left_room[:, patient].mean() / 60, row.room_in + row.surgery)
            )
    last = np.array([np.max(pairs, axis=0) for pairs in ends.values()]).reshape(-1, 2)
    return {
        "Start of a case": starts,
        "End of a room's day": (last[:, 0] - last[:, 1]).tolist(),
        "End of the last case": [last[:, 0].max() - last[:, 1].max()] if starts else [],
    }
