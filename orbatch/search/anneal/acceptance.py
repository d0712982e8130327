"""Whether to accept a move: a sequential test of two schedules on the same days, which stops once the answer is clear.

A cancellation is rare and costly, so it makes most of the noise in the difference between two schedules. The test
therefore also counts *near misses*: a start just before its deadline is part of a cancellation. Scaled to the same
mean, near misses change smoothly with the schedule, and tell good moves from bad on fewer days.
"""

import math
from typing import NamedTuple

import numpy as np

from orbatch.search.anneal.penalties import Penalties, penalty
from orbatch.simulate.compiled import compiled_inline, compiled_inner
from orbatch.simulate.department import Arrivals, Floats, Ints
from orbatch.simulate.lanes.judge import (
    BATCH_DAYS,
    CANCELLATIONS,
    LIST_ENDS,
    NEAR_MISSES,
    OBJECTIVE,
    Judge,
    Sample,
    score,
)

_ACCEPT_AFTER, _ACCEPT_Z = 20, 4.0  # a move is accepted early after so many batches, if so many errors ahead

_penalty = compiled_inline(penalty)


class Evidence(NamedTuple):
    """How much it takes to decide."""

    first_look: int  # batches before a move may be rejected
    reject_z: float  # standard errors by which it must then be worse
    accept_z: float  # standard errors by which it must be better on the whole sample


class Scoring(NamedTuple):
    """How all the schedules of one chain are scored."""

    judge: Judge
    sample: Sample
    penalties: Penalties
    cancellation_price: float
    margin_s: Ints  # by patient: how close to the deadline a near miss begins
    spent: Floats  # the WORK and the BATCHES so far


WORK, BATCHES = range(2)


class Candidate(NamedTuple):
    """A schedule, with its scores on as much of the sample as has been needed."""

    arrivals: Arrivals
    order: Ints  # the patients by arrival
    scores: Floats  # by batch, row and day
    sums: Floats  # of each row, after `score_fully`
    scored: Ints  # the number of batches scored, as its one entry


def candidate(arrivals: Arrivals, scoring: Scoring) -> Candidate:
    rows = LIST_ENDS + len(scoring.penalties.price)
    scores = np.empty((len(scoring.sample), rows, BATCH_DAYS))
    order = np.argsort(arrivals, kind="stable")
    return Candidate(arrivals.copy(), order, scores, np.zeros(rows), np.zeros(1, np.int64))


@compiled_inner
def _score_next_batch(scoring: Scoring, schedule: Candidate) -> None:
    batch = schedule.scored[0]
    scoring.spent[WORK] += score(
        scoring.judge,
        schedule.arrivals,
        schedule.order,
        scoring.sample[batch],
        scoring.margin_s,
        schedule.scores[batch],
    )
    scoring.spent[BATCHES] += 1
    schedule.scored[0] += 1


@compiled_inner
def score_fully(scoring: Scoring, schedule: Candidate) -> None:
    """Score on the whole sample, and fill `sums`."""
    while schedule.scored[0] < len(scoring.sample):
        _score_next_batch(scoring, schedule)
    for row in range(len(schedule.sums)):
        total = 0.0
        for batch in range(len(scoring.sample)):
            for day in range(BATCH_DAYS):
                total += schedule.scores[batch, row, day]
        schedule.sums[row] = total


@compiled_inner
def is_accepted(
    scoring: Scoring,
    evidence: Evidence,
    proposed: Candidate,
    current: Candidate,
    allowance: float,
    near_share: float,
) -> bool:
    """Whether `proposed`, which is not yet scored, costs less than `current` plus `allowance`.

    A whole near miss counts as `near_share` of a cancellation.
    """
    batches, price, penalties = len(scoring.sample), scoring.cancellation_price, scoring.penalties
    plain = plain_squares = smooth = smooth_squares = 0.0
    for row in range(len(proposed.sums)):
        proposed.sums[row] = 0  # holds the change in each list's end until the test is over
    look = min(evidence.first_look, batches)
    for batch in range(batches):
        if batch == current.scored[0]:
            _score_next_batch(scoring, current)
        _score_next_batch(scoring, proposed)
        new, old = proposed.scores[batch], current.scores[batch]
        for day in range(BATCH_DAYS):
            change = new[OBJECTIVE, day] - old[OBJECTIVE, day]
            for row in range(LIST_ENDS, len(new)):
                proposed.sums[row] += new[row, day] - old[row, day]
                change += penalties.price[row - LIST_ENDS] * (new[row, day] - old[row, day])
            plain, plain_squares = plain + change, plain_squares + change**2
            change += price * near_share * (new[NEAR_MISSES, day] - old[NEAR_MISSES, day])
            change -= price * (new[CANCELLATIONS, day] - old[CANCELLATIONS, day])
            smooth, smooth_squares = smooth + change, smooth_squares + change**2
        if batch + 1 < look:
            continue

        days, done = BATCH_DAYS * look, look / batches
        look = min(look + 1 + look // 4, batches)
        # Near misses are biased, so their estimate is held within the error of the plain one.
        leeway = 2 * _error(plain, plain_squares, days) + 3 * price / days
        loss = min(max(smooth / days, plain / days - leeway), plain / days + leeway) - allowance
        loss += _penalties_beyond_prices(penalties, current.sums, BATCH_DAYS * batches, proposed.sums, days)
        error = _error(smooth, smooth_squares, days)
        if (
            loss + error * (evidence.accept_z * math.sqrt(done) - evidence.reject_z * math.sqrt(1 - done))
            >= 0
        ):
            break
        if done == 1 or (batch >= _ACCEPT_AFTER and loss + _ACCEPT_Z * error < 0):
            return True
    return False


@compiled_inline
def _penalties_beyond_prices(
    penalties: Penalties, sums: Floats, all_days: int, changes: Floats, days: int
) -> float:
    """A penalty is on a list's mean end, so only its price can be counted day by day. This is the rest."""
    rest = 0.0
    for number in range(len(penalties.price)):
        end, change = sums[LIST_ENDS + number] / all_days, changes[LIST_ENDS + number] / days
        rest += _penalty(penalties, number, end + change) - _penalty(penalties, number, end)
        rest -= penalties.price[number] * change
    return rest


@compiled_inline
def _error(total: float, squares: float, days: int) -> float:
    """The standard error of a mean."""
    return math.sqrt(max(squares / days - (total / days) ** 2, 0.0) / days)
