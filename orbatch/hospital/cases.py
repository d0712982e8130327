"""A log or a list as typed rows."""

import datetime
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from orbatch.base.errors import InputError
from orbatch.files.numbers import minutes, number_reader, parsed
from orbatch.files.statuses import CALLED_OFF, Status, status_of
from orbatch.files.table import Table, read_table
from orbatch.files.table_options import TableOptions
from orbatch.files.times import Moment, dates, minutes_between, moments
from orbatch.instance.fields import Goes

LONGEST_STAGE_MIN = 24 * 60
_LABELS = "type", "specialty", "surgeon", "room"
_STAGES = "booked_minutes", "preop", "surgery", "recovery"
_PLANNED = ("id", *_LABELS, "date", *_STAGES, "booked_start", "status")
_VISIT = "arrival", "checked_in", "ready", "discharged"
LOG_FIELDS = (*_PLANNED, "room_in", "room_out", *_VISIT)
LIST_FIELDS = (*_PLANNED, "earliest", "latest", "pacu_load", "goes", "needs")


class CaseRow(NamedTuple):
    """Times are minutes after the midnight that begins the case's day, so they may pass 1440.

    None is a cell left empty, or a column that the file lacks.
    """

    row: int
    id: str | None
    type: str | None
    specialty: str | None
    surgeon: str | None
    room: str | None
    date: datetime.date | None
    booked_minutes: float | None
    preop: float | None
    surgery: float | None
    recovery: float | None
    booked_start: float | None
    room_in: float | None
    earliest: float | None
    latest: float | None
    pacu_load: float | None
    arrival: float | None = None  # the time that the patient was given
    checked_in: float | None = None
    ready: float | None = None
    room_out: float | None = None
    discharged: float | None = None
    status: Status | None = None
    goes: Goes | None = None
    needs: tuple[str, ...] | None = None

    @property
    def is_called_off(self) -> bool:
        return self.status in CALLED_OFF


@dataclass(frozen=True)
class Cases:
    all_rows: Sequence[CaseRow]  # cancelled cases and no-shows too, which have no durations but the booked
    fields: Collection[str]  # those that the file has
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @cached_property
    def rows(self) -> Sequence[CaseRow]:
        """The cases that took place, or are to."""
        return [row for row in self.all_rows if not row.is_called_off]


@lru_cache(maxsize=100_000)
def folded(name: str) -> str:
    """The form in which surgeons, rooms and procedures are compared."""
    return " ".join(_whole(unicodedata.normalize("NFKC", name)).casefold().split()).rstrip(".")


def read_list(path: Path, options: TableOptions) -> Cases:
    """Every row of a list is a patient, so any fault is an error."""
    try:
        table = read_table(path, LIST_FIELDS, options)
        rows = _rows(table, path)
        for position, row in enumerate(rows):
            if row.is_called_off:
                table.faults.pop(position, None)
                table.notes.append(f"left out row {row.row}, which is {row.status}")
        table.raise_faults()
    except InputError as error:
        raise error.within(path) from None
    return Cases(rows, table.headers.keys(), (table.matched, *table.notes), ())


def read_log(path: Path, options: TableOptions, needs_surgery: bool = True) -> Cases:
    """A log is history, so a row with a fault is left out, counted and explained."""
    try:
        table = read_table(path, LOG_FIELDS, options)
        timed = "surgery" in table.cells or {"room_in", "room_out"} <= table.cells.keys()
        if needs_surgery and not timed:
            raise InputError(
                f"has no surgery minutes, nor both room times ({table.matched}); name them with "
                "--column surgery=HEADER, or --column room_in=HEADER --column room_out=HEADER"
            )
        rows = _rows(table, path)
        first_at: dict[tuple[Any, ...], int] = {}
        for position, row in enumerate(rows):
            if needs_surgery and row.surgery is None and not row.is_called_off:
                table.faults.setdefault(position, ("has no surgery time", ""))
            elif row.id is not None and first_at.setdefault(row[1:], position) != position:
                table.faults.setdefault(position, ("repeats an earlier row, id and all", ""))
        if len(table.faults) == len(rows):
            table.raise_faults()
    except InputError as error:
        raise error.within(path) from None
    usable = [row for position, row in enumerate(rows) if position not in table.faults]
    return Cases(usable, table.headers.keys(), (table.matched, *table.notes), tuple(_left_out(table)))


def read_day_so_far(path: Path, options: TableOptions, date: datetime.date | None = None) -> Cases:
    """The log of a day under way. Stages may be unfinished, and any fault is an error."""
    try:
        table = read_table(path, tuple(dict.fromkeys(LOG_FIELDS + LIST_FIELDS)), options)
        rows = _rows(table, path, date, is_strict=True)
        table.raise_faults()
    except InputError as error:
        raise error.within(path) from None
    return Cases(rows, table.headers.keys(), (table.matched, *table.notes), ())


def date_in_name(path: Path) -> datetime.date | None:
    for text in re.findall(r"(?<![0-9])(?:[0-9]{4}-[0-9]{2}-[0-9]{2}|20[0-9]{6})(?![0-9])", path.stem):
        with suppress(ValueError):
            return datetime.date.fromisoformat(text)
    return None


