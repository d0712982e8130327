"""A log or a list as typed rows, with what was left out of it and why."""

import datetime
import gc
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import attrgetter
from pathlib import Path

from orbatch.base.errors import InputError, Reminder
from orbatch.hospital.case_rows import CaseRow, further_rows
from orbatch.hospital.sessions import logged_session_problems
from orbatch.instance.aliases import Aliases
from orbatch.reader.extra_columns import ExtraColumns
from orbatch.reader.header.headers import CANCELLATION, DURATIONS, LABELS, SESSION, Kind
from orbatch.reader.quoting import quoted_cell
from orbatch.reader.reading import read_table
from orbatch.reader.summary import Summary, summary_of
from orbatch.reader.table import (
    OTHER_ID,
    UNPADDED_ID,
    Fault,
    LeftOut,
    Messages,
    Table,
    TurnNote,
    Turns,
    led_by,
    listed_rows,
)
from orbatch.reader.table_options import Export, TableOptions
from orbatch.reader.values.cells import in_unicode
from orbatch.reader.values.columns import typed_columns
from orbatch.reader.values.dates import dates
from orbatch.reader.values.times import moments
from orbatch.reader.words.days import date_in_name as date_in_name

_CALLING_OFF = "status", "cancelled", *CANCELLATION
_OF_A_CASE = ("id", *LABELS, *DURATIONS, *_CALLING_OFF, "priority", "fasting_group")
_PLANNED = ("id", *LABELS, "date", *DURATIONS, "booked_start", "booked_end", *_OF_A_CASE[-6:], *SESSION)
LOG_FIELDS = (*_PLANNED, "room_in", "room_out", "arrival", "checked_in", "ready", "discharged")
LIST_FIELDS = (*_PLANNED, "earliest", "latest", "pacu_load", "goes", "needs")
WAITING_FIELDS = (*_OF_A_CASE, "pacu_load", "goes", "needs", "due", "available")
_CALLED_OFF_AS = {"cancelled": "cancelled", "no_show": "a no-show"}
_FURTHER = "a further row of one case, which keeps the procedure and minutes of its first"


@dataclass(frozen=True)
class Cases:
    all_rows: Sequence[CaseRow]  # cancelled cases and no-shows too, which have no durations but the booked
    fields: Collection[str]  # those that the file has
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    other_ids: Sequence[Mapping[int, str | None]] = field(default=(), repr=False)  # each by row number
    faulty_rows: Sequence[CaseRow] = field(default=(), repr=False)  # of a log, which leaves them out
    turns: Turns = field(default_factory=dict, repr=False)
    turn_notes: Sequence[TurnNote] = ()  # of cases that are going ahead
    left_out: Sequence[LeftOut] = ()  # every row below the header that is not in `rows`, but for blank ones
    empty_lists: Sequence[CaseRow] = ()  # sessions with no case; they are in neither `all_rows` nor `rows`
    extra: ExtraColumns = field(default_factory=ExtraColumns)
    # Rows with more or fewer cells than the header, which no message may quote.
    out_of_line: Collection[int] = ()
    summary: Summary = field(default_factory=Summary, repr=False)  # how the table was read
    changes: Sequence[str] = ()  # those of `warnings` that say how the headers differ from the saved reading

    @cached_property
    def rows(self) -> Sequence[CaseRow]:
        """The cases that took place, or are to."""
        return [row for row in self.all_rows if not row.is_called_off]

    @property
    def notes_on_all_rows(self) -> tuple[str, ...]:
        """`notes`, for a command that does not leave out the cases that were called off."""
        starts = tuple(f"left out as {why}" for why in _CALLED_OFF_AS.values())
        return tuple(note for note in self.notes if not note.startswith(starts))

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


def read_list(
    path: Path, options: TableOptions, extra: Collection[str] = (), may_be_empty: bool = False
) -> Cases:
    """Every row of a list is a patient, so a fault is an error, unless it is not on the day that is asked for.

    `extra` are the headers of further columns to keep as text.
    """
    with _reading(path, LIST_FIELDS, options, "list", extra, may_be_empty) as table:
        return _coming(table, _rows(table, "list", date_in_name(path)), options.known.date)


