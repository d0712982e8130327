"""What a run tells each patient, and its forecast as it may be shown once staff hold to that."""

from collections.abc import Mapping

import polars as pl

from orbatch.instance.fasting import Instructions, instructions_for, surgery_not_before
from orbatch.runs.results import Run

_PERCENTS = 5, 10, 50, 90


def told_by(run: Run) -> dict[str, Instructions]:
    """By patient id. Kept fasting times stand, and the others count from the start's 5th percentile."""
    told = {}
    for case, row in zip(run.instance.cases, run.appointments.iter_rows(named=True), strict=True):
        allowed = instructions_for(run.instance, case, row["arrival_min"], row["start_p05_min"])
        told[case.id] = Instructions(allowed.arrival_min, {**allowed.fasting_min, **dict(case.kept_fasting)})
    return told


def held_appointments(run: Run, told: Mapping[str, Instructions] | None = None) -> pl.DataFrame:
    """The run's appointments with `not_before_min`, and with no start before it.

    The simulator holds nobody back. A start that staff must put off puts the discharge off by as much.
    """
    told = told or told_by(run)
    not_before = pl.Series(
        [surgery_not_before(run.instance, case, told[case.id]) for case in run.instance.cases]
    )
    held = {at: (pl.col("not_before_min") - pl.col(f"start_p{at:02d}_min")).clip(0) for at in _PERCENTS}
    return run.appointments.with_columns(not_before_min=not_before).with_columns(
        pl.col(f"{event}_p{at:02d}_min") + minutes
        for event in ("start", "discharge")
        for at, minutes in held.items()
    )
