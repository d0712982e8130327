"""Text whose cells are parted by commas, semicolons, tabs or bars."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from functools import partial

from orbatch.base.errors import InputError
from orbatch.reader.cut_off import cut_off
from orbatch.reader.sheets.sheet import Row, Sheet
from orbatch.reader.words.looks import look_of

_BLOCK = 4096  # bytes. Programs write whole blocks, so a file that is still growing ends with one
_BREAK = re.compile(r"\r\n|\r|\n")


def delimited_sheets(text: str, size: int) -> list[Sheet]:
    """One for each separator that the text may have. `size` is the file's, in bytes."""
    text, separators = text.rstrip("\x1a\0"), ",;\t|"
    is_open = not text.rstrip(" ").endswith(("\n", "\r"))
    if is_open and size % _BLOCK == 0:
        raise cut_off("it stops in the middle of a line", "end its last line with a line break")
    if declared := re.match(r'"?sep=([^"\r\n])"?[,;]*(\r\n|\r|\n)', text, re.IGNORECASE):
        text, separators = text[declared.end() :], declared[1]
    return [Sheet(None, partial(_rows, text, mark, is_open), lacks_last_break=is_open) for mark in separators]


def _rows(text: str, separator: str, is_open: bool) -> Iterator[Row]:
    lines = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True)
    number = breaks = 0  # the line breaks within cells, so far
    above: list[str] = []
    try:
        for number, cells in enumerate(lines, 1):
            if lines.line_num != number + breaks:
                breaks = lines.line_num - number
                if _holds_rows(cells, above, separator):
                    raise InputError(
                        f'row {number}: a stray quote (") joins it to the rows below, which end up in one of '
                        "its cells; take the quotes out, or export the table again"
                    )
            above = cells or above
            yield number, cells
    except csv.Error as error:
        unclosed = 'a quote (") is not closed where its cell ends'
        if is_open and "end of data" in str(error):
            raise cut_off(f"it stops in row {number + 1}, in which {unclosed}", "mend that quote") from None
        cause = f"a cell is too long, or {unclosed}" if "field limit" in str(error) else unclosed
        raise InputError(f"row {number + 1}: {cause}") from None


def _holds_rows(cells: Sequence[str], above: Sequence[str], separator: str) -> bool:
    """Whether a row's lines would each be a whole row but for the quotes. Those of an address would not."""
    lines = [line.split(separator) for line in _BREAK.split(separator.join(cells)) if line]
    if len(lines) < 2 or len(above) < 2 or min(len(lines[0]), len(lines[-1])) < len(above):
        return False
    first, last = ([look_of([cell]) != "text" for cell in line] for line in (lines[0], lines[-1]))
    return any(one and other for one, other in zip(first, last, strict=False)) or len(above) > 6
