"""What a log says of patients' comings: when they are called, how late they are, and how many stay away."""

from collections.abc import Iterable, Sequence
from operator import attrgetter
from statistics import median_low
from typing import NamedTuple

import numpy as np

from orbatch.base.limits import MAX_LEAD_MIN
from orbatch.hospital import hours
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.duration_file import FEWEST_CASES, briefly
from orbatch.instance.durations import Duration
from orbatch.learning.censoring import Observation, distribution_of

LONGEST_LATENESS_MIN = 240  # one who comes later was given another time
_SAME_LEAD_MIN = 7  # arrivals that are rounded to a quarter of an hour still follow one lead
_FOLLOWING_SHARE = 0.75
_FEWEST_IN_A_DAY = 5  # fewer could agree by chance
_LATEST_DAYS = 20
_STRAY_SHARE = 0.01
_CAME_PER_NO_SHOW = 4  # at the least, in any real department
_SCATTER_MIN = 30  # between the quartiles of patients who were all called with one lead
_SHORT_PREOP_MIN = 30
_LONGEST_USUAL_LEAD_MIN = 120


class Lead(NamedTuple):
    minutes: int
    days: int  # that follow it


class Lateness(NamedTuple):
    duration: Duration
    patients: int
    late_share: float


class NoShows(NamedTuple):
    missed: int
    expected: int

    @property
    def rate(self) -> float:
        return round(self.missed / self.expected, 4)


def lead_of(rows: Iterable[CaseRow]) -> Lead | None:
    """The lead of the latest days that follow one. Days whose arrivals orbatch set follow none."""
    by_date = hours.grouped((row for row in rows if row.arrival is not None), attrgetter("date"))
    days = [_leads(by_date[date]) for date in sorted(by_date, key=str)]
    shared = [_shared_lead(leads) for leads in days]
    followed = [lead for lead in shared if lead is not None]
    lead = median_low(followed[-_LATEST_DAYS:]) if followed else None
    following = sum(abs(own - (lead or 0)) <= _SAME_LEAD_MIN for own in followed)
    # Among many days of ours, a stray one may look as if it followed a lead.
    if lead is not None and following > _STRAY_SHARE * len(days):
        return Lead(lead, following)
    # A unit with few cases a day shows its lead only over all its days.
    lead = _shared_lead([lead for leads in days for lead in leads])
    return None if lead is None else Lead(lead, len(days))


def _leads(day: Sequence[CaseRow]) -> list[float]:
    """The day's first arrivals tell nothing if others follow, since the doors may have held them back."""
    booked = [
        (row.arrival, row.booked_start - row.arrival)
        for row in day
        if row.arrival is not None and row.booked_start is not None
    ]
    first = min((arrival for arrival, _ in booked), default=0)
    return [lead for arrival, lead in booked if arrival > first] or [lead for _, lead in booked]


def _shared_lead(leads: Sequence[float]) -> int | None:
    if len(leads) < _FEWEST_IN_A_DAY:
        return None
    usual = round(median_low(leads))
    share = np.mean(np.abs(np.array(leads) - usual) <= _SAME_LEAD_MIN)
    return usual if share >= _FOLLOWING_SHARE and 0 <= usual <= MAX_LEAD_MIN else None


def lead_of_check_ins(rows: Iterable[CaseRow]) -> int | None:
    """How long before their booked start patients came, if most came about equally long before."""
    leads = [
        row.booked_start - row.checked_in
        for row in rows
        if row.booked_start is not None and row.checked_in is not None
    ]
    if len(leads) < FEWEST_CASES:
        return None
    low, usual, high = np.quantile(leads, (0.25, 0.5, 0.75))
    return _to_the_quarter(usual) if high - low <= _SCATTER_MIN and 0 <= usual <= MAX_LEAD_MIN else None


def lead_of_early_starts(rows: Iterable[CaseRow]) -> int | None:
    """Patients who went to surgery ahead of their booked start had been called at least a pre-op earlier still.

    A list that changed its order is left out, since its patients may have been given new times.
    """
    timed = [row for row in rows if row.booked_start is not None and row.room_in is not None]
    early = []
    for own in hours.grouped(timed, attrgetter("date", "room", "surgeon")).values():
        booked, began = np.array(sorted((row.booked_start, row.room_in) for row in own)).T
        if (np.diff(began) >= 0).all():
            early += (booked - began).tolist()
    if len(early) < 1 / _STRAY_SHARE:
        return None
    lead = _to_the_quarter(np.quantile(early, 1 - _STRAY_SHARE) + _SHORT_PREOP_MIN)
    return min(lead, _LONGEST_USUAL_LEAD_MIN)


def _to_the_quarter(minutes: float) -> int:
    return 15 * round(minutes / 15)


def doors_of(rows: Sequence[CaseRow]) -> int | None:
    """When patients are first let in: the earliest time given on more than a stray day, or the usual first check-in."""
    for field, share in ("arrival", 0.05), ("checked_in", 0.5):
        days = hours.grouped((row for row in rows if getattr(row, field) is not None), attrgetter("date"))
        if sum(map(len, days.values())) >= min(FEWEST_CASES, len(rows)):
            firsts = [min(getattr(row, field) for row in day) for day in days.values()]
            return 5 * int(np.quantile(firsts, share, method="lower") // 5)
    return None


def minutes_late(row: CaseRow) -> float | None:
    """One who is early counts as on time."""
    if (
        row.checked_in is None
        or row.arrival is None
        or abs(row.checked_in - row.arrival) > LONGEST_LATENESS_MIN
    ):
        return None
    return max(row.checked_in - row.arrival, 0)


def lateness_of(rows: Iterable[CaseRow]) -> Lateness | None:
    late = [minutes for minutes in map(minutes_late, rows) if minutes is not None]
    if len(late) < FEWEST_CASES:
        return None
    duration = briefly(distribution_of(list(map(Observation, late))))
    return Lateness(duration, len(late), float(np.mean(np.array(late) > 0)))


def no_shows_of(rows: Sequence[CaseRow]) -> NoShows | None:
    """Of the patients who were expected. A cancelled case was not, and one still to come has not shown yet."""
    if not any(row.status in ("done", "no_show") for row in rows):
        return None
    missed = sum(row.status == "no_show" for row in rows)
    statuses = [row.status for row in rows if row.status == "done" or row.surgery is not None]
    # Where those who came are marked too, a row with no status is a gap in the record, which hides no-shows as well.
    marked = sum(status is not None for status in statuses)
    came = marked if marked >= max(FEWEST_CASES, _CAME_PER_NO_SHOW * missed) else len(statuses)
    return NoShows(missed, missed + came) if came >= FEWEST_CASES else None
