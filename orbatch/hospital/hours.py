"""Who worked when, as the windows of a department file."""

import math
from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from orbatch.base.clock import format_clock
from orbatch.base.grouping import grouped, natural
from orbatch.hospital.case_rows import CaseRow

ORDINARY_START, ORDINARY_END = 8 * 60, 17 * 60
SHARED_ROOMS = "OR"
_FEWEST_DATES = 5
_ANOTHER_START_MIN = 30

Resources = dict[str, list[dict[str, Any]]]  # as a file spells them


class _Span(NamedTuple):
    start: float
    end: float


def is_history(rows: Iterable[CaseRow]) -> bool:
    """Whether there are days enough to read a week, and its late finishes, from."""
    return len({row.date for row in rows} - {None}) >= _FEWEST_DATES


def has_times(rows: Iterable[CaseRow]) -> bool:
    return any(map(_span, rows))


def team_field(rows: Sequence[CaseRow]) -> str | None:
    """The field that stands for the surgeon."""
    fields = "surgeon", "room", "specialty"
    return next((field for field in fields if any(getattr(row, field) for row in rows)), None)


def weekday_of(row: CaseRow) -> int | None:
    return row.date.weekday() if row.date else None


class Closing(NamedTuple):
    """When windows end, as all of a log shows: a few cases of one weekday say too little of it."""

    earliest: int
    by_name: dict[tuple[str, str], int]  # by field and name
    latest: int


def closing_of(log: Sequence[CaseRow], team: str, not_before: int = 0) -> Closing:
    """A window's end cancels cases, and a log shows only how late each list happened to run.

    So nobody's window ends before the department's late days did.
    """
    earliest = end_of_days(log, share=0.99) if is_history(log) and has_times(log) else ORDINARY_END
    earliest = max(earliest, not_before)
    by_name = {
        (field, name): end_of_days(own, share=1)
        for field in {"room", team}
        for name, own in _named(log, field).items()
        if has_times(own)
    }
    return Closing(earliest, by_name, max([earliest, *by_name.values()]))


def resources(rows: Sequence[CaseRow], team: str, closing: Closing, has_rooms: bool) -> dict[str, Resources]:
    """The rooms and surgeons that `rows` use, from their usual start. `team` is the `team_field`."""

    def named(field: str) -> Resources:
        windows, own = {}, _named(rows, field)
        for name in sorted(own, key=natural):
            end = max(closing.by_name.get((field, name), 0), closing.earliest)
            windows[name] = [_window(own[name], end, _at_once(own[name]) if field == "specialty" else 1)]
        return windows

    if has_rooms:
        return {"rooms": named("room"), "surgeons": named(team)}
    days = (_named(day, team).values() for day in grouped(rows, attrgetter("date")).values())
    busiest = max(sum(map(_at_once, teams)) if team == "specialty" else len(teams) for teams in days)
    return {"rooms": {SHARED_ROOMS: [_window(rows, closing.latest, busiest)]}, "surgeons": named(team)}


def usual_starts(rows: Sequence[CaseRow], team: str) -> dict[tuple[str, int | None], int]:
    """When each surgeon's drafted window opens, by name and weekday."""
    is_weekly = is_history(rows)
    return {
        (name, weekday): _usual_start(on_weekday if is_weekly else own)
        for name, own in _named(rows, team).items()
        for weekday, on_weekday in grouped(own, weekday_of).items()
    }


def share_starting_otherwise(rows: Sequence[CaseRow], team: str) -> float:
    """Of the lists, those that were first booked well before or after their surgeon's usual start."""
    usual = usual_starts(rows, team)
    starts = [
        (min(booked), usual[name, weekday_of(day[0])])
        for name, own in _named(rows, team).items()
        for day in grouped(own, attrgetter("date")).values()
        if (booked := [row.booked_start for row in day if row.booked_start is not None])
    ]
    return sum(abs(first - usually) >= _ANOTHER_START_MIN for first, usually in starts) / max(len(starts), 1)


def end_of_days(rows: Sequence[CaseRow], share: float) -> int:
    """The half hour by which that share of room-days had ended."""
    ends = [span.end for span in _spans(rows, attrgetter("date", "room"))]
    return 30 * math.ceil(np.quantile(ends, share) / 30)


def most_present(rows: Iterable[CaseRow], since: str, until: str) -> int:
    """The most patients who were ever between two of their times together."""
    times = ((str(row.date), getattr(row, since), getattr(row, until)) for row in rows)
    return _most_together(
        (date, _Span(start, end)) for date, start, end in times if None not in (start, end) and start < end
    )


def _at_once(rows: Sequence[CaseRow]) -> int:
    """The most cases that were ever under way together, or 1 if the rows do not tell."""
    surgeries = (
        (str(row.date), _Span(row.room_in, row.room_in + row.surgery))
        for row in rows
        if row.room_in is not None and row.surgery
    )
    return max(_most_together(surgeries), 1)


def _most_together(dated: Iterable[tuple[str, _Span]]) -> int:
    edges = sorted(edge for date, span in dated for edge in ((date, span.start, 1), (date, span.end, -1)))
    return int(np.cumsum([change for *_, change in edges]).max(initial=0))


def _named(rows: Iterable[CaseRow], field: str) -> dict[str, list[CaseRow]]:
    return {name: own for name, own in grouped(rows, attrgetter(field)).items() if name}


def _window(rows: Sequence[CaseRow], end: int, count: int) -> dict[str, Any]:
    start = _usual_start(rows)
    window = {"from": format_clock(start), "to": format_clock(max(end, start + 30))}
    return window | ({"count": count} if count > 1 else {})


def _usual_start(rows: Sequence[CaseRow]) -> int:
    """Booked starts are the plan itself. Real ones lag it, so they are rounded further down."""
    starts = [span.start for span in _spans(rows, attrgetter("date"))] or [ORDINARY_START]
    step = 5 if any(row.booked_start is not None for row in rows) else 15
    return step * int(np.quantile(starts, 0.25, method="lower") // step)


def _span(row: CaseRow) -> _Span | None:
    """From when a case was meant to start until it ended, as far as the row tells."""
    start = row.booked_start if row.room_in is None else row.room_in
    if start is None:
        return None
    end = start + (row.surgery or row.booked_minutes or 0)
    return _Span(start if row.booked_start is None else row.booked_start, end)


def _spans(rows: Iterable[CaseRow], key: Callable[[CaseRow], Any]) -> list[_Span]:
    groups = (list(filter(None, map(_span, group))) for group in grouped(rows, key).values())
    return [
        _Span(min(span.start for span in spans), max(span.end for span in spans)) for spans in groups if spans
    ]
