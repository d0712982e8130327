"""How a multi-start makes new schedules from the parts of others, and chooses those that go on.

One schedule may have found the better morning and another the better afternoon, or the better order of one list.
Crossing them helps only while they differ, so a schedule that is much like a better one gives way to one that is not.
"""

from collections.abc import Sequence
from itertools import cycle, islice

import numpy as np

from orbatch.plan.grid import Grid, legalised
from orbatch.simulate.department import Arrivals, Floats, Ints

_FAR_MIN = 30  # a patient whose time differs by more has another place in the day, not just another margin
_BORROWED = 0.1, 0.5  # the bounds of the chance that a list comes from the second parent


def crossed(grid: Grid, surgeon: Ints, parents: Sequence[Arrivals], rng: np.random.Generator) -> Arrivals:
    """One parent, with another's times for some whole lists, or for all who come from some moment on in either."""
    one, other = (parents[at] for at in rng.permutation(len(parents))[:2])
    if rng.random() < 0.5:
        borrowed = (rng.random(surgeon.max() + 1) < rng.uniform(*_BORROWED))[surgeon]
    else:
        borrowed = np.maximum(one, other) >= one[rng.integers(len(one))]
    return legalised(grid, np.where(borrowed, other, one))


def mean_distance(schedules: Sequence[Arrivals]) -> float:
    return float(np.mean([_distances(np.array(schedules), one) for one in schedules]))


def chosen_apart(
    schedules: Sequence[Arrivals],
    rankings: Sequence[Floats],
    count: int,
    apart: float,
    others: Sequence[Arrivals] = (),
) -> list[int]:
    """The `rankings` choose in turn. Each takes its cheapest that is `apart` from those chosen and from `others`.

    If none is, it takes the cheapest of the furthest.
    """
    table, nearest, chosen = np.array(schedules), np.full(len(schedules), float(apart)), []
    for other in others:
        nearest = np.minimum(nearest, _distances(table, other))
    for costs in islice(cycle(rankings), count):
        chosen.append(at := int(np.lexsort((costs, -nearest))[0]))
        nearest = np.minimum(nearest, _distances(table, table[at]))
        nearest[at] = -1
    return chosen


def _distances(table: Ints, one: Arrivals) -> Ints:
    """For each schedule in the table, how many patients have another place in the day than in `one`."""
    return (np.abs(table - one) > _FAR_MIN).sum(axis=1)
