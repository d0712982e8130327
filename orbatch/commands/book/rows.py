"""A list's rows once it has new cases: their order, their rooms and their booked starts."""

from collections.abc import Sequence

from orbatch.commands.book.problem import Problem
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.sessions import Session, Span
from orbatch.instance.model import Case

_STEP_MIN = 5
_PLACE = {"first": 0, None: 1, "last": 2}


def in_order(problem: Problem, at: int, new: Sequence[int]) -> list[int]:
    """Longest first, unless they are marked. The order goes by kind, so that like cases make like lists."""

    def place(case: int) -> tuple[int, float, int, int]:
        own = problem.forecast(case, at)
        return _PLACE[own.case.goes], -(own.booked_minutes or 0), problem.kinds[case], case

    return sorted(new, key=place)


def rows_of(problem: Problem, at: int, new: Sequence[int]) -> list[CaseRow]:
    """The booked cases as they stand. Each new one follows, when the one before is expected to be cleared."""
    one, pauses = problem.lists[at], pauses_of(problem, at)
    rooms: dict[str | None, float] = dict.fromkeys(one.rooms or [None], float(one.start))  # when each is free
    surgeons = [float(one.start)] * team_size(problem, at)

    def next_start(room: str | None) -> float:
        start = max(rooms.get(room, min(rooms.values())), min(surgeons))
        return next((pause.end for pause in pauses if pause.start <= start < pause.end), start)

    def take(case: Case, room: str | None, start: float, at_least_min: float = 0) -> None:
        end = start + case.surgery.mean_min
        room = room if room in rooms else min(rooms, key=rooms.__getitem__)
        rooms[room] = max(rooms[room], end + case.turnover.mean_min, start + at_least_min)
        first = surgeons.index(min(surgeons))
        surgeons[first] = max(surgeons[first], end - case.overlap, start + _STEP_MIN)

    rows = list(one.cases)
    for row, case in zip(rows, problem.booked(at), strict=True):
        start = next_start(row.room) if row.booked_start is None else row.booked_start
        take(case, row.room, start, row.booked_minutes or 0)
    for position in in_order(problem, at, new):
        case = problem.forecast(position, at).case
        usable = [room for room in one.rooms if room in case.rooms]
        room = min(usable, key=rooms.__getitem__, default=problem.cases[position].room)
        take(case, room, start := next_start(room))
        booked = max(one.start, _STEP_MIN * -(-round(start) // _STEP_MIN))
        rows.append(problem.new_row(position, at)._replace(room=room, booked_start=booked))
    return rows


def pauses_of(problem: Problem, at: int) -> list[Span]:
    """The breaks in which a list starts no case."""
    session = Session(problem.lists[at].start, problem.lists[at].end)
    return [pause for pause in problem.department.breaks if session.spans(pause)]


def team_size(problem: Problem, at: int) -> int:
    """How many operate at once on a list. It is above 1 for a pool of surgeons."""
    windows = problem.department.surgeons.get(problem.lists[at].surgeon, ())
    return max([1, *(window.count for window in windows)])
