"""Whether lists keep within the risk, and with how many minutes to spare, on the days that choose a booking."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from orbatch.commands.book.links import Group
from orbatch.commands.book.problem import Placement, Problem
from orbatch.commands.book.simulating import BLOCK_DAYS, trial_of
from orbatch.options import REPORT_DAYS
from orbatch.reader.words.names import folded
from orbatch.simulate.department import Floats

_CLEAR = 3  # standard errors from the limit, at which more days would not change the answer
_MOST_DEVIATIONS = 0.2  # for a surgeon of whom the log has little, `fit` has widened the forecasts already
_TOLERATED_MIN = 2  # by which new cases on other lists may delay one that is too full already


class Judge:
    """A list's *safe end* is the time that it passes on no more days than the risk allows.

    It fits while that is no later than its limit, which is its planned end unless it was too full from the start.
    """

    def __init__(
        self, problem: Problem, groups: Sequence[Group], risk: float, seed: int, blocks: int
    ) -> None:
        self.problem, self.groups, self.seed, self.blocks = problem, groups, seed, blocks
        self.risk = risk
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
        risks = np.array([self._aim(at, len(own)) for at, own in zip(group, trial.patients, strict=True)])
        # A list that is too full from the start gets its limit from these days, so it needs all of them.
        is_start = not any(placement[at] for at in group)
        for block in range(self.blocks):
            blocks.append(trial.search_ends_min(self.seed, block))
            ends = np.hstack(blocks)
            excess = (ends > limits).mean(axis=1) - risks
            doubt = _CLEAR * np.sqrt(risks * (1 - risks) / ends.shape[1])
            if (excess < -doubt).all() or ((excess > doubt).any() and not is_start):
                break
        return np.array(
            [np.quantile(own, 1 - risk, method="inverted_cdf") for own, risk in zip(ends, risks, strict=True)]
        )

    def _aim(self, at: int, cases: int) -> float:
        """The risk, less one standard error of a list's chance.

        That comes from simulating only so many days, and from learning the surgeon's pace from only so many cases:
        the mean end of `cases` is known to within sqrt(cases / logged) of its own standard deviation.
        """
        risk, durations = self.risk, self.problem.durations
        of_days = math.sqrt(risk * (1 - risk) * (1 / (self.blocks * BLOCK_DAYS) + 1 / REPORT_DAYS))
        of_log = 0.0
        if durations and "surgeon" in durations.surgery.groups:
            logged = durations.surgery.evidence("surgeon", folded(self.problem.lists[at].surgeon))
            deviations = min(math.sqrt(cases / max(logged, 1)), _MOST_DEVIATIONS)
            of_log = risk - special.ndtr(special.ndtri(risk) - deviations)
        return max(risk - math.hypot(of_days, of_log), 0)
