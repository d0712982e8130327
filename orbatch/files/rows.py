"""Rows that are not cases: repeated headers, units, totals, headings and remarks.

Only a row that lacks something that the cases have is looked at, and one that could be a case stays.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, takewhile

from orbatch.base.errors import InputError
from orbatch.files.headers import DURATIONS, LABELS, TIMES, Kind
from orbatch.files.headings import Heading, HeadingReader, is_furniture, under_headings
from orbatch.files.layout import Header
from orbatch.files.looks import look_of
from orbatch.files.names import plain, plain_words
from orbatch.files.table import OTHER_ID, UNPADDED_ID, Table

Asides = Mapping[
    int, Sequence[str]
]  # by row number: the filled cells of thin rows, and of those above the table

_THIN = 4  # filled cells
_SAMPLED = 2_000
_TOTAL = re.compile(
    r"\b((grand ?|sub[ -]?)?tota(ls?|le|al|ux)|sum|summe|gesamt\w*|zwischensumme|summa|average|avg|mean|count)\b"
    r"|合計|小計|итого",
    re.IGNORECASE,
)
_BESIDE_A_TOTAL = {
    *(
        "for",
        "of",
        "all",
        "the",
        "day",
        "daily",
        "list",
        "session",
        "am",
        "pm",
        "morning",
        "afternoon",
        "overall",
    ),
    *("room", "rooms", "theatre", "theatres", "or", "surgeon", "dr", "mr", "ms", "case", "cases", "patients"),
    *("time", "minutes", "min", "mins", "hours", "booked", "duration", "report", "page", "running"),
}
_UNIT = re.compile(
    r"[(\[]?(in )?(h+[:.]?mm([:.]?ss)?|[dmy]+[-/.][dmy]+[-/.][dmy]+( h+:mm(:ss)?)?|min(ute)?s?|m|h|hrs?|hours?|s"
    r"|sec(ond)?s?|24 ?h\w*|clock|text|name|code|id|no|number|date|time|units?|#)[.:]?[)\]]?|[-=_+* ]+",
    re.IGNORECASE,
)
_DITTO = {'"', "''", "\N{DITTO MARK}", "\u201d", "ditto", "Ditto"}


def may_be_aside(row: Sequence[str]) -> bool:
    """Whether a row's unused cells are needed too, to tell what it is."""
    return len(row) - row.count("") <= _THIN or _TOTAL.search(next(filter(None, row))) is not None


def only_cases(table: Table, asides: Asides, header: Header, kind: Kind) -> Table:
    sorter = _Sorter(table, asides, header, kind)
    gone: dict[int, tuple[str, bool]] = {}  # by position: what the row is, and whether a person should look
    headings: dict[int, Heading] = {}
    for at in sorter.suspects():
        if sorter.is_header(at):
            gone[at] = "a repeat of the header", False
        elif sorter.is_units(at):
            gone[at] = "a row of units, or a rule", False
            table = replace(table, units={**sorter.own(at), **table.units})
        elif heading := sorter.summing_heading(at, gone):
            headings[at] = heading
        elif sorter.is_total(at, gone):
            gone[at] = "a total", False
        elif kind != "schedule" and sorter.is_only_a_number(at):
            gone[at] = "a number with no case, and not the sum of those beside it", True
        elif kind != "schedule" and (heading := sorter.heading(at)):
            headings[at] = heading
    above = [sorter.reader.read(texts) for texts in sorter.above if headings and len(texts) <= _THIN]
    table, kinds = under_headings(table, headings, above, gone.keys())
    gone |= kinds
    table.findings.forget({table.rows[at] for at in gone})
    for at, (what, is_warning) in sorted(gone.items()):
        table.remark([at], f"left out as {what}", is_warning)
    if gone:
        table = table.only([at for at in range(len(table.rows)) if at not in gone])
    return table if kind == "schedule" else _with_dittos(table)


