"""Which lists can delay each other, and so have to be simulated together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orbatch.commands.book.problem import Placement, Problem
from orbatch.commands.book.simulating import trial_of
from orbatch.simulate.department import Floats

Group = tuple[int, ...]  # lists of one day, in order

_ON_A_BAD_DAY = 2  # times the mean delay, since beds run short on the very days that finish late
_SLIGHT_MIN = 0.75  # a list that shared beds and resources delay by less, on average, does not depend on them


class Links(NamedTuple):
    """All by list."""

    neighbours: Sequence[Group]  # those that share a room or a surgeon
    groups: Sequence[Group]  # the same, or the whole day if its lists compete for beds or resources
    delays_min: Floats  # by which that competition will put off its end, once the day is full
    full_days: Sequence[int]  # the new cases of its group then

    def reserves_min(self, group: Group, placement: Placement) -> Floats:
        """For each list with new cases, the delay that is still to come as the day fills."""
        cases = np.array([len(placement[at]) for at in group])
        to_come = max(1 - cases.sum() / max(self.full_days[group[0]], 1), 0)
        return _ON_A_BAD_DAY * self.delays_min[list(group)] * to_come * (cases > 0)


def links_of(problem: Problem, filled: Placement, seed: int) -> Links:
    """`filled` has the lists about as full as they can get.

    Simulating one room costs a fraction of simulating the day, and it is exact unless rooms compete for something.
    """
    neighbours, by_list = dict[int, Group](), dict[int, Group]()
    delays_min = np.zeros(len(problem.lists))
    for day in problem.by_date.values():
        apart = _sharing_rooms_or_surgeons(problem, day)
        neighbours |= {at: group for group in apart for at in group}
        if len(apart) > 1 and np.abs(delays := _delays_min(problem, day, filled, seed)).max() > _SLIGHT_MIN:
            apart = [day]
            if sum(len(filled[at]) for at in day) > 1:
                delays_min[list(day)] = (delays - _delays_min(problem, day, problem.nobody, seed)).clip(min=0)
        by_list |= {at: group for group in apart for at in group}
    groups = [by_list[at] for at in range(len(problem.lists))]
    return Links(
        [neighbours[at] for at in range(len(groups))],
        groups,
        delays_min,
        [sum(len(filled[at]) for at in group) for group in groups],
    )


def _sharing_rooms_or_surgeons(problem: Problem, day: Sequence[int]) -> list[Group]:
    found: list[tuple[set[object], list[int]]] = []  # what each group uses, and its lists
    for at in day:
        one = problem.lists[at]
        has_any_room = not one.rooms or any(row.room is None for row in one.cases)
        uses: set[object] = {
            ("surgeon", one.surgeon),
            *(problem.department.rooms if has_any_room else one.rooms),
        }
        joined = [group for group in found if group[0] & uses]
        found = [group for group in found if not group[0] & uses]
        found.append(
            (uses.union(*(used for used, _ in joined)), [at, *(k for _, own in joined for k in own)])
        )
    return [tuple(sorted(own)) for _, own in found]


def _delays_min(problem: Problem, day: Sequence[int], filled: Placement, seed: int) -> Floats:
    """How much earlier each list would end, on average, with beds and resources for all."""
    trial = trial_of(problem, day, filled)
    if trial is None:
        return np.zeros(len(day))
    real = trial.department
    ample = real._replace(
        holding_beds=len(trial.arrivals),
        pacu_capacity=int(real.pacu_load.sum()),
        needs=np.full_like(real.needs, -1),
    )
    if (ample.holding_beds, ample.pacu_capacity, 0) == (
        real.holding_beds,
        real.pacu_capacity,
        real.needs.size,
    ):
        return np.zeros(len(day))
    delays = trial.search_ends_min(seed, 0) - trial.search_ends_min(seed, 0, ample)
    return delays.mean(axis=1)
