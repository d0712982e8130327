"""A race between two schedules on the same days, which ends as soon as the winner is clear.

A cancellation is rare and dear, so the objective's paired differences are mostly noise. The race also
counts *near misses*: a start just before its deadline is part of a cancellation. Scaled to the same mean,
they move smoothly with the schedule, and tell good moves from bad on far fewer days.
"""

import math
from typing import NamedTuple

import numpy as np

from orbatch.search.anneal.fines import Fines, fine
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
    mean_lags,
    score,
)

_FIRST_LOOK = 5  # batches before a race may end
_DROP_Z, _TAKE_Z = 1.2, 4.0  # standard errors by which a move must trail, or lead, to end its race early

_fine = compiled_inline(fine)


class Course(NamedTuple):
    """What stays the same for all the races of a stint."""

    judge: Judge
    sample: Sample
    fines: Fines
    cancellation_price: float
    margin_s: Ints  # by patient: how close to the deadline a near miss begins
    caution: float  # standard errors by which a move must win in the end
    spent: Floats  # the WORK and the BATCHES so far


WORK, BATCHES = range(2)


class Contender(NamedTuple):
    arrivals: Arrivals
    order: Ints  # the patients by arrival
    scores: Floats  # by batch, row and day
    sums: Floats  # of each row, over the batches scored
    scored: Ints  # how many those are, as its one entry
    lags_min: Floats  # by patient, if asked for: the mean time from arrival to surgery in the first batch


def contender(arrivals: Arrivals, course: Course, with_lags: bool) -> Contender:
    rows = LIST_ENDS + len(course.fines.price)
    scores = np.empty((len(course.sample), rows, BATCH_DAYS))
    order = np.argsort(arrivals, kind="stable")
    lags_min = np.zeros(len(order) if with_lags else 0)
    return Contender(arrivals.copy(), order, scores, np.zeros(rows), np.zeros(1, np.int64), lags_min)


@compiled_inner
def score_until(course: Course, who: Contender, batches: int | np.int64) -> None:
    for batch in range(who.scored[0], batches):
        scores = who.scores[batch]
        course.spent[WORK] += score(
            course.judge, who.arrivals, who.order, course.sample[batch], course.margin_s, scores
        )
        if batch == 0:
            mean_lags(course.judge, who.arrivals, course.sample[0], who.lags_min)
        course.spent[BATCHES] += 1
        who.scored[0] += 1


@compiled_inner
def score_fully(course: Course, who: Contender) -> None:
    """Score on the whole sample, and fill `sums`."""
    score_until(course, who, len(course.sample))
    for row in range(len(who.sums)):
        total = 0.0
        for batch in range(len(course.sample)):
            for day in range(BATCH_DAYS):
                total += who.scores[batch, row, day]
        who.sums[row] = total


@compiled_inner
def wins(course: Course, rival: Contender, current: Contender, allowance: float, near_share: float) -> bool:
    """Whether `rival` costs less than `current` plus `allowance`. A near miss is `near_share` of a cancellation."""
    batches, price, fines = len(course.sample), course.cancellation_price, course.fines
    plain = plain_squares = smooth = smooth_squares = 0.0
    for row in range(len(rival.sums)):
        rival.sums[row] = 0  # holds each list's change until the race is over
    look = min(_FIRST_LOOK, batches)
    for batch in range(batches):
        if batch == current.scored[0]:  # even a call that does nothing has hundreds of words to pass
            score_until(course, current, batch + 1)
        score_until(course, rival, batch + 1)
        new, old = rival.scores[batch], current.scores[batch]
        for day in range(BATCH_DAYS):
            change = new[OBJECTIVE, day] - old[OBJECTIVE, day]
            for row in range(LIST_ENDS, len(new)):
                rival.sums[row] += new[row, day] - old[row, day]
                change += fines.price[row - LIST_ENDS] * (new[row, day] - old[row, day])
            plain, plain_squares = plain + change, plain_squares + change**2
            change += price * near_share * (new[NEAR_MISSES, day] - old[NEAR_MISSES, day])
            change -= price * (new[CANCELLATIONS, day] - old[CANCELLATIONS, day])
            smooth, smooth_squares = smooth + change, smooth_squares + change**2
        if batch + 1 < look:
            continue

        days, done = BATCH_DAYS * look, look / batches
        look = min(look + 1 + look // 4, batches)
        # Near misses are biased, so their estimate counts only as far as the plain one leaves room for it.
        room = 2 * _error(plain, plain_squares, days) + 3 * price / days
        loss = min(max(smooth / days, plain / days - room), plain / days + room) - allowance
        loss += _fines_beyond_prices(fines, current.sums, BATCH_DAYS * batches, rival.sums, days)
        error = _error(smooth, smooth_squares, days)
        if loss + error * (course.caution * math.sqrt(done) - _DROP_Z * math.sqrt(1 - done)) >= 0:
            break
        if done == 1 or (batch >= 4 * _FIRST_LOOK and loss + _TAKE_Z * error < 0):
            return True
    return False


@compiled_inline
def _fines_beyond_prices(fines: Fines, sums: Floats, all_days: int, changes: Floats, days: int) -> float:
    """A fine is on a list's mean end, so only its price can be counted day by day. This is the rest."""
    rest = 0.0
    for number in range(len(fines.price)):
        end, change = sums[LIST_ENDS + number] / all_days, changes[LIST_ENDS + number] / days
        rest += _fine(fines, number, end + change) - _fine(fines, number, end)
        rest -= fines.price[number] * change
    return rest


@compiled_inline
def _error(total: float, squares: float, days: int) -> float:
    return math.sqrt(max(squares / days - (total / days) ** 2, 0.0) / days)
