"""A schedule built case by case on mean durations. It always exists, whether or not the day fits."""

import bisect
import heapq
import math
from collections.abc import Sequence

import numpy as np

from orbatch.instance.fields import Window
from orbatch.instance.model import Instance, first_start, is_pool, most_units
from orbatch.plan.grid import grid_of, legalised
from orbatch.plan.order import place
from orbatch.simulate.days import PREOP, SURGERY, TURNOVER, mean_day
from orbatch.simulate.department import Arrivals, Floats

Span = tuple[float, float]


def constructed(instance: Instance) -> Arrivals:
    """Each surgeon's cases back to back, with every patient arriving just in time for their pre-op."""
    grid = grid_of(instance)
    lists = [
        patients if instance.has_order else sorted(patients, key=lambda p: (grid.last[p], grid.first[p]))
        for patients in running_lists(instance)
    ]
    return legalised(grid, planned_starts(instance, lists) - mean_day(instance)[0, :, PREOP] / 60)


def arbitrary(instance: Instance, rng: np.random.Generator) -> Arrivals:
    """Random arrivals, each early enough that the case could end before its deadline on a mean day."""
    grid, minutes = grid_of(instance), mean_day(instance)[0] / 60
    surgeon_opens = [first_start(instance.surgeons[case.surgeon]) for case in instance.cases]
    deadlines = np.array([instance.deadline_min(case) for case in instance.cases])
    first = np.clip(surgeon_opens - minutes[:, PREOP], grid.first, grid.last)
    last = np.clip(deadlines - minutes[:, PREOP] - minutes[:, SURGERY], first, grid.last)
    return legalised(grid, rng.uniform(first, last))


def working_lists(instance: Instance) -> list[list[int]]:
    """Each surgeon's cases in the order listed. A pool of surgeons has a list for each room that it names."""
    lists: dict[object, list[int]] = {}
    for patient, case in enumerate(instance.cases):
        lists.setdefault((case.surgeon, is_pool(instance.surgeons[case.surgeon]) and case.rooms), []).append(
            patient
        )
    return list(lists.values())


def running_lists(instance: Instance) -> list[list[int]]:
    """`working_lists`, with those who go first or last in their places."""
    return [
        sorted(patients, key=lambda patient: place(instance, patient)) for patients in working_lists(instance)
    ]


def planned_starts(instance: Instance, lists: Sequence[Sequence[int]]) -> Floats:
    """When each surgery starts, in minutes, if each list is worked through in order and nobody is late.

    Holding beds and the PACU are ignored. A case that no window can take follows the one before it.
    """
    minutes = mean_day(instance)[0] / 60
    rooms = {name: _Pool(windows) for name, windows in instance.rooms.items()}
    surgeons = {name: _Pool(windows) for name, windows in instance.surgeons.items()}
    starts = np.zeros(len(instance.cases))

    def first_chance(patient: int, not_before: float) -> tuple[float, str]:
        case = instance.cases[patient]
        ready = max(
            not_before, case.not_before or 0, instance.arrival_bounds[patient][0] + minutes[patient, PREOP]
        )
        surgeon = surgeons[case.surgeon]
        chances = [
            (start, room)
            for room in case.rooms
            for surgeon_from, surgeon_to in surgeon.free_spans()
            for room_from, room_to in rooms[room].free_spans()
            if (start := max(ready, surgeon_from, room_from)) < min(surgeon_to, room_to)
        ]
        overrun = [
            (max(ready, surgeon.past_closing(), rooms[room].past_closing()), room) for room in case.rooms
        ]
        return min(chances or overrun, key=lambda chance: chance[0])

    def slack(patients: Sequence[int]) -> float:
        """Of two lists that could take a room, the one with less time to spare gets it."""
        case = instance.cases[patients[0]]
        team = most_units(instance.surgeons[case.surgeon])
        return instance.deadline_min(case) - minutes[list(patients), SURGERY].sum() / team

    heads = [(0.0, slack(patients), list(patients)) for patients in lists]
    heapq.heapify(heads)
    while heads:
        not_before, spare, (patient, *rest) = heapq.heappop(heads)
        start, room = first_chance(patient, not_before)
        if start > not_before:
            heapq.heappush(heads, (start, spare, [patient, *rest]))
            continue
        starts[patient] = start
        surgeons[instance.cases[patient].surgeon].take(start + minutes[patient, SURGERY])
        rooms[room].take(start + minutes[patient, SURGERY] + minutes[patient, TURNOVER])
        if rest:
            heapq.heappush(heads, (start, slack(rest), rest))
    return starts


class _Pool:
    """The rooms or surgeons of one name, and when the cases given to them end."""

    def __init__(self, windows: Sequence[Window]) -> None:
        self.windows = [window for window in windows if window.count]
        self.ends: list[float] = []

    def take(self, until: float) -> None:
        bisect.insort(self.ends, until)

    def free_spans(self) -> list[Span]:
        return [(max(window.start, self._below(window.count)), window.end) for window in self.windows]

    def past_closing(self) -> float:
        """When the pool could next start a case if its last window never closed."""
        return self.free_spans()[-1][0] if self.windows else math.inf

    def _below(self, count: int) -> float:
        return self.ends[-count] if len(self.ends) >= count else 0.0
