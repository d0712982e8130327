"""Replay a past day under any schedule, with its surgeries as long as they really were."""

from collections.abc import Sequence

import numpy as np

from orbatch.hospital.cases import CaseRow
from orbatch.instance.model import Instance
from orbatch.measure.measures import Measures
from orbatch.simulate import kernel
from orbatch.simulate.days import PREOP, RECOVERY, SURGERY, Days, DaySet, draw_days
from orbatch.simulate.department import Arrivals, department_of
from orbatch.simulate.evaluation import mean_measures

REPLAYS = 200  # each with its own draws of whatever the log does not record


def actual_days(instance: Instance, rows: Sequence[CaseRow], seed: int) -> Days:
    """Everyone in a log came, so nobody is a no-show."""
    patients = [entry.model_dump(exclude_none=True) | {"no_show": 0} for entry in instance.patients]
    days = draw_days(instance.replace(patients=patients), DaySet("report", seed, REPLAYS))
    for patient, row in enumerate(rows):
        for stage, minutes in {PREOP: row.preop, SURGERY: row.surgery, RECOVERY: row.recovery}.items():
            if minutes is not None:
                days[:, patient, stage] = round(60 * minutes)
    return days


def replay(instance: Instance, arrivals: Arrivals, days: Days) -> Measures:
    return mean_measures(instance, kernel.simulate_visits(department_of(instance), arrivals, days))


def replay_errors(
    instance: Instance, arrivals: Arrivals, days: Days, rows: Sequence[CaseRow]
) -> dict[str, list[float]]:
    """Replayed minus recorded, in minutes: for each case's start, each room's finish, and the day's."""
    visits = kernel.simulate_visits(department_of(instance), arrivals, days)
    starts, ends = [], dict[str | None, list[tuple[float, float]]]()
    for patient, row in enumerate(rows):
        operated = visits.operated[:, patient]
        if row.room_in is not None and row.surgery and operated.any():
            starts.append(visits.started[operated, patient].mean() / 60 - row.room_in)
            ends.setdefault(row.room, []).append(
                (visits.left_room[operated, patient].mean() / 60, row.room_in + row.surgery)
            )
    last = np.array([np.max(pairs, axis=0) for pairs in ends.values()]).reshape(-1, 2)
    return {
        "Start of a case": starts,
        "End of a room's day": (last[:, 0] - last[:, 1]).tolist(),
        "End of the last case": [last[:, 0].max() - last[:, 1].max()] if starts else [],
    }
