"""Columns that no field took, but whose cells look like those of a field that has no column.

A message names such a column's header, and never what it holds.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from orbatch.base.errors import Reminder, quoted
from orbatch.files.code_pages import spellings
from orbatch.files.headers import DURATIONS, words
from orbatch.files.layout import Header, Wanted, sample
from orbatch.files.looks import look_of
from orbatch.files.names import folded
from orbatch.files.statuses import CALLED_OFF, status_of, status_of_flag
from orbatch.files.table import Findings

# Dates and times that are plainly of something else.
_OTHER_EVENT = re.compile(
    r"birth|born|dob|geb|naiss|nacim|deadline|target|due|breach|referr|added|creat|enter|updat|modif|print|export"
    r"|consent|decision|assess|incis|knife|clos|sutur|an[ae]+sth|induct|tourniq|fast|nbm|npo",
    re.IGNORECASE,
)
# Fewer words than a status may use, since free text has them in other senses: "removed", "Cx".
_CALLED_OFF = re.compile(
    r"cancel|canx|cxl|postpon|deferred|no.?show|not attend|annul[ée]|abgesagt|^dna$", re.I
)
_WHAT = {
    "date": "dates",
    "booked_start": "times of day",
    "room_in": "times of day",
    "booked_minutes": "durations",
    "room": "the department's rooms",
    "surgeon": "the department's surgeons",
    "type": "the department's procedures",
}


def with_look_alikes(header: Header, wanted: Wanted, findings: Findings) -> Header:
    """Take a column that can be nothing else, and warn of any other."""
    for name, what in _WHAT.items():
        if not _is_lacking(name, header, wanted):
            continue
        columns = {
            at: cells for at, cells in _unused(header) if _looks_like(name, header.cells[at], cells, wanted)
        }
        titles = [quoted(header.cells[at].strip()) for at in columns]
        if len(columns) == 1 and _is_beyond_doubt(name, columns[min(columns)], wanted):
            header = replace(header, columns=header.columns | {name: min(columns)})
            findings.warnings.append(
                f"took column {titles[0]} for {name}, since it holds {what}; --column {name}={titles[0]} confirms "
                f"that, and --column {name}=none undoes it"
            )
        elif columns:
            findings.warnings.append(
                f"no column is read as {name}, but there are {what} under {' and '.join(titles[:4])}; use them "
                f"with --column {name}={titles[0]}, or say --column {name}=none"
            )
    return header


def _is_lacking(name: str, header: Header, wanted: Wanted) -> bool:
    has = header.columns
    if name not in wanted.fields or name in has or wanted.options.ignores(name):
        return False
    if name == "date":
        starts = (sample(header.below, has[start]) for start in ("room_in", "booked_start") if start in has)
        return all(look_of(cells) != "timestamp" for cells in starts)
    if name == "booked_minutes":
        return wanted.kind == "list" and has.keys().isdisjoint(("surgery", "booked_end"))
    return name != "booked_start" or "room_in" in has or "room_in" not in wanted.fields


def _unused(header: Header) -> Iterator[tuple[int, list[str]]]:
    for at in range(len(header.cells)):
        if at not in header.columns.values():
            yield at, [cell.strip() for cell in sample(header.below, at) if cell.strip()]


def _looks_like(name: str, title: str, cells: Sequence[str], wanted: Wanted) -> bool:
    if len(cells) < 2:
        return False
    if name in ("room", "surgeon", "type"):
        return _known_share(name, cells, wanted) > 1 / 2
    look = look_of(cells)
    if name in DURATIONS:
        return look == "hours" or (look == "number" and not words(title).isdisjoint(("duration", "time")))
    if _OTHER_EVENT.search(title):
        return False
    if name == "date":
        return look in ("date", "timestamp")
    is_a_code = words(title) & {"id", "code"} or (len(set(cells)) > 1 and _is_a_count(cells))
    return look in ("clock", "timestamp") and not is_a_code and words(title).isdisjoint(("end", "out"))


def _is_a_count(cells: Sequence[str]) -> bool:
    """1001, 1002 and 1003 could each be a time."""
    return all(re.fullmatch("1[0-9]{3}", cell) for cell in cells) and any(int(cell) % 5 for cell in cells)


def _known_share(name: str, cells: Sequence[str], wanted: Wanted) -> float:
    names = wanted.options.known.names(name)
    return (
        sum(not names.isdisjoint(map(folded, spellings(cell))) for cell in cells) / len(cells) if cells else 0
    )


def _is_beyond_doubt(name: str, cells: Sequence[str], wanted: Wanted) -> bool:
    """A list's dates are never taken unasked, since a wrong column would leave patients out of their day."""
    if name == "date":
        return wanted.kind == "log" and len(set(cells)) <= len(cells) / 2
    is_numbered = all(len(cell) == 1 or cell.isdigit() for cell in cells)  # as grades and priorities are
    return name in ("room", "surgeon") and _known_share(name, cells, wanted) == 1 and not is_numbered


@dataclass(frozen=True)
class Cancellations:
    """Words such as "cancelled" outside a status column. They leave nobody out, but a person should look."""

    titles: dict[int, str]  # by column

    @classmethod
    def watching(cls, header: Header, wanted: Wanted) -> "Cancellations | None":
        if "status" not in wanted.fields or wanted.options.ignores("status"):
            return None
        others = dict(_unused(header))
        if wanted.kind == "log":  # too long to search whole, so its first rows choose the columns
            others = {at: cells for at, cells in others.items() if any(map(_is_called_off, cells))}
        elif "type" in header.columns:
            others[header.columns["type"]] = []
        has_status = not header.columns.keys().isdisjoint(("status", "cancelled"))
        return cls({at: header.cells[at].strip() for at in others}) if others and not has_status else None

    def look_at(self, number: int, row: Sequence[str], findings: Findings) -> None:
        for at, title in self.titles.items():
            cell = row[at].strip()
            is_filled_in = cell and "cancelled" in words(title) and status_of_flag(cell, {})
            if is_filled_in or _is_called_off(cell):
                text = Reminder(
                    f"kept, although column {quoted(title)} speaks of a cancellation (if it is the status, give "
                    f"--column status={quoted(title)})"
                )
                findings.remark([number], text, is_warning=True)


def _is_called_off(cell: str) -> bool:
    return _CALLED_OFF.search(cell) is not None and status_of(cell, {}) in CALLED_OFF
