"""Ridge regression on crossed groups, with each group's shrinkage estimated from the data.

This is a linear mixed model: a level with few cases is pulled to zero, and so to what the other groups say.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from orbatch.simulate.department import Floats, Ints

_FIRST_PENALTY = 5.0
_PRIOR_LEVELS = 2.0  # how many levels' worth of evidence the first penalty counts for


@dataclass(frozen=True)
class Design:
    """Cases with the same labels share one row of `matrix`, which makes a long log no dearer to solve."""

    matrix: Any  # sparse, by distinct case and level
    row_of: Ints  # by case
    group_of: Ints  # by level
    groups: int

    def per_row(self, values: Floats) -> Floats:
        return np.bincount(self.row_of, values, self.matrix.shape[0]).astype(np.float64)

    def predict(self, effects: Floats) -> Floats:
        return (self.matrix @ effects)[self.row_of]

    def variance_of_prediction(self, variances: Floats) -> Floats:
        """By case, if the levels' effects have these variances and are independent."""
        return (self.matrix.power(2) @ variances)[self.row_of]

    def evidence(self, weights: Floats) -> Floats:
        """How many cases bear on each level."""
        return self.matrix.power(2).T @ self.per_row(weights)


def ridge(
    design: Design, targets: Floats, weights: Floats, penalties: Floats, start: Floats | None = None
) -> Floats:
    """The effects that minimise the weighted squared error plus each level's penalty times its square."""
    return _solve(design, weights, penalties, design.matrix.T @ design.per_row(weights * targets), start)


def estimate_penalties(
    design: Design, targets: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats, float]:
    """Penalties by level, the effects under them, and the residual variance.

    These are the fixed-point steps of restricted maximum likelihood, with the trace that gives each
    group's degrees of freedom estimated from one random probe.
    """
    weights, penalties, effects = np.ones(len(targets)), np.full(len(design.group_of), _FIRST_PENALTY), None
    probe = rng.choice([-1.0, 1.0], len(penalties))
    sizes = np.bincount(design.group_of, minlength=design.groups)
    for _ in range(4):
        effects = ridge(design, targets, weights, penalties, effects)
        shrunk = penalties * probe * _solve(design, weights, penalties, probe, None)
        freedom = np.clip(sizes - np.bincount(design.group_of, shrunk, design.groups), 0, sizes)
        squares = np.square(targets - design.predict(effects)).sum()
        variance = max(squares / max(len(targets) - freedom.sum(), 1), 1e-4)
        explained = (
            np.bincount(design.group_of, effects**2, design.groups)
            + _PRIOR_LEVELS * variance / _FIRST_PENALTY
        )
        penalties = np.clip(variance * (freedom + _PRIOR_LEVELS) / explained, 0.05, 1e3)[design.group_of]
    return penalties, ridge(design, targets, weights, penalties, effects), variance


def _solve(design: Design, weights: Floats, penalties: Floats, right: Floats, start: Floats | None) -> Floats:
    """Conjugate gradients, scaled by the diagonal. scipy's would add a fifth of a second of imports."""
    forward, back = design.matrix, sparse.csr_array(design.matrix.T.multiply(design.per_row(weights)))
    diagonal = design.evidence(weights) + penalties
    solution = np.zeros(len(right)) if start is None else start.copy()
    residual = right - back @ (forward @ solution) - penalties * solution
    direction = residual / diagonal
    size, enough = (residual * direction).sum(), 1e-6 * (right**2 / diagonal).sum()
    for _ in range(300):
        if size <= enough:
            break
        pushed = back @ (forward @ direction) + penalties * direction
        step = size / (direction * pushed).sum()
        solution += step * direction
        residual -= step * pushed
        size, before = (residual**2 / diagonal).sum(), size
        direction = residual / diagonal + size / before * direction
    return solution
