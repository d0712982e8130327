"""Excel workbooks up to 2003."""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any

import xlrd

from orbatch.reader.sheets.sheet import (
    BUILT_IN_FORMATS,
    EPOCH_1900,
    EPOCH_1904,
    Marks,
    Merge,
    Row,
    Sheet,
    number_text,
    padded_text,
)


def xls_sheets(data: bytes) -> list[Sheet]:
    book = xlrd.open_workbook(
        file_contents=data,
        logfile=io.StringIO(),
        formatting_info=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,  # some report writers leave a harmless slip in the container
    )
    sheets = []
    for page in book.sheets():
        marks = Marks(
            epoch=EPOCH_1904 if book.datemode else EPOCH_1900,
            hidden_rows={at + 1 for at, row in page.rowinfo_map.items() if row.hidden},
            hidden_columns={at for at, column in page.colinfo_map.items() if column.hidden},
            merged=[Merge(top + 1, end, left, right - 1) for top, end, left, right in page.merged_cells],
        )
        sheets.append(Sheet(page.name, partial(_xls_rows, book, page, marks), marks, bool(page.visibility)))
    return sheets


def _xls_rows(book: Any, page: Any, marks: Marks) -> Iterator[Row]:
    codes = {key: spelled.format_str or "" for key, spelled in book.format_map.items()} | BUILT_IN_FORMATS
    formats = {at: codes.get(style.format_key, "") for at, style in enumerate(book.xf_list)}
    fonts = {at for at, font in enumerate(book.font_list) if font.struck_out}
    struck = {at for at, style in enumerate(book.xf_list) if style.font_index in fonts}
    for (row, column), runs in page.rich_text_runlist_map.items():
        if any(font in fonts for _, font in runs):
            marks.struck.add((row + 1, column))
    for number, row in enumerate(page.get_rows(), 1):
        cells = []
        for column, cell in enumerate(row):
            if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
                value, code = float(cell.value), formats.get(cell.xf_index, "")
                cells.append(number_text(value, code, marks.epoch))
                if shown := padded_text(value, code):
                    marks.shown[number, column] = shown
            elif cell.ctype == xlrd.XL_CELL_ERROR:
                cells.append(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
            else:
                cells.append(str(bool(cell.value)) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)
            if cell.xf_index in struck:
                marks.struck.add((number, column))
        yield number, cells
