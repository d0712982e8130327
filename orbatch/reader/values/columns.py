"""A table of cases as typed columns. Each is checked as a whole, and against the others."""

import datetime
from collections import Counter
from collections.abc import Sequence
from typing import Any

from orbatch.reader.header.headers import DURATIONS, SESSION, TIMES, Kind
from orbatch.reader.table import Table
from orbatch.reader.values.call_offs import keep_those_moved_here, statuses
from orbatch.reader.values.clocks import START_OF, Times, as_meant, counts_from_own_zero
from orbatch.reader.values.dates import dates, waiting_dates
from orbatch.reader.values.durations import LONGEST_STAGE_MIN, SHORTEST_USUAL_MIN, minutes
from orbatch.reader.values.labels import labels, surgeons
from orbatch.reader.values.neighbours import check_against_starts, weigh_bare_duration
from orbatch.reader.values.numbers import number_reader, parsed
from orbatch.reader.values.times import DAY_MIN, minutes_between, moments
from orbatch.reader.words.days import Moment
from orbatch.reader.words.names import folded, several
from orbatch.reader.words.priorities import Priority, priority_of
from orbatch.reader.words.statuses import CALLED_OFF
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


def typed_columns(table: Table, kind: Kind, named: datetime.date | None) -> Columns:
    """Times become minutes after the midnight that begins the case's day. `named` is the file name's date."""
    columns: Columns = {name: minutes(table, name) for name in DURATIONS}
    for name in table.cells.keys() & set(DURATIONS):
        _check_durations(table, name, columns[name], kind)
    columns |= {name: labels(table.column(name)) for name in ("type", "specialty", "room", "fasting_group")}
    columns["surgeon"] = surgeons(table)
    columns |= waiting_dates(table)
    columns["priority"] = _priorities(table)
    columns["id"] = list(table.column("id"))
    columns["status"] = statuses(table)
    columns["pacu_load"] = parsed(table, "pacu_load", number_reader(table, "pacu_load"))
    columns["goes"] = parsed(table, "goes", _goes)
    columns["needs"] = parsed(table, "needs", several)

    table = _with_needed_ends(table, columns)
    lenient = table.apart() if kind == "log" else table
    source = {name: lenient if name in _EXTRAS else table for name in TIMES if name in table.cells}
    times: Times = {name: moments(own, name) for name, own in source.items()}
    columns["date"] = dates(
        table, [times[name] for name in ("room_in", "booked_start") if name in times], named
    )
    keep_those_moved_here(table, columns["status"], columns["date"], table.options.known.date or named)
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
        weigh_bare_duration(table, columns, kind)
    for name in TIMES:
        if name not in times or (is_relative and name not in ("booked_start", "booked_end", *SESSION)):
            columns[name] = [None] * len(table.rows)
    for name in ("booked_minutes", "surgery"):
        if name in table.cells:
            check_against_starts(table, columns, name)
    if lenient is not table:
        for row, fault in lenient.messages.faults.items():
            table.messages.remark([row], f"kept without that time, where {fault.cause}", is_warning=True)
        for (is_warning, text), rows in lenient.messages.remarks.items():
            table.messages.remark(rows, text, is_warning)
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
    """A booked end is read only where it has to give the minutes."""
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
