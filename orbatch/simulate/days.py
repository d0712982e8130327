"""Random days: every patient's durations, drawn before any schedule is tried."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from orbatch.instance.durations import FIXED, Duration, fixed
from orbatch.instance.model import Instance
from orbatch.instance.random_fields import NO_SHOW_STREAM, RANDOM_FIELDS
from orbatch.simulate.department import LONGEST_S, Floats
from orbatch.simulate.quantiles import quantile_min

# Seconds, by day, patient and stage. A stage is one of `RANDOM_FIELDS`; days that use only the services end with them.
Days = NDArray[np.int32]
STAGES = {field.name: stage for stage, field in enumerate(RANDOM_FIELDS)}
PREOP, SURGERY, RECOVERY, TURNOVER = (STAGES[name] for name in ("preop", "surgery", "recovery", "turnover"))
LATENESS, LATE_START = STAGES["lateness"], STAGES["late_start"]
NO_SHOW = -1  # stands in place of the pre-op

# Stored evaluations are reused only within one version. Raise it when the draws or the rules of a day change.
SIMULATION_VERSION = 1

_STREAMS = ("report", "search")  # a name's position seeds it, so only append


@dataclass(frozen=True)
class DaySet:
    """The first `replications` days of an endless stream. No search may draw from the `report` stream."""

    stream: str
    seed: int
    replications: int


def draw_days(instance: Instance, day_set: DaySet, part: range | None = None) -> Days:
    """The days of `day_set`, or those numbered in `part`. A day does not depend on which others are drawn."""
    part = range(day_set.replications) if part is None else part
    stages = stages_of(instance)
    drawn = np.empty((len(stages), len(stages[0]), len(part)), np.int32)
    for patient, case in enumerate(instance.cases):
        drawn[patient] = draw_patient(stages[patient], case.no_show, day_set, patient, part)
    return np.ascontiguousarray(drawn.transpose(2, 0, 1))


def draw_patient(
    stages: Sequence[Duration], no_show: float, day_set: DaySet, patient: int, part: range
) -> Days:
    """By stage and day, for the patient at one position."""
    drawn = np.empty((len(stages), len(part)), np.int32)
    for stage, duration in enumerate(stages):
        if duration.family == FIXED:
            drawn[stage] = round(60 * duration.mean_min)
        else:
            drawn[stage] = drawn_s(duration, uniform(day_set, patient, RANDOM_FIELDS[stage].stream, part))
    if no_show:
        drawn[PREOP, uniform(day_set, patient, NO_SHOW_STREAM, part) < no_show] = NO_SHOW
    return drawn


def mean_day(instance: Instance) -> Days:
    """One day on which everyone comes and every duration is its mean."""
    stages = stages_of(instance)
    means_min = np.array([[[stage.mean_min for stage in own] for own in stages]])
    return whole_seconds(means_min, [[stage.is_signed for stage in own] for own in stages])


def parts(day_set: DaySet, patients: int) -> list[range]:
    """Split a set of days into pieces small enough to hold, the same way for any number of jobs."""
    size = max(256, 2**18 // patients // 64 * 64)
    return [range(at, min(at + size, day_set.replications)) for at in range(0, day_set.replications, size)]


def all_stages_of(instance: Instance) -> list[tuple[Duration, ...]]:
    """The distribution of each random field, by patient and stage."""
    openers = {patients[0] for patients in instance.surgeon_lists}
    return [
        tuple(
            fixed(0) if field.is_of_the_list and patient not in openers else getattr(case, field.name)
            for field in RANDOM_FIELDS
        )
        for patient, case in enumerate(instance.cases)
    ]


def stages_of(instance: Instance) -> list[tuple[Duration, ...]]:
    """What a day draws from. Where nobody has more than the services, the engines are spared the rest."""
    stages, services = all_stages_of(instance), sum(field.is_service for field in RANDOM_FIELDS)
    is_plain = all(
        duration in (fixed(0), fixed(0, is_signed=True)) for own in stages for duration in own[services:]
    )
    return [own[:services] for own in stages] if is_plain else stages


def uniform(day_set: DaySet, patient: int, stream: int, part: range) -> Floats:
    """A number strictly between 0 and 1 for each day of `part`, from a sequence of its own."""
    key = (_STREAMS.index(day_set.stream), patient, stream)
    bits = np.random.PCG64(np.random.SeedSequence(day_set.seed, spawn_key=key))
    bits.advance(part.start)
    return ((bits.random_raw(len(part)) >> np.uint64(12)).astype(np.int64) + 0.5) * 2.0**-52


def drawn_s(duration: Duration, u: Floats) -> Days:
    """A duration in whole seconds, at each probability in `u`."""
    return whole_seconds(quantile_min(duration, u), duration.is_signed)


def whole_seconds(minutes: Floats, is_signed: ArrayLike = False) -> Days:
    return np.rint(np.clip(60 * minutes, -LONGEST_S * np.asarray(is_signed), LONGEST_S)).astype(np.int32)
