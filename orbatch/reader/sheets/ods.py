"""OpenDocument spreadsheets."""

import datetime
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from orbatch.base.errors import InputError
from orbatch.reader.sheets.sheet import (
    EPOCH_1900,
    UNSAVED,
    UNSEEN_STRIKES,
    WIDEST,
    Marks,
    Merge,
    Place,
    Row,
    Sheet,
    check_size,
    elapsed_text,
    iso_text,
    number_text,
    unstruck,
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
    styles: set[str] = field(default_factory=set)  # of its cells, if any style strikes through
    height: int = 0
    size: int = 0


def ods_sheets(archive: ZipFile) -> list[Sheet]:
    struck: set[str] = set()  # the names of styles
    hidden: set[str] = set()
    rules: dict[str, set[str]] = {}  # by style, those that it turns into on some condition
    sheets, page, epoch = [], _Page(), EPOCH_1900
    for name, element in _contents(archive):
        given = attributes(element)
        if name == "style":
            look = {key: value for part in element for key, value in attributes(part).items()}
            inherited = "solid" if given.get("parent-style-name") in struck else "none"
            if look.get("text-line-through-style", look.get("text-line-through-type", inherited)) != "none":
                struck.update(given[key] for key in ("name", "display-name") if key in given)
            maps = (attributes(part).get("apply-style-name", "") for part in element.iterfind("{*}map"))
            rules[given.get("name", "")] = set(maps)
            if look.get("display") == "false":
                hidden.add(given.get("name", ""))
        elif name == "null-date":
            epoch = datetime.datetime.fromisoformat(given.get("date-value", "1899-12-30"))
        elif name == "table-column":
            for _ in range(
                min(int(given.get("number-columns-repeated", 1)), WIDEST - len(page.column_styles))
            ):
                if given.get("visibility", "visible") != "visible":
                    page.marks.hidden_columns.add(len(page.column_styles))
                page.column_styles.append(given.get("default-cell-style-name", ""))
        elif name == "table-row":
            page.marks.epoch = epoch
            _add_row(page, element, struck)
        elif name == "condition" and given.get("apply-style-name") in struck:
            page.marks.unseen.add(UNSEEN_STRIKES)
        elif name == "table":
            if any(rules.get(style, set()) & struck for style in page.styles):
                page.marks.unseen.add(UNSEEN_STRIKES)
            sheets.append(
                Sheet(given.get("name", ""), page.rows.copy, page.marks, given.get("style-name") in hidden)
            )
            page = _Page()
    return sheets


def _contents(archive: ZipFile) -> Iterator[tuple[str, Element]]:
    if "styles.xml" in archive.namelist():
        yield from elements(archive.open("styles.xml"), {"style"})
    yield from elements(
        archive.open("content.xml"), {"style", "table-column", "table-row", "condition", "table", "null-date"}
    )


def _add_row(page: _Page, row: Element, struck: set[str]) -> None:
    """Equal rows that follow each other are stored once, with a count."""
    given = attributes(row)
    first = page.height + 1
    page.height += max(1, int(given.get("number-rows-repeated", 1)))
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
        is_filled = len(cell) or "value-type" in given or "formula" in given
        if first >= WIDEST or local(cell.tag) != "table-cell" or not is_filled:
            continue
        shown = "\n".join(_text(part) for part in cell if local(part.tag) == "p")
        is_unsaved = "formula" in given and not len(cell) and "string-value" not in given
        if text := _value(given, shown, page.marks.epoch) or UNSAVED * is_unsaved:
            cells += [""] * (first - len(cells)) + [text] * (min(column, WIDEST) - first)
            for at in range(first, len(cells)):
                _mark(page, (number, at), cell, given, struck)
                if text != shown and "value" in given and (padded := _padded(shown, text)):
                    page.marks.shown[number, at] = padded
    return cells


def _padded(shown: str, number: str) -> str | None:
    """As `padded_text` gives it, but from the text that was saved beside the number."""
    digits = re.sub("[^0-9]", "", shown)
    if (
        number.isdigit()
        and digits.lstrip("0") == number.lstrip("0")
        and not re.search(r"[.,'\u00a0\u202f]", shown)
    ):
        return shown
    label = re.fullmatch(r"[0-9.,\s]+([^\W\d]\D*)", shown)
    return f"{number} {label[1]}" if label else None


def _mark(page: _Page, place: Place, cell: Element, given: dict[str, str], struck: set[str]) -> None:
    number, column = place
    if struck:
        style = given.get("style-name") or "".join(page.column_styles[column : column + 1])
        page.styles.add(style)
        spans = (attributes(span).get("style-name") for span in cell.iterfind("{*}p/{*}span"))
        if not struck.isdisjoint((style, *spans)):
            page.marks.struck.add(place)
            if style not in struck and (amended := unstruck(_runs(cell, struck))):
                page.marks.amended[place] = amended
    if "number-rows-spanned" in given or "number-columns-spanned" in given:
        down, across = (int(given.get(f"number-{way}-spanned", 1)) - 1 for way in ("rows", "columns"))
        page.marks.merged.append(Merge(number, number + down, column, column + across))


def _runs(cell: Element, struck: set[str]) -> Iterator[tuple[str | None, bool]]:
    for line in cell.iterfind("{*}p"):
        yield f" {line.text or ''}", False
        for part in line:
            yield _text(part), attributes(part).get("style-name") in struck
            yield part.tail, False


def _text(element: Element) -> str:
    name = local(element.tag)
    if name == "s":
        return " " * min(int(attributes(element).get("c", 1)), 100)
    inner = "".join(_text(part) + (part.tail or "") for part in element)
    return {"tab": "\t", "line-break": "\n"}.get(name, (element.text or "") + inner)


def _value(given: dict[str, str], shown: str, epoch: datetime.datetime) -> str:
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
                number_text(total / 86_400, "d", epoch)
                if is_dated
                else elapsed_text(-total if elapsed[1] else total)
            )
    except (ValueError, OverflowError):
        return "#VALUE!"
    return (
        iso_text(given.get("date-value", ""))
        or given.get("boolean-value", "").title()
        or given.get("string-value")
        or shown
    )
