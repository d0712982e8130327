"""The search behind `auto`: scouts on a tight day, rounds of annealing, and a last look at the promise."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

from orbatch.base.progress import Progress, no_progress
from orbatch.instance.model import Instance
from orbatch.plan.grid import legalised
from orbatch.search.anneal import scouts
from orbatch.search.anneal.promise import kept
from orbatch.search.anneal.rounds import CHAINS, rounds
from orbatch.search.anneal.starts import best_start
from orbatch.search.anneal.stints import Effort, Position, Setting, Team, setting_of
from orbatch.search.trajectory import Brake, Evaluator, Memo, Search, Step
from orbatch.simulate.days import DaySet
from orbatch.simulate.department import Arrivals
from orbatch.simulate.lanes.judge import BATCH_DAYS, judge_for

EFFORTS = {
    "quick": Effort(1_000_000, 12),
    "normal": Effort(8_000_000, 32),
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
    judges = [judge_for(instance) for _ in range(CHAINS)]
    setting = setting_of(instance, judges[0], rng, brake)
    prices = np.zeros(len(instance.surgeon_lists) if setting.promise else 0)
    path = [Position(legalised(setting.grid, start), prices, 0, "start", 0)]
    if instance.patience is not None and not brake:
        path.append(best_start(setting, path[0], judges[0], rng))
    is_tight = scouts.is_tight(instance)
    with _threads(min(jobs, CHAINS), brake) as pool:
        for position in _positions(setting, effort, is_tight, path[-1], Team(pool, judges), rng):
            path.append(position)
            progress(min(1.0, position.planned_days / effort.days / (1 + is_tight * scouts.SHARE)))
            if brake:
                break
    if setting.promise:
        schedules = [position.arrivals for position in path]
        arrivals, batches = kept(setting.promise, schedules, setting.grid, setting.patients, judges[0], brake)
        path.append(path[-1]._replace(arrivals=arrivals, batches=path[-1].batches + batches, move="promise"))

    evaluator = Evaluator(instance, days, memo)
    trajectory = _trajectory(evaluator, path)
    final = trajectory[-1] if setting.promise else _last_plausible(evaluator, trajectory, bool(brake))
    return evaluator.search(trajectory, final, BATCH_DAYS * path[-1].batches)


def _positions(
    setting: Setting, effort: Effort, is_tight: bool, position: Position, team: Team, rng: np.random.Generator
) -> Iterator[Position]:
    if not len(setting.movable):
        return
    if is_tight:  # all patients compete, as if they were of one suite
        setting = setting._replace(patients=setting.patients._replace(suite=0 * setting.patients.suite))
        for scout in scouts.scouted(setting, effort, position, team, rng):
            yield (position := scout)
    yield from rounds(setting, effort, 0.5 * is_tight, position, team, rng)


@contextmanager
def _threads(count: int, brake: Brake) -> Iterator[ThreadPoolExecutor]:
    """Not joblib's, which polls for results, since a round can be over in a few of its naps."""
    with ThreadPoolExecutor(count) as pool:
        try:
            yield pool
        except KeyboardInterrupt:
            brake.pull()  # or leaving the pool would wait for the round to end
            raise


def _trajectory(evaluator: Evaluator, path: Sequence[Position]) -> list[Step]:
    trajectory = [evaluator.step(path[0].arrivals, path[0].move)]
    for position in path[1:]:
        trajectory.append(evaluator.step(position.arrivals, position.move, trajectory[-1].best_objective))
    return trajectory


def _last_plausible(evaluator: Evaluator, trajectory: Sequence[Step], cut_short: bool) -> Step:
    """The later rounds saw far more days than the evaluator's, so only a clear loss there overrules them."""

    def is_plausible(step: Step) -> bool:
        error = evaluator.visited[step.schedule_hash][1].se
        doubt = 2 * error.objective if error and not cut_short else 0
        return step.objective <= trajectory[-1].best_objective + doubt

    return next(filter(is_plausible, reversed(trajectory)))
