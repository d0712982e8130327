"""Draft a department file from a log or a list. Every value is marked as seen or assumed."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import mean, stdev
from typing import Any

from orbatch.base.clock import format_clock
from orbatch.base.errors import InputError, counted
from orbatch.files.json_file import validated
from orbatch.hospital import hours
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.cases import read_log
from orbatch.hospital.department_file import DepartmentFile
from orbatch.hospital.duration_file import FEWEST_CASES
from orbatch.learning import calling
from orbatch.learning.draft_hours import hours_of
from orbatch.learning.habits import Finding, assumed, habits_of, seen
from orbatch.learning.past_lists import History
from orbatch.learning.reordering import gain_by_reordering
from orbatch.options import DEFAULT_LEAD_MIN
from orbatch.reader.table_options import TableOptions

_LISTS_WITHIN_MIN = 5
_PATIENCE_MIN = 30
_BOOKED_CV = 0.3
_USUAL_STAGES = {"preop": (40.0, 15.0), "recovery": (60.0, 35.0)}  # mean and deviation
_NESTED = "defaults", "estimates"
_BEDS = {
    "holding_beds": ("checked_in", "room_in", "between check-in and surgery"),
    "pacu_capacity": ("room_out", "discharged", "between surgery and discharge"),
}
_PROMISE = assumed(
    f"no surgeon's list may end over {_LISTS_WITHIN_MIN} minutes later than under current practice, on average "
    "(lists_within)",
    lists_within=_LISTS_WITHIN_MIN,
)
_NO_SHORTAGE = assumed(
    "holding beds and the PACU never run short; set holding_beds and pacu_capacity",
    holding_beds=None,
    pacu_capacity=None,
)
_MINOR = [
    assumed(
        "an hour of mean wait is worth 10 of finishing later (weights)",
        weights={"wait": 10, "completion": 1, "cancellation": 100, "overtime": 2},
    ),
    assumed(
        f"without a duration file, surgery varies by {_BOOKED_CV:.0%} of its booking (booked_cv)",
        booked_cv=_BOOKED_CV,
    ),
    assumed("no holidays, no fasting rules and no shared staff or equipment"),
]


@dataclass(frozen=True)
class Draft:
    department: DepartmentFile  # its `notes` say what was assumed, with what matters most first
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    seen: tuple[str, ...] = ()  # what the other values rest on


def draft_department(
    source: str | os.PathLike[str], *, name: str = "department", table: TableOptions | None = None
) -> Draft:
    table = table or TableOptions()
    cases = read_log(Path(source), table, needs_surgery=False)
    try:
        findings = [*_findings(History(cases.all_rows)), _zone(table.time_zone)]
        document = _document(findings) | {"name": name}
        if table.columns and table.header_row is None:  # a column's letter would not hold for another file
            document["tables"] = {"columns": table.columns}
        department = validated(DepartmentFile, document)
    except InputError as error:
        raise error.within(source) from None
    return Draft(
        department,
        (*cases.notes, *cases.summary.in_short),
        cases.warnings,
        tuple(each.note for each in findings if each.is_seen),
    )


def _findings(history: History) -> list[Finding]:
    """In the order in which a person should check them."""
    rows = [row for row in history.elective if row.status != "cancelled"]
    if not rows:
        raise InputError("holds only cancelled cases")
    habits = habits_of(history)
    head_start_min = max(habit.learned.get("head_start", 0) for habit in habits)
    places = list(hours_of(history, head_start_min))
    return [
        _calls(history, rows),
        _order(history),
        _PROMISE,
        _NO_SHORTAGE,
        *places,
        *(habit.rough for habit in habits),
        *_stages(rows),
        *_beds(rows),
        *_MINOR,
    ]


def _document(findings: Sequence[Finding]) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for finding in findings:
        for field, value in finding.fields.items():
            document[field] = document.get(field, {}) | value if field in _NESTED else value
    return document | {"notes": [finding.note for finding in findings if not finding.is_seen]}


def _calls(history: History, rows: Sequence[CaseRow]) -> Finding:
    if batches := calling.batches_of(history):
        times = list(map(format_clock, batches.times))
        return seen(
            f"patients are called at {' or '.join(times)} (call_times), the last that is {batches.lead_min} minutes "
            f"or more before their booked start (lead), on {counted(batches.days, 'day')}",
            call_times=times,
            lead=batches.lead_min,
        )
    if lead := calling.lead_of(rows):
        return seen(
            f"patients are called {lead.minutes} minutes before their booked start (lead), on "
            f"{counted(lead.days, 'day')}",
            lead=lead.minutes,
        )
    minutes, cause, is_rough = _likely_lead(rows)
    return assumed(
        f"patients are called {minutes} minutes before their booked start, since {cause}; state your lead or "
        "call_times, because current waits and the promise to surgeons are measured from them",
        **({"estimates": {"lead": minutes}} if is_rough else {"lead": minutes}),
    )


def _likely_lead(rows: Sequence[CaseRow]) -> tuple[int, str, bool]:
    """With its cause, and whether calls in batches would explain the log as well, so that it must yield to them."""
    if any(row.arrival is not None and row.booked_start is not None for row in rows):
        return DEFAULT_LEAD_MIN, "the arrivals given follow no one lead", False
    if (lead := calling.lead_of_check_ins(rows)) is not None:
        return lead, "most checked in about then", False
    if (lead := calling.lead_of_early_starts(rows) or 0) > DEFAULT_LEAD_MIN:
        return lead, "some began too far ahead of it for less", True
    return DEFAULT_LEAD_MIN, "no row has both an arrival and a booked start", False


def _order(history: History) -> Finding:
    gain = gain_by_reordering(history, _BOOKED_CV)
    if gain is None:
        saving = "may shorten waits"
    else:
        saving = (
            f"would save patients roughly {counted(round(gain), 'minute')} each"
            if gain >= 1
            else "would gain little"
        )
    return assumed(
        f"surgeons keep their booked order (keep_order), and staff wait {_PATIENCE_MIN} minutes for a late patient "
        f"(patience); letting orbatch reorder lists {saving}",
        keep_order=True,
        patience=_PATIENCE_MIN,
    )


def _zone(name: str | None) -> Finding:
    return (
        seen(f"the time zone {name}", time_zone=name)
        if name
        else assumed("this machine's time zone (time_zone)")
    )


def _stages(rows: Sequence[CaseRow]) -> Iterator[Finding]:
    for stage, (average, deviation) in _USUAL_STAGES.items():
        minutes = [own for row in rows if (own := getattr(row, stage))]
        if is_seen := len(minutes) >= FEWEST_CASES:
            average, deviation = mean(minutes), stdev(minutes)
        spelled = f"LOGN({average:.3g}, {deviation:.3g})"
        text = f"{stage} of {average:.0f} minutes on average, give or take {deviation:.0f}, which is written {spelled}"
        yield Finding(text, is_seen, {"defaults": {stage: spelled}})


def _beds(rows: Sequence[CaseRow]) -> Iterator[Finding]:
    for field, (since, until, where) in _BEDS.items():
        if most := hours.most_present(rows, since, until):
            yield seen(f"at most {counted(most, 'patient')} at once {where}, as a guide to {field}")
