"""The annealer's moves. Each changes `arrivals` in place, and may leave them illegal."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orbatch.instance.model import Instance
from orbatch.plan.grid import interchangeable
from orbatch.simulate.compiled import compiled_inner
from orbatch.simulate.days import PREOP, SURGERY, TURNOVER, mean_day
from orbatch.simulate.department import Arrivals, Floats, Ints, department_of
from orbatch.simulate.lanes.judge import suites_of

# The share of the shifts of a head or tail that stay on one list. The others take the whole suite.
_OWN_LIST = 0.7
_NO_TIME_MIN = 1e-6


class Mix(NamedTuple):
    """How often each kind of move is made, relative to the others."""

    one: int  # shift one patient
    tail: int  # shift one with all who come later
    head: int  # shift one with all who come earlier
    swap: int  # swap two cases of a list
    insert: int  # put a case in another place on its list
    trade: int  # two patients of different lists trade times
    oppose: int  # or shift in opposite directions


_ONE, _TAIL, _HEAD, _SWAP, _INSERT, _TRADE, _OPPOSE = range(len(Mix._fields))


class Patients(NamedTuple):
    """What the moves know of each patient."""

    surgeon: Ints
    suite: Ints  # equal for those who compete with each other
    kind: Ints  # equal for interchangeable patients
    preop_min: Floats
    room_min: Floats  # mean surgery and turnover
    is_fixed: NDArray[np.bool_]  # whether a list is timed around the patient; only ever so on a tight day
    by_appointment: bool  # whether a list runs in order of appointment, and not of who is ready first


class Neighbourhood(NamedTuple):
    """The moves that one chain may make."""

    patients: Patients
    movable: Ints  # those from whom a move may start
    thresholds: Floats  # the mix, as cumulative shares
    step: int  # of the grid
    reach_min: float  # the mean size of a shift
    line: Ints  # scratch space, like `times`
    times: Ints


def patients_of(instance: Instance) -> Patients:
    department = department_of(instance)
    minutes, kind = mean_day(instance)[0] / 60, np.zeros_like(department.surgeon)
    for number, members in enumerate(interchangeable(instance)):
        kind[members] = number
    return Patients(
        department.surgeon,
        suites_of(department),
        kind,
        preop_min=minutes[:, PREOP].copy(),
        room_min=minutes[:, SURGERY] + minutes[:, TURNOVER],
        is_fixed=np.zeros(len(instance.cases), bool),
        by_appointment=instance.patience is not None,
    )


def neighbourhood_of(
    instance: Instance, patients: Patients, movable: Ints, mix: Mix, reach_min: float
) -> Neighbourhood:
    if instance.keep_order:
        mix = mix._replace(swap=0, insert=0)
    line, times = np.zeros((2, len(instance.cases)), np.int64)
    return Neighbourhood(
        patients, movable, np.cumsum(mix) / sum(mix), instance.appointment_step, reach_min, line, times
    )


@compiled_inner
def move(arrivals: Arrivals, neighbourhood: Neighbourhood, rng: np.random.Generator) -> None:
    patients, movable, thresholds, step, reach_min, _, _ = neighbourhood
    who = movable[int(rng.random() * len(movable))]
    shift = step * (1 + int(_exponential(rng) * reach_min / step)) * (1 if rng.random() < 0.5 else -1)
    group = patients.surgeon if rng.random() < _OWN_LIST else patients.suite
    draw, kind = rng.random(), 0
    while draw >= thresholds[kind]:
        kind += 1

    if kind == _ONE:
        arrivals[who] += shift
    elif kind <= _HEAD:
        _shift_side(arrivals, who, group, shift, 1 if kind == _TAIL else -1, patients.by_appointment)
    elif kind <= _INSERT:
        _reorder(arrivals, who, neighbourhood, kind == _SWAP, rng)
    else:
        other = _partner(arrivals, who, patients.suite, patients.surgeon, rng)
        if kind == _TRADE:
            arrivals[who], arrivals[other] = arrivals[other], arrivals[who]
        else:
            arrivals[who] += shift
            arrivals[other] -= shift


@compiled_inner
def _exponential(rng: np.random.Generator) -> float:
    return -math.log(1 - rng.random())


@compiled_inner
def _shift_side(arrivals: Arrivals, who: int, group: Ints, shift: int, side: int, ties: bool) -> None:
    """Shift `who` with all of their group who come later (`side` 1) or earlier (-1).

    With `ties`, those who come together count as coming in the order listed.
    """
    pivot = arrivals[who]
    for patient in range(len(arrivals)):
        later = arrivals[patient] - pivot if arrivals[patient] != pivot else ties * (patient - who)
        if patient == who or (group[patient] == group[who] and side * later > 0):
            arrivals[patient] += shift


@compiled_inner
def _reorder(
    arrivals: Arrivals, who: int, neighbourhood: Neighbourhood, swap: bool, rng: np.random.Generator
) -> None:
    """Swap `who` with another case of their list, or insert them at its place, and time the list again.

    A case takes its length with it. The slack after each place in the list stays where it is. One with a fixed
    time changes places with nobody, and those behind them are timed from there.
    """
    patients, _, _, step, _, line, times = neighbourhood
    other = _partner(arrivals, who, patients.surgeon, patients.kind, rng)
    if other == who:
        return
    size, source, target = _line_up(arrivals, who, patients, line), 0, 0
    for at in range(size):
        source, target = at if line[at] == who else source, at if line[at] == other else target
    first, last, end = min(source, target), max(source, target), size

    preop, length, gained, ahead = patients.preop_min, patients.room_min, 0.0, -1
    for at in range(first, size):
        if at > last and abs(gained) < _NO_TIME_MIN:
            end = at
            break
        if at == target:
            newcomer = who
        elif at > last or (swap and not patients.is_fixed[other]):
            newcomer = other if at == source else line[at]
        else:
            newcomer = line[at + (1 if target > source else -1)]
        if patients.is_fixed[newcomer]:
            gained = arrivals[newcomer] + preop[newcomer] - arrivals[line[at]] - preop[line[at]]
        times[newcomer] = arrivals[line[at]] + preop[line[at]] + gained - preop[newcomer] + step / 2
        if patients.by_appointment and ahead >= 0:  # or a long pre-op would put them back in front
            times[newcomer] = max(times[newcomer], times[ahead] + step * (newcomer < ahead))
        gained += length[newcomer] - length[line[at]]
        ahead = newcomer
    for at in range(first, end):
        arrivals[line[at]] = times[line[at]]


@compiled_inner
def _line_up(arrivals: Arrivals, who: int, patients: Patients, line: Ints) -> int:
    """Fill `line` with the list of `who`, in the order that it usually runs. Returns its length."""
    preop, by_readiness, size = patients.preop_min, not patients.by_appointment, 0
    for patient in range(len(arrivals)):
        if patients.surgeon[patient] == patients.surgeon[who]:
            at, turn = size, arrivals[patient] + by_readiness * preop[patient]
            while at and arrivals[line[at - 1]] + by_readiness * preop[line[at - 1]] > turn:
                line[at] = line[at - 1]
                at -= 1
            line[at] = patient
            size += 1
    return size


@compiled_inner
def _partner(arrivals: Arrivals, who: int, same: Ints, different: Ints, rng: np.random.Generator) -> int:
    """Someone like `who` in one way and unlike in another, the nearer in time the likelier; or else `who`."""
    partner, lowest = who, math.inf
    for patient in range(len(arrivals)):
        if same[patient] == same[who] and different[patient] != different[who]:
            draw = (abs(arrivals[patient] - arrivals[who]) + 30) * _exponential(rng)
            if draw < lowest:
                partner, lowest = patient, draw
    return partner
