"""Waiting, list ends, first cases and cancellations: forecast beside actual, and before beside after."""

import datetime
from collections.abc import Collection, Mapping
from typing import NamedTuple

import polars as pl

from orbatch.commands.review.by_day import difference, mean, tally
from orbatch.commands.review.forecasts import Forecasts
from orbatch.commands.review.outcomes import PATIENT
from orbatch.reader.words.names import folded
from orbatch.simulate.first_cases import ON_TIME_MIN

Observations = Mapping[str, pl.DataFrame]  # by topic: `date`, `actual` and, where there is one, `forecast`

_CHANGE = dict.fromkeys(("difference", "low", "high"), pl.Float64)


class Topic(NamedTuple):
    label: str
    needs: str  # of the log
    digits: str  # as a format
    is_clock: bool = False


TOPICS = {
    "wait_min": Topic("Wait, min", "the times ready and room_in", ".1f"),
    "list_end_min": Topic("Average list ends", "the time room_out", ".0f", is_clock=True),
    "on_time": Topic("First cases on time", "the time room_in", ".0%"),
    "cancellations": Topic("Cancellations a day", "a status", ".2f"),
    "no_shows": Topic("No-shows a day", "a status", ".2f"),
}


def beside_forecasts(forecasts: Forecasts, log: pl.DataFrame, has_status: bool) -> Observations:
    """`log` has only the days of `forecasts`. Both figures of an observation are of the same patients."""
    issued = forecasts.patients.join(log, on=PATIENT, how="left", maintain_order="left")
    by_day = issued.drop_nulls("row").group_by("date", maintain_order=True)
    counts = {
        topic: by_day.agg(forecast=pl.col(chance).sum(), actual=(pl.col("status") == status).sum())
        for topic, chance, status in [
            ("cancellations", "cancel_probability", "cancelled"),
            ("no_shows", "no_show", "no_show"),
        ]
    }
    found = {
        "wait_min": issued.select("date", forecast="expected_wait_min", actual="actual_wait_min"),
        "list_end_min": _list_ends(issued, forecasts.lists),
        "on_time": _first_cases(issued, log, forecasts.first_cases),
    }
    return _known(found | (counts if has_status else {}))


def _list_ends(issued: pl.DataFrame, lists: pl.DataFrame) -> pl.DataFrame:
    """Of the lists whose issued cases all have an end, but for no-shows. A cancellation's cause is not known."""
    accounted_for = pl.col("room_out_min").is_not_null() | pl.col("status").eq_missing("no_show")
    ends = issued.group_by("date", "surgeon").agg(
        actual=pl.when(accounted_for.all()).then(pl.col("room_out_min").max())
    )
    return lists.join(ends, on=["date", "surgeon"], maintain_order="left").select(
        "date", "actual", forecast="end_min"
    )


def _first_cases(issued: pl.DataFrame, log: pl.DataFrame, first_cases: pl.DataFrame) -> pl.DataFrame:
    """Whoever went first counts, issued or not. A room whose expected first case the log omits is left out."""
    room = pl.col("room").replace(
        {name: folded(name) for name in {*issued["room"].drop_nulls(), *first_cases["room"]}}
    )
    issued, first_cases = issued.with_columns(room), first_cases.with_columns(room)
    is_known = pl.col("room_in_min").is_not_null() | pl.col("status").is_in(["cancelled", "no_show"])
    expected_first = issued.sort("start_p50_min", "position", nulls_last=True).unique(
        ["date", "room"], keep="first"
    )
    # A pool's rooms have names of their own in a log.
    named = pl.when(pl.col("logged_room").is_in(first_cases["room"].implode())).then("logged_room")
    starts = (
        log.join(issued.select(*PATIENT, "room"), on=PATIENT, how="left")
        .select("date", "room_in_min", room=pl.coalesce(named, "room"))
        .drop_nulls()
        .with_columns(turn=pl.col("room_in_min").rank("ordinal").over("date", "room").cast(pl.Int64) - 1)
    )
    return (
        first_cases.join(
            expected_first.filter(~is_known.fill_null(False)),
            on=["date", "room"],
            how="anti",
            maintain_order="left",
        )
        .join(starts, on=["date", "room", "turn"], maintain_order="left")
        .select(
            "date",
            forecast="on_time_probability",
            actual=pl.col("room_in_min") <= pl.col("due_min") + ON_TIME_MIN,
        )
    )


