"""The text of the cells that are used: trimmed, in Unicode, and free of a spreadsheet's errors."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from orbatch.files.formulas import unguarded
from orbatch.reader.header.headers import LABELS, Kind
from orbatch.reader.header.matching import Header
from orbatch.reader.quoting import quoted_cell
from orbatch.reader.sheets.sheet import UNSAVED, column_letters
from orbatch.reader.table import OTHER_ID, Fault, Table
from orbatch.reader.words.code_pages import MULTIBYTE, choose, decoded, is_undecoded
from orbatch.reader.words.names import folded

_RECALCULATE = "; open the workbook in a spreadsheet, and save it"
_MISSING = {"", "null", "n/a", "\\n"}
_INVISIBLE = dict.fromkeys(map(ord, "\0\N{ZERO WIDTH SPACE}\N{BYTE ORDER MARK}\u200e\u200f"))
_PLAIN = re.compile(r"[A-Za-z0-9][-A-Za-z0-9:/. ]*[0-9]")
_ERROR = re.compile(r"#[A-Z][A-Z/0_¡¿]+[!?]|#[¡¿][A-Z/0]+[!?]|#N/?[AVD]|#n/a|#{3,}|Err:[0-9]{3}")


@lru_cache(maxsize=50_000)  # equal cells then share one string, too
def cleaned(cell: str) -> str | None:
    if _PLAIN.fullmatch(cell):  # most ids and timestamps, which hardly repeat
        return cell
    if is_undecoded(cell):
        return cell.strip(" \t")
    text = unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).strip()
    return None if text.casefold() in _MISSING else unguarded(text) or None


def in_unicode(table: Table) -> Table:
    """Decode the cells that are not UTF-8, which have kept their bytes until now."""
    foreign = {
        name: found
        for name, column in table.cells.items()
        if (found := {cell for cell in set(column) if cell and not cell.isascii()})
    }
    undecoded = {
        name: set(filter(is_undecoded, cells)) for name, cells in foreign.items() if name != OTHER_ID
    }
    texts, known = set[str]().union(*undecoded.values()), table.options.known
    names = known.rooms | known.surgeons | known.procedures | {*map(folded, table.options.status_words)}
    if not texts:
        return _respelled(
            table, {cell: _unscrambled(cell, names) for cells in foreign.values() for cell in cells}
        )
    if table.options.encoding:
        for name, cells in undecoded.items():
            cause = f"is not {table.options.encoding.upper()} text; name another --encoding, or save it as CSV UTF-8"
            table.doubt(table.holding(name, cells), f"{table.place(name)} {cause}")
        return _respelled(table, {cell: decoded(cell, "utf-8") for cell in texts})

    page, reason, rivals = choose(texts, names)
    table.messages.notes.append(
        f"the file is not UTF-8, and is read as {page}, going by {reason} (--encoding)"
    )
    for name in undecoded.keys() & {"id", *LABELS}:
        for cell in sorted(undecoded[name]):
            if rival := next(
                (other for other in rivals if decoded(cell, other) != decoded(cell, page)), None
            ):
                table.doubt(
                    table.holding(name, {cell}),
                    f"{table.place(name)} is not UTF-8 text, and may be {quoted_cell(decoded(cell, page))} or "
                    f"{quoted_cell(decoded(cell, rival))}; name the file's encoding with --encoding {page} or "
                    f"--encoding {rival}, or save it as CSV UTF-8",
                )
    # Two-byte letters can pass for UTF-8 by chance. Others that do so were pasted in from a file that was.
    every = (cell for cells in foreign.values() for cell in cells if page in MULTIBYTE or is_undecoded(cell))
    table = _respelled(table, {cell: cleaned(decoded(cell, page)) for cell in every})
    return replace(table, code_page=page)


def texts_in_unicode(texts: Collection[str], code_page: str | None) -> dict[str, str]:
    """Other cells of the same file, by their undecoded text. `code_page` is the one that its fields showed."""
    undecoded = set(filter(is_undecoded, texts))
    page = code_page or (choose(undecoded, ()).code_page if undecoded else "utf-8")
    foreign = (text for text in texts if text in undecoded or (page in MULTIBYTE and not text.isascii()))
    return {text: cleaned(decoded(text, page)) or "" for text in foreign}


def _unscrambled(cell: str, names: frozenset[str]) -> str:
    """A department's name whose UTF-8 was opened as cp1252, and saved again."""
    with suppress(UnicodeError):
        if folded(cell) not in names and folded(meant := cell.encode("cp1252").decode()) in names:
            return meant
    return cell


def _respelled(table: Table, spellings: Mapping[str, str | None]) -> Table:
    changed: dict[str | None, str | None] = {old: new for old, new in spellings.items() if old != new}
    for name, column in table.cells.items() if changed else ():
        table = table.with_column(name, [changed.get(cell, cell) for cell in column])
    return table


def errors_in(column: Iterable[str | None]) -> set[str]:
    return {cell for cell in set(column) if cell and cell[0] in "#E" and _ERROR.fullmatch(cell)}


def without_errors(table: Table, header: Header, kind: Kind, is_workbook: bool) -> Table:
    """An error such as #REF! is a fault of its row. In a log it is an empty cell, as is the text #N/A anywhere.

    A formula that was never worked out may stand for anything, so it is a fault even there.
    """
    for name, at in header.columns.items():
        column = table.cells[name]
        errors = errors_in(column)
        for position in table.holding(name, errors) if name != OTHER_ID else ():
            error, row = column[position] or "", table.rows[position]
            what = "a formula whose value was not saved" if error == UNSAVED else f"the error {error}"
            if (kind == "log" and error != UNSAVED) or (error.upper() == "#N/A" and not is_workbook):
                table.remark(
                    [position], f"{table.place(name)} holds {what}, and is read as empty", is_warning=True
                )
            else:
                cell = f"cell {column_letters(at)}{row}"
                table.messages.faults.setdefault(
                    row,
                    Fault(
                        f"{table.place(name)} holds {what}", f", in {cell}{_RECALCULATE * (error == UNSAVED)}"
                    ),
                )
        if errors:
            table = table.with_column(name, [None if cell in errors else cell for cell in column])
    return table
