"""Read a case list, and take one day of it as an instance."""

import datetime
from collections.abc import Sequence
from pathlib import Path

from orbatch.base.errors import InputError
from orbatch.files import PathLike
from orbatch.files.json_file import read_record
from orbatch.files.table_options import TableOptions
from orbatch.hospital.assembly import instance_for
from orbatch.hospital.cases import CaseRow, date_in_name, read_list
from orbatch.hospital.department_file import DepartmentFile, as_department
from orbatch.hospital.duration_file import DurationFile
from orbatch.instance.prepared import Prepared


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
        prepared = instance_for(rows, department, durations, date, department.name if date else path.stem)
    except InputError as error:
        raise error.within(path) from None
    others = (
        [f"took the {len(rows)} of {len(listed.rows)} rows that are for {date}"]
        if len(rows) < len(listed.rows)
        else []
    )
    booked_min = {
        case.id: minutes
        for case, row in zip(prepared.instance.cases, rows, strict=True)
        if (minutes := row.booked_minutes or row.surgery)
    }
    return Prepared(
        prepared.instance, (*listed.notes, *others, *prepared.notes), prepared.warnings, booked_min=booked_min
    )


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
