"""A table of cases as typed columns. Each is checked as a whole, and against the others."""

import datetime
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from orbatch.base.errors import Reminder
from orbatch.reader.header.headers import DURATIONS, LABELS, SESSION, TIMES, Kind, rank, words
from orbatch.reader.quoting import quoted_cell
from orbatch.reader.table import Messages, Table
from orbatch.reader.values.clocks import START_OF, Times, as_meant, counts_from_own_zero
from orbatch.reader.values.dates import dates, waiting_dates
from orbatch.reader.values.durations import LONGEST_STAGE_MIN, SHORTEST_USUAL_MIN, minutes
from orbatch.reader.values.numbers import number_reader, parsed
from orbatch.reader.values.times import DAY_MIN, Moment, minutes_between, moments
from orbatch.reader.words.names import folded, several, whole
from orbatch.reader.words.priorities import Priority, priority_of
from orbatch.reader.words.statuses import CALLED_OFF, Status, status_of, status_of_flag
from orbatch.reader.words.turns import mark_in

Columns = dict[str, list[Any]]  # by field

_STAGE_UNTIL = {
    "booked_end": "booked_minutes",
    "ready": "preop",
    "room_out": "surgery",
    "discharged": "recovery",
}
# A log's case counts without these.
_EXTRAS = "booked_end", "arrival", "checked_in", "ready", "discharged", *SESSION
_NO_MARK = {"any", "any time", "anytime", "anywhere", "either", "no", "no preference"}
_RANGE = re.compile(
    r"([0-9]{1,2}[:.h]?[0-9]{2}(?: ?[ap]m)?) ?(?:-|\u2013|to) ?([0-9]{1,2}[:.h]?[0-9]{2}(?: ?[ap]m)?)", re.I
)


def typed_columns(table: Table, kind: Kind, named: datetime.date | None) -> Columns:
    """Times become minutes after the midnight that begins the case's day. `named` is the file name's date."""
    columns: Columns = {name: minutes(table, name) for name in DURATIONS}
    for name in table.cells.keys() & set(DURATIONS):
        _check_durations(table, name, columns[name], kind)
    columns |= {name: _labels(table.column(name)) for name in (*LABELS, "fasting_group")}
    columns |= waiting_dates(table)
    columns["priority"] = _priorities(table)
    columns["id"] = list(table.column("id"))
    columns["status"] = _statuses(table)
    columns["pacu_load"] = parsed(table, "pacu_load", number_reader(table, "pacu_load"))
    columns["goes"] = parsed(table, "goes", _goes)
    columns["needs"] = parsed(table, "needs", several)

    table = _with_needed_ends(table, columns)
    lenient = replace(table, messages=Messages()) if kind == "log" else table
    source = {name: lenient if name in _EXTRAS else table for name in TIMES if name in table.cells}
    times: Times = {name: moments(own, name) for name, own in source.items()}
    columns["date"] = dates(
        table, [times[name] for name in ("room_in", "booked_start") if name in times], named
    )
    if is_relative := counts_from_own_zero(table, times):
        table.messages.warnings.append(
            f"{table.place('room_in')} counts from each case's own zero, so the table gives durations, and no "
            "times of day"
        )
    else:
        # A session's hours come from the rota, which may keep another clock than the cases do.
        sessions = {name: times[name] for name in SESSION if name in times}
        own = {name: column for name, column in times.items() if name not in SESSION}
        times = {**as_meant(table, own, kind == "log"), **as_meant(table, sessions, kind == "log")}
    columns |= {name: [time and _of_day(time) for time in column] for name, column in times.items()}
    for end in (end for end in _STAGE_UNTIL if end in times and START_OF[end] in times):
        _add_stage(source[end], columns, times, end)
    if not is_relative and {"surgery", "room_in", "room_out"} <= table.cells.keys():
        _weigh_bare_duration(table, columns, kind)
    for name in TIMES:
        if name not in times or (is_relative and name not in ("booked_start", "booked_end", *SESSION)):
            columns[name] = [None] * len(table.rows)
    for row, fault in lenient.messages.faults.items() if lenient is not table else ():
        table.messages.remark([row], f"kept without that time, where {fault.cause}", is_warning=True)
    return columns


def _check_durations(table: Table, name: str, values: Sequence[float | None], kind: Kind) -> None:
    is_surgery = name in ("booked_minutes", "surgery")
    causes = {
        value: cause
        for value in set(values)
        if value is not None and (cause := _implausible(value, is_surgery))
    }
    for at, value in enumerate(values if causes or kind == "list" else ()):
        if value in causes:
            table.fault(at, name, causes[value])
        elif (
            kind == "list"
            and is_surgery
            and value
            and value < SHORTEST_USUAL_MIN
            and not table.options.duration_unit
        ):
            if value % 1 and not table.options.decimal:
                table.fault(at, name, "is too short for minutes; if it is hours, write it as 1:30 or 1.5 h")
            else:
                table.remark(
                    [at], f"{table.place(name)} is read as {value:g} minutes, not hours", is_warning=True
                )


def _implausible(value: float, is_surgery: bool) -> str | None:
    if value > LONGEST_STAGE_MIN:
        return "is longer than a day"
    return "is negative" if value < 0 else "is zero" if value == 0 and is_surgery else None


def _labels(column: Sequence[str | None]) -> list[str | None]:
    """Each name in one spelling: the first that the file uses."""
    spelling: dict[str, str] = {}
    tidy = {cell: cell and spelling.setdefault(folded(cell), whole(cell)) for cell in dict.fromkeys(column)}
    return [tidy[cell] for cell in column]


