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
    by_appointment: bool  # whether a list runs in order of appointment, and not of who is ready
    keep_order: bool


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
        by_appointment=instance.patience is not None,
        keep_order=instance.keep_order,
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
    if (patients.by_appointment and 0.25 <= draw < 0.35) or (patients.keep_order and 0.6 <= draw < 0.8):
        _shift_run(arrivals, who, patients, shift, line, rng)
        return abs(shift) > _LONG_SHIFT_MIN
    if draw < 0.35:
        arrivals[who] += shift
    elif draw < 0.6:
        _shift_list(arrivals, who, group, shift, 1 if draw < 0.55 else -1, patients.by_appointment)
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
def _shift_list(arrivals: Arrivals, who: int, group: Ints, shift: int, side: int, ties: bool) -> None:
    """Shift `who` with all of their group who come later (`side` 1) or earlier (-1).

    With `ties`, those who come together count as coming in the order listed.
    """
    pivot = arrivals[who]
    for patient in range(len(arrivals)):
        later = arrivals[patient] - pivot if arrivals[patient] != pivot else ties * (patient - who)
        if patient == who or (group[patient] == group[who] and side * later > 0):
            arrivals[patient] += shift


@compiled_inner
def _shift_run(
    arrivals: Arrivals, who: int, patients: Patients, shift: int, line: Ints, rng: np.random.Generator
) -> None:
    """Shift a few patients in a row on one list, from `who` on or up to `who`."""
    size, at = _line_up(arrivals, who, patients, line)
    more = 1 + int(_exponential(rng))
    first, last = (at, at + more) if rng.random() < 0.5 else (at - more, at)
    for place in range(max(first, 0), min(last + 1, size)):
        arrivals[line[place]] += shift


@compiled_inner
def _line_up(arrivals: Arrivals, who: int, patients: Patients, line: Ints) -> tuple[int, int]:
    """Fill `line` with the list of `who`, in the order that it usually runs. Returns its length, and their place."""
    preop, counts, size = patients.preop_min, not patients.by_appointment, 0
    for patient in range(len(arrivals)):
        if patients.surgeon[patient] == patients.surgeon[who]:
            at, turn = size, arrivals[patient] + counts * preop[patient]
            while at and arrivals[line[at - 1]] + counts * preop[line[at - 1]] > turn:
                line[at] = line[at - 1]
                at -= 1
            line[at] = patient
            size += 1
    place = 0
    while line[place] != who:
        place += 1
    return size, place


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
    preop, length = patients.preop_min, patients.room_min
    _, source = _line_up(arrivals, who, patients, line)
    target = 0
    while line[target] != other:
        target += 1

    times, gained, ahead = line[len(arrivals) :], 0.0, -1
    for at in range(min(source, target), max(source, target) + 1):
        if swap:
            newcomer = who if at == target else other if at == source else line[at]
        else:
            newcomer = who if at == target else line[at + (1 if target > source else -1)]
        times[newcomer] = arrivals[line[at]] + preop[line[at]] + gained - preop[newcomer] + step / 2
        if patients.by_appointment and ahead >= 0:  # or a long pre-op would put them back in front
            times[newcomer] = max(times[newcomer], times[ahead] + step * (newcomer < ahead))
        gained, ahead = gained + length[newcomer] - length[line[at]], newcomer
    for at in range(min(source, target), max(source, target) + 1):
        arrivals[line[at]] = times[line[at]]
