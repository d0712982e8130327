"""What a workbook shows beside its values: merged cells, padded numbers, hidden rows and rows struck through."""

import datetime
import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from orbatch.base.errors import Reminder
from orbatch.reader.header.headers import DATES, DURATIONS, LABELS, TIMES, Kind
from orbatch.reader.header.matching import Header
from orbatch.reader.sheets.sheet import EPOCH_1900, Marks, Merge
from orbatch.reader.table import OTHER_ID, UNPADDED_ID, LeftOut, Table
from orbatch.reader.values.cells import cleaned
from orbatch.reader.words.names import folded
from orbatch.reader.words.units import UNIT_WORDS, split_unit, unit_in_header


def as_shown(table: Table, marks: Marks, header: Header, kind: Kind) -> Table:
    table = cells_as_shown(table, marks, header.columns)
    if marks.epoch != EPOCH_1900:
        table = _on_our_calendar(table, marks.epoch)
    for name, column in header.columns.items() if marks.trimmed else ():
        rows = (row for row in table.rows if (row, column) in marks.trimmed and name != OTHER_ID)
        table.messages.remark(rows, f"{table.place(name)} is read without its hidden text or footnote mark")
    # Whoever phones from a call list filters it, and strikes out those they have reached.
    if kind == "schedule":
        return table
    table.messages.warnings += sorted(marks.unseen)
    hidden = [name for name, at in header.columns.items() if at in marks.hidden_columns and name != OTHER_ID]
    table.messages.notes += [f"{table.place(name)} is hidden, and is read all the same" for name in hidden]
    table.messages.remark(
        marks.hidden_rows.intersection(table.rows),
        Reminder("kept although hidden, since a filter hides real cases too"),
        is_warning=True,
    )
    return _without_struck(table, marks, header, kind)


def cells_as_shown(table: Table, marks: Marks, columns: Mapping[str, int]) -> Table:
    for name, column in columns.items() if marks.shown else ():
        table = _padded(table, name, [marks.shown.get((row, column)) for row in table.rows])
    for name, column in columns.items():
        # Minutes that span two cases are not each one's.
        if name not in DURATIONS and (merges := [merge for merge in marks.merged if merge.left == column]):
            table = _filled_down(table, name, merges)
    return table


def _padded(table: Table, name: str, shown: Sequence[str | None]) -> Table:
    """A name keeps its plain number unless the department pads it, so that the names in older files still match."""
    if name in LABELS:
        shown = [text if text and folded(text) in table.options.known.names(name) else None for text in shown]
    if name in DURATIONS:
        shown = list(map(_with_its_unit, table.cells[name], shown))
        units = {at: split_unit(text)[1] for at, text in enumerate(shown) if text}
        for unit in sorted(set(filter(None, units.values()))):
            labelled = (at for at in units if units[at] == unit)
            table.remark(labelled, f"{table.place(name)} is in {unit}, as its number format says")
    if name == "id" and any(shown):
        table = table.with_column(UNPADDED_ID, table.cells[name])
    elif name in DATES:
        return table
    return table.with_column(
        name, [text or cell for text, cell in zip(shown, table.cells[name], strict=True)]
    )


def _with_its_unit(cell: str | None, shown: str | None) -> str | None:
    """Of the words in a duration's format, only a unit counts."""
    if not cell or not shown or not re.search(r"[^\W\d]", shown) or re.fullmatch(r"\d+ ?h ?\d+.*", shown):
        return shown
    unit = split_unit(shown)[1] or unit_in_header(shown)
    return f"{cell} {unit}" if unit in UNIT_WORDS else None


def _on_our_calendar(table: Table, epoch: datetime.datetime) -> Table:
    """A date with no format is a count of days, which a Mac's workbook may begin in 1904."""
    counted = (*DATES, *(TIMES if table.options.number_times in (None, "excel") else ()))
    for name in table.cells.keys() & counted:
        form = r"([1-7][0-9]{4})(\.[0-9]+)" + "?" * (name in DATES)
        serials = {
            cell: found for cell in set(table.cells[name]) if cell and (found := re.fullmatch(form, cell))
        }
        moved = {
            cell: f"{int(own[1]) + (epoch - EPOCH_1900).days}{own[2] or ''}" for cell, own in serials.items()
        }
        table = table.with_column(name, [moved.get(cell or "", cell) for cell in table.cells[name]])
    return table


def _filled_down(table: Table, name: str, merges: Sequence[Merge]) -> Table:
    cells, done = list(table.cells[name]), 0
    for merge in sorted(merges):
        first, end = bisect_left(table.rows, merge.top), bisect_right(table.rows, merge.bottom)
        if done <= first < end - 1 and table.rows[first] == merge.top and cells[first]:
            cells[first:end], done = [cells[first]] * (end - first), end
            table.remark(range(first + 1, end), f"{table.place(name)} is taken from a merged cell")
    return table.with_column(name, cells)


def _without_struck(table: Table, marks: Marks, header: Header, kind: Kind) -> Table:
    """A row is struck out when most of its cells are. On a day under way that may as well mean that it is done."""
    columns = defaultdict(set)
    for row, column in marks.struck:
        columns[row].add(column)
    gone = set()
    for at, row in enumerate(table.rows if columns else ()):
        if row not in columns:
            continue
        filled = [name for name in header.columns if table.cells[name][at] and name != OTHER_ID]
        struck = [name for name in filled if header.columns[name] in columns[row]]
        if len(struck) > len(filled) / 2 and kind != "day":
            gone.add(row)
            continue
        for name in [name for name in struck if name not in header.halves]:
            if left := marks.amended.get((row, header.columns[name])):
                struck.remove(name)
                table = table.with_column(
                    name, [*table.cells[name][:at], cleaned(left), *table.cells[name][at + 1 :]]
                )
                text = Reminder(f"{table.place(name)} is read without the text that is struck through")
                table.remark([at], text, is_warning=True)
        if struck:
            places = ", ".join(map(table.place, struck))
            table.remark(
                [at], Reminder(f"kept as it stands, although struck through in {places}"), is_warning=True
            )
    table.messages.forget(gone)
    if not gone:
        return table
    struck_out = table.only([at for at, row in enumerate(table.rows) if row in gone])
    for row in struck_out.rows:
        table.messages.leave_out(LeftOut(row, "struck through", is_case=True), is_warning=True)
    return replace(
        table.only([at for at, row in enumerate(table.rows) if row not in gone]), struck=struck_out
    )
