"""Where the annealer starts: schedules that take no search to find."""

import numpy as np

from orbatch.plan.construct import constructed, planned_starts, running_lists
from orbatch.plan.grid import legalised
from orbatch.plan.practice import reference_schedule
from orbatch.search.anneal.problem import Problem, State, costs_of, fresh_sample
from orbatch.search.anneal.promise import penalties_on
from orbatch.simulate.department import Arrivals
from orbatch.simulate.lanes.judge import Judge

_MARGINS_MIN = 0, 15, 30, 45, 60  # by which patients are ready before a mean day needs them
_DAYS = 500
_SLOPE = 0.03  # of the penalties, as in the first round


def best_start(problem: Problem, given: State, judge: Judge, rng: np.random.Generator) -> State:
    """The best of the `given` schedule, current practice on the grid, and the constructed one with each margin.

    Current practice keeps any promise, but where it calls patients in batches it is hours from a good schedule.
    """
    just_in_time = constructed(problem.instance)
    times = [given.arrivals, reference_schedule(problem.instance), *(just_in_time - m for m in _MARGINS_MIN)]
    schedules, sample = [legalised(problem.grid, own) for own in times], fresh_sample(problem, _DAYS, rng)
    costs = costs_of(
        schedules, judge, sample, penalties_on(problem.promise, given.prices, _SLOPE, judge, sample)
    )
    return given._replace(arrivals=schedules[costs.totals.argmin()], batches=given.batches + costs.batches)


def random_start(problem: Problem, rng: np.random.Generator) -> Arrivals:
    """Each list back to back with a margin of its own, in a random order unless it must keep one."""
    instance, grid = problem.instance, problem.grid
    lists, margins_min = running_lists(instance), np.zeros(len(instance.cases))
    listed = planned_starts(instance, lists) - problem.patients.preop_min
    for patients in lists:
        margins_min[patients] = rng.uniform(0, max(_MARGINS_MIN))
        if not instance.keep_order:  # one who is bound to a time stays near that place
            wished = np.clip(rng.permutation(listed[patients]), grid.first[patients], grid.last[patients])
            patients[:] = [patients[at] for at in wished.argsort(kind="stable")]
    return legalised(grid, planned_starts(instance, lists) - problem.patients.preop_min - margins_min)
