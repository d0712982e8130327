"""Whose times in the room we misjudge by more than chance, and whether to fit again."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from scipy import special

from orbatch.commands.review.by_day import Floats, Tally, holm, tally
from orbatch.commands.review.ranges import PROMISED

FALSE_ALARMS = 0.01  # for all of a review's tests together: reviewed monthly, one in eight years
LEAST_ERROR = 0.05  # a year's log can prove errors that are too small to matter
FEWEST_DAYS = 3

_BORROWED_DAYS = 10  # how much the spread of the others counts for in a surgeon's or procedure's own
_KINDS = {
    "all": pl.lit("All cases"),
    "surgeon": pl.col("surgeon"),
    "procedure": pl.col("type"),
}
_COLUMNS = {"kind": pl.String, "name": pl.String, "cases": pl.Int64, "days": pl.Int64} | dict.fromkeys(
    ("forecast_min", "actual_min", "error", "low", "high", "p_value"), pl.Float64
)


def duration_errors(patients: pl.DataFrame) -> pl.DataFrame:
    """For all cases, each surgeon and each procedure. An `error` of 0.3 is 30% longer than forecast."""
    # Durations are skewed, and their logarithms are not. A lognormal's mean logarithm is ln(mean) - ln(1 + cv²) / 2.
    timed = patients.filter(pl.col("surgery_min") > 0, pl.col("surgery_mean_min") > 0).with_columns(
        log_error=(pl.col("surgery_min") / pl.col("surgery_mean_min")).log()
        + (pl.col("surgery_cv") ** 2).log1p() / 2
    )
    rows = []
    for kind, name in _KINDS.items():
        groups = (
            timed.with_columns(name=name)
            .drop_nulls("name")
            .sort("name", maintain_order=True)
            .partition_by("name")
        )
        tallies = [tally(cases, pl.col("log_error")) for cases in groups]
        for cases, seen, (spread, freedom) in zip(groups, tallies, _spreads(tallies), strict=True):
            rows.append({"kind": kind, "name": cases["name"][0], **_judged(cases, seen, spread, freedom)})
    return pl.DataFrame(rows, _COLUMNS)


def _spreads(tallies: Sequence[Tally]) -> list[tuple[float, int]]:
    """The variance of each group's mean, with its degrees of freedom.

    A few days can agree by luck, and then any error looks certain. So each group's variance from day to day
    is drawn toward that of all the groups.
    """
    freedoms = [seen.days - 1 for seen in tallies]
    own = [seen.variance * seen.count if seen.days > 1 else 0.0 for seen in tallies]
    pooled = float(np.dot(freedoms, own)) / max(sum(freedoms), 1)
    spreads = []
    for seen, freedom, variance in zip(tallies, freedoms, own, strict=True):
        borrowed = min(_BORROWED_DAYS, sum(freedoms) - freedom)
        total = freedom + borrowed
        spreads.append(((freedom * variance + borrowed * pooled) / max(total, 1) / seen.count, total))
    return spreads


def _judged(cases: pl.DataFrame, seen: Tally, variance: float, freedom: int) -> dict[str, float]:
    forecast, actual = (float(cases[name].to_numpy().mean()) for name in ("surgery_mean_min", "surgery_min"))
    row = {"cases": seen.count, "days": seen.days, "forecast_min": forecast, "actual_min": actual}
    if seen.days < FEWEST_DAYS:
        return row | {"error": np.expm1(seen.mean)}
    error = max(variance**0.5, 1e-9)
    half = special.stdtrit(freedom, 0.975) * error
    bounds = np.expm1([seen.mean, seen.mean - half, seen.mean + half]).tolist()
    chance = 2 * special.stdtr(freedom, -abs(seen.mean) / error)
    return row | dict(zip(("error", "low", "high"), bounds, strict=True)) | {"p_value": chance}


def flagged(errors: pl.DataFrame, ranges: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Both tables with `flagged`: beyond chance among all these tests, and large enough to matter."""
    p_values: Floats = pl.concat([errors["p_value"], ranges["p_value"]]).to_numpy()
    tested, beyond = ~np.isnan(p_values), np.zeros(len(p_values), bool)
    beyond[tested] = holm(p_values[tested]) <= FALSE_ALARMS
    # The means must bear it out, since a very skewed distribution can mislead the logarithms.
    in_the_mean = (pl.col("actual_min") / pl.col("forecast_min") - 1) * pl.col("error").sign()
    return (
        errors.with_columns(flagged=pl.lit(pl.Series(beyond[: len(errors)])) & (in_the_mean >= LEAST_ERROR)),
        ranges.with_columns(
            flagged=pl.lit(pl.Series(beyond[len(errors) :])) & (pl.col("share") <= PROMISED - LEAST_ERROR)
        ),
    )
