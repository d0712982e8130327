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
from orbatch.files.table_options import TableOptions
from orbatch.hospital import hours
from orbatch.hospital.cases import CaseRow, read_log
from orbatch.hospital.department_file import WEEKDAYS, DepartmentFile
from orbatch.hospital.fitting import FEWEST_CASES, turnover_of
from orbatch.instance.arena import spell_duration
from orbatch.options import DEFAULT_LEAD_MIN

Finding = tuple[str, dict[str, Any]]  # a note, and the fields that it explains

_DOORS_AHEAD_MIN = 90
_USUAL_STAGES = {"preop": "LOGN(40, 12)", "recovery": "LOGN(60, 25)"}
_ASSUMED: list[Finding] = [
    (
        "assumed: holding beds and the PACU never run short; set holding_beds and pacu_capacity",
        {"holding_beds": None, "pacu_capacity": None},
    ),
    (
        "assumed: the weights; an hour of mean wait is worth 10 of finishing later",
        {"weights": {"wait": 10, "completion": 1, "cancellation": 100, "overtime": 2}},
    ),
    (f"assumed: patients are now called {DEFAULT_LEAD_MIN} minutes ahead (lead)", {"lead": DEFAULT_LEAD_MIN}),
    (
        "assumed: without a duration file, surgery varies by 30% of its booking (booked_cv)",
        {"booked_cv": 0.3},
    ),
    ("assumed: this machine's time zone, no holidays and no fasting rules", {}),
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
        findings = [*_opening_hours(cases.rows), *_durations(cases.rows), *_ASSUMED]
        document = {field: value for _, fields in findings for field, value in fields.items()}
        document |= {
            "name": name,
            "notes": sorted(dict(findings), key=lambda note: note.startswith("assumed")),
        }
        if table.columns and table.header_row is None:  # a column's letter would not hold for another file
            document["tables"] = {"columns": table.columns}
        return Draft(validated(DepartmentFile, document), cases.notes, cases.warnings)
    except InputError as error:
        raise error.within(source) from None


def _opening_hours(rows: Sequence[CaseRow]) -> Iterator[Finding]:
    teams = [field for field in ("surgeon", "room", "specialty") if any(getattr(row, field) for row in rows)]
    if not teams:
        raise InputError("names no surgeon, room or specialty; name one with --column surgeon=HEADER")
    usual, is_history = hours.resources(rows, rows, teams[0]), hours.is_history(rows)
    if "surgeon" in teams:
        yield f"seen: {counted(len(usual['surgeons']), 'surgeon')}", usual
    else:
        yield f"assumed: one surgical team for each {teams[0]}, since no surgeon is named", usual
    if "room" in teams:
        yield f"seen: {counted(len(usual['rooms']), 'room')}", {}
    else:
        yield "assumed: shared rooms, one for each team on the busiest day, since no room is named", {}

    by_weekday = hours.grouped(
        (row for row in rows if row.date and is_history), lambda row: row.date and row.date.weekday()
    )
    weekly = {WEEKDAYS[day]: hours.resources(by_weekday[day], rows, teams[0]) for day in sorted(by_weekday)}
    if weekly:
        yield f"seen: who works on {', '.join(weekly)}", {"weekly": weekly}
    else:
        yield "assumed: no weekly schedule, so every day is alike", {}

    overtime = hours.ORDINARY_END
    if not hours.has_times(rows):
        yield "assumed: an ordinary day, 08:00-17:00, since no times of day are given", {}
    elif is_history:
        overtime = hours.usual_end(rows)
        yield "seen: windows from the usual first start to the latest end", {}
    else:
        yield "seen: windows from the first start to the last end, or to 17:00 if that is later", {}
    yield f"assumed: overtime after {format_clock(overtime)}", {"overtime_after": format_clock(overtime)}

    windows = [
        named[0] for day in (usual, *weekly.values()) for kind in day.values() for named in kind.values()
    ]
    opens = max(0, min(parse_clock(window["from"]) for window in windows) - _DOORS_AHEAD_MIN)
    doors = {"opens": format_clock(opens), "closes": max(window["to"] for window in windows)}
    yield f"assumed: the doors open {_DOORS_AHEAD_MIN} minutes before the first case", doors


def _durations(rows: Sequence[CaseRow]) -> Iterator[Finding]:
    if turnover := turnover_of(rows):
        yield (
            f"seen: turnover of {turnover.mean_min:.0f} minutes on average",
            {"turnover": spell_duration(turnover)},
        )
    else:
        yield "assumed: turnover of 15 to 40 minutes", {"turnover": "TRIA(15, 25, 40)"}
    defaults = dict(_USUAL_STAGES)
    for stage in _USUAL_STAGES:
        seen = [minutes for row in rows if (minutes := getattr(row, stage))]
        if is_seen := len(seen) >= FEWEST_CASES:
            defaults[stage] = f"LOGN({mean(seen):.3g}, {stdev(seen):.3g})"
        yield (
            f"{'seen' if is_seen else 'assumed'}: {stage} of {defaults[stage]} minutes",
            {"defaults": defaults},
        )
