"""Who worked when, as the windows of a department file."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from orbatch.base.clock import format_clock
from orbatch.hospital.cases import CaseRow

ORDINARY_START, ORDINARY_END = 8 * 60, 17 * 60
SHARED_ROOMS = "OR"
_FEWEST_DATES = 5

Resources = dict[str, list[dict[str, Any]]]  # as a file spells them


def is_history(rows: Iterable[CaseRow]) -> bool:
    """Whether there are days enough to read a week, and its late finishes, from."""
    return len({row.date for row in rows} - {None}) >= _FEWEST_DATES


def has_times(rows: Iterable[CaseRow]) -> bool:
    return any(map(_span, rows))


def grouped(rows: Iterable[CaseRow], key: Callable[[CaseRow], Any]) -> dict[Any, list[CaseRow]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def resources(rows: Sequence[CaseRow], log: Sequence[CaseRow], team: str) -> dict[str, Resources]:
    """The rooms and surgeons that `rows` use. `team` is the field that stands for the surgeon.

    Windows start as they do in `rows`, and end as late as in all the `log`: an end cancels cases, and a few
    of one weekday say too little of how late work may run.
    """
    least_end = 0 if is_history(log) else ORDINARY_END

    def named(field: str) -> Resources:
        here, ever = _named(rows, field), _named(log, field)
        return {
            name: [
                _window(
                    here[name], ever[name], least_end, _at_once(here[name]) if field == "specialty" else 1
                )
            ]
            for name in sorted(here, key=_natural)
        }

    if any(row.room for row in log):
        return {"rooms": named("room"), "surgeons": named(team)}
    days = (_named(day, team).values() for day in grouped(rows, attrgetter("date")).values())
    busiest = max(sum(map(_at_once, teams)) if team == "specialty" else len(teams) for teams in days)
    return {
        "rooms": {SHARED_ROOMS: [_window(rows, log, least_end, max(busiest, 1))]},
        "surgeons": named(team),
    }


def usual_end(rows: Sequence[CaseRow]) -> int:
    """The half hour by which nine room-days in ten had ended."""
    return 30 * math.ceil(np.quantile([end for _, end in _spans(rows, attrgetter("date", "room"))], 0.9) / 30)


def _named(rows: Iterable[CaseRow], field: str) -> dict[str, list[CaseRow]]:
    return {name: own for name, own in grouped(rows, attrgetter(field)).items() if name}


def _natural(name: str) -> list[str]:
    """Sorts OR2 before OR10."""
    return [part.zfill(20) if part.isdigit() else part.casefold() for part in re.split("([0-9]+)", name)]


def _window(rows: Sequence[CaseRow], log: Sequence[CaseRow], least_end: int, count: int) -> dict[str, Any]:
    starts = [start for start, _ in _spans(rows, attrgetter("date"))] or [ORDINARY_START]
    ends = [end for _, end in _spans(log, attrgetter("date"))] or [ORDINARY_END]
    start = 15 * int(np.quantile(starts, 0.25, method="lower") // 15)
    end = max(30 * math.ceil(max(ends) / 30), start + 30, least_end)
    return {"from": format_clock(start), "to": format_clock(end)} | ({"count": count} if count > 1 else {})


def _span(row: CaseRow) -> tuple[float, float] | None:
    """From when a case was meant to start until it ended, as far as the row tells."""
    start = row.booked_start if row.room_in is None else row.room_in
    if start is None:
        return None
    end = start + (row.surgery or row.booked_minutes or 0)
    return start if row.booked_start is None else row.booked_start, end


def _spans(rows: Iterable[CaseRow], key: Callable[[CaseRow], Any]) -> list[tuple[float, float]]:
    groups = (list(filter(None, map(_span, group))) for group in grouped(rows, key).values())
    return [(min(start for start, _ in spans), max(end for _, end in spans)) for spans in groups if spans]


def _at_once(rows: Sequence[CaseRow]) -> int:
    """The most cases that were ever under way together, or 1 if the rows do not tell."""
    edges = sorted(
        (str(row.date), time, change)
        for row in rows
        if row.room_in is not None and row.surgery
        for time, change in ((row.room_in, 1), (row.room_in + row.surgery, -1))
    )
    return int(np.cumsum([change for *_, change in edges]).max(initial=1))
