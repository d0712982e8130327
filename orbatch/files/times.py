"""A table's columns of times and of dates, in the spellings that exports use."""

import datetime
import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from orbatch.base.errors import InputError, quoted
from orbatch.files.numbers import parsed
from orbatch.files.table import Table

ORDERS = ("dmy", "mdy")
Readings = tuple[datetime.date | None, datetime.date | None]  # a date, read day first and month first

_EXCEL_EPOCH = datetime.date(1899, 12, 30)
_EXCEL_DAYS = 20_000, 80_000  # 1954 to 2119
_TO_FOLLOW = {"tf", "t/f", "to follow", "tba", "tbc", "tbd"}
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_NUMBER = re.compile(r"-?[0-9]{1,15}([.,][0-9]+)?")
_TIME = re.compile(
    r"(?:^|(?<=[\s,])|(?<=[0-9]t))(?P<hour>[0-9]{1,3})"
    r"(?:(?:[:.]|\s?h\s?)(?P<minute>[0-5][0-9])(?:[:.](?P<second>[0-5][0-9])(?:[.,][0-9]+)?)?|\s?h|(?=\s?[ap]))"
    r"\s?(?:(?P<half>[ap])\.?\s?m?\.?)?\s?(?P<zone>z|utc|[+-][0-9]{2}:?[0-9]{2})?$"
)


class Moment(NamedTuple):
    minutes: float  # after midnight, or after the origin of a column of plain minutes or seconds
    day: Readings | None = None


def moments(table: Table, field: str) -> list[Moment | None]:
    """Times, with or without a date. "To follow" and the like are no time."""
    from_number = _number_reader(table, field)

    def parse(cell: str) -> Moment | None:
        text = " ".join(cell[:80].casefold().split())
        if text in _TO_FOLLOW:
            return None
        if _NUMBER.fullmatch(text):
            return from_number(text.replace(",", "."))
        match = _TIME.search(text)
        if match is None:
            raise ValueError("is not a time")
        if match["zone"] and (note := f"{table.place(field)}: time zones are ignored") not in table.notes:
            table.notes.append(note)
        day = text[: match.start()].strip(" t,")
        return Moment(_minutes(match), _readings(day) if day else None)

    return parsed(table, field, parse)


def minutes_between(start: Moment, end: Moment) -> float:
    """Needs no date order: the nearer reading is right. Bare times may run past midnight."""
    elapsed = end.minutes - start.minutes
    if start.day and end.day:
        days = [(last - first).days for first in start.day for last in end.day if first and last]
        return elapsed + 1440 * min(days, key=abs)
    return elapsed + 1440 if -1440 < elapsed < -720 else elapsed


def dates(
    table: Table, field: str, times: Sequence[Sequence[Moment | None]], known: Collection[datetime.date] = ()
) -> list[datetime.date | None]:
    """The date column, or else the dates in `times`, which with `known` also settle day against month."""
    beside = [[moment.day if moment else None for moment in column] for column in times]
    if field in table.cells:
        days = parsed(table, field, _date_cell)
    else:
        days = [next(filter(None, row), None) for row in zip(*beside, strict=True)] or [None] * len(
            table.rows
        )
    order = _order(table, days, beside, known)
    for position, day in enumerate(days):
        if day and day[order] is None:
            table.fault(position, field, f"is not a date in the order {ORDERS[order]}")
    return [day[order] if day else None for day in days]


def _order(
    table: Table,
    days: Sequence[Readings | None],
    beside: Sequence[Sequence[Readings | None]],
    known: Collection[datetime.date],
) -> int:
    if table.options.date_order:
        return ORDERS.index(table.options.date_order)
    open_days = [(at, day) for at, day in enumerate(days) if day and day[0] != day[1]]
    proven = {order for _, day in open_days for order in (0, 1) if day[1 - order] is None}
    if not proven:
        for at, day in open_days:
            certain = {other[0] for column in beside if (other := column[at]) and other[0] == other[1]}
            proven |= {order for order in (0, 1) if day[order] in certain or day[order] in known}
    doubtful = next(((at, day) for at, day in open_days if all(day)), None)
    if len(proven) == 1 or not open_days:
        return min(proven, default=0)
    at, day = doubtful or open_days[0]
    cause = f"the date may be {day[0]} or {day[1]}" if doubtful else "the dates mix day first and month first"
    raise InputError(f"row {table.rows[at]}: {cause}; say which with --date-order dmy or --date-order mdy")


