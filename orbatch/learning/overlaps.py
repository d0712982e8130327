"""How long before the end of a case its surgeon can start in another room.

The other room or its patient is often not ready in time, so the overlaps seen understate what is possible. We take
the overlap under which the model's rule starts those cases when they really started, on average.
"""

import bisect
import math
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from orbatch.base.grouping import grouped, natural
from orbatch.hospital.duration_file import FEWEST_CASES, quantiles_of
from orbatch.learning.past_lists import History, Surgery
from orbatch.learning.starts import ENOUGH_CLEAR, WHEELING_MIN, Turnovers, in_turn, is_near, ready_time
from orbatch.simulate.department import Floats

_HABITUAL_SHARE = 0.2  # of a surgeon's moves; fewer overlaps are taken for slips in the log
_PAUSE_MIN = 45  # a case that starts this long after all was ready for it waited for something else
_DEPARTMENT_MOVES = 10  # a surgeon's own moves count as much as the department's at this many
_POINTS = (np.arange(20) + 0.5) / 20


class Overlaps(NamedTuple):
    minutes: int
    by_surgeon: dict[str, int]
    cases: int  # that began before the surgeon's last had ended
    moves: int  # to another room


class _Move(NamedTuple):
    before: Surgery
    after: Surgery
    earliest: Floats  # when its room and patient allowed `after` to start, for each of some equally likely turnovers
    is_clear: bool  # the patient's time is known, or they were booked too early to have been waited for

    @property
    def overlap_min(self) -> float:
        return self.before.end - self.after.start


def overlaps_of(history: History, turnovers: Turnovers | None) -> Overlaps | None:
    """None unless somebody makes a habit of it."""
    moves = list(_moves(history, turnovers))
    clear = [move for move in moves if move.is_clear]
    moves = clear if _early(clear) >= ENOUGH_CLEAR else moves
    own = grouped(moves, attrgetter("after.case.surgeon"))
    if _early(moves) < FEWEST_CASES or not any(
        _early(each) >= max(_HABITUAL_SHARE * len(each), FEWEST_CASES / 2) for each in own.values()
    ):
        return None
    usual = _fitted(moves)
    by_surgeon = {
        name: round(np.average([_fitted(own[name]), usual], weights=[len(own[name]), _DEPARTMENT_MOVES]))
        for name in sorted(own, key=natural)
    }
    return Overlaps(usual, by_surgeon, _early(moves), len(moves))


def _early(moves: Sequence[_Move]) -> int:
    return sum(move.overlap_min > WHEELING_MIN for move in moves)


def _moves(history: History, turnovers: Turnovers | None) -> Iterator[_Move]:
    for day in history.days:
        moves = [pair for pair in in_turn(day.surgeries, "surgeon") if pair[0].case.room != pair[1].case.room]
        if not moves:
            continue
        last_in_room = {after: before for before, after in in_turn(day.surgeries, "room")}
        out_of_turn = {case for own in day.lists for case in own.out_of_turn()}
        for before, after in moves:
            last = last_in_room.get(after)
            is_urgent = any(surgery and surgery.case.is_urgent for surgery in (before, after, last))
            if is_urgent or after.case in out_of_turn or is_near(history.usual_break, before.end):
                continue
            ready = ready_time(after.case, after.start)
            is_clear = ready is not None or (after.case.booked_start or math.inf) <= before.end
            earliest = np.full(len(_POINTS), max(before.start, ready or 0))
            if last:
                cleaning = quantiles_of(turnovers.after(last.case), _POINTS) if turnovers else 0
                earliest = np.maximum(earliest, last.end + cleaning)
            if after.start <= max(before.end, earliest[-1]) + _PAUSE_MIN:
                yield _Move(before, after, earliest, is_clear)


def _fitted(moves: Sequence[_Move]) -> int:
    """No longer than the longer overlaps seen, since lists that always wait for a room fit any."""
    ends, earliest = (
        np.array([[move.before.end] for move in moves]),
        np.array([move.earliest for move in moves]),
    )
    started = np.mean([move.after.start for move in moves])
    longest = max(round(np.quantile([move.overlap_min for move in moves], 0.95)), 0)
    return bisect.bisect_left(
        range(longest), True, key=lambda minutes: np.maximum(ends - minutes - 0.5, earliest).mean() <= started
    )
