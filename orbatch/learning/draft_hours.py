"""The rooms, surgeons, sessions and opening hours of a draft department file."""

from collections.abc import Iterator, Sequence
from typing import Any

from orbatch.base.clock import format_clock, parse_clock
from orbatch.base.errors import InputError, counted
from orbatch.base.grouping import grouped
from orbatch.hospital import hours
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.department_file import WEEKDAYS
from orbatch.hospital.sessions import OVERRUN_MIN, Span
from orbatch.learning.attendance import doors_of
from orbatch.learning.habits import Finding, assumed, seen
from orbatch.learning.past_lists import History

_DOORS_AHEAD_MIN = 90
_VARYING_SHARE = 0.08  # fewer late-booked lists may only have lost their first case


def hours_of(history: History, head_start_min: int) -> Iterator[Finding]:
    rows = [row for row in history.elective if row.status != "cancelled"]
    if (team := history.team) is None:
        raise InputError("names no surgeon, room or specialty; name one with --column surgeon=HEADER")
    overrun = max((span.end + OVERRUN_MIN for span in history.stated_sessions), default=0)
    closing, has_rooms = hours.closing_of(rows, team, overrun), any(row.room for row in rows)
    usual = hours.resources(rows, team, closing, has_rooms)
    yield from _sessions(history)
    if team == "surgeon":
        yield seen(counted(len(usual["surgeons"]), "surgeon"), **usual)
    else:
        yield assumed(f"one surgical team for each {team}, since no surgeon is named", **usual)
    if has_rooms:
        yield seen(counted(len(usual["rooms"]), "room"))
    else:
        yield assumed("shared rooms, one for each team on the busiest day, since no room is named")

    varying = hours.share_starting_otherwise(rows, team)
    if varying >= _VARYING_SHARE:
        text = f"{varying:.0%} of lists start at another time than usual, so each opens as it is booked"
        yield seen(f"{text} (start_as_booked)", start_as_booked=True)
    elif (head_start_min or history.stated_sessions) and any(row.booked_start is not None for row in rows):
        yield seen("a list with no session opens as it is booked (start_as_booked)", start_as_booked=True)

    by_weekday = grouped((row for row in rows if row.date), hours.weekday_of)
    weekly = {
        WEEKDAYS[day]: hours.resources(by_weekday[day], team, closing, has_rooms)
        for day in sorted(by_weekday if hours.is_history(rows) else ())
    }
    # Where lists open by their own rows, a weekday's surgeons would only repeat a rota that changes.
    opens_by_rows = varying >= _VARYING_SHARE or bool(history.stated_sessions)
    kinds = ["rooms"] if opens_by_rows else ["rooms", "surgeons"]
    brief = {
        name: {kind: day[kind] for kind in kinds if day[kind] != usual[kind]} for name, day in weekly.items()
    }
    if weekly:
        yield seen(f"lists on {', '.join(weekly)} (weekly)", weekly=brief)
    else:
        yield assumed("no weekly schedule, so every day is alike")

    yield from _ends(rows, history.stated_sessions)
    days = usual, *brief.values()
    windows = [window for day in days for kind in day.values() for own in kind.values() for window in own]
    yield _doors(history, windows, head_start_min)


def _sessions(history: History) -> Iterator[Finding]:
    if usual := history.usual_sessions:
        spans, fields = ", ".join(map(str, usual)), [span.model_dump(exclude_unset=True) for span in usual]
        if history.stated_sessions:
            yield seen(f"the usual sessions are {spans}; a list's own hours outrank them", sessions=fields)
        else:
            yield assumed(
                f"sessions of {spans}, since most lists ended by then; give the real hours (sessions), because a "
                "late finish is measured from them",
                sessions=fields,
            )
    if pause := history.usual_break:
        text = f"a list that spans {pause} starts no case in that time (breaks)"
        yield seen(text, breaks=[pause.model_dump(exclude_unset=True)])


def _ends(rows: Sequence[CaseRow], sessions: Sequence[Span]) -> Iterator[Finding]:
    overtime = hours.ORDINARY_END
    if sessions:
        after = format_clock(max(span.end for span in sessions))
        yield seen("windows that close well after the sessions, since their ends cancel cases")
        yield seen(f"overtime after {after}, when the last session ends", overtime_after=after)
        return
    if not hours.has_times(rows):
        yield assumed("an ordinary day, 08:00-17:00, since no times of day are given")
    elif hours.is_history(rows):
        overtime = hours.end_of_days(rows, share=0.9)
        yield seen(
            "windows from each one's usual first start, to as late as work has run; their ends cancel cases"
        )
    else:
        yield seen("windows from the first start to the last end, or to 17:00 if that is later")
    yield assumed(f"overtime after {format_clock(overtime)}", overtime_after=format_clock(overtime))


def _doors(history: History, windows: Sequence[dict[str, Any]], head_start_min: int) -> Finding:
    starts = [parse_clock(window["from"]) for window in windows]
    first_case = min(*starts, *(span.start for span in history.stated_sessions))
    closes = max(window["to"] for window in windows)
    if (doors := doors_of(history.elective)) is not None and doors <= first_case:
        opens = format_clock(doors)
        return seen(f"the first patients come at {opens} (opens)", opens=opens, closes=closes)
    opens = format_clock(max(0, first_case - 5 * round(head_start_min / 5) - _DOORS_AHEAD_MIN))
    text = f"the doors open at {opens}, {_DOORS_AHEAD_MIN} minutes before the first case (opens)"
    return assumed(text, opens=opens, closes=closes)
