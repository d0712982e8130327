"""Rows that book time for no patient, such as lunch."""

import re

from orbatch.reader.rows.body import Body
from orbatch.reader.words.names import plain

_WORD = re.compile(r"[^\W\d_]+|\d+")
_BREAK = re.compile(
    r"(?:(?:staff|team|theatre|room|list|morning|afternoon|am|pm|safety) )*"
    r"(?:(?:lunch|meal|tea|coffee|comfort|rest) ?(?:break|time|hour)|break|lunch|tea|coffee|dinner|brief|briefing"
    r"|debrief|huddle|meeting|teaching|(?:theatre|room) clean(?:ing)?|turnover|turnaround|changeover|set ?up"
    r"|pause|mittagspause|d[eé]jeuner|almuerzo|descanso|pauze)"
    r"(?: (?:[0-9]+|m|mins?|minutes|h|hrs?|hours?))*"
)


def says_break(cell: str) -> bool:
    return len(cell) < 40 and _BREAK.fullmatch(" ".join(_WORD.findall(cell.casefold()))) is not None


def is_break(body: Body, at: int) -> bool:
    """A row with an id or a procedure of its own is a case, whatever else it says."""
    own = body.own(at)
    names = [own.get(field, "") for field in ("id", "type")]
    if any(plain(name) and not says_break(name) for name in names):
        return False
    if not body.usual & {"id", "type"}:  # then "lunch" in an unused column may be a remark on a case
        return any(map(says_break, own.values()))
    return any(map(says_break, body.texts(at)))
