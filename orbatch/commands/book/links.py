"""Which lists can delay each other, and so have to be simulated together."""

from collections.abc import Sequence

import numpy as np

from orbatch.commands.book.problem import Placement, Problem
from orbatch.commands.book.simulating import trial_of

Group = tuple[int, ...]  # lists of one day, in order

_SLIGHT_MIN = 0.75  # a list that shared beds and resources delay by less, on average, does not depend on them


def linked_lists(problem: Problem, filled: Placement, seed: int) -> list[Group]:
    """By list, its group. `filled` has the lists about as full as they can get.

    Simulating one room costs a fraction of simulating the day, and it is exact unless rooms compete for something.
    """
    groups: dict[int, Group] = {}
    for day in problem.by_date.values():
        apart = _sharing_rooms_or_surgeons(problem, day)
        for group in [day] if len(apart) > 1 and _do_compete(problem, day, filled, seed) else apart:
            groups |= dict.fromkeys(group, group)
    return [groups[at] for at in range(len(problem.lists))]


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


def _do_compete(problem: Problem, day: Sequence[int], filled: Placement, seed: int) -> bool:
    """Whether a list would end earlier with beds and resources for all."""
    trial = trial_of(problem, day, filled)
    if trial is None:
        return False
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
        return False
    delays = trial.search_ends_min(seed, 0) - trial.search_ends_min(seed, 0, ample)
    return bool(np.abs(delays.mean(axis=1)).max() > _SLIGHT_MIN)
