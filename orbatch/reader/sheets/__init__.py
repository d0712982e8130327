"""A file as sheets of text, before anything is known of its columns. Its content gives its format, not its name."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from zipfile import ZipFile

from orbatch.base.errors import InputError, quoted
from orbatch.base.limits import MAX_TABLE_MB, MAX_WORKBOOK_UNPACKED_MB
from orbatch.files.text import decode, read_bytes
from orbatch.reader.sheets.ods import ods_sheets
from orbatch.reader.sheets.sheet import Row, Sheet
from orbatch.reader.sheets.web import html_sheet, xml_sheets
from orbatch.reader.sheets.xlsx import xlsx_sheets

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_sheets(path: Path, encoding: str | None) -> list[Sheet]:
    """Each way to read the file: one for each sheet of a workbook, or one for each separator of text."""
    data = read_bytes(path, MAX_TABLE_MB)
    if data.startswith((_ZIP, _OLD_EXCEL)) or re.match(rb"(?s)[^<]{0,8}<\?xml.{0,500}<(\w+:)?Workbook", data):
        with _damage_explained():
            return [replace(sheet, rows=partial(_rows_or_damage, sheet)) for sheet in _workbook(data)]
    # Bytes that are not UTF-8 are kept as they are, and matter only in a column that is used.
    text = decode(data, encoding or "utf-8", errors="surrogateescape").rstrip("\x1a")
    if re.match(r"\s*<[!?a-zA-Z]", text) and re.search("(?i)<table", text):
        with _damage_explained():
            return [html_sheet(text)]
    separators = ",;\t|"
    if declared := re.match(r'"?sep=([^"\r\n])"?[,;]*(\r\n|\r|\n)', text, re.IGNORECASE):
        text, separators = text[declared.end() :], declared[1]
    return [Sheet(None, partial(_delimited_rows, text, separator)) for separator in separators]


def _workbook(data: bytes) -> list[Sheet]:
    from orbatch.reader.sheets.binary import xls_sheets, xlsb_sheets  # text files need not load their library

    if not data.startswith(_ZIP):
        return xls_sheets(data) if data.startswith(_OLD_EXCEL) else xml_sheets(data)
    archive = ZipFile(io.BytesIO(data))
    # No member is unpacked past the size that it declares.
    if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_UNPACKED_MB * 1_000_000:
        raise InputError(f"unpacks to more than the limit of {MAX_WORKBOOK_UNPACKED_MB} MB")
    if "content.xml" in archive.namelist():
        return ods_sheets(archive)
    return xlsb_sheets(data) if "xl/workbook.bin" in archive.namelist() else xlsx_sheets(archive)


@contextmanager
def _damage_explained() -> Iterator[None]:
    """The unpackers and parsers raise errors of every kind on a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"is not a workbook that can be read, or needs a password ({quoted(str(error))})"
        ) from None


def _rows_or_damage(sheet: Sheet) -> Iterator[Row]:
    with _damage_explained():
        yield from sheet.rows()


def _delimited_rows(text: str, separator: str) -> Iterator[Row]:
    lines = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True)
    number = 0
    try:
        for number, cells in enumerate(lines, 1):
            yield number, cells
    except csv.Error as error:
        cause = "a cell is too long, or a quote" if "field limit" in str(error) else "a quote"
        raise InputError(f'row {number + 1}: {cause} (") is not closed where its cell ends') from None
