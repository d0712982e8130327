"""On a tight day the search begins from many schedules, and spends more and more of its work on the best.

Where beds, PACU places or time are short, it matters much which cases open the day, and the rest of a schedule soon
fits itself to that choice. No single move can then change it, so different choices have to be followed apart.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from orbatch.plan.construct import planned_starts, running_lists
from orbatch.plan.grid import legalised
from orbatch.search.anneal.chains import ChainEnd, ChainSettings, run_chain
from orbatch.search.anneal.problem import Costs, Problem, State, costs_of, fresh_sample
from orbatch.search.anneal.promise import penalties_on
from orbatch.search.anneal.rough import is_close
from orbatch.search.anneal.stages import even, stages_of
from orbatch.search.anneal.workers import THREADS, Workers
from orbatch.simulate.department import Arrivals, Floats
from orbatch.simulate.lanes.judge import Judge, mean_scores, rough_judge_for

_DAYS_PER_START = 15_000  # of the budget, for each patient
_FEWEST, _MOST = 4, 96  # starts
_LONGEST_MARGIN_MIN = 60  # by which a start has patients ready before a mean day needs them
_RANKING, _RANKING_DAYS = 0.04, (300, 10_000)  # the share of a stage that ranks its schedules, and its bounds
_CLOSENESS_DAYS, _CLOSENESS_SCHEDULES = 4_000, 3  # in all, to check the rough kernel before each stage
# The rough kernel affords so many moves that a chain can be hotter, on a larger sample.
_ROUGH_HEAT, _ROUGH_SAMPLE = 1.3, 4


def multi_start(
    problem: Problem,
    budget_days: float,
    stages: int,
    state: State,
    workers: Workers,
    rng: np.random.Generator,
) -> Iterator[State]:
    """The best schedule after each stage, in which a chain goes on from each schedule and the worst are dropped."""
    rough = [rough_judge_for(problem.instance) for _ in range(THREADS)]
    affordable = budget_days / _DAYS_PER_START / len(state.arrivals)
    starts, stage_days = even(np.clip(affordable, _FEWEST, _MOST)), budget_days / stages
    schedules = [state.arrivals, *(_random_start(problem, rng) for _ in range(starts - 1))]
    best = [state.arrivals]

    for settings, explores, survivors in stages_of((1 - _RANKING) * stage_days, stages, starts):
        if rough and not (explores and _is_rough_close(problem, rough[0], workers, best, rng)):
            rough = []
        ends = _chains(problem, settings, state.prices, schedules, workers, rough, rng)
        schedules, days = [end.arrivals for end in ends], _RANKING * stage_days / len(ends)
        costs = _costs(
            problem, settings, state.prices, schedules, workers, np.clip(days, *_RANKING_DAYS), rng
        )
        ranked = costs.totals.argsort(kind="stable")[:survivors]
        schedules = best = [schedules[at] for at in ranked]
        prices = settings.prices_after(state.prices, costs.prices[ranked].mean(axis=0))
        batches = state.batches + costs.batches + sum(end.batches for end in ends)
        yield (state := State(best[0], prices, batches, "multi-start", state.budget_days + stage_days))


def _is_rough_close(
    problem: Problem, rough: Judge, workers: Workers, schedules: Sequence[Arrivals], rng: np.random.Generator
) -> bool:
    first = schedules[:_CLOSENESS_SCHEDULES]
    return is_close(rough, workers.judges[0], first, fresh_sample(problem, _CLOSENESS_DAYS / len(first), rng))


def _chains(
    problem: Problem,
    settings: ChainSettings,
    prices: Floats,
    starts: Sequence[Arrivals],
    workers: Workers,
    rough: Sequence[Judge],
    rng: np.random.Generator,
) -> list[ChainEnd]:
    """One from each start, in no particular order. `rough` has a judge of moves for each thread, or none."""
    if rough:
        settings = settings._replace(
            sample_days=_ROUGH_SAMPLE * settings.sample_days, temperature=_ROUGH_HEAT * settings.temperature
        )

    def share(thread: int, judge: Judge, own_rng: np.random.Generator) -> list[ChainEnd]:
        own_rough = rough[thread] if rough else None
        return [
            run_chain(problem, settings, prices, start, judge, problem.movable, own_rng, own_rough)
            for start in starts[thread::THREADS]
        ]

    ours, theirs = workers.pool.map(share, range(THREADS), workers.judges, rng.spawn(THREADS))
    return ours + theirs


def _costs(
    problem: Problem,
    settings: ChainSettings,
    prices: Floats,
    schedules: Sequence[Arrivals],
    workers: Workers,
    days: float,
    rng: np.random.Generator,
) -> Costs:
    """Under the true rules, on the same fresh days."""
    sample = fresh_sample(problem, days, rng)
    penalties = penalties_on(problem.promise, prices, settings.slope, workers.judges[0], sample)
    means = workers.each(lambda judge, arrivals: mean_scores(judge, arrivals, sample), schedules)
    return costs_of(means, sample, penalties)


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
