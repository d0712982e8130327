"""What one case costs the others: whom an add-on delays, and which case to take off a list that will finish late."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from orbatch.commands.replan.drawing import RestOfDay
from orbatch.commands.replan.limits import Times
from orbatch.runs.advice import Advice
from orbatch.runs.late_lists import LIKELY_LATE
from orbatch.simulate.days import Days
from orbatch.simulate.department import Floats
from orbatch.simulate.forecast import ListOutlook

_ENOUGH = LIKELY_LATE - 0.03  # leaves room for the noise of the days


class _Without(NamedTuple):
    """A list with one case taken off."""

    late_finish_probability: float
    end_s: float
    patient: int


def add_on_delays(rest: RestOfDay, days: Days) -> dict[str, Floats]:
    """By add-on still to leave a room: how much later each patient starts, or is cancelled, than without them."""
    situation, delays = rest.situation, {}
    add_ons = [at for at, own in enumerate(situation.patients) if own.is_add_on and own.seen.room_out is None]
    if not add_ons:
        return {}
    with_all = rest.simulate(situation.told_min, days)
    for patient in add_ons:
        part, without = rest.without(patient, situation.told_min, days)
        later_s = np.where(without.present, with_all.started[:, part.patients] - without.started, 0)
        own = delays[situation.instance.cases[patient].id] = np.zeros(len(situation.patients))
        own[part.patients] = later_s.sum(axis=0) / without.present.sum(axis=0).clip(1) / 60
    return delays


def advice_for(
    rest: RestOfDay, times: Times, lists: Mapping[str, ListOutlook], days: Days
) -> dict[str, Advice]:
    """By surgeon whose list will probably finish late: the first case that is enough, or else the best."""
    advice = {}
    for number, (surgeon, outlook) in enumerate(lists.items()):
        tried = []
        for without in (
            _taken_off(rest, times, number, days) if outlook.late_finish_probability > LIKELY_LATE else ()
        ):
            tried.append(without)
            if without.late_finish_probability <= _ENOUGH:
                break
        if best := min(tried, default=None):
            name = rest.situation.instance.cases[best.patient].id
            advice[surgeon] = Advice(
                take_off=name, take_off_late_finish_probability=best.late_finish_probability
            )
    return advice


def _taken_off(rest: RestOfDay, times: Times, number: int, days: Days) -> Iterator[_Without]:
    """Add-ons first, and short cases before long. Nobody can be called earlier to fill the gap."""
    instance, patients = rest.situation.instance, rest.situation.patients
    listed = instance.surgeon_lists[number]
    free = [at for at in listed if patients[at].seen.room_in is None and not patients[at].is_urgent]
    free.sort(key=lambda at: (not patients[at].is_add_on, instance.cases[at].surgery.mean_min, -times[at]))
    for patient in free if len(listed) > 1 else ():
        part, visits = rest.without(patient, times, days)
        own = part.lists.tolist().index(number)
        yield _Without(float(visits.late_finishes[:, own].mean()), visits.list_ends_s[:, own].mean(), patient)
