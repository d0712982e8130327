"""Step 1: a file as sheets of text. Its content gives its format, and not its name."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from zipfile import ZipFile

from orbatch.base.errors import InputError
from orbatch.base.limits import MAX_TABLE_MB, MAX_WORKBOOK_UNPACKED_MB
from orbatch.files.text import decode, ends_mid_letter, read_bytes
from orbatch.reader.cut_off import cut_off
from orbatch.reader.sheets.damage import NEEDS_PASSWORD, OLD_EXCEL, ZIP, damage_explained
from orbatch.reader.sheets.delimited import delimited_sheets
from orbatch.reader.sheets.excel_xml import xml_sheets
from orbatch.reader.sheets.ods import ods_sheets
from orbatch.reader.sheets.sheet import Row, Sheet
from orbatch.reader.sheets.xlsx import xlsx_sheets

_LAST_ROW = 2**24  # that any spreadsheet has
_EXCEL_XML = re.compile(rb"(?s)[^<]{0,8}<\?xml.{0,500}<(\w+:)?Workbook")


def read_sheets(path: Path, encoding: str | None) -> list[Sheet]:
    """Each way to read the file: one for each sheet of a workbook, or one for each separator of text."""
    data = read_bytes(path, MAX_TABLE_MB)
    if data.startswith((ZIP, OLD_EXCEL)) or _EXCEL_XML.match(data):
        with damage_explained(data):
            return [replace(sheet, rows=partial(_rows_or_damage, sheet, data)) for sheet in _workbook(data)]
    if ends_mid_letter(data):
        raise cut_off("it stops in the middle of a letter")
    # Bytes that are not UTF-8 are kept as they are, and matter only in a column that is used.
    text = decode(data, encoding or "utf-8", errors="surrogateescape")
    if re.match(r"\s*<[!?a-zA-Z]", text) and re.search("(?i)<(table|html)", text):
        from orbatch.reader.sheets.web import html_sheet

        return [html_sheet(text, may_declare=encoding is None)]
    return delimited_sheets(text, len(data))


def _workbook(data: bytes) -> list[Sheet]:
    from orbatch.reader.sheets.xls import xls_sheets  # text files need not load their library

    if not data.startswith(ZIP):
        return xls_sheets(data) if data.startswith(OLD_EXCEL) else xml_sheets(data)
    archive = ZipFile(io.BytesIO(data))
    # No member is unpacked past the size that it declares.
    if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_UNPACKED_MB * 1_000_000:
        raise InputError(f"unpacks to more than the limit of {MAX_WORKBOOK_UNPACKED_MB} MB")
    members = archive.namelist()
    if "META-INF/manifest.xml" in members and b"encryption-data" in archive.read("META-INF/manifest.xml"):
        raise InputError(NEEDS_PASSWORD)
    if "content.xml" in members:
        return ods_sheets(archive)
    if "xl/workbook.bin" in members:
        raise InputError(
            "is an .xlsb workbook, whose struck and hidden rows cannot be seen; save it as .xlsx"
        )
    return xlsx_sheets(archive)


def _rows_or_damage(sheet: Sheet, data: bytes) -> Iterator[Row]:
    with damage_explained(data):
        above = -1
        for row in sheet.rows():
            if not above < row[0] <= _LAST_ROW:
                raise InputError(
                    f"is damaged: a row is numbered {row[0]} after row {max(above, 0)}; export it again"
                )
            above = row[0]
            yield row
