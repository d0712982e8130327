"""What is left of a distribution once a stage is known to have lasted some time. Times are whole seconds."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from orbatch.instance.durations import Duration
from orbatch.simulate.days import Days, drawn_s
from orbatch.simulate.department import Floats

_EDGE = 2.0**-45  # keeps a probability strictly between 0 and 1
_CUTS, _ROUNDS = 128, 5  # a chance is found to one part in 128**5


@lru_cache(maxsize=20_000)
def chance_beyond(duration: Duration, seconds: int) -> float:
    """That it lasts longer than `seconds`. Inverting the quantiles makes it agree with the draws exactly."""
    low, width = 0.0, 1.0
    for _ in range(_ROUNDS):
        width /= _CUTS
        shares = low + width * np.arange(1, _CUTS + 1)
        low += width * np.count_nonzero(_longest_share_s(duration, shares) > seconds)
    return min(low, 1.0)


def drawn_beyond(duration: Duration, seconds: int, u: Floats) -> Days:
    """The quantiles `u` of a duration that lasts longer than `seconds`, which must be possible."""
    return _longest_share_s(duration, chance_beyond(duration, seconds) * (1 - u))


def median_between(duration: Duration, low_s: int, high_s: int) -> int:
    """Of a duration above `low_s` and at most `high_s`. Where it cannot lie there, `high_s` itself."""
    above_low, above_high = chance_beyond(duration, low_s), chance_beyond(duration, high_s)
    if above_low <= above_high:
        return high_s
    return int(_longest_share_s(duration, np.array([(above_low + above_high) / 2]))[0])


def _longest_share_s(duration: Duration, shares: Floats) -> Days:
    """The length that each share of the longest draws reaches."""
    if duration.family == "DISC":  # the only family whose values may come in any order
        values, chances = np.array(duration.args[1::2]), np.diff(duration.args[::2], prepend=0)
        rising = np.argsort(values)
        pairs = np.column_stack([chances[rising].cumsum(), values[rising]]).ravel()
        duration = replace(duration, args=tuple(pairs))
    shares = np.clip(shares - _EDGE, _EDGE, 1)  # the whole of a step counts for its own value
    return drawn_s(duration, shares if duration.scale < 0 else 1 - shares)
