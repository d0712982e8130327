"""Each row's status, from all the columns that speak of it."""

import datetime
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from orbatch.base.errors import Reminder
from orbatch.reader.header.headers import CANCELLATION, ranks
from orbatch.reader.quoting import quoted_cell
from orbatch.reader.table import Table
from orbatch.reader.values.numbers import parsed
from orbatch.reader.words.names import folded
from orbatch.reader.words.statuses import (
    CALLED_OFF,
    Meaning,
    Status,
    is_moved_to,
    status_of,
    status_of_flag,
    status_of_reason,
)


def statuses(table: Table) -> list[Status | None]:
    found: list[Status | None] = [None] * len(table.rows)
    present = [name for name in ("status", "cancelled", *CANCELLATION) if name in table.cells]
    reasons = [name for name in present if _holds_reasons(table, name)]
    if not present:
        return found
    is_live = [False] * len(table.rows)
    for name in (name for name in present if name not in reasons):
        is_a_flag = name == "cancelled" or "cancelled" in ranks(table.headers[name][:200], "list")
        read = status_of_flag if is_a_flag or folded(table.headers[name]).startswith("cancel") else status_of
        column = _each(table, name, read)
        for at, status in enumerate(column):
            is_live[at] = is_live[at] or bool(status or (is_a_flag and table.cells[name][at]))
            if status and found[at] not in CALLED_OFF:
                found[at] = status
            if status == "unknown":
                _warn(table, at, name, "is not known")
    for name in reasons:
        _add_reasons(table, name, found, is_live)
    return found


def keep_those_moved_here(
    table: Table, found: list[Status | None], dates: Sequence[datetime.date | None], day: datetime.date | None
) -> None:
    """ "Rescheduled to 12 March", on a row for 12 March, may be the new booking and not the old."""
    own = set(map(folded, table.options.status_words))
    for name in "status", "cancellation_reason":
        for at, cell in enumerate(table.cells.get(name, ())):
            date = dates[at] or day
            if found[at] != "cancelled" or not cell or not date or folded(cell) in own:
                continue
            if name == "status" and is_moved_to(cell, date):
                found[at] = "unknown"
                _warn(table, at, name, "names this same day")
            elif is_moved_to(cell, date) and not table.column("status")[at]:
                found[at] = None
                _warn_of_reason(table, at, name)


def _each(
    table: Table, name: str, read: Callable[[str, Mapping[str, Meaning]], Status | None]
) -> list[Status | None]:
    """A bare "?" is an empty cell in other columns, but here it is a doubt."""
    own = table.options.status_words
    column = parsed(table, name, lambda cell: read(cell, own))
    for at in table.holding(name, {"?"}):
        column[at] = read("?", own)
    return column


def _warn(table: Table, at: int, name: str, doubt: str) -> None:
    text = Reminder(
        f"kept as going ahead, although the status {quoted_cell(table.cells[name][at] or '')} in "
        f"{table.place(name)} {doubt} (say what it means under tables.status_words in the department file)"
    )
    table.remark([at], text, is_warning=True)


def _warn_of_reason(table: Table, at: int, name: str) -> None:
    """A reason may be free text, so it is not quoted."""
    text = Reminder(
        f"kept as going ahead, although {table.place(name)} is filled, since the case may have been "
        f"rebooked, or never cancelled (mend the row, or say --column {name}=none)"
    )
    table.remark([at], text, is_warning=True)


def _holds_reasons(table: Table, name: str) -> bool:
    """So does a column that somebody named as the status, if its header says so."""
    return name in CANCELLATION or not ranks(table.headers[name][:200], "list").keys().isdisjoint(
        CANCELLATION
    )


def _add_reasons(table: Table, name: str, found: list[Status | None], is_live: Sequence[bool]) -> None:
    """A reason or a date of cancellation calls a case off, unless something else shows that it was rebooked."""
    cells = table.cells[name]
    column = _each(table, name, status_of_reason)
    # If every row has one, the commonest may be a placeholder that we do not know.
    usual, times = Counter(cells).most_common(1)[0] if cells and all(column) else (None, 0)
    took_place = [bool(cell and re.search("[1-9]", cell)) for cell in table.column("room_out")]
    for at, status in enumerate(column):
        if status in (None, "planned", "done") or found[at] in CALLED_OFF:
            continue
        if is_live[at] or took_place[at] or status == "unknown" or (times > 1 and cells[at] == usual):
            _warn_of_reason(table, at, name)
        else:
            found[at] = status
