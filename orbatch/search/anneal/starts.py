"""Where the annealer starts: the best of a few schedules that take no search to find."""

import numpy as np

from orbatch.plan.construct import constructed
from orbatch.plan.grid import legalised
from orbatch.plan.practice import reference_schedule
from orbatch.search.anneal.promise import fines_on
from orbatch.search.anneal.stints import Position, Setting, sample_of, trial
from orbatch.simulate.lanes.judge import Judge

_MARGINS_MIN = 0, 15, 30, 45, 60
_DAYS = 500


def best_start(setting: Setting, given: Position, judge: Judge, rng: np.random.Generator) -> Position:
    """The `given` schedule, current practice on the grid, or everyone ready some minutes before a mean day needs them.

    Current practice keeps any promise, but where it calls patients in batches it is hours from a good schedule.
    """
    just_in_time = constructed(setting.instance)
    times = (
        given.arrivals,
        reference_schedule(setting.instance),
        *(just_in_time - margin for margin in _MARGINS_MIN),
    )
    schedules, sample = [legalised(setting.grid, own) for own in times], sample_of(setting, _DAYS, rng)
    tried = trial(schedules, judge, sample, fines_on(setting.promise, given.prices, 0.03, judge, sample))
    return given._replace(arrivals=schedules[tried.costs.argmin()], batches=given.batches + tried.batches)
