"""A review's findings, and the same in words and tables for the terminal and the page alike."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from orbatch.base.clock import spoken_clock
from orbatch.base.errors import counted, quoted
from orbatch.commands.review.comparisons import TOPICS
from orbatch.commands.review.misjudged import FEWEST_DAYS
from orbatch.commands.review.outcomes import FAULTY, NOT_ISSUED, NOT_LOGGED, TOLD_OTHERWISE
from orbatch.commands.review.ranges import PROMISED
from orbatch.pages.page import Listing

ALL_FORGOTTEN = "The patients of these days were forgotten, and only the days' totals are left."
NO_TRIAL = (
    "This is no controlled trial: the mix of cases, the staff and the season may have changed too, "
    "so the difference need not be the schedule's doing."
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Findings:
    """`low` and `high` bound 95% intervals that take a day as the unit."""

    department: str
    outcomes: pl.DataFrame  # this log's rows of the table
    ranges: pl.DataFrame  # by event: the share inside its range
    calibration: pl.DataFrame  # by event and percentile
    comparison: pl.DataFrame  # by topic: forecast beside actual
    daily: pl.DataFrame  # the same, by day
    before_after: pl.DataFrame  # by topic; empty unless the log reaches back before the first issue
    durations: pl.DataFrame  # for all cases, each surgeon and each procedure
    mismatches: pl.DataFrame  # by patient
    forgotten: tuple[datetime.date, ...] = ()  # these days count only in comparison, daily and before_after

    @property
    def refit(self) -> bool:
        """Whether it is time to fit again."""
        return self.durations["flagged"].any() or self.ranges["flagged"].any()


def scope(found: Findings) -> str:
    dates, parts = sorted(set(found.outcomes["date"])), []
    if dates:
        parts.append(
            f"{counted(len(found.outcomes), 'patient')} on {counted(len(dates), 'day')}, {_span(dates)}"
        )
    if found.forgotten:
        parts.append(
            f"the totals of {counted(len(found.forgotten), 'forgotten day')}, {_span(found.forgotten)}"
        )
    return ", and ".join(parts)


def _span(dates: Sequence[datetime.date]) -> str:
    return f"{dates[0]}" if len(dates) == 1 else f"{dates[0]} to {dates[-1]}"


def verdict(found: Findings) -> list[str]:
    """Whether to fit again, and then each reason."""
    if found.refit:
        return [
            "It is time to refit: run `orbatch fit LOG --department FILE` on a recent log, and check the "
            "department's hours and turnover.",
            *(_misjudged(row) for row in found.durations.filter("flagged").iter_rows(named=True)),
            *(
                f'The range for "{event}" held for only {held:.0%} of patients, not {PROMISED:.0%}.'
                for event, held in found.ranges.filter("flagged").select("event", "share").rows()
            ),
        ]
    if found.outcomes.is_empty():
        return [f"{ALL_FORGOTTEN} There are no durations to judge."]
    if found.durations["p_value"].is_null().all():
        return [
            f"Too little to judge the durations by: that takes times in the room on {FEWEST_DAYS} days or more."
        ]
    return [
        "No need to refit: no surgeon, procedure or range is off by more than chance, and by enough to matter."
    ]


def _misjudged(row: dict[str, object]) -> str:
    who = (
        "Cases as a whole take" if row["kind"] == "all" else f"The {row['kind']} {quoted(row['name'])} takes"
    )
    return f"{who} {row['actual_min']:.0f} min in the room on average, where we forecast {row['forecast_min']:.0f}."


def mismatch_counts(found: Findings) -> str:
    if found.outcomes.is_empty():
        return "No call list is left to set beside the log."
    counts = [
        (found.mismatches["finding"] == kind).sum()
        for kind in (NOT_LOGGED, NOT_ISSUED, TOLD_OTHERWISE, FAULTY)
    ]
    told = f"{counts[2]:,}" if found.outcomes["told_min"].is_not_null().any() else "the log does not say"
    faulty = f"Issued, and left out for a faulty row: {counts[3]:,}. " if counts[3] else ""
    return (
        f"Issued but not in the log: {counts[0]:,}. {faulty}In the log but not issued: {counts[1]:,}. "
        f"Told another time than we issued: {told}."
    )


def ranges_listing(found: Findings) -> Listing:
    rows = [
        [
            row["event"],
            f"{row['patients']:,}",
            f"{row['share']:.0%}",
            _interval(row["low"], row["high"], ".0%"),
            f"{row['early']:.0%}",
            f"{row['late']:.0%}",
        ]
        for row in found.ranges.iter_rows(named=True)
    ]
    header = ["Range", "Patients", "Inside", "95% interval", "Earlier", "Later"]
    return Listing(header, rows, marked=set(found.ranges["flagged"].arg_true()))


def comparison_listing(found: Findings) -> Listing:
    return _side_by_side(found.comparison, "forecast", "actual")


def before_after_listing(found: Findings) -> Listing:
    return _side_by_side(found.before_after, "before", "after")


def _side_by_side(topics: pl.DataFrame, first: str, second: str) -> Listing:
    rows = []
    for row in topics.iter_rows(named=True):
        topic = TOPICS[row["topic"]]
        figures = [
            spoken_clock(row[at]) if topic.is_clock else f"{row[at]:{topic.digits}}" for at in (first, second)
        ]
        change = f"+z{topic.digits}"
        gap = f"{row['difference']:{change}}{' min' * topic.is_clock}"
        rows.append([topic.label, *figures, gap, _interval(row["low"], row["high"], change)])
    return Listing(["Measure", first.title(), second.title(), "Difference", "95% interval"], rows)


def durations_listing(durations: pl.DataFrame, heading: str) -> Listing:
    rows = [
        [
            row["name"],
            f"{row['cases']:,}",
            f"{row['days']:,}",
            f"{row['forecast_min']:.0f}",
            f"{row['actual_min']:.0f}",
            f"{row['error']:+z.0%}",
            _interval(row["low"], row["high"], "+z.0%"),
        ]
        for row in durations.iter_rows(named=True)
    ]
    header = [heading, "Cases", "Days", "Forecast, min", "Actual, min", "Typical case", "95% interval"]
    return Listing(header, rows, marked=set(durations["flagged"].arg_true()))


def _interval(low: float | None, high: float | None, form: str) -> str:
    if low is None or high is None:
        return "too few days"
    return f"{low:{form}} to {high:{form}}" if low < high else "every day alike"
