"""Totals and subtotals, known by their word or by their sum."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from itertools import takewhile

from orbatch.reader.header.headers import DURATIONS, LABELS
from orbatch.reader.rows.body import Body
from orbatch.reader.words.looks import look_of
from orbatch.reader.words.names import plain_words

TOTAL = re.compile(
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
_MAY_BE_A_NAME = re.compile(r"\b(sum|summa|mean|count)\b", re.IGNORECASE)


def says_total(body: Body, text: str) -> bool:
    """As "T1 total" and "Total: 4 cases" do, and "Total knee replacement" does not."""
    if not TOTAL.search(text := text[:200]):
        return False
    rest = body.headings.read([TOTAL.sub(" ", text)]).rest
    return all(word.isdigit() or word in _BESIDE_A_TOTAL for word in plain_words(rest))


def is_total(body: Body, at: int, gone: Collection[int]) -> bool:
    """`gone` are the positions above that hold no case."""
    own, texts = body.own(at), body.texts(at)
    if TOTAL.fullmatch(own.get("id", "").strip(": ")):
        return True
    is_a_count = own.keys() <= {"id", *DURATIONS} and own.get("id") == str(at - len(gone))
    if body.has_an_id(own) and not is_a_count and not (" " in own["id"] and says_total(body, own["id"])):
        return False
    lacks, has_a_time = body.usual - own.keys(), body.has_a_time(own)
    if said := [text for text in texts if says_total(body, text)]:
        is_a_surgeon = said == [own.get("surgeon")] and _MAY_BE_A_NAME.search(said[0]) and len(lacks) < 2
        return not is_a_surgeon and (bool(lacks) or not has_a_time)
    if not lacks & {"id", "type", "surgeon"} or "type" in own or has_a_time or len(texts) > len(own) + 1:
        return False
    if own.keys() <= {"id", *DURATIONS}:
        return bool(_cases_summed(body, at, range(at - 1, -1, -1), gone)) or sums_below(body, at)
    # With names or a date it is much like a case, and one that lacks only its id is taken for one.
    return lacks != {"id"} and _sums_its_group(body, at, gone, fewest=1 if "id" in lacks else 2)


def sums_below(body: Body, at: int) -> bool:
    return bool(_cases_summed(body, at, range(at + 1, len(body.table.rows)), ()))


def is_only_a_number(body: Body, at: int) -> bool:
    """A sum that is out of date, or whose formula has no value."""
    own = body.own(at)
    is_alone = len(body.texts(at)) == len(own) and bool(own) and own.keys() <= set(DURATIONS)
    is_a_number = all(look_of([cell]) != "text" or cell[0] == "#" for cell in own.values())
    return is_alone and is_a_number and len(body.usual & {"id", "type", "surgeon"}) > 1


def _sums_its_group(body: Body, at: int, gone: Collection[int], fewest: int) -> bool:
    """Whether a row is the first or last of those with its names, and the sum of all the others."""
    names = [column for name, column in body.cells.items() if name in (*LABELS, "date") and column[at]]

    def is_alike(other: int) -> bool:
        return all(column[other] == column[at] for column in names)

    ways = range(at - 1, -1, -1), range(at + 1, len(body.table.rows))
    above, below = ([other for other in takewhile(is_alike, way) if other not in gone] for way in ways)
    group = above or below
    return not (above and below) and fewest <= len(group) == _cases_summed(body, at, group, gone)


def _cases_summed(body: Body, at: int, positions: Iterable[int], gone: Collection[int]) -> int:
    """How many of the first cases at `positions` add up to this row's duration; 0 if none do."""
    column = next(
        (body.cells[name] for name in DURATIONS if name in body.cells and body.cells[name][at]), None
    )
    if column is None or not (left := _amount(column[at])):
        return 0
    for count, other in enumerate((other for other in positions if other not in gone), 1):
        left -= _amount(column[other])
        if left < 0.01:
            return count if left > -0.01 else 0
    return 0


def _amount(cell: str | None) -> float:
    """A duration in whatever unit its column has, which is enough for adding up."""
    if face := re.fullmatch("([0-9]{1,5}):([0-9]{2})(:00)?", cell or ""):
        return 60 * int(face[1]) + int(face[2])
    with suppress(ValueError):
        return float(re.sub(r",(?=[0-9]{3}$)|\s*min\w*$", "", cell or "").replace(",", "."))
    return 0