def read_waiting_list(path: Path, options: TableOptions, extra: Collection[str] = ()) -> Cases:
    """Cases that have no day or start yet. Any fault is an error, and there may be no case at all."""
    with _reading(path, WAITING_FIELDS, options, "list", extra, may_be_empty=True) as table:
        return _coming(table, _rows(table, "list", None), None)


def read_day_so_far(
    path: Path, options: TableOptions, date: datetime.date | None = None, extra: Collection[str] = ()
) -> Cases:
    """The log of a day under way. Stages may be unfinished, and any fault on that day is an error."""
    fields = tuple(dict.fromkeys(LOG_FIELDS + LIST_FIELDS))
    # At dawn, nothing has happened.
    with _reading(path, fields, options, "day", extra, may_be_empty=True) as table:
        return _coming(table, _rows(table, "day", date or date_in_name(path)), date or options.known.date)


def read_log(
    path: Path, options: TableOptions, needs_surgery: bool = True, extra: Collection[str] = ()
) -> Cases:
    """A log is history, so a row with a fault is left out, counted and explained."""
    with _reading(path, LOG_FIELDS, options, "log", extra) as table:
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
                _name_second_surgeon(table, row, first)
                table.messages.leave_out(LeftOut(row.row, _FURTHER, False, row.id, row.date))
        for row in rows:
            if needs_surgery and row.surgery is None and row.row not in table.messages.left_out:
                faults.setdefault(row.row, Fault("has no surgery time"))
        if len(faults) == len(rows):
            table.raise_faults()
    usable = [row for row in rows if row.row not in faults and row.row not in further]
    faulty = [row for row in rows if row.row in faults]
    for row in faulty:
        why = f"faulty ({faults[row.row].cause})"
        table.messages.left_out[row.row] = LeftOut(row.row, why, True, row.id, row.date)
    of_sessions = logged_session_problems(usable) if table.cells.keys() & SESSION else ()
    return replace(_cases(table, usable, (*_left_out(table), *of_sessions)), faulty_rows=faulty)


def summary_despite_faults(path: Path, export: Export, options: TableOptions) -> Summary | None:
    """How a table that was refused is read, which may show why. None if it cannot be read at all."""
    kind: Kind = "log" if export == "log" else "list"
    fields = {"log": LOG_FIELDS, "list": LIST_FIELDS, "waiting": WAITING_FIELDS}[export]
    try:
        table = read_table(path, fields, options, kind=kind, may_be_empty=True)
        rows = _rows(table, kind, date_in_name(path))
    except InputError:
        return None
    return _summary(table, [row for row in rows if row.row not in table.messages.out_of_line])


def list_dates(path: Path, options: TableOptions) -> set[datetime.date]:
    """The days that a list is for: those in its rows, or else the one in its name."""
    named = date_in_name(path)
    with _reading(path, LIST_FIELDS, options, "list") as table:
        starts = moments(table, "booked_start")
        table.messages.faults.clear()  # they are for whoever reads that day
        days = zip(table.rows, dates(table, [starts], named), strict=True)
        found = {day for row, day in days if day and row not in table.empty_lists}
        table.raise_faults(only_doubts=bool(found))
    return found or set(filter(None, [named]))