def _statuses(table: Table) -> list[Status | None]:
    own = table.options.status_words
    is_a_flag = folded(table.headers.get("status", "")).startswith("cancel")
    statuses: list[Status | None] = [None] * len(table.rows)
    for name in (name for name in ("status", "cancelled") if name in table.cells):
        read = status_of_flag if name == "cancelled" or is_a_flag else status_of
        column = parsed(table, name, lambda cell, read=read: read(cell, own))  # type: ignore[misc]
        for at, status in enumerate(column):
            if status and statuses[at] not in CALLED_OFF:
                statuses[at] = status
            if status == "unknown":
                text = Reminder(
                    f"kept as going ahead, although the status {quoted_cell(table.cells[name][at] or '')} in "
                    f"{table.place(name)} is not known (say what it means under tables.status_words in the "
                    "department file)"
                )
                table.remark([at], text, is_warning=True)
    return statuses


def _priorities(table: Table) -> list[Priority | None]:
    column = parsed(table, "priority", lambda cell: priority_of(cell, table.headers["priority"]))
    if "priority" in table.cells:
        unknown = (at for at, cell in enumerate(table.cells["priority"]) if cell and not column[at])
        table.remark(
            unknown, f"taken as elective, since {table.place('priority')} says neither that nor urgent"
        )
    return column


def _goes(cell: str) -> str | None:
    if (mark := mark_in(cell)) or folded(cell) in _NO_MARK:
        return mark
    raise ValueError('is neither "first" nor "last" (for a whole order, sort the list and give --keep-order)')


def _with_needed_ends(table: Table, columns: Columns) -> Table:
    """A booked end may share its cell with the start. It is read only where it has to give the minutes."""
    starts = table.cells.get("booked_start", ())
    if spans := {cell: span for cell in set(starts) if cell and (span := _RANGE.fullmatch(cell))}:
        table = table.with_column(
            "booked_start", [spans[cell][1] if cell in spans else cell for cell in starts]
        )
        if "booked_end" not in table.cells:
            table = replace(table, headers={**table.headers, "booked_end": table.headers["booked_start"]})
            table = table.with_column(
                "booked_end", [spans[cell][2] if cell in spans else None for cell in starts]
            )
    if "booked_end" not in table.cells:
        return table
    given = columns[
        "booked_minutes" if "booked_minutes" in table.cells or "room_in" in table.cells else "surgery"
    ]
    ends = [end if own is None else None for end, own in zip(table.cells["booked_end"], given, strict=True)]
    places = columns["room"] if any(columns["room"]) else columns["surgeon"]
    slots = list(zip(table.column("date"), places, table.column("booked_start"), ends, strict=True))
    going = (
        at for at, status in enumerate(columns["status"]) if status not in CALLED_OFF and all(slots[at][1:])
    )
    shared = Counter(slot for slot, _ in {(slots[at], columns["id"][at] or at) for at in going})
    if "date" in table.cells or "room_in" not in table.cells:  # without dates, a log's slots come round again
        sessions = {at for at, slot in enumerate(slots) if shared[slot] > 1}
        text = f"{table.place('booked_end')} gives no minutes, since cases share it and their start, as in a session"
        table.remark(sessions, text, is_warning=True)
        ends = [None if at in sessions else end for at, end in enumerate(ends)]
    return table.with_column("booked_end", ends)


def _of_day(time: Moment) -> float:
    """Minutes counted from some far origin are taken to start at a midnight."""
    return time.minutes if 0 <= time.minutes < 2 * DAY_MIN else time.minutes % DAY_MIN


def _add_stage(table: Table, columns: Columns, times: Times, end: str) -> None:
    """Put each end after its start, and give the stage between them its minutes where it has none."""
    start, stage = START_OF[end], _STAGE_UNTIL[end]
    lengths, starts, ends = columns[stage], columns[start], columns[end]
    for at, (since, until) in enumerate(zip(times[start], times[end], strict=True)):
        if not since or not until or starts[at] is None:
            continue
        length = minutes_between(since, until)
        ends[at] = starts[at] + length
        if stage in ("preop", "recovery") and length < 0:
            table.fault(at, end, f"is before {table.place(start)}")
            ends[at] = None
        elif lengths[at] is None and not 0 < length <= LONGEST_STAGE_MIN:
            cause = _implausible(length, is_surgery=stage not in ("preop", "recovery"))
            lengths[at] = None if cause else length
            if cause and stage != "recovery":  # a patient who is admitted has no recovery of ours
                table.fault(at, end, f"gives a time {'in the room ' * (stage != 'preop')}that {cause}")
        elif lengths[at] is None:
            lengths[at] = length


def _weigh_bare_duration(table: Table, columns: Columns, kind: Kind) -> None:
    """Beside times in the room that give other minutes, a bare "Duration" may be the plan."""
    order = rank("surgery", table.headers["surgery"], kind)
    if not order or not order.is_weak or "surgery" in table.options.columns:
        return
    rows = enumerate(zip(columns["surgery"], columns["room_in"], columns["room_out"], strict=True))
    others = {
        at: end - start
        for at, (length, start, end) in rows
        if None not in (length, start, end)
        and 0 < end - start <= LONGEST_STAGE_MIN
        and abs(end - start - length) > 1
    }
    if "actual" in words(table.headers["room_in"]):
        table.remark(
            others, f"the actual times outrank {table.place('surgery')}, which differs", is_warning=True
        )
        for at, length in others.items():
            columns["surgery"][at] = length
    elif len(others) > len(table.rows) / 2:
        text = (
            f"{table.place('surgery')} is used, although the times in the room differ (--column surgery=none)"
        )
        table.remark(others, text, is_warning=True)
