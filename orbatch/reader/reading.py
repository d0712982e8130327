"""The one table reader, as its steps. It keeps the columns that fields take, and no others."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from operator import itemgetter
from pathlib import Path

from orbatch.base.errors import InputError, quoted
from orbatch.reader.extra_columns import ExtraColumns, columns_headed
from orbatch.reader.header.headers import Kind
from orbatch.reader.header.hints import hints_for, note_columns, turn_columns
from orbatch.reader.header.layout import Header, Wanted, find_table
from orbatch.reader.header.look_alikes import with_look_alikes
from orbatch.reader.rows.alignment import check_last_row, check_shifted_rows
from orbatch.reader.rows.body import Asides, Body
from orbatch.reader.rows.shown import as_shown, cells_as_shown
from orbatch.reader.rows.sifting import may_be_aside, only_cases
from orbatch.reader.sheets import read_sheets
from orbatch.reader.sheets.sheet import Row, Sheet, column_letters
from orbatch.reader.table import Fault, Messages, Table, TurnNote
from orbatch.reader.table_options import TableOptions
from orbatch.reader.values.cells import cleaned, in_unicode, texts_in_unicode, without_errors
from orbatch.reader.words.turns import mark_in, turn_asked, turn_in


def read_table(
    path: Path,
    fields: Collection[str],
    options: TableOptions,
    *,
    kind: Kind = "schedule",
    also: re.Pattern[str] | None = None,
    extra: Collection[str] = (),
    may_be_empty: bool = False,
) -> Table:
    """Read the columns of `fields` that the file has. Errors name the row, and leave the file to the caller.

    Columns whose header matches `also` are read too, each as a field named by its letter. Those headed as
    one of `extra` are kept apart, as text.
    """
    wanted, messages = Wanted(kind, fields, options, extra), Messages()
    sheet, header = find_table(read_sheets(path, options.encoding), wanted, messages)
    header = with_look_alikes(header, wanted, messages)
    others = {
        column_letters(at): at
        for at, cell in enumerate(header.cells)
        if also and also.fullmatch(cell.strip())
    }
    header = replace(header, columns=header.columns | others)

    extra_columns = _extra_columns(header, wanted, messages)
    table, texts, asides = _used_cells(sheet, header, extra_columns, wanted, messages)
    table = as_shown(table, sheet.marks, header, kind)
    table = only_cases(Body(table, asides, header), kind)
    if sheet.name is None:
        check_shifted_rows(table, header)
    if len(table.rows) == len(table.empty_lists) and not may_be_empty:
        raise InputError(
            f"has no {'cases' if table.rows else 'rows'} below its header, row {header.number}",
            *messages.said(True),
            *messages.said(False),
        )
    table = without_errors(in_unicode(table), header, kind, is_workbook=sheet.name is not None)
    texts = cells_as_shown(texts, sheet.marks, extra_columns)
    return replace(table, extra=_as_extra(texts, extra, table.code_page))


def _extra_columns(header: Header, wanted: Wanted, messages: Messages) -> dict[str, int]:
    """By the quoted header, which no field's name can be."""
    found = {name: columns for name in wanted.extra if (columns := columns_headed(name, header.cells))}
    messages.warnings += [
        f"{len(columns)} columns are headed {quoted(name)}, and only column {column_letters(columns[0])} is read"
        for name, columns in found.items()
        if len(columns) > 1
    ]
    return {repr(name): columns[0] for name, columns in found.items()}


def _as_extra(texts: Table, headers: Collection[str], code_page: str | None) -> ExtraColumns:
    spelled = texts_in_unicode(
        {cell for column in texts.cells.values() for cell in column if cell}, code_page
    )
    cells = {
        name: {row: spelled.get(cell, cell) for row, cell in zip(texts.rows, column, strict=True) if cell}
        for name in headers
        if (column := texts.cells.get(repr(name))) is not None
    }
    return ExtraColumns(cells, tuple(name for name in dict.fromkeys(headers) if name not in cells))


def _used_cells(
    sheet: Sheet, header: Header, extra: Mapping[str, int], wanted: Wanted, messages: Messages
) -> tuple[Table, Table, Asides]:
    """The fields' columns, the extra ones, and the whole of each row that may be no case."""
    width, pick = len(header.cells), itemgetter(*(header.columns | dict(extra)).values(), 0)
    notes = note_columns(header) if wanted.kind == "list" else {}
    turn_notes = []
    has_sessions = "session_end" in header.columns
    of_a_case = [header.columns[name] for name in ("id", "type") if name in header.columns]
    hints = hints_for(header, wanted)
    turns: dict[int, dict[int, int]] = {at: {} for at in turn_columns(header) if wanted.kind == "list"}
    numbers, asides = [], {}
    picked: list[str | None] = []
    last: Row = 0, []
    for last in sheet.rows():
        number, row = last
        if number <= header.number or "" in row or len(row) != width or not row[0].strip():
            if not any(map(str.strip, row)):
                continue
            if number <= header.number or may_be_aside(row, wanted.kind):
                asides[number] = [*filter(None, map(cleaned, row))]
            if number <= header.number:
                continue
            if (len(row) != width) if sheet.name is None else any(map(str.strip, row[width:])):
                messages.out_of_line.add(number)
            if sheet.name is None and any(map(str.strip, row[width:])):
                messages.faults[number] = Fault(
                    "has more cells than the header, as when a separator is not in quotes"
                )
            row = row + [""] * (width - len(row))
            if has_sessions and not any(row[at].strip() for at in of_a_case):
                asides[number] = [*filter(None, map(cleaned, row))]
        for at, is_free_text in notes.items():
            if (goes := turn_asked(row[at])) and (is_free_text or not mark_in(row[at])):
                turn_notes.append(TurnNote(number, header.cells[at].strip(), goes))
        for hint in hints:
            if (cell := row[hint.column].strip()) and hint.is_in(cell):
                messages.remark([number], hint.warning, is_warning=True)
        for at, by_row in turns.items():
            if (turn := turn_in(row[at])) is not None:
                by_row[number] = turn
        numbers.append(number)
        picked += map(cleaned, pick(row)[:-1])
    if sheet.lacks_last_break:
        check_last_row(last, header, wanted, messages)
    headers = {name: header.cells[at].strip() for name, at in header.columns.items()}
    step = len(headers) + len(extra)
    cells = {name: picked[at::step] for at, name in enumerate(headers)}
    texts = {name: picked[at::step] for at, name in enumerate(extra, len(headers))}
    by_title = {header.cells[at].strip(): by_row for at, by_row in turns.items()}
    table = Table(wanted.options, headers, numbers, cells, messages, turns=by_title, turn_notes=turn_notes)
    return table, Table(wanted.options, {}, numbers, texts), asides
