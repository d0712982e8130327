"""Tomorrow's list, the department and its durations, as one plain instance."""

import datetime
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from orbatch.clock import format_clock
from orbatch.errors import InputError, counted, quoted, unknown
from orbatch.files.json_file import read_record, validated
from orbatch.files.table_options import TableOptions
from orbatch.hospital.cases import CaseRow, date_in_name, folded, read_list
from orbatch.hospital.department_file import WEEKDAYS, DepartmentFile, as_department
from orbatch.hospital.duration_file import DurationFile
from orbatch.instance.durations import Duration, distribution, fixed
from orbatch.instance.fields import CaseFields
from orbatch.instance.model import Instance, Setting
from orbatch.instance.prepared import Prepared, row_id
from orbatch.limits import MAX_PATIENTS

PathLike = str | os.PathLike[str]
Sourced = tuple[Duration, str]  # a duration, and where it came from

_STAGES = "surgery", "preop", "recovery"


def import_list(
    cases: PathLike,
    department: DepartmentFile | PathLike,
    durations: DurationFile | PathLike | None = None,
    *,
    date: datetime.date | None = None,
    table: TableOptions | None = None,
) -> Prepared:
    """`date` picks one day of a list that has several, or gives a day to a list that has none."""
    path, department = Path(cases), as_department(department)
    if durations is not None and not isinstance(durations, DurationFile):
        durations = read_record(DurationFile, durations)
    listed = read_list(path, (table or TableOptions()).over(department.tables))
    try:
        rows, date = _of_one_day(listed.rows, date, date_in_name(path))
        prepared = instance_for(rows, department, durations, date, path.stem)
    except InputError as error:
        raise error.within(path) from None
    others = [f"{len(listed.rows) - len(rows)} row(s) are for other days than {date}"] * (
        len(rows) < len(listed.rows)
    )
    return Prepared(prepared.instance, (*listed.notes, *others, *prepared.notes), prepared.warnings)


def _of_one_day(
    rows: Sequence[CaseRow], wanted: datetime.date | None, named: datetime.date | None
) -> tuple[Sequence[CaseRow], datetime.date | None]:
    dates = sorted({row.date for row in rows if row.date})
    if len(dates) > 1 and (undated := [row.row for row in rows if row.date is None]):
        raise InputError(f"row {undated[0]}: has no date, and the list holds several days")
    if dates and (wanted not in dates if wanted else len(dates) > 1):
        held = f"{len(dates)} days, {dates[0]} to {dates[-1]}" if len(dates) > 1 else f"only {dates[0]}"
        raise InputError(
            f"holds {held}, and not {wanted}" if wanted else f"holds {held}; choose one with --date"
        )
    date = wanted or next(iter(dates), named)
    return [row for row in rows if row.date in (date, None)], date


def instance_for(
    rows: Sequence[CaseRow],
    department: DepartmentFile,
    durations: DurationFile | None,
    date: datetime.date | None,
    name: str,
) -> Prepared:
    if len(rows) > MAX_PATIENTS:
        raise InputError(f"{len(rows):,} patients are past the limit of {MAX_PATIENTS:,} a day")
    names = {
        kind: {folded(name): name for name in getattr(department, kind)}
        for kind in ("rooms", "surgeons", "patient_types")
    }
    has_ids, sources, patients, problems = any(row.id for row in rows), Counter[tuple[str, str]](), [], []
    for row in rows:
        try:
            if has_ids and row.id is None:
                raise ValueError("has no id")
            patient, stages = _patient(
                row, department, durations, lambda kind, name: names[kind].get(folded(name or ""))
            )
        except ValueError as error:
            problems.append(f"row {row.row}: {error}")
            continue
        patients.append(patient)
        sources.update((stage, source) for stage, (_, source) in stages.items())
    if problems:
        raise InputError(*problems)

    needed = {
        "rooms": {room for case in patients for room in case.get("rooms", ())},
        "surgeons": {case["surgeon"] for case in patients},
    }
    opened = {kind: department.open_on(kind, date) for kind in needed}
    if not opened["rooms"] and not needed["rooms"]:
        needed["rooms"] = set(department.rooms)
    document: dict[str, Any] = department.model_dump(
        include=set(Setting.model_fields), exclude_unset=True
    ) | {
        "name": name,
        "date": date,
        "turnover": department.defaults.turnover or (durations and durations.turnover) or department.turnover,
        "rooms": {
            room: opened["rooms"].get(room, usual)
            for room, usual in department.rooms.items()
            if room in opened["rooms"] or room in needed["rooms"]
        },
        "surgeons": {
            who: opened["surgeons"].get(who, usual)
            for who, usual in department.surgeons.items()
            if who in needed["surgeons"]
        },
        "patient_types": {case["type"]: {} for case in patients if "type" in case},
        "patients": patients,
    }
    instance = _validated(document, rows)
    fitted_turnover = durations and durations.turnover and not department.defaults.turnover
    notes = [
        f"{stage}: "
        + "; ".join(f"{count} from {source}" for (of, source), count in sources.items() if of == stage)
        for stage in _STAGES
    ]
    notes.append(f"turnover: from {'the log' if fitted_turnover else 'the department file'}")
    closed = [
        f"the weekly schedule does not open {kind[:-1]} {quoted(name)} on {WEEKDAYS[date.weekday()]}, so the usual windows are used"
        for kind in needed
        for name in sorted(needed[kind] - opened[kind].keys())
        if date
    ]
    return Prepared(instance, tuple(notes), (*closed, *_certainties(instance, has_ids)))


