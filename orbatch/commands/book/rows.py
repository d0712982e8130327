"""A list's rows once it has new cases: their order, their rooms and their booked starts."""

import math
from collections.abc import Container, Sequence

from orbatch.commands.book.problem import Problem
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.sessions import Session, Span
from orbatch.instance.fields import Goes
from orbatch.instance.model import Case, most_units

_STEP_MIN = 5
_PLACE: dict[Goes | None, int] = {"first": 0, None: 1, "last": 2}


def in_order(problem: Problem, at: int, new: Sequence[int]) -> list[int]:
    """Longest first, unless they are marked. The order goes by kind, so that like cases make like lists."""

    def place(case: int) -> tuple[int, float, int, int]:
        own = problem.forecast(case, at)
        return _PLACE[own.case.goes], -(own.booked_minutes or 0), problem.kinds[case], case

    return sorted(new, key=place)


class _Expected:
    """When a list's rooms and surgeons are expected to be free, as its cases are taken in turn."""

    def __init__(self, problem: Problem, at: int) -> None:
        one = problem.lists[at]
        self.pauses = pauses_of(problem, at)
        self.rooms: dict[str | None, float] = dict.fromkeys(one.rooms or [None], float(one.start))
        self.surgeons = [float(one.start)] * team_size(problem, at)

    def start(self, room: str | None) -> float:
        start = max(self.rooms.get(room, min(self.rooms.values())), min(self.surgeons))
        return next((pause.end for pause in self.pauses if pause.start <= start < pause.end), start)

    def take(self, case: Case, room: str | None, start: float, at_least_min: float = 0) -> None:
        end = start + case.surgery.mean_min
        room = room if room in self.rooms else min(self.rooms, key=self.rooms.__getitem__)
        self.rooms[room] = max(self.rooms[room], end + case.turnover.mean_min, start + at_least_min)
        first = self.surgeons.index(min(self.surgeons))
        self.surgeons[first] = max(self.surgeons[first], end - case.overlap, start + _STEP_MIN)

    def take_booked(self, row: CaseRow, case: Case) -> float:
        """Gives the minutes that are free before it."""
        free_from = self.start(row.room)
        start = free_from if row.booked_start is None else row.booked_start
        self.take(case, row.room, start, row.booked_minutes or 0)
        return max(start - free_from, 0)


def rows_of(problem: Problem, at: int, new: Sequence[int]) -> list[CaseRow]:
    """The booked cases as they stand. A new one goes in the first gap that holds it, or else follows them."""
    one, expected = problem.lists[at], _Expected(problem, at)
    rows, left = list[CaseRow](), in_order(problem, at, new)

    def add_those_that_end_by(time: float, places: Container[Goes | None]) -> None:
        for position in list(left):
            case = problem.forecast(position, at).case
            usable = [room for room in one.rooms if room in case.rooms]
            room = min(usable, key=expected.rooms.__getitem__, default=problem.cases[position].room)
            start = expected.start(room)
            booked = max(one.start, _STEP_MIN * -(-round(start) // _STEP_MIN))
            end = max(start + case.surgery.mean_min + case.turnover.mean_min, booked + 1)
            if case.goes in places and end <= time:
                left.remove(position)
                expected.take(case, room, start)
                rows.append(problem.new_row(position, at)._replace(room=room, booked_start=booked))

    for row, case in zip(one.cases, problem.booked(at), strict=True):
        if row.booked_start is not None:
            add_those_that_end_by(row.booked_start, {"first"} if case.goes == "first" else {"first", None})
        expected.take_booked(row, case)
        rows.append(row)
    add_those_that_end_by(math.inf, _PLACE)
    return rows


def gaps_min(problem: Problem, at: int) -> float:
    """The time that is free before and between a list's booked cases."""
    return sum(map(_Expected(problem, at).take_booked, problem.lists[at].cases, problem.booked(at)))


def pauses_of(problem: Problem, at: int) -> list[Span]:
    """The breaks in which a list starts no case."""
    session = Session(problem.lists[at].start, problem.lists[at].end)
    return [pause for pause in problem.department.breaks if session.spans(pause)]


def team_size(problem: Problem, at: int) -> int:
    """How many operate at once on a list. It is above 1 for a pool of surgeons."""
    windows = problem.department.surgeons.get(problem.lists[at].surgeon, ())
    return max(1, most_units(windows))
