"""A log or a list as typed rows, with what was left out of it and why."""

import datetime
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from orbatch.base.errors import InputError
from orbatch.hospital.case_rows import CaseRow, further_rows
from orbatch.instance.aliases import Aliases
from orbatch.reader.header.headers import DURATIONS, LABELS, Kind
from orbatch.reader.reading import read_table
from orbatch.reader.table import OTHER_ID, UNPADDED_ID, Fault, Table, Turns, listed_rows
from orbatch.reader.table_options import TableOptions
from orbatch.reader.values.columns import typed_columns
from orbatch.reader.values.dates import dates
from orbatch.reader.values.times import moments

_PLANNED = ("id", *LABELS, "date", *DURATIONS, "booked_start", "booked_end", "status", "cancelled")
LOG_FIELDS = (*_PLANNED, "room_in", "room_out", "arrival", "checked_in", "ready", "discharged")
LIST_FIELDS = (*_PLANNED, "earliest", "latest", "pacu_load", "goes", "needs")
_LEFT_OUT = {"cancelled": "left out as cancelled", "no_show": "left out as a no-show"}
_FURTHER = "left out as a further row of one case, which keeps the procedure and minutes of its first"


@dataclass(frozen=True)
class Cases:
    all_rows: Sequence[CaseRow]  # cancelled cases and no-shows too, which have no durations but the booked
    fields: Collection[str]  # those that the file has
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    other_ids: Sequence[Mapping[int, str | None]] = field(default=(), repr=False)  # each by row number
    faulty_rows: Sequence[CaseRow] = field(default=(), repr=False)  # of a log, which leaves them out
    turns: Turns = field(default_factory=dict, repr=False)

    @cached_property
    def rows(self) -> Sequence[CaseRow]:
        """The cases that took place, or are to."""
        return [row for row in self.all_rows if not row.is_called_off]

    @property
    def notes_on_all_rows(self) -> tuple[str, ...]:
        """`notes`, for a command that does not leave out the cases that were called off."""
        return tuple(note for note in self.notes if not note.startswith(tuple(_LEFT_OUT.values())))

    def aliases(self, rows: Iterable[CaseRow]) -> Aliases:
        """For one day's rows. A patient with two cases is taken for the first that is going ahead."""
        named = [(row.row, row.id) for row in sorted(rows, key=lambda row: row.is_called_off) if row.id]
        others = {
            other.casefold(): name
            for row, name in reversed(named)
            for ids in self.other_ids
            if (other := ids[row])
        }
        return Aliases({name for _, name in named}, others)

    def as_issued(self, issued: Mapping[datetime.date | None, Collection[str]]) -> "Cases":
        """With each case under the id that its day's times were issued to. None is the day of undated rows."""
        days = defaultdict(list)
        for row in *self.all_rows, *self.faulty_rows:
            days[row.date].append(row)
        names: dict[tuple[datetime.date | None, str | None], str] = {
            (date, own): name
            for date in days.keys() & issued.keys()
            for own, name in self.aliases(days[date]).issued_ids(issued[date]).items()
            if own != name
        }

        if not names:
            return self

        def renamed(rows: Sequence[CaseRow]) -> list[CaseRow]:
            return [row._replace(id=name) if (name := names.get((row.date, row.id))) else row for row in rows]

        return replace(self, all_rows=renamed(self.all_rows), faulty_rows=renamed(self.faulty_rows))


def read_list(path: Path, options: TableOptions) -> Cases:
    """Every row of a list is a patient, so a fault is an error, unless it is not on the day that is asked for."""
    with _within(path):
        table = read_table(path, LIST_FIELDS, options, kind="list")
        return _coming(table, _rows(table, "list", date_in_name(path)), options.known.date)


def read_day_so_far(path: Path, options: TableOptions, date: datetime.date | None = None) -> Cases:
    """The log of a day under way. Stages may be unfinished, and any fault on that day is an error."""
    with _within(path):
        table = read_table(path, tuple(dict.fromkeys(LOG_FIELDS + LIST_FIELDS)), options, kind="day")
        return _coming(table, _rows(table, "day", date or date_in_name(path)), date or options.known.date)


