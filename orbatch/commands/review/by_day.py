"""Intervals and tests that take a day as the unit, since one slow morning delays a whole list."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy import special

Floats = NDArray[np.float64]


class Estimate(NamedTuple):
    """With its 95% interval, which one day cannot give."""

    value: float
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class Tally:
    """A quantity's total and its number of observations, on each day that has any."""

    totals: Floats
    counts: Floats

    @property
    def days(self) -> int:
        return len(self.counts)

    @property
    def count(self) -> int:
        return int(self.counts.sum())

    @property
    def mean(self) -> float:
        return float(self.totals.sum() / self.counts.sum())

    @property
    def variance(self) -> float:
        """Of the mean, from how far whole days stray from it."""
        strays = self.totals - self.mean * self.counts
        return float(self.days / (self.days - 1) * (strays**2).sum() / self.count**2)


def tally(rows: pl.DataFrame, quantity: pl.Expr) -> Tally:
    """`rows` have a `date`. Those where the quantity is null are left out."""
    known = rows.select("date", value=quantity.cast(pl.Float64)).drop_nulls()
    _, day = np.unique(known["date"].to_numpy(), return_inverse=True)
    totals, counts = np.bincount(day, known["value"].to_numpy()), np.bincount(day)
    return Tally(totals.astype(np.float64), counts.astype(np.float64))


def mean(seen: Tally) -> Estimate:
    return _within(seen.mean, seen.variance, seen.days - 1) if seen.days > 1 else Estimate(seen.mean)


def difference(first: Tally, second: Tally) -> Estimate:
    """The first mean minus the second, of different days, with Welch's interval."""
    if min(first.days, second.days) < 2:
        return Estimate(first.mean - second.mean)
    variance = first.variance + second.variance
    doubt = sum(seen.variance**2 / (seen.days - 1) for seen in (first, second))
    return _within(first.mean - second.mean, variance, variance**2 / doubt if doubt else 1)


def share(seen: Tally) -> Estimate:
    """Wilson's interval, for as many independent trials as the days are worth."""
    if seen.days < 2:
        return Estimate(seen.mean)
    weight = _student(seen.days - 1) ** 2 / _worth(seen)
    middle = (seen.mean + weight / 2) / (1 + weight)
    half = math.sqrt(weight * seen.mean * (1 - seen.mean) + weight**2 / 4) / (1 + weight)
    return Estimate(seen.mean, max(middle - half, 0), min(middle + half, 1))


def chance_of_so_few(seen: Tally, promised: float) -> float:
    """The p-value of a share this far below the promised one."""
    if seen.days < 2:
        return 1.0
    error = math.sqrt(promised * (1 - promised) / _worth(seen))
    return float(special.stdtr(seen.days - 1, (seen.mean - promised) / error))


def holm(p_values: Floats) -> Floats:
    """Holm's adjustment: the chance that any of so many true hypotheses would look this false."""
    order, adjusted = np.argsort(p_values), np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return adjusted.clip(max=1)


def _worth(seen: Tally) -> float:
    """No more trials than there were, and no fewer than days."""
    spread = seen.mean * (1 - seen.mean)
    if not spread:
        return seen.days
    return max(seen.days, min(seen.count, spread / seen.variance if seen.variance else math.inf))


def _within(value: float, variance: float, freedom: float) -> Estimate:
    half = _student(freedom) * math.sqrt(variance)
    return Estimate(value, value - half, value + half)


def _student(freedom: float) -> float:
    return float(special.stdtrit(freedom, 0.975))
