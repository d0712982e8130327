"""What the report adds to a stored run: other schedules and other capacities, on the run's own days."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orbatch.instance.hashing import instance_hash
from orbatch.instance.model import Instance
from orbatch.options import REPORT_DAYS
from orbatch.plan.practice import as_booked, back_to_back
from orbatch.runs.results import Run
from orbatch.runs.rows import Scored
from orbatch.simulate import kernel
from orbatch.simulate.days import DaySet, draw_days
from orbatch.simulate.department import Arrivals, Floats, Ints, department_of, ints
from orbatch.simulate.scorer import laid_out, scorer

OURS = "This schedule"
STEP_MIN = 5
_PICTURED_DAYS = 2_000


@dataclass(frozen=True)
class Crowding:
    """A stage through the day, every `STEP_MIN` minutes."""

    in_use: Floats  # the 10th, 50th and 90th percentiles over days
    queue_chance: Floats  # of someone waiting to be let in


@dataclass(frozen=True)
class Texture:
    times_min: Ints
    holding: Crowding
    pacu: Crowding
    left_room_min: Floats  # the 50th and 90th percentiles by patient; NaN if never operated on
    wait_p90_min: Floats  # by patient
    overtime_range_min: tuple[float, float]
    any_cancelled: float  # the share of days


def comparisons(run: Run) -> tuple[dict[str, Scored], dict[str, Scored]]:
    """Other schedules in this department, with the run's own first; and the run's in larger departments."""
    instance, ours, days = run.instance, _arrivals(run), DaySet("report", run.seed, REPORT_DAYS)
    drawn = laid_out(instance, days)

    def scored(department: Instance, arrivals: Arrivals) -> Scored:
        return Scored(instance_hash(department), arrivals, days, scorer(department, drawn)(arrivals))

    schedules = {OURS: ours}
    if any(case.booked_start is not None for case in instance.cases):
        schedules[f"The booked times, called {instance.lead} min ahead"] = as_booked(instance, instance.lead)
    for lead in sorted({instance.lead, 60, 90}):
        schedules[f"Back to back, called {lead} min ahead"] = back_to_back(instance, lead)
    return (
        {name: scored(instance, arrivals) for name, arrivals in schedules.items()},
        {name: scored(larger, ours) for name, larger in _larger(instance)},
    )


def _larger(instance: Instance) -> Iterator[tuple[str, Instance]]:
    for field, name in {
        "holding_beds": "One more holding bed",
        "pacu_capacity": "One more PACU place",
    }.items():
        if (capacity := getattr(instance, field)) is not None:
            yield name, instance.model_copy(update={field: capacity + 1})


def texture(run: Run) -> Texture:
    instance, arrivals = run.instance, _arrivals(run)
    department, days = department_of(instance), DaySet("report", run.seed, _PICTURED_DAYS)
    visits = kernel.simulate_visits(department, arrivals, draw_days(instance, days))
    came, operated = visits.present, visits.operated
    last = max(np.percentile(visits.discharged.max(axis=1) / 60, 90), arrivals.max())
    times = np.arange(arrivals.min() // 60 * 60, min(last, arrivals.min() + 2880) + 30, STEP_MIN).astype(
        np.int64
    )

    def present(enters: Floats, leaves: Floats, load: Ints) -> Floats:
        """By day and time."""
        changes = np.zeros((len(came), len(times) + 1))
        for edge, sign in (enters, 1), (leaves, -1):
            np.add.at(changes, (np.arange(len(came))[:, None], np.searchsorted(times, edge)), sign * load)
        return changes.cumsum(axis=1)[:, :-1]

    def crowding(queued: Floats, enters: Floats, leaves: Floats, load: Ints) -> Crowding:
        return Crowding(
            np.percentile(present(enters, leaves, load), (10, 50, 90), axis=0),
            (present(queued, enters, load) > 0).mean(axis=0),
        )

    def by_patient(values: Floats, counted: NDArray[np.bool_], percent: int) -> Floats:
        return np.array(
            [
                np.percentile(own[days], percent) if days.any() else np.nan
                for own, days in zip(values.T, counted.T, strict=True)
            ]
        )

    overtime = (
        operated
        * np.maximum(visits.left_room / 60 - np.maximum(visits.started / 60, instance.overtime_from_min), 0)
    ).sum(axis=1)
    return Texture(
        times_min=times,
        holding=crowding(
            visits.came / 60,
            visits.admitted / 60,
            (visits.started if instance.blocking else visits.ready) / 60,
            came.astype(np.int64),
        ),
        pacu=crowding(
            visits.ended / 60, visits.recovering / 60, visits.discharged / 60, operated * department.pacu_load
        ),
        left_room_min=np.array(
            [by_patient(visits.left_room / 60, operated, percent) for percent in (50, 90)]
        ),
        wait_p90_min=by_patient(visits.waits_s / 60, came, 90),
        overtime_range_min=(float(np.percentile(overtime, 10)), float(np.percentile(overtime, 90))),
        any_cancelled=float((came & ~operated).any(axis=1).mean()),
    )


def _arrivals(run: Run) -> Arrivals:
    return ints(run.appointments["arrival_min"])
