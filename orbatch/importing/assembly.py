"""One day's rows, the department and its durations, put together as a plain instance."""

import datetime
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from orbatch.base.clock import format_clock, parse_clock
from orbatch.base.errors import Caveat, InputError, counted, listed, quoted
from orbatch.base.limits import MAX_PATIENTS
from orbatch.files.json_file import validated
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.case_rules import Ruled, apply_rules
from orbatch.hospital.department_file import DepartmentFile
from orbatch.hospital.duration_file import DurationFile
from orbatch.importing.entries import STAGES, Entry, entry_for
from orbatch.importing.habits import habits_of_day, opening_of
from orbatch.importing.places import places_for
from orbatch.importing.procedures import misspelt_procedures
from orbatch.importing.running_order import in_running_order
from orbatch.importing.unheeded import misspelt_fasting_groups
from orbatch.instance.fasting import clocks_change
from orbatch.instance.model import Case, Instance, Setting
from orbatch.instance.prepared import Prepared, has_ids
from orbatch.reader.extra_columns import ExtraColumns
from orbatch.reader.table import Turns

_FAR_RATIO, _FAR_MIN = 2, 30  # a forecast lies far from its booking when it is off by both
_ANOTHER_SESSION_MIN = 180
_PARTLY_USED = {"resources", "late_starts", "planned_ends"}  # of which a day has only its own

_Pair = tuple[Case, CaseRow]


def instance_for(
    rows: Sequence[CaseRow],
    department: DepartmentFile,
    durations: DurationFile | None,
    date: datetime.date | None,
    name: str,
    is_under_way: bool = False,
    extra: ExtraColumns | None = None,
    turns: Turns | None = None,
) -> Prepared:
    """Rows that join a day which `is_under_way` get no warning about a stage that is over.

    The department's case rules apply if the `extra` columns that they read are given. Under `patience` the cases
    are put in running order, by `turns` or else as booked, so find a row's case by `id_of` it.
    """
    if len(rows) > MAX_PATIENTS:
        raise InputError(f"{len(rows):,} patients are past the limit of {MAX_PATIENTS:,} a day")
    if department.patience is not None and not is_under_way:
        rows = in_running_order(rows, turns or {})
    ruled = apply_rules(department.case_rules, rows, extra, department.fasting) if extra else Ruled({})
    entries = _entries(rows, department, durations, ruled)
    patients = [entry.fields for entry in entries]
    places = places_for(patients, rows, department, date, opening_of(department, durations))
    habits = habits_of_day(
        department, durations, {name: own.head_start_min for name, own in places.hours.items()}
    )
    for patient, row in zip(patients, rows, strict=True):
        if start := places.hours[patient["surgeon"]].not_before.get(row.row):
            patient["not_before"] = format_clock(max(start, parse_clock(patient.get("not_before", "00:00"))))

    shared = set(Setting.model_fields) - _PARTLY_USED
    document = department.model_dump(include=shared, exclude_unset=True) | places.fields | habits.fields
    document.update(
        name=name,
        date=date,
        patient_types={patient["type"]: {} for patient in patients if "type" in patient},
        patients=patients,
    )
    if department.fasting and date and clocks_change(department.time_zone, date):
        document["time_zone"] = department.time_zone
    instance = _validated(document, rows)
    pairs = list(zip(instance.cases, rows, strict=True))
    to_come = {
        stage: [(case, row) for case, row in pairs if not (is_under_way and _is_over(row, stage))]
        for stage in STAGES
    }
    return Prepared(
        instance,
        (
            *_sources(entries),
            *(f"{what}: from {source}" for what, source in habits.sources.items()),
            *ruled.notes,
        ),
        (
            *places.warnings,
            *ruled.warnings,
            *misspelt_fasting_groups(pairs, department),
            *misspelt_procedures([row for _, row in to_come["surgery"]], department, durations),
            *_far_from_booking(to_come["surgery"]),
            *(() if is_under_way else _early_windows(instance, rows)),
            *_doubts(instance, to_come, is_whole_day=not is_under_way),
        ),
    )


def _entries(
    rows: Sequence[CaseRow], department: DepartmentFile, durations: DurationFile | None, ruled: Ruled
) -> list[Entry]:
    entries, problems = [], [f"row {row.row}: has no id" for row in rows if row.id is None]
    if len(problems) == len(rows):
        problems = []  # a list with no ids at all is named by its rows
    for row in rows:
        try:
            entries.append(entry_for(row, department, durations, ruled.fields.get(row.row, {})))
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


def _doubts(instance: Instance, to_come: Mapping[str, Sequence[_Pair]], is_whole_day: bool) -> Iterator[str]:
    for stage, pairs in to_come.items():
        certain = [
            case.id
            for case, _ in pairs
            if getattr(case, stage).mean_min and not getattr(case, stage).variance_min2
        ]
        if certain:
            is_everyone = is_whole_day and len(certain) == len(instance.cases)
            who = counted(len(certain), "case") if is_everyone else listed(certain)
            remedy = "; give --durations, or booked_cv in the department file" * (stage == "surgery")
            yield Caveat(f"{stage} is treated as certain for {who}, so the forecast is too hopeful{remedy}")
    if is_whole_day and not has_ids(instance):
        yield "the list has no ids, so patients are named by their rows"


def _is_over(row: CaseRow, stage: str) -> bool:
    """Whether the row has the stage's end, or a later event."""
    if stage == "recovery":
        return row.discharged is not None
    ends = [row.room_out, row.discharged, *((row.ready, row.room_in) if stage == "preop" else ())]
    return row.status == "done" or any(time is not None for time in ends)


def _far_from_booking(pairs: Iterable[_Pair]) -> Iterator[str]:
    for case, row in pairs:
        shorter, longer = sorted((case.surgery.mean_min, row.booked_minutes or case.surgery.mean_min))
        if longer > max(_FAR_RATIO * shorter, shorter + _FAR_MIN):
            yield (
                f"row {row.row}: surgery is forecast at {case.surgery.mean_min:.0f} minutes, far from the "
                f"{row.booked_minutes:.0f} booked; check the booking and the procedure's name"
            )


def _early_windows(instance: Instance, rows: Sequence[CaseRow]) -> Iterator[str]:
    """A booked start binds nothing, so an afternoon list whose window opens in the morning may be moved there."""
    for patients in instance.surgeon_lists:
        cases = [instance.cases[patient] for patient in patients]
        booked = [case.booked_start for case in cases if case.booked_start is not None]
        opens = next(window.start for window in instance.surgeons[cases[0].surgeon] if window.count)
        is_free = cases[0].booked_start is not None and any(case.earliest is None for case in cases)
        has_session = any(rows[patient].session_start is not None for patient in patients)
        if is_free and not has_session and min(booked) >= opens + _ANOTHER_SESSION_MIN:
            yield (
                f"the surgeon {quoted(cases[0].surgeon)} is first booked at {format_clock(min(booked))}, but their "
                f"window opens at {format_clock(opens)}, so patients may be called for the earlier time; "
                "set start_as_booked in the department file to prevent that"
            )
