"""How the lane kernel sees a department.

Patients with the same surgeon, rooms and needs start in the order that they become ready: they form a *queue*.
Queues that share no resource, even through others, do not compete: they lie in different *suites*.
A *slot* is one way for a queue to start a case: a room, while it, the surgeon and every need are open.
A *pool* is the units of one resource. Its free times are kept in ascending order, so fewer than n are in use
as soon as the unit that stands n from the end is free.
"""

from collections.abc import Sequence, Sized
from typing import NamedTuple

import numpy as np

from orbatch.simulate.department import Department, Ints, Records, Resource, Window, ints, records

TICK_BITS = 10  # the low bits of a time hold a round within the instant, or a patient's position


class Suite(NamedTuple):
    """Everything is numbered suite by suite, so that a suite owns one range of each kind."""

    first_member: int
    end_member: int
    first_comparison: int
    end_comparison: int
    first_queue: int
    end_queue: int
    first_slot: int
    end_slot: int
    first_pool: int  # its rooms come first
    first_surgeon: int
    first_shared: int  # pool of its needs
    end_pool: int


class Queue(NamedTuple):
    first_member: int
    end_member: int


class Slot(NamedTuple):
    queue: int
    start: int
    end: int
    surgeon_unit: int  # that must be free
    room_unit: int
    first_need: int  # in `need_units`
    end_need: int
    choice: int  # queue << 20 | the surgeon's pool << 10 | the room's, each counted from the suite's first of its kind


class Pool(NamedTuple):
    first_unit: int
    end_unit: int
    hold: int
    reset: int
    opener: int  # for a surgeon, the patient who has their late start; otherwise -1
    opens: int
    first_turn: int  # for a surgeon, the range of their patients in `Turns.order`
    end_turn: int
    last_deadline: int  # of those patients
    first_user: int  # in `users`
    end_user: int


class Patient(NamedTuple):
    surgeon_pool: int
    first_slot: int
    end_slot: int
    not_before: int
    deadline: int


class Layout(NamedTuple):
    suites: Records
    queues: Records
    slots: Records
    pools: Records
    patients: Records
    suite_of: Ints  # by patient
    members: Ints  # the patients, queue by queue
    users: Ints  # the queues of each pool, counted from their suite's first
    need_units: Ints
    queue_network: Ints  # comparisons that sort each queue's members
    network: Ints  # comparisons that sort all patients
    any_overlap: bool
    holds_back: bool


class _Demand(NamedTuple):
    """What the patients of one queue ask for."""

    surgeon: int
    rooms: tuple[int, ...]
    needs: tuple[int, ...]

    @property
    def resources(self) -> set[int]:
        return {self.surgeon, *self.rooms, *self.needs}


class _Opening(NamedTuple):
    """A span in which some resources are all open, and the unit of each that must then be free."""

    start: int
    end: int
    units: tuple[int, ...]


def layout_of(department: Department) -> Layout:
    draft = _Draft(department)
    for demands in _suites(list(draft.patients_of)):
        draft.add_suite(demands)
    return Layout(
        suites=records(Suite, draft.suites),
        queues=records(Queue, draft.queues),
        slots=records(Slot, draft.slots),
        pools=records(Pool, draft.pools),
        patients=records(Patient, (draft.patients[patient] for patient in range(len(draft.members)))),
        suite_of=draft.suite_of,
        members=ints(draft.members),
        users=ints(draft.users),
        need_units=ints(draft.need_units),
        queue_network=ints(draft.comparisons).reshape(-1, 2),
        network=sorting_network(len(draft.members)),
        any_overlap=bool(department.overlap.any()),
        holds_back=department.holds_back,
    )


