"""On a tight day the search begins from many schedules, crosses them, and spends more and more of its work on the best.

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
from orbatch.search.anneal.recombination import chosen_apart, crossed, mean_distance
from orbatch.search.anneal.rough import is_close
from orbatch.search.anneal.stages import even, stages_of
from orbatch.search.anneal.workers import THREADS, Workers
from orbatch.simulate.department import Arrivals, Floats
from orbatch.simulate.lanes.judge import Judge, rough_judge_for

_DAYS_PER_START = 15_000  # of the budget, for each patient
_FEWEST, _MOST = 4, 96  # starts
_LONGEST_MARGIN_MIN = 60  # by which a start has patients ready before a mean day needs them
_CROSSINGS = 20  # that are tried for each child
# The share of a stage that ranks its schedules, and that ranks the crossings; and the bounds of the days for each.
_RANKING, _RANKING_DAYS = 0.04, (300, 10_000)
_SCREENING, _SCREENING_DAYS = 0.02, (40, 2_000)
_STRICT_PRICE = 10  # of a minute's miss, in the strict ranking; in the promise's unit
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
    """The best schedule after each stage.

    In a stage a chain goes on from each schedule. The worst are then dropped, and children of the others join them.
    """
    rough = [rough_judge_for(problem.instance) for _ in range(THREADS)]
    rough = _if_close(problem, rough, workers, [state.arrivals], rng)
    affordable = budget_days / _DAYS_PER_START / len(state.arrivals)
    starts, stage_days = even(np.clip(affordable, _FEWEST, _MOST)), budget_days / stages
    schedules = [state.arrivals, *(_random_start(problem, rng) for _ in range(starts - 1))]

    for stage in stages_of((1 - _RANKING - _SCREENING) * stage_days, stages, starts):
        settings, rough = stage.settings, rough if stage.explores else []
        ends = _chains(problem, settings, state.prices, schedules, workers, rough, rng)
        schedules, days = [end.arrivals for end in ends], _RANKING * stage_days / len(ends)
        costs = _costs(
            problem, settings, state.prices, schedules, workers, np.clip(days, *_RANKING_DAYS), rng
        )
        apart = stage.apart * mean_distance(schedules)
        best = chosen_apart(schedules, _rankings(problem, costs), stage.survivors, apart)
        schedules = [schedules[at] for at in best]
        prices = settings.prices_after(state.prices, costs.prices[best].mean(axis=0))
        batches = state.batches + costs.batches + sum(end.batches for end in ends)
        rough = _if_close(problem, rough, workers, schedules, rng)

        if tries := _CROSSINGS * stage.children:
            new = [crossed(problem.grid, problem.patients.surgeon, schedules, rng) for _ in range(tries)]
            days = np.clip(_SCREENING * stage_days / tries, *_SCREENING_DAYS)
            costs = _costs(problem, settings, prices, new, workers, days, rng)
            children = chosen_apart(new, [costs.totals], stage.children, apart, schedules)
            schedules, batches = schedules + [new[at] for at in children], batches + costs.batches
        yield (state := State(schedules[0], prices, batches, "multi-start", state.budget_days + stage_days))


def _if_close(
    problem: Problem,
    rough: list[Judge],
    workers: Workers,
    schedules: Sequence[Arrivals],
    rng: np.random.Generator,
) -> list[Judge]:
    """The `rough` judges, or none if they misjudge the first schedules."""
    first = schedules[:_CLOSENESS_SCHEDULES]
    sample = fresh_sample(problem, _CLOSENESS_DAYS / len(first), rng)
    return rough if rough and is_close(rough[0], workers.judges[0], first, sample) else []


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
    sample, half = fresh_sample(problem, days, rng), len(schedules) // 2
    penalties = penalties_on(problem.promise, prices, settings.slope, workers.judges[0], sample)
    a, b = workers.pool.map(
        lambda own, judge: costs_of(own, judge, sample, penalties),
        (schedules[:half], schedules[half:]),
        workers.judges,
    )
    return Costs(
        np.concatenate([a.totals, b.totals]),
        np.concatenate([a.prices, b.prices]),
        np.concatenate([a.misses_min, b.misses_min]),
        a.batches + b.batches,
    )


def _rankings(problem: Problem, costs: Costs) -> list[Floats]:
    """Under a promise, half the survivors are chosen strictly.

    The penalty of the chains is gentle, and would let openings that can never keep it crowd out those that can.
    """
    if problem.promise is None:
        return [costs.totals]
    return [costs.totals + _STRICT_PRICE * problem.promise.unit * costs.misses_min, costs.totals]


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
