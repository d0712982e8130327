"""When the rough kernel may stand in for the true rules in a search."""

from collections.abc import Sequence

import numpy as np

from orbatch.simulate.department import Arrivals
from orbatch.simulate.lanes.judge import Judge, Sample, mean_scores

_TOLERANCE = 0.08  # of the objective


def is_close(rough: Judge, exact: Judge, schedules: Sequence[Arrivals], sample: Sample) -> bool:
    """Whether the rough objective is near the true one for most of the schedules."""
    ours, true = (
        np.array([mean_scores(judge, arrivals, sample).objective for arrivals in schedules])
        for judge in (rough, exact)
    )
    return bool(np.mean(np.abs(ours - true) <= _TOLERANCE * np.abs(true)) > 0.5)
