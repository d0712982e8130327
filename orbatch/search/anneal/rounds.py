"""The annealer's rounds. In each, two chains move half the patients apiece, and their changes are merged."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from orbatch.plan.grid import Grid, legalised
from orbatch.search.anneal.acceptance import Evidence
from orbatch.search.anneal.chains import ChainEnd, ChainSettings, between, run_chain
from orbatch.search.anneal.moves import Mix, Patients
from orbatch.search.anneal.problem import Costs, Effort, Problem, State, costs_of
from orbatch.search.anneal.workers import THREADS, Workers
from orbatch.simulate.department import Arrivals, Ints
from orbatch.simulate.lanes.judge import Judge, mean_scores

_MIX = Mix(one=35, tail=20, head=5, swap=10, insert=10, trade=10, oppose=10)


def cooling(effort: Effort, patients: int, already: float = 0.0) -> Iterator[ChainSettings]:
    """The settings of each round. As the search cools it takes smaller steps, and asks for more evidence."""
    largest_sample = effort.days / (20 * max(patients, 30))  # that leaves each patient a fair number of moves
    for number in range(effort.rounds):
        cooled = already + (1 - already) * number / (effort.rounds - 1)
        yield ChainSettings(
            budget_days=effort.days / THREADS / effort.rounds,
            sample_days=between(largest_sample / 12, largest_sample, cooled),
            temperature=between(0.08, 0.002, cooled) * (cooled < 1),
            mix=_MIX,
            reach_min=between(60, 15, cooled),
            margin=between(1.4, 0.7, cooled),
            evidence=Evidence(first_look=5, reject_z=1.2, accept_z=0.5 * cooled),
            slope=between(0.03, 0.7, cooled),
            price_step=0.5,  # since the grid makes a list's end jump to either side of when it is due
        )


def one_round(
    problem: Problem, settings: ChainSettings, start: State, workers: Workers, rng: np.random.Generator
) -> State:
    halves = _halves(problem.movable, problem.patients, rng)
    chain = partial(run_chain, problem, settings, start.prices, start.arrivals)
    a, b = workers.pool.map(chain, workers.judges, halves, rng.spawn(THREADS))
    # Changes that each help may clash, so the merged schedule has to beat both of its parents.
    merged = _merged(problem.grid, start.arrivals, a.arrivals, b.arrivals, halves[0])
    schedules = merged, a.arrivals, b.arrivals
    on_a, on_b = workers.pool.map(partial(_costs_after, schedules), workers.judges, (a, b))
    best = (on_a.totals + on_b.totals).argmin()
    return State(
        schedules[best],
        prices=settings.prices_after(start.prices, (on_a.prices[best] + on_b.prices[best]) / 2),
        batches=start.batches + a.batches + b.batches + on_a.batches + on_b.batches,
        move="round",
        budget_days=start.budget_days + THREADS * settings.budget_days,
    )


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


def _merged(grid: Grid, before: Arrivals, a: Arrivals, b: Arrivals, half_of_a: Ints) -> Arrivals:
    """Both chains' changes. Where both moved a patient, the one whose half it is decides."""
    from_a = np.where(np.isin(np.arange(len(before)), half_of_a), a != before, b == before)
    return legalised(grid, np.where(from_a, a, b))


def _costs_after(schedules: Sequence[Arrivals], judge: Judge, end: ChainEnd) -> Costs:
    """Penalties hold only for their whole sample. Without them a part of it is enough."""
    sample = end.sample if len(end.penalties.price) else end.sample[: 16 + len(end.sample) // 4]
    return costs_of([mean_scores(judge, arrivals, sample) for arrivals in schedules], sample, end.penalties)
