"""A table's columns of numbers, whichever decimal mark they use."""

import math
import re
import unicodedata
from collections.abc import Callable
from typing import TypeVar

from orbatch.reader.quoting import quoted_cell
from orbatch.reader.table import Table

Value = TypeVar("Value")

_NO_VALUE = {"na", "nan", "none", "-", "--", "?", "\N{EN DASH}"}
_GROUPING = str.maketrans(
    {"\N{MINUS SIGN}": "-"}
    | dict.fromkeys(" '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\u2019", "_")
)
_EITHER_WAY = re.compile(r"[-+]?[1-9][.,][0-9]{3}")  # 1.234 minutes, or 1,234: both could be a duration


def parsed(table: Table, field: str, parse: Callable[[str], Value | None]) -> list[Value | None]:
    """Parse each different cell once. A ValueError is a fault of every row that holds the cell."""
    if field not in table.cells:
        return [None] * len(table.rows)
    column = table.cells[field]
    values: dict[str | None, Value | None] = {}
    causes = {}
    for cell in set(column):
        try:
            values[cell] = None if cell is None or cell.casefold() in _NO_VALUE else parse(in_ascii(cell))
        except ValueError as error:
            values[cell], causes[cell] = None, str(error)
    for position, cell in enumerate(column if causes else ()):
        if cell in causes:
            table.fault(position, field, causes[cell])
    return list(map(values.__getitem__, column))


def in_ascii(cell: str) -> str:
    """Full-width letters and signs, and the digits of any script, as their plain forms."""
    if cell.isascii():
        return cell
    narrow = re.sub("[\uff01-\uff5e]", lambda wide: unicodedata.normalize("NFKC", wide[0]), cell)
    return re.sub(r"\d", lambda digit: str(int(digit[0])), narrow)


def number_reader(table: Table, field: str, bare: Callable[[str], str] = in_ascii) -> Callable[[str], float]:
    """A parser for one column, which takes its decimal mark from the cells that show it.

    `bare` takes off whatever stands beside a cell's number.
    """
    numbers = {cell: bare(cell) for cell in dict.fromkeys(table.cells.get(field, ())) if cell}
    shown = {mark for number in numbers.values() if (mark := _decimal_mark(number))}
    marks = {{"point": ".", "comma": ","}[table.options.decimal]} if table.options.decimal else shown
    doubtful = {cell: number for cell, number in numbers.items() if _EITHER_WAY.fullmatch(number)}
    if doubtful and len(marks) != 1:
        table.doubt(
            table.holding(field, doubtful),
            f"in {table.place(field)}, {quoted_cell(next(iter(doubtful.values())))} may hold a decimal mark or a "
            "thousands separator; say which mark is decimal with --decimal point or --decimal comma",
        )

    def read(cell: str) -> float:
        mark = next(iter(marks)) if len(marks) == 1 else _decimal_mark(cell) or ("," if "," in cell else ".")
        text = cell.translate(_GROUPING).replace("," if mark == "." else ".", "_").replace(",", ".")
        digits = r"[-+]?(([0-9]{1,3}(_[0-9]{3})+|[0-9]+)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?"
        if not re.fullmatch(digits, text) or not math.isfinite(float(text)):
            raise ValueError("is not a number")
        return float(text)

    return read


def _decimal_mark(cell: str) -> str | None:
    """The mark that this cell alone proves to be decimal."""
    match = re.fullmatch(r"[-+]?([0-9.,' ]*)([.,])([0-9]+)([eE][-+]?[0-9]+)?", cell[:60])
    if match is None or match[2] in match[1]:
        return None
    could_group = len(match[3]) == 3 and re.fullmatch("[1-9][0-9]{0,2}", match[1]) and not match[4]
    return None if could_group else match[2]
