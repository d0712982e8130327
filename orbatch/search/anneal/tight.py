"""Which days are tight, and how their search differs: a multi-start first, and a steeper penalty on the promise."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orbatch.instance.model import Instance, most_units
from orbatch.plan.construct import constructed
from orbatch.plan.grid import no_later_than
from orbatch.plan.practice import back_to_back
from orbatch.search.anneal.chains import between
from orbatch.search.anneal.multistart import multi_start
from orbatch.search.anneal.problem import Effort, Problem, State
from orbatch.search.anneal.promise import strict
from orbatch.search.anneal.rounds import cooling, one_round
from orbatch.search.anneal.workers import Workers
from orbatch.simulate.days import DaySet, draw_days
from orbatch.simulate.department import Arrivals, department_of
from orbatch.simulate.lanes.blocks import blocks_of
from orbatch.simulate.lanes.judge import mean_scores, suites_of, unhindered_judge_for
from orbatch.simulate.scorer import scorer

_SHORT_OF_PLACES = 1.15  # times the objective if there were beds, PACU places and resources for all
_SHORT_OF_TIME = 0.02  # share of the cases that are cancelled
_TIGHT_DAYS = DaySet("search", 0, 256)

_SMALL_DAY = 20  # patients
_SHARE_WITH_BEDS = 3  # the most that `Effort.multi_start` can be where every room has a holding bed
_TO_ROUNDS = 0.4  # of what lies beyond that
_SHARE_SHORT_OF_BEDS = 5
# So many lists together cost about as much as the rest of a simulated day, and fewer where cases wait their turn.
_LISTS_PER_UNIT, _LISTS_PER_UNIT_IN_TURN = 6, 4
_LISTS_FOR_RESOURCES = 10  # a day with shared resources is as slow as this many lists, even if it has fewer
_COOLED = 0.3  # how far down their cooling the rounds begin, so as not to undo the multi-start

_ROUND_SLOPES, _STRICT_SLOPE = (3.0, 10.0), 50.0


class Budget(NamedTuple):
    multi_start_days: float
    rounds_days: int


def is_tight(instance: Instance) -> bool:
    """Whether shortages cost much to a schedule that takes no notice of them. No seed changes the answer."""
    heedless, days = _heedless(instance), draw_days(instance, _TIGHT_DAYS)
    score, most_cancelled = scorer(instance, days), _SHORT_OF_TIME * len(instance.cases)
    if all(score(arrivals).mean.cancellations > most_cancelled for arrivals in heedless):
        return True
    if not (instance.holding_beds or instance.pacu_capacity or instance.resources):
        return False
    judge, sample = unhindered_judge_for(instance), blocks_of(days)
    unhindered = [mean_scores(judge, arrivals, sample).objective for arrivals in heedless]
    better = heedless[np.argmin(unhindered)]
    return bool(score(better).mean.objective > _SHORT_OF_PLACES * min(unhindered))


def _heedless(instance: Instance) -> tuple[Arrivals, Arrivals]:
    """Bounds and kept times can spoil the constructed schedule, so the listed order gets a try too."""
    return constructed(instance), back_to_back(instance, instance.lead)


def tight_budget(effort: Effort, instance: Instance) -> Budget:
    """A day with few patients to place has few ways to open, and its multi-start needs little more than the rounds.

    With a holding bed for every first case the opening matters less, and fine timing on large samples matters more.
    """
    free = sum(case.kept is None for case in instance.cases)
    share = max(1, effort.multi_start * min(1, free / _SMALL_DAY) ** 2)
    rooms = sum(map(most_units, instance.rooms.values()))
    is_short_of_beds = instance.holding_beds is not None and instance.holding_beds < rooms
    most = _SHARE_SHORT_OF_BEDS if is_short_of_beds else _SHARE_WITH_BEDS
    days, to_rounds = effort.days / _slowness(instance), _TO_ROUNDS * max(0, share - _SHARE_WITH_BEDS)
    return Budget(min(share, most) * days, effort.days + round(to_rounds * days))


def _slowness(instance: Instance) -> float:
    """What the kernel's own count of work leaves out.

    Before each start it looks at every list that shares a room or a resource.
    """
    department = department_of(instance)
    suites = suites_of(department)[department.lists["first_patient"]]
    together = max(len(suites), _LISTS_FOR_RESOURCES) if department.needs.size else np.bincount(suites).max()
    return max(1.0, int(together) / (_LISTS_PER_UNIT_IN_TURN if department.holds_back else _LISTS_PER_UNIT))


def tight_search(
    problem: Problem, effort: Effort, state: State, workers: Workers, rng: np.random.Generator
) -> Iterator[State]:
    """A multi-start, and the rounds from its best schedule."""
    problem = _as_tight(problem)
    budget, stages = tight_budget(effort, problem.instance), max(3, effort.rounds * 3 // 4)
    for best in multi_start(problem, budget.multi_start_days, stages, state, workers, rng):
        yield (state := best)
    for number, usual in enumerate(
        cooling(replace(effort, days=budget.rounds_days), len(state.arrivals), _COOLED)
    ):
        # Under so steep a slope prices would swing from round to round, and take the schedule along.
        settings = usual._replace(slope=between(*_ROUND_SLOPES, number / (effort.rounds - 1)), price_step=0.0)
        yield (state := one_round(problem, settings, state, workers, rng))


def rounds_within_promise(
    problem: Problem, effort: Effort, state: State, workers: Workers, rng: np.random.Generator
) -> Iterator[State]:
    """For when the result breaks the promise, or only the start has kept it: go on, with the promise first."""
    problem = _as_tight(problem)._replace(promise=strict(problem.promise))
    for usual in cooling(effort, len(state.arrivals)):
        settings = usual._replace(slope=_STRICT_SLOPE, price_step=0.0)
        yield (state := one_round(problem, settings, state, workers, rng))


def _as_tight(problem: Problem) -> Problem:
    """All patients compete, whatever their rooms, and lists are reordered around those who cannot move.

    Nobody need be called after their deadline, and no small move would find the way back from there.
    """
    patients = problem.patients._replace(
        suite=np.zeros_like(problem.patients.suite), is_fixed=problem.grid.first == problem.grid.last
    )
    deadlines = [problem.instance.deadline_min(case) for case in problem.instance.cases]
    return problem._replace(patients=patients, grid=no_later_than(problem.grid, deadlines))
