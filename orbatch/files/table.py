"""The one table reader: find the header, match it to fields, and keep those columns and no others."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import islice
from pathlib import Path

from orbatch.base.errors import InputError, counted, quoted
from orbatch.files.formulas import unguarded
from orbatch.files.headers import plain, rank
from orbatch.files.sheets import Reading, Row, column_number, readings
from orbatch.files.table_options import TableOptions

_HEADER_WITHIN = 50  # rows
_MISSING = {"", "null", "n/a", "#n/a", "\\n"}
_TOTAL = re.compile(r"\s*(grand |sub ?)?(totals?|sum)\s*:?\s*", re.IGNORECASE)
_INVISIBLE = dict.fromkeys(map(ord, "\0\N{ZERO WIDTH SPACE}\N{BYTE ORDER MARK}\u200e\u200f"))


@dataclass(frozen=True)
class Table:
    """The matched columns, as trimmed text. A reader of values adds to `faults` and `notes` as it goes."""

    options: TableOptions
    headers: Mapping[str, str]  # by field
    rows: Sequence[int]  # the row numbers that a spreadsheet shows
    cells: Mapping[str, Sequence[str | None]]  # by field; None where empty
    faults: dict[int, tuple[str, str]] = field(default_factory=dict)  # by position: a cause, and the value
    notes: list[str] = field(default_factory=list)

    def column(self, name: str) -> Sequence[str | None]:
        return self.cells.get(name) or [None] * len(self.rows)

    def fault(self, position: int, name: str, cause: str) -> None:
        """Mark a row as unusable. Its first fault is the one reported."""
        value = self.column(name)[position]
        self.faults.setdefault(
            position, (f"{self.place(name)} {cause}", "" if value is None else f": {quoted(value)}")
        )

    def place(self, name: str) -> str:
        return f"column {quoted(self.headers.get(name, name))}"

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError(
                *(f"row {self.rows[at]}: {''.join(fault)}" for at, fault in sorted(self.faults.items()))
            )

    @property
    def matched(self) -> str:
        return "matched " + ", ".join(f"{name} = {quoted(header)}" for name, header in self.headers.items())


@dataclass(frozen=True)
class _Header:
    number: int
    cells: list[str]
    columns: dict[str, int]  # by field

    @property
    def strength(self) -> tuple[int, int, int]:
        return len(self.columns), -self.number, len(self.cells)


def read_table(
    path: Path,
    fields: Collection[str],
    options: TableOptions,
    *,
    also: re.Pattern[str] | None = None,
    usual_sheet: str | None = None,
) -> Table:
    """Read the columns of `fields` that the file has. Errors name the row, and leave the file to the caller.

    Columns whose header matches `also` are read too, each as a field named by its letter.
    """
    is_workbook, ways = readings(path, options)
    if usual_sheet is not None and usual_sheet in ways:
        ways = {usual_sheet: ways[usual_sheet]}
    headers = {name: _find_header(reading, fields, options) for name, reading in ways.items()}
    best = max(headers, key=lambda name: headers[name].strength, default=None)
    if best is None or not headers[best].columns:
        raise InputError(
            "no header row with a usual column name was found; name the columns with --column FIELD=HEADER, "
            "or, if there is no header, give --header-row 0 and --column FIELD=LETTER"
        )
    header = headers[best]
    rivals = [name for name, other in headers.items() if len(other.columns) >= min(2, len(header.columns))]
    if is_workbook and len(rivals) > 1:
        raise InputError(
            f"the sheets {', '.join(map(quoted, rivals))} each hold a table; choose with --sheet"
        )
    _check_header(header, fields, options)
    others = {
        _letters(at): at for at, cell in enumerate(header.cells) if also and also.fullmatch(cell.strip())
    }
    header = replace(header, columns=header.columns | others)
    return _body(ways[best](), header, is_workbook, options)


def _find_header(reading: Reading, fields: Collection[str], options: TableOptions) -> _Header:
    found = [_Header(0, [], {})]
    try:
        for number, cells in islice(reading(), max(_HEADER_WITHIN, options.header_row or 0)):
            if options.header_row == 0:
                letters = [_letters(column) for column in range(len(cells))]
                found.append(_Header(0, letters, _named(letters, fields, options)))
            elif options.header_row in (None, number):
                found.append(_Header(number, cells, _match(cells, fields, options)))
    except InputError:
        pass  # a wrong separator can break the quoting; the right one will say so again
    return max(found, key=lambda header: header.strength)


def _named(cells: Sequence[str], fields: Collection[str], options: TableOptions) -> dict[str, int]:
    """The columns that the user named: by header, or else by the letter of the column."""
    columns = {}
    for name, header in options.columns.items():
        exact = [at for at, cell in enumerate(cells) if cell.strip() == header]
        alike = [at for at, cell in enumerate(cells) if plain(header) and plain(cell) == plain(header)]
        by_letter = options.header_row is not None and re.fullmatch("[A-Z]{1,2}", header)
        lettered = [column_number(header) - 1] if by_letter and column_number(header) <= len(cells) else []
        if name in fields and (found := exact or alike or lettered):
            columns[name] = found[0]
    return columns


def _match(cells: Sequence[str], fields: Collection[str], options: TableOptions) -> dict[str, int]:
    columns = _named(cells, fields, options)
    names = [plain(cell[:200]) for cell in cells[:2000]]
    for name in (name for name in fields if name not in columns and not options.insists_on(name)):
        free = (at for at in range(len(names)) if at not in columns.values())
        if usual := [
            (order, at) for at in free if (order := rank(name, names[at], "room_in" in fields)) is not None
        ]:
            columns[name] = min(usual)[1]
    return {name: columns[name] for name in fields if name in columns}


def _check_header(header: _Header, fields: Collection[str], options: TableOptions) -> None:
    for name, wanted in options.columns.items():
        if (
            name in fields
            and name not in header.columns
            and options.insists_on(name)
            and not options.ignores(name)
        ):
            hint = (
                "; the header is not UTF-8, so give --encoding"
                if _is_undecoded("".join(header.cells))
                else ""
            )
            raise InputError(
                f"row {header.number}: no column is headed {quoted(wanted)}, for the field {name}{hint}"
            )
    for name, at in header.columns.items():
        twins = [
            _letters(other)
            for other, cell in enumerate(header.cells)
            if cell.strip() == header.cells[at].strip()
        ]
        if len(twins) > 1 and options.columns.get(name) not in twins:
            raise InputError(
                f"row {header.number}: columns {' and '.join(twins[:5])} are both headed {quoted(header.cells[at])}; "
                f"choose with --header-row {header.number} --column {name}={twins[0]}"
            )


def _body(rows: Iterator[Row], header: _Header, is_workbook: bool, options: TableOptions) -> Table:
    numbers: list[int] = []
    cells: dict[str, list[str | None]] = {name: [] for name in header.columns}
    table = Table(
        options, {name: header.cells[at].strip() for name, at in header.columns.items()}, numbers, cells
    )
    width, repeats = len(header.cells), 0
    for number, row in rows:
        if number <= header.number or not any(map(str.strip, row)):
            continue
        if row == header.cells:
            repeats += 1
            continue
        if not is_workbook and any(map(str.strip, row[width:])):
            table.faults[len(numbers)] = (
                "has more cells than the header, as when a separator is not in quotes",
                "",
            )
        if _TOTAL.fullmatch(next(filter(str.strip, row))):
            table.faults[len(numbers)] = "is a total, and no case", ""
        numbers.append(number)
        for name, at in header.columns.items():
            cells[name].append(_cleaned(row[at]) if at < len(row) else None)
    if not numbers:
        raise InputError(f"has no rows below its header, row {header.number}")
    if repeats:
        table.notes.append(f"skipped {counted(repeats, 'row')} that repeat the header")
    for name, column in cells.items():
        if bad := next((cell for cell in dict.fromkeys(column) if cell and _is_undecoded(cell)), None):
            raise InputError(
                f"row {numbers[column.index(bad)]}: {table.place(name)} is not {(options.encoding or 'utf-8').upper()} "
                "text; name the file's encoding, such as --encoding cp1252, or save it as CSV UTF-8"
            )
    return table


@lru_cache(maxsize=50_000)  # equal cells then share one string, too
def _cleaned(cell: str) -> str | None:
    if cell.isdigit():  # most ids, and they never repeat
        return cell
    text = unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).strip()
    if text.casefold() in _MISSING:
        return None
    return unguarded(text) or None


def _is_undecoded(text: str) -> bool:
    return re.search("[\udc80-\udcff]", text) is not None


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
