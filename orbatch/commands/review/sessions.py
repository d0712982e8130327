"""What managers count: how much of each session was used, and how it started and finished."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from typing import Any

import polars as pl

from orbatch.base.grouping import grouped
from orbatch.commands.review.by_day import share, tally
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.list_spans import Hours, hours_holding, separate
from orbatch.hospital.sessions import sessions_of
from orbatch.reader.words.names import folded
from orbatch.simulate.first_cases import ON_TIME_MIN

EARLY_FINISH_MIN = 30
_BANDS = {
    "All lists": (0, 2),
    "Under 10%": (0, 0.1),
    "10% to 25%": (0.1, 0.25),
    "25% to 50%": (0.25, 0.5),
    "50% or more": (0.5, 2),
}

_COLUMNS = {
    "date": pl.Date,
    "surgeon": pl.String,
    **dict.fromkeys(("session_start_min", "session_end_min", "planned_min"), pl.Int64),
    **dict.fromkeys(("used_min", "first_in_min", "last_out_min"), pl.Float64),
}
_LATE_BY = pl.col("first_in_min") - pl.col("session_start_min")
_OVER_BY = pl.col("last_out_min") - pl.col("session_end_min")


def sessions_in(rows: Sequence[CaseRow], faulty: Iterable[CaseRow], forecasts: pl.DataFrame) -> pl.DataFrame:
    """A row for each session whose cases all have their room times. `forecasts` are those of the issued lists."""
    spoilt = {(row.date, _team(row)) for row in faulty}
    days = grouped((row for row in rows if row.date), attrgetter("date"))
    found = [session for date in sorted(days) for session in _sessions_of(days[date], spoilt)]
    # A chance is of the surgeon's last session, and counts only if that kept the planned end that we knew.
    chances = forecasts.select(
        "date",
        "late_finish_probability",
        key=pl.col("surgeon").map_elements(folded, pl.String),
        session_end_min="planned_end_min",
    )
    return (
        pl.DataFrame(found, _COLUMNS)
        .with_columns(
            key=pl.col("surgeon").map_elements(folded, pl.String),
            late_start=_LATE_BY > ON_TIME_MIN,
            early_finish=_OVER_BY < -EARLY_FINISH_MIN,
            late_finish=_OVER_BY > 0,
        )
        .join(chances, on=["date", "key", "session_end_min"], how="left", maintain_order="left")
        .drop("key")
    )


def _team(row: CaseRow) -> str:
    return folded(row.surgeon or row.room or "")


def _lists_of(day: Sequence[CaseRow]) -> dict[tuple[str, Hours], list[CaseRow]]:
    """By team and hours. An urgent case is on a list only if its own row says so."""
    lists = defaultdict(list)
    for team, rows in grouped((row for row in day if row.session_end or not row.is_urgent), _team).items():
        whole = (each for each in sessions_of(rows) if not each.is_backward)
        spans = separate((start, end) for start, end in whole if start is not None and end is not None)
        for row in rows if team and spans else ():
            lists[team, hours_holding(row, spans)].append(row)
    return lists


def _sessions_of(day: Sequence[CaseRow], spoilt: set[Any]) -> Iterator[dict[str, Any]]:
    lists = _lists_of(day)
    for (team, (start, end)), rows in lists.items():
        done = [row for row in rows if not row.is_called_off and (row.id or row.type or row.room_in)]
        if (rows[0].date, team) in spoilt or any(None in (row.room_in, row.room_out) for row in done):
            continue
        # Rooms may share a name, as in a pool. The patients of a list that is planned beside this one are not its.
        beside = {
            row.row
            for (other, hours), own in lists.items()
            if other != team and hours[0] < end and start < hours[1]
            for row in own
        }
        rooms = grouped(rows, lambda row: folded(row.room or ""))
        if len(rooms) > 1:
            rooms.pop("", None)
        in_rooms = (
            [row for row in day if folded(row.room or "") == room and row.row not in beside] if room else rows
            for room in rooms
        )
        yield {
            "date": rows[0].date,
            "surgeon": rows[0].surgeon or rows[0].room,
            "session_start_min": start,
            "session_end_min": end,
            "planned_min": (end - start) * len(rooms),
            "used_min": sum(_occupied_min(own, start, end) for own in in_rooms),
            "first_in_min": min((row.room_in or 0 for row in done), default=None),
            "last_out_min": max((row.room_out or 0 for row in done), default=None),
        }


def _occupied_min(rows: Iterable[CaseRow], start: float, end: float) -> float:
    """For how long between the two times one of these patients was in the room."""
    stays = ((row.room_in, row.room_out) for row in rows if not row.is_called_off)
    total = 0.0
    for came, left in sorted((came, left) for came, left in stays if came is not None and left is not None):
        total += max(min(left, end) - max(came, start), 0)
        start = max(start, left)
    return total


def summed(sessions: pl.DataFrame, by: pl.Expr) -> pl.DataFrame:
    """The last three columns are of the lists that had a forecast: how many, and how many were to be late and were."""
    has_chance = pl.col("late_finish_probability").is_not_null() & pl.col("late_finish").is_not_null()
    return sessions.group_by(by, maintain_order=True).agg(
        sessions=pl.len(),
        use=pl.col("used_min").sum() / pl.col("planned_min").sum(),
        late_starts=pl.col("late_start").mean(),
        early_finishes=pl.col("early_finish").mean(),
        late_finishes=pl.col("late_finish").mean(),
        forecast_lists=has_chance.sum(),
        forecast_late=pl.col("late_finish_probability").filter(has_chance).sum(),
        actual_late=pl.col("late_finish").filter(has_chance).sum(),
    )


def chances_held(sessions: pl.DataFrame) -> pl.DataFrame:
    """For all lists, and for each band of stated chances: their mean, beside the share that finished late."""
    known, chance, rows = (
        sessions.drop_nulls(["late_finish_probability", "late_finish"]),
        pl.col("late_finish_probability"),
        [],
    )
    for band, (low, high) in _BANDS.items():
        if len(own := known.filter(chance.is_between(low, high, closed="left"))):
            rows.append((band, len(own), tally(own, chance).mean, *share(tally(own, pl.col("late_finish")))))
    figures = dict.fromkeys(("forecast", "actual", "low", "high"), pl.Float64)
    return pl.DataFrame(rows, {"band": pl.String, "lists": pl.Int64} | figures, orient="row")
