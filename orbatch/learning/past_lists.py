"""A log as its elective lists, with the sessions and the break that they usually keep."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from orbatch.base.clock import format_clock
from orbatch.base.grouping import grouped
from orbatch.base.limits import MAX_CLOCK_MIN
from orbatch.hospital import hours, sessions
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.duration_file import FEWEST_CASES
from orbatch.hospital.sessions import Session, Span

_USUAL_SHARE = 0.05  # of lists, for a session to be a usual one
_NOON = 12 * 60
_STEP_MIN = 5
_SETTLED_MIN = 90  # into a list, by when its cases start at any time of the clock
_SHORTEST_BREAK_MIN = 20
_QUIET_SHARE = 0.25  # of the usual rate of starts, below which a time belongs to a break
_MISSING_STARTS = 25  # a break lacks at least this many


class Surgery(NamedTuple):
    start: float
    end: float
    case: CaseRow


def surgeries_of(rows: Iterable[CaseRow]) -> list[Surgery]:
    """Those with times, in the order of their starts."""
    timed = (
        Surgery(row.room_in, row.room_in + row.surgery, row)
        for row in rows
        if row.room_in is not None and row.surgery
    )
    return sorted(timed, key=attrgetter("start", "end"))


class PastList(NamedTuple):
    """One team's elective cases of one day."""

    team: str
    rows: Sequence[CaseRow]  # with those called off
    surgeries: Sequence[Surgery]
    sessions: Sequence[Session]  # as the log gives them
    followed_at: int | None  # by another list, in one of its rooms

    @property
    def planned_start(self) -> int | None:
        stated = (session.start for session in self.sessions if session.start is not None)
        return min(stated, default=sessions.first_booked(self.rows))

    @property
    def start(self) -> float | None:
        """As planned, or else as it was."""
        planned = self.planned_start
        return self.surgeries[0].start if planned is None and self.surgeries else planned

    @property
    def session_end(self) -> int | None:
        return max((session.end for session in self.sessions if session.end), default=None)

    def out_of_turn(self) -> set[CaseRow]:
        """Cases that did not follow the one booked before them, for whom staff may first have waited."""
        booked = sorted(
            (row for row in self.rows if row.booked_start is not None), key=attrgetter("booked_start")
        )
        before = dict(zip(booked, [None, *(row.booked_start for row in booked)], strict=False))
        done = [surgery.case for surgery in self.surgeries]
        return {
            case
            for last, case in zip([None, *done], done, strict=False)
            if case in before and before[case] not in (last and last.booked_start, case.booked_start)
        }


class LoggedDay(NamedTuple):
    surgeries: Sequence[Surgery]  # with the urgent ones, which take up rooms and surgeons
    lists: Sequence[PastList]


@dataclass(frozen=True)
class History:
    """A log's rows, and what several estimates need of them."""

    log: Sequence[CaseRow]

    @cached_property
    def elective(self) -> list[CaseRow]:
        """All the rows, in a log that has only urgent ones."""
        return [row for row in self.log if not row.is_urgent] or list(self.log)

    @cached_property
    def team(self) -> str | None:
        return hours.team_field([row for row in self.elective if row.status != "cancelled"])

    @cached_property
    def days(self) -> list[LoggedDay]:
        by_date = grouped((row for row in self.log if row.date), attrgetter("date"))
        return [LoggedDay(surgeries_of(rows), self.lists_in(rows)) for rows in by_date.values()]

    @cached_property
    def lists(self) -> list[PastList]:
        return [own for day in self.days for own in day.lists]

    def lists_in(self, day: Iterable[CaseRow]) -> list[PastList]:
        named = (row for row in day if self.team and getattr(row, self.team) and not row.is_urgent)
        lists = grouped(named, attrgetter(self.team or "surgeon"))
        following = sessions.next_starts(lists)
        return [
            PastList(
                name,
                rows,
                surgeries_of(rows),
                [session for session in sessions.sessions_of(rows) if not session.is_backward],
                following.get(name),
            )
            for name, rows in lists.items()
        ]

    @cached_property
    def stated_sessions(self) -> list[Span]:
        """The commonest of the hours that the log gives."""
        stated = Counter(s for own in self.lists for s in own.sessions if s.start is not None and s.end)
        common = (session for session, count in stated.items() if count >= _USUAL_SHARE * stated.total())
        return [_span(start or 0, end or 0) for start, end in sorted(common)]

    @cached_property
    def usual_sessions(self) -> list[Span]:
        return self.stated_sessions or sorted(_likely_sessions(self.lists), key=attrgetter("start", "end"))

    def planned_end(self, own: PastList) -> int | None:
        if own.session_end or own.start is None:
            return own.session_end
        last = sessions.last_booked(own.rows)
        return sessions.usual_end(self.usual_sessions, round(own.start), last, own.followed_at)

    @cached_property
    def usual_break(self) -> Span | None:
        return _break_in(self.lists)


