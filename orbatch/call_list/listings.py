"""The call list, its changes and the running order, as tables of text."""

import csv
import io
import math
from collections.abc import Callable, Sequence
from itertools import groupby
from operator import itemgetter

from orbatch.base.clock import format_clock, format_fasting, spoken_clock
from orbatch.call_list.calls import Appointment, Calls
from orbatch.files.formulas import guarded
from orbatch.instance.fasting import NO_FAST, Instructions, stops_of

Cells = list[list[str]]  # a header, and the rows below it
Clock = Callable[[float], str]

_ROUNDED_MIN = 5  # a likely range is widened to this grid, since it is not known to the minute


def call_list(calls: Calls, clock: Clock = format_clock) -> Cells:
    """One row for each patient in order of arrival. `clock` spells the times that only people read."""
    instance = calls.run.instance
    stops = stops_of(instance)
    header = [
        *("patient_id", "arrival", "surgeon", "likely_room"),
        *("surgery_from", "surgery_to", "pickup_from", "pickup_to"),
        *(f"stop {stop}" for stop in stops),
        *("status", "surgery_not_before", "date", "procedure"),
    ]
    rows = [
        [
            *(row[name] or "" for name in ("patient_id", "arrival", "surgeon", "room")),
            *likely(row, "start", clock),
            *likely(row, "discharge", clock),
            *_fasting(calls.told[row["patient_id"]], stops, stops),
            calls.statuses.get(row["patient_id"], ""),
            clock(row["not_before_min"]),
            str(instance.date or ""),
            row["type"] or "",
        ]
        for row in sorted(calls.appointments, key=lambda row: row["arrival_min"])
    ]
    return [header, *rows]


def changes_list(calls: Calls) -> Cells:
    instance = calls.run.instance
    ruled = stops_of(instance)
    earlier = (stop for change in calls.changes if change.before for stop in change.before.fasting_min)
    stops = list(dict.fromkeys([*ruled, *earlier]))

    def cells(told: Instructions | None, ruled: Sequence[str] = ()) -> list[str]:
        if told is None:
            return [""] * (1 + len(stops))
        return [format_clock(told.arrival_min), *_fasting(told, stops, ruled)]

    header = [
        *("patient_id", "status", "issue", "phone", "tell_them"),
        *("told_arrival", *(f"told: stop {stop}" for stop in stops)),
        *("arrival", *(f"stop {stop}" for stop in stops)),
        *("what_changed", "date"),
    ]
    rows = [
        [
            *(change.patient_id, change.status, str(change.issue), "yes" if change.phone else "no"),
            change.message,
            *cells(change.before),
            *cells(change.now, ruled),
            *(change.story, str(instance.date)),
        ]
        for change in calls.changes
    ]
    return [header, *rows]


def running_order(calls: Calls, by: str) -> Cells:
    """The cases of each "room" or "surgeon", numbered."""
    instance = calls.run.instance
    other = "surgeon" if by == "room" else "room"
    has_needs, has_fasts = any(case.needs for case in instance.cases), bool(instance.fasting)
    held = {name: f"{calls.exposure.by_patient[name]:.0%} of days" for name in calls.most_exposed}
    rows = [
        [
            *(name or "-", str(number), row["patient_id"], row[other] or "-", row["type"] or ""),
            instance.cases[row["position"]].goes or "",
            *[", ".join(instance.cases[row["position"]].needs)] * has_needs,
            spoken_clock(row["arrival_min"]),
            spoken_clock(row["not_before_min"]),
            " to ".join(filter(None, likely(row, "start", spoken_clock))) or "likely to be cancelled",
            *[held.get(row["patient_id"], "")] * has_fasts,
        ]
        for name, own in groupby(calls.in_running_order(by), itemgetter(by))
        for number, row in enumerate(own, 1)
    ]
    header = [by.title(), "No.", "Patient", other.title(), "Procedure", "Goes", *["Needs"] * has_needs]
    return [[*header, "Arrives", "Surgery not before", "Likely start", *["Held for fast"] * has_fasts], *rows]


def likely(row: Appointment, event: str, clock: Clock) -> tuple[str, str]:
    """The range in which the "start" or the "discharge" falls on 8 days in 10."""
    early, late = row[f"{event}_p10_min"], row[f"{event}_p90_min"]
    if early is None:
        return "", ""
    widened = early // _ROUNDED_MIN * _ROUNDED_MIN, math.ceil(late / _ROUNDED_MIN) * _ROUNDED_MIN
    return clock(max(widened[0], row["not_before_min"])), clock(max(widened[1], row["not_before_min"]))


def as_csv(table: Cells, guard: Callable[[str], str] = guarded) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([map(guard, row) for row in table])
    # Excel needs the byte-order mark to read anything but ASCII, and other readers prefer it absent.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _fasting(told: Instructions, stops: Sequence[str], ruled: Sequence[str]) -> list[str]:
    """A blank would leave the nurse to wonder whether a time is missing."""
    return [
        format_fasting(told.fasting_min[stop]) if stop in told.fasting_min else NO_FAST * (stop in ruled)
        for stop in stops
    ]
