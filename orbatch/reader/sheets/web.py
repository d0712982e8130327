"""A web page, as a browser shows it. Report writers save these under the name .xls."""

import codecs
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from selectolax.lexbor import LexborHTMLParser, SelectolaxError
from selectolax.lexbor import LexborNode as Node

from orbatch.base.errors import InputError
from orbatch.reader.cut_off import cut_off
from orbatch.reader.sheets.sheet import WIDEST, Marks, Merge, Row, Sheet, check_size, unstruck
from orbatch.reader.words.code_pages import decoded, is_undecoded

_MOST_TAGS = 5_000_000  # the parser holds about 200 bytes for each
_BLOCKS = {"table", "tr", "td", "th", "caption", "p", "div", "br", "li", "h1", "h2", "h3", "h4", "h5", "h6"}
_NEVER_SHOWN = ["head", "script", "style", "xml", "template", "button"]
# The last are the usual names in style sheets that are kept in another file.
_HIDING_TAGS = "[hidden], .hidden, .d-none, .sr-only, .visually-hidden, .sortkey"
_HIDES = re.compile(r"display\s*:\s*none|visibility\s*:\s*(hidden|collapse)|font-size\s*:\s*0(?![.\d])", re.I)
_STRIKES = re.compile("line-through", re.I)
_FOOTNOTE = re.compile(r"[\[(](note )?\w{1,2}[\])]|[1-9a-z*†‡§]([,*†‡ ]+[1-9a-z]?)*\)?")
_TYPED_FOOTNOTE = re.compile(r"(?<=[0-9]) ?[*†‡¹²³\u2074-\u2079]+$|[†‡]+$")
# The parser takes only Unicode, so bytes of an unknown code page pass through it as private letters.
_AS_PRIVATE = {0xDC00 + byte: 0x10FF00 + byte for byte in range(128, 256)}
_AS_BYTES = {private: byte for byte, private in _AS_PRIVATE.items()}


class _Text(NamedTuple):
    shown: str
    is_struck: bool
    is_trimmed: bool
    amended: str


def html_sheet(text: str, may_declare: bool) -> Sheet:
    """The whole page is one sheet, as Excel opens it. `may_declare` lets the page name its own code page."""
    _check_end(text)
    if text.count("<") > _MOST_TAGS:
        raise InputError(f"is a web page of more than the limit of {_MOST_TAGS:,} tags; save it as CSV")
    if may_declare and is_undecoded(text) and (code_page := _declared_code_page(text)):
        text = decoded(text, code_page)
    tree = LexborHTMLParser(text.translate(_AS_PRIVATE) if is_undecoded(text) else text)
    page = _Page(_styled(tree, _HIDING_TAGS, _HIDES), _styled(tree, "s, strike, del", _STRIKES))
    tree.strip_tags(_NEVER_SHOWN)
    try:
        page.add_block(tree.css("html")[0])
    except RecursionError:
        raise InputError("is a web page whose tags are nested too deeply; save it as .xlsx") from None
    return Sheet("page", page.rows.copy, page.marks)


def _check_end(text: str) -> None:
    """Most end tags may be left out, but something must end after the last cell."""
    ends = re.findall(r"(?i)<(/(?:table|body|html)\s*>|t(?:able|r|d|h)\b)", text[-1_000_000:])
    if not ends or not ends[-1].startswith("/"):
        raise cut_off("the web page stops before its table ends")


def _declared_code_page(text: str) -> str | None:
    declared = re.search(
        r"""(?i)<(?:meta|\?xml)[^>]*?(?:charset|encoding)\s*=\s*["']?([\w-]+)""", text[:5_000]
    )
    with suppress(LookupError, ValueError):
        name = codecs.lookup(declared[1].lower().removeprefix("x-") if declared else "").name
        if b"<a>".decode(name) == "<a>" and not name.startswith(("utf", "ascii")):
            return "cp1252" if name == "iso8859-1" else name  # as browsers take it
    return None


def _styled(tree: LexborHTMLParser, always: str, style: re.Pattern[str]) -> set[int]:
    """The elements that have a style, of their own or by the page's style sheets."""
    found = [*tree.css(always)]
    found += (node for node in tree.css("[style]") if style.search(node.attributes["style"] or ""))
    sheets = " ".join(node.text() for node in tree.css("style:not([media=print])"))[:200_000]
    sheets = re.sub(r"(?s)/\*.*?\*/|<!--|-->|@media[^{}]*\{(?:[^{}]*\{[^{}]*\})*\s*\}", " ", sheets)
    for selector, _, rules in (rule.partition("{") for rule in sheets.split("}")):
        with suppress(SelectolaxError):
            found += tree.css(selector.strip()) if style.search(rules) else ()
    return {node.mem_id for node in found}


