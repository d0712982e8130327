"""The one table reader, as its steps. It keeps the columns that fields take, and no others."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from orbatch.base.errors import InputError, Reminder, quoted
from orbatch.reader.extra_columns import ExtraColumns, columns_headed
from orbatch.reader.header.changes import check_against_saved
from orbatch.reader.header.headers import Kind
from orbatch.reader.header.layout import find_table
from orbatch.reader.header.look_alikes import with_look_alikes
from orbatch.reader.header.matching import Header, Wanted
from orbatch.reader.header.pairs import with_pairs
from orbatch.reader.header.rivals import by_their_cells
from orbatch.reader.rows.alignment import check_shifted_rows
from orbatch.reader.rows.body import Body
from orbatch.reader.rows.picking import picked_cells
from orbatch.reader.rows.shown import as_shown, cells_as_shown
from orbatch.reader.rows.sifting import only_cases
from orbatch.reader.sheets import read_sheets
from orbatch.reader.sheets.sheet import Sheet, column_letters
from orbatch.reader.table import OTHER_ID, Layout, Messages, Table, led_by
from orbatch.reader.table_options import TableOptions
from orbatch.reader.values.cells import errors_in, in_unicode, texts_in_unicode, without_errors
from orbatch.reader.values.spans import with_spans_parted
from orbatch.reader.words.code_pages import decoded, is_undecoded
from orbatch.reader.words.days import date_in_name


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
    options = _with_saved_reading(options, path, fields, kind)
    sheets = read_sheets(path, options.encoding)
    wanted, messages = Wanted(kind, fields, options, extra), Messages()
    sheet, header = find_table(sheets, wanted, messages)
    check_against_saved(header, wanted, messages)
    with led_by(messages.changes):
        table = _table_below(sheet, header, wanted, messages, also, may_be_empty)
    return replace(table, named_day=date_in_name(path))


def _table_below(
    sheet: Sheet,
    header: Header,
    wanted: Wanted,
    messages: Messages,
    also: re.Pattern[str] | None,
    may_be_empty: bool,
) -> Table:
    kind = wanted.kind
    for step in by_their_cells, with_pairs, with_look_alikes:
        header = step(header, wanted, messages)
    others = {
        column_letters(at): at
        for at, cell in enumerate(header.cells)
        if also and also.fullmatch(cell.strip())
    }
    header = replace(header, columns=header.columns | others)

    extra_columns = _extra_columns(header, wanted, messages)
    table, texts, asides = picked_cells(sheet, header, extra_columns, wanted, messages)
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
    table = with_spans_parted(table, wanted.fields)
    texts = cells_as_shown(texts, sheet.marks, extra_columns)
    for name, column in texts.cells.items():
        rows = {texts.rows[at] for at in texts.holding(name, errors_in(column))}.intersection(table.rows)
        messages.remark(
            rows, Reminder(f"column {name} holds an error, or a formula with no value"), is_warning=True
        )
    return replace(
        table,
        extra=_as_extra(texts, wanted.extra, table.code_page),
        headers={name: _spelled(title, table.code_page) for name, title in table.headers.items()},
        layout=_layout(sheet, header, table.code_page),
    )


def _with_saved_reading(
    options: TableOptions, path: Path, fields: Collection[str], kind: Kind
) -> TableOptions:
    if kind == "schedule" or not options.saved or _is_from_book(path):
        return options
    return options.for_day() if kind == "day" else options.for_export("waiting" if "due" in fields else kind)


def _is_from_book(path: Path) -> bool:
    """The list that `book` writes has headers of its own, whatever the department's export has."""
    with suppress(OSError), path.open("rb") as file:
        return b"late_finish_probability" in file.readline(1_000)
    return False


def _spelled(title: str, code_page: str | None) -> str:
    return decoded(title, code_page or "cp1252") if is_undecoded(title) else title


def _layout(sheet: Sheet, header: Header, code_page: str | None) -> Layout:
    titles = [_spelled(header.title(at), code_page) for at in range(len(header.cells))]
    others = sorted({*header.unused, *(at for name, at in header.columns.items() if name == OTHER_ID)})
    return Layout(
        sheet.name,
        header.number,
        {name: titles[at] for name, at in header.halves.items()},
        [titles[at] for at in others if titles[at]],
    )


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
