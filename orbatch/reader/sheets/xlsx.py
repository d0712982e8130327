"""Excel workbooks since 2007."""

import datetime
import posixpath
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring
from zipfile import ZipFile

from orbatch.reader.sheets.sheet import (
    BUILT_IN_FORMATS,
    EPOCH_1900,
    EPOCH_1904,
    UNSAVED,
    UNSEEN_STRIKES,
    WIDEST,
    Marks,
    Merge,
    Row,
    Sheet,
    check_size,
    column_number,
    iso_text,
    number_text,
    padded_text,
    put,
    unstruck,
)
from orbatch.reader.sheets.xml import attributes, elements, local

_TRUE = "1", "true"


class _Style(NamedTuple):
    number_format: str = ""
    is_struck: bool = False


class _Cell(NamedTuple):
    text: str
    is_struck: bool = False
    shown: str | None = None
    # And whether each is struck; None if it has the cell's font.
    runs: tuple[tuple[str, bool | None], ...] = ()
    amended: str = ""


@dataclass(frozen=True)
class _Book:
    archive: ZipFile
    texts: Sequence[_Cell]  # which cells refer to by number
    styles: dict[str | None, _Style]
    striking_rules: set[str]  # the conditional formats that strike through
    epoch: datetime.datetime
    is_uncalculated: bool  # its writer left the formulas for a spreadsheet to work out


def xlsx_sheets(archive: ZipFile) -> list[Sheet]:
    path = _related(archive, "").get("officeDocument", "xl/workbook.xml")
    parts, root = _related(archive, path), fromstring(archive.read(path))
    styles = fromstring(archive.read(parts["styles"])) if "styles" in parts else Element("none")
    strings = elements(archive.open(parts["sharedStrings"]), {"si"}) if "sharedStrings" in parts else ()
    book = _Book(
        archive,
        [_text(item) for _, item in strings],
        _styles(styles),
        {str(at) for at, rule in enumerate(styles.iterfind("{*}dxfs/*")) if _strikes(rule)},
        EPOCH_1904
        if any(it.get("date1904") in _TRUE for it in root.iterfind("{*}workbookPr"))
        else EPOCH_1900,
        any(it.get("fullCalcOnLoad") in _TRUE for it in root.iterfind("{*}calcPr")),
    )
    sheets = []
    for entry in map(attributes, root.iterfind("{*}sheets/*")):
        if entry.get("id") in parts:
            marks = Marks(epoch=book.epoch)
            rows = partial(_rows, book, parts[entry["id"]], marks)
            sheets.append(
                Sheet(_unescaped(entry["name"]), rows, marks, entry.get("state", "visible") != "visible")
            )
    return sheets


def _related(archive: ZipFile, path: str) -> dict[str, str]:
    """The parts that the one at `path` refers to, both by their id and by their kind."""
    folder, name = posixpath.split(path)
    members = {member.replace("\\", "/").lower(): member for member in archive.namelist()}
    listing = members.get(posixpath.join(folder, "_rels", f"{name}.rels").lower())
    parts = {}
    for link in fromstring(archive.read(listing)) if listing else ():
        target = posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/").lower()
        if target in members:
            parts[link.attrib["Id"]] = parts[posixpath.basename(link.attrib["Type"])] = members[target]
    return parts


def _styles(root: Element) -> dict[str | None, _Style]:
    formats = {str(number): code for number, code in BUILT_IN_FORMATS.items()}
    formats |= {it.get("numFmtId", ""): it.get("formatCode", "") for it in root.iterfind("{*}numFmts/*")}
    struck = {str(at) for at, font in enumerate(root.iterfind("{*}fonts/*")) if _strikes(font)}
    return {
        str(at): _Style(formats.get(style.get("numFmtId", ""), ""), style.get("fontId") in struck)
        for at, style in enumerate(root.iterfind("{*}cellXfs/*"))
    }


def _strikes(element: Element) -> bool:
    return any(mark.get("val", "1") in _TRUE for mark in element.iterfind(".//{*}strike"))


def _text(item: Element) -> _Cell:
    if len(item) == 1 and local(item[0].tag) == "t":
        return _Cell(_unescaped(item[0].text or ""))
    runs = tuple(
        (_unescaped(text.text or ""), None if run.find("{*}rPr") is None else _strikes(run))
        for run in (item, *item.iterfind("{*}r"))  # and not the guides to pronunciation
        for text in run.iterfind("{*}t")
    )
    return _Cell("".join(text for text, _ in runs), _strikes(item), runs=runs)


