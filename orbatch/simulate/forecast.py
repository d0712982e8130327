"""Replicated simulation of a schedule: its measures, and what each patient, surgeon and room can expect."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

from orbatch.instance.model import Instance
from orbatch.simulate import kernel, reference
from orbatch.simulate.days import DaySet, draw_days, parts
from orbatch.simulate.department import Arrivals, Floats, Ints, department_of
from orbatch.simulate.evaluation import (
    Evaluation,
    Moments,
    daily_measures,
    evaluation_of,
    moments_of,
    prices_of,
    totals_of,
)
from orbatch.simulate.first_cases import due_times, on_time
from orbatch.simulate.measures import Measures
from orbatch.simulate.visits import Visits

PERCENTILES = (5, 10, 50, 90)
PERCENTILE_DAYS = 20_000  # percentiles need every day held in memory, so they use no more than these
_ENGINES = {"fast": kernel.simulate_visits, "simpy": reference.simulate_visits}


@dataclass(frozen=True)
class Outlook:
    """One patient's day. A figure is None when no simulated day bears on it."""

    room: int | None  # the likeliest
    wait_min: float | None  # on the days that they come
    cancel_probability: float  # on all days, so that the patients' add up to the day's cancellations
    start_min: Mapping[int, float | None]  # by `PERCENTILES`, on the days that they are operated on
    discharge_min: Mapping[int, float | None]


@dataclass(frozen=True)
class ListOutlook:
    end_min: float
    end_p10_min: float
    end_p90_min: float
    overrun_probability: float  # of ending after the surgeon's last window
    late_finish_probability: float  # of ending after the planned end, or cancelling a case


@dataclass(frozen=True)
class Forecast:
    evaluation: Evaluation
    low: Measures  # the 10th percentiles over days
    high: Measures  # the 90th
    outlooks: tuple[Outlook, ...]
    lists: Mapping[str, ListOutlook]  # by surgeon
    on_time: Mapping[str, float | None]  # by room that has a first case: the share that start on time


class Sums(NamedTuple):
    """Over some days."""

    came: Ints  # by patient
    cancelled: Ints
    waited_s: Ints
    rooms: Ints  # by patient and room
    list_ends_s: Ints  # by list
    overruns: Ints
    late_finishes: Ints
    on_time: Ints  # by room that has a first case
    first_cases: Ints


class Samples(NamedTuple):
    """What percentiles are taken of. Days run along the last axis."""

    measures: Floats
    starts_min: Floats  # by patient; NaN without surgery
    discharges_min: Floats
    list_ends_min: Floats


class Part(NamedTuple):
    """Some of a forecast's days, boiled down."""

    moments: Moments
    sums: Sums
    samples: Samples


def forecast(
    instance: Instance, arrivals_min: Arrivals, day_set: DaySet, engine: str = "fast", jobs: int = 1
) -> Forecast:
    return forecasts(instance, [arrivals_min], day_set, engine, jobs)[0]


def forecasts(
    instance: Instance, schedules: Sequence[Arrivals], day_set: DaySet, engine: str = "fast", jobs: int = 1
) -> list[Forecast]:
    """Simulate schedules on the same days. The results are the same for either engine and any number of jobs."""
    # The kernel releases the GIL, so threads serve it. SimPy needs processes.
    parallel = Parallel(n_jobs=jobs, prefer="threads" if engine == "fast" else "processes")
    pieces = parts(day_set, len(instance.cases))
    done = parallel(delayed(_simulate)(instance, schedules, day_set, piece, engine) for piece in pieces)
    return [forecast_from(instance, own) for own in zip(*done, strict=True)]


def _simulate(
    instance: Instance, schedules: Sequence[Arrivals], day_set: DaySet, piece: range, engine: str
) -> list[Part]:
    department, days = department_of(instance), draw_days(instance, day_set, piece)
    return [
        part_of(instance, _ENGINES[engine](department, arrivals, days), piece.start) for arrivals in schedules
    ]


def part_of(instance: Instance, visits: Visits, first_day: int = 0) -> Part:
    measures, ends = daily_measures(totals_of(visits), prices_of(instance)), visits.list_ends_s
    operated, kept = visits.operated, slice(max(0, PERCENTILE_DAYS - first_day))
    patient, rooms = np.nonzero(operated)[1], len(instance.rooms)
    sums = Sums(
        visits.present.sum(axis=0),
        visits.cancelled.sum(axis=0),
        visits.waits_s.sum(axis=0),
        np.bincount(patient * rooms + visits.room[operated], minlength=len(instance.cases) * rooms).reshape(
            -1, rooms
        ),
        ends.sum(axis=0),
        (ends > visits.department.lists["closes"]).sum(axis=0),
        visits.late_finishes.sum(axis=0),
        *on_time(instance, due_times(instance), visits),
    )
    samples = Samples(
        measures=measures[:, kept].copy(),
        starts_min=np.where(operated[kept], visits.started[kept] / 60, np.nan).T,
        discharges_min=np.where(operated[kept], visits.discharged[kept] / 60, np.nan).T,
        list_ends_min=ends[kept].T / 60,
    )
    return Part(moments_of(measures), sums, samples)


def forecast_from(instance: Instance, done: Sequence[Part]) -> Forecast:
    days = sum(part.moments.days for part in done)
    sums = Sums(*(np.sum(field, axis=0) for field in zip(*(part.sums for part in done), strict=True)))
    samples = Samples(*map(np.hstack, zip(*(part.samples for part in done), strict=True)))
    low, high = np.percentile(samples.measures, (10, 90), axis=1).tolist()
    early, late = np.percentile(samples.list_ends_min, (10, 90), axis=1)
    lists = np.column_stack(
        [sums.list_ends_s / days / 60, early, late, sums.overruns / days, sums.late_finishes / days]
    ).tolist()
    first_cases = zip(due_times(instance), sums.on_time.tolist(), sums.first_cases.tolist(), strict=True)
    return Forecast(
        evaluation_of([part.moments for part in done]),
        low=Measures(*low),
        high=Measures(*high),
        outlooks=tuple(_outlook(patient, days, sums, samples) for patient in range(len(instance.cases))),
        lists={name: ListOutlook(*row) for name, row in zip(instance.working_surgeons, lists, strict=True)},
        on_time={room: punctual / started if started else None for room, punctual, started in first_cases},
    )


def _outlook(patient: int, days: int, sums: Sums, samples: Samples) -> Outlook:
    came, rooms = sums.came[patient], sums.rooms[patient]
    return Outlook(
        room=int(rooms.argmax()) if rooms.any() else None,
        wait_min=float(sums.waited_s[patient] / came / 60) if came else None,
        cancel_probability=float(sums.cancelled[patient] / days),
        start_min=_percentiles(samples.starts_min[patient]),
        discharge_min=_percentiles(samples.discharges_min[patient]),
    )


def _percentiles(minutes: Floats) -> dict[int, float | None]:
    known = minutes[~np.isnan(minutes)]
    if not len(known):
        return dict.fromkeys(PERCENTILES)
    return dict(zip(PERCENTILES, np.percentile(known, PERCENTILES).tolist(), strict=True))
