"""The annealer's rounds. In each, two chains move half the patients apiece, and their changes are merged."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from orbatch.instance.model import Instance
from orbatch.plan.grid import Grid, grid_of, legalised
from orbatch.search.anneal.chain import Round, run_round
from orbatch.search.anneal.fines import Fines, prices_at, total_fine
from orbatch.search.anneal.halves import halves_of, merged
from orbatch.search.anneal.moves import Patients, patients_of
from orbatch.search.anneal.promise import Promise, fines_on, kept, promise_of
from orbatch.search.anneal.race import BATCHES, Course, contender
from orbatch.search.trajectory import Brake, Ledger, Memo, Progress, Search, Step, no_progress
from orbatch.simulate.days import DaySet
from orbatch.simulate.department import Arrivals, Floats, Ints
from orbatch.simulate.lanes.decks import Decks, deal, decks_of, is_certain
from orbatch.simulate.lanes.judge import BATCH_DAYS, Judge, Sample, judge_for, mean_scores


@dataclass(frozen=True)
class Effort:
    days: int  # the budget; a day that needs extra sweeps counts for more
    rounds: int


EFFORTS = {
    "quick": Effort(1_000_000, 12),
    "normal": Effort(8_000_000, 32),
    "thorough": Effort(100_000_000, 64),
}
CHECKPOINT_DAYS = 2_048  # on which the schedule after each round is scored for the trajectory
_CHAINS = 2  # fixed, so that the number of jobs changes nothing


class _Setting(NamedTuple):
    """What stays the same in every round."""

    instance: Instance
    effort: Effort
    grid: Grid
    patients: Patients
    decks: Decks
    promise: Promise | None
    brake: Brake


class _Ending(NamedTuple):
    """Where a chain ended, and what it was judged on."""

    arrivals: Arrivals
    sample: Sample
    fines: Fines
    batches: int


class _Trial(NamedTuple):
    """Some schedules on one chain's days."""

    costs: Floats  # the objective and the fines
    prices: list[Floats]
    batches: int  # the chain's too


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
    grid, patients, decks = grid_of(instance, for_search=True), patients_of(instance), decks_of(instance, rng)
    judges, checkpoints = [judge_for(instance) for _ in range(_CHAINS)], [legalised(grid, start)]
    setting = _Setting(
        instance, effort, grid, patients, decks, promise_of(instance, judges[0], decks, rng), brake
    )
    prices = np.zeros(len(instance.surgeon_lists) if setting.promise else 0)
    movable, batches = np.flatnonzero(grid.first < grid.last), 0

    with _threads(min(jobs, _CHAINS), brake) as pool:
        for number in range(effort.rounds if len(movable) else 0):
            current, halves = checkpoints[-1], halves_of(movable, patients, rng)
            chain = partial(_chain, setting, current, prices, number / (effort.rounds - 1))
            a, b = pool.map(chain, judges, halves, rng.spawn(_CHAINS))
            # Changes that each help may clash, so the merged schedule has to beat both of its parents.
            schedules = merged(grid, current, a.arrivals, b.arrivals, halves[0]), a.arrivals, b.arrivals
            on_a, on_b = pool.map(partial(_trial, schedules), judges, (a, b))
            winner = (on_a.costs + on_b.costs).argmin()
            checkpoints.append(schedules[winner])
            # Half a step, since the grid makes a list's end jump to either side of when it is due.
            prices = prices / 2 + (on_a.prices[winner] + on_b.prices[winner]) / 4
            batches += on_a.batches + on_b.batches
            progress((number + 1) / effort.rounds)
            if brake:
                break

    ledger = Ledger(instance, days, memo)
    trajectory = _trajectory(ledger, checkpoints)
    if setting.promise:
        arrivals, vetted = kept(setting.promise, checkpoints, grid, patients, judges[0], brake)
        trajectory.append(ledger.step(arrivals, "promise", trajectory[-1].best_objective))
        return ledger.search(trajectory, trajectory[-1], BATCH_DAYS * (batches + vetted))
    return ledger.search(trajectory, _last_plausible(ledger, trajectory, bool(brake)), BATCH_DAYS * batches)


