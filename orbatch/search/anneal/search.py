"""The search behind `auto`: a multi-start on a tight day, rounds of annealing, and a last check of the promise."""

from collections.abc import Iterator, Sequence

import numpy as np

from orbatch.base.progress import Progress, no_progress
from orbatch.instance.model import Instance
from orbatch.plan.grid import legalised, no_later_than
from orbatch.plan.practice import reference_schedule
from orbatch.search.anneal.overtaking import kept_order_of
from orbatch.search.anneal.problem import Effort, Problem, State, problem_of
from orbatch.search.anneal.promise import is_broken, repaired
from orbatch.search.anneal.rounds import cooling, one_round
from orbatch.search.anneal.sessions import after_breaks
from orbatch.search.anneal.tight import is_tight, rounds_within_promise, tight_budget, tight_search
from orbatch.search.anneal.workers import THREADS, Workers, threads
from orbatch.search.trajectory import Brake, Evaluator, Memo, Search, Step
from orbatch.simulate.days import DaySet
from orbatch.simulate.department import Arrivals
from orbatch.simulate.lanes.judge import BATCH_DAYS, judge_for

EFFORTS = {
    "quick": Effort(1_000_000, 12),
    "normal": Effort(8_000_000, 32, multi_start=8),
    "thorough": Effort(100_000_000, 64),
}
CHECKPOINT_DAYS = 2_048  # on which the schedule after each round is scored for the trajectory


def anneal(
    instance: Instance,
    start: Arrivals,
    effort: Effort,
    days: DaySet,
    memo: Memo,
    rng: np.random.Generator,
    brake: Brake,
    jobs: int = 1,
    progress: Progress = no_progress,
) -> Search:
    """Improve on `start`. `days` only score the trajectory: the search itself deals fresh days from `rng`."""
    kept, tight = kept_order_of(instance), is_tight(instance)
    judges = [judge_for(instance, kept) for _ in range(THREADS)]
    problem = problem_of(instance, judges[0], tight, rng, brake)
    if later := after_breaks(instance):
        problem = _with_earlier_sessions_kept(problem, later, effort, days, rng, jobs)
    prices = np.zeros(len(instance.surgeon_lists) if problem.promise else 0)
    path = [State(legalised(problem.grid, start), prices, 0, "start", 0)]
    budget_days = sum(tight_budget(effort, instance)) if tight else effort.days

    def follow(states: Iterator[State]) -> None:
        for state in states:
            path.append(state)
            progress(min(1.0, state.budget_days / budget_days))
            if brake:
                break
        if problem.promise:
            schedules, candidates = [state.arrivals for state in path], effort.rounds if tight else 1
            arrivals, batches = repaired(
                instance, problem.promise, schedules, candidates, problem.grid, workers, brake
            )
            path.append(
                path[-1]._replace(arrivals=arrivals, batches=path[-1].batches + batches, move="promise")
            )

    with threads(jobs, brake) as pool:
        workers = Workers(pool, judges)
        follow(_states(problem, effort, tight, path[0], workers, rng))
        if tight and problem.promise and len(problem.movable) and not brake:
            last = path[-1].arrivals
            is_back_at_start = np.array_equal(last, path[0].arrivals)
            if is_back_at_start or is_broken(problem.promise, judges[0], last, problem.decks, rng):
                follow(rounds_within_promise(problem, effort, path[-1], workers, rng))

    evaluator = Evaluator(instance, days, memo)
    trajectory = _trajectory(evaluator, path)
    # The evaluator knows nothing of the promise or of overtaking, and would favour a step that breaks them.
    is_last_final = problem.promise or (len(kept.ahead) and not brake)
    final = trajectory[-1] if is_last_final else _last_plausible(evaluator, trajectory, bool(brake))
    return evaluator.search(trajectory, final, BATCH_DAYS * path[-1].batches)


def _with_earlier_sessions_kept(
    problem: Problem, later: set[int], effort: Effort, days: DaySet, rng: np.random.Generator, jobs: int
) -> Problem:
    """Extend the promise to the sessions before a break, by a short search of the day without the `later` patients.

    There those sessions end their lists. The times that it gives their patients become the latest allowed.
    """
    instance, entries = problem.instance, problem.instance.entries()
    others = [patient for patient in range(len(entries)) if patient not in later]
    shorter = instance.replace(patients=[entries[patient] for patient in others])
    short_effort = min(effort, EFFORTS["quick"], key=lambda one: one.days)
    found = anneal(shorter, reference_schedule(shorter), short_effort, days, {}, rng, problem.brake, jobs)
    split, latest = {instance.cases[patient].surgeon for patient in later}, problem.grid.last.tolist()
    for patient, time in zip(others, found.arrivals, strict=True):
        if instance.cases[patient].surgeon in split:
            latest[patient] = time
    return problem._replace(grid=no_later_than(problem.grid, latest))


def _states(
    problem: Problem, effort: Effort, tight: bool, state: State, workers: Workers, rng: np.random.Generator
) -> Iterator[State]:
    if not len(problem.movable):
        return
    if tight:
        yield from tight_search(problem, effort, state, workers, rng)
        return
    for settings in cooling(effort, len(state.arrivals)):
        yield (state := one_round(problem, settings, state, workers, rng))


def _trajectory(evaluator: Evaluator, path: Sequence[State]) -> list[Step]:
    trajectory = [evaluator.step(path[0].arrivals, path[0].move)]
    for state in path[1:]:
        trajectory.append(evaluator.step(state.arrivals, state.move, trajectory[-1].best_objective))
    return trajectory


def _last_plausible(evaluator: Evaluator, trajectory: Sequence[Step], cut_short: bool) -> Step:
    """The later rounds saw far more days than the evaluator's, so only a clear loss there overrules them."""

    def is_plausible(step: Step) -> bool:
        error = evaluator.visited[step.schedule_hash][1].se
        doubt = 2 * error.objective if error and not cut_short else 0
        return step.objective <= trajectory[-1].best_objective + doubt

    return next(filter(is_plausible, reversed(trajectory)))
