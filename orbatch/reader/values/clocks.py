"""What a table's times of day mean: placeholders, a 12-hour clock, and a clock that starts with each case."""

from collections.abc import Iterator, Mapping, Sequence

from orbatch.base.clock import format_clock
from orbatch.reader.table import Table
from orbatch.reader.values.times import DAY_MIN, minutes_between
from orbatch.reader.words.days import Moment

Times = Mapping[str, Sequence[Moment | None]]  # by field

START_OF = {
    "booked_end": "booked_start",
    "session_end": "session_start",
    "room_out": "room_in",
    "ready": "checked_in",
    "discharged": "room_out",
}
_HALF_DAY = 12 * 60
_ONE_AM, _DAWN, _ONE_PM, _EVENING, _NIGHT = (60 * hour for hour in (1, 6, 13, 18, 22))
_EARLY_MIN = 60  # before the doors open, when a patient may be there already


def counts_from_own_zero(table: Table, times: Times) -> bool:
    """Whether each case has a clock of its own, so that only the differences between its times mean anything."""
    ends = times.get("room_out") or [None] * len(table.rows)
    pairs = zip(times.get("room_in", ()), ends, strict=False)
    starts = [start.minutes for start, end in pairs if start and end and end.minutes and not start.day]
    if table.options.number_times in ("minutes", "seconds"):
        return len(starts) > 1 and sum(start < _DAWN / 2 for start in starts) >= 0.9 * len(starts)
    return len(starts) > 1 and starts.count(0) >= 0.9 * len(starts)


def as_meant(table: Table, times: Times, is_history: bool) -> Times:
    """A history may hold emergencies at any hour. A coming day keeps to the department's."""
    hours = None if is_history else table.options.known.hours
    times = {name: _without_placeholders(table, times, name, hours) for name in times}
    if table.options.clock != 24 and _is_twelve_hour(table, times, hours):
        times = _with_afternoons(table, times)
    if hours and hours[1] <= DAY_MIN and not table.options.clock:
        starts = enumerate(times.get("booked_start", ()))
        table.remark(
            (at for at, start in starts if start and not hours[0] <= start.minutes <= hours[1]),
            f"{table.place('booked_start')} is outside the department's hours, {'-'.join(map(format_clock, hours))}",
            is_warning=True,
        )
    return times


def _without_placeholders(
    table: Table, times: Times, name: str, hours: tuple[int, int] | None
) -> Sequence[Moment | None]:
    marks = (0, DAY_MIN - 1) if name == "booked_start" or name in START_OF else (0,)
    column = times[name]
    suspects = [at for at, time in enumerate(column) if time and time.minutes in marks]
    if not suspects or name == "earliest":  # no earlier than midnight is no limit, whatever was meant
        return column
    at_night = (hours[0] == 0 or hours[1] > DAY_MIN) if hours else _works_at_night(column)
    starts, ends = times.get(START_OF.get(name, "")), times.get("room_out" if name == "room_in" else "")

    def is_real(at: int, time: Moment) -> bool:
        if starts and (start := starts[at]):
            is_late = start.minutes >= (_HALF_DAY if at_night or (start.day and time.day) else _EVENING)
            return is_late and minutes_between(start, time) > 0
        if ends and (end := ends[at]):
            return 0 < end.minutes < _DAWN and (at_night or len(suspects) == 1)
        return at_night and (hours is not None or len(suspects) <= max(1, len(column) / 20))

    empty = {at for at in suspects if (time := column[at]) and not is_real(at, time)}
    table.remark(empty, f"{table.place(name)} has midnight as a placeholder, which is read as no time")
    return [None if at in empty else time for at, time in enumerate(column)]


def _works_at_night(column: Sequence[Moment | None]) -> bool:
    minutes = (time.minutes % DAY_MIN for time in column if time)
    return any(0 < minute < _ONE_AM or _NIGHT <= minute < DAY_MIN - 1 for minute in minutes)


