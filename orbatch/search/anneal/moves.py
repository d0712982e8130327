"""The annealer's moves. Each changes `arrivals` in place, and may leave them off the grid."""

import math
from typing import NamedTuple

import numpy as np

from orbatch.instance.model import Instance
from orbatch.plan.grid import interchangeable
from orbatch.simulate.compiled import compiled_inner
from orbatch.simulate.days import PREOP, SURGERY, TURNOVER, mean_day
from orbatch.simulate.department import Arrivals, Floats, Ints, department_of
from orbatch.simulate.lanes.judge import suites_of

_LONG_SHIFT_MIN = 30


class Patients(NamedTuple):
    """What the moves know of each patient."""

    surgeon: Ints
    on_list: Ints  # the number of that surgeon's list
    suite: Ints
    kind: Ints  # equal for interchangeable patients
    preop_min: Floats
    room_min: Floats  # mean surgery and turnover


def patients_of(instance: Instance) -> Patients:
    department = department_of(instance)
    surgeon, suite = department.surgeon, suites_of(department)
    minutes, kind = mean_day(instance)[0] / 60, np.zeros_like(surgeon)
    for number, members in enumerate(interchangeable(instance)):
        kind[members] = number
    return Patients(
        surgeon,
        department.list_of,
        suite,
        kind,
        minutes[:, PREOP].copy(),
        minutes[:, SURGERY] + minutes[:, TURNOVER],
    )


@compiled_inner
def move(
    arrivals: Arrivals,
    who: int,
    patients: Patients,
    step: int,
    reach_min: float,
    line: Ints,
    rng: np.random.Generator,
) -> bool:
    """One random move that starts from the patient `who`. `line` is scratch space.

    Returns whether it is a large one: a change of order, or a long shift.
    """
    shift = step * (1 + int(_exponential(rng) * reach_min / step)) * (1 if rng.random() < 0.5 else -1)
    group = patients.surgeon if rng.random() < 0.7 else patients.suite
    draw = rng.random()
    if draw < 0.35:
        arrivals[who] += shift
    elif draw < 0.6:
        _shift_list(arrivals, who, group, shift, 1 if draw < 0.55 else -1)
    elif draw < 0.8:
        other = _partner(arrivals, who, patients.surgeon, patients.kind, rng)
        if other != who:
            _reorder(arrivals, who, other, patients, step, line, draw < 0.7)
    else:
        other = _partner(arrivals, who, patients.suite, patients.surgeon, rng)
        if draw < 0.9:
            arrivals[who], arrivals[other] = arrivals[other], arrivals[who]
        else:
            arrivals[who] += shift
            arrivals[other] -= shift
    return 0.6 <= draw < 0.9 or abs(shift) > _LONG_SHIFT_MIN


@compiled_inner
def _exponential(rng: np.random.Generator) -> float:
    return -math.log(1 - rng.random())


@compiled_inner
def _shift_list(arrivals: Arrivals, who: int, group: Ints, shift: int, side: int) -> None:
    """Shift `who` with all of their group who come later (`side` 1) or earlier (-1)."""
    pivot = arrivals[who]
    for patient in range(len(arrivals)):
        if patient == who or (group[patient] == group[who] and side * (arrivals[patient] - pivot) > 0):
            arrivals[patient] += shift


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


@compiled_inner
def _reorder(
    arrivals: Arrivals, who: int, other: int, patients: Patients, step: int, line: Ints, swap: bool
) -> None:
    """Swap two of a surgeon's cases, or reinsert one at the other's place, and time the list again.

    A case takes its length with it. The slack after each place in the list stays where it is.
    """
    preop, length, size = patients.preop_min, patients.room_min, 0
    for patient in range(len(arrivals)):
        if patients.surgeon[patient] == patients.surgeon[who]:
            at = size
            while at and arrivals[line[at - 1]] + preop[line[at - 1]] > arrivals[patient] + preop[patient]:
                line[at] = line[at - 1]
                at -= 1
            line[at] = patient
            size += 1
    source = target = 0
    for at in range(size):
        source = at if line[at] == who else source
        target = at if line[at] == other else target

    times, gained = line[len(arrivals) :], 0.0
    for at in range(min(source, target), max(source, target) + 1):
        if swap:
            newcomer = who if at == target else other if at == source else line[at]
        else:
            newcomer = who if at == target else line[at + (1 if target > source else -1)]
        times[newcomer] = arrivals[line[at]] + preop[line[at]] + gained - preop[newcomer] + step / 2
        gained += length[newcomer] - length[line[at]]
    for at in range(min(source, target), max(source, target) + 1):
        arrivals[line[at]] = times[line[at]]
