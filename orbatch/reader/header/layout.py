"""Which sheet holds the table, which row is its header, and which column is each field's."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, zip_longest

from orbatch.base.errors import InputError, quoted, unknown
from orbatch.reader.extra_columns import columns_headed
from orbatch.reader.header.headers import DURATIONS, TIMES, Kind, Rank, fits, rank, ranks, words
from orbatch.reader.sheets.sheet import WIDEST, Row, Sheet, column_letters, column_number
from orbatch.reader.table import OTHER_ID, Messages
from orbatch.reader.table_options import TableOptions
from orbatch.reader.words.code_pages import is_undecoded
from orbatch.reader.words.names import plain

CALL_SHEET = "Call list"
_HEADER_WITHIN = 50  # rows
_SAMPLED = 60  # rows under a header, to see whether its cells look right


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


def find_table(sheets: Sequence[Sheet], wanted: Wanted, messages: Messages) -> tuple[Sheet, Header]:
    tables = [(sheet, _find_header(sheet, wanted)) for sheet in _named_sheet(sheets, wanted)]
    tables = [(sheet, header) for sheet, header in tables if header.columns]
    if not tables and sheets and sheets[0].name is None:
        _raise_if_unreadable(sheets)
    if not tables and wanted.options.is_held:
        raise InputError(
            "no row has the headers of the saved reading; check it with `orbatch validate --save`"
        )
    if not tables:
        raise InputError(
            "no header row with a usual column name was found; name the columns with --column FIELD=HEADER, "
            "or, if there is no header, give --header-row 0 and --column FIELD=LETTER"
        )
    shown = [(sheet, header) for sheet, header in tables if not sheet.is_hidden and _holds_cases(header)]
    sheet, header = max(shown or tables, key=lambda table: table[1].strength)
    if sheet.name is not None:
        rivals = [
            other.name
            for other, found in shown or tables
            if found.usual >= 2 or len(found.columns) >= max(len(header.columns) - 1, 2) or found is header
        ]
        if len(rivals) > 1:
            raise InputError(
                f"the sheets {', '.join(map(quoted, rivals))} each hold a table; choose with --sheet"
            )
        if sheet.is_hidden and wanted.options.sheet is None:
            messages.warnings.append(f"read the sheet {quoted(sheet.name)}, although it is hidden")
        for other in (other for other, found in tables if other is not sheet and len(found.columns) > 1):
            which = f"{'hidden ' * other.is_hidden}sheet {quoted(other.name)}"
            messages.notes.append(f"read the sheet {quoted(sheet.name)}, and not the {which}")
    _check_header(header, wanted)
    return sheet, _refined(header, wanted)


def _raise_if_unreadable(sheets: Sequence[Sheet]) -> None:
    """If the quoting breaks with every separator, that is why no header was found."""
    errors = []
    for sheet in sheets:
        try:
            list(islice(sheet.rows(), _HEADER_WITHIN))
            return
        except InputError as error:
            errors.append(error)
    raise errors[0]


def open_columns(header: Header, wanted: Wanted) -> list[int]:
    """The unused columns that a field may still take. Those that a saved reading left unused stay so."""
    settled = _settled(header.cells, wanted)
    return [at for at in header.unused if at not in settled]


def _settled(cells: Sequence[str], wanted: Wanted) -> set[int]:
    saved = wanted.options.reading
    titles = (*saved.other_headers, *saved.columns.values()) if wanted.options.is_held else ()
    return {at for title in titles for at in columns_headed(title, cells)}


def _named_sheet(sheets: Sequence[Sheet], wanted: Wanted) -> Sequence[Sheet]:
    names = [sheet.name for sheet in sheets if sheet.name is not None]
    name = wanted.options.sheet
    if name is None and wanted.kind == "schedule" and CALL_SHEET in names:
        name = CALL_SHEET  # its other sheets repeat some of the patients
    if names and name is not None and name not in names:
        raise InputError(unknown("sheet", name, names))
    return [sheet for sheet in sheets if name is None or sheet.name in (None, name)]


def _holds_cases(header: Header) -> bool:
    """As against a title, or a sheet that only lists the surgeons and their rooms."""
    return len(header.columns) > 1 and not header.columns.keys().isdisjoint(
        ("id", "type", *DURATIONS, *TIMES)
    )


def _find_header(sheet: Sheet, wanted: Wanted) -> Header:
    top: list[Row] = []
    within = max(_HEADER_WITHIN, wanted.options.header_row or 0)
    try:
        top.extend((number, cells[:WIDEST]) for number, cells in islice(sheet.rows(), within + _SAMPLED))
    except InputError:
        # A wrong separator can break the quoting. The right one will say so again, if its header is found.
        if sheet.name is not None:
            raise
    best, saved = Header(), wanted.options.reading.columns.keys() & set(wanted.fields)
    for header in _headers(top, within, wanted):
        best = max(best, header, key=lambda own: own.strength)
        if wanted.options.is_held and len(saved) > 1 and header.columns.keys() >= saved:
            break
    if not sheet.marks.hidden_columns.intersection(best.columns.values()):
        return best
    # A hidden column is read only for a field that no other offers.
    cells = ["" if at in sheet.marks.hidden_columns else cell for at, cell in enumerate(best.cells)]
    shown = _matched(best.number, cells, best.below, wanted).columns
    needed = {at for name, at in best.columns.items() if name not in shown or name in wanted.options.columns}
    cells = [best.cells[at] if at in needed else cell for at, cell in enumerate(cells)]
    return _matched(best.number, cells, best.below, wanted)


def _headers(top: Sequence[Row], within: int, wanted: Wanted) -> Iterator[Header]:
    """Every row that could be the header, alone and with the row above it."""
    given = wanted.options.header_row
    for at, (number, cells) in enumerate(top[:within]):
        below = [row for _, row in top[at + 1 : at + 1 + _SAMPLED]]
        if given == 0:
            letters = [column_letters(column) for column in range(len(cells))]
            yield Header(0, letters, named := _named(letters, wanted), len(named), [cells, *below])
        elif given in (None, number):
            yield _matched(number, cells, below, wanted)
            above = top[at - 1][1] if at and top[at - 1][0] == number - 1 else []
            if any(above) and sum(map(bool, cells)) > 1 and not re.search("[0-9]", "".join(cells)):
                yield _matched(number, _joined(above, cells), below, wanted)


def _joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """A header of two rows, where "Actual" stands once above both "Start" and "End"."""
    cells, group = [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        group = (above or group) if below else ""
        cells.append(f"{above or group} {below}".strip())
    return cells


def _matched(number: int, cells: Sequence[str], below: Sequence[Sequence[str]], wanted: Wanted) -> Header:
    columns = _named(cells, wanted)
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


def _named(cells: Sequence[str], wanted: Wanted) -> dict[str, int]:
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


def _check_header(header: Header, wanted: Wanted) -> None:
    options = wanted.options
    for name, named in options.columns.items():
        if (
            name in wanted.fields
            and name not in header.columns
            and options.insists_on(name)
            and not options.ignores(name)
        ):
            hint = "; the header is not UTF-8, so give --encoding" * is_undecoded("".join(header.cells))
            raise InputError(
                f"row {header.number}: no column is headed {quoted(named)}, for the field {name}{hint}"
            )
    for name, at in header.columns.items():
        twins = [
            column_letters(other)
            for other, cell in enumerate(header.cells)
            if cell.strip() == header.cells[at].strip()
        ]
        if len(twins) > 1 and {**options.reading.columns, **options.columns}.get(name) not in twins:
            raise InputError(
                f"row {header.number}: columns {' and '.join(twins[:5])} are both headed {quoted(header.cells[at])}; "
                f"choose with --header-row {header.number} --column {name}={twins[0]}"
            )


def _refined(header: Header, wanted: Wanted) -> Header:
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
