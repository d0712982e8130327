"""How long patients went without, if they stopped when they were told to."""

import polars as pl

from orbatch.commands.review.outcomes import PATIENT
from orbatch.store.folder import Store
from orbatch.told.replans import readable_rows


def fasts_of(store: Store, department: str, patients: pl.DataFrame) -> pl.DataFrame:
    """For each patient and thing to stop: the hours from the time in the last call list to the start of surgery."""
    paths = [
        store.issue_folder("told", department, date) / last.name
        for date in patients["date"].unique(maintain_order=True)
        for last in store.issue_files("issued", department, date)[-1:]
    ]
    told = (
        readable_rows("told", [path for path in paths if path.exists()])
        .select(*PATIENT, "fasting_group", "fasting_min", stop="fasting_stops")
        .explode("stop", "fasting_min")
    )
    return (
        patients.select(*PATIENT, "surgeon", "room_in_min")
        .join(told, on=PATIENT, maintain_order="left_right")
        .select(
            *PATIENT,
            "surgeon",
            "fasting_group",
            "stop",
            hours=(pl.col("room_in_min") - pl.col("fasting_min")) / 60,
        )
        .drop_nulls(["stop", "hours"])
    )


def spread_of(fasts: pl.DataFrame) -> pl.DataFrame:
    """By thing to stop and fasting group."""
    hours = pl.col("hours")
    return (
        fasts.group_by("stop", "fasting_group")
        .agg(
            patients=pl.len(),
            shortest=hours.min(),
            median=hours.median(),
            p90=hours.quantile(0.9, "linear"),
            longest=hours.max(),
        )
        .sort("stop", "fasting_group")
    )


def medians_by(fasts: pl.DataFrame, by: pl.Expr) -> pl.DataFrame:
    """A column `fasted_h` with the median hours for each thing to stop."""
    medians = fasts.group_by(by, "stop").agg(pl.col("hours").median()).sort("stop")
    return medians.group_by(by.meta.output_name()).agg(fasted_h=pl.struct("stop", "hours"))
