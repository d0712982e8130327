"""`validate` on a table: show how it was read, check it, and save the reading."""

import datetime
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import get_args

from orbatch.base.errors import InputError, OptionError
from orbatch.base.limits import MAX_PATIENTS
from orbatch.files import PathLike
from orbatch.files.json_edit import set_member
from orbatch.files.json_file import validated
from orbatch.hospital.cases import (
    LIST_FIELDS,
    LOG_FIELDS,
    Cases,
    read_list,
    read_log,
    read_waiting_list,
    summary_despite_faults,
)
from orbatch.hospital.department_file import DepartmentFile, as_department
from orbatch.hospital.duration_file import DurationFile
from orbatch.importing.importing import import_list
from orbatch.reader.header.headers import ranks, words
from orbatch.reader.reading import read_table
from orbatch.reader.summary import Summary
from orbatch.reader.table_options import Export, SavedReading, TableOptions

_MOST_DAYS_LISTED = 31


@dataclass(frozen=True)
class Validation:
    kind: Export
    summary: Summary | None  # None if not even a header was found
    cases: int = 0
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    error: InputError | None = None  # why the table is not valid


def validate_table(
    source: PathLike,
    department: DepartmentFile | PathLike | None = None,
    durations: DurationFile | PathLike | None = None,
    *,
    kind: Export | None = None,
    date: datetime.date | None = None,
    table: TableOptions | None = None,
    save: bool = False,
) -> Validation:
    """`kind` is judged from the columns unless given. `save` writes a valid table's reading to the department file."""
    if kind not in (None, *get_args(Export)):
        raise OptionError(f"the kind must be one of {', '.join(get_args(Export))}")
    if save and (department is None or isinstance(department, DepartmentFile)):
        raise OptionError("saving a reading needs the department file to save it in; give --department FILE")
    path, given = Path(source), table or TableOptions()
    given = given.loosened() if save else given
    unit = None if department is None else as_department(department)
    options = unit.table_options(given, date) if unit else given
    kind = kind or ("list" if date else _kind_of(path, options))
    try:
        cases = _read(path, kind, options, unit.extra_columns if unit else ())
    except InputError as error:
        return Validation(kind, summary_despite_faults(path, kind, options), error=error)
    found = Validation(kind, cases.summary, len(cases.rows), cases.notes, cases.warnings)
    if unit and kind == "list":
        found = _as_imported(found, path, unit, durations, [date] if date else _days(cases), given)
    if save and not found.error and department and not isinstance(department, DepartmentFile):
        # Nothing may make the department file unreadable.
        validated(SavedReading, dict(cases.summary.to_save))
        set_member(Path(department), ("tables", "saved", kind), cases.summary.to_save)
    return found


def _read(path: Path, kind: Export, options: TableOptions, extra: Iterable[str]) -> Cases:
    if kind == "log":
        return read_log(path, options, needs_surgery=False, extra=list(extra))
    return (read_list if kind == "list" else read_waiting_list)(path, options, list(extra))


def _days(cases: Cases) -> list[datetime.date | None]:
    days = sorted({row.date for row in cases.rows if row.date})
    return [*days] if len(days) > 1 else [None]


def _as_imported(
    found: Validation,
    path: Path,
    department: DepartmentFile,
    durations: DurationFile | PathLike | None,
    days: Iterable[datetime.date | None],
    table: TableOptions,
) -> Validation:
    try:
        lists = [import_list(path, department, durations, date=day, table=table) for day in days]
    except InputError as error:
        return Validation(found.kind, found.summary, error=error)
    return replace(
        found,
        cases=sum(len(listed.instance.cases) for listed in lists),
        notes=tuple(dict.fromkeys(note for listed in lists for note in listed.notes)),
        warnings=tuple(dict.fromkeys(warning for listed in lists for warning in listed.warnings)),
    )


def _kind_of(path: Path, options: TableOptions) -> Export:
    """A log says what happened, or is too long for a list. A waiting list has no days or starts."""
    fields = tuple(dict.fromkeys((*LOG_FIELDS, *LIST_FIELDS)))
    with suppress(InputError):
        table = read_table(path, fields, options.loosened(), kind="log")
        filled = {name: header for name, header in table.headers.items() if any(table.cells.get(name, ()))}
        times = filled.keys() & {"room_in", "room_out"}
        if any(_says_what_happened(filled[name], name in table.layout.second_headers) for name in times):
            return "log"
        is_long = len(table.rows) > MAX_PATIENTS or len(set(table.column("date"))) > _MOST_DAYS_LISTED
        if "actual" in words(filled.get("surgery", "")) or (
            is_long and filled.keys() & {"surgery", "room_in"}
        ):
            return "log"
        named = {name for header in table.layout.other_headers for name in ranks(header[:200], "list")}
        if named & {"due", "available"} and filled.keys().isdisjoint(
            ("date", "booked_start", "room_in", "room")
        ):
            return "waiting"
    return "list"


def _says_what_happened(header: str, is_a_half: bool) -> bool:
    """ "Wheels in" does. A bare "Start" or "Time" may be the plan, and so may "Start hour" beside its minutes."""
    if is_a_half:
        header = " ".join(sorted(words(header) - {"duration"}))
    return words(header) != {"time"} and ranks(header[:200], "list").keys().isdisjoint(
        ("booked_start", "booked_end")
    )
