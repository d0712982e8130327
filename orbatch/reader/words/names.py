"""How names are compared, and what a department already knows of the table that is being read."""

import datetime
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache


@dataclass(frozen=True)
class Known:
    """What settles a doubt that the file alone leaves open. Names are folded."""

    rooms: frozenset[str] = frozenset()
    surgeons: frozenset[str] = frozenset()
    procedures: frozenset[str] = frozenset()
    hours: tuple[int, int] | None = None  # from when the doors open until the last room closes
    date: datetime.date | None = None  # the day that is asked for
    resources: frozenset[str] = frozenset()
    time_zone: str | None = None

    @property
    def all_names(self) -> frozenset[str]:
        return self.rooms | self.surgeons | self.procedures | self.resources

    def names(self, field: str) -> frozenset[str]:
        return {"room": self.rooms, "surgeon": self.surgeons, "type": self.procedures}.get(field, frozenset())


@lru_cache(maxsize=100_000)
def folded(name: str) -> str:
    """The form in which surgeons, rooms and procedures are compared."""
    return " ".join(whole(unicodedata.normalize("NFKC", name)).casefold().split()).rstrip(".")


def whole(name: str) -> str:
    """A code that a spreadsheet has written as 3,00 or 3.0."""
    return re.sub(r"^([0-9]+)[.,]0{1,2}$", r"\1", name)


def several(cell: str) -> tuple[str, ...]:
    """The names in one cell."""
    return tuple(filter(None, map(str.strip, re.split("[,;+\n]", cell))))


def plain(text: str) -> str:
    """Text without its case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def plain_words(text: str) -> list[str]:
    """The same, a word at a time."""
    letters = (letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return re.findall(r"[^\W\d_]+|\d+", "".join(letters).casefold())
