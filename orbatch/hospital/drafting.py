"""Draft a department file from a log or a list. Every value is marked as seen or assumed."""

import math
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import mean, stdev
from typing import Any

import numpy as np

from orbatch.clock import format_clock, parse_clock
from orbatch.errors import InputError, counted
from orbatch.files.json_file import validated
from orbatch.files.table_options import TableOptions
from orbatch.hospital.cases import CaseRow, read_log
from orbatch.hospital.department_file import WEEKDAYS, DepartmentFile
from orbatch.hospital.fitting import FEWEST_CASES, turnover_of
from orbatch.instance.arena import spell_duration

_USUAL_START, _USUAL_END = 8 * 60, 17 * 60
_CALLED_AHEAD_MIN = 90  # how long before the first case the doors open
_FEWEST_DATES = 5  # that make a file a history, from which a week can be read
_ASSUMED_STAGES = {"preop": "LOGN(40, 12)", "recovery": "LOGN(60, 25)"}


@dataclass(frozen=True)
class Draft:
    department: DepartmentFile  # its `notes` say what was seen and what assumed
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def draft_department(
    source: str | os.PathLike[str], *, name: str = "department", table: TableOptions | None = None
) -> Draft:
    cases = read_log(Path(source), table or TableOptions(), needs_surgery=False)
    rows, notes = cases.rows, list[str]()
    is_history = len({row.date for row in rows} - {None}) >= _FEWEST_DATES
    team = next(
        (field for field in ("surgeon", "room", "specialty") if any(getattr(row, field) for row in rows)),
        None,
    )
    if team is None:
        raise InputError(
            f"{source}: names no surgeon, room or specialty; name one with --column surgeon=HEADER"
        )

    def resources(some: Sequence[CaseRow]) -> dict[str, Any]:
        surgeons = _windows(some, team, is_history)
        pooled = {"OR": [_window(some, is_history) | {"count": _busiest(some, team)}]}
        return {"rooms": _windows(some, "room", is_history) if has_rooms else pooled, "surgeons": surgeons}

    has_rooms = any(row.room for row in rows)
    usual = resources(rows)
    by_weekday = _grouped((row for row in rows if row.date and is_history), lambda row: row.date.weekday())
    weekly = {WEEKDAYS[weekday]: resources(by_weekday[weekday]) for weekday in sorted(by_weekday)}
    # A window's end cancels cases, and a few of one weekday say too little of how late work may run.
    for day in weekly.values():
        for kind, named in day.items():
            for who, (window,) in named.items():
                window["to"] = usual[kind][who][0]["to"]
    windows = [
        w
        for day in (usual, *weekly.values())
        for kind in day.values()
        for named in kind.values()
        for w in named
    ]

    notes.append(
        f"seen: {counted(len(usual['surgeons']), 'surgeon')}"
        if team == "surgeon"
        else f"assumed: one surgical team for each {team}, since no surgeon is named"
    )
    notes.append(
        f"seen: {counted(len(usual['rooms']), 'room')}"
        if has_rooms
        else f"assumed: {counted(usual['rooms']['OR'][0]['count'], 'shared room')}, one for each team on the busiest day"
    )
    timed = any(map(_span, rows))
    notes.append(
        (
            "seen: windows from the usual first start to "
            + ("the latest end" if is_history else "the booked end, or 17:00 if later")
        )
        if timed
        else "assumed: an ordinary day, 08:00-17:00, since no times of day are given"
    )
    notes.append(
        f"seen: who works on {', '.join(weekly)}"
        if weekly
        else "assumed: no weekly schedule, so every day is alike"
    )
    overtime_after = _usual_end(rows) if timed and is_history else _USUAL_END
    notes.append(
        f"assumed: overtime after {format_clock(overtime_after)}"
        + ", by when 9 room-days in 10 had ended" * (timed and is_history)
    )
    turnover = turnover_of(rows)
    notes.append(
        f"seen: turnover of {turnover.mean_min:.0f} minutes on average"
        if turnover
        else "assumed: turnover of 15 to 40 minutes"
    )
    defaults = {}
    for stage, assumed in _ASSUMED_STAGES.items():
        seen = [minutes for row in rows if (minutes := getattr(row, stage))]
        defaults[stage] = (
            f"LOGN({mean(seen):.1f}, {stdev(seen):.1f})" if len(seen) >= FEWEST_CASES else assumed
        )
        notes.append(
            f"{'seen' if len(seen) >= FEWEST_CASES else 'assumed'}: {stage} of {defaults[stage]} minutes"
        )
    notes += [
        f"assumed: the doors open {_CALLED_AHEAD_MIN} minutes before the first case, and patients are now called 60 ahead (lead)",
        "assumed: with no duration file, surgery varies by 30% of its booked minutes (booked_cv)",
        "assumed: holding beds and the PACU never run short; set holding_beds and pacu_capacity",
        "assumed: the weights; an hour of mean wait is worth 10 of finishing later",
        "assumed: this machine's time zone, no holidays and no fasting rules",
    ]
    document = {
        "schema_version": 1,
        "name": name,
        "notes": notes,
        "opens": format_clock(
            max(0, parse_clock(min(window["from"] for window in windows)) - _CALLED_AHEAD_MIN)
        ),
        "closes": max(window["to"] for window in windows),
        "overtime_after": format_clock(overtime_after),
        "holding_beds": None,
        "pacu_capacity": None,
        "turnover": spell_duration(turnover) if turnover else "TRIA(15, 25, 40)",
        "weights": {"wait": 10, "completion": 1, "cancellation": 100, "overtime": 2},
        "lead": 60,
        "booked_cv": 0.3,
        "defaults": defaults,
        **usual,
        "weekly": weekly,
    }
    try:
        return Draft(validated(DepartmentFile, document), cases.notes, cases.warnings)
    except InputError as error:
        raise error.within(source) from None


