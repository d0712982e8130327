"""What a search takes and hands back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from orbatch.instance.hashing import instance_hash, schedule_hash
from orbatch.instance.model import Instance
from orbatch.simulate.days import DaySet
from orbatch.simulate.department import Arrivals
from orbatch.simulate.evaluation import Evaluation
from orbatch.simulate.scorer import scorer

Memo = Mapping[str, Evaluation]  # by schedule hash, all on one set of days


@dataclass(frozen=True)
class Step:
    schedule_hash: str
    move: str
    objective: float
    best_objective: float
    tabu: bool = False
    aspirated: bool = False
    in_memo: bool = False


@dataclass(frozen=True)
class Search:
    arrivals: Arrivals
    objective: float  # on the search's own days, so too hopeful to report
    days: DaySet  # those days
    trajectory: list[Step]
    visited: Mapping[str, tuple[Arrivals, Evaluation]]  # by schedule hash
    days_simulated: int


class Evaluator:
    """Scores schedules on one set of days, through the memo, and keeps all that it was asked for."""

    def __init__(self, instance: Instance, days: DaySet, memo: Memo) -> None:
        self.visited: dict[str, tuple[Arrivals, Evaluation]] = {}
        self.days_simulated = 0
        self._key, self._days, self._memo = instance_hash(instance), days, memo
        self._simulate = scorer(instance, days)

    def step(self, arrivals: Arrivals, move: str, best_so_far: float = math.inf) -> Step:
        name = schedule_hash(self._key, arrivals)
        in_memo = name in self.visited or name in self._memo
        if name not in self.visited:
            self.visited[name] = arrivals, self._memo.get(name) or self._simulate(arrivals)
        self.days_simulated += 0 if in_memo else self._days.replications
        objective = self.visited[name][1].mean.objective
        return Step(name, move, objective, min(objective, best_so_far), in_memo=in_memo)

    def search(self, trajectory: list[Step], final: Step, other_days: int = 0) -> Search:
        arrivals = self.visited[final.schedule_hash][0]
        return Search(
            arrivals, final.objective, self._days, trajectory, self.visited, self.days_simulated + other_days
        )


class Brake:
    """Stops a search from another thread. `pulled` is an array so that compiled code can watch it."""

    def __init__(self) -> None:
        self.pulled = np.zeros(1, np.int64)

    def pull(self) -> None:
        self.pulled[0] = 1

    def __bool__(self) -> bool:
        return bool(self.pulled[0])
