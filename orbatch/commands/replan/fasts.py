"""Fasting in a day under way: how long each patient is held back, and what one who is called later is told."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from orbatch.commands.replan.situation import Situation
from orbatch.instance.fasting import Instructions, fasts_end, instructions_for
from orbatch.simulate.department import Ints, ints
from orbatch.simulate.visits import Visits
from orbatch.told.offers import Offers

_EARLY_PERCENTILE = 5  # of the start, from which a fast before surgery counts


def with_fasts(situation: Situation, offers: Offers) -> Situation:
    """Nothing says who was phoned, so a fast that any replan offered holds as well as the one in force."""
    instance, patients = situation.instance, []
    for case, patient in zip(instance.cases, situation.patients, strict=True):
        offered = (offer.fasted_min for offer in offers.by_patient.get(case.id, ()))
        fasted_min = max([0, *fasts_end(instance, case, patient.told), *offered])
        patients.append(replace(patient, fasted_min=fasted_min))
    return replace(situation, patients=tuple(patients))


def later_of(before: Instructions, after: Instructions) -> Instructions:
    """The arrival of `after`. No fasting time is brought forward, since the patient may have gone by it."""
    fasting = {
        stop: max(time, before.fasting_min.get(stop, time)) for stop, time in after.fasting_min.items()
    }
    return Instructions(after.arrival_min, fasting)


def early_starts_min(visits: Visits) -> list[float | None]:
    """By patient: when they are reached on an early day. None for one who is never operated on."""
    return [
        float(np.percentile(started[is_operated], _EARLY_PERCENTILE)) / 60 if is_operated.any() else None
        for started, is_operated in zip(visits.started.T, visits.operated.T, strict=True)
    ]


def calls_for(
    situation: Situation, patients: Ints, arrivals_min: Sequence[int], reached_min: Sequence[float | None]
) -> dict[int, Instructions]:
    """What those of `patients` whose arrival changes are told. A later fasting time that has passed is of no use."""
    instance, calls = situation.instance, {}
    for at, arrival_min, start_min in zip(patients.tolist(), arrivals_min, reached_min, strict=True):
        patient = situation.patients[at]
        if arrival_min != patient.told.arrival_min and not patient.is_add_on:
            allowed = later_of(
                patient.told, instructions_for(instance, instance.cases[at], arrival_min, start_min)
            )
            fasting = {
                stop: time if time > situation.now_min else patient.told.fasting_min.get(stop, time)
                for stop, time in allowed.fasting_min.items()
            }
            calls[at] = Instructions(arrival_min, fasting)
    return calls


def not_before_s(situation: Situation, patients: Ints, calls: Mapping[int, Instructions] | None) -> Ints:
    """The earliest starts of `patients` once `calls` are made, or with None, if nobody waited for a fast."""
    instance = situation.instance

    def fasts(at: int) -> list[int]:
        if calls is None:
            return []
        called = fasts_end(instance, instance.cases[at], calls[at]) if at in calls else []
        return [situation.patients[at].fasted_min, *called]

    return 60 * ints(max([instance.cases[at].not_before or 0, *fasts(at)]) for at in patients.tolist())
