"""Random days: every patient's durations, drawn before any schedule is tried."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orbatch.instance.durations import FIXED, Duration
from orbatch.instance.model import Case, Instance
from orbatch.simulate.department import Floats
from orbatch.simulate.quantiles import quantile_min

Days = NDArray[np.int32]  # seconds, by day, patient and stage
PREOP, SURGERY, RECOVERY, TURNOVER = range(4)
NO_SHOW = -1  # stands in place of the pre-op

# Stored evaluations are reused only within one version. Raise it when the draws or the rules of a day change.
SIMULATION_VERSION = 1

_STREAMS = ("report", "search")  # a name's position seeds it, so only append
_LONGEST_S = 2**30


@dataclass(frozen=True)
class DaySet:
    """The first `replications` days of an endless stream. No search may draw from the `report` stream."""

    stream: str
    seed: int
    replications: int


def draw_days(instance: Instance, day_set: DaySet, part: range | None = None) -> Days:
    """The days of `day_set`, or those numbered in `part`. A day does not depend on which others are drawn."""
    part = range(day_set.replications) if part is None else part
    drawn = np.empty((len(instance.cases), 4, len(part)), np.int32)
    for patient, case in enumerate(instance.cases):
        for stage, duration in enumerate(stages_of(case)):
            if duration.family == FIXED:
                drawn[patient, stage] = round(60 * duration.mean_min)
            else:
                drawn[patient, stage] = whole_seconds(
                    quantile_min(duration, _uniform(day_set, patient, stage, part))
                )
        if case.no_show:
            drawn[patient, PREOP, _uniform(day_set, patient, 4, part) < case.no_show] = NO_SHOW
    return np.ascontiguousarray(drawn.transpose(2, 0, 1))


def mean_day(instance: Instance) -> Days:
    """One day on which everyone comes and every duration is its mean."""
    return whole_seconds(
        np.array([[[stage.mean_min for stage in stages_of(case)] for case in instance.cases]])
    )


def parts(day_set: DaySet, patients: int) -> list[range]:
    """Split a set of days into pieces small enough to hold, the same way for any number of jobs."""
    size = max(256, 2**18 // patients // 64 * 64)
    return [range(at, min(at + size, day_set.replications)) for at in range(0, day_set.replications, size)]


def stages_of(case: Case) -> tuple[Duration, ...]:
    return case.preop, case.surgery, case.recovery, case.turnover


def _uniform(day_set: DaySet, patient: int, draw: int, part: range) -> Floats:
    key = (_STREAMS.index(day_set.stream), patient, draw)
    bits = np.random.PCG64(np.random.SeedSequence(day_set.seed, spawn_key=key))
    bits.advance(part.start)
    return ((bits.random_raw(len(part)) >> np.uint64(12)).astype(np.int64) + 0.5) * 2.0**-52


def whole_seconds(minutes: Floats) -> Days:
    return np.rint(np.clip(60 * minutes, 0, _LONGEST_S)).astype(np.int32)
