"""One day's rows, the department and its durations, put together as a plain instance."""

import datetime
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from orbatch.base.errors import InputError, counted, quoted
from orbatch.base.limits import MAX_PATIENTS
from orbatch.files.json_file import validated
from orbatch.hospital.cases import CaseRow
from orbatch.hospital.department_file import WEEKDAYS, DepartmentFile
from orbatch.hospital.duration_file import DurationFile
from orbatch.hospital.entries import STAGES, Entry, entry_for
from orbatch.instance.fasting import clocks_change
from orbatch.instance.model import Instance, Setting
from orbatch.instance.prepared import Prepared, has_ids


def instance_for(
    rows: Sequence[CaseRow],
    department: DepartmentFile,
    durations: DurationFile | None,
    date: datetime.date | None,
    name: str,
) -> Prepared:
    if len(rows) > MAX_PATIENTS:
        raise InputError(f"{len(rows):,} patients are past the limit of {MAX_PATIENTS:,} a day")
    entries = _entries(rows, department, durations)
    patients = [entry.fields for entry in entries]
    rooms = {room for patient in patients for room in patient.get("rooms", ())}
    surgeons = {patient["surgeon"] for patient in patients}
    open_rooms, open_surgeons = department.open_on("rooms", date), department.open_on("surgeons", date)
    rooms = rooms.union(open_rooms) or set(department.rooms)
    fitted_turnover = durations.turnover if durations and not department.defaults.turnover else None

    document = department.model_dump(include=set(Setting.model_fields), exclude_unset=True)
    document.update(
        name=name,
        date=date,
        turnover=fitted_turnover or department.turnover,
        rooms={
            room: open_rooms.get(room, usual) for room, usual in department.rooms.items() if room in rooms
        },
        surgeons={
            who: open_surgeons.get(who, usual)
            for who, usual in department.surgeons.items()
            if who in surgeons
        },
        patient_types={patient["type"]: {} for patient in patients if "type" in patient},
        patients=patients,
    )
    if department.fasting and date and clocks_change(department.time_zone, date):
        document["time_zone"] = department.time_zone
    instance = _validated(document, rows)

    closed = [f"room {quoted(room)}" for room in sorted(rooms - open_rooms.keys())]
    closed += [f"surgeon {quoted(who)}" for who in sorted(surgeons - open_surgeons.keys())]
    weekday = date and WEEKDAYS[date.weekday()]
    warnings = [
        f"the weekly schedule does not open {what} on {weekday}, so the usual windows are used"
        for what in closed
    ]
    notes = *_sources(entries), f"turnover: from {'the log' if fitted_turnover else 'the department file'}"
    return Prepared(instance, notes, (*warnings, *_doubts(instance)))


def _entries(
    rows: Sequence[CaseRow], department: DepartmentFile, durations: DurationFile | None
) -> list[Entry]:
    entries, problems = [], [f"row {row.row}: has no id" for row in rows if row.id is None]
    if len(problems) == len(rows):
        problems = []  # a list with no ids at all is named by its rows
    for row in rows:
        try:
            entries.append(entry_for(row, department, durations))
        except ValueError as error:
            problems.append(f"row {row.row}: {error}")
    if problems:
        raise InputError(*problems)
    return entries


def _sources(entries: Sequence[Entry]) -> Iterator[str]:
    for stage in STAGES:
        counts = Counter(entry.sources[stage] for entry in entries)
        yield f"{stage}: {'; '.join(f'{count} from {source}' for source, count in counts.items())}"


def _validated(document: dict[str, Any], rows: Sequence[CaseRow]) -> Instance:
    """With the instance's own checks reported by the list's rows."""
    try:
        return validated(Instance, document)
    except InputError as error:
        by_row = (
            re.sub(r"patients\[([0-9]+)\]", lambda at: f"row {rows[int(at[1])].row}", problem)
            for problem in error.problems
        )
        raise InputError(*by_row) from None


def _doubts(instance: Instance) -> Iterator[str]:
    for stage in STAGES:
        certain = [
            case
            for case in instance.cases
            if getattr(case, stage).mean_min and not getattr(case, stage).variance_min2
        ]
        if certain:
            remedy = "; give --durations, or booked_cv in the department file" * (stage == "surgery")
            yield (
                f"{stage} is treated as certain for {counted(len(certain), 'case')}, so the forecast is "
                f"too hopeful{remedy}"
            )
    if not has_ids(instance):
        yield "the list has no ids, so patients are named by their rows"
