"""The one table reader, as its steps. It keeps the columns that fields take, and no others."""

import re
from collections.abc import Collection
from dataclasses import replace
from operator import itemgetter
from pathlib import Path

from orbatch.base.errors import InputError
from orbatch.reader.header.headers import Kind
from orbatch.reader.header.hints import hints_for, turn_columns
from orbatch.reader.header.layout import Header, Wanted, find_table
from orbatch.reader.header.look_alikes import with_look_alikes
from orbatch.reader.rows.body import Asides, Body
from orbatch.reader.rows.shown import as_shown
from orbatch.reader.rows.sifting import may_be_aside, only_cases
from orbatch.reader.sheets import read_sheets
from orbatch.reader.sheets.sheet import Sheet, column_letters
from orbatch.reader.table import Fault, Messages, Table
from orbatch.reader.table_options import TableOptions
from orbatch.reader.values.cells import cleaned, in_unicode, without_errors
from orbatch.reader.words.turns import turn_in


def read_table(
    path: Path,
    fields: Collection[str],
    options: TableOptions,
    *,
    kind: Kind = "schedule",
    also: re.Pattern[str] | None = None,
) -> Table:
    """Read the columns of `fields` that the file has. Errors name the row, and leave the file to the caller.

    Columns whose header matches `also` are read too, each as a field named by its letter.
    """
    wanted, messages = Wanted(kind, fields, options), Messages()
    sheet, header = find_table(read_sheets(path, options.encoding), wanted, messages)
    header = with_look_alikes(header, wanted, messages)
    others = {
        column_letters(at): at
        for at, cell in enumerate(header.cells)
        if also and also.fullmatch(cell.strip())
    }
    header = replace(header, columns=header.columns | others)

    table, asides = _used_cells(sheet, header, wanted, messages)
    table = as_shown(table, sheet.marks, header, kind)
    table = only_cases(Body(table, asides, header), kind)
    if not table.rows and kind != "day":  # at dawn, nothing has happened yet
        raise InputError(
            f"has no rows below its header, row {header.number}", *messages.said(True), *messages.said(False)
        )
    return without_errors(in_unicode(table), header, kind, is_workbook=sheet.name is not None)


def _used_cells(sheet: Sheet, header: Header, wanted: Wanted, messages: Messages) -> tuple[Table, Asides]:
    width, pick = len(header.cells), itemgetter(*header.columns.values(), 0)
    hints = hints_for(header, wanted)
    turns: dict[int, dict[int, int]] = {at: {} for at in turn_columns(header) if wanted.kind == "list"}
    numbers, asides = [], {}
    picked: list[str | None] = []
    for number, row in sheet.rows():
        if number <= header.number or "" in row or len(row) != width or not row[0].strip():
            if not any(map(str.strip, row)):
                continue
            if number <= header.number or may_be_aside(row, wanted.kind):
                asides[number] = [*filter(None, map(cleaned, row))]
            if number <= header.number:
                continue
            if sheet.name is None and any(map(str.strip, row[width:])):
                messages.faults[number] = Fault(
                    "has more cells than the header, as when a separator is not in quotes"
                )
            row = row + [""] * (width - len(row))
        for hint in hints:
            if (cell := row[hint.column].strip()) and hint.is_in(cell):
                messages.remark([number], hint.warning, is_warning=True)
        for at, by_row in turns.items():
            if (turn := turn_in(row[at])) is not None:
                by_row[number] = turn
        numbers.append(number)
        picked += map(cleaned, pick(row)[:-1])
    headers = {name: header.cells[at].strip() for name, at in header.columns.items()}
    cells = {name: picked[at :: len(headers)] for at, name in enumerate(headers)}
    by_title = {header.cells[at].strip(): by_row for at, by_row in turns.items()}
    return Table(wanted.options, headers, numbers, cells, messages, turns=by_title), asides
