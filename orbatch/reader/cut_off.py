"""Files that stop before their end, as an export does while it is still being written.

Many a whole file lacks its last line break, so that alone is no sign. Its last row must also look unfinished.
"""

import re
from collections.abc import Collection, Sequence

from orbatch.base.errors import InputError
from orbatch.reader.words.looks import look_of
from orbatch.reader.words.names import folded

_ALWAYS_FILLED = 8  # rows; among fewer, one empty cell is nothing unusual


class CutOffError(InputError):
    """The file looks unfinished. Reading it again a little later may succeed."""

    def within(self, source: object) -> "CutOffError":
        return CutOffError(*super().within(source).problems)


def cut_off(sign: str, if_whole: str = "") -> CutOffError:
    advice = f"; if it is whole, {if_whole}" if if_whole else ""
    return CutOffError(f"looks cut short: {sign}. Wait until it is written, or export it again{advice}")


def lacks_cells(last: Sequence[str], others: Sequence[Sequence[str]], width: int) -> bool:
    """Whether a row begins as the cases in `others` do, and stops sooner than any. A footnote is wordier."""
    most_words = max((len(row[0].split()) for row in others), default=1)
    is_short = len(last) < min([width, *map(len, others)])
    return is_short and len(last[0].split()) <= max(most_words, 2)


def is_unfinished(cell: str, column: Sequence[str], names: Collection[str], is_minutes: bool) -> bool:
    """Whether a cell looks like the beginning of one such as its column holds. `names` are known to be whole."""
    if cell in column or folded(cell) in names or not any(column):
        return False
    if not cell:
        return all(column) and (is_minutes or len(column) >= _ALWAYS_FILLED)
    if look_of(column) in ("clock", "date", "timestamp"):
        return _is_half_a_time(cell, column)
    if is_minutes and cell.isdecimal() and len(cell) < 4:
        return _lacks_a_digit(int(cell), [int(own) for own in column if own.isdecimal() and len(own) < 9])
    stem = re.sub("[\udc80-\udcff]+$", "", cell)  # a letter may itself be cut in two
    longer = [own for own in column if own.startswith(stem) and own[len(stem) : len(stem) + 1].isalpha()]
    return len(longer) > len(set(longer)) or any(folded(own) in names for own in longer)


def _is_half_a_time(cell: str, column: Sequence[str]) -> bool:
    form, *forms = (re.sub("[0-9]", "9", text) for text in (cell, *filter(None, column)))
    is_a_start = form not in forms and any(own.startswith(form) for own in forms)
    return is_a_start and (look_of([cell]) in ("text", "number", "flag") or len(set(forms)) == 1 < len(forms))


def _lacks_a_digit(minutes: int, others: Sequence[int]) -> bool:
    """As 12 does among 45, 60 and 120."""
    if not others or minutes >= min(others) or minutes * 10 > 2 * max(others):
        return False
    return minutes * 3 < min(others) or (minutes % 5 > 0 and not any(own % 5 for own in others))
