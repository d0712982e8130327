"""A column of durations, checked against the times beside it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import median
from typing import Any

from orbatch.reader.header.headers import Kind, rank, words
from orbatch.reader.table import Table
from orbatch.reader.values.durations import AS_WRITTEN, LONGEST_STAGE_MIN, may_have_seconds, stated_unit
from orbatch.reader.words.statuses import CALLED_OFF

Columns = Mapping[str, list[Any]]  # by field

_HOURS_LONG_MIN = (
    180  # below this, starts that are close together may only be the times that patients are due
)
_TOO_LONG = 4  # times the room that there is


def check_against_starts(table: Table, columns: Columns, name: str) -> None:
    """Durations of hours cannot belong to cases that start minutes apart in one room."""
    lengths = columns[name]
    long = [at for at, length in enumerate(lengths) if length and length >= _HOURS_LONG_MIN]
    if 2 * len(long) <= len(lengths) - lengths.count(None):
        return
    # An option confirms the column only if it names the unit that was used, since a header or a cell outranks it.
    unit = table.messages.units[name]
    confirming = {AS_WRITTEN: "hhmm", "minutes:seconds": "mmss"}.get(unit, unit)
    if table.options.duration_unit == confirming:
        return
    spaces = _spaces(columns, "room_in" if name == "surgery" and any(columns["room_in"]) else "booked_start")
    both = [(lengths[at], space) for at, space in spaces.items() if lengths[at]]
    if len(both) < 2 or median(length / space for length, space in both) < _TOO_LONG:
        return
    if unit == confirming and not stated_unit(table, name):
        advice = "say what it counts, such as with --duration-unit seconds or --duration-unit minutes"
    else:
        seconds = "--duration-unit mmss if they are minutes and seconds, " * may_have_seconds(table, name)
        advice = (
            f"mend its header or its cells, or say {seconds}--column {name}=none to leave it unread, or "
            f"--duration-unit {confirming} if the cases are that long"
        )
    table.doubt(
        long,
        f"{table.place(name)} gives cases of about {median(length for length, _ in both) / 60:.0f} hours, but the "
        f"times beside it leave them about {median(space for _, space in both):.0f} minutes; {advice}",
    )


def _spaces(columns: Columns, start: str) -> dict[int, float]:
    """By position, the minutes until a case left its room, or else until the next one started there."""
    starts, lists = columns[start], defaultdict(list)
    places = columns["room"] if any(columns["room"]) else columns["surgeon"]
    for at, (time, place, date) in enumerate(zip(starts, places, columns["date"], strict=True)):
        if time is not None and place and columns["status"][at] not in CALLED_OFF:
            lists[place, date].append((time, at))
    # Without dates, the cases of many days would seem to share one.
    turns = (sorted(cases) if date else cases for (_, date), cases in lists.items())
    spaces = {at: later - time for cases in turns for (time, at), (later, _) in pairwise(cases)}
    ends: Sequence[float | None] = columns["room_out"] if start == "room_in" else ()
    spaces |= {at: end - starts[at] for at, end in enumerate(ends) if end and starts[at] is not None}
    return {at: space for at, space in spaces.items() if space > 0}


def weigh_bare_duration(table: Table, columns: Columns, kind: Kind) -> None:
    """Beside times in the room that give other minutes, a bare "Duration" may be the plan."""
    order = rank("surgery", table.headers["surgery"], kind)
    if not order or not order.is_weak or table.options.names("surgery"):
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