def _grouped(rows: Iterable[CaseRow], key: Any) -> Mapping[Any, list[CaseRow]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def _windows(rows: Sequence[CaseRow], field: str, is_history: bool) -> dict[str, Any]:
    """A specialty is a pool of teams. A room or a surgeon is one."""
    groups = _grouped((row for row in rows if getattr(row, field)), lambda row: getattr(row, field))
    in_order = sorted(
        groups,
        key=lambda name: [
            part.zfill(20) if part.isdigit() else part.casefold() for part in re.split("([0-9]+)", name)
        ],
    )
    return {
        name: [
            _window(groups[name], is_history)
            | ({"count": _at_once(groups[name])} if field == "specialty" else {})
        ]
        for name in in_order
    }


def _span(row: CaseRow) -> tuple[float, float] | None:
    """From when a case was meant to start until it ended, as far as the row tells."""
    start = row.booked_start if row.room_in is None else row.room_in
    if start is None:
        return None
    return start if row.booked_start is None else row.booked_start, start + (
        row.surgery or row.booked_minutes or 0
    )


def _day_spans(rows: Iterable[CaseRow], key: Any) -> list[tuple[float, float]]:
    days = ([span for row in day if (span := _span(row))] for day in _grouped(rows, key).values())
    return [(min(start for start, _ in day), max(end for _, end in day)) for day in days if day]


def _window(rows: Sequence[CaseRow], is_history: bool) -> dict[str, Any]:
    start, end = _USUAL_START, _USUAL_END
    if spans := _day_spans(rows, lambda row: row.date):
        starts, ends = zip(*spans, strict=True)
        start = 15 * int(np.quantile(starts, 0.25, method="lower") // 15)
        end = max(30 * math.ceil(max(ends) / 30), start + 30 if is_history else max(_USUAL_END, start + 30))
    return {"from": format_clock(start), "to": format_clock(end)}


def _usual_end(rows: Sequence[CaseRow]) -> int:
    return 30 * math.ceil(
        np.quantile([end for _, end in _day_spans(rows, lambda row: (row.date, row.room))], 0.9) / 30
    )


def _busiest(rows: Sequence[CaseRow], team: str) -> int:
    days = _grouped(rows, lambda row: row.date).values()
    teams = (
        _grouped((row for row in day if getattr(row, team)), lambda row: getattr(row, team)).values()
        for day in days
    )
    return max(1, *(sum(map(_at_once, day)) if team == "specialty" else len(day) for day in teams))


def _at_once(rows: Sequence[CaseRow]) -> int:
    """The most cases that were ever under way together, or 1 if the rows do not tell."""
    edges = sorted(
        (str(row.date), time, change)
        for row in rows
        if row.room_in is not None and row.surgery
        for time, change in ((row.room_in, 1), (row.room_in + row.surgery, -1))
    )
    return int(np.cumsum([change for *_, change in edges]).max(initial=1))
