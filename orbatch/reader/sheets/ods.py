"""OpenDocument spreadsheets."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from orbatch.base.errors import InputError
from orbatch.reader.sheets.sheet import (
    WIDEST,
    Marks,
    Merge,
    Place,
    Row,
    Sheet,
    check_size,
    elapsed_text,
    number_text,
)
from orbatch.reader.sheets.xml import attributes, elements, local

_MOST_REPEATS = 10_000  # of one row that is not empty
_ELAPSED = re.compile(r"(-?)P(?:([0-9]+)D)?T?(?:([0-9]+)H)?(?:([0-9]+)M)?(?:([0-9]+(?:\.[0-9]*)?)S)?")


@dataclass
class _Page:
    """A sheet, as far as it has been read."""

    rows: list[Row] = field(default_factory=list)
    marks: Marks = field(default_factory=Marks)
    column_styles: list[str] = field(default_factory=list)
    height: int = 0
    size: int = 0


def ods_sheets(archive: ZipFile) -> list[Sheet]:
    struck: set[str] = set()  # the names of styles
    hidden: set[str] = set()
    sheets, page = [], _Page()
    for name, element in _contents(archive):
        given = attributes(element)
        if name == "style":
            look = {key: value for part in element for key, value in attributes(part).items()}
            inherited = "solid" if given.get("parent-style-name") in struck else "none"
            if look.get("text-line-through-style", inherited) != "none":
                struck.add(given.get("name", ""))
            if look.get("display") == "false":
                hidden.add(given.get("name", ""))
        elif name == "table-column":
            for _ in range(
                min(int(given.get("number-columns-repeated", 1)), WIDEST - len(page.column_styles))
            ):
                if given.get("visibility", "visible") != "visible":
                    page.marks.hidden_columns.add(len(page.column_styles))
                page.column_styles.append(given.get("default-cell-style-name", ""))
        elif name == "table-row":
            _add_row(page, element, struck)
        elif name == "condition" and given.get("apply-style-name") in struck:
            page.marks.unseen.add("a conditional format strikes cells through, and which ones cannot be seen")
        elif name == "table":
            sheets.append(
                Sheet(given.get("name", ""), page.rows.copy, page.marks, given.get("style-name") in hidden)
            )
            page = _Page()
    return sheets


def _contents(archive: ZipFile) -> Iterator[tuple[str, Element]]:
    if "styles.xml" in archive.namelist():
        yield from elements(archive.open("styles.xml"), {"style"})
    yield from elements(
        archive.open("content.xml"), {"style", "table-column", "table-row", "condition", "table"}
    )


def _add_row(page: _Page, row: Element, struck: set[str]) -> None:
    """Equal rows that follow each other are stored once, with a count."""
    given = attributes(row)
    first = page.height + 1
    page.height += int(given.get("number-rows-repeated", 1))
    for number in range(first, page.height + 1):
        if not (cells := _cells(page, row, number, struck)):
            return
        if page.height - first >= _MOST_REPEATS:
            raise InputError(f"row {first}: is repeated more than the limit of {_MOST_REPEATS:,} times")
        page.size += len(cells)
        check_size(page.size)
        page.rows.append((number, cells))
        if given.get("visibility", "visible") != "visible":
            page.marks.hidden_rows.add(number)


def _cells(page: _Page, row: Element, number: int, struck: set[str]) -> list[str]:
    cells: list[str] = []
    column = 0
    for cell in row:
        given = attributes(cell)
        first, column = column, column + max(1, int(given.get("number-columns-repeated", 1)))
        if first >= WIDEST or local(cell.tag) != "table-cell" or not (len(cell) or "value-type" in given):
            continue
        shown = "\n".join(_text(part) for part in cell if local(part.tag) == "p")
        if text := _value(given, shown):
            cells += [""] * (first - len(cells)) + [text] * (min(column, WIDEST) - first)
            for at in range(first, len(cells)):
                _mark(page, (number, at), cell, given, struck)
                if text != shown and text.isdigit() and _is_padded(shown, text):
                    page.marks.shown[number, at] = shown
    return cells


def _is_padded(shown: str, digits: str) -> bool:
    return not re.search(r"[.,'\u00a0\u202f]", shown) and re.sub("[^0-9]", "", shown).lstrip(
        "0"
    ) == digits.lstrip("0")


def _mark(page: _Page, place: Place, cell: Element, given: dict[str, str], struck: set[str]) -> None:
    number, column = place
    if struck:
        style = given.get("style-name") or "".join(page.column_styles[column : column + 1])
        spans = (attributes(span).get("style-name") for span in cell.iterfind("{*}p/{*}span"))
        if not struck.isdisjoint((style, *spans)):
            page.marks.struck.add(place)
    if "number-rows-spanned" in given or "number-columns-spanned" in given:
        down, across = (int(given.get(f"number-{way}-spanned", 1)) - 1 for way in ("rows", "columns"))
        page.marks.merged.append(Merge(number, number + down, column, column + across))


def _text(element: Element) -> str:
    name = local(element.tag)
    if name == "s":
        return " " * min(int(attributes(element).get("c", 1)), 100)
    inner = "".join(_text(part) + (part.tail or "") for part in element)
    return {"tab": "\t", "line-break": "\n"}.get(name, (element.text or "") + inner)


def _value(given: dict[str, str], shown: str) -> str:
    try:
        if given.get("value-type") == "error":
            return shown or "#VALUE!"
        if "value" in given:
            return number_text(float(given["value"]))
        if elapsed := _ELAPSED.fullmatch(given.get("time-value", "")):
            days, hours, minutes, seconds = (float(part or 0) for part in elapsed.groups()[1:])
            total = 86_400 * days + 3_600 * hours + 60 * minutes + seconds
            # A timestamp that is shown as a time of day is stored as the hours since the calendar began.
            is_dated = total > 20_000 * 86_400 and not elapsed[1]
            return (
                number_text(total / 86_400, "d")
                if is_dated
                else elapsed_text(-total if elapsed[1] else total)
            )
    except (ValueError, OverflowError):
        return "#VALUE!"
    return (
        given.get("date-value")
        or given.get("boolean-value", "").title()
        or given.get("string-value")
        or shown
    )
