"""A list's planned hours: those in its own rows, or else the department's usual ones."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Literal, NamedTuple

from orbatch.base.clock import format_clock
from orbatch.base.grouping import grouped
from orbatch.hospital.case_rows import CaseRow
from orbatch.instance.fields import Window
from orbatch.reader.table import listed_rows

OVERRUN_MIN = (
    180  # left between a session and the end of a window made for it, since a session cancels nothing
)
_DAY_MIN = 24 * 60
_LONGEST_NIGHT_MIN = 12 * 60  # a longer session that passes midnight has had its times swapped
_SAME_START_MIN = 60
_LISTS_EXPLAINED = 5  # of a log; the rest are named only by their rows
_HANDOVER_MIN = 30  # by which a session may reach into the next in its room


class Span(Window):
    """Hours of the day, such as a session or a break."""

    count: Literal[1] = 1


class Session(NamedTuple):
    """In minutes after midnight. A list may give only one of the two."""

    start: int | None
    end: int | None

    def __str__(self) -> str:
        return "-".join("?" if time is None else format_clock(time % _DAY_MIN) for time in self)

    @property
    def is_backward(self) -> bool:
        if self.start is None or self.end is None:
            return False
        return self.end <= self.start or (self.end > _DAY_MIN and self.end - self.start > _LONGEST_NIGHT_MIN)

    def spans(self, pause: Window) -> bool:
        return (self.start or 0) < pause.start and (self.end or 0) > pause.end

    def is_part_of(self, other: "Session") -> bool:
        return self != other and all(own in (None, its) for own, its in zip(self, other, strict=True))

    def clashes_with(self, other: "Session") -> bool:
        """One that lacks a time clashes if its other time lies within the other session."""
        own, its = ([time for time in session if time is not None] for session in (self, other))
        is_alike = self.is_part_of(other) or other.is_part_of(self)
        return not is_alike and own[0] < its[-1] and its[0] < own[-1]


def session_in(row: CaseRow) -> Session:
    return Session(*(None if time is None else round(time) for time in (row.session_start, row.session_end)))


def sessions_of(rows: Iterable[CaseRow]) -> list[Session]:
    """Those that one surgeon's rows of one day name, in order. A blank cell repeats another row's."""
    named = set(map(session_in, rows)) - {Session(None, None)}
    whole = (session for session in named if not any(map(session.is_part_of, named)))
    return sorted(whole, key=lambda session: (session.start or 0, session.end or 0))


def session_problems(rows: Sequence[CaseRow]) -> Iterator[str]:
    """Of one surgeon's rows of one day. Their two rooms may keep different hours."""
    numbers = {session: [row.row for row in own] for session, own in grouped(rows, session_in).items()}
    for session in numbers:
        if session.is_backward:
            yield f"{listed_rows(numbers[session])}: the session {session} must end after it starts"
    rooms = {session: {row.room for row in own} for session, own in grouped(rows, session_in).items()}
    for one, other in combinations((session for session in numbers if not session.is_backward), 2):
        shares_a_room = rooms[one] & rooms[other] or None in rooms[one] | rooms[other]
        if one.clashes_with(other) and shares_a_room:
            yield (
                f"the rows of one list disagree about its hours: {one} in {listed_rows(numbers[one])}, and "
                f"{other} in {listed_rows(numbers[other])}"
            )


def logged_session_problems(log: Iterable[CaseRow]) -> Iterator[str]:
    """Of all a log's lists. A row with no date or team cannot be told to share a list, nor does an urgent case."""

    def list_of(row: CaseRow) -> object:
        team = row.surgeon or row.room or row.specialty
        return (row.date, team) if row.date and team and not row.is_urgent else session_in(row)

    lists = grouped((row for row in log if not row.is_called_off), list_of).values()
    faulty = [
        (rows, problems)
        for rows in lists
        if (
            session_in(rows[0]).is_backward or len({(row.session_start, row.session_end) for row in rows}) > 1
        )
        and (problems := list(session_problems(rows)))
    ]
    for _, problems in faulty[:_LISTS_EXPLAINED]:
        yield from problems
    if rest := [row.row for rows, _ in faulty[_LISTS_EXPLAINED:] for row in rows]:
        yield f"further lists have session hours that disagree, or end before they start: {listed_rows(rest)}"


def first_booked(rows: Iterable[CaseRow]) -> int | None:
    return min((round(row.booked_start) for row in rows if row.booked_start is not None), default=None)


def last_booked(rows: Iterable[CaseRow]) -> int | None:
    return max((round(row.booked_start) for row in rows if row.booked_start is not None), default=None)


def next_starts(lists: Mapping[str, Sequence[CaseRow]]) -> dict[str, int]:
    """For each of a day's lists that another follows in one of its rooms, when that one is first booked."""
    starts: dict[str | None, list[int]] = defaultdict(list)
    for rows in lists.values():
        if (first := first_booked(rows)) is not None:
            for room in {row.room for row in rows if row.room}:
                starts[room].append(first)
    following = {}
    for name, rows in lists.items():
        busy_until = max(first_booked(rows) or math.inf, (last_booked(rows) or 0) - _HANDOVER_MIN)
        if later := [at for room in {row.room for row in rows} for at in starts[room] if at > busy_until]:
            following[name] = min(later)
    return following


def usual_end(usual: Sequence[Span], start: int, last: int | None, followed_at: int | None) -> int | None:
    """The end of the usual session that a list has, judged by its start, its last booked start and the next list.

    A morning and a whole day start alike. The list has the shortest in which all its cases are booked to start.
    """
    begun = [span for span in usual if span.start - _SAME_START_MIN <= start < span.end]
    latest = max((span.start for span in begun), default=0)
    ends = sorted(span.end for span in begun if span.start >= latest - _SAME_START_MIN)
    if followed_at is not None:
        ends = [end for end in ends if end <= followed_at + _HANDOVER_MIN] or [followed_at] * bool(ends)
    return next((end for end in ends if last is not None and last < end), max(ends, default=None))
