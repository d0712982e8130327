"""A table's columns of durations. The unit of bare numbers is judged from the column as a whole."""

import re
from collections.abc import Sequence
from contextlib import suppress
from statistics import median_low

from orbatch.base.errors import quoted
from orbatch.reader.header.headers import words
from orbatch.reader.quoting import quoted_cell
from orbatch.reader.table import Table
from orbatch.reader.values.numbers import in_ascii, number_reader, parsed
from orbatch.reader.words.units import UNIT_WORDS, says_minutes_and_seconds, split_unit, unit_in_header

LONGEST_STAGE_MIN = 24 * 60
SHORTEST_USUAL_MIN = 5
_LONGEST_USUAL_SURGERY_MIN = 600
_MORNING_MIN = 7 * 60
_LONGEST_PREOP_MIN = 4 * 60
_MOST_HOURS = 12
_MINUTES_IN = {"minutes": 1, "hours": 60, "seconds": 1 / 60, "days": 24 * 60}
_FACE = re.compile(
    rf"(?:pt|1899-12-3[01][t ])?([0-9]{{1,3}})\s*(?::|(?:{UNIT_WORDS['hours']})\.?,?)\s*"
    r"(?:([0-5]?[0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))?)?",
    re.I,
)
_TWO_PARTS = re.compile(r"([0-9]{1,3}):([0-5][0-9])")
AS_WRITTEN = "as each cell says"
_CLOCK = re.compile(
    r"[0-9]{1,2}([:.][0-9]{2})* ?[ap]\.?m\.?|(?!1899-12-3).*[0-9]{2}[ t][0-9]{1,2}:[0-9]{2}.*", re.I
)


def minutes(table: Table, field: str) -> list[float | None]:
    """Durations written as numbers, as h:mm, or with a unit of their own."""
    if field not in table.cells:
        return [None] * len(table.rows)
    number = number_reader(table, field, lambda cell: split_unit(in_ascii(cell))[0])
    bare = {}
    for cell in filter(None, dict.fromkeys(table.cells[field])):
        with suppress(ValueError):
            bare[cell] = number(in_ascii(cell))
    unit = _unit(table, field, {cell: value for cell, value in bare.items() if value > 0})
    has_seconds = _is_minutes_and_seconds(table, field)

    def parse(cell: str) -> float:
        text, own = split_unit(cell)
        if has_seconds and (parts := _TWO_PARTS.fullmatch(text)):
            return int(parts[1]) + int(parts[2]) / 60
        if face := _FACE.fullmatch(text):
            return (
                60 * int(face[1]) + int(face[2] or 0) + round(float((face[3] or "0").replace(",", "."))) / 60
            )
        return _in_minutes(number(text), own or unit)

    values = parsed(table, field, parse)
    table.messages.units[field] = "minutes:seconds" if has_seconds else unit if bare else AS_WRITTEN
    if has_seconds:
        table.messages.notes.append(f"{table.place(field)} is read as minutes and seconds")
    elif _usual_first_part(table, field) * 60 >= LONGEST_STAGE_MIN:
        table.doubt(
            table.holding(field, _in_two_parts(table, field)),
            f"{table.place(field)} is too long for hours and minutes; if it is minutes and seconds, say "
            "--duration-unit mmss",
        )
    _check_for_times_of_day(table, field, values)
    return values


def _in_two_parts(table: Table, field: str) -> dict[str, int]:
    """The cells such as 30:00, each with the number before its colon."""
    cells = (cell for cell in set(table.cells[field]) if cell and ":" in cell)
    return {cell: int(parts[1]) for cell in cells if (parts := _TWO_PARTS.fullmatch(split_unit(cell)[0]))}


def _usual_first_part(table: Table, field: str) -> int:
    """Of the cells such as 30:00, or 0 unless they are most of the column."""
    parts = _in_two_parts(table, field)
    cells = filter(None, table.cells[field]) if parts else ()
    return median_low([parts.get(cell, 0) for cell in cells] or [0])


