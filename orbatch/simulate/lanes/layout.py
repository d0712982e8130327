"""How the lane kernel sees a department, and the days that it is given.

Patients with the same surgeon and rooms start in the order that they become ready: they form a *queue*.
Queues that share no surgeon or room, even through others, do not compete: they lie in different *suites*.
A *slot* is one way for a queue to start a case: a room, in one of its windows and one of the surgeon's.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from orbatch.simulate.days import Days
from orbatch.simulate.department import Department, Ints, ints
from orbatch.simulate.lanes.vector import LANES

TICK_BITS = 10  # the low bits of a time hold a round within the instant, or a patient's position
Blocks = Days  # by block, stage, patient and lane


class Layout(NamedTuple):
    """Queues, slots and pools are numbered suite by suite, so that a suite owns one range of each."""

    suites: Ints  # (first queue, first slot, first pool), and one closing row
    suite_of: Ints  # by patient
    members: Ints  # the patients, queue by queue
    queues: Ints  # (first member, first comparison), and one closing row
    slots: Ints  # (queue, from, to, the surgeon's unit, the room's unit, surgeon's pool << 16 | room's pool)
    pools: Ints  # the first unit of each room or surgeon, and one closing entry
    queue_network: Ints  # comparisons that sort each queue's members
    network: Ints  # comparisons that sort all patients


def layout_of(department: Department) -> Layout:
    windows: dict[int, list[list[int]]] = {}
    for resource, *window in department.windows.tolist():
        windows.setdefault(resource, []).append(window)
    patients_of: dict[tuple[int, ...], list[int]] = {}  # by (surgeon, *rooms)
    for patient, (surgeon, rooms) in enumerate(
        zip(department.surgeon, department.rooms.tolist(), strict=True)
    ):
        patients_of.setdefault((surgeon, *(room for room in rooms if room in windows)), []).append(patient)

    suite_of = np.zeros(len(department.surgeon), np.int64)
    suites, pools = [(0, 0, 0)], [0]
    queues: list[list[int]] = []
    slots: list[tuple[int, ...]] = []
    for suite in _suites(list(patients_of)):
        pool_of = {}
        for resource in sorted({resource for needs in suite for resource in needs}):
            users = sum(len(patients_of[needs]) for needs in suite if resource in needs)
            pool_of[resource] = len(pools) - 1
            pools.append(pools[-1] + min(users, max(count for *_, count in windows[resource])))
        # A pool keeps its units' free times in ascending order, so fewer than `count` are in use as soon as
        # the unit that stands `count` from the end is free.
        spans = {
            resource: [
                (start, end, max(pools[pool], pools[pool + 1] - count))
                for start, end, count in windows[resource]
            ]
            for resource, pool in pool_of.items()
        }
        for surgeon, *rooms in suite:
            for room in rooms:
                pair = pool_of[surgeon] << 16 | pool_of[room]
                slots += [(len(queues), *overlap, pair) for overlap in _overlaps(spans[surgeon], spans[room])]
            queues.append(patients_of[surgeon, *rooms])
            suite_of[queues[-1]] = len(suites) - 1
        suites.append((len(queues), len(slots), len(pools) - 1))

    first_members = [0, *accumulate(map(len, queues))]
    networks = [sorting_network(end - first) + first for first, end in pairwise(first_members)]
    return Layout(
        suites=ints(suites),
        suite_of=suite_of,
        members=np.concatenate(queues, dtype=np.int64),
        queues=ints(zip(first_members, [0, *accumulate(map(len, networks))], strict=True)),
        slots=ints(slots).reshape(-1, 6),
        pools=ints(pools),
        queue_network=np.concatenate(networks),
        network=sorting_network(len(suite_of)),
    )


def blocks_of(days: Days) -> Blocks:
    """Lay `LANES` days side by side in each block. The last block is filled up with days from the start."""
    whole = days if len(days) % LANES == 0 else days[np.arange(len(days) + -len(days) % LANES) % len(days)]
    blocks = aligned(len(whole) // LANES, 4, days.shape[1])
    blocks[:] = whole.reshape(len(blocks), LANES, -1, 4).transpose(0, 3, 2, 1)
    return blocks


def aligned(*shape: int) -> Days:
    """Zeroed rows of `LANES` integers, none of which straddles two cache lines."""
    size = int(np.prod(shape)) * LANES
    memory = np.zeros(size + 16, np.int32)
    skip = -memory.ctypes.data % 64 // 4
    return memory[skip : skip + size].reshape(*shape, LANES)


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


def _suites(queues: Sequence[tuple[int, ...]]) -> list[list[tuple[int, ...]]]:
    """Group queues, each given as the resources that it needs, by the resources that connect them."""
    suites: list[tuple[set[int], list[tuple[int, ...]]]] = []
    for needs in queues:
        joined = [suite for suite in suites if not suite[0].isdisjoint(needs)]
        suites = [suite for suite in suites if suite[0].isdisjoint(needs)]
        resources = set(needs).union(*(resources for resources, _ in joined))
        suites.append((resources, [*(queue for _, members in joined for queue in members), needs]))
    return [members for _, members in suites]


def _overlaps(
    surgeon: Sequence[tuple[int, ...]], room: Sequence[tuple[int, ...]]
) -> Iterator[tuple[int, ...]]:
    for surgeon_start, surgeon_end, surgeon_unit in surgeon:
        for room_start, room_end, room_unit in room:
            start, end = max(surgeon_start, room_start), min(surgeon_end, room_end)
            if start < end:
                yield start << TICK_BITS, end << TICK_BITS, surgeon_unit, room_unit
