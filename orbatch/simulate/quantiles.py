"""Quantile functions, which turn uniform numbers into durations.

numpy may change its samplers between versions. Inversion keeps stored results reproducible, and lets two
departments that differ in one distribution meet the same luck.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from orbatch.instance.durations import FIXED, SAMPLES, Duration
from orbatch.simulate.department import Floats

# Normal scores that cover every 53-bit uniform number.
_SCORES = np.linspace(-8.4, 8.4, 4201)


def quantile_min(duration: Duration, u: Floats) -> Floats:
    """The duration at each probability in `u`, which lies strictly between 0 and 1."""
    return duration.shift + duration.scale * _standard(duration.family, duration.args, u)


def _standard(family: str, args: tuple[float, ...], u: Floats) -> Floats:
    if family in (FIXED, SAMPLES):
        return np.array(args)[(u * len(args)).astype(np.intp)]
    match family, args:
        case "LOGN", (mean, sd):
            variance = np.log1p(np.square(sd / mean))
            return mean * np.exp(np.sqrt(variance) * special.ndtri(u) - variance / 2)
        case "NORM", (mean, sd):
            return mean + sd * special.ndtri(u)
        case "EXPO", (mean,):
            return -mean * np.log(1 - u)
        case "WEIB", (scale, shape):
            return scale * (-np.log(1 - u)) ** (1 / shape)
        case "UNIF", (low, high):
            return low + (high - low) * u
        case "TRIA", (low, mode, high):
            width = high - low
            rising = low + np.sqrt(u * width * (mode - low))
            return np.where(u * width < mode - low, rising, high - np.sqrt((1 - u) * width * (high - mode)))
        case "GAMM" | "ERLA", (scale, shape):
            return scale * _interpolate(_gamma_table(shape), u)
        case "BETA", (a, b):
            return _interpolate(_beta_table(a, b), u)
        case "POIS", (mean,):
            counts = np.arange(max(0, int(mean - 10 * mean**0.5)), int(mean + 10 * mean**0.5) + 30)
            return _step(special.pdtr(counts, mean), counts.astype(np.float64), u)
        case "DISC", pairs:
            return _step(np.array(pairs[::2]), np.array(pairs[1::2]), u)
        case "CONT", pairs:
            return np.interp(u, pairs[::2], pairs[1::2])
    raise AssertionError(f"no quantile function for {family}")


def _step(cumulative: Floats, values: Floats, u: Floats) -> Floats:
    return values[np.searchsorted(cumulative[:-1], u)]


# The exact gamma and beta quantiles cost more than simulating the day. A table over normal scores is
# thirty times faster, and within a tenth of a second for the paper's distributions.


@lru_cache(maxsize=256)
def _gamma_table(shape: float) -> Floats:
    tail = special.ndtr(-np.abs(_SCORES))
    lower = _SCORES < 0
    return np.concatenate(
        [special.gammaincinv(shape, tail[lower]), special.gammainccinv(shape, tail[~lower])]
    )


@lru_cache(maxsize=256)
def _beta_table(a: float, b: float) -> Floats:
    table = special.betaincinv(a, b, special.ndtr(_SCORES))
    return np.fmax.accumulate(np.nan_to_num(table))  # the far tails can fail to converge


def _interpolate(table: Floats, u: Floats) -> Floats:
    position = (special.ndtri(u) - _SCORES[0]) / (_SCORES[1] - _SCORES[0])
    knot = position.astype(np.intp)
    return table[knot] + (position - knot) * np.diff(table)[knot]