def _is_minutes_and_seconds(table: Table, field: str) -> bool:
    """One option serves all columns, so one of cells such as 1:30 stays in hours and minutes."""
    if says_minutes_and_seconds(_title(table, field)):
        return bool(_in_two_parts(table, field))
    return table.options.duration_unit == "mmss" and may_have_seconds(table, field)


def may_have_seconds(table: Table, field: str) -> bool:
    return _usual_first_part(table, field) >= SHORTEST_USUAL_MIN


def _in_minutes(number: float, unit: str) -> float:
    if unit == "days":
        return round(min(number, 1e9) * 86_400 / 10) / 6  # a fraction of a day is often cut short
    if unit != "hhmm":
        return number * _MINUTES_IN[unit]
    is_dotted = number < _MOST_HOURS and (number < SHORTEST_USUAL_MIN or not number.is_integer())
    hours, rest = divmod(round(number * 100, 6) if is_dotted else number, 100)
    if rest >= 60:
        raise ValueError("is not hours and minutes")
    return 60 * hours + rest


def _unit(table: Table, field: str, bare: dict[str, float]) -> str:
    """The header's unit or the user's, if the numbers can be in it; or else the only unit that they can be in."""
    numbers = sorted(bare[cell] for cell in table.cells[field] if cell in bare)
    if not numbers:
        return "minutes"
    stated = stated_unit(table, field)
    given: str | None = None if table.options.duration_unit == "mmss" else table.options.duration_unit
    is_surgery = field in ("booked_minutes", "surgery")
    possible = [unit for unit in (*_MINUTES_IN, "hhmm") if _is_possible(numbers, unit, is_surgery)]
    # Numbers that cannot be in it are a doubt.
    if not given and (saved := table.options.reading.units.get(field)):
        stated, given = (stated, saved) if saved in possible else (stated or saved, None)
    elif given and not is_surgery and "minutes" in possible and (given == "hours" or given not in possible):
        given = "minutes"  # one option serves all columns, and those beside the surgery's may not need it
    unit = stated if stated in possible else given
    if not unit and not stated:
        unit = _evident_unit(numbers, list(bare), possible)
    elif unit == stated == "minutes" and _may_be_hhmm(numbers, list(bare)):
        unit = given or (None if _is_padded(list(bare)) else unit)
        if not given and unit:
            table.messages.warnings.append(
                f"{table.place(field)} is read as minutes, but looks like hours and minutes (say "
                "--duration-unit minutes or hhmm)"
            )
    if unit is None:
        table.doubt(
            table.holding(field, bare),
            f"{table.place(field)} has durations such as {quoted_cell(next(iter(bare)))}, which may not be "
            f"{stated or 'minutes'}; say what they count with --duration-unit minutes, hours, hhmm, seconds or "
            f"days, or, if they are times of day, say --column {field}=none",
        )
    elif unit != "minutes":
        text = f"{table.place(field)} is read as {unit}, in every row"
        if unit in (stated, given):
            table.messages.notes.append(text)
        else:
            table.messages.warnings.append(f"{text} (--duration-unit {unit} confirms that)")
    return unit or "minutes"


def stated_unit(table: Table, field: str) -> str | None:
    return unit_in_header(_title(table, field))


def _title(table: Table, field: str) -> str:
    return f"{table.headers[field]} {table.units.get(field, '')}"


