"""What single cells of unused columns say of their cases. None of it changes a case, but a person should hear.

These columns are mostly empty, so every row is looked at, and not only the first. A message names a column's
header, and never what it holds.
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from orbatch.base.errors import Reminder, quoted
from orbatch.reader.header.headers import CANCELLATION, ranks, words
from orbatch.reader.header.look_alikes import unused
from orbatch.reader.header.matching import Header, Wanted
from orbatch.reader.words.code_pages import spellings
from orbatch.reader.words.names import plain, several
from orbatch.reader.words.statuses import CALLED_OFF, speaks_of_calling_off, status_of, status_of_reason
from orbatch.reader.words.turns import mark_in

# Fewer words than a status may use, since free text has them in other senses: "removed", "Cx".
_CALLED_OFF = re.compile(
    r"cancel|canx|cxl|postpon|deferred|no.?show|not attend|annul[ée]|abgesagt|^dna$", re.I
)
_CALLING_OFF = {"cancelled", *CANCELLATION}
_COUNTS_ON = re.compile(r"(second|2nd|follow.?up|review|repeat)( eye| side| visit)?", re.I)
_REMARKS = re.compile("note|comment|remark|instruction|request|alert|info|special|bemerk|observa", re.I)
_TURN = {"order", "position", "pos", "sequence", "seq", "turn"}
_BESIDE_TURN = {"list", "case", "running", "run", "surgery", "room", "session", "scheduled", "id", "in", "on"}


class Hint(NamedTuple):
    column: int
    is_in: Callable[[str], object]  # of a cell that is filled
    warning: Reminder


def hints_for(header: Header, wanted: Wanted) -> list[Hint]:
    def lacks(*fields: str) -> bool:
        is_wanted = fields[0] in wanted.fields and not wanted.options.ignores(fields[0])
        return is_wanted and header.columns.keys().isdisjoint(fields)

    return [
        *(
            _cancellations(header, wanted)
            if lacks("status", "cancelled")
            else _other_statuses(header, wanted)
        ),
        *(_marks(header) if lacks("goes") else ()),
        *(_needs(header, wanted.options.known.resources) if lacks("needs") else ()),
    ]


def turn_columns(header: Header) -> Iterator[int]:
    """Those headed like "Order" or "List position"."""
    for at, _ in unused(header):
        if (said := words(header.cells[at][:200])) & _TURN and said <= _TURN | _BESIDE_TURN:
            yield at


def note_columns(header: Header) -> dict[int, bool]:
    """Those in which somebody may have written a remark, and whether each is meant for remarks.

    In any other a bare "first" is no remark: the column may be the one for `goes`.
    """
    typed_in = [header.columns[name] for name in ("type", "status", "priority") if name in header.columns]
    columns = sorted({*typed_in, *(at for at, _ in unused(header))})
    return {at: at in typed_in or bool(_REMARKS.search(header.cells[at])) for at in columns}


def _cancellations(header: Header, wanted: Wanted) -> Iterator[Hint]:
    others = dict(unused(header))
    if wanted.kind == "log":  # too long to search whole, so its first rows choose the columns
        others = {at: cells for at, cells in others.items() if any(map(_is_called_off, cells))}
    elif "type" in header.columns:
        others[header.columns["type"]] = []
    for at in others:
        title = header.cells[at].strip()
        use = f"if it is the status, give --column status={quoted(title)}; if not, " * (at in header.unused)
        warning = Reminder(
            f"kept, although column {quoted(title)} speaks of a cancellation ({use}mend the row, or say --column "
            "status=none)"
        )
        if not any(map(wanted.options.ignores, ranks(title[:200], wanted.kind).keys() & _CALLING_OFF)):
            yield Hint(at, _is_flagged if "cancelled" in words(title) else _is_called_off, warning)


def _other_statuses(header: Header, wanted: Wanted) -> Iterator[Hint]:
    """A second column of statuses may call off a case that the first has as booked."""
    if "status" in header.columns and not wanted.options.names("status"):
        for at in (at for at in header.unused if "status" in ranks(header.cells[at][:200], wanted.kind)):
            title = quoted(header.title(at))
            text = f"kept, although column {title} calls it off (to go by that column, give --column status={title})"
            yield Hint(at, lambda cell: status_of(cell, {}) in CALLED_OFF, Reminder(text))


def _is_called_off(cell: str) -> bool:
    return _CALLED_OFF.search(cell) is not None and speaks_of_calling_off(cell)


def _is_flagged(cell: str) -> bool:
    return status_of_reason(cell, {}) is not None


def _marks(header: Header) -> Iterator[Hint]:
    """Beside "second", "first" counts eyes, visits or every turn, and marks nobody."""
    for at, cells in unused(header):
        if not any(map(_COUNTS_ON.fullmatch, cells)) and not _REMARKS.search(header.cells[at]):
            yield Hint(at, mark_in, _unread("goes", header.cells[at], "says first or last"))


def _needs(header: Header, resources: frozenset[str]) -> Iterator[Hint]:
    names = {name for name in map(plain, resources) if len(name) > 1 and not name.isdigit()}

    def names_one(cell: str) -> bool:
        parts = several(cell[:200])
        return any(plain(spelling) in names for part in parts for spelling in spellings(part))

    for at, _ in unused(header) if names else ():
        yield Hint(at, names_one, _unread("needs", header.cells[at], "names the department's resources"))


def _unread(field: str, title: str, says: str) -> Reminder:
    shown = quoted(title.strip())
    return Reminder(
        f"no column is read as {field}, but column {shown} {says} (use it with --column {field}={shown}, or say "
        f"--column {field}=none)"
    )
