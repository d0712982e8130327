"""A distribution from observations, some of which only bound the value from above."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from orbatch.hospital.duration_file import PROBABILITIES, from_quantiles, quantiles_of
from orbatch.instance.durations import Duration

_PRIOR_POINTS = (np.arange(200) + 0.5) / 200


class Observation(NamedTuple):
    minutes: float
    is_bound: bool = False  # the value was at most `minutes`
    weight: float = 1.0


def exact_count(observations: Iterable[Observation]) -> int:
    return sum(not observation.is_bound for observation in observations)


def distribution_of(observations: Sequence[Observation], least: float = 0) -> Duration:
    """Kaplan and Meier's estimate, run from the top down: a bound shares its weight among the values below it.

    Without bounds, these are the ordinary quantiles. None lies below `least`.
    """
    minutes, is_bound, weight = map(np.array, zip(*sorted(observations), strict=True))
    # A bound with no value below it has nothing to share its weight with, so it stands as a value.
    is_exact = ~is_bound | (minutes <= minutes[~is_bound].min(initial=minutes[-1]))
    # Each factor is the chance of lying below a value, for one that lies no higher.
    factors = (1 - weight / np.cumsum(weight))[is_exact]
    share_below = np.cumprod(factors[::-1])[::-1]
    return from_quantiles(
        np.interp(np.array(PROBABILITIES) * share_below[-1], share_below, minutes[is_exact]).tolist(), least
    )


def shrunk(observations: Sequence[Observation], toward: Duration, cases: float) -> Duration:
    """The estimate, as if as many more `cases` had been seen that follow `toward`."""
    weight = cases / len(_PRIOR_POINTS)
    prior = [Observation(minutes, weight=weight) for minutes in quantiles_of(toward, _PRIOR_POINTS).tolist()]
    return distribution_of([*observations, *prior])
