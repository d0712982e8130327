"""On a tight day the search begins from many schedules, and spends more and more of its work on the best of them.

Where beds, PACU places or time are short, it matters much which cases open the day, and the rest of a schedule soon
fits itself to that choice. No single move can then change it, so different choices have to be followed apart.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from orbatch.instance.model import Instance
from orbatch.plan.construct import constructed
from orbatch.plan.grid import no_later_than
from orbatch.plan.practice import back_to_back
from orbatch.search.anneal.acceptance import Evidence
from orbatch.search.anneal.chains import THREADS, ChainEnd, ChainSettings, Workers, between, run_chain
from orbatch.search.anneal.moves import Mix
from orbatch.search.anneal.problem import Effort, Problem, State, costs_of, fresh_sample
from orbatch.search.anneal.promise import penalties_on
from orbatch.search.anneal.starts import random_start
from orbatch.simulate.days import DaySet, draw_days
from orbatch.simulate.department import Arrivals, Floats, department_of
from orbatch.simulate.lanes.blocks import blocks_of
from orbatch.simulate.lanes.judge import Judge, mean_scores, suites_of, unhindered_judge_for
from orbatch.simulate.scorer import scorer

_SHORT_OF_PLACES = 1.15  # times the objective if there were beds, PACU places and resources for all
_SHORT_OF_TIME = 0.02  # share of the cases that are cancelled
_TIGHT_DAYS = DaySet("search", 0, 256)

_MIX = Mix(one=12, run=6, tail=16, head=5, swap=10, insert=14, trade=8, oppose=8, insert_two=10)
_DAYS_PER_START = 30_000  # of the budget, for each patient
_SMALL_DAY = 20  # patients
_LISTS_PER_UNIT = 4  # so many lists together cost about as much as the rest of a simulated day
_FEWEST, _MOST = 4, 48  # schedules followed


def is_tight(instance: Instance) -> bool:
    """Whether shortages cost much to a schedule that takes no notice of them. No seed changes the answer."""
    heedless, days = constructed(instance), draw_days(instance, _TIGHT_DAYS)
    score, most_cancelled = scorer(instance, days), _SHORT_OF_TIME * len(heedless)
    as_it_is = score(heedless).mean
    # Bounds and kept times can spoil the constructed schedule, so the listed order gets a try too.
    if (
        as_it_is.cancellations > most_cancelled
        and score(back_to_back(instance, instance.lead)).mean.cancellations > most_cancelled
    ):
        return True
    if not (instance.holding_beds or instance.pacu_capacity or instance.resources):
        return False
    unhindered = mean_scores(unhindered_judge_for(instance), heedless, blocks_of(days))
    return bool(as_it_is.objective > _SHORT_OF_PLACES * unhindered.objective)


def multi_start_days(effort: Effort, instance: Instance) -> float:
    """Its budget. A small day has few ways to open, and needs little more than the rounds get."""
    share = effort.multi_start * min(1, len(instance.cases) / _SMALL_DAY) ** 2
    return max(share, 1) * effort.days / _slowness(instance)


def _slowness(instance: Instance) -> float:
    """What the kernel's own count of work leaves out.

    Where cases wait their turn, it looks down every list that shares a room or a resource before each start.
    """
    department = department_of(instance)
    if not department.holds_back:
        return 1.0
    suites = suites_of(department)[department.lists["first_patient"]]
    lists_together = len(suites) if department.needs.size else int(np.bincount(suites).max())
    return max(1.0, lists_together / _LISTS_PER_UNIT)


def as_tight(problem: Problem) -> Problem:
    """All patients compete, whatever their rooms.

    Nobody need be called after their deadline, and no small move would find the way back from there.
    """
    one_suite = problem.patients._replace(suite=np.zeros_like(problem.patients.suite))
    deadlines = [problem.instance.deadline_min(case) for case in problem.instance.cases]
    return problem._replace(patients=one_suite, grid=no_later_than(problem.grid, deadlines))


def multi_start(
    problem: Problem, effort: Effort, state: State, workers: Workers, rng: np.random.Generator
) -> Iterator[State]:
    """The best schedule after each stage. In a stage, a chain goes on from each schedule, and the worst are dropped."""
    budget_days, stages = multi_start_days(effort, problem.instance), max(2, effort.rounds * 3 // 4)
    judge = workers.judges[0]
    starts = int(np.clip(budget_days / _DAYS_PER_START / len(state.arrivals), _FEWEST, _MOST))
    schedules = [state.arrivals, *(random_start(problem, rng) for _ in range(starts - 1))]
    for stage in range(stages):
        cooled = stage / (stages - 1)
        settings = _settings(budget_days / stages / len(schedules), cooled)
        ends = _chains(problem, settings, state.prices, schedules, workers, rng)
        sample = fresh_sample(problem, between(300, 2_000, cooled), rng)
        penalties = penalties_on(problem.promise, state.prices, settings.slope, judge, sample)
        costs = costs_of([end.arrivals for end in ends], judge, sample, penalties)
        followed = THREADS * round(between(starts, _FEWEST, cooled) / THREADS)
        best = costs.totals.argsort(kind="stable")[:followed]
        schedules = [ends[at].arrivals for at in best]
        state = State(
            schedules[0],
            prices=(state.prices + costs.prices[best].mean(axis=0)) / 2,
            batches=state.batches + costs.batches + sum(end.batches for end in ends),
            move="multi-start",
            budget_days=state.budget_days + budget_days / stages,
        )
        yield state


def _settings(budget_days: float, cooled: float) -> ChainSettings:
    """Many moves on little evidence do better here than few on much."""
    return ChainSettings(
        budget_days,
        sample_days=between(60, 400, cooled),
        temperature=between(0.3, 0.02, cooled),
        mix=_MIX,
        reach_min=between(35, 20, cooled),
        margin=0.9,
        evidence=Evidence(first_look=1, reject_z=0.8, accept_z=0.0),
        slope=0.03,
    )


def _chains(
    problem: Problem,
    settings: ChainSettings,
    prices: Floats,
    starts: Sequence[Arrivals],
    workers: Workers,
    rng: np.random.Generator,
) -> list[ChainEnd]:
    """A chain from each start, in no particular order. Each thread takes its share, one after another."""
    chain = partial(run_chain, problem, settings, prices)

    def in_turn(thread: int, judge: Judge, own_rng: np.random.Generator) -> list[ChainEnd]:
        return [chain(start, judge, problem.movable, own_rng) for start in starts[thread::THREADS]]

    shares = workers.pool.map(in_turn, range(THREADS), workers.judges, rng.spawn(THREADS))
    return [end for share in shares for end in share]
