"""The plan of a multi-start: from stage to stage it follows fewer schedules, which are colder."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from orbatch.search.anneal.acceptance import Evidence
from orbatch.search.anneal.chains import ChainSettings, between
from orbatch.search.anneal.moves import Mix
from orbatch.search.anneal.workers import THREADS

_MIX = Mix(one=14, tail=16, head=5, swap=10, insert=14, trade=8, oppose=8)
_FINALISTS = 6
_FINAL = 0.2  # share of the stages in which the finalists settle
# Of the promise's penalty. A steep one from the start would keep lists from changing their order.
_FIRST_SLOPE, _FINALISTS_SLOPE, _LAST_SLOPE = 0.05, 0.5, 4.0
_PRICE_RISE = 0.04  # after a stage, for each minute by which a list is late; in the promise's unit


class Stage(NamedTuple):
    settings: ChainSettings
    explores: bool  # or else the finalists settle
    survivors: int  # how many of its schedules go on


def stages_of(stage_days: float, stages: int, starts: int) -> Iterator[Stage]:
    """At first many moves on little evidence do better than few on much.

    What a schedule is worth shows only once it has settled and keeps the promise, so all finalists are brought that
    far before one is chosen.
    """
    final, followed = math.ceil(_FINAL * stages), starts
    for cooled in np.linspace(0, 1, stages - final).tolist():
        slope = between(_FIRST_SLOPE, _FINALISTS_SLOPE, cooled)
        settings = ChainSettings(
            stage_days / followed,
            sample_days=between(60, max(400, stage_days / 2_000), cooled),
            temperature=between(0.2, 0.02, cooled),
            mix=_MIX,
            reach_min=between(35, 20, cooled),
            margin=0.9,
            evidence=Evidence(first_look=1, reject_z=1.0, accept_z=0.0),
            slope=slope,
            price_step=min(0.5, _PRICE_RISE / slope),
        )
        followed = min(followed, even(between(starts, _FINALISTS, cooled)))
        yield Stage(settings, True, followed)
    for number in range(1, final + 1):
        settled, budget_days = number / final, stage_days / followed
        colder = settings._replace(
            budget_days=budget_days,
            sample_days=between(settings.sample_days, max(400, budget_days / 60), settled),
            temperature=between(0.02, 0.005, settled),
            evidence=Evidence(first_look=2, reject_z=1.0, accept_z=0.0),
            slope=between(_FINALISTS_SLOPE, _LAST_SLOPE, settled),
            price_step=0.0,
        )
        yield Stage(colder, False, followed)


def even(schedules: float) -> int:
    """So that no thread waits for the other."""
    return THREADS * round(schedules / THREADS)
