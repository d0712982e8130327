"""Whether lists keep within the risk, and with how many minutes to spare, on the days that choose a booking."""

import math
from collections.abc import Sequence

import numpy as np

from orbatch.commands.book.links import Group
from orbatch.commands.book.problem import Placement, Problem
from orbatch.commands.book.simulating import BLOCK_DAYS, trial_of
from orbatch.options import REPORT_DAYS
from orbatch.simulate.department import Floats

_CLEAR = 3  # standard errors from the limit, at which more days would not change the answer
_TOLERATED_MIN = 2  # by which new cases on other lists may delay one that is too full already


class Judge:
    """A list's *safe end* is the time that it passes on no more days than the risk allows.

    It fits while that is no later than its limit, which is its planned end unless it was too full from the start.
    """

    def __init__(
        self, problem: Problem, groups: Sequence[Group], risk: float, seed: int, blocks: int
    ) -> None:
        self.problem, self.groups, self.seed, self.blocks = problem, groups, seed, blocks
        # The stated chance comes from other days, so the search keeps one standard error between the two inside.
        noise = math.sqrt(risk * (1 - risk) * (1 / (blocks * BLOCK_DAYS) + 1 / REPORT_DAYS))
        self.risk = max(risk - noise, 0)
        self.planned_min = np.array([one.end for one in problem.lists], float)
        self.limits_min = self.planned_min.copy()
        self._safe_ends: dict[object, Floats] = {}
        self.is_full = np.zeros(len(problem.lists), bool)  # before any new case
        for group in dict.fromkeys(groups):
            own, ends = list(group), self.safe_ends_min(group, problem.nobody)
            self.is_full[own] = ends > self.planned_min[own]
            self.limits_min[own] = np.where(self.is_full[own], ends + _TOLERATED_MIN, self.planned_min[own])

    def spare_min(self, group: Group, placement: Placement) -> Floats:
        """By list of the group. It is negative for one that does not fit."""
        spare = self.limits_min[list(group)] - self.safe_ends_min(group, placement)
        return spare if any(placement[at] for at in group) else spare.clip(min=0)

    def fits(self, group: Group, placement: Placement) -> bool:
        return bool(self.spare_min(group, placement).min() >= 0)

    def refuse(self, at: int, placement: Placement) -> None:
        """From now on, a list may not be as full as it is in `placement`."""
        group = self.groups[at]
        end = self.safe_ends_min(group, placement)[group.index(at)]
        self.limits_min[at] = min(self.limits_min[at], end) - 0.5

    def safe_ends_min(self, group: Group, placement: Placement) -> Floats:
        key = group, self.problem.contents(group, placement)
        if key not in self._safe_ends:
            self._safe_ends[key] = self._simulated(group, placement)
        return self._safe_ends[key]

    def _simulated(self, group: Group, placement: Placement) -> Floats:
        trial = trial_of(self.problem, group, placement)
        if trial is None:
            return np.array([self.problem.lists[at].start for at in group], float)
        limits, blocks = self.limits_min[list(group), None], []
        # A list that is too full from the start gets its limit from these days, so it needs all of them.
        is_start = not any(placement[at] for at in group)
        for block in range(self.blocks):
            blocks.append(trial.search_ends_min(self.seed, block))
            ends = np.hstack(blocks)
            excess = (ends > limits).mean(axis=1).max() - self.risk
            doubt = _CLEAR * math.sqrt(self.risk * (1 - self.risk) / ends.shape[1])
            if excess < -doubt or (excess > doubt and not is_start):
                break
        return np.quantile(ends, 1 - self.risk, axis=1, method="inverted_cdf")
