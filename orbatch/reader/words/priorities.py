"""Whether a case was planned ahead, or broke into somebody's list."""

import re
from typing import Literal

from orbatch.reader.words.names import plain_words
from orbatch.reader.words.statuses import answer_in

Priority = Literal["elective", "urgent"]

_URGENT = re.compile(
    r"\b(urg\w*|emer\w*|emg|immediate|stat|asap|acute|akut|trauma|expedited|notfall|dringlich|spoed"
    r"|(non|not|un) ?(elective|planned|scheduled))\b"
)
_ELECTIVE = re.compile(
    r"\b(ele[ck]\w*|routine|planned|scheduled|normal|standard|soon|programm?\w+|geplant"
    r"|(non|not|semi) ?(urgent|emergen\w+))\b"
)


def priority_of(cell: str, header: str = "") -> Priority | None:
    """None for a word that is not known. Under a header such as "Emergency", a cell may answer yes or no."""
    text = " ".join(plain_words(cell[:80]))
    if (answer := answer_in(cell)) is not None:
        asked = priority_of(header) if header else None
        return asked if answer or not asked else "elective" if asked == "urgent" else "urgent"
    found = [
        (match.start(), priority)
        for priority, pattern in (("urgent", _URGENT), ("elective", _ELECTIVE))
        if (match := pattern.search(text))
    ]
    return ("urgent" if min(found)[1] == "urgent" else "elective") if found else None
