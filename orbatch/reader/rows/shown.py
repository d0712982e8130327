"""What a workbook shows beside its values: merged cells, padded numbers, hidden rows and rows struck through."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from orbatch.base.errors import Reminder
from orbatch.reader.header.headers import DURATIONS, LABELS, Kind
from orbatch.reader.header.layout import Header
from orbatch.reader.sheets.sheet import Marks, Merge
from orbatch.reader.table import OTHER_ID, UNPADDED_ID, LeftOut, Table
from orbatch.reader.words.names import folded


def as_shown(table: Table, marks: Marks, header: Header, kind: Kind) -> Table:
    table = cells_as_shown(table, marks, header.columns)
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
    if name == "id" and any(shown):
        table = table.with_column(UNPADDED_ID, table.cells[name])
    return table.with_column(
        name, [text or cell for text, cell in zip(shown, table.cells[name], strict=True)]
    )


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
        elif struck:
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
