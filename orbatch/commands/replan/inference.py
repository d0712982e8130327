"""What the day so far says of each random field: its length, a length that it has passed, or nothing."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbatch.commands.replan.occupancy import Visit, admit_to_holding, admit_to_pacu, rooms_maybe_dirty
from orbatch.commands.replan.situation import EVENTS, Situation
from orbatch.instance.durations import Duration
from orbatch.instance.model import first_start
from orbatch.instance.random_fields import RANDOM_FIELDS, RandomField
from orbatch.simulate.days import LATE_START, TURNOVER, Days, all_stages_of, drawn_s, whole_seconds
from orbatch.simulate.department import Floats
from orbatch.simulate.resuming import NOT_YET, Past
from orbatch.simulate.tails import chance_beyond, drawn_beyond
from orbatch.simulate.visits import ENDED, LEFT_ROOM, ROOM, STARTED, VISIT_FIELDS, Visits

SOON_MIN = 10  # a stage that has outlasted its distribution ends within this

_COLUMNS = [field.name for field in dataclasses.fields(Visits)][-VISIT_FIELDS:]  # of `Past.visits`
_LOGGED = dict(zip(EVENTS, ("came", "ready", "started", "left_room", "discharged"), strict=True))


class Stage(NamedTuple):
    """One random field of one patient. It is also their place in a day's draws."""

    patient: int
    number: int  # among `RANDOM_FIELDS`

    @property
    def field(self) -> RandomField:
        return RANDOM_FIELDS[self.number]


@dataclass(frozen=True)
class Knowledge:
    """Of a day under way, in seconds. A stage that is neither `known` nor `beyond` is drawn as usual."""

    past: Past
    durations: Mapping[Stage, Duration]  # of every stage
    known: Mapping[Stage, int]
    beyond: Mapping[Stage, int]  # lasts longer than this
    begun: Sequence[Stage]  # and not `known`

    def drawn(self, stage: Stage, u: Floats) -> Days | int:
        """The length of a stage at each probability in `u`, given what is known of it."""
        duration, seconds = self.durations[stage], self.beyond.get(stage)
        if stage in self.known:
            return self.known[stage]
        if seconds is None:
            return drawn_s(duration, u)
        if chance_beyond(duration, seconds):
            return drawn_beyond(duration, seconds, u)
        return seconds if chance_beyond(duration, seconds - 1) else seconds + whole_seconds(SOON_MIN * u)


def knowledge_of(situation: Situation) -> Knowledge:
    now, visits = 60 * situation.now_min, list(_logged(situation))
    admit_to_holding(situation, visits)
    in_surgery_until = admit_to_pacu(situation, visits)
    durations = {
        Stage(patient, number): duration
        for patient, own in enumerate(all_stages_of(situation.instance))
        for number, duration in enumerate(own)
    }
    unseen = {None, *(_LOGGED[event] for event in situation.unlogged)}
    if situation.now_min <= situation.instance.opens:
        unseen.add("came")  # nobody is seen to be early before the doors open

    known, beyond, begun = dict.fromkeys(_over(situation, visits), 0), dict[Stage, int](), []
    moments = list(_moments(situation, visits))
    for stage, duration in durations.items():
        own, ends = moments[stage.patient], stage.field.ends
        if (start := own[stage.field.begins]) == NOT_YET or stage in known:
            continue
        if ends and own[ends] != NOT_YET:
            known[stage] = own[ends] - start
            continue
        so_far = (in_surgery_until.get(stage.patient, now) if ends == "ended" else now) - start
        if ends not in unseen and (so_far > 0 or duration.is_signed):
            beyond[stage] = so_far
        if start < now:
            begun.append(stage)
    return Knowledge(Past(now, np.array(visits, np.int64)), durations, known, beyond, begun)


def _logged(situation: Situation) -> Iterator[Visit]:
    rooms = list(situation.instance.rooms)
    for patient in situation.patients:
        visit, seen = [NOT_YET] * VISIT_FIELDS, patient.seen
        for event, moment in _LOGGED.items():
            if (minutes := getattr(seen, event)) is not None:
                visit[_COLUMNS.index(moment)] = round(60 * minutes)
        visit[ENDED] = visit[LEFT_ROOM]
        visit[ROOM] = NOT_YET if seen.room is None else rooms.index(seen.room)
        yield visit


def _moments(situation: Situation, visits: Sequence[Visit]) -> Iterator[dict[str, int]]:
    """By patient: all that a random field may begin or end at."""
    instance = situation.instance
    for case, told_min, visit in zip(instance.cases, situation.told_min, visits, strict=True):
        planned = {"due": 60 * told_min, "list_opens": 60 * first_start(instance.surgeons[case.surgeon])}
        yield planned | dict(zip(_COLUMNS, visit, strict=True))


def _over(situation: Situation, visits: Sequence[Visit]) -> Iterator[Stage]:
    """No log has the end of these stages, but a case that has started since shows that they are over."""
    dirty = rooms_maybe_dirty(situation, visits)
    for patient, visit in enumerate(visits):
        if visit[LEFT_ROOM] != NOT_YET and patient not in dirty:
            yield Stage(patient, TURNOVER)
    for patients in situation.instance.surgeon_lists:
        if any(visits[patient][STARTED] != NOT_YET for patient in patients):
            yield Stage(patients[0], LATE_START)
