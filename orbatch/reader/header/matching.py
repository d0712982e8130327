"""Which column of a header is each field's, going by what the user named and by the header's words."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from orbatch.reader.extra_columns import columns_headed
from orbatch.reader.header.headers import Kind, Rank, fits, rank, ranks, words
from orbatch.reader.sheets.sheet import column_number
from orbatch.reader.table import OTHER_ID
from orbatch.reader.table_options import TableOptions
from orbatch.reader.words.names import plain


@dataclass(frozen=True)
class Wanted:
    """What a table is read for."""

    kind: Kind
    fields: Collection[str]
    options: TableOptions
    extra: Collection[str] = ()  # the headers of columns that are wanted as text


@dataclass(frozen=True)
class Header:
    number: int = 0  # of its row, or of the lower of its two
    cells: Sequence[str] = ()
    columns: dict[str, int] = field(default_factory=dict)  # by field
    usual: int = 0  # how many of those go by a usual name, or by one that the user gave
    below: Sequence[Sequence[str]] = ()  # the first rows
    halves: dict[str, int] = field(default_factory=dict)  # the second column of each field that takes two

    def title(self, column: int) -> str:
        return self.cells[column].strip()

    def sample(self, column: int) -> list[str]:
        """A column's first cells that are filled."""
        return [text for cell in sample(self.below, column) if (text := cell.strip())]

    @property
    def unused(self) -> list[int]:
        used = {*self.columns.values(), *self.halves.values()}
        return [at for at in range(len(self.cells)) if at not in used]

    @property
    def strength(self) -> tuple[int, int, int]:
        return len(self.columns), -self.number, len(self.cells)


def matched(number: int, cells: Sequence[str], below: Sequence[Sequence[str]], wanted: Wanted) -> Header:
    columns = named_columns(cells, wanted)
    usual = len(columns)
    named = {
        at: found
        for at, cell in enumerate(cells)
        if cell and not cell[0].isdigit() and (found := ranks(cell[:200], wanted.kind))
    }
    for at in _settled(cells, wanted) if named else ():
        named.pop(at, None)
    for name in wanted.fields if named else ():
        if name in columns or not wanted.options.may_guess(name):
            continue
        offers = [
            (standing, at)
            for at, orders in named.items()
            if (order := orders.get(name))
            and at not in columns.values()
            and (standing := _standing(name, cells[at], order, sample(below, at), wanted.kind))
        ]
        if offers:
            (_, order), columns[name] = min(offers)
            usual += not order.is_worded
    return Header(
        number, cells, {name: columns[name] for name in wanted.fields if name in columns}, usual, below
    )


def sample(rows: Sequence[Sequence[str]], column: int) -> list[str]:
    return [row[column] for row in rows if column < len(row)]


def _standing(
    name: str, header: str, order: Rank, cells: Sequence[str], kind: Kind
) -> tuple[bool, Rank] | None:
    """A header's rank, behind all others if its cells are of no use; None if they cannot be the field's."""
    if order.is_worded and not fits(name, header, cells):
        return None
    filled = [cell for cell in cells if cell.strip()]
    if name == "id":  # "Case No." may be the place on a room's list
        is_a_place = len(set(filled)) < len(filled) and all(
            re.fullmatch("[1-9][0-9]?", cell) for cell in filled
        )
        return is_a_place or not filled, order
    return order.is_worded and not filled and kind != "day", order


def named_columns(cells: Sequence[str], wanted: Wanted) -> dict[str, int]:
    """The columns that the user named: by header, or else by the letter of the column."""
    columns: dict[str, int] = {}
    for name, header in {**wanted.options.reading.columns, **wanted.options.columns}.items():
        by_letter = wanted.options.header_row is not None and re.fullmatch("[A-Z]{1,2}", header)
        lettered = [column_number(header) - 1] if by_letter and column_number(header) <= len(cells) else []
        is_wanted = name in wanted.fields and not wanted.options.ignores(name)
        if is_wanted and (found := columns_headed(header, cells) or lettered):
            if name in wanted.options.columns:  # a command may give a saved column to another field
                saved = wanted.options.reading.columns
                columns = {own: at for own, at in columns.items() if at != found[0] or own not in saved}
            columns[name] = found[0]
    return columns


def open_columns(header: Header, wanted: Wanted) -> list[int]:
    """The unused columns that a field may still take. Those that a saved reading left unused stay so."""
    settled = _settled(header.cells, wanted)
    return [at for at in header.unused if at not in settled]


def _settled(cells: Sequence[str], wanted: Wanted) -> set[int]:
    saved = wanted.options.reading
    titles = (*saved.other_headers, *saved.columns.values()) if wanted.options.is_held else ()
    return {at for title in titles for at in columns_headed(title, cells)}


def refined(header: Header, wanted: Wanted) -> Header:
    """The choices that depend on which other fields have a column."""
    columns, kind = dict(header.columns), wanted.kind
    free = {at: header.cells[at] for at in header.unused}
    if _is_part_of_the_room_time(header, wanted) or _is_ignored_booking(header, wanted):
        del columns["surgery"]
    if (
        "checked_in" in columns
        and "arrival" not in {*columns, *wanted.options.columns}
        and wanted.options.may_guess("arrival")
    ):
        # Beside a check-in, a bare "Arrival" can only be the time that the patient was given.
        for at in (
            at for at in open_columns(header, wanted) if plain(free[at]) in ("arrival", "arrivaltime")
        ):
            columns.setdefault("arrival", at)
    if "id" in columns:
        # A schedule goes by the patient's id first, and any other table by the case's.
        other: Kind = "list" if kind == "schedule" else "schedule"
        ids = [(order, at) for at, cell in enumerate(header.cells) if (order := rank("id", cell, other))]
        if ids and min(ids)[1] in free:
            columns[OTHER_ID] = min(ids)[1]
    return replace(header, columns=columns)


def _is_part_of_the_room_time(header: Header, wanted: Wanted) -> bool:
    """As "Procedure time" may be. "Actual minutes" still outranks a bare "Start"."""
    fields = "surgery", "room_in", "room_out"
    if (
        not header.columns.keys() >= set(fields)
        or wanted.options.names("surgery")
        or "surgery" in wanted.options.reading.columns
    ):
        return False
    titles = [header.cells[header.columns[name]] for name in fields]
    length, start, _ = (rank(name, title, wanted.kind) for name, title in zip(fields, titles, strict=True))
    return bool(
        length and length.is_worded and not (start and start.is_weak and "actual" in words(titles[0]))
    )


def _is_ignored_booking(header: Header, wanted: Wanted) -> bool:
    """A list's "Duration" that is not to be read as the booking is not read as the surgery instead."""
    if "surgery" not in header.columns or wanted.options.names("surgery"):
        return False
    title = header.cells[header.columns["surgery"]]
    is_a_booking = wanted.kind == "list" and rank("booked_minutes", title, "list") is not None
    return is_a_booking and wanted.options.ignores("booked_minutes")
