"""What report writers save under the name .xls: a web page, or Excel 2003's XML."""

import io
import re
from html.parser import HTMLParser
from xml.etree.ElementTree import Element

from orbatch.reader.cut_off import cut_off
from orbatch.reader.sheets.sheet import WIDEST, Marks, Merge, Row, Sheet, check_size, number_text, padded_text
from orbatch.reader.sheets.xml import attributes, elements, local

_BLOCKS = {"table", "tr", "caption", "p", "div", "br", "h1", "h2", "h3", "h4", "h5", "h6"}
_STRIKES = {"s", "strike", "del"}


def html_sheet(text: str) -> Sheet:
    """The whole page is one sheet, as Excel opens it. Text between tables takes a row of its own."""
    if not re.search(r"(?is)</(table|body|html)\s*>(?!.*<t(able|r|d|h)\b)", text[-100_000:]):
        raise cut_off("the web page stops before its table ends")
    page = _Page()
    page.feed(text)
    page.close()
    page.end_row()
    return Sheet("page", page.rows.copy, page.marks)


class _Page(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[Row] = []
        self.marks = Marks()
        self._cells: list[str] = []
        self._covered_until: dict[int, int] = {}  # by column, the last row of a cell from above or the left
        self._inside: str | None = None  # "cell", or "code" for a script or a style sheet
        self._striking: set[str] = set()  # the open tags that strike through
        self._size = 0

    @property
    def _number(self) -> int:
        return len(self.rows) + 1

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name: value or "" for name, value in attrs}
        style = given.get("style", "").lower().replace(" ", "")
        if tag in ("td", "th"):
            self._start_cell(given)
        elif tag in ("script", "style", "title", "xml"):
            self._inside = "code"
        elif tag in ("table", "tr") or (tag in _BLOCKS and self._inside is None):
            self.end_row()
        elif tag in _BLOCKS:
            self.handle_data(" ")
        if tag in _STRIKES or "line-through" in style:
            self._striking.add(tag)
        if tag == "tr" and ("display:none" in style or "hidden" in given):
            self.marks.hidden_rows.add(self._number)

    def handle_endtag(self, tag: str) -> None:
        self._striking.discard(tag)
        if tag in ("td", "th", "script", "style", "title", "xml"):
            self._inside = None
        elif tag in ("table", "tr") or (tag in _BLOCKS and self._inside is None):
            self.end_row()

    def handle_data(self, data: str) -> None:
        if self._inside == "cell" or (self._inside is None and data.strip()):
            self._cells = self._cells or [""]
            self._cells[-1] += data
            if self._striking and data.strip():
                self.marks.struck.add((self._number, len(self._cells) - 1))

    def end_row(self) -> None:
        if self._cells:
            self._size += len(self._cells)
            check_size(self._size)
            self.rows.append((self._number, [" ".join(cell.split()) for cell in self._cells[:WIDEST]]))
        self._cells, self._inside = [], None
        self._striking &= _STRIKES

    def _start_cell(self, given: dict[str, str]) -> None:
        while self._covered_until.get(len(self._cells), 0) >= self._number:
            self._cells.append("")
        column = len(self._cells)
        spans = (re.match("[0-9]{1,6}", given.get(span, "")) for span in ("rowspan", "colspan"))
        down, across = (max(int(span[0]) - 1, 0) if span else 0 for span in spans)
        if down or across:
            self.marks.merged.append(Merge(self._number, self._number + down, column, column + across))
            for at in range(column, min(column + across + 1, WIDEST)):
                self._covered_until[at] = self._number + down
        self._cells.append("")
        self._inside = "cell"
        self._striking -= {"td", "th"}


def xml_sheets(data: bytes) -> list[Sheet]:
    styles: dict[str, dict[str, str]] = {}
    sheets, rows, marks, number, size, is_hidden = [], list[Row](), Marks(), 0, 0, False
    for name, element in elements(io.BytesIO(data), {"Style", "Row", "Visible", "Worksheet"}):
        given = attributes(element)
        if name == "Style":
            styles[given["ID"]] = {key: value for part in element for key, value in attributes(part).items()}
        elif name == "Row":
            number = int(given.get("Index", number + 1))
            rows.append((number, _xml_cells(element, number, styles, marks)))
            check_size(size := size + len(rows[-1][1]))
            if given.get("Hidden") == "1":
                marks.hidden_rows.add(number)
            number += int(given.get("Span", 0))
        elif name == "Visible":
            is_hidden = "Hidden" in (element.text or "")
        else:
            sheets.append(Sheet(given["Name"], rows.copy, marks, is_hidden))
            rows, marks, number, is_hidden = [], Marks(), 0, False
    return sheets


def _xml_cells(row: Element, number: int, styles: dict[str, dict[str, str]], marks: Marks) -> list[str]:
    cells: list[str] = []
    column = 0
    for cell in row:
        given = attributes(row) | {"Index": str(column + 1)} | attributes(cell)
        column, look = int(given["Index"]) - 1, styles.get(given.get("StyleID", ""), {})
        down, across = int(given.get("MergeDown", 0)), int(given.get("MergeAcross", 0))
        for value in (part for part in cell if local(part.tag) == "Data" and len(cells) <= column < WIDEST):
            text = "".join(value.itertext())
            if attributes(value).get("Type") == "Number" and re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", text):
                if shown := padded_text(float(text), look.get("Format", "")):
                    marks.shown[number, column] = shown
                text = number_text(float(text))
            cells += [*[""] * (column - len(cells)), text]
        if down or across:
            marks.merged.append(Merge(number, number + down, column, column + across))
        if look.get("StrikeThrough") == "1":
            marks.struck.add((number, column))
        column += across + 1
    return cells
