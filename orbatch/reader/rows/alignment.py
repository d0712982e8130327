"""Rows of delimited text that are out of line with their header: cut off, or with cells in the wrong columns."""

from collections.abc import Sequence

from orbatch.reader.cut_off import cut_off, is_unfinished, lacks_cells
from orbatch.reader.header.headers import DURATIONS
from orbatch.reader.header.matching import Header, Wanted, sample
from orbatch.reader.rows.headings import is_furniture
from orbatch.reader.rows.totals import TOTAL
from orbatch.reader.sheets.sheet import Row
from orbatch.reader.table import Fault, Messages, Table
from orbatch.reader.words.looks import look_of
from orbatch.reader.words.names import folded


def check_last_row(last: Row, header: Header, wanted: Wanted, messages: Messages) -> None:
    """For a file with no last line break. A log is history, and loses only that row."""
    number, cells = last
    if number <= header.number or not _stops_early(cells, header, wanted):
        return
    if wanted.kind != "log":
        raise cut_off(f"it stops in the middle of row {number}", "end its last line with a line break")
    messages.faults[number] = Fault("is cut short, so the file may lack further rows")


def _stops_early(last: Sequence[str], header: Header, wanted: Wanted) -> bool:
    texts = [cell for cell in last if cell.strip()]
    if not texts or is_furniture(texts) or TOTAL.match(texts[0]):
        return False
    rows = [row for row in header.below if row != last and sum(map(bool, row)) > 1]
    others = [row for row in rows if 2 * len(row) > len(header.cells)] or rows
    if len(last) < len(header.cells) and lacks_cells(last, others, len(header.cells)):
        return True
    at = len(last) - 1
    if wanted.kind != "list" and not last[at]:  # a case may not have got that far
        return False
    is_minutes = wanted.kind == "list" and any(header.columns.get(name) == at for name in DURATIONS)
    groups = [others]
    if is_minutes and last[at] and (procedure := header.columns.get("type", at)) < at:
        groups.append([row for row in others if row[procedure : procedure + 1] == [last[procedure]]])
    columns = ([row[at] if at < len(row) else "" for row in rows] for rows in groups)
    names = wanted.options.known.all_names
    return len(texts) > 2 and any(is_unfinished(last[at], own, names, is_minutes) for own in columns)


def check_shifted_rows(table: Table, header: Header) -> None:
    """A row may only lack its empty last cells. If its cells are unlike their columns, they have moved."""
    odd = table.messages.out_of_line.intersection(table.rows)
    whole = [row for row in header.below if len(row) == len(header.cells)]
    if not odd or 2 * len(whole) < len(header.below):
        return
    positions = [at for at, row in enumerate(table.rows) if row in odd]
    for name, place in header.columns.items():
        column = [cell.strip() for cell in sample(whole, place) if cell.strip()]
        forms, known = set(map(_form, column)), table.options.known.names(name)
        for at in positions if column and name not in ("type", "status", "cancelled") else ():
            cell = table.cells[name][at]
            if cell and _form(cell) not in forms and look_of([cell]) != "empty" and folded(cell) not in known:
                fault = Fault(f"is out of line with the header, from {table.place(name)} or before")
                table.messages.faults.setdefault(table.rows[at], fault)
                table.messages.shifted.add(table.rows[at])


def _form(cell: str) -> tuple[bool, bool, bool]:
    return any(map(str.isdigit, cell)), any(map(str.isalpha, cell)), " " in cell
