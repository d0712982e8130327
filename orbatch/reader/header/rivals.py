"""Two columns whose headers could name one field. Their cells decide, and then their headers."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from statistics import fmean

from orbatch.base.errors import listed, quoted
from orbatch.reader.header.headers import LABELS, fits, rank
from orbatch.reader.header.matching import Header, Wanted, open_columns
from orbatch.reader.header.pairs import with_pairs
from orbatch.reader.table import OTHER_ID, Messages
from orbatch.reader.words.looks import look_of
from orbatch.reader.words.names import folded, plain_words
from orbatch.reader.words.statuses import status_of

_NO_NAME = re.compile(
    r"true|false|yes|no|y|n|((day|same day|short) ?(case|surgery|patient|stay|only|admit|admission)|[io]p|dc|sds"
    r"|(in|out) ?patient|ambula\w+|stationar|overnight|observation|(non )?elective|emergen\w+|urgent|routine|planned"
    r"|private|public|nhs|hospital|surgery|admit| )+"
)
_GRADE = re.compile(
    "major|minor|intermediate|complex|simple|adult|child|pa?ediatric|new|revision|open|left|right"
)
_FEWEST_TIMED = 12  # cases, to judge what predicts their durations
_CLEARLY_BETTER = 0.6  # of the error of a prediction


def by_their_cells(header: Header, wanted: Wanted, messages: Messages) -> Header:
    contested: dict[str, list[int]] = {}  # by field, the columns that could be its, by their headers' rank
    for name in list(header.columns):
        if name == OTHER_ID or wanted.options.names(name) or name in wanted.options.reading.columns:
            continue
        columns = [header.columns[name], *_rivals(name, header, wanted)]
        best = max(columns, key=lambda at: _merit(name, header.sample(at), wanted))
        if name == "type" and wanted.kind == "log":
            best = next((at for at in columns if predicts_better(header, at, best)), best)
        title = quoted(header.title(best))
        if name == "type" and header.sample(best) and not _merit(name, header.sample(best), wanted):
            header = replace(header, columns={own: at for own, at in header.columns.items() if own != name})
            messages.warnings.append(
                f"no column is read as type, since {title} holds no procedures; name one with --column "
                "type=HEADER, or say --column type=none"
            )
        elif len(columns) > 1:
            header, contested[name] = replace(header, columns=header.columns | {name: best}), columns
    if contested:
        messages.notes += _passed_over(contested, header, with_pairs(header, wanted, Messages()))
    return header


def _passed_over(contested: Mapping[str, Sequence[int]], header: Header, paired: Header) -> Iterator[str]:
    """A column that turns out to be half of a pair was not passed over."""
    for name, columns in contested.items():
        taken = paired.columns.get(name, header.columns[name])
        if others := [header.title(at) for at in columns if at not in (taken, paired.halves.get(name))]:
            why = ", going by their cells" * (taken == header.columns[name] != columns[0])
            yield f"{name} is read from {quoted(header.title(taken))}, and not from {listed(others)}{why} (--column)"


def _rivals(name: str, header: Header, wanted: Wanted) -> list[int]:
    offers = [
        (order, at)
        for at in open_columns(header, wanted)
        if (order := rank(name, header.cells[at], wanted.kind))
        and not (name == "id" and order.is_weak)  # a patient's id is not even mentioned
        and header.sample(at)
        and (not order.is_worded or fits(name, header.cells[at], header.sample(at)))
    ]
    return [at for _, at in sorted(offers)]


def _merit(name: str, cells: Sequence[str], wanted: Wanted) -> int:
    """0 for cells that cannot be the field's, and the same for all that can equally well."""
    if name == "status":
        return not cells or any(
            status_of(cell, wanted.options.status_words) != "unknown" for cell in set(cells)
        )
    if name not in LABELS:
        return 1
    if not wanted.options.known.names(name).isdisjoint(map(folded, cells)):
        return 2
    texts = [" ".join(plain_words(cell[:80])) for cell in cells]
    if 2 * sum(bool(_NO_NAME.fullmatch(text)) for text in texts) > len(cells) and name in ("type", "surgeon"):
        return 0
    if look_of(cells) in ("empty", "date", "timestamp"):
        return 0
    if name == "type":
        return 1 if look_of(cells) == "flag" or all(map(_GRADE.fullmatch, texts)) else 2
    is_an_unknown_code = wanted.options.known.names(name) and all(re.search("[0-9]", cell) for cell in cells)
    return 1 if is_an_unknown_code else 2


def predicts_better(header: Header, column: int, than: int | None) -> bool:
    """Whether a column has more values than another, or than none, and tells much more of the durations."""
    timed = [(row, math.log(length)) for row in header.below if (length := _length(row, header))]
    if len(timed) < _FEWEST_TIMED:
        return False
    groups = _grouped(timed, column), _grouped(timed, than)
    return len(groups[0]) > len(groups[1]) and _error(groups[0]) < _CLEARLY_BETTER * _error(groups[1])


def _grouped(timed: Sequence[tuple[Sequence[str], float]], column: int | None) -> list[list[float]]:
    groups = defaultdict(list)
    for row, length in timed:
        groups[row[column] if column is not None and column < len(row) else ""].append(length)
    return list(groups.values())


def _error(groups: Sequence[Sequence[float]]) -> float:
    """Of predicting each case from the others in its group, or from all if it is alone."""
    overall = fmean(length for group in groups for length in group)
    return fmean(
        (length - ((sum(group) - length) / (len(group) - 1) if len(group) > 1 else overall)) ** 2
        for group in groups
        for length in group
    )


def _length(row: Sequence[str], header: Header) -> float | None:
    """A rough duration in any unit, which is enough for comparing columns."""

    def value(name: str) -> float | None:
        at = header.columns.get(name, len(row))
        cell = row[at][:80].strip() if at < len(row) else ""
        if clock := re.search(r"([0-9]{1,2}):([0-9]{2})", cell):
            return 60 * int(clock[1]) + int(clock[2])
        return float(cell) if re.fullmatch(r"[0-9]{1,6}(\.[0-9]+)?", cell) else None

    start, end = value("room_in"), value("room_out")
    return (end - start) % 720 if start is not None and end is not None else value("surgery")
