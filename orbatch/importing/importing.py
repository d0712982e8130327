"""Read a case list, and take one day of it as an instance."""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from orbatch.base.errors import InputError, Reminder, quoted
from orbatch.files import PathLike
from orbatch.files.json_file import read_record
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.cases import Cases, date_in_name, read_list
from orbatch.hospital.department_file import DepartmentFile, as_department
from orbatch.hospital.duration_file import DurationFile
from orbatch.importing.assembly import instance_for
from orbatch.importing.entries import id_of
from orbatch.importing.unheeded import unheeded_turns
from orbatch.instance.prepared import LeftOutCase, Prepared, row_id
from orbatch.reader.table_options import TableOptions
from orbatch.runs.listed_order import with_order_doubts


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
    listed = read_list(path, department.table_options(table, date), department.extra_columns)
    try:
        rows, date = _of_one_day(listed, date, date_in_name(path))
        name = department.name if date else path.stem
        day = instance_for(rows, department, durations, date, name, extra=listed.extra, turns=listed.turns)
    except InputError as error:
        others = (warning for warning in listed.warnings if warning not in listed.changes)
        raise InputError(*listed.changes, *error.problems, *others).within(path) from None
    day = _with_cells(day, listed, rows, department.call_list.carry)
    taken = [f"took the {len(rows)} of {len(listed.rows)} rows that are for {date}"]
    return with_order_doubts(
        replace(
            day,
            notes=(*listed.notes, *taken * (len(rows) < len(listed.rows)), *day.notes),
            warnings=(*listed.warnings, *day.warnings),
        )
    )


def _with_cells(day: Prepared, listed: Cases, rows: Sequence[CaseRow], carry: Sequence[str]) -> Prepared:
    """What the list holds beside the instance: bookings, other ids, turns, carried columns and cases left out."""
    date, by_id = day.instance.date, {id_of(row): row for row in rows}
    left_out = tuple(
        LeftOutCase(row.row, row.id or row_id(row.row), row.why)
        for row in listed.left_out
        if row.is_case and row.date in (date, None)
    )
    row_of = {case.id: case.row for case in left_out} | {name: row.row for name, row in by_id.items()}
    case_of = {by_id[case.id].row: case for case in day.instance.cases}
    return replace(
        day,
        warnings=(
            *day.warnings,
            *unheeded_turns(listed.turn_notes, day.instance, case_of),
            *(
                Reminder(f"the list has no column {quoted(header)}, which call_list.carry names")
                for header in carry
                if header in listed.extra.missing
            ),
        ),
        booked_min={
            name: minutes for name, row in by_id.items() if (minutes := row.booked_minutes or row.surgery)
        },
        aliases=listed.aliases(row for row in listed.all_rows if row.date in (date, None)),
        turns={
            title: {name: by_row[row.row] for name, row in by_id.items() if row.row in by_row}
            for title, by_row in listed.turns.items()
        },
        carried={
            name: {
                header: listed.extra.text(header, row)
                for header in carry
                if header not in listed.extra.missing
            }
            for name, row in row_of.items()
            if carry
        },
        left_out=left_out,
        session_starts={
            name: round(row.session_start) for name, row in by_id.items() if row.session_start is not None
        },
    )


def _of_one_day(
    listed: Cases, wanted: datetime.date | None, named: datetime.date | None
) -> tuple[Sequence[CaseRow], datetime.date | None]:
    rows = listed.rows
    if not rows or (
        wanted and {row.is_called_off for row in listed.all_rows if row.date in (wanted, None)} == {True}
    ):
        raise InputError(
            f"every case{f' for {wanted}' if wanted else ''} is cancelled, so there is nobody to schedule"
        )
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