def _date_cell(cell: str) -> Readings:
    text = " ".join(cell[:80].casefold().split())
    if (
        _NUMBER.fullmatch(text)
        and _EXCEL_DAYS[0] < (serial := float(text.replace(",", "."))) < _EXCEL_DAYS[1]
    ):
        return _excel_day(int(serial))
    time = _TIME.search(text)
    return _readings(text[: time.start()].strip(" t,") if time and time.start() else text)


@lru_cache(maxsize=10_000)
def _readings(text: str) -> Readings:
    text = re.sub(r"^((mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )|(?<=[0-9])(st|nd|rd|th)\b", "", text)
    parts = re.findall("[0-9]+|[a-z]+", re.sub(r"^([0-9]{4})([0-9]{2})([0-9]{2})$", r"\1-\2-\3", text))
    named = [part for part in parts if part[:3] in _MONTHS]
    if len(parts) != 3 or sum(map(str.isdigit, parts)) + len(named[:1]) != 3:
        raise ValueError("holds no date that can be read")
    numbers = [str(_MONTHS.index(part[:3]) + 1) if part in named else part for part in parts]
    if len(parts[0]) == 4 and parts[0].isdigit():
        readings = (_date(*numbers),) * 2
    else:
        day_first, month_first = _date(*numbers[::-1]), _date(numbers[2], *numbers[:2])
        readings = (
            month_first if parts[0] in named else day_first,
            day_first if parts[1] in named else month_first,
        )
    if not any(readings):
        raise ValueError("holds a date that does not exist")
    return readings


def _date(year: str, month: str, day: str) -> datetime.date | None:
    with suppress(ValueError, OverflowError):
        century = {2: 2000 if int(year) < 70 else 1900, 4: 0}.get(len(year))
        return None if century is None else datetime.date(century + int(year), int(month), int(day))
    return None


def _excel_day(serial: int) -> Readings:
    day = _EXCEL_EPOCH + datetime.timedelta(days=serial)
    return day, day


def _minutes(time: re.Match[str]) -> float:
    hour = int(time["hour"])
    if time["half"]:
        if hour > 12:
            raise ValueError("is not a time")
        hour = hour % 12 + 12 * (time["half"] == "p")
    return 60 * hour + int(time["minute"] or 0) + int(time["second"] or 0) / 60


def _number_reader(table: Table, field: str) -> Callable[[str], Moment]:
    numbers = [cell for cell in dict.fromkeys(table.column(field)) if cell and _NUMBER.fullmatch(cell)]
    kind = table.options.number_times or _kind_of_number([number.replace(",", ".") for number in numbers])
    if kind is None:
        raise InputError(
            f"row {table.rows[table.column(field).index(numbers[0])]}: {table.place(field)} gives times as numbers, "
            f"such as {quoted(numbers[0])}; say what they count with --number-times hhmm, minutes, seconds or excel"
        )

    def read(text: str) -> Moment:
        if kind in ("minutes", "seconds"):
            return Moment(float(text) / (60 if kind == "seconds" else 1))
        if kind == "excel" and 0 <= float(text) < _EXCEL_DAYS[1]:
            serial, seconds = divmod(round(float(text) * 86_400), 86_400)
            return (
                Moment(seconds / 60, _excel_day(serial))
                if serial > 1
                else Moment(1440 * serial + seconds / 60)
            )
        if kind == "hhmm" and (face := re.fullmatch(r"([0-9]{1,2})\.?([0-5][0-9])", text.zfill(4))):
            return Moment(60 * int(face[1]) + int(face[2]))
        raise ValueError("is not a time")

    return read


def _kind_of_number(numbers: Sequence[str]) -> str | None:
    """What a column's numbers count, when their form leaves no real doubt."""

    def most(pattern: str) -> bool:
        return sum(bool(re.fullmatch(pattern, number)) for number in numbers) >= 0.95 * len(numbers)

    if most(r"0(\.[0-9]+)?") or (
        most(r"[2-7][0-9]{4}(\.[0-9]+)?") and any(re.search(r"\.0*[1-9]", n) for n in numbers)
    ):
        return "excel"
    if most(r"([01][0-9]|2[0-4])[0-5][0-9]") or most(r"[0-9]{1,2}\.[0-5][0-9]"):
        # 8.50 could be half past eight. Hours with decimals would not all stay under .60 for long.
        return (
            "hhmm" if "." not in numbers[0] or any(re.search(r"\.(15|30|45)$", n) for n in numbers) else None
        )
    # 830 could be minutes after midnight, but many such would not all end under 60.
    return "hhmm" if len(numbers) >= 12 and most(r"([0-9]|[01][0-9]|2[0-4])[0-5][0-9]") else None
