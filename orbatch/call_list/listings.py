"""The call list, its changes and the running order, as tables of text."""

import csv
import io
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from orbatch.base.clock import format_clock, format_fasting, spoken_clock
from orbatch.files.formulas import guarded
from orbatch.instance.fasting import Instructions
from orbatch.runs.results import Run
from orbatch.told.changes import Change, changes_in
from orbatch.told.holding import Exposure, exposure, held_appointments
from orbatch.told.instructions import told_by
from orbatch.told.issues import Issue

Cells = list[list[str]]  # a header, and the rows below it
Appointment = dict[str, Any]
Clock = Callable[[float], str]

_ROUNDED_MIN = 5  # a likely range is widened to this grid, since it is not known to the minute


@dataclass(frozen=True)
class Calls:
    """A run as patients hear of it. `issues` end with the run's own, and are empty if it was never issued."""

    run: Run
    issues: Sequence[Issue] = ()

    @cached_property
    def told(self) -> Mapping[str, Instructions]:
        return self.issues[-1].told if self.issues else told_by(self.run)

    @cached_property
    def changes(self) -> list[Change]:
        return changes_in(self.issues)

    @cached_property
    def appointments(self) -> list[Appointment]:
        """In the instance's order, with no start before `not_before_min`."""
        return held_appointments(self.run, self.told).to_dicts()

    @cached_property
    def exposure(self) -> Exposure:
        return exposure(self.run, self.told)

    @cached_property
    def statuses(self) -> dict[str, str]:
        if self.issues:
            return {change.patient_id: change.status for change in self.changes}
        free = [case.id for case in self.run.instance.cases if case.kept is None]
        return dict.fromkeys(free, "new") if len(free) < len(self.told) else {}

    @property
    def title(self) -> str:
        name, date = self.run.instance.name, self.run.instance.date
        day = [f"{date:%A} {date.day} {date:%B %Y}"] if date else []
        return ", ".join([name, *day, *(f"issue {issue.number}" for issue in self.issues[-1:])])


def call_list(calls: Calls, clock: Clock = format_clock) -> Cells:
    """One row for each patient in order of arrival. `clock` spells the times that only people read."""
    instance = calls.run.instance
    stops = [rule.stop for rule in instance.fasting]
    header = [
        *("patient_id", "arrival", "surgeon", "likely_room"),
        *("surgery_from", "surgery_to", "pickup_from", "pickup_to"),
        *(f"stop {stop}" for stop in stops),
        *("status", "surgery_not_before", "date"),
    ]
    rows = [
        [
            *(row[name] or "" for name in ("patient_id", "arrival", "surgeon", "room")),
            *likely(row, "start", clock),
            *likely(row, "discharge", clock),
            *_fasting(calls.told[row["patient_id"]], stops),
            calls.statuses.get(row["patient_id"], ""),
            clock(row["not_before_min"]),
            str(instance.date or ""),
        ]
        for row in sorted(calls.appointments, key=lambda row: row["arrival_min"])
    ]
    return [header, *rows]


def changes_list(calls: Calls) -> Cells:
    instance = calls.run.instance
    earlier = (stop for change in calls.changes if change.before for stop in change.before.fasting_min)
    stops = list(dict.fromkeys([*(rule.stop for rule in instance.fasting), *earlier]))

    def cells(told: Instructions | None) -> list[str]:
        return [format_clock(told.arrival_min), *_fasting(told, stops)] if told else [""] * (1 + len(stops))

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
            *cells(change.now),
            *(change.story, str(instance.date)),
        ]
        for change in calls.changes
    ]
    return [header, *rows]


def running_order(calls: Calls, by: str) -> Cells:
    """The cases of each "room" or "surgeon", in the order in which they usually start."""
    instance = calls.run.instance
    other = "surgeon" if by == "room" else "room"
    has_needs = any(case.needs for case in instance.cases)
    rows = []
    for name in [*(instance.rooms if by == "room" else instance.surgeons), None]:
        own = [row for row in calls.appointments if row[by] == name]
        own.sort(key=lambda row: (row["start_p50_min"] is None, row["start_p50_min"], row["arrival_min"]))
        rows += [
            [
                *(name or "-", str(number), row["patient_id"], row[other] or "-", row["type"] or ""),
                instance.cases[row["position"]].goes or "",
                *[", ".join(instance.cases[row["position"]].needs)] * has_needs,
                spoken_clock(row["arrival_min"]),
                spoken_clock(row["not_before_min"]),
                " to ".join(filter(None, likely(row, "start", spoken_clock))) or "likely to be cancelled",
            ]
            for number, row in enumerate(own, 1)
        ]
    header = [by.title(), "No.", "Patient", other.title(), "Procedure", "Goes", *["Needs"] * has_needs]
    return [[*header, "Arrives", "Surgery not before", "Likely start"], *rows]


def likely(row: Appointment, event: str, clock: Clock) -> tuple[str, str]:
    """The range in which the "start" or the "discharge" falls on 8 days in 10."""
    early, late = row[f"{event}_p10_min"], row[f"{event}_p90_min"]
    if early is None:
        return "", ""
    return (
        clock(max(early // _ROUNDED_MIN * _ROUNDED_MIN, row["not_before_min"])),
        clock(math.ceil(late / _ROUNDED_MIN) * _ROUNDED_MIN),
    )


def as_csv(table: Cells) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([map(guarded, row) for row in table])
    # Excel needs the byte-order mark to read anything but ASCII, and other readers prefer it absent.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _fasting(told: Instructions, stops: Sequence[str]) -> list[str]:
    return [format_fasting(told.fasting_min[stop]) if stop in told.fasting_min else "" for stop in stops]
