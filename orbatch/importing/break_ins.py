"""Urgent cases in a forecast. The model has none, but one that breaks in acts as a rare and long turnover."""

import math
from functools import lru_cache

import numpy as np

from orbatch.hospital.duration_file import PROBABILITIES
from orbatch.hospital.habits import BreakIns
from orbatch.instance.durations import Duration, distribution
from orbatch.simulate.department import Floats
from orbatch.simulate.quantiles import quantile_min

_SHARES = np.array(PROBABILITIES)
_LIKELIEST = 0.5


def with_break_ins(turnover: Duration, surgery: Duration, break_ins: BreakIns) -> Duration:
    """The turnover after a case, lengthened as often as an urgent case comes up during its surgery."""
    chance = round(min(-math.expm1(-break_ins.per_hour * surgery.mean_min / 60), _LIKELIEST), 4)
    return _mixed(turnover, break_ins.minutes, chance) if chance > 0 else turnover


@lru_cache(maxsize=4096)
def _mixed(turnover: Duration, added: Duration, chance: float) -> Duration:
    usual, more = (
        np.maximum(quantile_min(own, np.clip(_SHARES, 0.001, 0.999)), 0) for own in (turnover, added)
    )
    longer = turnover.mean_min + more
    minutes = np.unique(np.concatenate([usual, longer, longer[:1] - 0.1]).clip(0).round(1))
    shares = (1 - chance) * _share_within(minutes, usual) + chance * _share_within(minutes, longer)
    pairs = np.column_stack([shares.round(5), minutes])
    return distribution("CONT", pairs.ravel().tolist(), 0, 1)


def _share_within(minutes: Floats, quantiles: Floats) -> Floats:
    return np.interp(minutes, quantiles.round(1), _SHARES, left=0, right=1)
