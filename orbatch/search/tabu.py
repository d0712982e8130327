"""The tabu search of section 4.1. STS, IPETS and BPETS differ only in its start and its settings."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from orbatch.base.progress import Progress, no_progress
from orbatch.instance.model import Instance
from orbatch.plan.grid import grid_of, legalised
from orbatch.search.neighbours import neighbours
from orbatch.search.trajectory import Brake, Evaluator, Memo, Search
from orbatch.simulate.days import DaySet, mean_day
from orbatch.simulate.department import Arrivals
from orbatch.simulate.scorer import scorer


@dataclass(frozen=True)
class TabuSettings:
    neighbourhood: int  # neighbours made in each iteration
    candidates: int = 10  # neighbours simulated; if there are more, the DSM picks these
    tenure: int = 3  # iterations for which a moved patient stays put


WITH_DSM = TabuSettings(neighbourhood=15)
WITHOUT_DSM = TabuSettings(neighbourhood=WITH_DSM.candidates)


def tabu_search(
    instance: Instance,
    start: Arrivals,
    settings: TabuSettings,
    days: DaySet,
    evaluations: int,
    memo: Memo,
    rng: np.random.Generator,
    brake: Brake,
    progress: Progress = no_progress,
) -> Search:
    """Search until `evaluations` different schedules have been scored on `days`.

    A schedule found in `memo` uses up the budget like any other, so the memo never changes the path.
    """
    grid, evaluator = grid_of(instance, for_search=True), Evaluator(instance, days, memo)
    dsm = scorer(instance, mean_day(instance))
    current = legalised(grid, start)
    trajectory = [evaluator.step(current, "start")]
    tabu_list: deque[frozenset[int]] = deque(maxlen=settings.tenure)

    for _ in range(evaluations):  # a tiny day runs out of new schedules before it runs out of budget
        candidates = list(neighbours(current, grid, settings.neighbourhood, rng))
        if len(candidates) > settings.candidates:
            candidates.sort(key=lambda candidate: dsm(candidate.arrivals).mean.objective)
        candidates = candidates[: min(settings.candidates, evaluations - len(evaluator.visited))]
        if not candidates or brake:
            break
        best_so_far, allowed = trajectory[-1].best_objective, []
        for candidate in candidates:
            step = evaluator.step(candidate.arrivals, candidate.move, best_so_far)
            if not any(candidate.patients & moved for moved in tabu_list):
                allowed.append((step, candidate))
            elif step.objective < best_so_far:
                allowed.append((replace(step, tabu=True, aspirated=True), candidate))
        if allowed:
            step, chosen = min(allowed, key=lambda pair: pair[0].objective)
            trajectory.append(step)
            current = chosen.arrivals
        tabu_list.append(chosen.patients if allowed else frozenset())  # the list ages even when we stay
        progress(len(evaluator.visited) / evaluations)

    return evaluator.search(trajectory, min(trajectory, key=lambda step: step.objective))
