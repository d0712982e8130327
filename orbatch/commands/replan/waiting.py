"""A patient who has not started is evidence: something that no log records is holding them up.

It may be a turnover, a surgeon who has not come or not left the last case, a resource, or somebody's pre-op.
No rule is stated here. The kernel takes the day up a second before now, and if it starts such a patient at once,
then that day's draws disagree with the log.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orbatch.commands.replan.inference import Knowledge, Stage
from orbatch.commands.replan.suites import Suite
from orbatch.instance.random_fields import RANDOM_FIELDS
from orbatch.simulate.days import Days
from orbatch.simulate.department import Arrivals, Floats, Ints
from orbatch.simulate.resuming import NOT_YET, Past
from orbatch.simulate.visits import ADMITTED, LEFT_ROOM, STARTED, Flags

_EXAMPLES = 1_000  # days that agree with a suite's waits
_NEARLY_0 = 2.0**-45


@dataclass(frozen=True, eq=False)
class Waits:
    """Those of a suite who are in holding, and what their still being there says."""

    suite: Suite  # a second before now
    arrivals_min: Arrivals
    watched: Flags  # by the suite's patient: in holding, and something may be keeping them there
    unexplained: Sequence[int] = ()  # by the day's numbers: nothing can be keeping them there
    # Lengths that together explain the waits, if any is in doubt.
    examples: Mapping[Stage, Days] | None = None

    def would_start(self, days: Days) -> Flags:
        """By day and patient of the suite."""
        visits = self.suite.simulate(self.arrivals_min, days)
        return self.watched & visits.operated & (visits.started <= self.suite.past.now)

    def agree(self, days: Days) -> Flags:
        return np.logical_not(self.would_start(days).any(axis=1))

    def explain(self, days: Days, u: Floats) -> None:
        """In the whole department's `days`, give each that disagrees the lengths of an example, chosen by `u`."""
        if self.examples:
            wrong = ~self.agree(self.suite.own(days))
            for stage, lengths in self.examples.items():
                days[wrong, stage.patient, stage.number] = lengths[(u[wrong] * len(lengths)).astype(np.intp)]


def waits_in(suite: Suite, arrivals_min: Arrivals, knowledge: Knowledge) -> Waits:
    visits, own = suite.past.visits, set(suite.patients.tolist())
    in_holding = (visits[:, ADMITTED] != NOT_YET) & (visits[:, STARTED] == NOT_YET)
    waits = Waits(_a_second_ago(suite), arrivals_min[suite.patients], in_holding)
    if not in_holding.any():
        return waits
    draws = _Draws.of(suite, knowledge, [stage for stage in knowledge.begun if stage.patient in own])
    # A longer stage never lets a case start sooner, so the two extremes show whether anything is in doubt.
    shortest, longest = waits.would_start(
        draws.at(np.tile([_NEARLY_0, 1 - _NEARLY_0], (len(draws.stages), 1)))
    )
    waits = replace(waits, watched=in_holding & ~longest, unexplained=suite.patients[longest].tolist())
    return replace(waits, examples=_examples(waits, draws)) if (shortest & ~longest).any() else waits


def _a_second_ago(suite: Suite) -> Suite:
    """A start at this very moment may not be logged yet. Nobody gets a bed, since the log says who has one."""
    now, visits = suite.past.now - 1, suite.past.visits.copy()
    visits[visits[:, LEFT_ROOM] > now, LEFT_ROOM] = NOT_YET
    department = suite.department._replace(holding_beds=0, pacu_capacity=0)
    return replace(suite, department=department, past=Past(now, visits))


@dataclass(frozen=True, eq=False)
class _Draws:
    """A suite's days as a function of one probability for each of its `stages`. A higher one is a longer stage."""

    patients: Ints
    knowledge: Knowledge
    stages: Sequence[Stage]
    known: Days  # one day

    @classmethod
    def of(cls, suite: Suite, knowledge: Knowledge, stages: Sequence[Stage]) -> "_Draws":
        known = [
            [knowledge.known.get(Stage(patient, number), 0) for number in range(len(RANDOM_FIELDS))]
            for patient in suite.patients.tolist()
        ]
        # Only a draw beyond some length is sure to rise with its probability, and every length is beyond -1.
        rising = replace(knowledge, beyond=dict.fromkeys(stages, -1) | dict(knowledge.beyond))
        return cls(suite.patients, rising, stages, np.array([known], np.int32))

    def at(self, u: Floats) -> Days:
        days = self.known.repeat(u.shape[1], axis=0)
        for stage, own in zip(self.stages, u, strict=True):
            self.lengths(days, stage)[:] = self.knowledge.drawn(stage, own)
        return days

    def lengths(self, days: Days, stage: Stage) -> Days:
        return days[:, np.searchsorted(self.patients, stage.patient), stage.number]


def _examples(waits: Waits, draws: _Draws) -> dict[Stage, Days]:
    """Days that agree, found by rejection and then varied by a sweep of Gibbs sampling, since they may be few.

    Only the stages that ever had to be drawn again are returned. The others have no bearing on the waits.
    """
    rng, examples = np.random.default_rng(0), {}
    u = rng.random((len(draws.stages), 4 * _EXAMPLES))
    u = u[:, waits.agree(draws.at(u))]
    u = u[:, np.arange(_EXAMPLES) % u.shape[1]] if u.size else np.full((len(u), _EXAMPLES), 1 - _NEARLY_0)
    days = draws.at(u)
    for stage, current in zip(draws.stages, u, strict=True):
        lengths, low, high = draws.lengths(days, stage), np.zeros(_EXAMPLES), np.ones(_EXAMPLES)
        todo = np.arange(_EXAMPLES)
        while len(todo):
            tried = low[todo] + (high[todo] - low[todo]) * rng.random(len(todo))
            lengths[todo] = draws.knowledge.drawn(stage, tried)
            wrong = ~waits.agree(days[todo])
            todo, tried = todo[wrong], tried[wrong]
            # Closing in on the current draw, which agrees, finds even a rare length in a few steps.
            is_short = tried < current[todo]
            low[todo[is_short]], high[todo[~is_short]] = tried[is_short], tried[~is_short]
            if len(todo):
                examples[stage] = lengths
    return examples
