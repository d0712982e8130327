"""The units of a duration, as headers, cells and number formats name them."""

import re

from orbatch.reader.words.names import plain_words

UNIT_WORDS = {
    "hours": r"hours?|hrs?|h|std|stunden?|heures?|horas?|ore|uur",
    "seconds": r"seconds?|secs?|sekunden|secondes|segundos|sek",
    "minutes": r"minutes?|minuten|minutos|minuti|minuter|mins?",
}
_HEADERS = {"hhmm": r"hh? ?mm", **UNIT_WORDS}
_AFTER_A_NUMBER = re.compile(
    rf"\s*(?<![^\W\d])(?:(?P<minutes>{UNIT_WORDS['minutes']}|mn|m|'|分|мин)|(?P<hours>{UNIT_WORDS['hours']}|時間)"
    rf"|(?P<seconds>{UNIT_WORDS['seconds']}|s))\.?$",
    re.IGNORECASE,
)


def unit_in_header(header: str) -> str | None:
    text = " ".join(plain_words(re.sub("(?<=[a-z])(?=[A-Z])", " ", header)))
    return next((unit for unit, form in _HEADERS.items() if re.search(rf"\b({form})\b", text)), None)


def says_minutes_and_seconds(header: str) -> bool:
    """ "mm:ss" does, and "hh:mm:ss" does not."""
    return re.search(r"(?i)(?<![a-z:])(mm?|mins?):(ss?|secs?)\b", header) is not None


def split_unit(cell: str) -> tuple[str, str | None]:
    """What stands before the unit at a cell's end, and that unit."""
    found = _AFTER_A_NUMBER.search(cell) if len(cell) < 80 else None
    return (cell[: found.start()], found.lastgroup) if found else (cell, None)
