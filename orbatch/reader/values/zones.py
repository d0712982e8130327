"""Times that give their offset from UTC, as the department's clock shows them."""

import datetime
import re
from collections.abc import Callable, Sequence
from functools import lru_cache

from orbatch.base.zones import zone
from orbatch.reader.table import Table
from orbatch.reader.words.days import ORDERS, Moment, Readings

OFFSET = r"z|(?:utc|gmt)(?: ?[+-][01]?[0-9](?::?[0-5][0-9])?)?|[+-][01][0-9](?::?[0-5][0-9])?"
_IN_HEADER = re.compile(r"(?<![A-Z])(UTC|Utc)|(?<![a-z])utc")
_SEASONS = datetime.date(2025, 1, 15), datetime.date(2025, 7, 15)  # alike only where the clocks never change
_MINUTE = datetime.timedelta(minutes=1)


def offset_min(text: str) -> int:
    found = re.search("([+-])([0-9][0-9]??):?([0-9]{2})?$", text)
    return (60 * int(found[2]) + int(found[3] or 0)) * (-1 if found[1] == "-" else 1) if found else 0


def in_local_time(
    table: Table, field: str, times: list[Moment | None], row_days: Callable[[], Sequence[Readings | None]]
) -> list[Moment | None]:
    """`row_days` gives the dates for times that have none of their own, since the offset depends on the day."""
    if _IN_HEADER.search(table.headers.get(field, "")):
        times = [time and time._replace(offset=time.offset or 0) for time in times]
    if not any(time.offset is not None for time in filter(None, times)):
        return times
    zoned = {
        at: time
        for at, time in enumerate(times)
        if time and time.offset is not None and abs(time.minutes) < 60_000
    }
    # Midnight in every row is how dates alone are written.
    if not any(time.minutes for time in zoned.values()):
        return times
    if (local := table.options.local_zone) is None:
        text = (
            f"{table.place(field)} has offsets from UTC, but is read as written, since no time zone is known (give "
            "--time-zone, or time_zone in the department file)"
        )
        table.remark(zoned, text, is_warning=True)
        return times

    beside = [] if all(time.day for time in zoned.values()) else row_days()
    day = table.options.known.date or table.named_day
    days = {at: time.day or beside[at] or (day, day) for at, time in zoned.items()}
    orders = _orders(table, {own for own in days.values() if any(own)}, day)
    converted, moved = list(times), []
    for at, time in zoned.items():
        dates = [date for order in orders if (date := days[at][order])] or [*filter(None, days[at])]
        offsets = {
            _local_offset(local, date, time.minutes - (time.offset or 0)) for date in dates or _SEASONS
        }
        if len(offsets) > 1:
            settles = "--date-order dmy or --date-order mdy" if dates else "--date YYYY-MM-DD"
            table.doubt(
                [at], f"{table.place(field)} needs its date to be converted to {local}; give {settles}"
            )
        elif (offset := offsets.pop()) != time.offset and not _is_a_placeholder(table, time, offset):
            converted[at] = _moved(time, offset)
            moved.append(at)
    table.remark(moved, f"{table.place(field)} is converted to the time in {local}")
    return converted


def _orders(table: Table, days: set[Readings], day: datetime.date | None) -> list[int]:
    """Whether the day or the month may come first."""
    if table.options.date_order:
        return [ORDERS.index(table.options.date_order)]
    possible = [order for order in (0, 1) if all(own[order] for own in days)]
    return [order for order in possible if any(own[order] == day for own in days)] or possible


def _is_a_placeholder(table: Table, time: Moment, offset: int) -> bool:
    """Midnight in UTC is a real time only where the department is open then."""
    opens, closes = table.options.known.hours or (0, 24 * 60)
    return not time.minutes and not opens <= _moved(time, offset).minutes <= closes


def _local_offset(local: str, date: datetime.date, utc_minutes: float) -> int:
    return _offset_in_quarter(local, date, int(utc_minutes // 15))  # no clock changes between quarter hours


@lru_cache(maxsize=50_000)
def _offset_in_quarter(local: str, date: datetime.date, quarter: int) -> int:
    moment = datetime.datetime.combine(date, datetime.time(), datetime.UTC) + 15 * quarter * _MINUTE
    return round((moment.astimezone(zone(local)).utcoffset() or 0 * _MINUTE) / _MINUTE)


def _moved(time: Moment, offset: int) -> Moment:
    days, minutes = divmod(time.minutes + offset - (time.offset or 0), 24 * 60)
    shift = datetime.timedelta(days=days)
    day = time.day and (time.day[0] and time.day[0] + shift, time.day[1] and time.day[1] + shift)
    return Moment(minutes, day, has_half=True, offset=offset)
