"""The names of surgeons, rooms and procedures, each in one spelling."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from orbatch.reader.quoting import quoted_cell
from orbatch.reader.table import Table
from orbatch.reader.words.names import folded, plain_words, whole

_TITLES = {"dr": "dr", "doctor": "dr", "md": "dr", "med": "dr", "professor": "prof"} | {
    title: title for title in ("mr", "mrs", "ms", "miss", "mx", "prof", "herr", "frau", "dra", "dott", "pr")
}


def labels(column: Sequence[str | None]) -> list[str | None]:
    """The first spelling that the file uses."""
    spelling: dict[str, str] = {}
    tidy = {
        cell: cell and spelling.setdefault(folded(cell), whole(cell).replace("\xa0", " "))
        for cell in dict.fromkeys(column)
    }
    return list(map(tidy.__getitem__, column))


def surgeons(table: Table) -> list[str | None]:
    """ "Ash" and "Dr. Ash" are one person. "Mr Ash" and "Mrs Ash" are two, and so are any that a department lists."""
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
        is_one = len(listed) <= 1 and len({titles for name in names if (titles := _parts(name)[0])}) <= 1
        spelled = {name: own.get(name, name) for name in names}
        both = " and ".join(map(quoted_cell, spelled.values()))
        usual = listed[0] if listed else min(names, key=lambda name: bool(_parts(name)[0]))
        rows = [
            at for at, cell in enumerate(column) if cell and folded(cell) in others and folded(cell) != usual
        ]
        if is_one:
            same |= {own[name]: spelled[usual] for name in others}
            advice = "if they are two, give each a name of their own"
            table.remark(rows, f"{both} are taken for one surgeon ({advice})", is_warning=not listed)
        elif not all(_parts(name)[0] for name in names):
            advice = "if not, give each one name throughout"
            table.remark(rows, f"{both} are taken for different surgeons ({advice})", is_warning=True)
    return [same.get(cell, cell) for cell in column] if same else column


def _namesakes(names: Iterable[str]) -> list[list[str]]:
    """Those that differ only in their titles."""
    groups = defaultdict(list)
    for name in names:
        groups[_parts(name)[1]].append(name)
    return [group for group in groups.values() if len(group) > 1 and _any_titled(group)]


def _any_titled(names: Collection[str]) -> bool:
    return any(_parts(name)[0] for name in names)


def _parts(name: str) -> tuple[frozenset[str], tuple[str, ...]]:
    """The titles, and the other words. "Dr 1" is a code, of which no part is a title."""
    said = plain_words(name[:200])
    rest = tuple(word for word in said if word not in _TITLES)
    if not any(len(word) > 1 and not word.isdigit() for word in rest):
        return frozenset(), (name,)
    return frozenset(_TITLES[word] for word in said if word in _TITLES), rest
