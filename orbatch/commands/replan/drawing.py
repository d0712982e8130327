"""Random days that agree with what has happened. They do not depend on the times of those still to come."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from orbatch.base.clock import spoken_clock
from orbatch.commands.replan.holdups import Holdup, holdups_of
from orbatch.commands.replan.inference import Knowledge, Stage, knowledge_of
from orbatch.commands.replan.situation import Situation
from orbatch.instance.random_fields import NO_SHOW_STREAM, RANDOM_FIELDS
from orbatch.simulate.days import (
    LATENESS,
    NO_SHOW,
    PREOP,
    RECOVERY,
    SURGERY,
    Days,
    DaySet,
    drawn_s,
    uniform,
    whole_seconds,
)
from orbatch.simulate.department import Department, Floats, department_of
from orbatch.simulate.resuming import NOT_YET, Past, resume_visits
from orbatch.simulate.tails import chance_beyond, drawn_beyond
from orbatch.simulate.visits import Visits

SOON_MIN = 10  # a stage that has outlasted its distribution ends within this
_UNHEARD_OF = 0.001  # a stage that has outlasted all but this share is worth a warning
_HOLDUP_DRAW, _REDRAWS = (
    100,
    101,
)  # clear of the fields' streams; a stage's second draw is `_REDRAWS` and its kind
_STAGE_NAMES = {PREOP: "pre-op", SURGERY: "surgery", RECOVERY: "recovery"}


@dataclass(frozen=True)
class RestOfDay:
    """Draws and simulates what is left of a day."""

    situation: Situation

    @cached_property
    def department(self) -> Department:
        return department_of(self.situation.instance)

    @cached_property
    def knowledge(self) -> Knowledge:
        return knowledge_of(self.situation)

    @cached_property
    def holdups(self) -> Mapping[int, Sequence[Holdup]]:
        return holdups_of(self.situation, self.knowledge)

    def simulate(self, arrivals_min: ArrayLike, days: Days) -> Visits:
        return resume_visits(self.department, np.asarray(arrivals_min, np.int64), days, self.knowledge.past)

    def simulate_without(self, patient: int, arrivals_min: ArrayLike, days: Days) -> Visits:
        """As if a patient had never come, though the others' past stands."""
        now, visits = self.knowledge.past
        days, visits = days.copy(), visits.copy()
        days[:, patient, PREOP], visits[patient] = NO_SHOW, NOT_YET
        return resume_visits(self.department, np.asarray(arrivals_min, np.int64), days, Past(now, visits))

    def draw(self, day_set: DaySet, part: range | None = None) -> Days:
        """With nothing seen, these are the days that `draw_days` gives."""
        part = range(day_set.replications) if part is None else part
        drawn = np.zeros((len(self.situation.patients), len(RANDOM_FIELDS), len(part)), np.int32)
        for stage in self.knowledge.durations:
            drawn[stage] = self._stage(
                stage, uniform(day_set, stage.patient, RANDOM_FIELDS[stage.kind].stream, part)
            )
        for patient, holdups in self.holdups.items():
            self._hold_up(drawn, holdups, uniform(day_set, patient, _HOLDUP_DRAW, part), day_set, part)
        for patient in range(len(drawn)):
            if chance := self.no_show_chance(patient):
                drawn[patient, PREOP, uniform(day_set, patient, NO_SHOW_STREAM, part) < chance] = NO_SHOW
        return np.ascontiguousarray(drawn.transpose(2, 0, 1))

    def no_show_chance(self, patient: int) -> float:
        """By Bayes's rule: one who is overdue is either absent, or at least this late."""
        case, overdue_s = (
            self.situation.instance.cases[patient],
            self.knowledge.beyond.get(Stage(patient, LATENESS)),
        )
        if self.situation.patients[patient].seen.checked_in is not None or not case.no_show:
            return 0.0
        if overdue_s is None:
            return case.no_show
        return case.no_show / (case.no_show + (1 - case.no_show) * chance_beyond(case.lateness, overdue_s))

    def surprises(self) -> Iterator[tuple[int, str]]:
        """By patient: what the model would hardly have allowed, and what is made of it."""
        for stage, seconds in self.knowledge.beyond.items():
            duration, minutes = self.knowledge.durations[stage], round(seconds / 60)
            if chance_beyond(duration, seconds - 1) >= _UNHEARD_OF:
                continue
            if stage.kind == LATENESS:
                outcome = "be absent" if self.no_show_chance(stage.patient) > 0.5 else "come soon"
                yield (
                    stage.patient,
                    f"is {minutes} min overdue, later than expected of anyone, and is taken to {outcome}",
                )
            else:
                outcome = (
                    "longer than 999 in 1,000 do"
                    if chance_beyond(duration, seconds)
                    else f"which has outlasted its whole distribution, so it is taken to end within {SOON_MIN} min"
                )
                yield stage.patient, f"has been in {_STAGE_NAMES[stage.kind]} for {minutes} min, {outcome}"
        for patient, holdups in self.holdups.items():
            if not holdups and (ready := self.situation.patients[patient].seen.ready) is not None:
                yield (
                    patient,
                    f"has been ready since {spoken_clock(ready)} with nothing known to hold them up",
                )

    def _stage(self, stage: Stage, u: Floats) -> Days | int:
        duration, seconds = self.knowledge.durations[stage], self.knowledge.beyond.get(stage)
        if stage in self.knowledge.known:
            return self.knowledge.known[stage]
        if seconds is None:
            return drawn_s(duration, u)
        if chance_beyond(duration, seconds):
            return drawn_beyond(duration, seconds, u)
        return seconds if chance_beyond(duration, seconds - 1) else seconds + whole_seconds(SOON_MIN * u)

    def _hold_up(
        self, drawn: Days, holdups: Sequence[Holdup], u: Floats, day_set: DaySet, part: range
    ) -> None:
        """On the days when none of `holdups` came about, bring one about, chosen by its chance."""
        is_unexplained = np.ones(len(part), np.bool_)
        for holdup in holdups:
            is_unexplained &= np.any([drawn[use.stage] <= use.beyond_s for use in holdup.uses], axis=0)
        chances = np.cumsum([0, *(holdup.chance for holdup in holdups)])
        chosen = np.searchsorted(chances, u * chances[-1]) - 1
        for number, holdup in enumerate(holdups):
            for _, stage, seconds in holdup.uses:
                days = is_unexplained & (chosen == number) & (drawn[stage] <= seconds)
                again = uniform(day_set, stage.patient, _REDRAWS + stage.kind, part)[days]
                drawn[stage][days] = drawn_beyond(self.knowledge.durations[stage], seconds, again)