def _patient(
    row: CaseRow,
    department: DepartmentFile,
    durations: DurationFile | None,
    find: Callable[[str, str | None], str | None],
) -> tuple[dict[str, Any], dict[str, Sourced]]:
    known_type = find("patient_types", row.type)
    layers = department.defaults, department.patient_types.get(known_type or "", CaseFields())
    usual = CaseFields.model_construct(
        **{field: value for layer in layers for field, value in layer if value is not None}
    )
    # A department that names no surgeons has a team for each room, or for each specialty.
    stand_in = usual.surgeon or find("surgeons", row.room) or find("surgeons", row.specialty)
    surgeon, room = find("surgeons", row.surgeon) if row.surgeon else stand_in, find("rooms", row.room)
    if surgeon is None:
        raise ValueError(
            _not_in(department, "surgeon", row.surgeon)
            if row.surgeon
            else "has no surgeon; fill it in, or name the column with --column surgeon=HEADER"
        )
    if row.room and room is None:
        raise ValueError(_not_in(department, "room", row.room))

    stages = {
        stage: (_surgery if stage == "surgery" else _other_stage)(stage, row, usual, department, durations)
        for stage in _STAGES
    }
    times = {field: getattr(row, field) for field in ("booked_start", "earliest", "latest")}
    listed = {"rooms": room and [room], "pacu_load": row.pacu_load} | {
        field: format_clock(at) for field, at in times.items() if at is not None
    }
    given = usual.model_dump(exclude_none=True) | {
        field: value for field, value in listed.items() if value is not None
    }
    patient = {"id": row.id or row_id(row.row), "surgeon": surgeon} | (
        {"type": known_type or row.type} if row.type else {}
    )
    return patient | given | {"surgeon": surgeon} | {
        stage: duration for stage, (duration, _) in stages.items()
    }, stages


def _not_in(department: DepartmentFile, kind: str, name: str) -> str:
    return (
        f"{unknown(kind, name, getattr(department, f'{kind}s'))} (a new {kind} goes in the department file)"
    )


def _surgery(
    stage: str, row: CaseRow, usual: CaseFields, department: DepartmentFile, durations: DurationFile | None
) -> Sourced:
    if durations:
        return durations.surgery_of(row)
    if minutes := row.booked_minutes or row.surgery:
        source = "the booked minutes" if row.booked_minutes else "the list's own minutes"
        typical = usual.surgery
        cv = typical.variance_min2**0.5 / typical.mean_min if typical and typical.mean_min > 0 else 0
        if cv := cv or department.booked_cv:
            return distribution(
                "LOGN", [minutes, round(cv * minutes, 2)], 0, 1
            ), f"{source}, with the department file's spread"
        return fixed(minutes), source
    if usual.surgery is None:
        raise ValueError(
            "has no booked minutes; fill them in, name the column with --column booked_minutes=HEADER, or give --durations"
        )
    return usual.surgery, "the department file"


def _other_stage(
    stage: str, row: CaseRow, usual: CaseFields, department: DepartmentFile, durations: DurationFile | None
) -> Sourced:
    if getattr(row, stage) is not None:
        return fixed(getattr(row, stage)), "the list"
    if durations and (model := getattr(durations, stage)):
        return model.forecast(durations.labels(row)._replace(booked_minutes=None)), "the log"
    return (
        (getattr(usual, stage), "the department file")
        if getattr(usual, stage)
        else (fixed(0), "nowhere, so 0 minutes")
    )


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


def _certainties(instance: Instance, has_ids: bool) -> Iterator[str]:
    for stage in _STAGES:
        certain = [
            case
            for case in instance.cases
            if getattr(case, stage).mean_min and not getattr(case, stage).variance_min2
        ]
        if certain:
            remedy = "; give --durations, or booked_cv in the department file" * (stage == "surgery")
            yield f"{stage} is treated as certain for {counted(len(certain), 'case')}, so the forecast is too hopeful{remedy}"
    if not has_ids:
        yield "the list has no ids, so patients are named by their rows"
