"""A patient who has not started is evidence: something that no log records is holding them up.

It may be a turnover, a surgeon who has not come or not left the last case, a resource, or their own pre-op.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from orbatch.commands.replan.inference import Knowledge, Stage, open_units
from orbatch.commands.replan.situation import Situation
from orbatch.instance.model import first_start
from orbatch.simulate.days import LATE_START, PREOP, SURGERY, TURNOVER
from orbatch.simulate.resuming import NOT_YET
from orbatch.simulate.visits import ADMITTED, LEFT_ROOM, READY, STARTED

Resource = tuple[str, str]  # "rooms", "surgeons" or "resources", and a name


class Use(NamedTuple):
    """It lasts until now on the days that `stage` is longer than `beyond_s`."""

    chance: float
    stage: Stage
    beyond_s: int


class Holdup(NamedTuple):
    """One way to explain a wait. It takes all of its uses."""

    chance: float
    uses: tuple[Use, ...]


def holdups_of(situation: Situation, knowledge: Knowledge) -> dict[int, list[Holdup]]:
    """For each patient whose wait nothing certain explains, what might. Nothing, if they could have started."""
    instance, now = situation.instance, knowledge.past.now - 1  # a start at this very moment may be unlogged
    uses = defaultdict[Resource, list[Use]](list)
    for resource, stage, seconds in _uses(situation, knowledge, now):
        if chance := knowledge.chance(stage, seconds):
            uses[resource].append(Use(chance, stage, seconds))

    def all_taken(kind: str, names: Sequence[str]) -> Holdup:
        needed = []
        for name in names:
            own = getattr(instance, kind)[name]
            units = open_units(own.windows if kind == "resources" else own, now / 60)
            if len(uses[kind, name]) < units:
                return Holdup(0, ())
            needed += sorted(uses[kind, name], reverse=True)[:units]
        return Holdup(math.prod(use.chance for use in needed), tuple(use for use in needed if use.chance < 1))

    def lasting(stage: Stage, since: int) -> Holdup:
        chance = knowledge.chance(stage, now - since) if since <= now else 1
        return Holdup(chance, (Use(chance, stage, now - since),))

    openers = {instance.cases[patients[0]].surgeon: patients[0] for patients in instance.surgeon_lists}
    found = {}
    for patient, (case, visit) in enumerate(zip(instance.cases, knowledge.past.visits.tolist(), strict=True)):
        is_overlooked = visit[ADMITTED] != NOT_YET and visit[STARTED] == NOT_YET and visit[READY] <= now
        if not is_overlooked or situation.now_min >= instance.deadline_min(case):
            continue
        holdups = [
            lasting(Stage(patient, PREOP), visit[ADMITTED]),
            lasting(
                Stage(openers[case.surgeon], LATE_START), 60 * first_start(instance.surgeons[case.surgeon])
            ),
            all_taken("surgeons", [case.surgeon]),
            all_taken("rooms", case.rooms),
            *(all_taken("resources", [need]) for need in case.needs),
        ]
        if all(holdup.chance < 1 for holdup in holdups):
            found[patient] = [holdup for holdup in holdups if holdup.chance]
    return found


def _uses(situation: Situation, knowledge: Knowledge, now: int) -> Iterator[tuple[Resource, Stage, int]]:
    """What each case that has started took, and how long which stage must be for it to be in use still."""
    instance = situation.instance
    for patient, (case, visit) in enumerate(zip(instance.cases, knowledge.past.visits.tolist(), strict=True)):
        if (room := situation.patients[patient].seen.room) is None:
            continue
        surgery, elapsed = Stage(patient, SURGERY), now - visit[STARTED]
        yield ("surgeons", case.surgeon), surgery, elapsed + round(60 * case.overlap)
        if visit[LEFT_ROOM] == NOT_YET:
            yield ("rooms", room), surgery, -1
        else:
            yield ("rooms", room), Stage(patient, TURNOVER), now - visit[LEFT_ROOM]
        for need in case.needs:
            resource = instance.resources[need]
            held = elapsed - round(60 * resource.reset)
            if resource.hold is None or round(60 * resource.hold) > held:
                yield ("resources", need), surgery, held
