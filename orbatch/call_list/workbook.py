"""The workbook that is phoned from, filled in and printed."""

import io
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import xlsxwriter

from orbatch.base.clock import format_clock, spoken_clock
from orbatch.call_list.answers import AGREED_ARRIVAL, CALLED, OUTCOME, OUTCOMES, Typed, heard
from orbatch.call_list.calls import Calls
from orbatch.call_list.carried import Carried
from orbatch.call_list.listings import Cells, call_list, changes_list, running_order
from orbatch.files.formulas import guarded, unguarded
from orbatch.instance.prepared import LeftOutCase
from orbatch.reader.header.layout import CALL_SHEET
from orbatch.told.saved_workbook import CHANGES_SHEET

_WIDEST = 18  # letters in a column; longer text wraps, or the sheet would be printed too small
_WIDTHS = {"tell_them": 14, "what_changed": 36, "procedure": 15, "Procedure": 30, "why": 60}
_FASTING_WIDTH = 9
_TO_FILL_IN = {CALLED: 4, OUTCOME: 10, AGREED_ARRIVAL: 5}  # with their widths
_BOLD = {"arrival", "phone", "tell_them", "status", "Goes", "Surgery not before", "Held for fast"}
_CELL = {"num_format": "@", "border": 1, "border_color": "#999999", "valign": "vcenter", "text_wrap": True}
_HEADER = {"bold": True, "bg_color": "#DDE8F0", "align": "center", "valign": "top"}
# Nobody reads these to a patient. The title has the date, and the running order has the other two.
_HIDDEN = {"likely_room", "surgery_not_before", "date"}
_TURNED_HEIGHT, _TALLEST = 110, 400  # points


@dataclass(frozen=True)
class _Sheet:
    name: str
    table: Cells
    footer: str
    grouped: bool = False  # by its first column

    @property
    def is_wide(self) -> bool:
        return self.name in (CALL_SHEET, CHANGES_SHEET)


def as_workbook(
    calls: Calls,
    typed: Typed | None = None,
    carried: Carried | None = None,
    left_out: Sequence[LeftOutCase] = (),
) -> bytes:
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        created = calls.run.summary["created_at"].item().replace(tzinfo=None)
        book.set_properties({"created": created})  # the same bytes each time
        style = cache(lambda **own: book.add_format(_CELL | own))
        for content in _sheets(calls, typed or Typed(), carried or Carried(), left_out):
            sheet = book.add_worksheet(content.name)
            _write_cells(sheet, content, style)
            _set_up_printing(sheet, content, calls.title)
    return data.getvalue()


def _sheets(calls: Calls, typed: Typed, carried: Carried, left_out: Sequence[LeftOutCase]) -> list[_Sheet]:
    agreed = {name: format_clock(time) for issue in calls.issues[-1:] for name, time in issue.agreed.items()}
    times = agreed | dict(typed.unread_times)

    def tick(row: Mapping[str, str]) -> str:
        return typed.ticks.get(heard(row), "")

    phoned = _with_column(call_list(calls, spoken_clock), CALLED, tick, before="surgery_not_before")
    phoned = _with_column(phoned, OUTCOME, typed.outcome)
    phoned = _with_column(phoned, AGREED_ARRIVAL, lambda row: times.get(row["patient_id"], ""))
    sheets = [
        _Sheet(
            CALL_SHEET, carried.added_to(phoned), "Surgery and pick-up fall in these ranges on 8 days in 10"
        )
    ]
    if calls.issues:
        changes = _with_column(changes_list(calls), CALLED, tick, before="what_changed")
        changes = _with_column(changes, OUTCOME, typed.later_outcome, before="what_changed")
        footer = "Phone everyone with yes under phone" if calls.changes else "Nothing has changed"
        sheets.append(_Sheet(CHANGES_SHEET, carried.added_to(changes), footer))
    order = "any mark under Goes" if calls.run.instance.patience is None else "each surgeon's order"
    hold = f"Keep to {order}. Start nobody before their time, even if the room is free"
    sheets += [
        _Sheet("Running order", running_order(calls, "room"), hold, grouped=True),
        _Sheet("Running order by surgeon", running_order(calls, "surgeon"), hold, grouped=True),
    ]
    if left_out:
        rows = [[case.id, f"left out as {case.why}"] for case in left_out]
        footer = "These are on the department's list, and are not coming. If that is a mistake, mend the list"
        sheets.append(_Sheet("Left out", carried.added_to([["patient_id", "why"], *rows]), footer))
    return sheets


