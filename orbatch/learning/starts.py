"""What a log says of the delays before a case starts: turnover, and surgeons' late starts.

A case starts when the last of its room, its surgeon and its patient is there. So a delay is measured only where
the others were there first, and elsewhere is only bounded. To count bounds as values would lengthen the delays at
every refit, because our schedules have patients ready just in time.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from orbatch.hospital import hours
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.duration_file import FEWEST_CASES, briefly
from orbatch.instance.durations import Duration
from orbatch.learning.censoring import Observation, distribution_of, exact_count, shrunk

LONGEST_TURNOVER_MIN = 90  # a longer gap is a break in the list
LONGEST_LATE_START_MIN = 240  # a later start is another session
_WHEELING_MIN = 2  # a case that starts this soon after its patient is ready was waiting for them
_SURELY_READY_MIN = 60  # after coming, where the log does not say when they were ready
_ENOUGH_CLEAR = 30
_HABITUAL_SHARE = 0.2  # fewer overlaps are taken for slips in the log
_DEPARTMENT_CASES = 10  # a surgeon's own first cases count as much as the department's at this many


class Delay(NamedTuple):
    observation: Observation
    is_clear: bool  # otherwise it may hide a wait for something else
    team: str | None = None


class Estimate(NamedTuple):
    duration: Duration
    cases: int
    bounds: int
    is_clear: bool


class LateStarts(NamedTuple):
    department: Estimate
    by_surgeon: dict[str, Duration]


class Overlap(NamedTuple):
    minutes: int
    cases: int  # that began before the surgeon's last had ended
    moves: int  # to another room


class _Surgery(NamedTuple):
    start: float
    end: float
    case: CaseRow


def turnover_of(rows: Iterable[CaseRow]) -> Estimate | None:
    """From the gaps between cases that follow each other in one room."""
    days = list(map(_surgeries, _days(rows)))
    overlap_min = overlap.minutes if (overlap := _overlap(days)) else 0
    return _estimate(_usable([gap for day in days for gap in _gaps(day, overlap_min)]))


def overlap_of(rows: Iterable[CaseRow]) -> Overlap | None:
    """How long before the end of a case its surgeon can start in another room, if they make a habit of it."""
    return _overlap(map(_surgeries, _days(rows)))


def _overlap(days: Iterable[Sequence[_Surgery]]) -> Overlap | None:
    """The other room or its patient is often not ready in time, so the longer overlaps show what is possible."""
    moves = [
        before.end - after.start
        for day in days
        for before, after in _in_turn(day)
        if before.case.room != after.case.room
    ]
    early = [minutes for minutes in moves if minutes > _WHEELING_MIN]
    if len(early) < max(FEWEST_CASES, _HABITUAL_SHARE * len(moves)):
        return None
    return Overlap(round(np.quantile(early, 0.75)), len(early), len(moves))


def _in_turn(surgeries: Iterable[_Surgery]) -> Iterator[tuple[_Surgery, _Surgery]]:
    """Each case of a surgeon, with their next."""
    for surgeon, own in hours.grouped(surgeries, attrgetter("case.surgeon")).items():
        yield from pairwise(own if surgeon else ())


def late_starts_of(rows: Sequence[CaseRow]) -> LateStarts | None:
    """From each surgeon's first case of a day: after their first booked start, or else their usual start."""
    team = hours.team_field(rows)
    delays = _usable(list(_first_cases(rows, team))) if team else []
    if (department := _estimate(delays)) is None:
        return None
    own = defaultdict(list)
    for delay in delays:
        own[str(delay.team)].append(delay.observation)
    return LateStarts(
        department._replace(duration=briefly(department.duration)),
        {
            name: briefly(shrunk(own[name], department.duration, _DEPARTMENT_CASES))
            for name in sorted(own, key=hours.natural)
        },
    )


def _usable(delays: Sequence[Delay]) -> Sequence[Delay]:
    """The clear ones alone, if there are enough."""
    clear = [delay for delay in delays if delay.is_clear]
    return clear if exact_count(delay.observation for delay in clear) >= _ENOUGH_CLEAR else delays


