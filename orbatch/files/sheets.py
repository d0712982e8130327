"""A CSV file or a workbook as numbered rows of text, before anything is known of its columns."""

import csv
import datetime
import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

from orbatch.base.errors import InputError, unknown
from orbatch.base.limits import MAX_TABLE_MB, MAX_WORKBOOK_CELLS, MAX_WORKBOOK_UNPACKED_MB
from orbatch.files.table_options import TableOptions
from orbatch.files.text import decode, read_bytes

Row = tuple[int, list[str]]  # the number that a spreadsheet shows, and the cells
Reading = Callable[[], Iterator[Row]]

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def readings(path: Path, options: TableOptions) -> tuple[bool, dict[str, Reading]]:
    """Whether the file is a workbook, and each way to read it: one per sheet, or one per separator."""
    data = read_bytes(path, MAX_TABLE_MB)
    if data.startswith((_ZIP, _OLD_EXCEL)):
        return True, _workbook(data, options.sheet)
    # Bytes that are not UTF-8 are kept as they are, and matter only in a column that is used.
    text = decode(data, options.encoding or "utf-8", errors="surrogateescape").rstrip("\x1a")
    separators = ",;\t|"
    if declared := re.match(r'"?sep=(.)"?[,;]*(\r\n|\r|\n)', text, re.IGNORECASE):
        text, separators = text[declared.end() :], declared[1]
    return False, {separator: partial(_csv_rows, text, separator) for separator in separators}


def _csv_rows(text: str, separator: str) -> Iterator[Row]:
    lines = io.StringIO(text, newline="")
    number = 0
    try:
        for number, cells in enumerate(
            csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True), 1
        ):
            yield number, cells
    except csv.Error as error:
        cause = "a cell is too long, or a quote" if "field limit" in str(error) else "a quote"
        raise InputError(f'row {number + 1}: {cause} (") is not closed where its cell ends') from None


def _workbook(data: bytes, wanted: str | None) -> dict[str, Reading]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if data.startswith(_ZIP):
            _check_unpacked_size(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if wanted is not None and wanted not in book.sheet_names:
            raise InputError(unknown("sheet", wanted, book.sheet_names))
        names = book.sheet_names if wanted is None else [wanted]
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (CalamineError, zipfile.BadZipFile, NotImplementedError, RuntimeError, EOFError) as error:
        raise InputError(f"is not a workbook that can be read, or needs a password ({error})") from None
    return {name: partial(_sheet_rows, rows) for name, rows in sheets.items()}


def _check_unpacked_size(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_UNPACKED_MB * 1_000_000:
            raise InputError(f"unpacks to more than the limit of {MAX_WORKBOOK_UNPACKED_MB} MB")
        # The reader lays a sheet out in full, so one stray cell in a far corner would fill the memory.
        for name in (name for name in archive.namelist() if "worksheets/" in name):
            xml = archive.read(name)
            columns = set(re.findall(rb"""\sr=["']([A-Z]{1,3})[0-9]+["'][^>/]*>""", xml))
            rows = re.findall(rb"""row\s[^>]*?\br=["']([0-9]{1,9})["'][^>]*[^/]>""", xml)
            if (
                max(map(column_number, map(bytes.decode, columns)), default=0)
                * max(map(int, rows), default=0)
                > MAX_WORKBOOK_CELLS
            ):
                raise InputError(
                    f"has a sheet that spans more than the limit of {MAX_WORKBOOK_CELLS:,} cells"
                )


def column_number(letters: str) -> int:
    """1 for column A, 27 for column AA."""
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _sheet_rows(rows: Iterable[Iterable[object]]) -> Iterator[Row]:
    return ((number, list(map(_as_text, cells))) for number, cells in enumerate(rows, 1))


def _as_text(cell: object) -> str:
    """A typed cell, spelled so that it cannot be misread."""
    if isinstance(cell, float):
        # A fourth decimal keeps 1.234 from looking like a thousand and more.
        return str(int(cell)) if cell.is_integer() else re.sub(r"(\.\d{3})$", r"\g<1>0", repr(cell))
    if isinstance(cell, datetime.datetime):
        return (cell + datetime.timedelta(seconds=0.5)).isoformat(timespec="seconds")
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(datetime.date.min, cell) - datetime.datetime.min
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
    return str(cell)