def from_log_alone(log: pl.DataFrame, has_status: bool) -> Observations:
    """Days before the first issue have no instance, so lists and rooms are as the log gives them."""
    team = pl.coalesce("logged_surgeon", "logged_room").alias("team")
    elective = log.filter(~pl.col("urgent"))
    lists = elective.with_columns(team).drop_nulls("team").group_by("date", "team", maintain_order=True)
    rooms = elective.drop_nulls("logged_room").group_by("date", "logged_room", maintain_order=True)
    counts = {
        topic: log.group_by("date", maintain_order=True).agg(actual=(pl.col("status") == status).sum())
        for topic, status in [("cancellations", "cancelled"), ("no_shows", "no_show")]
    }
    found = {
        "wait_min": log.select("date", actual="actual_wait_min"),
        "list_end_min": lists.agg(actual=pl.col("room_out_min").max()),
        "on_time": rooms.agg(
            actual=pl.col("room_in_min").min() <= pl.col("booked_start_min").min() + ON_TIME_MIN
        ),
    }
    return _known(found | (counts if has_status else {}))


def _known(observations: Observations) -> Observations:
    figures = pl.selectors.by_name("forecast", "actual", require_all=False).cast(pl.Float64)
    known = {topic: rows.select("date", figures).drop_nulls() for topic, rows in observations.items()}
    return {topic: rows for topic, rows in known.items() if len(rows)}


def forecast_and_actual(observations: Observations) -> pl.DataFrame:
    rows = []
    for topic, pairs in observations.items():
        forecast, actual = pl.col("forecast"), pl.col("actual")
        gap = tally(pairs, actual - forecast)
        rows.append((topic, gap.days, tally(pairs, forecast).mean, tally(pairs, actual).mean, *mean(gap)))
    columns = {"topic": pl.String, "days": pl.Int64, "forecast": pl.Float64, "actual": pl.Float64}
    return pl.DataFrame(rows, columns | _CHANGE, orient="row")


def before_and_after(
    observations: Observations, first_issue: datetime.date, reviewed: Collection[datetime.date]
) -> pl.DataFrame:
    rows = []
    for topic, seen in observations.items():
        before, after = (
            tally(seen.filter(days), pl.col("actual"))
            for days in (pl.col("date") < first_issue, pl.col("date").is_in(list(reviewed)))
        )
        if before.days and after.days:
            rows.append((topic, before.days, after.days, before.mean, after.mean, *difference(after, before)))
    columns = {
        "topic": pl.String,
        "days_before": pl.Int64,
        "days_after": pl.Int64,
        "before": pl.Float64,
        "after": pl.Float64,
    }
    return pl.DataFrame(rows, columns | _CHANGE, orient="row")


def daily(paired: Observations, logged: Observations, first_issue: datetime.date) -> pl.DataFrame:
    """Each topic's mean on each day. The days before the first issue have no forecast."""
    columns = {"topic": pl.String, "date": pl.Date, "forecast": pl.Float64, "actual": pl.Float64}
    earlier = [(topic, rows.filter(pl.col("date") < first_issue)) for topic, rows in logged.items()]
    means = [
        rows.group_by("date", maintain_order=True).mean().with_columns(topic=pl.lit(topic))
        for topic, rows in [*earlier, *paired.items()]
    ]
    return pl.concat([pl.DataFrame(schema=columns), *means], how="diagonal").sort("topic", "date")