class _Draft:
    """A layout as it grows, one suite at a time."""

    def __init__(self, department: Department) -> None:
        self.department = department
        self.windows: dict[int, list[Window]] = {}
        for window in map(Window._make, department.windows.tolist()):
            self.windows.setdefault(window.resource, []).append(window)
        self.patients_of: dict[_Demand, list[int]] = {}
        for patient, surgeon in enumerate(department.surgeon.tolist()):
            rooms, needs = (
                tuple(resource for resource in table[patient].tolist() if resource in self.windows)
                for table in (department.rooms, department.needs)
            )
            self.patients_of.setdefault(_Demand(surgeon, rooms, needs), []).append(patient)
        self.suite_of = np.zeros(len(department.surgeon), np.int64)
        self.pool_of: dict[int, int] = {}
        self.patients: dict[int, Patient] = {}
        self.suites, self.queues, self.slots, self.pools = (
            list[Suite](),
            list[Queue](),
            list[Slot](),
            list[Pool](),
        )
        self.members, self.users, self.need_units = list[int](), list[int](), list[int]()
        self.comparisons = list[Ints]()

    def add_suite(self, demands: Sequence[_Demand]) -> None:
        growing: list[Sized] = [self.members, self.comparisons, self.queues, self.slots]
        firsts, pool_edges = list(map(len, growing)), [len(self.pools)]
        rooms = {room for demand in demands for room in demand.rooms}
        needs = {need for demand in demands for need in demand.needs}
        for kind in rooms, {demand.surgeon for demand in demands}, needs:
            for resource in sorted(kind):
                self._add_pool(resource, demands)
            pool_edges.append(len(self.pools))
        for demand in demands:
            self._add_queue(demand, firsts[2], *pool_edges[:2])
        ranges = (edge for first, rows in zip(firsts, growing, strict=True) for edge in (first, len(rows)))
        self.suites.append(Suite._make([*ranges, *pool_edges]))

    def _add_pool(self, resource: int, demands: Sequence[_Demand]) -> None:
        users = [queue for queue, demand in enumerate(demands) if resource in demand.resources]
        patients = sum(len(self.patients_of[demands[queue]]) for queue in users)
        first, turn = (self.pools[-1].end_unit, self.pools[-1].end_turn) if self.pools else (0, 0)
        windows, own = self.windows[resource], np.flatnonzero(self.department.surgeon == resource)
        units, use = (
            min(patients, max(window.units for window in windows)),
            Resource(*self.department.resources[resource]),
        )
        opener = min(own.tolist(), default=-1)
        turns = turn, turn + len(own), int(self.department.deadline[own].max(initial=0)) << TICK_BITS
        self.pool_of[resource] = len(self.pools)
        self.pools.append(
            Pool(
                first,
                first + units,
                use.hold,
                use.reset,
                opener,
                windows[0].start,
                *turns,
                *_extend(self.users, users),
            )
        )

    def _add_queue(self, demand: _Demand, first_queue: int, first_room: int, first_surgeon: int) -> None:
        surgeon, first_slot = self.pool_of[demand.surgeon], len(self.slots)
        for room in demand.rooms:
            choice = (
                (len(self.queues) - first_queue) << 20
                | (surgeon - first_surgeon) << 10
                | (self.pool_of[room] - first_room)
            )
            for start, end, (surgeon_unit, room_unit, *units) in self._openings(
                demand.surgeon, room, *demand.needs
            ):
                span, needs = (start << TICK_BITS, end << TICK_BITS), _extend(self.need_units, units)
                self.slots.append(Slot(len(self.queues), *span, surgeon_unit, room_unit, *needs, choice))
        patients = self.patients_of[demand]
        for patient in patients:
            times = (
                int(own[patient]) << TICK_BITS
                for own in (self.department.not_before, self.department.deadline)
            )
            self.patients[patient] = Patient(surgeon, first_slot, len(self.slots), *times)
        self.suite_of[patients] = len(self.suites)
        self.comparisons += list(sorting_network(len(patients)) + len(self.members))
        self.queues.append(Queue(*_extend(self.members, patients)))

    def _openings(self, resource: int, *others: int) -> list[_Opening]:
        pool = self.pools[self.pool_of[resource]]
        own = [
            _Opening(window.start, window.end, (max(pool.first_unit, pool.end_unit - window.units),))
            for window in self.windows[resource]
        ]
        if not others:
            return own
        theirs = self._openings(*others)
        joint = (
            _Opening(max(a.start, b.start), min(a.end, b.end), a.units + b.units) for a in own for b in theirs
        )
        return [opening for opening in joint if opening.start < opening.end]


def _extend(rows: list[int], more: Sequence[int]) -> tuple[int, int]:
    """Returns the range that `more` then has in `rows`."""
    rows += more
    return len(rows) - len(more), len(rows)


def _suites(demands: Sequence[_Demand]) -> list[list[_Demand]]:
    """Group queues by the resources that connect them."""
    suites: dict[frozenset[int], list[_Demand]] = {}
    for demand in demands:
        joined = [resources for resources in suites if resources & demand.resources]
        queues = [queue for resources in joined for queue in suites.pop(resources)]
        suites[frozenset(demand.resources).union(*joined)] = [*queues, demand]
    return list(suites.values())


def sorting_network(size: int) -> Ints:
    """The pairs that Batcher's merge exchange compares (Knuth, vol. 3, algorithm 5.2.2M)."""
    pairs = []
    top = 1 << max(0, (size - 1).bit_length() - 1)
    p = top
    while p:
        q, r, d = top, 0, p
        while d:
            pairs += [(i, i + d) for i in range(size - d) if i & p == r]
            q, r, d = q // 2, p, q - p
        p //= 2
    return ints(pairs).reshape(-1, 2)
