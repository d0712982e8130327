"""How a department calls its patients now: a lead before each booked start, or in batches at a few times of day."""

import datetime
from collections import Counter
from collections.abc import Iterable, Sequence
from operator import attrgetter
from statistics import median_low
from typing import NamedTuple

import numpy as np

from orbatch.base.grouping import grouped
from orbatch.base.limits import MAX_LEAD_MIN
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.duration_file import FEWEST_CASES
from orbatch.learning.past_lists import History, LoggedDay
from orbatch.options import DEFAULT_LEAD_MIN
from orbatch.simulate.department import Floats

_SAME_LEAD_MIN = 7  # arrivals that are rounded to a quarter of an hour still follow one lead
_FOLLOWING_SHARE = 0.75
_FEWEST_IN_A_DAY = 5  # fewer could agree by chance
_LATEST_DAYS = 20
_STRAY_SHARE = 0.01
_SCATTER_MIN = 30  # between the quartiles of patients who were all called with one lead
_SHORT_PREOP_MIN = 30
_LONGEST_USUAL_LEAD_MIN = 120
_CALLED_SHARE = 0.02  # of patients, for a time to be a call time
_MOST_CALL_TIMES = 8


class Lead(NamedTuple):
    minutes: int
    days: int  # that follow it


class Batches(NamedTuple):
    times: list[int]
    lead_min: int  # the least by which a patient's call comes before their booked start
    days: int  # that follow them


def batches_of(history: History) -> Batches | None:
    """The call times of the latest days on which arrivals bunch, unless later days follow a lead.

    Patients whom the doors hold back share an arrival too, so the times must explain more than a lead does.
    """
    days = sorted(
        filter(None, map(_called, history.days)), key=lambda rows: rows[0].date or datetime.date.min
    )
    bunched = [rows for rows in days if _are_bunched(rows, str(history.team))]
    if len(bunched) <= _STRAY_SHARE * len(days):
        return None
    last = bunched[-1][0].date or datetime.date.min
    if lead_of(row for rows in days for row in rows if (row.date or last) > last):
        return None
    rows = [row for day in bunched[-_LATEST_DAYS:] for row in day]
    counts = Counter(round(row.arrival or 0) for row in rows)
    times = sorted(
        time for time, count in counts.most_common(_MOST_CALL_TIMES) if count >= _CALLED_SHARE * len(rows)
    )
    if len(rows) < FEWEST_CASES or sum(counts[time] for time in times) < _FOLLOWING_SHARE * len(rows):
        return None
    booked = np.array([(row.booked_start, row.arrival) for row in rows if row.booked_start is not None])
    if not len(booked):
        return Batches(times, DEFAULT_LEAD_MIN, len(bunched))
    starts, arrivals = booked.T
    share, lead = _best_lead(starts, arrivals, times)
    is_one_lead = lead_of(rows) is not None and share <= _best_lead(starts, arrivals, [])[0]
    return None if is_one_lead else Batches(times, lead, len(bunched))


def _called(day: LoggedDay) -> list[CaseRow]:
    return [row for own in day.lists for row in own.rows if row.arrival is not None]


def _are_bunched(rows: Sequence[CaseRow], team: str) -> bool:
    """Whether most patients were given a time at which two of one list were to come."""
    shared = {
        time for (_, time), count in Counter(map(attrgetter(team, "arrival"), rows)).items() if count > 1
    }
    return sum(row.arrival in shared for row in rows) >= _FOLLOWING_SHARE * len(rows)


def _best_lead(starts: Floats, arrivals: Floats, times: Sequence[int]) -> tuple[float, int]:
    """The share of arrivals that the best lead explains beside these call times, and the roundest such lead."""
    doors = arrivals.min()

    def explained(lead: int) -> float:
        called = np.maximum(starts - lead, doors)
        for time in times:
            called[time <= starts - lead] = time
        return float(np.mean(np.abs(called - arrivals) <= _SAME_LEAD_MIN))

    leads = range(0, MAX_LEAD_MIN + 1, 5)
    lead = max(
        leads,
        key=lambda lead: (explained(lead), lead % 30 == 0, lead % 15 == 0, -abs(lead - DEFAULT_LEAD_MIN)),
    )
    return explained(lead), lead


def lead_of(rows: Iterable[CaseRow]) -> Lead | None:
    """The lead of the latest days that follow one. Days whose arrivals orbatch set follow none."""
    by_date = grouped((row for row in rows if row.arrival is not None), attrgetter("date"))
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
    for own in grouped(timed, attrgetter("date", "room", "surgeon")).values():
        booked, began = np.array(sorted((row.booked_start, row.room_in) for row in own)).T
        if (np.diff(began) >= 0).all():
            early += (booked - began).tolist()
    if len(early) < 1 / _STRAY_SHARE:
        return None
    lead = _to_the_quarter(np.quantile(early, 1 - _STRAY_SHARE) + _SHORT_PREOP_MIN)
    return min(lead, _LONGEST_USUAL_LEAD_MIN)


def _to_the_quarter(minutes: float) -> int:
    return 15 * round(minutes / 15)
