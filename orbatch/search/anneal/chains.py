"""A *chain* is one run of the annealer's loop on a fresh sample of days. Every part of the search is made of chains."""

from typing import NamedTuple

import numpy as np

from orbatch.search.anneal.acceptance import BATCHES, Evidence, Scoring, candidate
from orbatch.search.anneal.metropolis import Control, metropolis
from orbatch.search.anneal.moves import Mix, neighbourhood_of
from orbatch.search.anneal.penalties import Penalties
from orbatch.search.anneal.problem import Problem, fresh_sample
from orbatch.search.anneal.promise import penalties_on
from orbatch.simulate.department import Arrivals, Floats, Ints
from orbatch.simulate.lanes.judge import BATCH_DAYS, Judge, Sample

_REMEMBERED = 4096  # schedules, which a chain then need not test again


class ChainSettings(NamedTuple):
    budget_days: float
    sample_days: float
    temperature: float  # as a share of what one patient adds to the objective
    mix: Mix
    reach_min: float  # the mean size of a shift
    margin: float  # of a near miss, in standard deviations of a case
    evidence: Evidence
    slope: float  # of the penalties, in the promise's unit
    price_step: (
        float  # share of the way from each list's price to what a further minute costs after the chain
    )

    def prices_after(self, before: Floats, marginal: Floats) -> Floats:
        return (1 - self.price_step) * before + self.price_step * marginal


class ChainEnd(NamedTuple):
    """Where a chain ended, and what it was scored on."""

    arrivals: Arrivals
    sample: Sample
    penalties: Penalties
    batches: int  # simulated


def run_chain(
    problem: Problem,
    settings: ChainSettings,
    prices: Floats,
    start: Arrivals,
    judge: Judge,
    movable: Ints,
    rng: np.random.Generator,
    rough: Judge | None = None,
) -> ChainEnd:
    """A `rough` judge scores the moves in the place of `judge`."""
    sample = fresh_sample(problem, settings.sample_days, rng)
    scoring = Scoring(
        rough or judge,
        sample,
        penalties_on(problem.promise, prices, settings.slope, judge, sample),
        cancellation_price=float(problem.instance.weights.cancellation),
        margin_s=np.clip(settings.margin * problem.spread_s, 1, 2**17).astype(np.int64),
        spent=np.zeros(2),
    )
    control = Control(
        work=settings.budget_days / BATCH_DAYS,
        temperature=settings.temperature / max(len(start), 20),
        evidence=settings.evidence,
        brake=problem.brake.pulled,
        tried=np.zeros(_REMEMBERED, np.int64),
    )
    moves = neighbourhood_of(problem.instance, problem.patients, movable, settings.mix, settings.reach_min)
    ended = metropolis(
        scoring, control, problem.grid, moves, candidate(start, scoring), candidate(start, scoring), rng
    )
    return ChainEnd(ended, sample, scoring.penalties, int(scoring.spent[BATCHES]))


def between(first: float, last: float, share: float) -> float:
    """On a logarithmic scale."""
    return float(first ** (1 - share) * last**share)
