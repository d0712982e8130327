"""A day's totals: all that a review still has of a day once `forget` has removed its patients."""

from collections.abc import Iterator
from contextlib import suppress

import polars as pl

from orbatch.base.errors import counted
from orbatch.base.progress import no_progress
from orbatch.commands.review import comparisons
from orbatch.commands.review.comparisons import Observations
from orbatch.commands.review.forecasts import Forecasts, read_forecasts
from orbatch.commands.review.outcomes import PATIENT
from orbatch.store.folder import Store
from orbatch.store.parquet import DamagedFileError
from orbatch.store.tables import TABLES

_PATIENTS = "patients"  # the topic that every day has
_COLUMNS = {
    name: TABLES["totals"].schema[name] for name in ("date", "topic", "observations", "forecast", "actual")
}


def totals_of(forecasts: Forecasts, log: pl.DataFrame, paired: Observations) -> pl.DataFrame:
    """Of the days that `log` has patients of."""
    logged = forecasts.patients.join(log, on=PATIENT, how="semi").group_by("date").agg(actual=pl.len())
    issued = forecasts.patients.group_by("date").agg(forecast=pl.len())
    days = {_PATIENTS: issued.join(logged, on="date"), **paired}
    return _means(days).join(logged, on="date", how="semi", maintain_order="left")


def final_totals(
    store: Store, issues: pl.DataFrame, stored: pl.DataFrame, outcomes: pl.DataFrame
) -> pl.DataFrame:
    """What to keep of the days of `issues`, which are one department's, like the rows of the two tables.

    A review's own totals stand if they are of all the day's outcomes. Otherwise, as in a store of format 2,
    they are worked out from the outcomes. A day that has none keeps its forecasts.
    """
    current = outcomes.join(issues, on=["date", "run_id"], how="semi")
    counts = current.group_by("date").agg(actual=pl.len().cast(pl.Float64))
    is_whole = stored.filter(topic=_PATIENTS).join(counts, on=["date", "actual"], how="semi")
    found = [stored.join(is_whole, on="date", how="semi").select(*_COLUMNS)]
    with suppress(DamagedFileError):  # of every run, so that there is nothing to work from
        if len(others := issues.join(is_whole, on="date", how="anti")):
            found += _worked_out(read_forecasts(store, others, no_progress), outcomes)
    marks = issues.select("date", topic=pl.lit(_PATIENTS), observations=pl.lit(1, pl.Int64))
    best_first = pl.concat([*found, marks], how="diagonal")
    return best_first.unique(["date", "topic"], keep="first", maintain_order=True)


def _worked_out(forecasts: Forecasts, outcomes: pl.DataFrame) -> list[pl.DataFrame]:
    """The totals by the outcomes, and then by the forecasts alone."""
    log = outcomes.with_columns(row=pl.int_range(pl.len()), logged_room=pl.lit(None, pl.String))
    has_status = log["status"].is_in(["cancelled", "no_show", "planned"]).any()
    by_day = forecasts.patients.group_by("date", maintain_order=True)
    unpaired = {
        _PATIENTS: by_day.agg(forecast=pl.len()),
        "wait_min": forecasts.patients.select("date", forecast="expected_wait_min"),
        "list_end_min": forecasts.lists.select("date", forecast="end_min"),
        "on_time": forecasts.first_cases.select("date", forecast="on_time_probability"),
        "cancellations": by_day.agg(forecast=pl.col("cancel_probability").sum()),
        "no_shows": by_day.agg(forecast=pl.col("no_show").sum()),
    }
    reviewed = totals_of(forecasts, log, comparisons.beside_forecasts(forecasts, log, has_status))
    alone = _means({topic: rows.drop_nulls().with_columns(actual=None) for topic, rows in unpaired.items()})
    # What a review left out for lack of facts stays out, but a log with no cancellation hides its statuses.
    is_reviewed = pl.col("date").is_in(reviewed["date"].implode())
    return [reviewed, alone.filter(~is_reviewed | pl.col("topic").is_in(["cancellations", "no_shows"]))]


def _means(observations: Observations) -> pl.DataFrame:
    figures = pl.col("forecast", "actual").cast(pl.Float64).mean()
    means = (
        rows.group_by("date", maintain_order=True)
        .agg(figures, observations=pl.len().cast(pl.Int64))
        .with_columns(topic=pl.lit(topic))
        for topic, rows in observations.items()
    )
    return pl.concat([pl.DataFrame(schema=_COLUMNS), *means], how="diagonal")


def with_forgotten(
    paired: Observations, kept: pl.DataFrame, logged: Observations, weighted: bool = False
) -> Observations:
    """`paired` with the `kept` totals of forgotten days. One that was never reviewed takes the log's own mean.

    `weighted` repeats each for as many observations as it stands for, as a mean over days needs.
    """
    together = {}
    for topic in comparisons.TOPICS:
        days = kept.filter(topic=topic)
        if topic in logged:
            own = logged[topic].group_by("date").agg(logged=pl.col("actual").mean())
            days = days.join(own, on="date", how="left").with_columns(pl.coalesce("actual", "logged"))
        rows = days.drop_nulls("actual").sort("date")
        if weighted:
            rows = rows.select(pl.exclude("observations").repeat_by("observations").explode())
        later = [paired[topic]] if topic in paired else []
        if later or len(rows):
            together[topic] = pl.concat([rows.select("date", "forecast", "actual"), *later], how="diagonal")
    return together


def on_forgotten(kept: pl.DataFrame) -> Iterator[str]:
    days = kept.filter(topic=_PATIENTS)
    if len(days):
        yield (
            f"of {counted(len(days), 'forgotten day')} only the totals are left: they count in forecast beside "
            "actual, and in nothing that takes single patients"
        )
    if unreviewed := days["actual"].null_count():
        yield (
            f"{counted(unreviewed, 'day')} had no review before being forgotten, so the forecast there is of "
            "all who were issued times, and the actual figure of all who are in the log"
        )
