"""On a tight day a band of scouts goes first, to find the best of the valleys that one chain cannot leave.

Where beds, PACU places or shared resources are short, every list queues for them, and which list gets them
first is settled early. To change that, many patients must move at once. So the scouts search hot and apart,
and after each stint copies of the best replace the worst.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from orbatch.instance.model import Instance
from orbatch.plan.construct import constructed
from orbatch.search.anneal.promise import fines_on
from orbatch.search.anneal.stints import (
    Effort,
    Ending,
    Heat,
    Position,
    Setting,
    Team,
    between,
    sample_of,
    stint,
    trial,
)
from orbatch.simulate.days import DaySet, draw_days
from orbatch.simulate.department import Arrivals, Ints
from orbatch.simulate.lanes.blocks import blocks_of
from orbatch.simulate.lanes.judge import Judge, judge_for, mean_scores, unhindered_judge_for

SHARE = 1.25  # of the effort's budget, which the scouts get on top of it
_TIGHT = 1.15  # times the objective if nothing were short
_TIGHT_DAYS = DaySet("search", 0, 256)
_TRIAL_DAYS = 1_000


def is_tight(instance: Instance) -> bool:
    """Whether shortages cost much to a schedule that takes no notice of them. No seed changes the answer."""
    if not (instance.holding_beds or instance.pacu_capacity or instance.resources):
        return False
    heedless, sample = constructed(instance), blocks_of(draw_days(instance, _TIGHT_DAYS))
    as_it_is, unhindered = (
        mean_scores(judge(instance), heedless, sample).objective
        for judge in (judge_for, unhindered_judge_for)
    )
    return bool(as_it_is > _TIGHT * unhindered)


def scouted(
    setting: Setting, effort: Effort, start: Position, team: Team, rng: np.random.Generator
) -> Iterator[Position]:
    """The best scout after each stint."""
    band, stints, best = [start.arrivals] * max(4, effort.rounds // 4), max(2, effort.rounds // 2), start
    judge, replaced, budget_days = team.judges[0], len(band) // 4, SHARE * effort.days / stints
    for number in range(stints):
        heat = _heat(budget_days / len(band), number / (stints - 1))
        endings = _apart(partial(stint, setting, heat, best.prices), band, setting.movable, team, rng)
        sample = sample_of(setting, _TRIAL_DAYS, rng)
        fines = fines_on(setting.promise, best.prices, heat.stiffness, judge, sample)
        tried = trial([ending.arrivals for ending in endings], judge, sample, fines)
        ranked = [endings[scout].arrivals for scout in tried.costs.argsort(kind="stable")]
        band = ranked[:-replaced] + ranked[:replaced]
        best = Position(
            band[0],
            prices=(best.prices + tried.prices.mean(axis=0)) / 2,
            batches=best.batches + tried.batches + sum(ending.batches for ending in endings),
            move="scouts",
            planned_days=best.planned_days + budget_days,
        )
        yield best


def _heat(budget_days: float, cooled: float) -> Heat:
    return Heat(
        budget_days,
        sample_days=between(100, 500, cooled),
        temperature=between(0.8, 0.05, cooled),
        reach_min=between(60, 30, cooled),
        margin=1.4,
        caution=0.0,
        stiffness=0.03,
        settling=0.8,
    )


def _apart(
    one_stint: Callable[[Arrivals, Judge, Ints, np.random.Generator], Ending],
    band: Sequence[Arrivals],
    movable: Ints,
    team: Team,
    rng: np.random.Generator,
) -> list[Ending]:
    """A stint for each scout, with as many at once as there are judges."""
    endings, at_once = list[Ending](), len(team.judges)
    for first in range(0, len(band), at_once):
        endings += team.pool.map(
            one_stint, band[first:], team.judges, [movable] * at_once, rng.spawn(at_once)
        )
    return endings
