"""Columns that no field took, but whose cells look like those of a field that has no column.

A message names such a column's header, and never what it holds.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from orbatch.base.errors import quoted
from orbatch.reader.header.headers import DURATIONS, ranks, words
from orbatch.reader.header.matching import Header, Wanted, open_columns, sample
from orbatch.reader.header.rivals import predicts_better
from orbatch.reader.table import Messages
from orbatch.reader.words.code_pages import spellings
from orbatch.reader.words.looks import look_of
from orbatch.reader.words.names import folded

# Dates and times that are plainly of something else.
_NO_STAGE = re.compile(
    r"birth|born|dob|geb|naiss|nacim|breach|referr|added|creat|updat|modif|print|export"
    r"|consent|decision|incis|knife|clos|sutur|an[ae]+sth|induct|tourniq|fast|nbm|npo",
    re.IGNORECASE,
)
# These are no booking either, but may be a stage: "Due in", "Entered unit".
_OTHER_EVENT = re.compile(f"{_NO_STAGE.pattern}|deadline|target|due|enter|assess", re.IGNORECASE)
_OF_THE_ROOM = "booked_start", "booked_end", "room_in", "room_out"
_LOGGED_TIMES = "room_in", "room_out", "booked_start", "arrival", "checked_in", "ready", "discharged"
_WHAT = {
    "date": "dates",
    "booked_start": "times of day",
    "booked_minutes": "durations",
    "room": "the department's rooms",
    "surgeon": "the department's surgeons",
    "type": "the department's procedures",
}


def with_look_alikes(header: Header, wanted: Wanted, messages: Messages) -> Header:
    """Take a column that can be nothing else, and warn of any other."""
    for name, what in _WHAT.items():
        if not _is_lacking(name, header, wanted) or (name == "booked_start" and wanted.kind != "list"):
            continue
        columns = {
            at: cells for at, cells in unused(header) if _looks_like(name, header.cells[at], cells, wanted)
        }
        titles = [quoted(header.cells[at].strip()) for at in columns]
        is_alone = len(columns) == 1 and min(columns) in open_columns(header, wanted)
        if is_alone and _is_beyond_doubt(name, columns[min(columns)], wanted):
            header = replace(header, columns=header.columns | {name: min(columns)})
            messages.warnings.append(
                f"took column {titles[0]} for {name}, since it holds {what}; --column {name}={titles[0]} confirms "
                f"that, and --column {name}=none undoes it"
            )
        elif columns:
            messages.warnings.append(
                f"no column is read as {name}, but there are {what} under {' and '.join(titles[:4])}; use them "
                f"with --column {name}={titles[0]}, or say --column {name}=none"
            )
    messages.warnings += [*_on_logged_times(header, wanted), *_on_procedures(header, wanted)]
    return header


def _on_logged_times(header: Header, wanted: Wanted) -> Iterator[str]:
    """A log's times of day all look alike, so one warning names every field that they could be."""
    lacking = [name for name in _LOGGED_TIMES if _is_lacking(name, header, wanted)]
    if not lacking or wanted.kind not in ("log", "day"):
        return
    settled = {*filter(wanted.options.ignores, wanted.fields), *header.columns.keys() & _OF_THE_ROOM}
    if "booked_start" in lacking:  # a bare "Start" beside "Actual start" may be the plan
        settled.discard("room_in")
    titles = [
        quoted(title.strip())
        for at, cells in unused(header)
        if _are_times(title := header.cells[at], cells)
        and not _NO_STAGE.search(title)
        and settled.isdisjoint(ranks(title[:200], wanted.kind))
    ]
    if titles:
        field = lacking[0] if len(lacking) == 1 else "FIELD"
        yield (
            f"no column is read as {' or '.join(lacking)}, but there are times of day under "
            f"{' and '.join(titles[:8])}; use them with --column {field}={titles[0]}, or say --column {field}=none"
            f"{' for each' * (len(lacking) > 1)}"
        )


def _on_procedures(header: Header, wanted: Wanted) -> Iterator[str]:
    if wanted.kind == "log" and _is_lacking("type", header, wanted):
        texts = (at for at, cells in unused(header) if look_of(cells) == "text" and len(set(cells)) > 2)
        if titles := [quoted(header.title(at)) for at in texts if predicts_better(header, at, None)]:
            yield (
                f"no column is read as type, but the durations go by {' and '.join(titles[:4])}; use it with "
                f"--column type={titles[0]}, or say --column type=none"
            )


def _is_lacking(name: str, header: Header, wanted: Wanted) -> bool:
    has = header.columns
    if name not in wanted.fields or name in has or not wanted.options.may_guess(name):
        return False
    if name == "date":
        starts = (sample(header.below, has[start]) for start in ("room_in", "booked_start") if start in has)
        return all(look_of(cells) != "timestamp" for cells in starts)
    if name == "booked_minutes":
        return wanted.kind == "list" and has.keys().isdisjoint(("surgery", "booked_end"))
    return name != "booked_start" or "room_in" in has or "room_in" not in wanted.fields


def unused(header: Header) -> Iterator[tuple[int, list[str]]]:
    return ((at, header.sample(at)) for at in header.unused)


def _looks_like(name: str, title: str, cells: Sequence[str], wanted: Wanted) -> bool:
    if len(cells) < 2:
        return False
    if name in ("room", "surgeon", "type"):
        return _known_share(name, cells, wanted) > 1 / 2
    look = look_of(cells)
    if name in DURATIONS:
        return look == "hours" or (look == "number" and not words(title).isdisjoint(("duration", "time")))
    if _OTHER_EVENT.search(title):
        return False
    if name == "date":
        return look in ("date", "timestamp")
    return _are_times(title, cells) and words(title).isdisjoint(("end", "out"))


def _are_times(title: str, cells: Sequence[str]) -> bool:
    is_a_code = words(title) & {"id", "code"} or (len(set(cells)) > 1 and _is_a_count(cells))
    return look_of(cells) in ("clock", "timestamp") and not is_a_code


def _is_a_count(cells: Sequence[str]) -> bool:
    """1001, 1002 and 1003 could each be a time."""
    return all(re.fullmatch("1[0-9]{3}", cell) for cell in cells) and any(int(cell) % 5 for cell in cells)


def _known_share(name: str, cells: Sequence[str], wanted: Wanted) -> float:
    names = wanted.options.known.names(name)
    return (
        sum(not names.isdisjoint(map(folded, spellings(cell))) for cell in cells) / len(cells) if cells else 0
    )


def _is_beyond_doubt(name: str, cells: Sequence[str], wanted: Wanted) -> bool:
    """A list's dates are never taken unasked, since a wrong column would leave patients out of their day."""
    if name == "date":
        return wanted.kind == "log" and len(set(cells)) <= len(cells) / 2
    is_numbered = all(len(cell) == 1 or cell.isdigit() for cell in cells)  # as grades and priorities are
    return name in ("room", "surgeon") and _known_share(name, cells, wanted) == 1 and not is_numbered
