"""The annealer's rounds. In each, two chains move half the patients apiece, and their changes are merged."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np

from orbatch.instance.model import Instance
from orbatch.plan.grid import grid_of, legalised
from orbatch.search.anneal.chain import Round, run_round
from orbatch.search.anneal.moves import Patients, patients_of
from orbatch.search.anneal.promise import NO_FINES
from orbatch.search.anneal.race import BATCHES, Course, contender
from orbatch.search.trajectory import Brake, Ledger, Memo, Progress, Search, Step, no_progress
from orbatch.simulate.days import DaySet
from orbatch.simulate.department import Arrivals, Floats, Ints
from orbatch.simulate.lanes.decks import deal, decks_of, is_certain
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
    grid, patients = grid_of(instance, for_search=True), patients_of(instance)
    judges = [judge_for(instance) for _ in range(_CHAINS)]
    decks, spread_s = decks_of(instance, rng), _spread_s(instance)
    movable = np.flatnonzero(grid.first < grid.last)
    # The last round's sample is as large as leaves each patient a fair number of moves.
    last_blocks = 0 if is_certain(decks) else effort.days / (20 * max(len(start), 30)) / BATCH_DAYS

    def chain(
        arrivals: Arrivals, cooled: float, judge: Judge, mine: Ints, rng: np.random.Generator
    ) -> tuple[Arrivals, int, Sample]:
        sample = deal(decks, 1 + int(_between(last_blocks / 12, last_blocks, cooled)), rng)
        course = Course(
            judge,
            sample,
            NO_FINES,
            instance.weights.cancellation + 0.0,
            np.clip(_between(1.4, 0.7, cooled) * spread_s, 1, 2**17).astype(np.int64),
            0.5 * cooled,
            np.zeros(2),
        )
        plan = Round(
            work=effort.days / BATCH_DAYS / _CHAINS / effort.rounds,
            temperature=_between(0.08, 0.002, cooled) / max(len(start), 20) * (cooled < 1),
            reach_min=_between(60, 15, cooled),
            movable=mine,
            brake=brake.pulled,
        )
        pair = contender(arrivals, course), contender(arrivals, course)
        return run_round(course, plan, grid, patients, *pair, rng), int(course.spent[BATCHES]), sample

    def costs(schedules: Sequence[Arrivals], judge: Judge, sample: Sample) -> list[float]:
        return [mean_scores(judge, arrivals, sample).objective for arrivals in schedules]

    checkpoints, simulated = [legalised(grid, start)], 0
    with _threads(min(jobs, _CHAINS), brake) as pool:
        for number in range(effort.rounds if len(movable) else 0):
            current, halves = checkpoints[-1], _halves(movable, patients, rng)
            one_round = partial(chain, current, number / (effort.rounds - 1))
            (a, b), blocks, samples = zip(
                *pool.map(one_round, judges, halves, rng.spawn(_CHAINS)), strict=True
            )
            # Changes that each help may clash, so the merged schedule has to beat both of its parents.
            from_a = np.where(np.isin(np.arange(len(a)), halves[0]), a != current, b == current)
            schedules = legalised(grid, np.where(from_a, a, b)), a, b
            trials = [sample[: 16 + len(sample) // 4] for sample in samples]
            checkpoints.append(
                schedules[np.sum(list(pool.map(partial(costs, schedules), judges, trials)), 0).argmin()]
            )
            simulated += BATCH_DAYS * (sum(blocks) + len(schedules) * sum(map(len, trials)))
            progress((number + 1) / effort.rounds)
            if brake:
                break
    return _recorded(Ledger(instance, days, memo), checkpoints, simulated, bool(brake))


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


def _halves(movable: Ints, patients: Patients, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Split the patients at random, but along the lines where they affect each other least."""
    for groups in patients.suite[movable], patients.surgeon[movable]:
        names, sizes = np.unique(groups, return_counts=True)
        if sizes.max() <= 0.7 * len(movable):
            order = rng.permutation(len(names))
            cut = np.abs(np.cumsum(sizes[order]) - len(movable) / 2).argmin()
            first = np.isin(groups, names[order[: cut + 1]])
            return movable[first], movable[~first]
    return movable, movable


def _recorded(ledger: Ledger, checkpoints: Sequence[Arrivals], simulated: int, cut_short: bool) -> Search:
    trajectory = [ledger.step(checkpoints[0], "start")]
    for arrivals in checkpoints[1:]:
        trajectory.append(ledger.step(arrivals, "round", trajectory[-1].best_objective))

    # The later rounds saw far more days than these, so only a clear loss here overrules them.
    def is_plausible(step: Step) -> bool:
        error = ledger.visited[step.schedule_hash][1].se
        return step.objective <= trajectory[-1].best_objective + (
            2 * error.objective if error and not cut_short else 0
        )

    return ledger.search(trajectory, next(filter(is_plausible, reversed(trajectory))), simulated)
