"""What a log implies but does not record: who has a bed, whose surgery may be over, which rooms may be dirty.

No engine can say this, since a log may break the rules, as with more patients than beds.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from orbatch.commands.replan.situation import Situation
from orbatch.instance.model import most_units
from orbatch.simulate.resuming import NOT_YET
from orbatch.simulate.tails import median_between
from orbatch.simulate.visits import (
    ADMITTED,
    CAME,
    DISCHARGED,
    ENDED,
    LEFT_ROOM,
    READY,
    RECOVERING,
    ROOM,
    STARTED,
)

Visit = list[int]  # a row of `Past.visits`


class _Stay(NamedTuple):
    """In holding or in the PACU."""

    joined: int
    patient: int
    load: int
    served_by: float  # when the log shows them past the stage, or infinity
    left: float  # likewise
    unlogged_length: float = math.inf  # stands in where the log cannot say when they left


def _or_never(seconds: int) -> float:
    return math.inf if seconds == NOT_YET else seconds


def _admissions(stays: Sequence[_Stay], capacity: int | None, now: int) -> dict[int, int]:
    """By patient: when the line reached them. One who was served while it had not was admitted at once."""
    admitted, leaving, turn = {}, list[tuple[float, int]](), -math.inf
    for stay in sorted(stays):
        time = max(stay.joined, turn)
        while sum(load for left, load in leaving if left > time) + stay.load > (capacity or math.inf):
            time = min(left for left, _ in leaving if left > time)
        if time > stay.served_by:
            time = stay.joined
        turn = max(turn, time)
        if time <= now:
            admitted[stay.patient] = int(time)
            left = stay.left if stay.left < math.inf else time + stay.unlogged_length
            leaving.append((left, stay.load))
    return admitted


def admit_to_holding(situation: Situation, visits: Sequence[Visit]) -> None:
    """Fill in when each patient who has come was given a bed."""
    instance = situation.instance
    is_blind = not instance.blocking and "ready" in situation.unlogged
    stays = [
        _Stay(
            visit[CAME],
            patient,
            1,
            served_by=_or_never(visit[READY]),
            left=_or_never(visit[STARTED if instance.blocking else READY]),
            unlogged_length=60 * max(0, case.preop.mean_min) if is_blind else math.inf,
        )
        for patient, (case, visit) in enumerate(zip(instance.cases, visits, strict=True))
        if visit[CAME] != NOT_YET
    ]
    for patient, time in _admissions(stays, instance.holding_beds, 60 * situation.now_min).items():
        visits[patient][ADMITTED] = time


def admit_to_pacu(situation: Situation, visits: Sequence[Visit]) -> dict[int, int]:
    """Fill in when each recovery began.

    Returns, for those whom a full PACU may be keeping in a room, the last time at which it was not full.
    """
    instance, now, is_blind = situation.instance, 60 * situation.now_min, "discharged" in situation.unlogged
    stays = [
        _Stay(
            visit[LEFT_ROOM],
            patient,
            case.pacu_load,
            served_by=_or_never(visit[DISCHARGED]),
            left=_or_never(visit[DISCHARGED]),
            unlogged_length=60 * max(0, case.recovery.mean_min) if is_blind else math.inf,
        )
        for patient, (case, visit) in enumerate(zip(instance.cases, visits, strict=True))
        if visit[LEFT_ROOM] != NOT_YET
    ]
    for patient, time in _admissions(
        stays, None if instance.blocking else instance.pacu_capacity, now
    ).items():
        visits[patient][RECOVERING] = time
    if not instance.blocking or instance.pacu_capacity is None or is_blind:
        return {}

    # The PACU admits in order of surgery end, so nobody still in a room ended before one who has left it.
    ended = 0
    for stay in sorted(stays):
        visit, since = (
            visits[stay.patient],
            _full_since(stays, instance.pacu_capacity, stay.load, stay.joined - 1),
        )
        if since < stay.joined - 1 and any(other.left == stay.joined for other in stays):
            lengths = max(since, ended) - visit[STARTED], stay.joined - visit[STARTED]
            visit[ENDED] = visit[STARTED] + median_between(instance.cases[stay.patient].surgery, *lengths)
            ended = visit[ENDED]
    return {
        patient: max(ended, _full_since(stays, instance.pacu_capacity, case.pacu_load, now))
        for patient, (case, visit) in enumerate(zip(instance.cases, visits, strict=True))
        if visit[STARTED] != NOT_YET and visit[LEFT_ROOM] == NOT_YET
    }


def _full_since(stays: Sequence[_Stay], capacity: int, load: int, at: int) -> int:
    """Since when the PACU has had no place for `load`; `at` itself if it has one then."""
    since = at
    for time in sorted({at, *(stay.joined for stay in stays if stay.joined <= at)}, reverse=True):
        if sum(stay.load for stay in stays if stay.joined <= time < stay.left) + load <= capacity:
            break
        since = time
        if sum(stay.load for stay in stays if stay.joined < time <= stay.left) + load <= capacity:
            break
    return since


def rooms_maybe_dirty(situation: Situation, visits: Sequence[Visit]) -> set[int]:
    """The patients whose turnover may not be over. A case that starts shows that one room was clean."""
    dirty = set[int]()
    for number, windows in enumerate(situation.instance.rooms.values()):
        units = max(1, most_units(windows))
        own = [patient for patient, visit in enumerate(visits) if visit[ROOM] == number]
        left = sorted((visits[p][LEFT_ROOM], p) for p in own if visits[p][LEFT_ROOM] != NOT_YET)
        for start in sorted(visits[patient][STARTED] for patient in own):
            in_use = sum(visits[p][STARTED] <= start < _or_never(visits[p][LEFT_ROOM]) for p in own)
            earlier = sum(time <= start for time, _ in left)
            del left[: max(0, earlier - max(0, units - in_use))]
        dirty.update(patient for _, patient in left)
    return dirty
