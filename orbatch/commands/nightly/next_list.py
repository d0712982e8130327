"""Which list in a folder is the next to schedule."""

import datetime
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from orbatch.base.errors import InputError
from orbatch.commands.nightly.list_days import ListDays
from orbatch.files import TABLE_SUFFIXES
from orbatch.hospital.cases import date_in_name
from orbatch.hospital.department_file import DepartmentFile

_DAY = datetime.timedelta(days=1)
_NEAR = 45 * _DAY  # a list may be named for the day of its export, or for the first day of its month
_LONGEST_BREAK_DAYS = 366
_WEB_SUFFIXES = {".html", ".htm"}


@dataclass(frozen=True)
class _Survey:
    lists: Mapping[datetime.date, Sequence[Path]]
    unreadable: Mapping[Path, InputError]


def next_list(
    folder: Path,
    department: DepartmentFile,
    days: ListDays,
    today: datetime.date,
    wanted: datetime.date | None,
) -> tuple[Path, datetime.date]:
    """The list for `wanted`, or else for the next day after `today` that has one or ought to."""
    tables = tables_in(folder)
    # A list that is named for another season is opened only if the others lack the day.
    survey = _survey([path for path in tables if _is_named_near(path, wanted or today)], days)
    date = wanted or _next_day(survey, department, today)
    if date is None or date not in survey.lists or date > (wanted or today) + _NEAR:
        survey = _survey(tables, days)
        date = wanted or _next_day(survey, department, today)

    for path, error in survey.unreadable.items():
        if _may_be_the_list(date_in_name(path), date, None if wanted else today, survey):
            raise error
    if date is None:
        latest = f"the latest is for {max(survey.lists)}" if survey.lists else "it holds none at all"
        others = _on_others(folder, tables, lambda named: named > today)
        raise InputError(f"{folder}: has no list for a day after {today}; {latest}{others}")
    if date not in survey.lists:
        working = "" if wanted else ", a working day; if it is a holiday, add it to the department's holidays"
        others = _on_others(folder, tables, lambda named: named == date)
        raise InputError(f"{folder}: has no list for {date:%A} {date}{others or working}")
    path, *rivals = survey.lists[date]
    if rivals:
        names = " and ".join(rival.name for rival in [path, *rivals])
        raise InputError(f"{folder}: {names} each hold {date}; keep one")
    return path, date


def has_list(folder: Path, days: ListDays, date: datetime.date) -> bool:
    """A file that cannot be read may be it, unless it is named for another day."""
    with suppress(InputError):
        for path in sorted(tables_in(folder), key=lambda path: abs((date_in_name(path) or date) - date)):
            survey = _survey([path], days)
            if date in survey.lists or (survey.unreadable and date_in_name(path) in (date, None)):
                return True
    return False


def _next_day(survey: _Survey, department: DepartmentFile, today: datetime.date) -> datetime.date | None:
    """The first day after today that has a list or is a working day."""
    listed = [day for day in survey.lists if day > today]
    coming = (today + ahead * _DAY for ahead in range(1, _LONGEST_BREAK_DAYS + 1))
    working = next(filter(department.works_on, coming), None)
    return min([*listed, working] if working else listed, default=None)


def _may_be_the_list(
    named: datetime.date | None, date: datetime.date | None, today: datetime.date | None, survey: _Survey
) -> bool:
    """Whether a file that cannot be read, and is `named` for a day, could hold `date` or an earlier day.

    `today` is None when the day was asked for.
    """
    if named is None:
        return True
    if today is None:
        return named == date
    if named == today:  # it may be today's export of the next list
        return date not in survey.lists
    return named > today and (date is None or named <= date)


def _is_named_near(path: Path, day: datetime.date) -> bool:
    return abs((date_in_name(path) or day) - day) <= _NEAR


def tables_in(folder: Path) -> list[Path]:
    try:
        # Spreadsheets leave lock files such as ~$list.xlsx beside a list that is open.
        paths = [path for path in folder.iterdir() if path.name[0] not in ".~"]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read as a folder: {error.strerror}") from None
    tables = [path for path in paths if path.suffix.lower() in TABLE_SUFFIXES]
    # A web page may be anything, such as an index or a copy for printing.
    pages = [path for path in paths if path.suffix.lower() in _WEB_SUFFIXES]
    taken = {None, *map(date_in_name, tables if pages else ())}
    return sorted([*tables, *(path for path in pages if date_in_name(path) not in taken)])


def _on_others(folder: Path, tables: Sequence[Path], is_wanted: Callable[[datetime.date], bool]) -> str:
    """Files that are named for the day, and were not opened."""
    others = sorted(set(folder.glob("[!.~]*")).difference(tables))
    names = [path.name for path in others if (named := date_in_name(path)) and is_wanted(named)]
    endings = ", ".join(sorted(TABLE_SUFFIXES | _WEB_SUFFIXES))
    return f"; passed over {', '.join(names)}, since a list's name ends in one of {endings}" * bool(names)


def _survey(paths: Iterable[Path], days: ListDays) -> _Survey:
    lists, unreadable = defaultdict(list), {}
    for path in paths:
        try:
            for date in days.of(path):
                lists[date].append(path)
        except InputError as error:
            unreadable[path] = error
    return _Survey(dict(lists), unreadable)