@dataclass
class _Page:
    hidden: set[int]  # the elements' `mem_id`
    struck: set[int]
    rows: list[Row] = field(default_factory=list)
    marks: Marks = field(default_factory=Marks)
    height: int = 0
    size: int = 0

    def add_block(self, block: Node) -> None:
        """Text between tables takes a row of its own."""
        line = ""
        for node in block.iter(include_text=True):
            holds_blocks = node.is_element_node and node.css_first("table, p, div, br") is not None
            if node.tag not in _BLOCKS and not holds_blocks:
                line += "".join(text for text, _ in self._pieces(node, False) if text)
                continue
            self._add_line(line)
            line = ""
            if node.tag == "table":
                self._add_table(node)
            elif node.mem_id not in self.hidden or node.css_first("table") is not None:
                self.add_block(node)
        self._add_line(line)

    def _add_line(self, text: str) -> None:
        if text.strip():
            self.height += 1
            self.rows.append((self.height, [_tidy(text)]))

    def _add_table(self, table: Node) -> None:
        for caption in _children(table, "caption"):
            self.add_block(caption)
        sections = [_children(section, "tr") for section in _children(table, "thead", "tbody", "tfoot")]
        widths = [cells for rows in sections for row in rows if len(cells := _children(row, "td", "th")) > 1]
        # A hidden cell takes no room, unless its whole column is hidden and may yet be needed.
        hidden = [{at for at, cell in enumerate(cells) if cell.mem_id in self.hidden} for cells in widths]
        columns = set.intersection(*hidden) if hidden else set()
        for rows in filter(None, sections):
            covered: dict[int, int] = {}  # by column, the last row of a cell from above or the left
            around = {node.mem_id for node in _ancestors(rows[0])}
            for at, row in enumerate(rows):
                cells = [
                    cell
                    for place, cell in enumerate(_children(row, "td", "th"))
                    if cell.mem_id not in self.hidden or place in columns
                ]
                if _is_layout(row, cells):
                    for cell in cells:
                        self.add_block(cell)
                else:
                    self._add_row(cells, covered, len(rows) - at, around | {row.mem_id})

    def _add_row(
        self, nodes: Sequence[Node], covered: dict[int, int], rows_left: int, around: set[int]
    ) -> None:
        self.height += 1
        number, marks, cells = self.height, self.marks, list[str]()
        if not self.hidden.isdisjoint(around):
            marks.hidden_rows.add(number)
        for node in nodes:
            while covered.get(len(cells), 0) >= number:
                cells.append("")
            column, text = len(cells), self._text(node, not self.struck.isdisjoint(around))
            if column >= WIDEST:
                break
            down = min(_span(node, "rowspan") or rows_left, rows_left) - 1
            across = (_span(node, "colspan") or 1) - 1
            if down or across:
                marks.merged.append(Merge(number, number + down, column, column + across))
                covered |= dict.fromkeys(range(column, min(column + across + 1, WIDEST)), number + down)
            if node.mem_id in self.hidden:
                marks.hidden_columns.add(column)
            if text.is_struck:
                marks.struck.add((number, column))
            if text.amended:
                marks.amended[number, column] = text.amended
            if text.is_trimmed:
                marks.trimmed.add((number, column))
            cells.append(text.shown)
        self.size += len(cells)
        check_size(self.size)
        if cells:
            self.rows.append((number, cells))

    def _text(self, cell: Node, is_struck: bool) -> _Text:
        is_struck = is_struck or cell.mem_id in self.struck
        pieces = [piece for node in cell.iter(include_text=True) for piece in self._pieces(node, is_struck)]
        whole = _tidy("".join(text for text, _ in pieces if text))
        shown = _TYPED_FOOTNOTE.sub("", whole)
        return _Text(
            shown,
            any(struck and text and text.strip() for text, struck in pieces),
            shown != whole or (None, False) in pieces,
            _tidy(unstruck(pieces)),
        )

    def _pieces(self, node: Node, is_struck: bool) -> Iterator[tuple[str | None, bool]]:
        """Each run of text, and whether it is struck through. None stands for text that is left out."""
        if not node.is_element_node:
            yield node.text_content or "", is_struck
        elif node.mem_id in self.hidden or _is_footnote(node):
            yield None if node.text().strip() else "", False
        elif node.tag == "select":
            chosen = node.css_first("option[selected]") or node.css_first("option")
            yield chosen.text() if chosen else "", is_struck
        elif node.tag == "input":
            is_text = (node.attributes.get("type") or "text") in ("text", "number", "time", "date")
            yield (node.attributes.get("value") or "") * is_text, is_struck
        else:
            gap = " " * (node.tag in _BLOCKS), False
            yield gap
            for child in node.iter(include_text=True):
                yield from self._pieces(child, is_struck or node.mem_id in self.struck)
            yield gap


def _tidy(text: str) -> str:
    return " ".join((text if text.isascii() else text.translate(_AS_BYTES)).split())


def _children(node: Node, *tags: str) -> list[Node]:
    return [child for child in node.iter() if child.tag in tags]


def _ancestors(node: Node) -> Iterator[Node]:
    above = node.parent
    while above is not None:
        yield above
        above = above.parent


def _span(cell: Node, name: str) -> int:
    digits = re.match(r"\s*([0-9]{1,6})", cell.attributes.get(name) or "1")
    return int(digits[1]) if digits else 1


def _is_layout(row: Node, cells: Sequence[Node]) -> bool:
    """Whether a row only frames other tables. A case's cell may also hold a small one, to align its text."""
    if row.css_first("table") is None:
        return False
    return (
        sum(bool(cell.text().strip()) for cell in cells) < 3 or len(row.css("table table td + td + td")) > 1
    )


def _is_footnote(node: Node) -> bool:
    text = node.text().strip() if node.tag in ("sup", "a") else ""
    return bool(_FOOTNOTE.fullmatch(text[:40])) and (node.tag == "sup" or text[0] in "[*†‡")
