"""What a run's stored means do not show: crowding through the day, bad days, and where the waiting comes from."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from orbatch.huddle.waiting import waiting_by_source
from orbatch.instance.model import Instance
from orbatch.simulate import kernel
from orbatch.simulate.days import DaySet, draw_days
from orbatch.simulate.department import Arrivals, Floats, Ints, department_of
from orbatch.simulate.evaluation import daily_measures, prices_of, totals_of
from orbatch.simulate.measures import Measures
from orbatch.simulate.visits import Flags, Visits

PICTURED_DAYS = 2_000  # the first of the run's own
_STEP_MIN = 5
_LONGEST_MIN = 48 * 60  # of a picture


@dataclass(frozen=True)
class Crowding:
    """A stage at each of `Details.times_min`."""

    quiet: Floats  # places in use: the 10th percentile over days
    usual: Floats  # the 50th
    busy: Floats  # the 90th
    queue_chance: Floats  # of someone waiting to be let in


@dataclass(frozen=True)
class Details:
    times_min: Ints
    holding: Crowding
    pacu: Crowding
    left_room_p50_min: Floats  # by patient, like the next two; NaN if no day bears on it
    left_room_p90_min: Floats
    wait_p90_min: Floats
    waiting_min: Mapping[str, float]  # by source
    good_day: Measures  # the 10th percentile of each
    bad_day: Measures  # the 90th
    cancel_chance: float  # the share of days with a cancellation


def details(instance: Instance, arrivals: Arrivals, seed: int) -> Details:
    """Simulate some of a run's days again, and this time keep every visit."""
    days = draw_days(instance, DaySet("report", seed, PICTURED_DAYS))
    visits, waited_for_s = kernel.simulate_holdups(department_of(instance), arrivals, days)
    times_min = _times_min(arrivals, visits)
    measures = daily_measures(totals_of(visits), prices_of(instance))
    return Details(
        times_min=times_min,
        holding=_holding(instance, visits, 60 * times_min),
        pacu=_pacu(visits, 60 * times_min),
        left_room_p50_min=_by_patient_min(visits.left_room, visits.operated, 50),
        left_room_p90_min=_by_patient_min(visits.left_room, visits.operated, 90),
        wait_p90_min=_by_patient_min(visits.waits_s, visits.present, 90),
        waiting_min=waiting_by_source(instance, arrivals, visits, waited_for_s),
        good_day=Measures(*np.percentile(measures, 10, axis=1)),
        bad_day=Measures(*np.percentile(measures, 90, axis=1)),
        cancel_chance=float(visits.cancelled.any(axis=1).mean()),
    )


def _times_min(arrivals: Ints, visits: Visits) -> Ints:
    """From the hour of the first arrival until just after a late day has ended."""
    first = arrivals.min()
    last = max(np.percentile(visits.discharged.max(axis=1) / 60, 90), arrivals.max())
    return np.arange(first // 60 * 60, min(last, first + _LONGEST_MIN) + 30, _STEP_MIN).astype(np.int64)


def _holding(instance: Instance, visits: Visits, times_s: Ints) -> Crowding:
    left_bed = visits.started if instance.blocking else visits.ready
    beds = visits.present.astype(np.int64)
    return _crowding(
        inside=_load(visits.admitted, left_bed, beds, times_s),
        queueing=_load(visits.came, visits.admitted, beds, times_s),
    )


def _pacu(visits: Visits, times_s: Ints) -> Crowding:
    places = visits.operated * visits.department.pacu_load
    return _crowding(
        inside=_load(visits.recovering, visits.discharged, places, times_s),
        queueing=_load(visits.ended, visits.recovering, places, times_s),
    )


def _crowding(inside: Floats, queueing: Floats) -> Crowding:
    quiet, usual, busy = np.percentile(inside, (10, 50, 90), axis=0)
    return Crowding(quiet, usual, busy, queue_chance=(queueing > 0).mean(axis=0))


def _load(enters_s: Ints, leaves_s: Ints, places: Ints, times_s: Ints) -> Floats:
    """By day and time: the places of all who have entered and not yet left."""
    changes = np.zeros((len(places), len(times_s) + 1))  # the last column takes what happens after the end
    day = np.arange(len(places))[:, None]
    np.add.at(changes, (day, np.searchsorted(times_s, enters_s)), places)
    np.subtract.at(changes, (day, np.searchsorted(times_s, leaves_s)), places)
    return changes.cumsum(axis=1)[:, :-1]


def _by_patient_min(seconds: Ints, counts: Flags, percent: int) -> Floats:
    """A percentile for each patient, over the days that count for them."""
    samples = (own[days] / 60 for own, days in zip(seconds.T, counts.T, strict=True))
    return np.array([np.percentile(sample, percent) if len(sample) else np.nan for sample in samples])
