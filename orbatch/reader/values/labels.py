"""The names of surgeons, rooms and procedures, each in one spelling."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from orbatch.reader.quoting import quoted_cell
from orbatch.reader.table import Table
from orbatch.reader.words.names import folded, plain_words, whole

_TITLES = {"dr": "dr", "doctor": "dr", "md": "dr", "med": "dr", "professor": "prof"} | {
    title: title for title in ("mr", "mrs", "ms", "miss", "mx", "prof", "herr", "frau", "dra", "dott", "pr")
}
_SEVERAL = re.compile(r"[,;/&+]| and ")


class _Name(NamedTuple):
    titles: frozenset[str]
    words: tuple[str, ...]
    is_a_code: bool = False

    @property
    def in_any_order(self) -> tuple[str, ...]:
        """Initials and numbers keep their order, which tells "J K Ash" from "K J Ash"."""
        whole = sorted(word for word in self.words if _is_a_word(word))
        return (*whole, *(word for word in self.words if not _is_a_word(word)))


def labels(column: Sequence[str | None]) -> list[str | None]:
    """The first spelling that the file uses."""
    spelling: dict[str, str] = {}
    tidy = {
        cell: cell and spelling.setdefault(folded(cell), whole(cell).replace("\xa0", " "))
        for cell in dict.fromkeys(column)
    }
    return list(map(tidy.__getitem__, column))


def surgeons(table: Table) -> list[str | None]:
    """ "J Ash", "Dr. J Ash" and "Ash, J" are one person.

    "Mr Ash" and "Mrs Ash" are two, and so are any that a department lists.
    """
    column, known = labels(table.column("surgeon")), table.options.known.surgeons
    own = {folded(name): name for name in dict.fromkeys(column) if name}
    same: dict[str | None, str] = {}
    for names in _namesakes({**own, **dict.fromkeys(sorted(known))}):
        listed, others = (
            [name for name in names if name in known],
            [name for name in names if name not in known],
        )
        if not others:
            continue
        is_one = len(listed) <= 1 and _may_be_one(names)
        spelled = {name: own.get(name, name) for name in names}
        both = " and ".join(map(quoted_cell, spelled.values()))
        usual = listed[0] if listed else min(names, key=lambda name: bool(_parts(name).titles))
        rows = [
            at for at, cell in enumerate(column) if cell and folded(cell) in others and folded(cell) != usual
        ]
        if is_one:
            same |= {own[name]: spelled[usual] for name in others}
            advice = "if they are two, give each a name of their own"
            table.remark(rows, f"{both} are taken for one surgeon ({advice})", is_warning=not listed)
        elif not all(_parts(name).titles for name in names):
            advice = "if not, give each one name throughout"
            table.remark(rows, f"{both} are taken for different surgeons ({advice})", is_warning=True)
    return [same.get(cell, cell) for cell in column] if same else column


def _namesakes(names: Iterable[str]) -> list[list[str]]:
    """Those that differ only in their titles, or in the order of their words."""
    groups = defaultdict(list)
    for name in names:
        groups[_parts(name).in_any_order].append(name)
    return [
        group
        for group in groups.values()
        if len(group) > 1 and (any(_parts(name).titles for name in group) or len(set(map(_parts, group))) > 1)
    ]


def _may_be_one(names: Collection[str]) -> bool:
    """Two titles are two people, unless they stand by a code. "Ash, Elm" and "Elm, Ash" have different leads."""
    parts = {name: _parts(name) for name in names}
    titles = {own.titles for own in parts.values() if own.titles and not own.is_a_code}
    orders = {own.words for name, own in parts.items() if _SEVERAL.search(name) and not own.titles}
    return len(titles) <= 1 and len(orders) <= 1


def _parts(name: str) -> _Name:
    """ "Dr S01" is a title and a code, but no part of "Dr 1" or "Dr A" is a title."""
    said = plain_words(name[:200])
    rest = tuple(word for word in said if word not in _TITLES)
    is_a_code = not any(map(_is_a_word, rest))
    if is_a_code and {word.isdigit() for word in rest} != {True, False}:
        return _Name(frozenset(), (name,))
    return _Name(frozenset(_TITLES[word] for word in said if word in _TITLES), rest, is_a_code)


def _is_a_word(word: str) -> bool:
    return len(word) > 1 and not word.isdigit()
