"""A table's columns of times, in the spellings that exports use."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache

from orbatch.reader.quoting import quoted_cell
from orbatch.reader.table import Table
from orbatch.reader.values.numbers import in_ascii, parsed
from orbatch.reader.values.zones import OFFSET, in_local_time, offset_min
from orbatch.reader.words.days import EXCEL_DAYS, Moment, Readings, excel_day, is_no_day, readings_of
from orbatch.reader.words.looks import NO_TIME

DAY_MIN = 24 * 60
NUMBER = re.compile(r"(?!20[0-9]{10}([0-9]{2})?$)-?[0-9]{1,15}([.,][0-9]+)?")  # and no 202701120830
_TIME = re.compile(
    r"(?:^|(?<=[\s,])|(?<=[0-9]t)|(?<=[a-z][0-9]{4}:))(?P<hour>[0-9]{1,3})"
    r"(?:(?:[:.]|\s?h\s?)(?P<minute>[0-5][0-9])(?:[:.](?P<second>[0-5][0-9](?:[.,][0-9]+)?))?|\s?h|(?=\s?[ap]))"
    rf"\s?(?:(?P<half>[ap])\.?\s?m?\.?|hrs?|h|uhr)?\s?(?:(?P<zone>{OFFSET})(?: ?\[[\w/+-]+\]| utc)?)?$"
)
# Hours and minutes with nothing between them, after a whole date or before a word.
_RUN_TOGETHER = re.compile(
    r"(?P<day>20[0-9]{6}[ t_]?(?=[0-9]{4})|\S+[-/. ]\S+[-/., ]+[0-9]{2,4}[ t,_]+|(?=[0-9]{3,4} ?[aph]))"
    r"(?P<hour>[0-9]{1,2})(?P<minute>[0-5][0-9])(?P<second>[0-5][0-9])?"
    r"(?P<rest> ?(?:[ap]\.?m?\.?|hrs?|h|z)|(?<=[0-9]{4})[+-][0-9:]{2,5})?"
)
_ZONED_DATE = re.compile(rf"^([0-9]{{4}}-[0-9]{{2}}-[0-9]{{2}})(?:{OFFSET})$")
_WORDS = {"noon": "12:00 pm", "12 noon": "12:00 pm", "midday": "12:00 pm", "midnight": "24:00"}


def moments(table: Table, field: str) -> list[Moment | None]:
    """Times, with or without a date. "To follow", the end of the calendar and the like are no time."""
    from_number = _number_reader(table, field)

    def parse(cell: str) -> Moment | None:
        # A log's timestamps hardly repeat, but their two halves do.
        head, _, tail = cell.partition(" ") if cell[10:11] != "T" else (cell[:10], "T", cell[11:])
        if tail and (dated := _real_day(head)) and (alone := _time_alone(tail)):
            return Moment(alone.minutes, dated, alone.has_half, alone.offset)
        text = " ".join(cell[:80].casefold().split())
        if text in NO_TIME:
            return None
        if NUMBER.fullmatch(text):
            return from_number(text.replace(",", "."))
        before, time = split_time(_WORDS.get(text, text))
        if time is None:
            try:
                day = readings_of(text)  # a workbook's midnight is only a date
            except ValueError:
                raise ValueError("is not a time") from None
            return None if is_no_day(day) else Moment(0, day)
        if before and not is_no_day(day := readings_of(before)):
            return _moment(time, day)
        is_never = before and (not _moment(time).minutes or any(date and date.year > 2000 for date in day))
        return None if is_never else _moment(time)

    return in_local_time(table, field, parsed(table, field, parse), lambda: days_in(table.apart(), "date"))


def days_in(table: Table, field: str) -> list[Readings | None]:
    """A column of dates. A time beside a date matters only for its offset, and midnight is that date in any zone."""

    def parse(cell: str) -> Moment | None:
        text = " ".join(cell[:80].casefold().split())
        if (
            NUMBER.fullmatch(text)
            and EXCEL_DAYS[0] < (serial := float(text.replace(",", "."))) < EXCEL_DAYS[1]
        ):
            return Moment(0, excel_day(int(serial)))
        before, time = split_time(text := _ZONED_DATE.sub(r"\1", text))
        if is_no_day(day := readings_of(before or text)):
            return None
        with suppress(ValueError):
            if time and (moment := _moment(time, day)).minutes:
                return moment
        return Moment(0, day)

    written = parsed(table, field, parse)
    if not any(moment.minutes for moment in set(written) if moment):
        return [moment and moment.day for moment in written]
    timed = in_local_time(table, field, [own if own and own.minutes else None for own in written], list)
    return [
        (moment.day if (moment := local or own) else None) for local, own in zip(timed, written, strict=True)
    ]


@lru_cache(maxsize=10_000)
def _real_day(text: str) -> Readings | None:
    with suppress(ValueError):
        return None if is_no_day(day := readings_of(text[:80].casefold())) else day
    return None


@lru_cache(maxsize=100_000)
def _time_alone(text: str) -> Moment | None:
    time = _TIME.match(text.casefold())
    return _moment(time) if time else None


def split_time(text: str) -> tuple[str, re.Match[str] | None]:
    """What stands before a text's time of day, and that time."""
    time = _TIME.search(text)
    if (time is None or len(time["hour"]) > 2) and (run := _RUN_TOGETHER.fullmatch(text)):
        text = f"{run['day']} {run['hour']}:{run['minute']}:{run['second'] or '00'}{run['rest'] or ''}"
        time = _TIME.search(text)
    return text[: time.start()].strip(" t,:_") if time else "", time


