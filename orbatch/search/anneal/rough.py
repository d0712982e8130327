"""When the rough kernel, or the lane kernel cut short, may stand in for the true rules in a search."""

from collections.abc import Sequence

import numpy as np

from orbatch.instance.model import Instance
from orbatch.search.anneal.penalties import Penalties
from orbatch.simulate.department import Arrivals
from orbatch.simulate.lanes.judge import Judge, Sample, judge_for, mean_scores

_TOLERANCE = 0.05  # of the objective
_TOLERANCE_MIN = 2  # of each list's end, after two sweeps


def two_sweeps_suffice(instance: Instance, schedules: Sequence[Arrivals], sample: Sample) -> bool:
    """Whether blocking spreads so little that the lane kernel is then nearly right for all the schedules."""
    judges = judge_for(instance, sweeps=2), judge_for(instance)

    def is_near(arrivals: Arrivals) -> bool:
        ours, true = (mean_scores(judge, arrivals, sample) for judge in judges)
        return bool(
            abs(ours.objective - true.objective) <= _TOLERANCE * abs(true.objective)
            and np.abs(ours.list_ends_min - true.list_ends_min).max() <= _TOLERANCE_MIN
        )

    return all(map(is_near, schedules))


def is_close(rough: Judge, exact: Judge, schedules: Sequence[Arrivals], sample: Sample) -> bool:
    """Whether the rough objective is near the true one for most of the schedules."""
    ours, true = (
        np.array([mean_scores(judge, arrivals, sample).objective for arrivals in schedules])
        for judge in (rough, exact)
    )
    return bool(np.mean(np.abs(ours - true) <= _TOLERANCE * np.abs(true)) > 0.5)


def rough_penalties(
    penalties: Penalties, rough: Judge, exact: Judge, start: Arrivals, sample: Sample
) -> Penalties:
    """Move the time at which each list is due by as much as the rough kernel misjudges its end at `start`."""
    if not len(penalties.price):
        return penalties
    ours_min, true_min = (mean_scores(judge, start, sample).list_ends_min for judge in (rough, exact))
    return penalties._replace(due_min=penalties.due_min + ours_min - true_min)
