"""The one pass over a sheet's rows. It keeps the cells that are used, and notes what the others show."""

from collections.abc import Iterator, Mapping, Sequence
from operator import itemgetter

from orbatch.base.errors import InputError, Reminder
from orbatch.reader.header.headers import TIMES
from orbatch.reader.header.hints import hints_for, note_columns, turn_columns
from orbatch.reader.header.matching import Header, Wanted
from orbatch.reader.header.pairs import joined
from orbatch.reader.rows.alignment import check_last_row
from orbatch.reader.rows.body import Asides
from orbatch.reader.rows.sifting import may_be_aside
from orbatch.reader.sheets.sheet import WIDEST, Row, Sheet
from orbatch.reader.table import Fault, Messages, Table, TurnNote
from orbatch.reader.values.cells import cleaned
from orbatch.reader.words.looks import look_of
from orbatch.reader.words.turns import mark_in, turn_asked, turn_in


def picked_cells(
    sheet: Sheet, header: Header, extra: Mapping[str, int], wanted: Wanted, messages: Messages
) -> tuple[Table, Table, Asides]:
    """The fields' columns, the extra ones, and the whole of each row that may be no case."""
    places = [*header.columns.values(), *extra.values(), *header.halves.values()]
    pick, remarks = itemgetter(*places, 0), _Remarks(header, wanted, messages)
    asides: dict[int, Sequence[str]] = {}
    numbers, picked = [], list[str | None]()
    for number, row in _rows_below(sheet, header, wanted, messages, asides):
        if remarks.are_sought:
            remarks.look_at(number, row)
        numbers.append(number)
        picked += map(cleaned, pick(row)[:-1])
    columns = (picked[at :: len(places)] for at in range(len(places)))
    cells, texts = ({name: next(columns) for name in names} for names in (header.columns, extra))
    for name, at in header.halves.items():
        is_dated = name in TIMES and look_of(header.sample(at)) == "date"
        cells[name] = joined(cells[name], next(columns), is_dated)
    headers = {name: header.title(at) for name, at in header.columns.items()}
    turns = {header.title(at): by_row for at, by_row in remarks.turns.items()}
    table = Table(
        wanted.options, headers, numbers, cells, messages, turns=turns, turn_notes=remarks.turn_notes
    )
    return table, Table(wanted.options, {}, numbers, texts), asides


def _rows_below(
    sheet: Sheet, header: Header, wanted: Wanted, messages: Messages, asides: dict[int, Sequence[str]]
) -> Iterator[Row]:
    """Those that are not blank, each as wide as the header at least."""
    width, is_text = len(header.cells), sheet.name is None
    of_a_case = [header.columns[name] for name in ("id", "type") if name in header.columns]
    has_sessions = "session_end" in header.columns
    last: Row = 0, []
    for last in sheet.rows():
        number, row = last
        if number <= header.number or "" in row or len(row) != width or not row[0].strip():
            if not any(map(str.strip, row)):
                continue
            is_a_session = has_sessions and not any(row[at].strip() for at in of_a_case if at < len(row))
            if number <= header.number or is_a_session or may_be_aside(row, wanted.kind):
                asides[number] = [*filter(None, map(cleaned, row))]
            has_more = any(map(str.strip, row[width:]))
            if is_text and has_more and width == WIDEST:
                raise InputError(f"has more than the limit of {WIDEST:,} columns")
            if number <= header.number:
                continue
            if (len(row) != width) if is_text else has_more:
                messages.out_of_line.add(number)
            if is_text and has_more:
                messages.faults[number] = Fault(
                    "has more cells than the header, as when a separator is not in quotes"
                )
            row = row + [""] * (width - len(row))
        yield number, row
    if sheet.lacks_last_break:
        check_last_row(last, header, wanted, messages)


class _Remarks:
    """What whole rows say, in columns that are used or not."""

    def __init__(self, header: Header, wanted: Wanted, messages: Messages) -> None:
        is_a_list = wanted.kind == "list"
        self._header, self._messages = header, messages
        self._notes = note_columns(header) if is_a_list else {}
        self._hints = hints_for(header, wanted)
        # In a log of bare durations, equal rows are ordinary.
        is_placed = header.columns.keys() >= {"date"} and not header.columns.keys().isdisjoint(TIMES)
        self._seeks_twins = (
            "id" in wanted.fields
            and "id" not in header.columns
            and (is_a_list or is_placed or "room_in" in header.columns)
        )
        self._firsts: dict[int, int] = {}  # row numbers, by the hash of their cells
        self.turns: dict[int, dict[int, int]] = {at: {} for at in turn_columns(header) if is_a_list}
        self.turn_notes: list[TurnNote] = []
        self.are_sought = bool(self._notes or self._hints or self._seeks_twins)

    def look_at(self, number: int, row: Sequence[str]) -> None:
        for at, is_free_text in self._notes.items():
            if (goes := turn_asked(row[at])) and (is_free_text or not mark_in(row[at])):
                self.turn_notes.append(TurnNote(number, self._header.title(at), goes))
        for hint in self._hints:
            if (cell := row[hint.column].strip()) and hint.is_in(cell):
                self._messages.remark([number], hint.warning, is_warning=True)
        for at, by_row in self.turns.items():
            if (turn := turn_in(row[at])) is not None:
                by_row[number] = turn
        if self._seeks_twins and (first := self._firsts.setdefault(hash(tuple(row)), number)) != number:
            text = "kept as separate cases, although they are alike in every cell (ids would tell them apart)"
            self._messages.remark([first, number], Reminder(text), is_warning=True)
