"""On a tight day the search begins from many schedules, and spends more and more of its work on the best of them.

Where beds, PACU places or time are short, it matters much which cases open the day, and the rest of a schedule soon
fits itself to that choice. No single move can then change it, so different choices have to be followed apart.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from orbatch.plan.construct import planned_starts, running_lists
from orbatch.plan.grid import legalised
from orbatch.search.anneal.acceptance import Evidence
from orbatch.search.anneal.chains import ChainSettings, between, run_chain
from orbatch.search.anneal.moves import Mix
from orbatch.search.anneal.problem import Costs, Problem, State, costs_of, fresh_sample
from orbatch.search.anneal.promise import penalties_on
from orbatch.search.anneal.rough import is_close
from orbatch.search.anneal.workers import THREADS, Workers, judges_for
from orbatch.simulate.department import Arrivals, Floats
from orbatch.simulate.lanes.judge import Judge
from orbatch.simulate.lanes.overtaking import NO_ORDER

_MIX = Mix(one=14, tail=16, head=5, swap=10, insert=14, trade=8, oppose=8)
_DAYS_PER_START = 45_000  # of the budget, for each patient
_FEWEST, _MOST = 4, 48  # starts
_LONGEST_MARGIN_MIN = 60  # by which a start has patients ready before a mean day needs them
_FINALISTS = 6
_FINAL = 0.2  # share of the stages in which the finalists settle
_RANKING, _RANKING_DAYS = 0.04, (300, 10_000)  # the share of a stage that ranks its schedules, and its bounds
# Of the promise's penalty. A steep one from the start would keep lists from changing their order.
_FIRST_SLOPE, _FINALISTS_SLOPE, _LAST_SLOPE = 0.05, 0.5, 4.0
_PRICE_RISE = 0.04  # after a stage, for each minute by which a list is late; in the promise's unit
_CLOSENESS_DAYS = 300  # on which the rough kernel is checked before each stage
_ROUGH_SCALE = 2  # the rough kernel affords so many moves that a chain can be hotter, on a larger sample


class Stage(NamedTuple):
    settings: ChainSettings
    followed: int  # how many schedules go on after it
    explores: bool  # or else the finalists settle


def multi_start(
    problem: Problem,
    budget_days: float,
    stages: int,
    state: State,
    workers: Workers,
    rng: np.random.Generator,
) -> Iterator[State]:
    """The best schedule after each stage. In a stage, a chain goes on from each schedule, and the worst are dropped."""
    starts = _even(np.clip(budget_days / _DAYS_PER_START / len(state.arrivals), _FEWEST, _MOST))
    schedules = [state.arrivals, *(_random_start(problem, rng) for _ in range(starts - 1))]
    rough = judges_for(problem.instance, NO_ORDER, sweeps=0)
    for settings, followed, explores in _stages(budget_days / stages, stages, starts):
        sample = fresh_sample(problem, _CLOSENESS_DAYS, rng)
        if rough and not (explores and is_close(rough[0], workers.judges[0], schedules, sample)):
            rough = []
        schedules, costs = _stage(problem, settings, state.prices, schedules, workers, rough, rng)
        best = costs.totals.argsort(kind="stable")[:followed]
        schedules = [schedules[at] for at in best]
        state = State(
            schedules[0],
            prices=settings.prices_after(state.prices, costs.prices[best].mean(axis=0)),
            batches=state.batches + costs.batches,
            move="multi-start",
            budget_days=state.budget_days + budget_days / stages,
        )
        yield state


def _stages(stage_days: float, stages: int, starts: int) -> Iterator[Stage]:
    """At first many moves on little evidence do better than few on much.

    What a schedule is worth shows only once it has settled and keeps the promise, so all finalists are brought that
    far before one is chosen.
    """
    final, followed = math.ceil(_FINAL * stages), starts
    for cooled in np.linspace(0, 1, stages - final).tolist():
        slope = between(_FIRST_SLOPE, _FINALISTS_SLOPE, cooled)
        settings = ChainSettings(
            (1 - _RANKING) * stage_days / followed,
            sample_days=between(60, max(400, stage_days / 2_000), cooled),
            temperature=between(0.2, 0.02, cooled),
            mix=_MIX,
            reach_min=between(35, 20, cooled),
            margin=0.9,
            evidence=Evidence(first_look=1, reject_z=1.0, accept_z=0.0),
            slope=slope,
            price_step=min(0.5, _PRICE_RISE / slope),
        )
        followed = min(followed, _even(between(starts, _FINALISTS, cooled)))
        yield Stage(settings, followed, explores=True)
    for number in range(1, final + 1):
        settled, budget_days = number / final, (1 - _RANKING) * stage_days / followed
        colder = settings._replace(
            budget_days=budget_days,
            sample_days=between(settings.sample_days, max(400, budget_days / 60), settled),
            temperature=between(0.02, 0.005, settled),
            evidence=Evidence(first_look=2, reject_z=1.0, accept_z=0.0),
            slope=between(_FINALISTS_SLOPE, _LAST_SLOPE, settled),
            price_step=0.0,
        )
        yield Stage(colder, followed, explores=False)


def _even(schedules: float) -> int:
    """So that no thread waits for the other."""
    return THREADS * round(schedules / THREADS)


def _stage(
    problem: Problem,
    settings: ChainSettings,
    prices: Floats,
    starts: Sequence[Arrivals],
    workers: Workers,
    rough: Sequence[Judge],
    rng: np.random.Generator,
) -> tuple[list[Arrivals], Costs]:
    """Where a chain from each start ends, in no particular order, and their true costs on the same fresh days.

    `rough` has a judge of moves for each thread, or none.
    """
    if rough:
        settings = settings._replace(
            sample_days=_ROUGH_SCALE * settings.sample_days, temperature=_ROUGH_SCALE * settings.temperature
        )
    sample = fresh_sample(problem, np.clip(_RANKING * settings.budget_days, *_RANKING_DAYS), rng)
    penalties = penalties_on(problem.promise, prices, settings.slope, workers.judges[0], sample)

    def share(thread: int, judge: Judge, own_rng: np.random.Generator) -> tuple[list[Arrivals], Costs]:
        own_rough = rough[thread] if rough else None
        ends = [
            run_chain(problem, settings, prices, start, judge, problem.movable, own_rng, own_rough)
            for start in starts[thread::THREADS]
        ]
        schedules = [end.arrivals for end in ends]
        costs = costs_of(schedules, judge, sample, penalties)
        return schedules, costs._replace(batches=costs.batches + sum(end.batches for end in ends))

    (ours, a), (theirs, b) = workers.pool.map(share, range(THREADS), workers.judges, rng.spawn(THREADS))
    totals, marginal = np.concatenate([a.totals, b.totals]), np.concatenate([a.prices, b.prices])
    return ours + theirs, Costs(totals, marginal, a.batches + b.batches)


def _random_start(problem: Problem, rng: np.random.Generator) -> Arrivals:
    """Each list back to back with a margin of its own, in a random order unless it must keep one."""
    instance, grid = problem.instance, problem.grid
    lists, margins_min = running_lists(instance), np.zeros(len(instance.cases))
    listed = planned_starts(instance, lists) - problem.patients.preop_min
    for patients in lists:
        margins_min[patients] = rng.uniform(0, _LONGEST_MARGIN_MIN)
        if not instance.keep_order:  # one who is bound to a time stays near that place
            wished = np.clip(rng.permutation(listed[patients]), grid.first[patients], grid.last[patients])
            patients[:] = [patients[at] for at in wished.argsort(kind="stable")]
    return legalised(grid, planned_starts(instance, lists) - problem.patients.preop_min - margins_min)
