"""The review as a page."""

from collections.abc import Iterator, Sequence

import polars as pl

from orbatch.base.clock import spoken_clock
from orbatch.base.errors import counted
from orbatch.commands.review import findings, pictures
from orbatch.commands.review.comparisons import TOPICS
from orbatch.commands.review.counts import (
    Counts,
    counts_listing,
    fasts_listing,
    late_finishes_listing,
    overall,
)
from orbatch.commands.review.findings import Findings
from orbatch.commands.review.misjudged import FALSE_ALARMS, LEAST_ERROR
from orbatch.commands.review.sessions import EARLY_FINISH_MIN
from orbatch.pages.page import Alerts, Chart, Listing, Section, Tiles, page
from orbatch.reader.quoting import without_cells
from orbatch.simulate.first_cases import ON_TIME_MIN

Block = str | Tiles | Alerts | Listing | Chart

_MOST_ROWS = 40  # of a table; the flagged are always shown


def review_page(
    found: Findings, counts: Counts, log_name: str, mismatches_name: str, remarks: Sequence[str]
) -> bytes:
    sections = {
        "In short": _in_short(found),
        "Did the ranges hold?": _ranges(found),
        "Forecast beside actual": _comparison(found),
        "Before and after": _before_after(found),
        "How were the sessions used?": _sessions(counts),
        "Did the chances of a late finish come true?": _late_finishes(counts),
        "How long did patients fast?": _fasts(counts),
        "Whose times do we misjudge?": _durations(found),
        "Where the call lists and the log differ": _mismatches(found, mismatches_name),
        "How the log was read": map(without_cells, remarks),
    }
    filled = [Section(heading, list(blocks)) for heading, blocks in sections.items()]
    subtitle = f"{findings.scope(found)}. The last call list issued for each day, beside {log_name}."
    return page(f"Review of {found.department}", subtitle, [section for section in filled if section.blocks])


def _in_short(found: Findings) -> Iterator[Block]:
    ranges = [
        (event, held, "in range; 80% promised") for event, _, held, *_ in findings.ranges_listing(found).rows
    ]
    measures = [
        (label, actual, f"forecast {forecast}")
        for label, forecast, actual, *_ in findings.comparison_listing(found).rows[:4]
    ]
    yield Tiles([*ranges, *measures])
    advice, *reasons = findings.verdict(found)
    yield advice.replace("`", "")
    yield Alerts(reasons)


def _ranges(found: Findings) -> Iterator[Block]:
    if found.outcomes.is_empty():
        return
    if found.ranges.is_empty():
        yield "The log does not say when surgery started, or when patients went home."
        return
    yield (
        "Each range is meant to hold on 8 days in 10. One slow morning delays a whole list, so every interval "
        "on this page counts days, not patients."
    )
    yield findings.ranges_listing(found)
    yield Chart(
        pictures.calibration_chart(found.calibration),
        "Right forecasts touch the dashed line; below it, things happened later than we said. A thick bar stands "
        "for the patients who came to the very minute, as first cases often do. They also lift a range above 80%.",
    )


def _comparison(found: Findings) -> Iterator[Block]:
    if len(found.comparison):
        yield findings.comparison_listing(found)
        yield (
            "The actual wait runs from the end of pre-op to surgery. The forecast also counts waiting for a holding "
            "or recovery bed, which a log does not show. A list counts when the log has an end for each issued case "
            f"that came. A first case is on time within {ON_TIME_MIN} minutes. We forecast only the cancellations "
            "for lack of time, and the log counts all. A patient who is sent home is among the forecast's no-shows."
        )
    if found.daily["date"].n_unique() > 1:
        period = "week" if pictures.is_weekly(found.daily) else "day"
        yield Chart(pictures.over_time_chart(found.daily), f"Each point is one {period}.")
    for name, topic in TOPICS.items():
        if name not in found.comparison["topic"]:
            yield f'"{topic.label}" is not shown: it needs {topic.needs} in the log.'


def _before_after(found: Findings) -> Iterator[Block]:
    if len(found.before_after):
        before, after = (
            counted(max(found.before_after[name]), "day") for name in ("days_before", "days_after")
        )
        yield (
            f"{before} before the first call list, beside {after} with one. Both are of every row in the log, and "
            "a room's first case is due at its earliest booked start, so they can differ from the figures above."
        )
        yield findings.before_after_listing(found)
        yield Alerts([findings.NO_TRIAL])


