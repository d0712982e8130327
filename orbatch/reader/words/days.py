"""One date, in the spellings that exports use. Whether its day or its month comes first is left open."""

import datetime
import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

Readings = tuple[datetime.date | None, datetime.date | None]  # a date, read day first and month first

ORDERS = "dmy", "mdy"
EXCEL_DAYS = 20_000, 80_000  # 1954 to 2119
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]


class Moment(NamedTuple):
    minutes: float  # after midnight, or after the origin of a column of plain minutes or seconds
    day: Readings | None = None
    has_half: bool = False  # it says am or pm, or was worked out
    offset: int | None = None  # minutes ahead of UTC, if it says


@lru_cache(maxsize=10_000)
def readings_of(text: str) -> Readings:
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


def excel_day(serial: int) -> Readings:
    day = _EXCEL_EPOCH + datetime.timedelta(days=serial)
    return day, day


def is_no_day(day: Readings) -> bool:
    """The first or last day of some system's calendar, which stands for "none" or "never"."""
    date = day[0] or day[1]
    return date is None or not 1904 < date.year < 2200 or date == datetime.date(1970, 1, 1)


def date_in_name(path: Path) -> datetime.date | None:
    for text in re.findall(r"(?<![0-9])(?:[0-9]{4}-[0-9]{2}-[0-9]{2}|20[0-9]{6})(?![0-9])", path.stem):
        with suppress(ValueError):
            return datetime.date.fromisoformat(text)
    return None