def read_log(path: Path, options: TableOptions, needs_surgery: bool = True) -> Cases:
    """A log is history, so a row with a fault is left out, counted and explained."""
    with _within(path):
        table = read_table(path, LOG_FIELDS, options, kind="log")
        timed = "surgery" in table.cells or {"room_in", "room_out"} <= table.cells.keys()
        if needs_surgery and not timed:
            raise InputError(
                f"has no surgery minutes, nor both room times ({table.matched}); name them with "
                "--column surgery=HEADER, or --column room_in=HEADER --column room_out=HEADER",
                *table.messages.warnings,
            )
        rows, faults = _rows(table, "log", date_in_name(path)), table.messages.faults
        table.raise_faults(only_doubts=True)
        further = set()
        for row, first in further_rows([row for row in rows if row.row not in faults] if faults else rows):
            if row[1:] == first[1:]:
                faults[row.row] = Fault("repeats an earlier row, id and all")
            else:
                further.add(row.row)
        table.messages.remark(further, _FURTHER)
        for row in rows:
            if needs_surgery and row.surgery is None and not row.is_called_off and row.row not in further:
                faults.setdefault(row.row, Fault("has no surgery time"))
        if len(faults) == len(rows):
            table.raise_faults()
    usable = [row for row in rows if row.row not in faults and row.row not in further]
    faulty = [row for row in rows if row.row in faults]
    return replace(_cases(table, usable, _left_out(table)), faulty_rows=faulty)


def date_in_name(path: Path) -> datetime.date | None:
    for text in re.findall(r"(?<![0-9])(?:[0-9]{4}-[0-9]{2}-[0-9]{2}|20[0-9]{6})(?![0-9])", path.stem):
        with suppress(ValueError):
            return datetime.date.fromisoformat(text)
    return None


def list_dates(path: Path, options: TableOptions) -> set[datetime.date]:
    """The days that a list is for: those in its rows, or else the one in its name."""
    named = date_in_name(path)
    with _within(path):
        table = read_table(path, LIST_FIELDS, options, kind="list")
        starts = moments(table, "booked_start")
        table.messages.faults.clear()  # they are for whoever reads that day
        found = set(filter(None, dates(table, [starts], named)))
        table.raise_faults(only_doubts=bool(found))
    return found or set(filter(None, [named]))


@contextmanager
def _within(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error.within(path) from None


def _rows(table: Table, kind: Kind, named: datetime.date | None) -> list[CaseRow]:
    columns = typed_columns(table, kind, named)
    rows = list(
        map(CaseRow._make, zip(table.rows, *(columns[name] for name in CaseRow._fields[1:]), strict=True))
    )
    faults = table.messages.faults
    for position, row in enumerate(rows):
        if row.status and row.is_called_off:
            rows[position] = row._replace(preop=None, surgery=None, recovery=None)
        elif row.id is None and not any(row[1:]):
            faults.setdefault(row.row, Fault("has nothing in the columns that are read"))
    called_off = {row.row: row for row in rows if row.status and row.is_called_off}
    # In a history their dates still count, so a doubt about those has to be settled.
    table.messages.forget(
        {row for row in called_off if kind != "log" or not faults.get(row, Fault("")).is_doubt}
    )
    for row in called_off.values():
        table.messages.remark([row.row], _LEFT_OUT[str(row.status)])
    return rows


def _coming(table: Table, rows: Sequence[CaseRow], date: datetime.date | None) -> Cases:
    messages = table.messages
    elsewhere = {row.row for row in rows if date and row.date not in (date, None)}
    faulty = elsewhere & messages.faults.keys()
    further = {row.row for row, _ in further_rows(rows)}
    messages.remark(further, _FURTHER, is_warning=True)
    messages.forget(elsewhere)
    messages.remark(faulty, "not needed for this day, but to be mended before its own")
    table.raise_faults()
    return _cases(table, [row for row in rows if row.row not in further])


def _cases(table: Table, rows: Sequence[CaseRow], warnings: Iterable[str] = ()) -> Cases:
    others = [name for name in (UNPADDED_ID, OTHER_ID) if name in table.cells]
    return Cases(
        rows,
        [name for name in table.cells if name not in others],
        (table.matched, *table.messages.said(is_warning=False)),
        (*table.messages.said(is_warning=True), *warnings),
        [dict(zip(table.rows, table.cells[name], strict=True)) for name in others],
        turns=table.turns,
    )


def _left_out(table: Table) -> Iterator[str]:
    by_cause: dict[str, list[int]] = defaultdict(list)
    for row, fault in sorted(table.messages.faults.items()):
        by_cause[fault.cause].append(row)
    for cause, rows in by_cause.items():
        yield (
            f"left out {len(rows):,} of {len(table.rows):,} rows, where "
            f"{'the row ' * cause.startswith(('has', 'is', 'rep'))}{cause}: {listed_rows(rows)}"
        )
