"""The workbook that is printed and ticked, and the ticks that carry over from one issue to the next."""

import io
import re
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xlsxwriter

from orbatch.base.clock import spoken_clock
from orbatch.base.errors import InputError
from orbatch.call_list.listings import Calls, Cells, call_list, changes_list, running_order
from orbatch.files.formulas import guarded, unguarded
from orbatch.reader.header.layout import CALL_SHEET
from orbatch.reader.reading import read_table
from orbatch.reader.table_options import TableOptions

CHANGES_SHEET = "Changes"
# A tick says that a patient has heard what these columns hold, so it lasts for as long as they do.
_HEARD = re.compile(r"patient_id|arrival|issue|stop\s.+", re.DOTALL)
_WIDEST = 48  # letters in a column; longer text wraps
_NARROWER = {"tell_them": 16, "what_changed": 36, "Needs": 24}  # or the sheet is printed too small
_BOLD = {"arrival", "phone", "tell_them", "status", "Goes", "Surgery not before"}

Heard = frozenset[tuple[str, str]]  # headers, with their cells
Ticks = Mapping[Heard, str]


@dataclass(frozen=True)
class _Sheet:
    name: str
    table: Cells
    footer: str
    grouped: bool = False  # by its first column; it is narrow enough to be printed upright


def as_workbook(calls: Calls, ticks: Ticks) -> bytes:
    hold = "Keep to any mark under Goes. Start nobody before their time, even if the room is free"
    phoned = call_list(calls, spoken_clock)
    sheets = [
        _Sheet(
            CALL_SHEET,
            _with_ticks(phoned, ticks, before="surgery_not_before"),
            "Surgery and pick-up fall in these ranges on 8 days in 10",
        ),
        _Sheet("Running order", running_order(calls, "room"), hold, grouped=True),
        _Sheet("Running order by surgeon", running_order(calls, "surgeon"), hold, grouped=True),
    ]
    if calls.issues:
        footer = "Phone everyone with yes under phone" if calls.changes else "Nothing has changed"
        sheets.insert(
            1, _Sheet(CHANGES_SHEET, _with_ticks(changes_list(calls), ticks, before="what_changed"), footer)
        )
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        created = calls.run.summary["created_at"].item().replace(tzinfo=None)
        book.set_properties({"created": created})  # the same bytes each time
        for sheet in sheets:
            _write_sheet(book, sheet, calls.title)
    return data.getvalue()


def read_ticks(workbook: Path, current_id: Callable[[str], str]) -> Ticks | None:
    """What stands under `called`, or None if the call sheet cannot be read."""
    ticks = {}
    for sheet in CALL_SHEET, CHANGES_SHEET:
        try:
            table = read_table(workbook, ("id",), TableOptions(sheet=sheet), also=re.compile(".+", re.DOTALL))
        except InputError:
            if sheet == CALL_SHEET:
                return None
            continue  # it has no rows, or is of format 1
        for position in range(len(table.rows)):
            row = {header: table.cells[field][position] or "" for field, header in table.headers.items()}
            if row.get("called"):
                ticks[_heard(row | {"patient_id": current_id(row.get("patient_id", ""))})] = row["called"]
    return ticks


def _heard(row: Mapping[str, str]) -> Heard:
    return frozenset(
        (header.strip(), cell.strip()) for header, cell in row.items() if _HEARD.fullmatch(header)
    )


def _with_ticks(table: Cells, ticks: Ticks, before: str) -> Cells:
    header, *rows = table
    at = header.index(before)
    called = ["called", *(ticks.get(_heard(dict(zip(header, row, strict=True))), "") for row in rows)]
    return [[*row[:at], tick, *row[at:]] for row, tick in zip(table, called, strict=True)]


def _write_sheet(book: Any, content: _Sheet, title: str) -> None:
    sheet, header = book.add_worksheet(content.name), content.table[0]
    plain = {
        "num_format": "@",
        "border": 1,
        "border_color": "#999999",
        "valign": "vcenter",
        "text_wrap": True,
    }
    widths = [_width(name, cells) for name, *cells in zip(*content.table, strict=True)]
    for column, width in enumerate(widths):
        sheet.set_column(column, column, 1.1 * width + 1)
    for number, row in enumerate(content.table):
        lines = max(len(textwrap.wrap(cell, width)) for cell, width in zip(row, widths, strict=True))
        sheet.set_row(number, 6 + 15 * max(lines, 1))
        style = dict(plain)
        if number == 0:
            style |= {"bold": True, "bg_color": "#DDE8F0"}
        elif content.grouped and row[0] != content.table[number - 1][0]:
            style |= {"top": 2, "top_color": "#000000"}
        for column, (name, cell) in enumerate(zip(header, row, strict=True)):
            # A string cell is never run, and needs a guard only where reading it back would take one off.
            text = cell if unguarded(cell) == cell else guarded(cell)
            sheet.write_string(number, column, text, book.add_format({"bold": name in _BOLD} | style))
    sheet.freeze_panes(1, 1)
    sheet.repeat_rows(0)
    if not content.grouped:
        sheet.set_landscape()
    sheet.print_area(
        0, 0, len(content.table) - 1, len(header) - 1 - (header[-1] == "date")
    )  # the title has it
    sheet.fit_to_pages(1, 0)
    sheet.set_margins(left=0.4, right=0.4)
    shortened = title if len(title) <= 100 else f"{title[:50]}...{title[-47:]}"  # a header holds 255 letters
    sheet.set_header(f"&L&B{content.name}: {shortened.replace('&', '&&')}")
    sheet.set_footer(f"&L{content.footer}&RPage &P of &N")


def _width(header: str, cells: list[str]) -> int:
    """Wide enough for the longest cell, and for each word of the header."""
    return min(max(map(len, [*header.split(), *cells])), _NARROWER.get(header, _WIDEST))
