"""Duration distributions: Arena's families, their arguments, and their exact moments."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from orbatch.base.limits import MAX_DURATION_MIN

Moments = tuple[float, float]  # mean and variance

FIXED = "FIXED"
SAMPLES = "SAMPLES"


@dataclass(frozen=True)
class Duration:
    """`shift + scale * family(*args)`, in minutes. The moments ignore that a negative draw counts as 0."""

    family: str
    args: tuple[float, ...]
    shift: float = 0.0
    scale: float = 1.0
    is_signed: bool = False  # a negative draw stands, as for a patient who comes early

    @property
    def mean_min(self) -> float:
        return self.shift + self.scale * self._moments[0]

    @property
    def variance_min2(self) -> float:
        return self.scale**2 * self._moments[1]

    @cached_property
    def _moments(self) -> Moments:
        if self.family in (FIXED, SAMPLES):
            return _mixture([(1 / len(self.args), value, value) for value in self.args])
        return FAMILIES[self.family].moments(*self.args)


@dataclass(frozen=True)
class Family:
    full_name: str
    arguments: tuple[str, ...]  # empty for a list of (cumulative probability, value) pairs
    condition: str
    holds: Callable[..., bool]
    moments: Callable[..., Moments]


def _mixture(pieces: Sequence[tuple[float, float, float]]) -> Moments:
    """Moments of a mixture of uniform pieces, each given as (probability, low, high)."""
    mean = math.fsum(share * (low + high) / 2 for share, low, high in pieces)
    return mean, math.fsum(
        share * (((low + high) / 2 - mean) ** 2 + (high - low) ** 2 / 12) for share, low, high in pieces
    )


def _shares(pairs: Sequence[float]) -> list[float]:
    return [after - before for before, after in pairwise([0.0, *pairs[::2]])]


def _is_cumulative(*pairs: float) -> bool:
    return min(_shares(pairs)) >= 0 and math.isclose(pairs[-2], 1)


def _discrete(*pairs: float) -> Moments:
    return _mixture(list(zip(_shares(pairs), pairs[1::2], pairs[1::2], strict=True)))


def _continuous(*pairs: float) -> Moments:
    # The first value has its probability as an atom. Each later one ends a uniform piece.
    values = pairs[1::2]
    return _mixture(list(zip(_shares(pairs), (values[0], *values[:-1]), values, strict=True)))


def _weibull(scale: float, shape: float) -> Moments:
    first, second = math.gamma(1 + 1 / shape), math.gamma(1 + 2 / shape)
    return scale * first, scale**2 * max(second - first**2, 0.0)


def _gamma(scale: float, shape: float) -> Moments:
    return scale * shape, scale**2 * shape


def _triangular(low: float, mode: float, high: float) -> Moments:
    return (low + mode + high) / 3, ((mode - low) ** 2 + (high - mode) ** 2 + (high - low) ** 2) / 36


def _positive(*args: float) -> bool:
    return min(args) > 0


def _ascending(*args: float) -> bool:
    return all(before <= after for before, after in pairwise(args))


# fmt: off
FAMILIES = {
    "BETA": Family("BETA", ("a", "b"), "a > 0 and b > 0", _positive,
                   lambda a, b: (a / (a + b), a * b / ((a + b) ** 2 * (a + b + 1)))),
    "CONT": Family("CONTINUOUS", (), "cumulative probabilities that rise to 1, and values that do not fall",
                   lambda *pairs: _is_cumulative(*pairs) and _ascending(*pairs[1::2]), _continuous),
    "DISC": Family("DISCRETE", (), "cumulative probabilities that rise to 1", _is_cumulative, _discrete),
    "ERLA": Family("ERLANG", ("phase mean", "k"), "phase mean > 0 and a whole k > 0",
                   lambda mean, k: _positive(mean, k) and k == int(k), _gamma),
    "EXPO": Family("EXPONENTIAL", ("mean",), "mean > 0", _positive, lambda mean: (mean, mean**2)),
    "GAMM": Family("GAMMA", ("scale", "shape"), "scale > 0 and shape > 0", _positive, _gamma),
    "LOGN": Family("LOGNORMAL", ("mean", "sd"), "mean > 0 and sd >= 0",
                   lambda mean, sd: mean > 0 and sd >= 0, lambda mean, sd: (mean, sd**2)),
    "NORM": Family("NORMAL", ("mean", "sd"), "sd >= 0", lambda _, sd: sd >= 0, lambda mean, sd: (mean, sd**2)),
    "POIS": Family("POISSON", ("mean",), "0 < mean <= 1000000",
                   lambda mean: 0 < mean <= 1e6, lambda mean: (mean, mean)),
    "TRIA": Family("TRIANGULAR", ("min", "mode", "max"), "min <= mode <= max", _ascending, _triangular),
    "UNIF": Family("UNIFORM", ("min", "max"), "min <= max", _ascending,
                   lambda low, high: _mixture([(1, low, high)])),
    "WEIB": Family("WEIBULL", ("scale", "shape"), "scale > 0 and shape > 0", _positive, _weibull),
}
# fmt: on


def fixed(minutes: float, is_signed: bool = False) -> Duration:
    return Duration(FIXED, (_checked_minutes(minutes, is_signed),), is_signed=is_signed)


def sampled(minutes: Sequence[float], is_signed: bool = False) -> Duration:
    if not minutes:
        raise ValueError("samples is empty; give at least one")
    return Duration(
        SAMPLES, tuple(sorted(_checked_minutes(each, is_signed) for each in minutes)), is_signed=is_signed
    )


def distribution(name: str, args: Sequence[float], shift: float, scale: float) -> Duration:
    """A member of `FAMILIES[name]`, or a ValueError that says which condition its arguments break."""
    family = FAMILIES[name]
    signature = f"{name}({', '.join(family.arguments) or 'probability, value, ...'})"
    if family.arguments and len(args) != len(family.arguments):
        raise ValueError(f"{signature} takes {len(family.arguments)} number(s), not {len(args)}")
    if not family.arguments and (not args or len(args) % 2):
        raise ValueError(f"{signature} takes pairs of numbers, not {len(args)}")
    if not all(map(math.isfinite, (*args, shift, scale))):
        raise ValueError("a number is too large")
    if not family.holds(*args):
        raise ValueError(f"{signature} needs {family.condition}")
    duration = Duration(name, tuple(arg + 0.0 for arg in args), shift + 0.0, scale + 0.0)  # no -0.0
    try:
        bounded = abs(duration.mean_min) <= MAX_DURATION_MIN and duration.variance_min2 <= MAX_DURATION_MIN**2
    except ArithmeticError:
        bounded = False
    if not bounded:
        raise ValueError(f"its mean or deviation is past the limit of {MAX_DURATION_MIN:,} minutes")
    return duration


def _checked_minutes(minutes: float, is_signed: bool) -> float:
    if minutes < 0 and not is_signed:
        raise ValueError(f"a duration cannot be negative, and this is {minutes}")
    if not abs(minutes) <= MAX_DURATION_MIN:
        raise ValueError(f"a duration must be a number within the limit of {MAX_DURATION_MIN:,} minutes")
    return minutes + 0.0