def minutes_between(start: Moment, end: Moment) -> float:
    """Needs no date order: the nearer reading is right. Bare times may run past midnight."""
    elapsed = end.minutes - start.minutes
    if start.offset != end.offset and start.offset is not None and end.offset is not None:
        elapsed -= end.offset - start.offset  # the clocks changed
    if start.day and end.day and start.day == end.day:
        return elapsed
    if start.day and end.day:
        days = [(last - first).days for first in start.day for last in end.day if first and last]
        return elapsed + DAY_MIN * min(days, key=abs)
    return elapsed + DAY_MIN if -DAY_MIN < elapsed < -DAY_MIN / 2 else elapsed


def _moment(time: re.Match[str], day: Readings | None = None) -> Moment:
    hour = int(time["hour"])
    if time["half"]:
        if hour > 12:
            raise ValueError("is not a time")
        hour = hour % 12 + 12 * (time["half"] == "p")
    seconds = round(float((time["second"] or "0").replace(",", ".")))
    offset = offset_min(time["zone"]) if time["zone"] else None
    return Moment(60 * hour + int(time["minute"] or 0) + seconds / 60, day, bool(time["half"]), offset)


def _number_reader(table: Table, field: str) -> Callable[[str], Moment | None]:
    cells = [
        cell
        for cell in dict.fromkeys(table.cells.get(field, ()))
        if cell and NUMBER.fullmatch(in_ascii(cell))
    ]
    numbers = [re.sub(r"(?<=[0-9]{3})\.0$", "", in_ascii(cell).replace(",", ".")) for cell in cells]
    kind = table.options.number_times or _kind_of_number(numbers) or _kind_by_context(numbers, table, field)
    if kind is None:
        table.doubt(
            table.holding(field, set(cells)),
            f"{table.place(field)} gives times as numbers, such as {quoted_cell(cells[0])}; say what they count with "
            "--number-times hhmm, hours, minutes, seconds or excel",
        )
    is_dotted = all(abs(float(number)) < 30 for number in numbers)  # then 8 is 8.00, and not 0008

    def read(text: str) -> Moment | None:
        number = float(text)
        if kind in ("hours", "minutes", "seconds"):
            return Moment(number * 60 if kind == "hours" else number if kind == "minutes" else number / 60)
        if kind == "excel" and 0 <= number < EXCEL_DAYS[1]:
            serial, seconds = divmod(round(number * 86_400), 86_400)
            return (
                Moment(seconds / 60, excel_day(serial))
                if serial > 1
                else Moment(DAY_MIN * serial + seconds / 60)
            )
        if kind == "hhmm":
            face = number * 100 if number < 30 and ("." in text or (is_dotted and len(text) < 3)) else number
            hour, minute = divmod(round(face), 100)
            if 0 <= hour < 48 and minute < 60 and abs(face - round(face)) < 1e-6:
                return Moment(60 * hour + minute)
        raise ValueError("is not a time")

    return read


def _kind_of_number(numbers: Sequence[str]) -> str | None:
    """What a column's numbers count, when their form leaves no real doubt."""

    def most(pattern: str) -> bool:
        return sum(bool(re.fullmatch(pattern, number)) for number in numbers) >= 0.95 * len(numbers)

    def some(pattern: str) -> bool:
        return any(re.search(pattern, number) for number in numbers)

    if most(r"0(\.[0-9]+)?") or (most(r"0\.[0-9]+|1|1\.[0-4][0-9]*") and some(r"^0\.[0-9]{3}")):
        return "excel"
    if most(r"[2-7][0-9]{4}(\.[0-9]+)?") and some(r"\.0*[1-9]"):
        return "excel"
    if most(r"0|[0-2][0-9][0-5][0-9]"):
        return "hhmm"
    if most(r"[0-2]?[0-9](\.[0-9]+)?"):
        # 8.50 could be half past eight. Hours with decimals would not all stay under .60 for long.
        if most(r"[0-9]+(\.[0-5][0-9]?)?") and some(r"\.(15|30?|45)$"):
            return "hhmm"
        return "hours" if most(r"[0-9]+(\.(0|25|5|75)0?)?") and some(r"\.75") else None
    # 830 could be minutes after midnight, but many such would not all end under 60.
    return "hhmm" if len(numbers) >= 12 and most(r"0|[0-2]?[0-9][0-5][0-9]") else None


def _kind_by_context(numbers: Sequence[str], table: Table, field: str) -> str | None:
    """800 and 1300 are hhmm if the header says so, or if the department has closed 1,300 minutes after midnight."""
    if not all(re.fullmatch("0|[0-2]?[0-9][0-5][0-9]", number) for number in numbers):
        return None
    if re.search(r"hh\W?mm", f"{table.headers[field]} {table.units.get(field, '')}".lower()):
        return "hhmm"
    opens, closes = table.options.known.hours or (0, 2 * DAY_MIN)
    faces = [int(number) for number in numbers if int(number)]
    is_open = all(opens <= face // 100 * 60 + face % 100 <= closes for face in faces)
    return "hhmm" if is_open and max(faces, default=0) > closes else None