def list_dates(path: Path, options: TableOptions) -> set[datetime.date]:
    """The days that a list is for: those in its rows, or else the one in its name."""
    named = list(filter(None, [date_in_name(path)]))
    try:
        table = read_table(path, LIST_FIELDS, options)
        starts = (
            [] if table.options.date_order and "date" in table.cells else [moments(table, "booked_start")]
        )
        found = set(filter(None, dates(table, "date", starts, named)))
        if not found:
            table.raise_faults()
    except InputError as error:
        raise error.within(path) from None
    return found or set(named)


def _rows(
    table: Table, path: Path, date: datetime.date | None = None, is_strict: bool = False
) -> list[CaseRow]:
    times = {
        name: moments(table, name) for name in ("booked_start", "room_in", "room_out", "earliest", "latest")
    }
    columns: dict[str, Sequence[Any]] = {"row": table.rows, "id": table.column("id")}
    columns |= {name: _labels(table.column(name)) for name in _LABELS}
    columns |= {name: minutes(table, name) for name in _STAGES}
    columns |= {
        name: [None if time is None else _of_day(time) for time in column] for name, column in times.items()
    }
    columns["pacu_load"] = parsed(table, "pacu_load", number_reader(table, "pacu_load"))
    named = list(filter(None, [date or date_in_name(path)]))
    columns["date"] = dates(
        table, "date", [times[name] for name in ("room_in", "booked_start") if name in table.cells], named
    )

    for name in _STAGES:
        for position, value in enumerate(columns[name] if name in table.cells else ()):
            if value is not None and (
                cause := _implausible(value, may_be_zero=name in ("preop", "recovery"))
            ):
                table.fault(position, name, cause)
    surgery = list(columns["surgery"])
    for position, (start, end) in enumerate(zip(times["room_in"], times["room_out"], strict=True)):
        if surgery[position] is None and start and end:
            surgery[position] = minutes_between(start, end)
            if cause := _implausible(surgery[position], may_be_zero=False):
                table.fault(position, "room_out", f"gives a time in the room that {cause}")
    columns["surgery"] = surgery
    columns["room_out"] = [
        start + minutes_between(came, left) if came and left else end
        for start, end, came, left in zip(
            columns["room_in"], columns["room_out"], times["room_in"], times["room_out"], strict=True
        )
    ]
    columns |= _visit(table if is_strict else replace(table, faults={}), columns)
    columns["status"] = [cell and status_of(cell) for cell in table.column("status")]
    columns["goes"] = parsed(table, "goes", _goes)
    columns["needs"] = parsed(table, "needs", lambda cell: tuple(re.split(r"\s*[,;+]\s*", cell)))
    rows = list(map(CaseRow, *(columns[name] for name in CaseRow._fields)))
    for position, row in enumerate(rows):
        if row.is_called_off:
            rows[position] = row._replace(preop=None, surgery=None, recovery=None)
        if not any(row[1:]):
            table.faults.setdefault(position, ("has nothing in the columns that are read", ""))
    return rows


def _visit(table: Table, columns: dict[str, Sequence[Any]]) -> dict[str, Sequence[Any]]:
    times = {name: [time and _of_day(time) for time in moments(table, name)] for name in _VISIT}
    times["room_out"] = list(columns["room_out"])
    for stage, first, last in ("preop", "checked_in", "ready"), ("recovery", "room_out", "discharged"):
        times[stage] = list(columns[stage])
        for position, (start, end) in enumerate(zip(times[first], times[last], strict=True)):
            if start is None or end is None:
                continue
            end = times[last][position] = start + minutes_between(Moment(start), Moment(end))
            if end < start:
                table.fault(position, last, f"is before {table.place(first)}")
                times[last][position] = None
            elif times[stage][position] is None:
                times[stage][position] = end - start
    return dict(times)


def _goes(cell: str) -> str:
    if cell.casefold() not in ("first", "last"):
        raise ValueError('is neither "first" nor "last"')
    return cell.casefold()


def _of_day(time: Moment) -> float:
    """Minutes counted from some far origin are taken to start at a midnight."""
    return time.minutes if 0 <= time.minutes < 2 * 1440 else time.minutes % 1440


def _implausible(value: float, may_be_zero: bool) -> str | None:
    if value > LONGEST_STAGE_MIN:
        return "is longer than a day"
    return "is negative" if value < 0 else "is zero" if value == 0 and not may_be_zero else None


def _labels(column: Sequence[str | None]) -> list[str | None]:
    """Each name in one spelling: the first that the file uses."""
    spelling: dict[str, str] = {}
    tidy = {cell: spelling.setdefault(folded(cell), _whole(cell)) for cell in dict.fromkeys(column) if cell}
    return [tidy[cell] if cell else None for cell in column]


def _whole(name: str) -> str:
    """A code that a spreadsheet has written as 3,00 or 3.0."""
    return re.sub(r"^([0-9]+)[.,]0{1,2}$", r"\1", name)


def _left_out(table: Table) -> Iterator[str]:
    by_cause: dict[str, list[int]] = defaultdict(list)
    for position, (cause, _) in sorted(table.faults.items()):
        by_cause[cause].append(table.rows[position])
    for cause, rows in by_cause.items():
        listed = ", ".join(map(str, rows[:8])) + (", ..." if len(rows) > 8 else "")
        yield (
            f"left out {len(rows):,} of {len(table.rows):,} rows, where "
            f"{'the row ' * cause.startswith(('has', 'is', 'rep'))}{cause}: row {listed}"
        )
