"""Clock times, held as minutes after midnight. They may pass 24:00."""

import re

from orbatch.base.errors import quoted
from orbatch.base.limits import MAX_CLOCK_MIN

CLOCK_PATTERN = r"^\s*([0-9]{1,3}):([0-5][0-9])(?::00)?\s*$"
_DAY_BEFORE = " the day before"


def parse_clock(text: object) -> int:
    match = re.match(CLOCK_PATTERN, text) if isinstance(text, str) else None
    if match is None:
        raise ValueError(f'{quoted(text)} is not a clock time; write it as "HH:MM", such as "07:30"')
    minutes = 60 * int(match[1]) + int(match[2])
    if minutes > MAX_CLOCK_MIN:
        raise ValueError(f"{quoted(text)} is past the limit of {format_clock(MAX_CLOCK_MIN)}")
    return minutes


def format_clock(minutes: float) -> str:
    hours, rest = divmod(round(minutes), 60)
    return f"{hours:02d}:{rest:02d}"


def spoken_clock(minutes: float) -> str:
    """For people to read: 25:13 is "01:13 next day"."""
    days, rest = divmod(round(minutes), 24 * 60)
    day = {-1: " the day before", 0: "", 1: " next day"}.get(days, f" on day {days + 1}")
    return format_clock(rest) + day


def format_span(start_min: float | None, end_min: float | None) -> str:
    return (
        "-" if start_min is None or end_min is None else f"{spoken_clock(start_min)}-{spoken_clock(end_min)}"
    )


def format_fasting(minutes: int) -> str:
    """A time from which to fast, which may lie before the day's midnight."""
    return format_clock(minutes) if minutes >= 0 else f"{format_clock(minutes + 1440)}{_DAY_BEFORE}"


def parse_fasting(text: object) -> int:
    if isinstance(text, str) and text.endswith(_DAY_BEFORE):
        return parse_clock(text.removesuffix(_DAY_BEFORE)) - 1440
    return parse_clock(text)
