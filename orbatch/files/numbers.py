"""A table's columns of numbers and of minutes, whichever decimal mark they use."""

import math
import re
from collections.abc import Callable
from typing import TypeVar

from orbatch.base.errors import InputError, quoted
from orbatch.files.table import Table

Value = TypeVar("Value")

_NO_VALUE = {"na", "nan", "none", "-", "--", "?", "\N{EN DASH}"}
_GROUPING = str.maketrans(
    {"\N{MINUS SIGN}": "-"}
    | dict.fromkeys(" '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\u2019", "_")
)
_EITHER_WAY = re.compile(r"[-+]?[1-9][.,][0-9]{3}")  # 1.234 minutes, or 1,234: both could be a duration
_UNIT = re.compile(r"\s*(minutes?|mins?\.?|m)$", re.IGNORECASE)
_CLOCK_FACE = re.compile(r"([0-9]{1,3})\s*(?::|h)\s*(?:([0-5]?[0-9])(?::([0-5][0-9]))?)?", re.IGNORECASE)


def parsed(table: Table, field: str, parse: Callable[[str], Value | None]) -> list[Value | None]:
    """Parse each different cell once. A ValueError is a fault of every row that holds the cell."""
    column = table.column(field)
    values: dict[str | None, Value | None] = {}
    causes = {}
    for cell in set(column):
        try:
            values[cell] = None if cell is None or cell.casefold() in _NO_VALUE else parse(cell)
        except ValueError as error:
            values[cell], causes[cell] = None, str(error)
    for position, cell in enumerate(column if causes else ()):
        if cell in causes:
            table.fault(position, field, causes[cell])
    return [values[cell] for cell in column]


def minutes(table: Table, field: str) -> list[float | None]:
    """Durations, written as minutes or as h:mm. A header that says hours or seconds is taken at its word."""
    number, words = (
        number_reader(table, field),
        set(re.findall("[a-z]+", table.headers.get(field, "").lower())),
    )
    unit = (
        "hours"
        if words & {"h", "hr", "hrs", "hours"}
        else "seconds"
        if words & {"sec", "secs", "seconds"}
        else None
    )
    if unit:
        table.notes.append(f"{table.place(field)} is read as {unit}")

    def parse(cell: str) -> float:
        if face := _CLOCK_FACE.fullmatch(_UNIT.sub("", cell)):
            return 60 * int(face[1]) + int(face[2] or 0) + int(face[3] or 0) / 60
        return number(_UNIT.sub("", cell)) * {"hours": 60, "seconds": 1 / 60, None: 1}[unit]

    values = parsed(table, field, parse)
    faces = sorted(
        value
        for value, cell in zip(values, table.column(field), strict=True)
        if value and ":" in (cell or "")
    )
    if faces and faces[len(faces) // 2] >= 7 * 60 and not table.options.insists_on(field):
        raise InputError(
            f"{table.place(field)}: looks like times of day, not durations; say which field it is, such as with "
            f"--column booked_start=HEADER or --column {field}=HEADER"
        )
    if 0 < max(filter(None, values), default=0) < 1:
        raise InputError(
            f"{table.place(field)}: every value is under one minute; give minutes, not parts of a day"
        )
    return values


def number_reader(table: Table, field: str) -> Callable[[str], float]:
    """A parser for one column, which takes its decimal mark from the cells that show it."""
    cells = [_UNIT.sub("", cell) for cell in dict.fromkeys(table.column(field)) if cell]
    shown = {mark for cell in cells if (mark := _decimal_mark(cell))}
    marks = {{"point": ".", "comma": ","}[table.options.decimal]} if table.options.decimal else shown
    doubtful = next((cell for cell in cells if _EITHER_WAY.fullmatch(cell)), None)
    if doubtful and len(marks) != 1:
        row = next(
            row for row, cell in zip(table.rows, table.column(field), strict=True) if doubtful in (cell or "")
        )
        raise InputError(
            f"row {row}: in {table.place(field)}, {quoted(doubtful)} may hold a decimal mark or a thousands "
            "separator; say which mark is decimal with --decimal point or --decimal comma"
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
