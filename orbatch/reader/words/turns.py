"""A case's turn on its list, as people write it: a mark such as "1st on list", or a number under "Order"."""

import re

from orbatch.instance.fields import Goes
from orbatch.reader.words.names import plain_words

_AROUND_A_MARK = {"go", "goes", "must", "be", "to", "do", "at", "on", "in", "of", "the", "please"}
_AROUND_A_MARK |= {"list", "case", "patient", "pt", "slot", "session", "day"}
_MARKS: dict[str, Goes] = {"first": "first", "1 st": "first", "last": "last"}
_ORDINALS = "first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"


def mark_in(cell: str) -> Goes | None:
    said = " ".join(plain_words(cell[:80])).replace("end of", "last").split()
    return _MARKS.get(" ".join(word for word in said if word not in _AROUND_A_MARK))


def turn_in(cell: str) -> int | None:
    text = cell.strip().casefold()
    if text in _ORDINALS:
        return _ORDINALS.index(text) + 1
    number = re.fullmatch(r"#?0?([0-9]{1,2})(st|nd|rd|th|[.,]0*)?", text)
    return int(number[1]) if number else None
