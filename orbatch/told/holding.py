"""The forecast of a day on which staff hold each patient back until they have fasted as they were told."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from orbatch.instance.fasting import Instructions, fasts_end, surgery_not_before
from orbatch.instance.hashing import instance_hash
from orbatch.instance.kept import with_kept
from orbatch.instance.model import Instance
from orbatch.options import REPORT_DAYS
from orbatch.runs.results import Run
from orbatch.runs.rows import appointment_rows
from orbatch.simulate import kernel
from orbatch.simulate.days import DaySet, draw_days, parts
from orbatch.simulate.department import Arrivals, department_of, ints
from orbatch.simulate.forecast import forecast
from orbatch.told.instructions import told_by

EXPOSURE_DAYS = 2_000  # the first of the run's own


class Exposure(NamedTuple):
    """How often a case is next, with all that it needs, before its patient has fasted."""

    of_the_day: float  # the share of days on which any is
    by_patient: Mapping[str, float]


def held_appointments(run: Run, told: Mapping[str, Instructions] | None = None) -> pl.DataFrame:
    """The run's appointments under `told`, on its own days, with `not_before_min`. It is not for a replan.

    Fasting times count from a run's forecast, so that forecast cannot allow for any that are new.
    """
    told = told or told_by(run)
    instance, arrivals = as_told(run.instance, told)
    rows = run.appointments
    if (
        instance_hash(instance) != instance_hash(run.instance)
        or list(arrivals) != rows["arrival_min"].to_list()
    ):
        days = DaySet("report", run.seed, min(run.summary["replications"].item(), REPORT_DAYS))
        held = appointment_rows(instance, arrivals, forecast(instance, arrivals, days))
        rows = pl.DataFrame([old | new for old, new in zip(rows.to_dicts(), held, strict=True)], rows.schema)
    not_before = [
        max(surgery_not_before(instance, case, told[case.id]), case.not_before or 0)
        for case in instance.cases
    ]
    return rows.with_columns(not_before_min=pl.Series(not_before))


def exposure(run: Run, told: Mapping[str, Instructions]) -> Exposure:
    instance, arrivals = as_told(run.instance, told)
    # Not for a case that has an earliest start of its own, later than its fast's end.
    is_fasting = np.array(
        [case.not_before in fasts_end(instance, case, told[case.id]) for case in instance.cases]
    )
    if not is_fasting.any():
        return Exposure(0, {})
    # A second sooner, so that a start which merely falls on the same minute, as when a list opens, does not count.
    department, days = department_of(instance), DaySet("report", run.seed, EXPOSURE_DAYS)
    department = department._replace(not_before=np.maximum(department.not_before - 1, 0))
    pieces = (
        kernel.simulate_visits(department, arrivals, draw_days(instance, days, piece))
        for piece in parts(days, len(arrivals))
    )
    is_held = np.vstack(
        [is_fasting & own.operated & (own.started == department.not_before) for own in pieces]
    )
    shares = zip(instance.cases, is_held.mean(axis=0).tolist(), strict=True)
    return Exposure(float(is_held.any(axis=1).mean()), {case.id: share for case, share in shares if share})


def as_told(instance: Instance, told: Mapping[str, Instructions]) -> tuple[Instance, Arrivals]:
    """The day and the schedule to simulate."""
    arrivals = ints(told[case.id].arrival_min for case in instance.cases)
    return with_kept(instance, told) if instance.fasting else instance, arrivals
