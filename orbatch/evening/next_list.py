"""Which list in a folder is the next to schedule."""

import datetime
from collections import defaultdict
from pathlib import Path

from orbatch.base.errors import InputError
from orbatch.files import TABLE_SUFFIXES
from orbatch.files.table_options import TableOptions
from orbatch.hospital.cases import date_in_name, list_dates
from orbatch.hospital.department_file import DepartmentFile

_DAY = datetime.timedelta(days=1)


def next_list(
    folder: Path,
    department: DepartmentFile,
    options: TableOptions,
    today: datetime.date,
    wanted: datetime.date | None,
) -> tuple[Path, datetime.date]:
    lists, broken = _survey(folder, options)
    first = wanted or today + _DAY
    date = wanted or min((day for day in lists if day >= first), default=None)
    if wanted is None:
        days = (first + ahead * _DAY for ahead in range((date - first).days if date else 366))
        date = next(filter(department.works_on, days), date)

    # A file that cannot be read may be the one that we need, unless its name rules that out. One named for
    # today may be today's export of tomorrow's list, so it counts when tomorrow has no other.
    since = first if first in lists or wanted else today
    for path, error in broken.items():
        named = date_in_name(path)
        if named is None or (
            since <= named <= (date or named) and (named > today or wanted or date not in lists)
        ):
            raise error
    if date is None:
        latest = f"the latest is for {max(lists)}" if lists else "it holds none at all"
        raise InputError(f"{folder}: has no list for a day after {today}; {latest}")
    if date not in lists:
        working = "" if wanted else ", a working day; if it is a holiday, add it to the department's holidays"
        raise InputError(f"{folder}: has no list for {date:%A} {date}{working}")
    if len(lists[date]) > 1:
        raise InputError(
            f"{folder}: {' and '.join(path.name for path in lists[date])} each hold {date}; keep one"
        )
    return lists[date][0], date


def _survey(
    folder: Path, options: TableOptions
) -> tuple[dict[datetime.date, list[Path]], dict[Path, InputError]]:
    try:
        # Spreadsheets leave lock files such as ~$list.xlsx beside a list that is open.
        paths = sorted(
            path
            for path in folder.iterdir()
            if path.suffix.lower() in TABLE_SUFFIXES and path.name[0] not in ".~"
        )
    except OSError as error:
        raise InputError(f"{folder}: cannot be read as a folder: {error.strerror}") from None
    lists, broken = defaultdict(list), {}
    for path in paths:
        try:
            dates = list_dates(path, options)
            if not dates:
                raise InputError(f"{path}: has no date, in a column or in its name (such as 2027-01-12.csv)")
        except InputError as error:
            broken[path] = error
            continue
        for date in dates:
            lists[date].append(path)
    return dict(lists), broken
