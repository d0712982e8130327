"""Where the waiting comes from: a bed, the surgeon, a room, a named resource or the PACU.

A wait for surgery can have several causes at once. It is put down to the surgeon whenever they are not free,
otherwise to the rooms, and to a shared resource only while a surgeon and a room stand idle for want of it.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbatch.instance.model import Instance
from orbatch.simulate.days import LATE_START, TURNOVER, Days
from orbatch.simulate.department import Floats, Ints, Resource
from orbatch.simulate.visits import Flags, Visits

BED = "A holding bed"
ABSENT_SURGEON = "The surgeon, who is late or not yet due"
BUSY_SURGEON = "The surgeon, who is still operating"
ROOM = "A room that is in use, being cleaned or shut"
PACU = "A PACU place, after surgery"


def shared(name: str) -> str:
    return f"{name} (shared)"


def waiting_by_source(instance: Instance, days: Days, visits: Visits) -> dict[str, float]:
    """Minutes for each source, in the order of a visit. They add up to the mean wait on these days."""
    share = 1 / np.maximum(visits.present.sum(axis=1), 1) / len(days) / 60  # of a second, in that mean
    minutes = defaultdict(float, dict.fromkeys([BED, ABSENT_SURGEON, BUSY_SURGEON, ROOM], 0.0))
    minutes[BED] = float(share @ (visits.admitted - visits.came).sum(axis=1))
    resources = _Resources(days, visits)
    # Each day's wait is put down to its cause at one moment, and the days spread those evenly over the wait.
    fraction = (np.arange(len(days)) + 0.5) / len(days)
    for patient, case in enumerate(instance.cases):
        wait_s = visits.started[:, patient] - visits.ready[:, patient]
        moment_s = visits.ready[:, patient] + fraction * wait_s
        sources = [ABSENT_SURGEON, BUSY_SURGEON, *map(shared, case.needs), ROOM]
        first_cause = np.argmax([*resources.holding_up(patient, moment_s), np.ones(len(days))], axis=0)
        for number, source in enumerate(sources):
            minutes[source] += float(share @ (wait_s * (first_cause == number)))
    return {**minutes, PACU: float(share @ (visits.recovering - visits.ended).sum(axis=1))}


@dataclass(frozen=True)
class _Resources:
    """The state of rooms, surgeons and needs on simulated days. A moment is a time for each day."""

    days: Days
    visits: Visits

    def holding_up(self, patient: int, moment_s: Floats) -> list[Flags]:
        """Whether the surgeon is away; whether they are busy; and for each need, whether only needs are lacking."""
        department = self.visits.department
        surgeon = department.surgeon[patient]
        rooms, needs = (own[own >= 0] for own in (department.rooms[patient], department.needs[patient]))
        is_away = (moment_s < self._comes_s(patient)) | (self._open(surgeon, moment_s) == 0)
        causes = [is_away, ~self._is_free(surgeon, moment_s)]
        if len(needs):
            has_room = np.any([self._is_free(room, moment_s) for room in rooms], axis=0)
            causes += [has_room & ~self._is_free(need, moment_s) for need in needs]
        return causes

    def _comes_s(self, patient: int) -> Ints:
        own = self.visits.department.lists[self.visits.department.list_of[patient]]
        may_be_late = self.days.shape[2] > LATE_START
        return own["opens"] + (self.days[:, own["first_patient"], LATE_START] if may_be_late else 0)

    def _open(self, resource: int, moment_s: Floats) -> Ints:
        windows = self.visits.department.windows
        own, at = windows[windows["resource"] == resource], moment_s[:, None]
        return ((own["start"] <= at) & (at < own["end"])) @ own["units"]

    def _is_free(self, resource: int, moment_s: Floats) -> Flags:
        (taken_s, freed_s), at = self._uses[resource], moment_s[:, None]
        return ((taken_s <= at) & (at < freed_s)).sum(axis=1) < self._open(resource, moment_s)

    @cached_property
    def _uses(self) -> list[tuple[Ints, Ints]]:
        """By resource: when each case that ever uses it takes it and frees it. Other days have an empty span."""
        visits, department, uses = self.visits, self.visits.department, []
        for number, resource in enumerate(map(Resource._make, department.resources)):
            if (is_user := department.surgeon == number).any():
                freed_s = visits.ended - department.overlap
            elif (is_user := (department.needs == number).any(axis=1)).any():
                freed_s = np.minimum(visits.started + resource.hold, visits.ended) + resource.reset
            else:
                is_user, freed_s = visits.room == number, visits.left_room + self.days[..., TURNOVER]
            is_user = is_user & visits.operated
            ever = is_user.any(axis=0)
            uses.append((visits.started[:, ever], np.where(is_user, freed_s, visits.started)[:, ever]))
        return uses
