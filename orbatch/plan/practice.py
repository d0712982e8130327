"""Current practice, and the two methods that imitate it. All keep each surgeon's cases in the order listed."""

import numpy as np

from orbatch.instance.kept import without_kept
from orbatch.instance.model import Instance
from orbatch.plan.construct import planned_starts, running_lists, working_lists
from orbatch.plan.grid import grid_of, legalised
from orbatch.simulate import kernel
from orbatch.simulate.days import LATENESS, NO_SHOW, PREOP, SURGERY, TURNOVER, DaySet, draw_days, mean_day
from orbatch.simulate.department import Arrivals, Floats, department_of

# A promise is judged on other days than it was made on, so up to this much of a miss may be noise.
MISSED_BY_MIN = 1

PERCENTILE = 5
PERCENTILE_DAYS = 2_000


def reference_day(instance: Instance) -> Instance:
    """The day as it would be without us, and so without any times that we gave. It meets the same random days."""
    return without_kept(instance) if instance.keeps_times else instance


def reference_schedule(instance: Instance) -> Arrivals:
    """Current practice. Simulate it on the `reference_day`, where no fast that we set holds anyone back."""
    instance = reference_day(instance)
    if any(case.booked_start is not None for case in instance.cases):
        starts_min, ahead = _booked_starts(instance), as_booked(instance, instance.lead)
    else:
        starts_min, ahead = (
            planned_starts(instance, running_lists(instance)),
            back_to_back(instance, instance.lead),
        )
    for time in sorted(instance.call_times or ()):
        ahead[time <= starts_min - instance.lead] = max(time, instance.opens)
    return ahead


def as_booked(instance: Instance, lead_min: float) -> Arrivals:
    """Call each patient `lead_min` before their booked start."""
    return np.maximum(np.floor(_booked_starts(instance) - lead_min), instance.opens).astype(np.int64)


def back_to_back(instance: Instance, lead_min: float) -> Arrivals:
    """Call each patient `lead_min` before the start that mean durations and turnover give them."""
    return legalised(grid_of(instance), planned_starts(instance, running_lists(instance)) - lead_min)


def _booked_starts(instance: Instance) -> Floats:
    """A case that is "to follow" follows the one before it, on mean durations."""
    starts, minutes = planned_starts(instance, working_lists(instance)), mean_day(instance)[0] / 60
    for patients in working_lists(instance):
        for before, patient in zip([None, *patients], patients, strict=False):
            if (booked := instance.cases[patient].booked_start) is not None:
                starts[patient] = booked
            elif before is not None:
                starts[patient] = starts[before] + minutes[before, SURGERY] + minutes[before, TURNOVER]
    return starts


def by_percentile(instance: Instance, seed: int) -> Arrivals:
    """Have each patient ready by the 5th percentile of the time that their surgery could start."""
    grid, preop_min = grid_of(instance), mean_day(instance)[0, :, PREOP] / 60
    planned = planned_starts(instance, running_lists(instance))

    # Simulate a day on which no room waits for a patient: all are ready as early as their bounds allow,
    # a second apart so that they are taken in the planned order.
    ready = np.maximum(grid.first + preop_min, np.minimum(planned, instance.opens + preop_min.max()))
    for patients in running_lists(instance):
        ready[patients] = np.maximum.accumulate(ready[patients])
    rank = np.argsort(np.argsort(planned, kind="stable"))
    days = draw_days(instance, DaySet("search", seed, PERCENTILE_DAYS))
    days[..., PREOP] = np.where(
        days[..., PREOP] == NO_SHOW, NO_SHOW, np.rint(60 * (ready - grid.first)) + rank
    )
    days[..., LATENESS : LATENESS + 1] = 0
    visits = kernel.simulate_visits(
        department_of(instance)._replace(holding_beds=len(rank), patience=-1), grid.first, days
    )

    for patient, (starts, present) in enumerate(zip(visits.started.T, visits.present.T, strict=True)):
        if present.any():
            planned[patient] = np.percentile(starts[present], PERCENTILE) / 60
    return legalised(grid, planned - preop_min)
