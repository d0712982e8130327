"""What every format is read into: numbered rows of text, and what a spreadsheet shows beside the text."""

import datetime
import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from orbatch.base.errors import InputError
from orbatch.base.limits import MAX_WORKBOOK_CELLS

Row = tuple[int, list[str]]  # the number that a spreadsheet shows, and the cells
Place = tuple[int, int]  # a row's number, and a column counted from 0

WIDEST = 2_000  # columns. Whatever lies further right is no part of a table
UNSAVED = "#UNSAVED!"  # stands for a formula whose value is not in the file
UNSEEN_STRIKES = "a conditional format strikes cells through, and which ones cannot be seen"
EPOCH_1900, EPOCH_1904 = datetime.datetime(1899, 12, 30), datetime.datetime(1904, 1, 1)

# The number formats that a workbook names by number alone, as far as they are dates or times.
BUILT_IN_FORMATS = dict.fromkeys([*range(14, 23), *range(27, 37), 45, 47, *range(50, 59)], "d h") | {
    46: "[h]"
}
_DIGITS = "0", "#"  # in a number format; the second shows no leading zero
_LITERAL = r'"[^"]*"|\\.|[_*].'


class Merge(NamedTuple):
    top: int
    bottom: int
    left: int
    right: int


@dataclass
class Marks:
    """A streaming reader fills these in as it goes, so they are complete once the rows have been read."""

    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    struck: set[Place] = field(default_factory=set)  # in whole or in part
    amended: dict[Place, str] = field(default_factory=dict)  # what is left of those that are struck in part
    merged: list[Merge] = field(default_factory=list)
    shown: dict[Place, str] = field(default_factory=dict)  # numbers that their format pads or labels
    # Cells that are read without hidden text or a footnote mark.
    trimmed: set[Place] = field(default_factory=set)
    epoch: datetime.datetime = EPOCH_1900  # the day that dates are counted from
    unseen: set[str] = field(default_factory=set)  # what may be marked in a way that cannot be read


@dataclass(frozen=True)
class Sheet:
    name: str | None  # None for delimited text
    rows: Callable[[], Iterable[Row]]
    marks: Marks = field(default_factory=Marks)
    is_hidden: bool = False
    lacks_last_break: bool = False  # of delimited text, which may then be cut short


def column_number(letters: str) -> int:
    """1 for column A, 27 for column AA."""
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def column_letters(column: int) -> str:
    """A for column 0."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def check_size(cells: int) -> None:
    if cells > MAX_WORKBOOK_CELLS:
        raise InputError(f"has a sheet that spans more than the limit of {MAX_WORKBOOK_CELLS:,} cells")


def number_text(value: float, number_format: str = "", epoch: datetime.datetime = EPOCH_1900) -> str:
    """A number, date or time, spelled so that it cannot be misread."""
    kind = _kind_of_format(number_format)
    if kind and abs(value) < 2_900_000:
        # A time after midnight is stored as the first or second day of the calendar.
        if kind == "elapsed" or value < 3:
            return elapsed_text(value * 86_400)
        moment = epoch + datetime.timedelta(seconds=round(value * 86_400))
        return moment.isoformat().removesuffix("T00:00:00")
    if kind and math.isfinite(value) and value > 0:
        return "9999-12-31"  # at the end of the calendar, or past it
    # A fourth decimal keeps 1.234 from looking like a thousand and more.
    return str(int(value)) if value.is_integer() else re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value))


def iso_text(text: str) -> str:
    """A timestamp to the nearest second, since a spreadsheet's arithmetic leaves 08:00 as 07:59:59.9999."""
    with suppress(ValueError, OverflowError):
        if "." in text:
            moment = datetime.datetime.fromisoformat(text) + datetime.timedelta(seconds=0.5)
            return moment.isoformat(timespec="seconds")
    return text


def unstruck(runs: Iterable[tuple[str | None, bool]]) -> str:
    """What is left of a cell's runs of text without those that are struck through. Nothing if none is."""
    filled = [(text, is_struck) for text, is_struck in runs if text]
    if not any(is_struck and text.strip() for text, is_struck in filled):
        return ""
    left = " ".join("".join(text for text, is_struck in filled if not is_struck).split())
    return left if any(map(str.isalnum, left)) else ""


def put(cells: list[str], column: int, text: str) -> None:
    """A file may give a row's cells in any order."""
    cells += [""] * (column + 1 - len(cells))
    cells[column] = text


def elapsed_text(seconds: float) -> str:
    minutes, rest = divmod(abs(round(seconds)), 60)
    return f"{'-' * (round(seconds) < 0)}{minutes // 60:02d}:{minutes % 60:02d}:{rest:02d}"


def padded_text(value: float, number_format: str) -> str | None:
    """A number as a format such as 0000, 000-000, "C"000 or 0.0 "h" shows it. It is never rounded."""
    if number_format.startswith("[<=") and (short := re.match(r"\[<=([0-9]+)\].*?;", number_format)):
        # Excel's own format for phone numbers has one form for short numbers, and one for long.
        number_format = number_format[short.end() :] if value > int(short[1]) else number_format
    parts = _padding(number_format)
    if not parts or not value.is_integer() or value < 0:
        label = _label(number_format)
        return f"{number_text(value)} {label}" if label else None
    places = [part for part in parts if part in _DIGITS]
    digits = str(int(value)).zfill(len("".join(places).lstrip("#"))).rjust(len(places))
    groups = iter([digits[: len(digits) - len(places) + 1], *digits[len(digits) - len(places) + 1 :]])
    return "".join(next(groups).strip() if part in _DIGITS else _literal(part) for part in parts).strip()


@lru_cache(maxsize=1_000)
def _label(number_format: str) -> str:
    """The words in a format that is no date's or time's."""
    text = "".join(map(_literal, re.findall(_LITERAL, number_format.split(";")[0]))).strip()
    return text if any(map(str.isalpha, text)) and not _kind_of_format(number_format) else ""


def _literal(part: str) -> str:
    return "" if part[0] in "_*" else part.strip('"\\')


@lru_cache(maxsize=1_000)
def _kind_of_format(number_format: str) -> str | None:
    codes = re.sub(_LITERAL, "", number_format).split(";")[0].lower()
    if re.search(r"\[(h+|m+|s+)\]", codes):
        return "elapsed"
    return "calendar" if re.search("[dmyhs]", re.sub(r"\[[^]]*\]|general|standard", "", codes)) else None


@lru_cache(maxsize=1_000)
def _padding(number_format: str) -> tuple[str, ...]:
    """The parts of a format of digits and literal text; nothing for any other."""
    section = re.sub(r"^\[[^]]*\]", "", number_format.split(";")[0])
    parts = re.findall(rf"{_LITERAL}|[-+0# :/()]|General", section)
    if "".join(parts) != section or parts in (["0"], ["#"], ["General"]):
        return ()
    parts = ["0" if part == "General" else part for part in parts]
    return tuple(parts) if set(parts) & set(_DIGITS) and not _kind_of_format(number_format) else ()
