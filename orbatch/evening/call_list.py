"""The list that patients are phoned from, as CSV and as a workbook."""

import csv
import io
import math
from typing import Any

import xlsxwriter

from orbatch.base.clock import format_clock
from orbatch.instance.fields import FastingRule
from orbatch.runs.results import Run

_ROUNDED_MIN = 5  # a likely range is widened to this grid, since it is not known to the minute


def call_list(run: Run) -> list[list[str]]:
    """A header, then one row for each patient in order of arrival."""
    instance = run.instance
    some_kept = any(case.kept is not None for case in instance.cases)
    header = [
        "patient_id",
        "arrival",
        "surgeon",
        "likely_room",
        "surgery_from",
        "surgery_to",
        "pickup_from",
        "pickup_to",
    ]
    rows = [[*header, *(_as_text(f"stop {rule.stop}") for rule in instance.fasting), "status"]]
    for row in run.appointments.sort("arrival_min", "position").iter_rows(named=True):
        is_new = some_kept and instance.cases[row["position"]].kept is None
        rows.append(
            [
                *(row[name] or "" for name in ("patient_id", "arrival", "surgeon", "room")),
                *_likely(row, "start"),
                *_likely(row, "discharge"),
                *(_fast_from(rule, row) for rule in instance.fasting),
                "new" if is_new else "",
            ]
        )
    return rows


def as_csv(run: Run) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([map(_as_text, row) for row in call_list(run)])
    # Excel needs the byte-order mark to read anything but ASCII, and other readers prefer it absent.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def as_workbook(run: Run, title: str) -> bytes:
    header, *rows = call_list(run)
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        book.set_properties(
            {"created": run.summary["created_at"].item().replace(tzinfo=None)}
        )  # the same bytes each time
        sheet = book.add_worksheet("Call list")
        plain = {"num_format": "@", "border": 1, "border_color": "#999999", "valign": "vcenter"}
        usual, bold, head = (
            book.add_format(plain | extra)
            for extra in ({}, {"bold": True}, {"bold": True, "bg_color": "#DDE8F0"})
        )
        for number, row in enumerate([[*header, "called"], *([*row, ""] for row in rows)]):
            sheet.set_row(number, 21)
            for column, cell in enumerate(row):
                text = (
                    _as_text(cell) if cell.startswith(("'", '="')) else cell
                )  # or reading it back would unwrap it
                sheet.write_string(
                    number, column, text, head if number == 0 else bold if column == 1 else usual
                )
        for column, cells in enumerate(zip(header, *rows, strict=True)):
            sheet.set_column(column, column, min(max(map(len, cells)), 40) + 2)
        sheet.freeze_panes(1, 1)
        sheet.repeat_rows(0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_header(f"&L&BCall list: {title[:100].replace('&', '&&')}")
        sheet.set_footer("&LSurgery and pick-up fall in these ranges on 8 days in 10&RPage &P of &N")
    return data.getvalue()


def _as_text(cell: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a cell. The table reader takes it off again."""
    return f"'{cell}" if cell.lstrip().startswith(tuple("=+-@'")) else cell


def _likely(row: dict[str, Any], event: str) -> tuple[str, str]:
    early, late = row[f"{event}_p10_min"], row[f"{event}_p90_min"]
    if early is None:
        return "", ""
    return format_clock(max(early // _ROUNDED_MIN * _ROUNDED_MIN, row["arrival_min"])), format_clock(
        math.ceil(late / _ROUNDED_MIN) * _ROUNDED_MIN
    )


def _fast_from(rule: FastingRule, row: dict[str, Any]) -> str:
    """Surgery can start sooner than is likely, so a rule counts from its 5th percentile."""
    start = (
        row["start_p05_min"]
        if rule.before == "surgery" and row["start_p05_min"] is not None
        else row["arrival_min"]
    )
    minutes = math.floor(start - 60 * rule.hours)
    minutes -= minutes % _ROUNDED_MIN if rule.before == "surgery" else 0
    return format_clock(minutes) if minutes >= 0 else f"{format_clock(minutes + 1440)} the day before"