def _span(start: float, end: float) -> Span:
    return Span.model_validate({"from": format_clock(start), "to": format_clock(min(end, MAX_CLOCK_MIN))})


def _likely_sessions(lists: Sequence[PastList]) -> Iterator[Span]:
    """One for mornings that another list follows, one for other mornings and one for afternoons.

    The ends are generous, so that no list is called overfull on a guess unless it is fuller than most.
    """
    timed = [own for own in lists if own.start is not None]
    kinds = grouped(timed, lambda own: "afternoon" if (own.start or 0) >= _NOON else bool(own.followed_at))
    for kind in kinds.values():
        if len(kind) < max(FEWEST_CASES, _USUAL_SHARE * len(timed)):
            continue
        start = _STEP_MIN * (np.quantile([own.start for own in kind], 0.25, method="lower") // _STEP_MIN)
        booked = [max(map(_booked_end, own.rows)) for own in kind]
        real = [max((surgery.end for surgery in own.surgeries), default=0) for own in kind]
        end = 15 * math.ceil(max(np.quantile(booked, 0.95), np.quantile(real, 0.85)) / 15)
        if start < end and start < MAX_CLOCK_MIN:
            yield _span(start, end)


def _booked_end(row: CaseRow) -> float:
    return (row.booked_start or 0) + (row.booked_minutes or 0)


def _break_in(lists: Iterable[PastList]) -> Span | None:
    """The one time of day at which lists that are under way, and go on afterwards, start hardly any case."""
    under_way, starts = np.zeros((2, MAX_CLOCK_MIN // _STEP_MIN + 1))
    for own in (own for own in lists if own.surgeries):
        since = ((own.start or 0) + _SETTLED_MIN) // _STEP_MIN
        planned = (
            own.session_end - _SETTLED_MIN / 3 if own.session_end else None,
            sessions.last_booked(own.rows),
        )
        until = min(own.surgeries[-1].start, *(time or math.inf for time in planned)) // _STEP_MIN
        if len(own.sessions) <= 1 and since < until < len(starts):
            under_way[int(since) : int(until)] += 1
            steps = (surgery.start // _STEP_MIN for surgery in own.surgeries)
            np.add.at(starts, [int(step) for step in steps if since <= step < until], 1)
    if not starts.any():
        return None
    expected = under_way * starts.sum() / under_way.sum()
    first, last, missing = _best_run(_QUIET_SHARE * expected - starts)
    # Where times are rounded, or all cases take equally long, there are many such gaps and none is a break.
    others = _QUIET_SHARE * expected - starts
    others[first:last] = -np.inf
    is_plain = expected[first:last].sum() >= _MISSING_STARTS and missing > 3 * _best_run(others)[2]
    is_long = (last - first) * _STEP_MIN >= _SHORTEST_BREAK_MIN
    return _span(first * _STEP_MIN, last * _STEP_MIN) if is_plain and is_long else None


def _best_run(gains: Iterable[float]) -> tuple[int, int, float]:
    """The half-open run of places with the greatest sum, and that sum."""
    best, first, total = (0, 0, 0.0), 0, 0.0
    for place, gain in enumerate(gains):
        first, total = (first, total + gain) if total > 0 else (place, gain)
        if total > best[2]:
            best = first, place + 1, total
    return best
