"""Columns that are two halves of one thing: hours and minutes, a date and its own time, a start and its end."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from orbatch.base.errors import quoted
from orbatch.reader.header.headers import DURATIONS, TIMES, rank, words
from orbatch.reader.header.matching import Header, Wanted, open_columns
from orbatch.reader.table import Messages
from orbatch.reader.words.looks import SPAN, look_of
from orbatch.reader.words.units import unit_in_header

END_OF = {"booked_start": "booked_end", "room_in": "room_out", "session_start": "session_end"}
_ENDING = {"start": "end", "in": "out", "from": "to", "setup": "cleanup"}
_THE_CASE = {"surgery", "surg", "procedure", "case", "room", "actual"}
_BEGINNING = {end: start for start, end in _ENDING.items()}


def with_pairs(header: Header, wanted: Wanted, messages: Messages) -> Header:
    header = _with_own_time(_with_spans(header, wanted), wanted)
    for start in END_OF:
        header = _with_own_end(header, start, wanted)
    for name, first, second in [*_hours_and_minutes(header, wanted), *_times_and_dates(header)]:
        header = replace(
            header, columns=header.columns | {name: first}, halves=header.halves | {name: second}
        )
        messages.notes.append(
            f"{name} is read from {quoted(header.title(first))} and {quoted(header.title(second))} together"
        )
    return _with_own_date(header, wanted, messages)


def _with_spans(header: Header, wanted: Wanted) -> Header:
    """A column of cells such as 08:00 - 09:05 is a start and its end, although its header suits a duration."""
    columns = dict(header.columns)
    for at in [*open_columns(header, wanted), *(columns[name] for name in DURATIONS if name in columns)]:
        cells, said = header.sample(at), words(header.cells[at][:200])
        if 2 * sum(bool(SPAN.fullmatch(cell[:80])) for cell in cells) <= len(cells):
            continue
        length = next(
            (name for name in ("booked_minutes", "surgery") if rank(name, header.cells[at], "log")), None
        )
        if said & {"session", "list"} and said <= {"session", "list", "time", "duration", "scheduled"}:
            start = "session_start"
        elif length or (said and said <= {"time", "slot"}):
            start = "booked_start" if length == "booked_minutes" or wanted.kind == "list" else "room_in"
        else:
            continue
        if start in wanted.fields and start not in columns and wanted.options.may_guess(start):
            columns = {name: own for name, own in columns.items() if own != at} | {start: at}
    return replace(header, columns=columns)


def _stem(title: str) -> frozenset[str]:
    """What a header says besides that it is a time, a date or a duration."""
    said = words(title[:200]) - {"time", "date", "duration", "patient"}
    return frozenset("room" if word == "wheels" else word for word in said)


def _with_own_time(header: Header, wanted: Wanted) -> Header:
    """Times of day under "Surgery time", beside a "Surgery date", are the starts."""
    start, columns, options = (
        "booked_start" if wanted.kind == "list" else "room_in",
        header.columns,
        wanted.options,
    )
    if (
        "date" not in columns
        or start not in wanted.fields
        or options.names(start)
        or not options.may_guess(start)
    ):
        return header
    stem = _stem(header.cells[columns["date"]])
    if start in columns:  # it stays, unless it belongs to another day, such as the one on which it was booked
        other = _own_date(header, start)
        if (
            other is None
            or header.sample(other) == header.sample(columns["date"])
            or _names_a_start(header, other)
        ):
            return header
    for at in open_columns(header, wanted) if stem and stem <= _THE_CASE else ():
        if _stem(header.cells[at]) == stem and look_of(header.sample(at)) == "clock":
            return replace(header, columns=columns | {start: at})
    return header


def _names_a_start(header: Header, column: int) -> bool:
    return not _stem(header.cells[column]).isdisjoint(("start", "in", "actual"))


def _with_own_end(header: Header, start: str, wanted: Wanted) -> Header:
    """ "Wheels in" goes with "Left room", and not with "Actual end", whichever header is the more usual."""
    end, columns, options = END_OF[start], header.columns, wanted.options
    for known, other, swaps in (start, end, _ENDING), (end, start, _BEGINNING):
        if (
            known not in columns
            or other not in wanted.fields
            or options.names(other)
            or not options.may_guess(other)
        ):
            continue
        stem = _stem(header.cells[columns[known]])
        twin = {swaps.get(word, word) for word in stem}
        if twin == stem or (other in columns and _stem(header.cells[columns[other]]) == twin):
            return header
        if other in columns and _is_weaker(header, known, other, wanted):
            continue
        for at in open_columns(header, wanted):
            if _stem(header.cells[at]) == twin and look_of(header.sample(at)) in (
                "clock",
                "hours",
                "timestamp",
            ):
                return replace(header, columns=columns | {other: at})
    return header


def _is_weaker(header: Header, name: str, than: str, wanted: Wanted) -> bool:
    """A bare "Start" does not displace "Wheels out", and nor does anything that says less of the room."""
    own, other = (header.cells[header.columns[field]] for field in (name, than))
    return (
        not wanted.options.names(name)
        and not _stem(own) & {"room", "setup", "cleanup"}
        and len(_stem(other)) > 1
    )


def _hours_and_minutes(header: Header, wanted: Wanted) -> Iterator[tuple[str, int, int]]:
    units = [unit_in_header(cell[:200]) for cell in header.cells]
    fields = {at: name for name, at in header.columns.items()}
    for first in (at for at, unit in enumerate(units) if unit == "hours"):
        stem = _stem(header.cells[first])
        seconds = [
            at for at, unit in enumerate(units) if unit == "minutes" and _stem(header.cells[at]) <= stem
        ]
        # A bare "Minutes" belongs to the hours on its left.
        second = next((at for at in seconds if at == first + 1 or _stem(header.cells[at]) == stem), None)
        if second is None or not _add_up(header, first, second):
            continue
        title = " ".join(sorted(stem))
        lacking = (
            name
            for name in TIMES
            if name in wanted.fields and name not in header.columns and wanted.options.may_guess(name)
        )
        name = (
            fields.get(first)
            or fields.get(second)
            or next((own for own in lacking if rank(own, title, wanted.kind)), "")
        )
        if name in (*DURATIONS, *TIMES) and not (first in fields and second in fields):
            yield name, first, second


def _add_up(header: Header, first: int, second: int) -> bool:
    """As against one duration that is given twice, in each unit."""
    rows = (row for row in header.below if len(row) > max(first, second))
    pairs = [(_number(row[first].strip()) or 0, _number(row[second].strip()) or 0) for row in rows]
    filled = [pair for pair in pairs if any(pair)]
    is_twice = any(minutes >= 60 or hours % 1 for hours, minutes in filled) and all(
        abs(60 * hours - minutes) < 60 for hours, minutes in filled if hours and minutes
    )
    is_either = not any(hours and minutes for hours, minutes in filled)
    return bool(filled) and (is_either or not is_twice)


def _number(cell: str) -> float | None:
    return float(cell.replace(",", ".") or 0) if re.fullmatch(r"([0-9]{1,4}([.,][0-9]+)?)?", cell) else None


def _own_date(header: Header, name: str) -> int | None:
    at = header.columns[name]
    if not (stem := _stem(header.cells[at])) or look_of(header.sample(at)) not in ("clock", "hours"):
        return None
    dated = (
        other
        for other, cell in enumerate(header.cells)
        if "date" in words(cell[:200]) and _stem(cell) == stem
    )
    return next((other for other in dated if look_of(header.sample(other)) == "date"), None)


def _times_and_dates(header: Header) -> list[tuple[str, int, int]]:
    """One date serves the whole row. Only where times have several does each need its own."""
    own = {
        name: at for name in TIMES if name in header.columns and (at := _own_date(header, name)) is not None
    }
    return (
        [(name, header.columns[name], at) for name, at in own.items()] if len(set(own.values())) > 1 else []
    )


def _with_own_date(header: Header, wanted: Wanted, messages: Messages) -> Header:
    """A case's day is the one beside its start, and not the day for which it was first booked."""
    start = next((name for name in ("room_in", "booked_start") if name in header.columns), None)
    options, usual = wanted.options, header.columns.get("date")
    if start is None or "date" not in wanted.fields or options.names("date") or not options.may_guess("date"):
        return header
    own = _own_date(header, start)
    if own is None or not _names_a_start(header, own):
        return header
    if usual is not None and header.sample(usual) == header.sample(own):
        return header
    if usual is not None:
        taken, beside, other = (quoted(header.title(at)) for at in (own, header.columns[start], usual))
        messages.notes.append(
            f"date is read from {taken}, which goes with {beside}, and not from {other} (--column)"
        )
    return replace(header, columns=header.columns | {"date": own})


def joined(firsts: Sequence[str | None], seconds: Sequence[str | None], is_dated: bool) -> list[str | None]:
    """A field's two halves, as the one cell that could have held both."""
    return list(map(_dated if is_dated else _added, firsts, seconds))


def _dated(time: str | None, date: str | None) -> str | None:
    if time and date and look_of([time]) in ("clock", "hours") and look_of([date]) == "date":
        return f"{re.sub(r'[ T]+(00|0|12):00.*', '', date)} {time}"
    return time


def _added(hours: str | None, minutes: str | None) -> str | None:
    whole, rest = _number(hours or ""), _number(minutes or "")
    if whole is None or rest is None:  # the cell that is no number is then the row's fault
        return (
            hours
            if whole is None
            else minutes
            if (minutes or "")[0] == "#"
            else f"{hours or 0} h + {minutes}"
        )
    total = round(60 * whole + rest)
    return f"{total // 60}:{total % 60:02d}" if hours or minutes else None
