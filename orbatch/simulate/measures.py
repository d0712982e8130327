"""From the totals of days to the measures of a schedule."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbatch.instance.model import Instance
from orbatch.simulate.compiled import compiled, compiled_inner
from orbatch.simulate.department import Floats, Ints
from orbatch.simulate.visits import CAME, CANCELLATIONS, LAST_LEFT, OVERTIME, WAITED

Z95 = 1.959964


class Measures(NamedTuple):
    objective: float
    wait_min: float
    completion_min: float
    cancellations: float
    overtime_min: float


@dataclass(frozen=True)
class Evaluation:
    """A schedule's mean measures over a set of days, and their standard errors. One day has no error."""

    mean: Measures
    se: Measures | None


class Prices(NamedTuple):
    """The instance's weights, and the time from which completion counts."""

    wait: float
    completion: float
    cancellation: float
    overtime: float
    opens_s: int


class Moments(NamedTuple):
    """Enough about some days to merge them with others."""

    days: int
    mean: Floats
    squared_deviations: Floats


def prices_of(instance: Instance) -> Prices:
    return Prices(**instance.weights.model_dump(exclude={"list_end"}), opens_s=60 * instance.opens)


@compiled_inner
def objective(totals: Ints, prices: Prices) -> float:
    """One day's objective: expression (1) of the paper, in hours, with a term for overtime."""
    seconds = (
        prices.wait * totals[WAITED] / max(totals[CAME], 1)
        + prices.completion * (totals[LAST_LEFT] - prices.opens_s)
        + prices.overtime * totals[OVERTIME]
    )
    return seconds / 3600 + prices.cancellation * totals[CANCELLATIONS]


def daily_measures(totals: Ints, prices: Prices) -> Floats:
    """One row for each field of `Measures`, and one column for each day."""
    measures = np.empty((len(Measures._fields), len(totals)))
    _measure(totals, prices, measures)
    return measures


@compiled
def _measure(totals: Ints, prices: Prices, measures: Floats) -> None:
    for day in range(len(totals)):
        total = totals[day]
        measures[0, day] = objective(total, prices)
        measures[1, day] = total[WAITED] / max(total[CAME], 1) / 60
        measures[2, day] = total[LAST_LEFT] / 60
        measures[3, day] = total[CANCELLATIONS]
        measures[4, day] = total[OVERTIME] / 60


def moments_of(measures: Floats) -> Moments:
    # Measured from the first day, identical days have exactly their own mean and no spread.
    mean = measures[:, 0] + (measures - measures[:, :1]).mean(axis=1)
    return Moments(measures.shape[1], mean, np.square(measures - mean[:, None]).sum(axis=1))


def evaluation_of(parts: Sequence[Moments]) -> Evaluation:
    days = sum(part.days for part in parts)
    mean = parts[0].mean + sum(part.days * (part.mean - parts[0].mean) for part in parts) / days
    squares = np.sum(
        [part.squared_deviations + part.days * (part.mean - mean) ** 2 for part in parts], axis=0
    )
    se = Measures(*(math.sqrt(square / (days - 1) / days) for square in squares)) if days > 1 else None
    return Evaluation(Measures(*mean.tolist()), se)
