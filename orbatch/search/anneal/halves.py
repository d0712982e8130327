"""How two chains share a round: each moves half the patients, and their changes are merged."""

import numpy as np

from orbatch.plan.grid import Grid, legalised
from orbatch.search.anneal.moves import Patients
from orbatch.simulate.department import Arrivals, Ints


def halves_of(movable: Ints, patients: Patients, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Split the patients at random, but along the lines where they affect each other least."""
    for groups in patients.suite[movable], patients.surgeon[movable]:
        names, sizes = np.unique(groups, return_counts=True)
        if sizes.max() <= 0.7 * len(movable):
            order = rng.permutation(len(names))
            cut = np.abs(np.cumsum(sizes[order]) - len(movable) / 2).argmin()
            first = np.isin(groups, names[order[: cut + 1]])
            return movable[first], movable[~first]
    return movable, movable


def merged(grid: Grid, before: Arrivals, a: Arrivals, b: Arrivals, half_of_a: Ints) -> Arrivals:
    """Both chains' changes. Where both moved a patient, the one whose half it is decides."""
    from_a = np.where(np.isin(np.arange(len(before)), half_of_a), a != before, b == before)
    return legalised(grid, np.where(from_a, a, b))
