"""The tabu search's two moves."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from orbatch.plan.grid import Grid, legalised
from orbatch.simulate.department import Arrivals

SWAP_SHARE = 0.1
MEAN_JUMP_MIN = 90


@dataclass(frozen=True)
class Neighbour:
    move: str
    patients: frozenset[int]  # those whom the move picked
    arrivals: Arrivals


def neighbours(arrivals: Arrivals, grid: Grid, size: int, rng: np.random.Generator) -> Iterator[Neighbour]:
    """Up to `size` different legal schedules, each one move away."""
    movable = np.flatnonzero(grid.first < grid.last)
    seen = {arrivals.tobytes()}
    for _ in range(5 * size if len(movable) else 0):
        moved = arrivals.copy()
        a, b = movable[rng.integers(len(movable), size=2)]
        if rng.random() < SWAP_SHARE:
            moved[a], moved[b] = arrivals[b], arrivals[a]
            move, patients = "swap", {a, b}
        else:
            steps = rng.geometric(min(1, grid.step / MEAN_JUMP_MIN))
            moved[a] += grid.step * (steps if rng.random() < 0.5 else -steps)
            move, patients = "insertion", {a}
        moved = legalised(grid, moved)
        if moved.tobytes() not in seen:
            seen.add(moved.tobytes())
            yield Neighbour(move, frozenset(patients), moved)
            if len(seen) > size:
                return
