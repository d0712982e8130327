"""What a column looks like from some of its cells, whatever its header says."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal

from orbatch.reader.words.units import UNIT_WORDS

# "hours" are clock faces so small that they are more likely durations than times of day.
Look = Literal["empty", "text", "flag", "number", "hours", "clock", "date", "timestamp"]

# One kind of column shows in two ways: 0 and 1 are also numbers, and 1:00 may be in the afternoon.
_PART_OF: dict[Look, Look] = {"flag": "number", "hours": "clock", "date": "timestamp"}
NO_TIME = {"tf", "t/f", "t.f.", "to follow", "follows", "following", "tba", "tbc", "tbd", "--:--", ":"}
_NOTHING = {"", "-", "?", "na", "n/a", "null", *NO_TIME}
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
DATE = (
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|20\d\d[01]\d[0-3]\d"
    rf"|\d\d?(?:st|nd|rd|th)?(?:[-/.] ?\d\d?[-/.] ?|[-/. ]*{_MONTH}[-/., ]*)(?:\d{{4}}|\d\d)"
    rf"|{_MONTH}\.? \d\d?(?:st|nd|rd|th)?,? \d{{4}})"
)
_DATE = re.compile(rf"([a-z]{{3,9}}\.?,? )?{DATE}(?P<time>[ t,:]+\d.*|\d{{4}})?")
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)([:h]\d\d(:\d\d)?|(\.\d\d)?(?= ?[ap]))(?P<half> ?[ap]\.?m?\.?)?( ?[-+\u2013].*| ?(z|utc))?"
)
_FACE = r"[0-9]{1,2}[:.h]?[0-9]{2}(?: ?[ap]m)?"
SPAN = re.compile(rf"(?P<day>{DATE},? )?(?P<start>{_FACE}) ?(?:-|\u2013|\u2014|to) ?(?P<end>{_FACE})", re.I)
_FOUR_DIGITS = re.compile(r"(0[6-9]|1\d)[0-5]\d")
_NUMBER = re.compile(rf"-?\d*[.,]?\d+( ?(m|{'|'.join(UNIT_WORDS.values())})\.?( ?\d+ ?(m|mins?)?)?)?")


def look_of(cells: Iterable[str]) -> Look:
    """The look of most of the cells that are filled."""
    looks = Counter(map(_look, cells))
    del looks["empty"]
    for lesser, greater in _PART_OF.items():
        if looks[greater] * 3 > looks[lesser]:
            looks[greater] += looks.pop(lesser, 0)
    return looks.most_common(1)[0][0] if looks else "empty"


@lru_cache(maxsize=10_000)
def _look(cell: str) -> Look:
    text = " ".join(unicodedata.normalize("NFKC", cell[:80]).casefold().split())
    if text in _NOTHING or re.fullmatch("#[a-z/0]+[!?]|#n/a", text):  # an error may stand for anything
        return "empty"
    if date := _DATE.fullmatch(text):
        return "timestamp" if re.search("[1-9]", (date["time"] or "").replace("12:00:00 am", "")) else "date"
    if clock := _CLOCK.fullmatch(text):
        return "clock" if clock["half"] or int(clock["hour"]) >= 6 else "hours"
    if text in ("0", "1"):
        return "flag"
    return "clock" if _FOUR_DIGITS.fullmatch(text) else "number" if _NUMBER.fullmatch(text) else "text"
