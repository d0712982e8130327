"""Draft a department file from a log or a list. Every value is marked as seen or assumed."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import mean, stdev
from typing import Any

from orbatch.base.clock import format_clock, parse_clock
from orbatch.base.errors import InputError, counted
from orbatch.files.json_file import validated
from orbatch.hospital import hours
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.cases import read_log
from orbatch.hospital.department_file import WEEKDAYS, DepartmentFile
from orbatch.hospital.duration_file import FEWEST_CASES
from orbatch.learning import attendance
from orbatch.learning.habits import Finding, assumed, habits_of, seen
from orbatch.learning.starts import overlap_of
from orbatch.options import DEFAULT_LEAD_MIN
from orbatch.reader.table_options import TableOptions

_DOORS_AHEAD_MIN = 90
_LISTS_WITHIN_MIN = 5
_VARYING_SHARE = 0.08  # fewer late-booked lists may only have lost their first case
_USUAL_STAGES = {"preop": (40.0, 12.0), "recovery": (60.0, 25.0)}  # mean and deviation
_OF_A_CASE = "preop", "recovery", "no_show"
_BEDS = {
    "holding_beds": ("checked_in", "room_in", "between check-in and surgery"),
    "pacu_capacity": ("room_out", "discharged", "between surgery and discharge"),
}
_ASSUMED = [
    assumed(
        "holding beds and the PACU never run short; set holding_beds and pacu_capacity",
        holding_beds=None,
        pacu_capacity=None,
    ),
    assumed(
        f"no surgeon's list may end over {_LISTS_WITHIN_MIN} minutes later than today, on average (lists_within)",
        lists_within=_LISTS_WITHIN_MIN,
    ),
    assumed(
        "the weights; an hour of mean wait is worth 10 of finishing later",
        weights={"wait": 10, "completion": 1, "cancellation": 100, "overtime": 2},
    ),
    assumed("without a duration file, surgery varies by 30% of its booking (booked_cv)", booked_cv=0.3),
    assumed("this machine's time zone, no holidays, no fasting rules and no shared staff or equipment"),
]


@dataclass(frozen=True)
class Draft:
    department: DepartmentFile  # its `notes` say what was seen and what assumed
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def draft_department(
    source: str | os.PathLike[str], *, name: str = "department", table: TableOptions | None = None
) -> Draft:
    table = table or TableOptions()
    cases = read_log(Path(source), table, needs_surgery=False)
    try:
        document = _document(_findings(cases.all_rows)) | {"name": name}
        if table.columns and table.header_row is None:  # a column's letter would not hold for another file
            document["tables"] = {"columns": table.columns}
        return Draft(validated(DepartmentFile, document), cases.notes, cases.warnings)
    except InputError as error:
        raise error.within(source) from None


def _findings(log: Sequence[CaseRow]) -> list[Finding]:
    rows = [row for row in log if row.status != "cancelled"]
    if not rows:
        raise InputError("holds only cancelled cases")
    return [
        *_opening_hours(rows),
        _lead(rows),
        *habits_of(rows),
        *_overlap(rows),
        *_stages(rows),
        *_beds(rows),
        *_ASSUMED,
    ]


def _document(findings: Sequence[Finding]) -> dict[str, Any]:
    document = {field: value for finding in findings for field, value in finding.fields.items()}
    document["defaults"] = {field: document.pop(field) for field in _OF_A_CASE if field in document}
    seen_first = sorted(findings, key=lambda finding: not finding.is_seen)
    return document | {"notes": [finding.note for finding in seen_first]}


def _opening_hours(rows: Sequence[CaseRow]) -> Iterator[Finding]:
    if (team := hours.team_field(rows)) is None:
        raise InputError("names no surgeon, room or specialty; name one with --column surgeon=HEADER")
    closing, has_rooms = hours.closing_of(rows, team), any(row.room for row in rows)
    usual = hours.resources(rows, team, closing, has_rooms)
    if team == "surgeon":
        yield seen(counted(len(usual["surgeons"]), "surgeon"), **usual)
    else:
        yield assumed(f"one surgical team for each {team}, since no surgeon is named", **usual)
    if has_rooms:
        yield seen(counted(len(usual["rooms"]), "room"))
    else:
        yield assumed("shared rooms, one for each team on the busiest day, since no room is named")

    by_weekday = hours.grouped((row for row in rows if row.date), hours.weekday_of)
    weekly = {
        WEEKDAYS[day]: hours.resources(by_weekday[day], team, closing, has_rooms)
        for day in sorted(by_weekday if hours.is_history(rows) else ())
    }
    if weekly:
        yield seen(f"who works on {', '.join(weekly)}", weekly=weekly)
    else:
        yield assumed("no weekly schedule, so every day is alike")

    if (share := hours.share_starting_otherwise(rows, team)) >= _VARYING_SHARE:
        yield seen(
            f"{share:.0%} of lists start at another time than usual, so each opens as it is booked (start_as_booked)",
            start_as_booked=True,
        )
    yield from _ends(rows)
    days = usual, *weekly.values()
    windows = [window for day in days for kind in day.values() for own in kind.values() for window in own]
    yield _doors(rows, windows)


def _ends(rows: Sequence[CaseRow]) -> Iterator[Finding]:
    overtime = hours.ORDINARY_END
    if not hours.has_times(rows):
        yield assumed("an ordinary day, 08:00-17:00, since no times of day are given")
    elif hours.is_history(rows):
        overtime = hours.end_of_days(rows, share=0.9)
        yield seen("windows from each one's usual first start, to as late as work has run")
    else:
        yield seen("windows from the first start to the last end, or to 17:00 if that is later")
    yield assumed(f"overtime after {format_clock(overtime)}", overtime_after=format_clock(overtime))


def _doors(rows: Sequence[CaseRow], windows: Sequence[dict[str, Any]]) -> Finding:
    first_case = min(parse_clock(window["from"]) for window in windows)
    closes = max(window["to"] for window in windows)
    if (doors := attendance.doors_of(rows)) is not None and doors <= first_case:
        opens = format_clock(doors)
        return seen(f"the first patients come at {opens} (opens)", opens=opens, closes=closes)
    opens = format_clock(max(0, first_case - _DOORS_AHEAD_MIN))
    return assumed(
        f"the doors open {_DOORS_AHEAD_MIN} minutes before the first case", opens=opens, closes=closes
    )


def _lead(rows: Sequence[CaseRow]) -> Finding:
    if lead := attendance.lead_of(rows):
        return seen(
            f"patients are called {lead.minutes} minutes before their booked start (lead), on "
            f"{counted(lead.days, 'day')}",
            lead=lead.minutes,
        )
    minutes, cause = _likely_lead(rows)
    return assumed(
        f"patients are called {minutes} minutes ahead (lead), since {cause}; check this first, because today's "
        "waits and the promise to surgeons are measured from it",
        lead=minutes,
    )


def _likely_lead(rows: Sequence[CaseRow]) -> tuple[int, str]:
    if any(row.arrival is not None and row.booked_start is not None for row in rows):
        return DEFAULT_LEAD_MIN, "the arrivals given follow no one lead"
    if (lead := attendance.lead_of_check_ins(rows)) is not None:
        return lead, "most checked in about then"
    if (lead := attendance.lead_of_early_starts(rows) or 0) > DEFAULT_LEAD_MIN:
        return lead, "some began too far ahead of their booked start for less"
    return DEFAULT_LEAD_MIN, "no row has both an arrival and a booked start"


def _overlap(rows: Sequence[CaseRow]) -> Iterator[Finding]:
    if overlap := overlap_of(rows):
        yield seen(
            f"surgeons start in another room up to {overlap.minutes} minutes before their last case ends (overlap), "
            f"on {overlap.cases:,} of {counted(overlap.moves, 'move')}",
            overlap=overlap.minutes,
        )


def _stages(rows: Sequence[CaseRow]) -> Iterator[Finding]:
    for stage, (average, deviation) in _USUAL_STAGES.items():
        minutes = [own for row in rows if (own := getattr(row, stage))]
        if is_seen := len(minutes) >= FEWEST_CASES:
            average, deviation = mean(minutes), stdev(minutes)
        spelled = f"LOGN({average:.3g}, {deviation:.3g})"
        text = f"{stage} of {average:.0f} minutes on average, give or take {deviation:.0f}, which is written {spelled}"
        yield Finding(text, is_seen, {stage: spelled})


def _beds(rows: Sequence[CaseRow]) -> Iterator[Finding]:
    for field, (since, until, where) in _BEDS.items():
        if most := hours.most_present(rows, since, until):
            yield seen(f"at most {counted(most, 'patient')} at once {where}, as a guide to {field}")