def _sessions(counts: Counts) -> Iterator[Block]:
    if (total := overall(counts)) is None:
        yield "The log has no session with its planned hours (session_start and session_end) and all its room times."
        return
    shares = [
        ("Use", "use", f"of {counted(total['sessions'], 'session')}"),
        ("Late starts", "late_starts", f"by over {ON_TIME_MIN} minutes"),
        ("Early finishes", "early_finishes", f"by over {EARLY_FINISH_MIN} minutes"),
        ("Late finishes", "late_finishes", "after the planned end"),
    ]
    yield Tiles(
        [(label, f"{total[name]:.0%}", detail) for label, name, detail in shares if total[name] is not None]
    )
    yield (
        "Use is the time with a patient in the room within the session's planned hours, over those hours. Any patient "
        "counts, an urgent one too. Turnover and overruns do not, and a list with two rooms has the hours of both."
    )
    yield (
        f"A session starts late if its first patient goes in more than {ON_TIME_MIN} minutes after the planned start. "
        f"It finishes early if its last patient comes out more than {EARLY_FINISH_MIN} minutes before the planned "
        "end, and late if they come out after it. These are shares of the sessions in the whole log, with or without "
        "a call list. A session is left out if one of its cases lacks a room time."
    )
    yield from (counts_listing(counts, by) for by in ("week", "surgeon"))


def _late_finishes(counts: Counts) -> Iterator[Block]:
    if len(counts.late_finishes):
        yield (
            "Each call list came with a chance that each surgeon's list would finish late. If the chances are right, "
            'the share that did is near the forecast in every row. In the tables above, "Forecast late" is the sum '
            "of the chances. A list counts if the log has the planned end that the call list had. The chance also "
            "covers a cancellation for lack of time, which a log cannot tell from any other."
        )
        yield late_finishes_listing(counts)


def _fasts(counts: Counts) -> Iterator[Block]:
    if len(counts.fasts):
        yield (
            "Hours fasted run from the time to stop in the last call list until the patient went into the room. A "
            "patient who stopped sooner fasted longer, and one whom a replan gave a later time fasted less. The "
            "tables by week and by surgeon give the median."
        )
        yield fasts_listing(counts)
        if counts.sessions.is_empty():
            yield from (counts_listing(counts, by) for by in ("week", "surgeon"))


def _durations(found: Findings) -> Iterator[Block]:
    if found.outcomes.is_empty():
        return
    if found.durations.is_empty():
        yield "The log does not say how long the cases took."
        return
    yield (
        "Minutes in the room. Among so many rows, some intervals miss zero by chance. A row is bold only if luck "
        f"alone would make any row look so wrong in {FALSE_ALARMS:.0%} of reviews, and its mean is off by "
        f"{LEAST_ERROR:.0%} or more. A surgeon who has slowed makes their procedures look slow too."
    )
    ranked = found.durations.sort(
        pl.col("kind") != "all", ~pl.col("flagged"), "p_value", nulls_last=True, maintain_order=True
    )
    for heading, kinds in ("Surgeon", ["all", "surgeon"]), ("Procedure", ["procedure"]):
        rows = ranked.filter(pl.col("kind").is_in(kinds))
        shown = rows.head(max(_MOST_ROWS, int(rows["flagged"].sum())))
        if len(shown):
            yield findings.durations_listing(shown, heading)
        if len(rows) > len(shown):
            yield f"Another {len(rows) - len(shown):,} show less sign of an error."


def _mismatches(found: Findings, file_name: str) -> Iterator[Block]:
    yield findings.mismatch_counts(found)
    if len(found.mismatches):
        rows = [
            [
                str(date),
                patient or "(no id)",
                finding,
                _clock(issued),
                _clock(told),
                "" if row is None else str(row),
            ]
            for date, patient, finding, issued, told, row in found.mismatches.tail(_MOST_ROWS).rows()
        ]
        yield Listing(
            ["Date", "Patient", "Finding", "Issued", "Told", "Row of the log"], rows, text_columns=3
        )
        yield f"{'These are the latest. ' * (len(found.mismatches) > len(rows))}{file_name} lists them all."


def _clock(minutes: float | None) -> str:
    return "" if minutes is None else spoken_clock(minutes)