@dataclass(frozen=True)
class _Sorter:
    table: Table
    asides: Asides
    header: Header
    kind: Kind

    @cached_property
    def cells(self) -> dict[str, Sequence[str | None]]:
        return {
            name: cells for name, cells in self.table.cells.items() if name not in (OTHER_ID, UNPADDED_ID)
        }

    @cached_property
    def full_rows(self) -> list[int]:
        """Some of the rows that have the most cells, and so are surely cases."""
        rows = islice(zip(*self.cells.values(), strict=True), _SAMPLED)
        counts = [0 if self.is_header(at) else len(row) - row.count(None) for at, row in enumerate(rows)]
        enough = sorted(counts)[len(counts) * 4 // 5] if counts else 0
        return [at for at, count in enumerate(counts) if count >= enough]

    @cached_property
    def usual(self) -> set[str]:
        """The fields that the cases have."""
        filled = Counter(name for at in self.full_rows for name in self.own(at))
        return {name for name, count in filled.items() if count >= 0.9 * len(self.full_rows)}

    @cached_property
    def id_shapes(self) -> set[str]:
        return {_shape(name) for at in self.full_rows if (name := self.own(at).get("id"))}

    @cached_property
    def titles(self) -> set[str]:
        above = (self.asides.get(self.header.number - up, ()) for up in (0, 1))
        return {plain(cell) for cells in (self.header.cells, *above) for cell in cells} - {""}

    @cached_property
    def above(self) -> list[Sequence[str]]:
        return [texts for row, texts in self.asides.items() if row < self.header.number]

    @cached_property
    def reader(self) -> HeadingReader:
        return HeadingReader.of(self.table, self.full_rows)

    def own(self, at: int) -> dict[str, str]:
        return {name: cell for name, column in self.cells.items() if (cell := column[at])}

    def texts(self, at: int) -> Sequence[str]:
        return self.asides.get(self.table.rows[at]) or list(self.own(at).values())

    def suspects(self) -> list[int]:
        found = {0} if self.table.rows else set()
        for name, column in self.cells.items():
            if name in self.usual and None in column:
                found.update(at for at, cell in enumerate(column) if cell is None)
            if name not in TIMES:
                texts = (cell for cell in set(column) if cell and not cell[-1].isdigit())
                odd = {
                    cell for cell in texts if _TOTAL.fullmatch(cell.strip(": ")) or plain(cell) in self.titles
                }
                found.update(at + down for at in self.table.holding(name, odd) for down in (0, 1))
        return sorted(found - {len(self.table.rows)})

    def is_header(self, at: int) -> bool:
        own = self.own(at)
        if not own or not all(plain(cell) in self.titles for cell in own.values()):
            return False
        moved = [cell for name, cell in own.items() if plain(cell) not in plain(self.table.headers[name])]
        if len(moved) > 1 and {*map(plain, moved)} <= {*map(plain, self.header.cells)}:
            raise InputError(
                f"row {self.table.rows[at]}: repeats the header with its columns in another order; give each "
                "table a sheet or a file of its own"
            )
        return not moved and len(own) >= min(2, len(self.cells))

    def is_units(self, at: int) -> bool:
        own = self.own(at)
        values = [cell for name, cell in own.items() if name in (*DURATIONS, *TIMES, "date")]
        is_one = bool(values) or all(not plain(cell) for cell in self.texts(at))
        others = [cell for cell in own.values() if not re.fullmatch(r"[(\[][^0-9]*[)\]]", cell)]
        return bool(own) and is_one and all(_UNIT.fullmatch(cell[:40]) for cell in others)

    def is_total(self, at: int, gone: Collection[int]) -> bool:
        own, texts = self.own(at), self.texts(at)
        if (name := own.get("id")) and _TOTAL.fullmatch(name.strip(": ")):
            return True
        if self._has_an_id(own) and not (
            own.keys() <= {"id", *DURATIONS} and own["id"] == str(at - len(gone))
        ):
            return False
        lacks = self.usual - own.keys()
        if any(self._says_total(text) for text in texts):
            is_a_name = own.get("surgeon", "").casefold() in ("sum", "mean") and len(own) > 2
            return not is_a_name and (bool(lacks) or not self._has_a_time(own))
        is_thin = lacks & {"id", "type", "surgeon"} and "type" not in own and not self._has_a_time(own)
        if not is_thin or len(texts) > len(own) + 1:
            return False
        sums, above = own.keys() & set(DURATIONS), range(at - 1, -1, -1)
        if (
            len(lacks) == 1 and own.keys() != sums
        ):  # much like a case, so it must close a group of its own names
            group = list(takewhile(lambda other: self._shares_names(at, other), above))
            closes = "id" not in lacks and len(group) > 1 and not self._shares_names(at, at + 1)
            return closes and any(self._cases_summed(at, name, group, gone) == len(group) for name in sums)
        return any(self._cases_summed(at, name, above, gone) for name in sums) or self._sums_below(at, gone)

    def summing_heading(self, at: int, gone: Collection[int]) -> Heading | None:
        """A heading that carries the sum of the cases below it, as a pivot table's does."""
        own = self.own(at)
        sums = [cell for name, cell in own.items() if name in DURATIONS]
        if not sums or len(own) > 2 or len(self.usual) < 4:
            return None
        heading = self.reader.read([text for text in self.texts(at) if text not in sums])
        is_needed = heading.values.keys() - self.usual and not heading.rest
        return heading if is_needed and self._sums_below(at, gone) else None

    def is_only_a_number(self, at: int) -> bool:
        own = self.own(at)
        is_alone = len(self.texts(at)) == len(own) and bool(own) and own.keys() <= set(DURATIONS)
        is_a_number = all(look_of([cell]) != "text" or cell[0] == "#" for cell in own.values())
        return is_alone and is_a_number and len(self.usual & {"id", "type", "surgeon"}) > 1

    def heading(self, at: int) -> Heading | None:
        """What a row says, if it cannot be a case."""
        own, texts = self.own(at), self.texts(at)
        if not own and self.table.rows[at] not in self.asides:
            return None
        is_a_title = len(texts) <= _THIN and texts in self.above
        if is_a_title or (not self._has_an_id(own) and not self._has_a_time(own) and is_furniture(texts)):
            return self.reader.read(texts)._replace(rest="")
        spare = len(self.usual) - len(own) + (len(texts) == 1 and "id" in own)
        if len(texts) > _THIN or spare < 2 or self._has_a_time(own):
            return None
        heading = self.reader.read(texts)
        if heading.values and not heading.rest and not (self._has_an_id(own) and own["id"].isdigit()):
            return heading
        is_a_procedure = "type" in own and "id" not in self.cells and not heading.values
        if len(texts) > 1 and (
            self._has_an_id(own) or not heading.values or own.keys() & {"type", *DURATIONS}
        ):
            return None
        return None if self._has_an_id(own) or is_a_procedure else heading

    def _has_an_id(self, own: Mapping[str, str]) -> bool:
        """As against a heading or a total that stands in the column of ids."""
        name = own.get("id")
        if name is None or _shape(name) in self.id_shapes:
            return name is not None
        if _TOTAL.search(name) or self.reader.read([name]).values:
            return False
        return (
            len(own) > 2
            or (" " not in name and not all("9" in shape for shape in self.id_shapes))
            or name.isdigit()
        )

    def _has_a_time(self, own: Mapping[str, str]) -> bool:
        return any(look_of([cell]) not in ("text", "empty") for name, cell in own.items() if name in TIMES)

    def _says_total(self, text: str) -> bool:
        """ "T1 total" and "Total: 4 cases" do, and "Total knee replacement" does not."""
        if not _TOTAL.search(text := text[:200]):
            return False
        rest = self.reader.read([_TOTAL.sub(" ", text)]).rest
        return all(word.isdigit() or word in _BESIDE_A_TOTAL for word in plain_words(rest))

    def _shares_names(self, at: int, other: int) -> bool:
        names = (column for name, column in self.cells.items() if name in LABELS and column[at])
        return other < len(self.table.rows) and all(column[other] == column[at] for column in names)

    def _sums_below(self, at: int, gone: Collection[int]) -> bool:
        below = range(at + 1, len(self.table.rows))
        return any(self._cases_summed(at, name, below, gone) for name in self.cells.keys() & set(DURATIONS))

    def _cases_summed(self, at: int, name: str, positions: Iterable[int], gone: Collection[int]) -> int:
        """How many of the first cases at `positions` add up to this row's number; 0 if none do."""
        column = self.cells[name]
        if not (left := _amount(column[at])):
            return 0
        for count, other in enumerate((other for other in positions if other not in gone), 1):
            left -= _amount(column[other])
            if left < 0.01:
                return count if left > -0.01 else 0
        return 0


def _shape(name: str) -> str:
    return re.sub("[0-9]+", "9", name)


def _amount(cell: str | None) -> float:
    """A duration in whatever unit its column has, which is enough for adding up."""
    if face := re.fullmatch("([0-9]{1,5}):([0-9]{2})(:00)?", cell or ""):
        return 60 * int(face[1]) + int(face[2])
    with suppress(ValueError):
        return float(re.sub(r",(?=[0-9]{3}$)|\s*min\w*$", "", cell or "").replace(",", "."))
    return 0


def _with_dittos(table: Table) -> Table:
    """A ditto mark repeats the cell above. An empty cell does not, but may have been meant to."""
    for name in table.cells.keys() & {*LABELS, "date"}:
        cells = list(table.cells[name])
        for at in filter(None, table.holding(name, _DITTO.intersection(cells))):
            cells[at] = cells[at - 1]
            table.remark([at], f"{table.place(name)} has a ditto mark, and is taken from the row above")
        table = table.with_column(name, cells)
    rooms = table.cells.get("room", [None])
    if (
        rooms
        and rooms[0]
        and None in rooms
        and 1 < len(named := list(filter(None, rooms))) == len(set(named))
    ):
        table.remark(
            (at for at, room in enumerate(rooms) if room is None),
            f"{table.place('room')} names each room once, but an empty cell is not read as the room above",
            is_warning=True,
        )
    return table
