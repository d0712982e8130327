"""Keep a spreadsheet from running a user's text, and read such text back."""

import re

_SIGNS = (
    r"=+\-@"
    "\N{FULLWIDTH EQUALS SIGN}\N{FULLWIDTH PLUS SIGN}\N{FULLWIDTH HYPHEN-MINUS}\N{FULLWIDTH COMMERCIAL AT}"
)
# A spreadsheet that expects another separator ignores our quotes, and begins a cell after each of these.
_BREAK = r"(?<=[;\t\r\n])"
_FORMULA = rf"""(?=[\s"']*[{_SIGNS}])"""
_PLACE = rf"(?:^(?=\s*')|^{_FORMULA}|{_BREAK}{_FORMULA})"
_GUARD = re.compile(rf"^'(?=\s*')|(?:^|{_BREAK})'{_FORMULA}")


def guarded(text: str) -> str:
    """With an apostrophe wherever a formula could begin."""
    return re.sub(_PLACE, "'", text)


def unguarded(cell: str) -> str:
    """The text that `guarded` was given, or that a spreadsheet wrote as ="007"."""
    if wrapped := re.fullmatch(r'="([^"]*)"', cell):
        return wrapped[1]
    return _GUARD.sub("", cell) if "'" in cell else cell