def _small_hours(times: Times, name: str, until: float) -> Iterator[int]:
    """Where a time is in the small hours, and is not the end of something that began in the evening."""
    starts = times.get(START_OF.get(name, ""))
    for at, time in enumerate(times[name]):
        if time and _ONE_AM <= time.minutes < until:
            start = starts[at] if starts else None
            if not start or (
                start.minutes < _EVENING and not (start.day and time.day and start.day != time.day)
            ):
                yield at


def _is_twelve_hour(table: Table, times: Times, hours: tuple[int, int] | None) -> bool:
    """Where the small hours can be neither meant nor mended, their rows are marked."""
    if table.options.clock == 12:
        return True
    until = _DAWN if hours is None else min(_DAWN, hours[0] - _EARLY_MIN) if hours[1] <= DAY_MIN else 0
    small = {name: found for name in times if (found := list(_small_hours(times, name, until)))}
    if not small:
        return False
    odd = [time for name, found in small.items() for at in found if (time := times[name][at])]
    is_possible = not any(time.has_half for time in odd) and not any(
        time and not time.has_half and not _ONE_AM <= time.minutes < _ONE_PM
        for column in times.values()
        for time in column
    )
    can_be_afternoons = not (any(time.has_half for time in odd) and _marks_afternoons(times))
    twelve = "with --clock 12 that it is in the afternoon, or " * can_be_afternoons
    if hours:
        if is_possible and all(time.minutes + _HALF_DAY <= hours[1] for time in odd):
            return True
        for name, found in small.items():
            table.doubt(
                found,
                f"{table.place(name)} is at night, before the department opens at {format_clock(hours[0])}; mend "
                f"it, or say {twelve}with --clock 24 that it is meant",
            )
        return False
    if is_possible and _shows_afternoons(times, small):
        return True
    for name in small.keys() & {"room_in", "booked_start"}:
        if not _works_at_night(times[name]):
            advice = f"say {twelve}with --clock 24 that it is meant"
            text = f"{table.place(name)} is at night, and is taken as written ({advice})"
            table.remark(small[name], text, is_warning=True)
    return False


def _marks_afternoons(times: Times) -> bool:
    """If it does, its "AM" is meant. Some exports put that after every time from 1:00 on."""
    return any(
        time and time.has_half and time.minutes >= _ONE_PM for column in times.values() for time in column
    )


def _shows_afternoons(times: Times, small: Mapping[str, Sequence[int]]) -> bool:
    """A case runs from 12:30 to 1:15, or a unit that works mornings seems to work many nights and no afternoon."""
    for name in small.keys() & START_OF.keys():
        starts = times.get(START_OF[name])
        if starts and any((start := starts[at]) and start.minutes >= _DAWN for at in small[name]):
            return True
    has_mornings = any(time and time.minutes >= _DAWN for column in times.values() for time in column)
    return has_mornings and max(map(len, small.values())) >= 3


def _with_afternoons(table: Table, times: Times) -> Times:
    mended: dict[str, Sequence[Moment | None]] = {}
    doubts_am = table.options.clock == 12 and not _marks_afternoons(times)
    for name, column in times.items():  # each start comes before its end
        starts, moved = mended.get(START_OF.get(name, "")), {}
        for at, time in enumerate(column):
            if time and (doubts_am or not time.has_half) and time.offset is None and time.minutes < _HALF_DAY:
                start = starts[at] if starts else None
                since, until = (start.minutes - _HALF_DAY, start.minutes) if start else (_ONE_AM, _DAWN)
                if since <= time.minutes < until:
                    moved[at] = time._replace(minutes=time.minutes + _HALF_DAY)
        mended[name] = [moved.get(at, time) for at, time in enumerate(column)]
        advice = " (--clock 12 confirms that, and --clock 24 undoes it)" * (table.options.clock is None)
        text = f"{table.place(name)} is on a 12-hour clock, and is read as the afternoon{advice}"
        table.remark(moved, text, is_warning=table.options.clock is None)
    return mended
