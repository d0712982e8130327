"""A case's turn on its list, as people write it: a mark such as "1st on list", or a number under "Order"."""

import re

from orbatch.instance.fields import Goes
from orbatch.reader.words.names import plain_words

_AROUND_A_MARK = {"go", "goes", "must", "be", "to", "do", "at", "on", "in", "of", "the", "please"}
_AROUND_A_MARK |= {"list", "case", "patient", "pt", "slot", "session", "day"}
_MARKS: dict[str, Goes] = {"first": "first", "1 st": "first", "last": "last"}
_ORDINALS = "first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"
_A_TURN = re.compile("first|1 ?st|last|(end|start|top|bottom|beginning) of", re.IGNORECASE)
_ASKED = re.compile(
    r"\b(?:(?:go|goes|going|be|put|do|done|list|listed|book|booked|schedule|scheduled|keep|place|needs?|must|prefers?|wants?|requests?|ideally|please|pls|so|schedule[ds])"
    r"(?: (?:him|her|them|in|on|as|the|very))* (?:first|last)"
    r"(?! (?:time|eye|side|stage|dose|name|visit|night|week|wk|month|year|minute|\w+day(?<!today)|seen|review|aid"
    r"|trimester|degree|language|op|operation|attempt|meal|drink|jan|feb|march|april|may|june|july|aug|sept?|oct"
    r"|nov|dec|spring|summer|autumn|winter)\b)"
    r"|(?:first|last) (?:(?:on|in|of) (?:the |his |her |am |pm )*(?:list|day|session|morning|afternoon|theatre)"
    r"|case|patient|pt|slot|thing|up|please|pls|if poss\w*)"
    r"|(?:start|end|top|bottom|beginning) of (?:the |am |pm )*(?:list|session|day))\b"
)
_DENIAL = re.compile(r"\b(not?|never|cannot|t|avoid|was|went)( \w+){0,4} (first|last|start|end|top|bottom)\b")


def mark_in(cell: str) -> Goes | None:
    said = " ".join(plain_words(cell[:80])).replace("end of", "last").split()
    return _MARKS.get(" ".join(word for word in said if word not in _AROUND_A_MARK))


def turn_in(cell: str) -> int | None:
    text = cell.strip().casefold()
    if text in _ORDINALS:
        return _ORDINALS.index(text) + 1
    number = re.fullmatch(r"#?0?([0-9]{1,2})(st|nd|rd|th|[.,]0*)?", text)
    return int(number[1]) if number else None


def turn_asked(note: str) -> Goes | None:
    """What a remark such as "IDDM - needs to go 1st please" asks for. "First eye" and "not first" ask nothing."""
    if not _A_TURN.search(note):
        return None
    for clause in re.split(r"[,;:.!()\n/\u2013\u2014]| - |\bbut\b", note[:2_000]):
        text = " ".join(plain_words(clause)).replace("1 st", "first")
        if found := _ASKED.search(text):
            if not _DENIAL.search(text[: found.end()]):
                return "first" if re.search("first|start|top|beginning", found[0]) else "last"
        elif mark := mark_in(clause):
            return mark
    return None
