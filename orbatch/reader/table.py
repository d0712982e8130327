"""A table's matched columns as text, with all that the reader has to say about them."""

import datetime
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from orbatch.base.errors import InputError, quoted
from orbatch.instance.fields import Goes
from orbatch.reader.extra_columns import ExtraColumns
from orbatch.reader.quoting import quoted_cell, without_cells
from orbatch.reader.table_options import TableOptions

# Two fields that serve only to find the times that a case was given under another id. Neither is stored or shown.
OTHER_ID, UNPADDED_ID = "other id", "unpadded id"
_ROWS_LISTED = 20

Turns = Mapping[str, Mapping[int, int]]  # the numbers in unused columns such as "Order", by header and row


class TurnNote(NamedTuple):
    """A remark, such as "MRSA, must go last", that asks for a place on the list. It changes no case."""

    row: int
    header: str
    goes: Goes


class LeftOut(NamedTuple):
    row: int
    why: str  # ends the words "left out as ...", and holds no cell's text
    is_case: bool = False  # as against a total, a heading, or a further row of a case that is kept
    id: str | None = None
    date: datetime.date | None = None


class Layout(NamedTuple):
    sheet: str | None = None
    header_row: int = 0
    second_headers: Mapping[str, str] = {}  # of the fields that take two columns
    other_headers: Sequence[str] = ()  # of the columns that no field takes


class Fault(NamedTuple):
    cause: str
    value: str = ""  # kept apart, so that the rows with one cause can be counted together
    is_doubt: bool = False  # an option settles it, so even a log stops for it


@dataclass
class Messages:
    """Each step of reading adds to these. A warning needs a person, and a note is routine."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)  # those warnings that say how the headers have changed
    remarks: dict[tuple[bool, str], list[int]] = field(default_factory=lambda: defaultdict(list))
    faults: dict[int, Fault] = field(default_factory=dict)  # by row number: why the row is unusable
    left_out: dict[int, LeftOut] = field(default_factory=dict)  # by row number
    units: dict[str, str] = field(default_factory=dict)  # by field, what its bare numbers were taken to count
    date_order: str | None = None  # that the dates were read in, if they could be in either
    out_of_line: set[int] = field(default_factory=set)  # any cell of these rows may be another column's
    shifted: set[int] = field(default_factory=set)  # those of them whose cells are seen to be

    def remark(self, rows: Iterable[int], text: str, is_warning: bool = False) -> None:
        for row in rows:
            self.remarks[is_warning, without_cells(text) if row in self.out_of_line else text].append(row)

    def leave_out(self, row: LeftOut, is_warning: bool = False) -> None:
        self.left_out[row.row] = row._replace(id=None) if row.row in self.shifted else row
        self.remark([row.row], f"left out as {row.why}", is_warning)

    def forget(self, rows: Collection[int]) -> None:
        """Take back all that was found in these rows, which do not matter."""
        self.faults = {row: fault for row, fault in self.faults.items() if row not in rows}
        for listed in self.remarks.values():
            listed[:] = [row for row in listed if row not in rows]

    def said(self, is_warning: bool) -> tuple[str, ...]:
        of_rows = (
            type(text)(f"{text}: {listed_rows(rows)}")  # a Reminder stays one
            for (level, text), rows in self.remarks.items()
            if rows and level == is_warning
        )
        return tuple(dict.fromkeys((*(self.warnings if is_warning else self.notes), *of_rows)))


@dataclass(frozen=True)
class Table:
    options: TableOptions
    headers: Mapping[str, str]  # by field
    rows: Sequence[int]  # the row numbers that a spreadsheet shows
    cells: Mapping[str, Sequence[str | None]] = field(repr=False)  # by field; trimmed, and None where empty
    messages: Messages = field(default_factory=Messages)
    units: Mapping[str, str] = field(default_factory=dict)  # by field, from a row of units
    turns: Turns = field(default_factory=dict)
    turn_notes: Sequence[TurnNote] = ()
    extra: ExtraColumns = field(default_factory=ExtraColumns)
    empty_lists: Collection[int] = ()  # those of `rows` that give a session's hours, and no case
    struck: "Table | None" = None  # the rows that were left out as struck through
    code_page: str | None = None  # of a file that is not in Unicode
    named_day: datetime.date | None = None  # the date in the file's name
    layout: Layout = field(default_factory=Layout)

    def column(self, name: str) -> Sequence[str | None]:
        return self.cells.get(name) or [None] * len(self.rows)

    def only(self, positions: Sequence[int]) -> "Table":
        """Some of the rows. Both tables share their messages."""
        if len(positions) == len(self.rows):
            return self
        cells = {name: [column[at] for at in positions] for name, column in self.cells.items()}
        return replace(self, rows=[self.rows[at] for at in positions], cells=cells)

    def apart(self) -> "Table":
        """With messages of its own, for a reading whose faults do not count."""
        return replace(self, messages=Messages())

    def with_column(self, name: str, cells: Sequence[str | None]) -> "Table":
        return replace(self, cells={**self.cells, name: cells})

    def holding(self, name: str, cells: Collection[str]) -> list[int]:
        """The positions at which a field has one of these cells."""
        return [at for at, cell in enumerate(self.column(name)) if cell in cells] if cells else []

    def place(self, name: str) -> str:
        return f"column {quoted(self.headers.get(name, name))}"

    def fault(self, position: int, name: str, cause: str) -> None:
        """Mark a row as unusable. Its first fault is the one reported."""
        value = self.cells[name][position] if name in self.cells else None
        fault = Fault(f"{self.place(name)} {cause}", "" if value is None else f": {quoted_cell(value)}")
        self.messages.faults.setdefault(self.rows[position], fault)

    def doubt(self, positions: Iterable[int], cause: str) -> None:
        """Mark rows that can be read in two ways. `cause` names the option that settles it."""
        rows = [self.rows[at] for at in positions]
        cause = cause if self.messages.out_of_line.isdisjoint(rows) else without_cells(cause)
        for row in rows:
            if not self.messages.faults.get(row, Fault("")).is_doubt:
                self.messages.faults[row] = Fault(cause, is_doubt=True)

    def remark(self, positions: Iterable[int], text: str, is_warning: bool = False) -> None:
        self.messages.remark((self.rows[at] for at in positions), text, is_warning)

    def raise_faults(self, only_doubts: bool = False) -> None:
        """A doubt is raised once, at the first of its rows."""
        problems: dict[object, str] = {}
        for row, (cause, value, is_doubt) in sorted(self.messages.faults.items()):
            if is_doubt or not only_doubts:
                problem = f"row {row}: {cause}{value}"
                if row in self.messages.out_of_line:
                    problem = without_cells(problem)
                problems.setdefault(cause if is_doubt else row, problem)
        if problems:
            raise InputError(*problems.values())

    @property
    def matched(self) -> str:
        pairs = (f"{name} = {quoted(header)}" for name, header in self.headers.items() if name != OTHER_ID)
        return f"matched {', '.join(pairs)}"


@contextmanager
def led_by(changes: Sequence[str]) -> Iterator[None]:
    """An error says first that the headers have changed, since that is the likely cause of all the rest."""
    try:
        yield
    except InputError as error:
        raise type(error)(
            *changes, *(problem for problem in error.problems if problem not in changes)
        ) from None


def listed_rows(rows: Iterable[int]) -> str:
    numbers = sorted(set(rows))
    more = f", ... ({len(numbers):,} in all)" if len(numbers) > _ROWS_LISTED else ""
    return f"row {', '.join(map(str, numbers[:_ROWS_LISTED]))}{more}"
