"""The day's workbook as somebody last saved it.

Its headers are our own, so they are matched exactly. The table reader would take a carried column for a field.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from orbatch.base.clock import parse_clock, parse_fasting
from orbatch.base.errors import InputError
from orbatch.files.formulas import unguarded
from orbatch.instance.fasting import NO_FAST, Instructions
from orbatch.reader.header.layout import CALL_SHEET
from orbatch.reader.sheets import read_sheets
from orbatch.reader.sheets.sheet import Sheet

CHANGES_SHEET = "Changes"


class SavedRow(NamedTuple):
    number: int
    id: str
    cells: Mapping[str, str]  # by header

    def cell(self, header: str) -> str:
        return self.cells.get(header, "")

    @property
    def told(self) -> Instructions | None:
        """The times that the row shows, or None if one of them is no time."""
        try:
            fasting = {
                unguarded(header.removeprefix("stop")).strip(): parse_fasting(cell)
                for header, cell in self.cells.items()
                if header.startswith("stop ") and cell not in ("", NO_FAST)
            }
            return Instructions(parse_clock(self.cell("arrival")), fasting)
        except ValueError:
            return None


@dataclass(frozen=True)
class SavedWorkbook:
    calls: Sequence[SavedRow] = field(default=(), repr=False)
    changes: Sequence[SavedRow] = field(default=(), repr=False)
    is_unreadable: bool = False

    @property
    def told(self) -> dict[str, Instructions]:
        """Nobody, if any patient's times cannot be read."""
        rows = [row for row in self.calls if row.id]
        told = {row.id: own for row in rows if (own := row.told)}
        return told if len(told) == len(rows) else {}


def read_workbook(path: Path) -> SavedWorkbook:
    """One that is missing has no rows."""
    if not path.is_file():
        return SavedWorkbook()
    try:
        sheets = read_sheets(path, None)
        named = {sheet.name: sheet for sheet in sheets}
        calls = _rows(named.get(CALL_SHEET, sheets[0])) if sheets else []
        changes = _rows(named[CHANGES_SHEET]) if CHANGES_SHEET in named else []
    except InputError:
        return SavedWorkbook(is_unreadable=True)
    return SavedWorkbook(calls, changes, is_unreadable=not calls)


def _rows(sheet: Sheet) -> list[SavedRow]:
    """A sort may have put the header among the rows, and a filter may have hidden some."""
    rows = [(number, [unguarded(cell).strip() for cell in cells]) for number, cells in sheet.rows()]
    header = next((cells for _, cells in rows if {"patient_id", "arrival"} <= set(cells)), None)
    if header is None:
        return []
    columns = {name: header.index(name) for name in header if name}
    saved = (
        (number, {name: cells[at] if at < len(cells) else "" for name, at in columns.items()})
        for number, cells in rows
        if cells is not header and any(cells)
    )
    return [SavedRow(number, cells["patient_id"], cells) for number, cells in saved]
