"""What a log says of patients' comings: from when they are let in, how early or late, and how many leave a gap."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from orbatch.base.grouping import grouped
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.duration_file import FEWEST_CASES, briefly
from orbatch.instance.durations import Duration
from orbatch.learning.calling import lead_of_check_ins
from orbatch.learning.censoring import Observation, distribution_of
from orbatch.learning.past_lists import History, PastList

FURTHEST_OFF_MIN = 240  # one who comes further from their time was given another
_AT_THE_DOORS_MIN = 2  # one who checks in this soon after they open may have stood outside
_CAME_PER_NO_SHOW = 4  # at the least, in any real department
_STRAY_DAYS = 0.05
_SHORTEST_CASE_MIN, _HOLED_SHARE = 15, 0.01


class Punctuality(NamedTuple):
    duration: Duration  # signed, if anybody is early
    patients: int
    early_share: float
    late_share: float
    at_the_doors: int
    lead_min: int | None  # that stood in for the times given, where the log lacks them


class NoShows(NamedTuple):
    missed: int
    sent_home: int  # after checking in
    expected: int

    @property
    def rate(self) -> float:
        return round((self.missed + self.sent_home) / self.expected, 4)


def doors_of(rows: Sequence[CaseRow]) -> int | None:
    """When patients are first let in: the earliest check-in, or time given, on more than a stray day."""
    doors = []
    for field in "arrival", "checked_in":
        days = grouped((row for row in rows if getattr(row, field) is not None), attrgetter("date"))
        if sum(map(len, days.values())) >= min(FEWEST_CASES, len(rows)):
            firsts = [min(getattr(row, field) for row in day) for day in days.values()]
            doors.append(5 * int(np.quantile(firsts, _STRAY_DAYS, method="lower") // 5))
    return min(doors, default=None)


def minutes_late(row: CaseRow, doors: float | None) -> Observation | None:
    """Negative for one who came early. One who came as the doors opened may have been earlier still."""
    if row.checked_in is None or row.arrival is None or abs(row.checked_in - row.arrival) > FURTHEST_OFF_MIN:
        return None
    late = row.checked_in - row.arrival
    return Observation(
        late, is_bound=doors is not None and late <= 0 <= row.checked_in - doors <= _AT_THE_DOORS_MIN
    )


def punctuality_of(rows: Sequence[CaseRow]) -> Punctuality | None:
    doors = doors_of(rows)
    lead = None if any(row.arrival is not None for row in rows) else lead_of_check_ins(rows)
    if lead is not None:
        rows = [
            row._replace(arrival=max(row.booked_start - lead, doors or 0)) for row in rows if row.booked_start
        ]
    seen = [own for row in rows if (own := minutes_late(row, doors))]
    if len(seen) < FEWEST_CASES:
        return None
    duration = distribution_of(_with_tail(seen), least=-FURTHEST_OFF_MIN)
    minutes = np.array([own.minutes for own in seen])
    return Punctuality(
        replace(duration, is_signed=True) if duration.args[1] < 0 else briefly(duration),
        len(seen),
        float(np.mean(minutes < 0)),
        float(np.mean(minutes > 0)),
        sum(own.is_bound for own in seen),
        lead,
    )


def _with_tail(seen: Sequence[Observation]) -> Sequence[Observation]:
    """Where the doors hide all the earliest, they are taken to thin out at the rate at which the others do."""
    early = [own for own in seen if own.minutes < 0]
    exact = [own.minutes for own in early if not own.is_bound]
    if len(exact) < FEWEST_CASES:
        return seen
    earliest = min(exact)
    hidden = [own for own in early if own.is_bound and own.minutes <= earliest]
    mean_min = -sum(own.minutes for own in early) / len(exact)
    further = mean_min * np.log((np.arange(len(hidden)) + 0.5) / max(len(hidden), 1))
    spread = (Observation(own.minutes + more) for own, more in zip(hidden, further.tolist(), strict=True))
    return [*(own for own in seen if not (own.is_bound and own.minutes <= earliest)), *spread]


def no_shows_of(history: History) -> NoShows | None:
    """Of the patients who were expected. One who was cancelled before they came was not, nor one still to come."""
    rows = history.elective
    sent_home = sum(map(_was_sent_home, rows)) - sum(_out_of_time(own, history) for own in history.lists)
    if not sent_home and not any(row.status in ("done", "no_show") for row in rows):
        return None
    missed = sum(row.status == "no_show" for row in rows)
    if not any(row.is_called_off for row in rows) and _has_holes(history):
        return None
    statuses = [row.status for row in rows if row.status == "done" or row.surgery is not None]
    # Where those who came are marked too, a row with no status is a gap in the record, which hides no-shows as well.
    marked = sum(status is not None for status in statuses)
    came = marked if marked >= max(FEWEST_CASES, _CAME_PER_NO_SHOW * missed) else len(statuses)
    return NoShows(missed, sent_home, missed + sent_home + came) if came >= FEWEST_CASES else None


def _has_holes(history: History) -> bool:
    """Whether the bookings leave room for cases that the log lacks, as when only completed ones were exported."""
    spare: list[float] = []
    for own in history.lists:
        booked = sorted(
            (row.booked_start, row.booked_minutes)
            for row in own.rows
            if row.booked_start and row.booked_minutes
        )
        slack = [after - start - minutes for (start, minutes), (after, _) in pairwise(booked)]
        spare += [minutes - min(slack) for minutes in slack]
    return sum(minutes >= _SHORTEST_CASE_MIN for minutes in spare) > _HOLED_SHARE * len(spare)


def _was_sent_home(row: CaseRow) -> bool:
    return row.status == "cancelled" and row.checked_in is not None


def _out_of_time(own: PastList, history: History) -> int:
    """How many of those sent home were left at the end of a list that had no time for them."""
    sent_home = list(filter(_was_sent_home, own.rows))
    if not sent_home or not own.surgeries or (planned_end := history.planned_end(own)) is None:
        return 0
    ended = max(surgery.end for surgery in own.surgeries)
    last_done = max(map(_place, (surgery.case for surgery in own.surgeries)))
    return sum(
        _place(row) > last_done and ended + (row.booked_minutes or 0) > planned_end for row in sent_home
    )


def _place(row: CaseRow) -> tuple[float, int]:
    return row.booked_start or 0, row.row
