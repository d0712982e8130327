"""Where the waiting comes from, in words. The general kernel records what held each patient up."""

import numpy as np

from orbatch.instance.model import Instance
from orbatch.simulate import holdups
from orbatch.simulate.department import Arrivals, Ints
from orbatch.simulate.visits import Visits

EARLY = "Their appointment, having come early"
BED = "A holding bed"
ABSENT_SURGEON = "The surgeon, who is late or not yet due"
BUSY_SURGEON = "The surgeon, who is still operating"
ROOM = "A room that is in use, being cleaned or shut"
NOT_BEFORE = "Their fast, or another earliest start"
PATIENT_AHEAD = "A patient ahead of them, who has not started"
PACU = "A PACU place, after surgery"


def shared(name: str) -> str:
    return f"{name} (shared)"


def waiting_by_source(
    instance: Instance, arrivals_min: Arrivals, visits: Visits, waited_for_s: Ints
) -> dict[str, float]:
    """Minutes for each source that the day has, in the order of a visit. They add up to the mean wait."""
    sources = {
        ABSENT_SURGEON: holdups.SURGEON_AWAY,
        BUSY_SURGEON: holdups.SURGEON_BUSY,
        ROOM: holdups.NO_ROOM,
    }
    for case, needs in zip(instance.cases, visits.department.needs.tolist(), strict=True):
        sources |= {
            shared(name): holdups.FIRST_NEED + need for name, need in zip(case.needs, needs, strict=False)
        }
    if visits.department.not_before.any():
        sources[NOT_BEFORE] = holdups.NOT_BEFORE
    if instance.patience is not None:
        sources[PATIENT_AHEAD] = holdups.PATIENT_AHEAD
    early_for_bed, early_for_surgery = _for_coming_early_s(arrivals_min, visits)
    # The kernel records a day's holdups, not each patient's, so each gives up the same share to earliness.
    rest = 1 - early_for_surgery / np.maximum(waited_for_s.sum(axis=1), 1)
    is_anyone_early = any(case.lateness.is_signed for case in instance.cases)
    seconds = {
        **({EARLY: early_for_bed + early_for_surgery} if is_anyone_early else {}),
        BED: (visits.admitted - visits.came).sum(axis=1) - early_for_bed,
        **{source: rest * waited_for_s[:, holdup] for source, holdup in sources.items()},
        PACU: (visits.recovering - visits.ended).sum(axis=1),
    }
    patients = np.maximum(visits.present.sum(axis=1), 1)
    return {source: float((own / patients).mean() / 60) for source, own in seconds.items()}


def _for_coming_early_s(arrivals_min: Arrivals, visits: Visits) -> tuple[Ints, Ints]:
    """By day: the first seconds of each patient's wait for a bed, and then for surgery, as many as they came early."""
    early = np.maximum(60 * arrivals_min - visits.came, 0)
    for_bed = np.minimum(early, visits.admitted - visits.came)
    return for_bed.sum(axis=1), np.minimum(early - for_bed, visits.started - visits.ready).sum(axis=1)
