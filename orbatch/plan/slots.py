"""The day as the MILPs see it: mean durations on the paper's 15-minute grid."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from orbatch.instance.fields import Weights, Window
from orbatch.instance.model import Instance
from orbatch.plan.grid import grid_of, interchangeable
from orbatch.simulate.days import TURNOVER, mean_day
from orbatch.simulate.department import Floats, Ints, ints

SLOT_MIN = 15


@dataclass(frozen=True)
class SlottedDay:
    """Arrays are by patient type p, by slot t, or by *route*: a type in one of the room pools it may use."""

    slots: int  # T
    members: list[list[int]]  # the patients of each type
    preop: Ints  # d_1p, in slots like the three below
    surgery: Ints  # d_2p
    recovery: Ints  # d_3p
    turnover: Ints
    pacu_load: Ints  # n_p
    surgeon: Ints  # s, for which p is in B_s
    may_arrive: Ints  # by type and slot, 0 or 1
    in_order: tuple[tuple[int, int], ...]  # pairs of types, of which the first never arrives later
    route_type: Ints
    route_pool: Ints
    rooms_open: Ints  # o_t, by pool and slot
    surgeons_open: Ints  # l_st
    holding_beds: int | None  # R_1
    pacu_capacity: int | None  # R_3
    blocking: bool
    overtime: Ints  # by slot, 0 or 1
    weights: Weights

    @property
    def patients(self) -> Ints:
        """I_1p: how many patients each type has."""
        return ints(map(len, self.members))


@dataclass(frozen=True)
class Flows:
    """A solution: x_jtp, how many patients start each stage in each slot."""

    arrivals: Floats  # by type and slot
    surgeries: Floats  # by route and slot
    recoveries: Floats


def slotted(instance: Instance) -> SlottedDay:
    grid = grid_of(instance)
    singly = [[patient] for patient in range(len(instance.cases))]
    members = singly if instance.has_order else interchangeable(instance)
    examples = [patients[0] for patients in members]
    cases = [instance.cases[patient] for patient in examples]

    preop, surgery, recovery, turnover = mean_day(instance)[0, examples, : TURNOVER + 1].T / 60 / SLOT_MIN
    # Surgery and turnover are rounded as one, so that their errors do not add up along a room's day.
    in_room = np.maximum(_nearest(surgery + turnover), 1)
    surgery = np.maximum(_nearest(surgery), 1)
    last_min = max(instance.closes, *map(instance.deadline_min, cases), *map(max, instance.arrival_bounds))
    slots = math.ceil((last_min - instance.opens) / SLOT_MIN) + int(_nearest(recovery).max()) + 1
    times = instance.opens + SLOT_MIN * np.arange(slots)

    may_arrive = np.zeros((len(cases), slots), np.int64)
    for row, patient in zip(may_arrive, examples, strict=True):
        first, last = grid.first[patient], grid.last[patient]
        row[np.searchsorted(times, np.arange(first, last + 1, instance.appointment_step))] = 1

    # Rooms that take the same types are one pool.
    pools: dict[tuple[int, ...], Ints] = {}
    for room, windows in instance.rooms.items():
        types = tuple(number for number, case in enumerate(cases) if room in case.rooms)
        pools[types] = pools.get(types, 0) + _open_throughout(windows, times)
    route_pool, route_type = ints((pool, number) for pool, types in enumerate(pools) for number in types).T

    surgeons = list(instance.surgeons)
    return SlottedDay(
        slots=slots,
        members=members,
        preop=_nearest(preop),
        surgery=surgery,
        recovery=_nearest(recovery),
        turnover=in_room - surgery,
        pacu_load=ints(case.pacu_load for case in cases),
        surgeon=ints(surgeons.index(case.surgeon) for case in cases),
        may_arrive=may_arrive,
        in_order=tuple(zip(grid.ahead.tolist(), grid.behind.tolist(), strict=True)),
        route_type=route_type,
        route_pool=route_pool,
        rooms_open=ints(pools.values()),
        surgeons_open=ints(_open_throughout(windows, times) for windows in instance.surgeons.values()),
        holding_beds=instance.holding_beds,
        pacu_capacity=instance.pacu_capacity,
        blocking=instance.blocking,
        overtime=ints(times >= instance.overtime_from_min),
        weights=instance.weights,
    )


def _nearest(slots: Floats) -> Ints:
    return np.floor(slots + 0.5).astype(np.int64)


def _open_throughout(windows: Iterable[Window], times: Ints) -> Ints:
    by_minute = np.zeros(times[-1] + SLOT_MIN, np.int64)
    for window in windows:
        by_minute[window.start : window.end] = window.count
    return by_minute[times[0] :].reshape(-1, SLOT_MIN).min(axis=1)