def _unescaped(text: str) -> str:
    if "_x" not in text:
        return text
    text = re.sub("_x([0-9A-Fa-f]{4})_", lambda code: chr(int(code[1], 16)), text)
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")  # two escapes may be one letter


def _rows(book: _Book, path: str, marks: Marks) -> Iterator[Row]:
    number = size = 0
    read = lru_cache(maxsize=20_000)(partial(_read, book))
    marks.merged.clear()
    for name, element in elements(book.archive.open(path), {"row", "col", "mergeCell", "cfRule"}):
        is_hidden = element.get("hidden") in _TRUE
        if name == "row":
            number = int(element.get("r", number + 1))
            if is_hidden or element.get("ht") == "0":
                marks.hidden_rows.add(number)
            cells = _cells(book, read, element, number, marks)
            check_size(size := size + len(element) + max(0, len(cells) - len(element)) + 1)
            if cells:
                yield number, cells
        elif name == "col" and is_hidden:
            first, last = (min(int(element.attrib[end]), WIDEST) for end in ("min", "max"))
            marks.hidden_columns.update(range(first - 1, last))
        elif name == "mergeCell":
            if span := re.fullmatch("([A-Z]+)([0-9]+):([A-Z]+)([0-9]+)", element.get("ref", "")):
                marks.merged.append(Merge(int(span[2]), int(span[4]), _column(span[1]), _column(span[3])))
        elif element.get("dxfId") in book.striking_rules:
            marks.unseen.add(UNSEEN_STRIKES)


def _cells(book: _Book, read: Callable[..., _Cell], row: Element, number: int, marks: Marks) -> list[str]:
    cells: list[str] = []
    column = -1
    for cell in row:
        name = cell.get("r")
        column = _column(name.rstrip("0123456789")) if name else column + 1
        if not len(cell) or not 0 <= column < WIDEST:
            continue
        value = cell[0].text if len(cell) == 1 and local(cell[0].tag) == "v" else _unusual_value(book, cell)
        text, is_struck, shown, _, amended = read(value, cell.get("t", "n"), cell.get("s"))
        if text:
            if column == len(cells):
                cells.append(text)
            else:
                put(cells, column, text)
            if is_struck:
                marks.struck.add((number, column))
                if amended:
                    marks.amended[number, column] = amended
            if shown:
                marks.shown[number, column] = shown
    return cells


@lru_cache(maxsize=20_000)
def _column(letters: str) -> int:
    return column_number(letters[:4].upper()) - 1


def _unusual_value(book: _Book, cell: Element) -> str | _Cell | None:
    """Of a formula, or of text that is not shared."""
    parts = {local(part.tag): part for part in cell}
    if "is" in parts:
        return _text(parts["is"])
    saved = parts["v"].text if "v" in parts else None
    if "f" not in parts:
        return saved
    if book.is_uncalculated:  # then 0 or nothing only holds the place
        return saved if (saved or "").strip("0.") or (saved and cell.get("t") == "s") else _Cell(UNSAVED)
    return saved if saved or ("v" in parts and cell.get("t") == "str") else _Cell(UNSAVED)


def _read(book: _Book, value: str | _Cell | None, kind: str, style_id: str | None) -> _Cell:
    style = book.styles.get(style_id, _Style())
    try:
        if isinstance(value, _Cell):
            cell = value
        elif value and kind == "s":
            cell = book.texts[int(value)]
        elif value and kind == "n":
            number, code = float(value), style.number_format
            cell = _Cell(number_text(number, code, book.epoch), shown=padded_text(number, code))
        elif value and kind == "d":
            cell = _Cell(iso_text(value))
        else:
            cell = _Cell(str(value in _TRUE) if kind == "b" else _unescaped(value or ""))
    except (ValueError, IndexError):
        cell = _Cell("#VALUE!")  # one damaged cell matters only if its column is used
    if cell.runs:
        runs = ((text, style.is_struck if own is None else own) for text, own in cell.runs)
        cell = cell._replace(amended=unstruck(runs))
    return cell._replace(is_struck=True) if style.is_struck else cell
