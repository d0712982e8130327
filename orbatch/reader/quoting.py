"""A cell's text in a message, and how to take it out again.

A cell may hold a patient's name or number, and cron mails messages on. So a cell's text stands between curly quotes,
and nothing else does. Headers, ids and the department's own names have straight ones. A finished message can then be
cleared wherever it has been wrapped, joined or stored since.
"""

import re
from collections.abc import Collection

from orbatch.reader.words.names import folded

_OPEN, _CLOSE = "\N{LEFT DOUBLE QUOTATION MARK}", "\N{RIGHT DOUBLE QUOTATION MARK}"
_STRAIGHTENED = str.maketrans(_OPEN + _CLOSE, '""')
_QUOTED_CELL = re.compile(f"(?P<colon>: )?{_OPEN}(?P<text>[^{_OPEN}{_CLOSE}]*){_CLOSE}")
_LONGEST = 55  # letters


def quoted_cell(text: str) -> str:
    """A cell's text as it may stand in a message: escaped, cut if long, and marked as a cell's."""
    escaped = "".join(
        letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text[: _LONGEST + 1]
    )
    shown = escaped if len(escaped) <= _LONGEST else f"{escaped[:_LONGEST]}..."
    return f"{_OPEN}{shown.translate(_STRAIGHTENED)}{_CLOSE}"


def without_cells(message: str, names: Collection[str] = ()) -> str:
    """The message with no cell's text, but for these folded names. A `Reminder` stays one."""

    def cleared(quote: re.Match[str]) -> str:
        if folded(quote["text"]) in names:
            return quote[0]
        return "" if quote["colon"] else "(not shown)"

    return type(message)(_QUOTED_CELL.sub(cleared, message))
