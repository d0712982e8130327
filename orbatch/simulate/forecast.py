"""Replicated simulation of one schedule: its measures, and what each patient can expect."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

from orbatch.instance.model import Instance
from orbatch.simulate import kernel, reference
from orbatch.simulate.days import DaySet, draw_days, parts
from orbatch.simulate.department import Arrivals, Floats, Ints, department_of
from orbatch.simulate.measures import (
    Evaluation,
    Measures,
    Moments,
    daily_measures,
    evaluation_of,
    moments_of,
    prices_of,
)
from orbatch.simulate.visits import (
    ABSENT,
    CANCELLED,
    DISCHARGED,
    ROOM,
    STARTED,
    totals_of,
    waits_s,
)

PERCENTILES = (5, 10, 50, 90)
PERCENTILE_DAYS = 20_000  # percentiles need every day held in memory, so they use no more than these
_ENGINES = {"fast": kernel.simulate_visits, "simpy": reference.simulate_visits}


@dataclass(frozen=True)
class Outlook:
    """One patient's day. A figure is None when no simulated day bears on it."""

    room: int | None  # the likeliest
    wait_min: float | None  # on the days that they come
    cancel_probability: float  # on all days, so that the patients' add up to the day's cancellations
    start_min: tuple[float | None, ...]  # `PERCENTILES`, on the days that they are operated on
    discharge_min: tuple[float | None, ...]


@dataclass(frozen=True)
class Forecast:
    evaluation: Evaluation
    outlooks: tuple[Outlook, ...]
    wait_range_min: tuple[float, float]  # the 10th and 90th percentiles over days
    completion_range_min: tuple[float, float]


class _Part(NamedTuple):
    moments: Moments
    outcomes: Ints  # days by patient and outcome: absent, cancelled, then each room
    waited_s: Ints  # by patient
    measures: Floats  # by measure and day, for the days that percentiles use
    times_min: Floats  # start and discharge, by day and patient; NaN without surgery


def forecast(
    instance: Instance, arrivals_min: Arrivals, day_set: DaySet, engine: str = "fast", jobs: int = 1
) -> Forecast:
    """Simulate a set of days. The result is the same for either engine and any number of jobs."""
    # The kernel releases the GIL, so threads serve it. SimPy needs processes.
    parallel = Parallel(n_jobs=jobs, prefer="threads" if engine == "fast" else "processes")
    pieces = parts(day_set, len(arrivals_min))
    done = parallel(delayed(_simulate)(instance, arrivals_min, day_set, part, engine) for part in pieces)
    moments, outcomes, waited_s, measures, times = zip(*done, strict=True)
    by_patient = np.sum(outcomes, 0), np.sum(waited_s, 0), np.concatenate(times).transpose(1, 2, 0)
    low, high = (Measures(*row) for row in np.percentile(np.hstack(measures), (10, 90), axis=1).tolist())
    return Forecast(
        evaluation_of(moments),
        outlooks=tuple(map(_outlook, *by_patient)),
        wait_range_min=(low.wait_min, high.wait_min),
        completion_range_min=(low.completion_min, high.completion_min),
    )


def _simulate(instance: Instance, arrivals_min: Arrivals, day_set: DaySet, part: range, engine: str) -> _Part:
    department, days = department_of(instance), draw_days(instance, day_set, part)
    visits = _ENGINES[engine](department, arrivals_min, days)
    room = visits[..., ROOM]
    measures = daily_measures(totals_of(department, arrivals_min, days, visits), prices_of(instance))
    kept = visits[: max(0, PERCENTILE_DAYS - part.start)]
    return _Part(
        moments_of(measures),
        outcomes=np.stack(
            [np.bincount(days - ABSENT, minlength=len(instance.rooms) - ABSENT) for days in room.T]
        ),
        waited_s=waits_s(visits, arrivals_min).sum(axis=0),
        measures=measures[:, : len(kept)].copy(),
        times_min=np.where(kept[..., [ROOM]] >= 0, kept[..., [STARTED, DISCHARGED]] / 60, np.nan),
    )


def _outlook(outcomes: Ints, waited_s: int, times_min: Sequence[Floats]) -> Outlook:
    came, rooms = outcomes[CANCELLED - ABSENT :].sum(), outcomes[-ABSENT:]
    start_min, discharge_min = map(_percentiles, times_min)
    return Outlook(
        room=int(rooms.argmax()) if rooms.any() else None,
        wait_min=float(waited_s / came / 60) if came else None,
        cancel_probability=float(outcomes[CANCELLED - ABSENT] / outcomes.sum()),
        start_min=start_min,
        discharge_min=discharge_min,
    )


def _percentiles(minutes: Floats) -> tuple[float | None, ...]:
    known = minutes[~np.isnan(minutes)]
    return tuple(np.percentile(known, PERCENTILES).tolist()) if len(known) else (None,) * len(PERCENTILES)
