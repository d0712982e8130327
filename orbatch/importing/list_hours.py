"""When each of a day's lists opens, pauses and is planned to end, and the windows that follow from that."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from orbatch.base.errors import InputError
from orbatch.base.limits import MAX_CLOCK_MIN
from orbatch.hospital import sessions
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.department_file import DepartmentFile
from orbatch.hospital.sessions import Session
from orbatch.instance.fields import Window
from orbatch.instance.model import first_start, last_end

_SAME_START_MIN = 30

Lists = Mapping[str, Sequence[CaseRow]]  # by surgeon


class Opening(NamedTuple):
    """How early a list can begin."""

    head_start_min: int
    usual_starts: Sequence[int] = ()

    def usual_for(self, planned: int) -> int:
        """Where lists were seen to begin a little before this planned start, that time."""
        return max(
            (at for at in self.usual_starts if planned - _SAME_START_MIN <= at <= planned), default=planned
        )


class ListHours(NamedTuple):
    windows: Sequence[Window]  # the surgeon's
    planned_end: int | None
    head_start_min: int  # by which the first window opens before the planned start
    not_before: dict[int, int]  # by row, for the cases of a later session


def check_sessions(lists: Lists) -> None:
    if problems := [problem for rows in lists.values() for problem in sessions.session_problems(rows)]:
        raise InputError(*problems)


def hours_of_list(
    name: str,
    rows: Sequence[CaseRow],
    usual: Sequence[Window],
    department: DepartmentFile,
    opening: Opening,
    followed_at: int | None,
) -> ListHours:
    """`usual` are the surgeon's windows in the department file. Another list may take the room `followed_at`."""
    own = sessions.sessions_of(rows)
    if not last_end(usual):
        return ListHours(usual, None, 0, {})
    start = min((session.start for session in own if session.start is not None), default=None)
    end = max((session.end for session in own if session.end is not None), default=None)
    windows = reaching(usual, max(end or 0, *(session.start or 0 for session in own)) if own else 0)
    # A list that begins with a case "to follow" does not say when it starts.
    if start is None and (own or department.start_as_booked) and rows[0].booked_start is not None:
        start = sessions.first_booked(rows)
    if start is None or start >= last_end(windows):
        start, head_start_min = first_start(windows), 0
    else:
        begins = opening.usual_for(start)
        head_start_min = min(opening.head_start_min, begins)
        windows = _opening_at(windows, start, begins - head_start_min)

    if end is None and (end := (department.planned_ends or {}).get(name, 0)) <= start:
        end = sessions.usual_end(department.sessions, start, sessions.last_booked(rows), followed_at)
    planned = own if len(own) > 1 else [Session(start, end or last_end(windows))]
    for pause in department.breaks:
        if any(session.spans(pause) for session in planned):
            windows = _without(windows, pause)
    later = {row.row: at - head_start_min for row in rows if (at := _start_of(row, own)) and at > start}
    return ListHours(windows, end, head_start_min, later)


def reaching(windows: Sequence[Window], planned_end: int) -> Sequence[Window]:
    """The windows, with the last made longer if it would close before a session ends."""
    closes = last_end(windows)
    if closes >= planned_end:
        return windows
    end = min(planned_end + sessions.OVERRUN_MIN, MAX_CLOCK_MIN)
    return [w.model_copy(update={"end": end}) if w.end == closes else w for w in windows if w.count]


def opening_by(windows: Sequence[Window], time: int) -> Sequence[Window]:
    """The windows, with one opened earlier if all are shut at `time`."""
    if any(window.count and window.start <= time < window.end for window in windows):
        return windows
    following = min(
        (window.start for window in windows if window.count and window.start > time), default=None
    )
    return [w.model_copy(update={"start": time}) if w.start == following else w for w in windows if w.count]


def _opening_at(windows: Sequence[Window], start: int, opens: int) -> Sequence[Window]:
    first, *rest = (window for window in windows if window.count and window.end > start)
    return [first.model_copy(update={"start": opens}), *rest]


def _without(windows: Sequence[Window], pause: Window) -> Sequence[Window]:
    """A break never ends the last window, since that would cancel cases."""
    if last_end(windows) <= pause.end:
        return windows
    return [
        window.model_copy(update={"start": start, "end": end})
        for window in windows
        for start, end in (
            (window.start, min(window.end, pause.start)),
            (max(window.start, pause.end), window.end),
        )
        if start < end
    ]


def _start_of(row: CaseRow, own: Sequence[Session]) -> int | None:
    """Of the row's session. A row that names none is in the last that has begun by its booked start."""
    if row.session_start is not None:
        return round(row.session_start)
    begun = (s.start for s in own if s.start is not None and s.start <= (row.booked_start or 0))
    return max(begun, default=None)