def _with_column(
    table: Cells, name: str, cell_for: Callable[[Mapping[str, str]], str], before: str | None = None
) -> Cells:
    header, *rows = table
    at = header.index(before) if before else len(header)
    cells = [name, *(cell_for(dict(zip(header, row, strict=True))) for row in rows)]
    return [[*row[:at], cell, *row[at:]] for row, cell in zip(table, cells, strict=True)]


def _write_cells(sheet: Any, content: _Sheet, style: Callable[..., Any]) -> None:
    header, *rows = content.table
    widths = [_width(name, cells, content.is_wide) for name, *cells in zip(*content.table, strict=True)]
    turned = {
        name for name, width in zip(header, widths, strict=True) if content.is_wide and len(name) > width
    }
    header_lines = max(len(textwrap.wrap(name, width)) for name, width in zip(header, widths, strict=True))
    sheet.set_row(0, _TURNED_HEIGHT if turned else 6 + 15 * max(header_lines, 2))
    for column, (name, width) in enumerate(zip(header, widths, strict=True)):
        sheet.set_column(column, column, 1.1 * width + 1, None, {"hidden": name in _HIDDEN})
        sheet.write_string(0, column, _text(name), style(**_HEADER, rotation=90 * (name in turned)))
    for number, row in enumerate(rows, 1):
        lines = max(len(textwrap.wrap(cell, width)) for cell, width in zip(row, widths, strict=True))
        sheet.set_row(number, min(6 + 15 * max(lines, 1), _TALLEST))
        begins_group = content.grouped and row[0] != content.table[number - 1][0]
        rule = {"top": 2, "top_color": "#000000"} if begins_group else {}
        for column, (name, cell) in enumerate(zip(header, row, strict=True)):
            sheet.write_string(number, column, _text(cell), style(**_look(name), **rule))
    sheet.freeze_panes(1, 1)
    if content.is_wide:
        sheet.autofilter(0, 0, len(rows), len(header) - 1)  # so that a sort moves whole rows
    if OUTCOME in header and rows:
        at, choices = header.index(OUTCOME), {"validate": "list", "source": list(OUTCOMES)}
        sheet.data_validation(1, at, len(rows), at, choices | {"error_type": "warning"})


def _look(header: str) -> dict[str, Any]:
    """What is to be read out is bold, and what a patient was told before must not be mistaken for it."""
    if header in _TO_FILL_IN:
        return {"bg_color": "#FFFBE6"}
    if header == "told_arrival" or header.startswith("told: stop "):
        return {"italic": True, "font_color": "#666666"}
    return {"bold": header in _BOLD or header.startswith("stop ")}


def _text(cell: str) -> str:
    """A string cell is never run, and needs a guard only where reading it back would take one off."""
    return cell if unguarded(cell) == cell else guarded(cell)


def _set_up_printing(sheet: Any, content: _Sheet, title: str) -> None:
    sheet.repeat_rows(0)
    if content.is_wide:
        sheet.set_landscape()
    sheet.print_area(0, 0, len(content.table) - 1, len(content.table[0]) - 1)
    sheet.fit_to_pages(1, 0)
    sheet.set_margins(left=0.3, right=0.3)
    shortened = title if len(title) <= 100 else f"{title[:50]}...{title[-47:]}"  # a header holds 255 letters
    sheet.set_header(f"&L&B{content.name}: {shortened.replace('&', '&&')}", {"scale_with_doc": False})
    sheet.set_footer(f"&L&9{content.footer}&R&9Page &P of &N", {"scale_with_doc": False})


def _width(header: str, cells: list[str], may_be_turned: bool) -> int:
    """Wide enough for the longest cell, and for each word of a header that is not turned on its side."""
    widest = _FASTING_WIDTH if "stop " in header else _WIDTHS.get(header, _WIDEST)
    words = [] if may_be_turned else map(len, header.split())
    return max(min(max(map(len, cells), default=0), widest), _TO_FILL_IN.get(header, 3), *words)