@contextmanager
def _reading(
    path: Path,
    fields: Collection[str],
    options: TableOptions,
    kind: Kind,
    extra: Collection[str] = (),
    may_be_empty: bool = False,
) -> Iterator[Table]:
    """Errors name the file. A long log makes millions of tuples and no cycles, so the collector is paused."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        table = read_table(path, fields, options, kind=kind, extra=extra, may_be_empty=may_be_empty)
        with led_by(table.messages.changes):
            yield table
    except InputError as error:
        raise error.within(path) from None
    finally:
        if was_collecting:
            gc.enable()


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
        table.messages.leave_out(LeftOut(row.row, _CALLED_OFF_AS[str(row.status)], True, row.id, row.date))
    if table.struck:
        _identify_struck(table, table.struck, named)
    return rows


def _identify_struck(table: Table, struck: Table, named: datetime.date | None) -> None:
    """Give the rows that are struck through their ids and dates. The rest show the order of day and month."""
    cells = {
        name: [*struck.column(name), *table.column(name)]
        for name in struck.cells.keys() & {"id", "date", "booked_start"}
    }
    both = in_unicode(replace(table, rows=[*struck.rows, *table.rows], cells=cells, messages=Messages()))
    days = dates(both, [moments(both, "booked_start")], named)
    for row, name, day in zip(struck.rows, both.column("id"), days, strict=False):
        table.messages.left_out[row] = table.messages.left_out[row]._replace(id=name, date=day)


def _coming(table: Table, rows: Sequence[CaseRow], date: datetime.date | None) -> Cases:
    messages = table.messages
    elsewhere = {row.row for row in rows if date and row.date not in (date, None)}
    faulty = elsewhere & messages.faults.keys()
    further = {}
    for row, first in further_rows(rows):
        further[row.row] = first.row
        _name_second_surgeon(table, row, first)
        messages.leave_out(LeftOut(row.row, _FURTHER, False, row.id, row.date), is_warning=True)
    notes = [note._replace(row=further.get(note.row, note.row)) for note in table.turn_notes]
    table = replace(table, extra=table.extra.joined(further.items()), turn_notes=notes)
    messages.forget(elsewhere)
    messages.remark(faulty, "not needed for this day, but to be mended before its own")
    table.raise_faults()
    return _cases(table, [row for row in rows if row.row not in further])


def _name_second_surgeon(table: Table, row: CaseRow, first: CaseRow) -> None:
    if row.surgeon and row.surgeon != first.surgeon:
        text = f"a further row of a case names the surgeon {quoted_cell(row.surgeon)}, whose time is not counted for it"
        table.messages.remark([row.row], Reminder(text), is_warning=True)


def _cases(table: Table, rows: Sequence[CaseRow], warnings: Iterable[str] = ()) -> Cases:
    others = [name for name in (UNPADDED_ID, OTHER_ID) if name in table.cells]
    left_out = table.messages.left_out
    return Cases(
        [row for row in rows if row.row not in table.empty_lists] if table.empty_lists else rows,
        [name for name in table.cells if name not in others],
        (table.matched, *table.messages.said(is_warning=False)),
        (*table.messages.said(is_warning=True), *warnings),
        [dict(zip(table.rows, table.cells[name], strict=True)) for name in others],
        turns=table.turns,
        turn_notes=[note for note in table.turn_notes if note.row not in left_out],
        left_out=[left_out[row] for row in sorted(left_out)],
        empty_lists=[row for row in rows if row.row in table.empty_lists] if table.empty_lists else (),
        extra=table.extra,
        summary=_summary(table, rows),
        out_of_line=table.messages.out_of_line,
        changes=table.messages.changes,
    )


def _summary(table: Table, rows: Sequence[CaseRow]) -> Summary:
    values = {name: map(attrgetter(name), rows) for name in CaseRow._fields}
    # A reason may be free text, so only what it means is shown.
    values |= {name: map(attrgetter("status"), rows) for name in _CALLING_OFF}
    ends = (row.booked_start + row.booked_minutes for row in rows if row.booked_start and row.booked_minutes)
    return summary_of(table, {**values, "booked_end": ends})


def _left_out(table: Table) -> Iterator[str]:
    by_cause: dict[str, list[int]] = defaultdict(list)
    for row, fault in sorted(table.messages.faults.items()):
        by_cause[fault.cause].append(row)
    for cause, rows in by_cause.items():
        yield (
            f"left out {len(rows):,} of {len(table.rows):,} rows, where "
            f"{'the row ' * cause.startswith(('has', 'is', 'rep'))}{cause}: {listed_rows(rows)}"
        )