def _is_possible(numbers: Sequence[float], unit: str, is_surgery: bool) -> bool:
    """`numbers` are in order."""
    try:
        usual = _in_minutes(median_low(numbers), unit)
    except ValueError:
        return False
    if unit == "minutes" and numbers[len(numbers) * 19 // 20] <= _MOST_HOURS:
        in_quarters = all(number * 4 % 1 == 0 for number in numbers) and any(number % 1 for number in numbers)
        return usual >= SHORTEST_USUAL_MIN and not in_quarters
    longest = _LONGEST_USUAL_SURGERY_MIN if is_surgery else LONGEST_STAGE_MIN
    if unit != "minutes":
        return SHORTEST_USUAL_MIN <= usual <= longest
    are_times_of_day = usual > longest and _could_be_faces(numbers) and any(number % 15 for number in numbers)
    return usual <= LONGEST_STAGE_MIN and not are_times_of_day


def _evident_unit(numbers: Sequence[float], cells: Sequence[str], possible: Sequence[str]) -> str | None:
    if "minutes" in possible:
        if not _may_be_hhmm(numbers, cells):
            return "minutes"
        return "hhmm" if _is_padded(cells) and len(cells) >= 12 else None
    parts = {round(number % 1 * 100, 4) for number in numbers} - {0}
    if "days" in possible:
        return (
            "days"
            if median_low(numbers) * 60 < 2 * SHORTEST_USUAL_MIN and any(part % 1 for part in parts)
            else None
        )
    if "hours" in possible:  # 1.30 may be an hour and a half, and a whole number may count slots
        return "hours" if parts and (parts <= {25, 50, 75} or max(parts) >= 60) else None
    return "seconds" if "seconds" in possible and not _could_be_faces(numbers) else None


def _could_be_faces(numbers: Sequence[float]) -> bool:
    return all(number.is_integer() and number % 100 < 60 and number < 2400 for number in numbers)


def _is_padded(cells: Sequence[str]) -> bool:
    return any(re.fullmatch("0[0-9]{2,3}", cell) for cell in cells)


def _may_be_hhmm(numbers: Sequence[float], cells: Sequence[str]) -> bool:
    """Whether 130 may be an hour and a half: nothing ends in 60 to 99, and chance does not explain that."""
    values = set(numbers)
    if numbers[-1] < 100 or (len(values) < 3 and not _is_padded(cells)) or not _could_be_faces(list(values)):
        return False
    in_quarters = (
        all(value % 100 % 15 == 0 for value in values) and sum(value % 15 > 0 for value in values) >= 2
    )
    beside_the_gap = min(sum(low <= value < low + 20 for value in values) for low in (40, 100))
    return _is_padded(cells) or in_quarters or beside_the_gap >= 4


def _check_for_times_of_day(table: Table, field: str, values: Sequence[float | None]) -> None:
    cells = table.cells[field]
    clocks = {cell for cell in set(cells) if cell and _CLOCK.fullmatch(cell[:80])}
    faces = clocks | {cell for cell in set(cells) if cell and re.search("[:\uff1a]|[0-9]h[0-9]{2}$", cell)}
    positions = [at for at in table.holding(field, faces) if values[at] or cells[at] in clocks]
    # Nobody is prepared for hours, so there even a bare 0530 is a time of day, unless a unit is given.
    is_preop, has_a_unit = field == "preop", table.options.duration_unit or stated_unit(table, field)
    if is_preop and not has_a_unit and field not in table.options.reading.units:
        positions = [
            at
            for at, cell in enumerate(cells)
            if (values[at] and not split_unit(cell or "")[1]) or cell in clocks
        ]
    morning = _LONGEST_PREOP_MIN if is_preop else _MORNING_MIN
    late = sum((values[at] or morning) >= morning for at in positions)
    # On a 12-hour clock the afternoon's times look short, so under a header such as "Booked time" fewer will do.
    share = 1 / 2 if "duration" in words(table.headers[field]) or field in ("preop", "recovery") else 1 / 3
    is_chosen = table.options.insists_on(field) or field in table.options.reading.chosen
    if late >= share * len(positions) > len(cells) / 20 and not is_chosen:
        title = quoted(table.headers[field])
        is_a_start = field in ("booked_minutes", "surgery") and "booked_start" not in table.cells
        start = f"--column booked_start={title} if they are the starts, " * is_a_start
        seconds = "--duration-unit mmss if they are minutes and seconds, " * may_have_seconds(table, field)
        table.doubt(
            positions,
            f"{table.place(field)}: looks like times of day, not durations; say {start}{seconds}"
            f"--column {field}=none to leave it unread, or --column {field}={title} if they are durations",
        )
