"""A number that a case rule compares, which is most often an age: "4", "4y 6m", "8 mo" or "3 weeks"."""

import re
import unicodedata

from orbatch.reader.words.names import plain_words

_IN_A_YEAR = {"year": 1.0, "month": 12.0, "week": 365.25 / 7, "day": 365.25}
_UNITS = {
    "year": "y|yo|yrs?|years?",
    "month": "mos?|mths?|months?",
    "week": "w|wks?|weeks?",
    "day": "d|days?",
}
_NUMBER = r"[0-9]{1,9}(?:\.[0-9]{1,20}|,[0-9]{1,2})?"  # 1,234 could be either of two numbers


def number_in(cell: str, header: str) -> float | None:
    """An age with a unit is given in the header's unit, or else in years. None if it cannot be read for sure."""
    text = " ".join(unicodedata.normalize("NFKC", cell[:80]).casefold().split())
    if re.fullmatch(_NUMBER, text):
        return _value(text)
    # A bare "m" is months only after years: "45 M" may be a man.
    text = re.sub(rf"^([0-9]+ ?(?:{_UNITS['year']}),? ?[0-9]+) ?m$", r"\1mo", text.removesuffix(" old"))
    parts = (rf"(?:({_NUMBER}) ?(?:{spellings})\.?,? ?)?" for spellings in _UNITS.values())
    age = re.fullmatch("".join(parts), text)
    if not text or age is None:
        return None
    words = plain_words(header)
    unit = next((unit for unit in _UNITS if any(re.fullmatch(_UNITS[unit], word) for word in words)), "year")
    years = sum(
        _value(part) / per for part, per in zip(age.groups(), _IN_A_YEAR.values(), strict=True) if part
    )
    return round(years * _IN_A_YEAR[unit], 9)


def _value(number: str) -> float:
    return float(number.replace(",", "."))
