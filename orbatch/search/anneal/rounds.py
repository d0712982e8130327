"""The annealer's rounds. In each, two chains move half the patients apiece, and their changes are merged."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from orbatch.plan.grid import Grid, legalised
from orbatch.search.anneal.moves import Patients
from orbatch.search.anneal.stints import (
    Effort,
    Ending,
    Heat,
    Position,
    Setting,
    Team,
    Trial,
    between,
    stint,
    trial,
)
from orbatch.simulate.department import Arrivals, Ints
from orbatch.simulate.lanes.judge import Judge

CHAINS = 2  # fixed, so that the number of jobs changes nothing


def rounds(
    setting: Setting,
    effort: Effort,
    settling: float,
    position: Position,
    team: Team,
    rng: np.random.Generator,
) -> Iterator[Position]:
    largest_sample = effort.days / (
        20 * max(len(position.arrivals), 30)
    )  # that leaves each a fair number of moves
    for number in range(effort.rounds):
        cooled = number / (effort.rounds - 1)
        heat = Heat(
            budget_days=effort.days / CHAINS / effort.rounds,
            sample_days=between(largest_sample / 12, largest_sample, cooled),
            temperature=between(0.08, 0.002, cooled) * (cooled < 1),
            reach_min=between(60, 15, cooled),
            margin=between(1.4, 0.7, cooled),
            caution=0.5 * cooled,
            stiffness=between(0.03, 0.7, cooled),
            settling=settling,
        )
        position = _round(setting, heat, position, team, rng)
        yield position


def _round(setting: Setting, heat: Heat, start: Position, team: Team, rng: np.random.Generator) -> Position:
    halves = _halves(setting.movable, setting.patients, rng)
    a, b = team.pool.map(
        partial(stint, setting, heat, start.prices, start.arrivals), team.judges, halves, rng.spawn(CHAINS)
    )
    # Changes that each help may clash, so the merged schedule has to beat both of its parents.
    schedules = (
        _merged(setting.grid, start.arrivals, a.arrivals, b.arrivals, halves[0]),
        a.arrivals,
        b.arrivals,
    )
    on_a, on_b = team.pool.map(partial(_trial_after, schedules), team.judges, (a, b))
    winner = (on_a.costs + on_b.costs).argmin()
    return Position(
        schedules[winner],
        # Half a step, since the grid makes a list's end jump to either side of when it is due.
        prices=start.prices / 2 + (on_a.prices[winner] + on_b.prices[winner]) / 4,
        batches=start.batches + a.batches + b.batches + on_a.batches + on_b.batches,
        move="round",
        planned_days=start.planned_days + CHAINS * heat.budget_days,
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


def _trial_after(schedules: Sequence[Arrivals], judge: Judge, ending: Ending) -> Trial:
    """Fines hold only for their whole sample. Without them a part of it is enough."""
    batches = len(ending.sample) if len(ending.fines.price) else 16 + len(ending.sample) // 4
    return trial(schedules, judge, ending.sample[:batches], ending.fines)
