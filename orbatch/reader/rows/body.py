"""The rows below a header, and what the cases among them have in common."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from orbatch.reader.header.headers import TIMES
from orbatch.reader.header.matching import Header
from orbatch.reader.rows.headings import HeadingReader
from orbatch.reader.table import OTHER_ID, UNPADDED_ID, Table
from orbatch.reader.words.looks import look_of
from orbatch.reader.words.names import plain

# By row number: the filled cells of thin rows, and of those above the table.
Asides = Mapping[int, Sequence[str]]
Own = Mapping[str, str]  # a row's filled cells, by field

THIN = 4  # filled cells
_SAMPLED = 2_000


@dataclass(frozen=True)
class Body:
    table: Table
    asides: Asides
    header: Header

    @cached_property
    def cells(self) -> dict[str, Sequence[str | None]]:
        return {
            name: cells for name, cells in self.table.cells.items() if name not in (OTHER_ID, UNPADDED_ID)
        }

    @cached_property
    def usual(self) -> set[str]:
        """The fields that the cases have."""
        filled = Counter(name for at in self._fullest for name in self.own(at))
        return {name for name, count in filled.items() if count >= 0.9 * len(self._fullest)}

    @cached_property
    def titles(self) -> set[str]:
        return {plain(cell) for cell in (*self.header.cells, *self.asides.get(self.header.number, ()))} - {""}

    @cached_property
    def above(self) -> list[Sequence[str]]:
        """The rows above the header."""
        return [texts for row, texts in self.asides.items() if row < self.header.number]

    @cached_property
    def headings(self) -> HeadingReader:
        return HeadingReader.of(self.table, self._fullest)

    def own(self, at: int) -> Own:
        return {name: cell for name, column in self.cells.items() if (cell := column[at])}

    def texts(self, at: int) -> Sequence[str]:
        """A thin row's filled cells, in unused columns too."""
        return self.asides.get(self.table.rows[at]) or list(self.own(at).values())

    def has_only_titles(self, at: int) -> bool:
        return all(plain(cell) in self.titles for cell in self.own(at).values())

    def has_a_time(self, own: Own) -> bool:
        return any(look_of([cell]) not in ("text", "empty") for name, cell in own.items() if name in TIMES)

    def has_a_usual_id(self, own: Own) -> bool:
        return "id" in own and _shape(own["id"]) in self._id_shapes

    def has_an_id(self, own: Own) -> bool:
        """As against a heading or a remark that stands in the column of ids."""
        name = own.get("id")
        if name is None or self.has_a_usual_id(own):
            return name is not None
        if self.headings.read([name]).values:
            return False
        is_any_word_an_id = not all("9" in shape for shape in self._id_shapes)
        return (
            len(own) > 2 or name.isdigit() or (" " not in name and (is_any_word_an_id or "9" in _shape(name)))
        )

    @cached_property
    def _fullest(self) -> list[int]:
        """Some of the rows that have the most cells, and so are surely cases."""
        rows = islice(zip(*self.cells.values(), strict=True), _SAMPLED)
        counts = [
            0 if self.has_only_titles(at) else len(row) - row.count(None) for at, row in enumerate(rows)
        ]
        enough = sorted(counts)[len(counts) * 4 // 5] if counts else 0
        return [at for at, count in enumerate(counts) if count >= enough]

    @cached_property
    def _id_shapes(self) -> set[str]:
        return {_shape(name) for at in self._fullest if (name := self.own(at).get("id"))}


def _shape(name: str) -> str:
    """C12 and C345 have one shape, and T1 has another."""
    return re.sub("[0-9]{2,}", "99", re.sub("[0-9]", "9", name))