def _chain(
    setting: _Setting,
    arrivals: Arrivals,
    prices: Floats,
    cooled: float,
    judge: Judge,
    mine: Ints,
    rng: np.random.Generator,
) -> _Ending:
    instance, effort = setting.instance, setting.effort
    # The last round's sample is as large as leaves each patient a fair number of moves.
    last_batches = (
        0 if is_certain(setting.decks) else effort.days / (20 * max(len(arrivals), 30)) / BATCH_DAYS
    )
    sample = deal(setting.decks, 1 + int(_between(last_batches / 12, last_batches, cooled)), rng)
    course = Course(
        judge,
        sample,
        fines_on(setting.promise, prices, _between(0.03, 0.7, cooled), judge, sample),
        cancellation_price=instance.weights.cancellation + 0.0,
        margin_s=np.clip(_between(1.4, 0.7, cooled) * _spread_s(instance), 1, 2**17).astype(np.int64),
        caution=0.5 * cooled,
        spent=np.zeros(2),
    )
    plan = Round(
        work=effort.days / BATCH_DAYS / _CHAINS / effort.rounds,
        temperature=_between(0.08, 0.002, cooled) / max(len(arrivals), 20) * (cooled < 1),
        reach_min=_between(60, 15, cooled),
        movable=mine,
        brake=setting.brake.pulled,
    )
    pair = contender(arrivals, course), contender(arrivals, course)
    ended = run_round(course, plan, setting.grid, setting.patients, *pair, rng)
    return _Ending(ended, sample, course.fines, int(course.spent[BATCHES]))


def _trial(schedules: Sequence[Arrivals], judge: Judge, ending: _Ending) -> _Trial:
    """Fines hold only for their whole sample. Without them a part of it is enough."""
    sample = ending.sample if len(ending.fines.price) else ending.sample[: 16 + len(ending.sample) // 4]
    means = [mean_scores(judge, arrivals, sample) for arrivals in schedules]
    return _Trial(
        costs=np.array([mean.objective + total_fine(ending.fines, mean.list_ends_min) for mean in means]),
        prices=[prices_at(ending.fines, mean.list_ends_min) for mean in means],
        batches=ending.batches + len(schedules) * len(sample),
    )


@contextmanager
def _threads(count: int, brake: Brake) -> Iterator[ThreadPoolExecutor]:
    """Not joblib's, which polls for results, since a round can be over in a few of its naps."""
    with ThreadPoolExecutor(count) as pool:
        try:
            yield pool
        except KeyboardInterrupt:
            brake.pull()  # or leaving the pool would wait for the round to end
            raise


def _between(first: float, last: float, share: float) -> float:
    return first ** (1 - share) * last**share


def _spread_s(instance: Instance) -> Floats:
    """The standard deviation of a typical case on each patient's list."""
    spread = np.zeros(len(instance.cases))
    for patients in map(list, instance.surgeon_lists):
        spread[patients] = 60 * np.sqrt(np.mean([instance.cases[p].surgery.variance_min2 for p in patients]))
    return spread


def _trajectory(ledger: Ledger, checkpoints: Sequence[Arrivals]) -> list[Step]:
    trajectory = [ledger.step(checkpoints[0], "start")]
    for arrivals in checkpoints[1:]:
        trajectory.append(ledger.step(arrivals, "round", trajectory[-1].best_objective))
    return trajectory


def _last_plausible(ledger: Ledger, trajectory: Sequence[Step], cut_short: bool) -> Step:
    """The later rounds saw far more days than the ledger's, so only a clear loss there overrules them."""

    def is_plausible(step: Step) -> bool:
        error = ledger.visited[step.schedule_hash][1].se
        doubt = 2 * error.objective if error and not cut_short else 0
        return step.objective <= trajectory[-1].best_objective + doubt

    return next(filter(is_plausible, reversed(trajectory)))