def _estimate(delays: Sequence[Delay]) -> Estimate | None:
    observations = [delay.observation for delay in delays]
    if (exact := exact_count(observations)) < FEWEST_CASES:
        return None
    is_clear = all(delay.is_clear for delay in delays)
    return Estimate(distribution_of(observations), len(delays), len(delays) - exact, is_clear)


def _days(rows: Iterable[CaseRow]) -> Iterable[list[CaseRow]]:
    return hours.grouped((row for row in rows if row.date), attrgetter("date")).values()


def _surgeries(rows: Iterable[CaseRow]) -> list[_Surgery]:
    """Those with times, in the order of their starts."""
    timed = (
        _Surgery(row.room_in, row.room_in + row.surgery, row)
        for row in rows
        if row.room_in is not None and row.surgery
    )
    return sorted(timed, key=attrgetter("start", "end"))


def _gaps(surgeries: Sequence[_Surgery], overlap_min: float) -> Iterator[Delay]:
    surgeon_free = {after: before.end - overlap_min for before, after in _in_turn(surgeries)}
    for room, in_room in hours.grouped(surgeries, attrgetter("case.room")).items():
        for before, after in pairwise(in_room if room else ()):
            if not 0 <= after.start - before.end <= LONGEST_TURNOVER_MIN:
                continue
            free = surgeon_free.get(after)
            # A surgeon who was in another room until after the start was not waited for.
            elsewhere_until = (
                free if free is not None and before.end < free <= after.start + _WHEELING_MIN else None
            )
            delay = _delay(after, before.end, elsewhere_until)
            may_be_late_start = after.case.surgeon is not None and free is None
            yield delay._replace(is_clear=False) if may_be_late_start else delay


def _first_cases(rows: Sequence[CaseRow], team: str) -> Iterator[Delay]:
    expected = [row for row in rows if row.status != "cancelled" and row.date and getattr(row, team)]
    usual_starts = hours.usual_starts(expected, team)
    for day in _days(expected):
        surgeries = _surgeries(day)
        for name, own in hours.grouped(day, attrgetter(team)).items():
            if (first := next(iter(_surgeries(own)), None)) is None:
                continue
            booked = min((row.booked_start for row in own if row.booked_start is not None), default=None)
            due = usual_starts[name, hours.weekday_of(first.case)] if booked is None else booked
            if first.start - due >= LONGEST_LATE_START_MIN or _follows_another(first, due, surgeries):
                continue
            delay = _delay(first, due)
            if delay.is_clear or first.case.booked_start == booked:  # else the first patient did not come
                yield delay._replace(team=name)


def _follows_another(first: _Surgery, due: float, surgeries: Iterable[_Surgery]) -> bool:
    """Whether the room may have been in use, or being cleaned, when a surgeon was due."""
    return first.case.room is not None and any(
        other.case.room == first.case.room
        and other.start < first.start
        and other.end + LONGEST_TURNOVER_MIN > due
        for other in surgeries
    )


def _delay(surgery: _Surgery, since: float, surgeon_free: float | None = None) -> Delay:
    """How long after `since` a surgery could have started, had its patient and its surgeon been free."""
    case = surgery.case
    ready = _ready(case, surgery.start)
    came = case.arrival if case.checked_in is None else case.checked_in
    is_clear = ready is not None or (came is not None and came + _SURELY_READY_MIN <= since)
    others = [time + _WHEELING_MIN for time in (ready, surgeon_free) if time is not None]
    if others and since < max(others) >= surgery.start:
        return Delay(Observation(max(others) - since, is_bound=True), is_clear)
    return Delay(Observation(max(surgery.start - since, 0)), is_clear)


def _ready(case: CaseRow, start: float) -> float | None:
    ready = case.ready
    if ready is None and case.checked_in is not None and case.preop is not None:
        ready = case.checked_in + case.preop
    return ready if ready is not None and ready <= start + _WHEELING_MIN else None
