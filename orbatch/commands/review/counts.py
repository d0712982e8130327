"""Sessions and fasts by week and by surgeon, as tables for the terminal and the page."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from orbatch.base.grouping import natural
from orbatch.commands.review import fasts as fasting
from orbatch.commands.review.sessions import chances_held, summed
from orbatch.pages.page import Listing
from orbatch.reader.words.names import folded


@dataclass(frozen=True, kw_only=True, eq=False)
class Counts:
    """Each frame is empty where the log or the call lists lack what it takes."""

    sessions: pl.DataFrame  # of the whole log, one row each
    late_finishes: pl.DataFrame  # by band of stated chances
    fasts: pl.DataFrame  # by patient and thing to stop
    by_week: pl.DataFrame
    by_surgeon: pl.DataFrame


def counts_of(sessions: pl.DataFrame, fasts: pl.DataFrame) -> Counts:
    names = [*sessions["surgeon"].unique(maintain_order=True), *fasts["surgeon"].unique(maintain_order=True)]
    spelled = {folded(name): name for name in names}  # the department's spelling outranks the log's
    surgeon = pl.col("surgeon").replace({name: spelled[folded(name)] for name in names})
    turns = {name: turn for turn, name in enumerate(sorted(spelled.values(), key=natural))}
    return Counts(
        sessions=sessions,
        late_finishes=chances_held(sessions),
        fasts=fasts,
        by_week=_together(sessions, fasts, pl.col("date").dt.truncate("1w").alias("week")).sort("week"),
        by_surgeon=_together(sessions, fasts, surgeon).sort(
            pl.col("surgeon").replace_strict(turns, default=0)
        ),
    )


def _together(sessions: pl.DataFrame, fasts: pl.DataFrame, by: pl.Expr) -> pl.DataFrame:
    medians = fasting.medians_by(fasts, by)
    return summed(sessions, by).join(medians, on=by.meta.output_name(), how="full", coalesce=True)


def overall(counts: Counts) -> dict[str, Any] | None:
    return summed(counts.sessions, pl.lit(0)).row(0, named=True) if len(counts.sessions) else None


def counts_listing(counts: Counts, by: str) -> Listing:
    """`by` is "week" or "surgeon"."""
    stops = sorted(set(counts.fasts["stop"]))
    columns = {
        "Sessions": lambda row: f"{row['sessions'] or 0:,}",
        "Use": lambda row: _percent(row["use"]),
        "Late starts": lambda row: _percent(row["late_starts"]),
        "Early finishes": lambda row: _percent(row["early_finishes"]),
        "Late finishes": lambda row: _percent(row["late_finishes"]),
    }
    if len(counts.late_finishes):
        columns["Forecast late"] = lambda row: f"{row['forecast_late']:.1f}" if row["forecast_lists"] else ""
        columns["Were late"] = lambda row: (
            f"{row['actual_late']} of {row['forecast_lists']}" if row["forecast_lists"] else ""
        )
    shown = columns if len(counts.sessions) else {}
    rows = [
        [str(row[by]), *(cell(row) for cell in shown.values()), *(_fasted(row, stop) for stop in stops)]
        for row in (counts.by_week if by == "week" else counts.by_surgeon).iter_rows(named=True)
    ]
    first = "Week of" if by == "week" else "Surgeon"
    return Listing([first, *shown, *(f"No {stop}, h" for stop in stops)], rows)


def late_finishes_listing(counts: Counts) -> Listing:
    rows = [
        [
            band,
            f"{lists:,}",
            f"{forecast:.0%}",
            f"{actual:.0%}",
            "too few days" if low is None else f"{low:.0%} to {high:.0%}",
        ]
        for band, lists, forecast, actual, low, high in counts.late_finishes.rows()
    ]
    return Listing(["Stated chance", "Lists", "Forecast", "Finished late", "95% interval"], rows)


def fasts_listing(counts: Counts) -> Listing:
    rows = [
        [stop + f" ({group})" * bool(group), f"{patients:,}", *(f"{each:.1f}" for each in hours)]
        for stop, group, patients, *hours in fasting.spread_of(counts.fasts).rows()
    ]
    return Listing(["Hours without", "Patients", "Shortest", "Median", "9 in 10 within", "Longest"], rows)


def _percent(share: float | None) -> str:
    return "" if share is None else f"{share:.0%}"


def _fasted(row: dict[str, Any], stop: str) -> str:
    return next((f"{own['hours']:.1f}" for own in row["fasted_h"] or () if own["stop"] == stop), "")
