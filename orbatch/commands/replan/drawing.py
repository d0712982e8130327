"""Random days that agree with what has happened, and the rest of the day on each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from orbatch.base.clock import spoken_clock
from orbatch.commands.replan.fasts import not_before_s
from orbatch.commands.replan.inference import SOON_MIN, Knowledge, Stage, knowledge_of
from orbatch.commands.replan.situation import Situation
from orbatch.commands.replan.suites import Suite, joined, shares_beds, suites_of, whole_day
from orbatch.commands.replan.waiting import Waits, waits_in
from orbatch.instance.durations import FIXED
from orbatch.instance.random_fields import NO_SHOW_STREAM, RANDOM_FIELDS
from orbatch.simulate.days import LATENESS, NO_SHOW, PREOP, Days, DaySet, uniform
from orbatch.simulate.department import LONGEST_S, Ints, department_of, ints
from orbatch.simulate.resuming import NOT_YET, Past
from orbatch.simulate.tails import chance_beyond
from orbatch.simulate.visits import Visits

_UNHEARD_OF = 0.001  # a stage that has outlasted all but this share is worth a warning
_EXAMPLE_STREAM = 100  # clear of the fields' streams


@dataclass(frozen=True)
class RestOfDay:
    """Draws and simulates what is left of a day. One who is called later is as punctual as they would have been."""

    situation: Situation

    @cached_property
    def knowledge(self) -> Knowledge:
        return knowledge_of(self.situation)

    @cached_property
    def day(self) -> Suite:
        goes_next = [own.is_urgent and own.seen.checked_in is not None for own in self.situation.patients]
        day = whole_day(department_of(self.situation.instance), self.knowledge.past, np.array(goes_next))
        return day.held_until(not_before_s(self.situation, day.patients, {}))

    @cached_property
    def suites(self) -> Sequence[Suite]:
        return suites_of(self.day)

    @cached_property
    def parts(self) -> Sequence[Suite]:
        """They share nothing at all, so simulating them apart changes no result."""
        return [self.day] if shares_beds(self.day.department) else self.suites

    @cached_property
    def waits(self) -> Sequence[Waits]:
        told_min = ints(self.situation.told_min)
        return [waits_in(suite, told_min, self.knowledge) for suite in self.suites]

    def simulate(self, arrivals_min: ArrayLike, days: Days, held_until_s: Ints | None = None) -> Visits:
        """Patients are held back for the fasts in force, or else until `held_until_s`."""
        arrivals, done = np.asarray(arrivals_min, np.int64), []
        for part in self.parts:
            held = part if held_until_s is None else part.held_until(held_until_s[part.patients])
            done.append(held.simulate(arrivals[part.patients], part.own(days)))
        return joined(self.day, self.parts, done)

    def without(self, patient: int, arrivals_min: ArrayLike, days: Days) -> tuple[Suite, Visits]:
        """The patient's part of the day, as if they had never been listed, though the others' past stands."""
        part = next(part for part in self.parts if patient in part.patients)
        is_gone = part.patients == patient
        arrivals, own = np.asarray(arrivals_min, np.int64)[part.patients], part.own(days)
        # A no-show whose appointment is long past has no place in a running order.
        arrivals[is_gone], own[:, is_gone, PREOP] = -LONGEST_S, NO_SHOW
        past = Past(part.past.now, np.where(is_gone[:, None], NOT_YET, part.past.visits))
        return part, replace(part, past=past).simulate(arrivals, own)

    def draw(self, day_set: DaySet, part: range | None = None) -> Days:
        """With nothing seen, these are the days that `draw_days` gives."""
        part, knowledge = range(day_set.replications) if part is None else part, self.knowledge
        drawn = np.zeros((len(self.situation.patients), len(RANDOM_FIELDS), len(part)), np.int32)
        for stage, duration in knowledge.durations.items():
            is_certain = stage in knowledge.known or (
                duration.family == FIXED and stage not in knowledge.beyond
            )
            u = np.array([0.5]) if is_certain else uniform(day_set, stage.patient, stage.field.stream, part)
            drawn[stage] = knowledge.drawn(stage, u)
        for patient in range(len(drawn)):
            if chance := self.no_show_chance(patient):
                drawn[patient, PREOP, uniform(day_set, patient, NO_SHOW_STREAM, part) < chance] = NO_SHOW
        days = np.ascontiguousarray(drawn.transpose(2, 0, 1))
        for waits in self.waits:
            waits.explain(days, uniform(day_set, int(waits.suite.patients[0]), _EXAMPLE_STREAM, part))
        return days

    def no_show_chance(self, patient: int) -> float:
        """By Bayes's rule: one who has not come is either absent, or comes later than now."""
        case = self.situation.instance.cases[patient]
        if self.situation.patients[patient].seen.checked_in is not None or not case.no_show:
            return 0.0
        if (overdue_s := self.knowledge.beyond.get(Stage(patient, LATENESS))) is None:
            return case.no_show
        return case.no_show / (case.no_show + (1 - case.no_show) * chance_beyond(case.lateness, overdue_s))

    def surprises(self) -> Iterator[tuple[int, str]]:
        """By patient: what the model would hardly have allowed, and what is made of it."""
        for stage, seconds in self.knowledge.beyond.items():
            if chance_beyond(self.knowledge.durations[stage], seconds - 1) < _UNHEARD_OF:
                yield stage.patient, self._outlasted(stage, seconds)
        for patient in (patient for waits in self.waits for patient in waits.unexplained):
            if (ready := self.situation.patients[patient].seen.ready) is not None:
                yield (
                    patient,
                    f"has been ready since {spoken_clock(ready)} with nothing known to hold them up",
                )

    def _outlasted(self, stage: Stage, seconds: int) -> str:
        minutes = round(seconds / 60)
        if stage.field.ends == "came":
            outcome = "be absent" if self.no_show_chance(stage.patient) > 0.5 else "come soon"
            state = f"is {minutes} min overdue" if minutes > 0 else "has not come yet"
            return f"{state}, later than expected of anyone, and is taken to {outcome}"
        outcome = (
            "longer than 999 in 1,000 do"
            if chance_beyond(self.knowledge.durations[stage], seconds)
            else f"which has outlasted its whole distribution, so it is taken to end within {SOON_MIN} min"
        )
        return f"has been in {stage.field.label} for {minutes} min, {outcome}"
