"""From the totals of days to the measures of a schedule."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orbatch.instance.model import Instance
from orbatch.simulate.department import Floats
from orbatch.simulate.measures import MEASURES, Measures, Unit
from orbatch.simulate.visits import Visits

Z95 = 1.959964

Totals = Floats  # by TOTAL or AMONG, measure and day
TOTAL, AMONG = range(2)
ROW = {measure.name: row for row, measure in enumerate(MEASURES)}


@dataclass(frozen=True)
class Evaluation:
    """A schedule's mean measures over a set of days, and their standard errors. One day has no error."""

    mean: Measures
    se: Measures | None


class Prices(NamedTuple):
    """The terms of the objective, by measure."""

    weight: Floats
    origin_s: Floats  # from when a clock time counts
    is_time: NDArray[np.bool_]


class Moments(NamedTuple):
    """Enough about some days to merge them with others."""

    days: int
    mean: Floats
    squared_deviations: Floats


def prices_of(instance: Instance) -> Prices:
    return Prices(
        weight=np.array([getattr(instance.weights, measure.weight) + 0.0 for measure in MEASURES]),
        origin_s=np.array([60.0 * instance.opens * (measure.unit is Unit.CLOCK) for measure in MEASURES]),
        is_time=np.array([measure.unit is not Unit.COUNT for measure in MEASURES]),
    )


def totals_of(visits: Visits) -> Totals:
    totals = np.empty((2, len(MEASURES), len(visits.room)))
    for row, measure in enumerate(MEASURES):
        totals[TOTAL, row], totals[AMONG, row] = measure.total(visits), measure.among(visits)
    return totals


def objectives(totals: Totals, prices: Prices) -> Floats:
    """By day: expression (1) of the paper, in hours, with a term for each measure that it lacks."""
    seconds, pieces = np.zeros((2, totals.shape[-1]))
    for row in np.flatnonzero(prices.weight):
        among, terms = np.maximum(totals[AMONG, row], 1), seconds if prices.is_time[row] else pieces
        terms += prices.weight[row] * (totals[TOTAL, row] - prices.origin_s[row] * among) / among
    return seconds / 3600 + pieces


def daily_measures(totals: Totals, prices: Prices) -> Floats:
    """One row for each field of `Measures`, and one column for each day."""
    measures = np.empty((1 + len(MEASURES), totals.shape[-1]))
    measures[0], in_units = objectives(totals, prices), measures[1:]
    np.divide(totals[TOTAL], np.maximum(totals[AMONG], 1, out=in_units), out=in_units)
    in_units /= np.where(prices.is_time, 60.0, 1.0)[:, None]
    return measures


def mean_measures(instance: Instance, visits: Visits) -> Measures:
    return Measures(*daily_measures(totals_of(visits), prices_of(instance)).mean(axis=1).tolist())


def moments_of(measures: Floats) -> Moments:
    # Measured from the first day, identical days have exactly their own mean and no spread.
    apart = measures - measures[:, :1]
    mean = measures[:, 0] + apart.mean(axis=1)
    np.subtract(measures, mean[:, None], out=apart)
    return Moments(measures.shape[1], mean, np.square(apart, out=apart).sum(axis=1))


def evaluation_of(parts: Sequence[Moments]) -> Evaluation:
    days = sum(part.days for part in parts)
    mean = parts[0].mean + sum(part.days * (part.mean - parts[0].mean) for part in parts) / days
    squares = np.sum(
        [part.squared_deviations + part.days * (part.mean - mean) ** 2 for part in parts], axis=0
    )
    se = Measures(*(math.sqrt(square / (days - 1) / days) for square in squares)) if days > 1 else None
    return Evaluation(Measures(*mean.tolist()), se)
