"""Why a case is left waiting, where a single case would fit, and what each list still has room for."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from orbatch.commands.book.choosing import RISK, Choice
from orbatch.commands.book.problem import Problem
from orbatch.commands.book.simulating import Outlook, outlooks, trial_of_rows
from orbatch.commands.book.sizes import Plan
from orbatch.commands.book.words import chance, list_name

_OPTION_DAYS = 2_500  # behind the chance of a list with a case that it was not given


class Reason(NamedTuple):
    reason: str
    explanation: str


class Option(NamedTuple):
    at: int
    late_finish_probability: float | None
    obstacle: str | None  # None if the case fits


@dataclass(frozen=True, eq=False)
class Explainer:
    problem: Problem
    choice: Choice
    _known: dict[object, list[Outlook]] = field(default_factory=dict)
    _too_long: dict[object, bool] = field(default_factory=dict)

    def why_left(self, case: int) -> Reason:
        problem, row, plan = self.problem, self.problem.cases[case], self.choice.plan
        whose = row.surgeon or row.specialty
        if not problem.is_theirs[case].any():
            return Reason("no list", f"There is no elective list for {whose} in these weeks.")
        if not problem.is_equipped[case].any():
            return Reason(
                "no room or resource", f"No list for {whose} has the room or the resource that it needs."
            )
        if self._is_too_long(case):
            return Reason("too long", f"It is too long for any session of {whose}, even as the only case.")
        if not problem.allowed[case].any():
            return Reason(
                "not available",
                f"It is available from {row.available}, after the last list that it could go on.",
            )
        short_by = self.choice.placer.sizes.minutes[case] - plan.spare_min
        if np.isinf(short_by).all():
            return Reason("lists full", "Every list that it could go on was at the risk or above it already.")
        nearest = self._option(plan, case, int(short_by.argmin()), is_wanted=False)
        where = list_name(problem.lists[nearest.at])
        return Reason("lists full", f"No list has room. On the nearest, {where}, {nearest.obstacle}.")

    def options(self, case: int) -> Iterator[Option]:
        """Each list of the case's surgeon or specialty, as it stood before."""
        problem, placer = self.problem, self.choice.placer
        start, chosen = placer.start(), self.choice.methods[RISK]
        for at in np.flatnonzero(problem.is_theirs[case]).tolist():
            if case in chosen.placement[at]:
                yield Option(at, chosen.outlooks[at].late_finish_probability, None)
            elif not problem.is_available[case, at]:
                yield Option(at, None, "the case is not available yet")
            elif not problem.is_equipped[case, at]:
                yield Option(at, None, "the list lacks the room or the resource that the case needs")
            else:
                yield self._option(start, case, at, placer.with_case(start, case, at) is not None)

    def longest_fit(self, at: int) -> int | None:
        """Of the surgeon's usual procedures."""
        problem, placer = self.problem, self.choice.placer
        usual = problem.waiting + np.flatnonzero(np.isfinite(placer.sizes.minutes[problem.waiting :, at]))
        by_length = sorted(usual.tolist(), key=lambda case: -problem.forecast(case, at).case.surgery.mean_min)
        return next((case for case in by_length if placer.with_case(self.choice.plan, case, at)), None)

    def _option(self, plan: Plan, case: int, at: int, is_wanted: bool) -> Option:
        """`is_wanted` is whether the search finds that the case fits."""
        problem, choice, placer = self.problem, self.choice, self.choice.placer
        group, placement = placer.judge.groups[at], list(plan.placement)
        placement[at] += (case,)
        key = group, problem.contents(group, tuple(placement))
        if key not in self._known:
            days = replace(choice.days, replications=_OPTION_DAYS)
            self._known[key] = outlooks(problem, group, tuple(placement), days)
        chances = {
            each: own.late_finish_probability for each, own in zip(group, self._known[key], strict=True)
        }
        before = {each: choice.before[each].late_finish_probability for each in group}
        if before[at] > choice.risk:
            obstacle = f"the chance of a late finish is {chance(before[at])} already"
        elif chances[at] > choice.risk:
            obstacle = f"the chance of a late finish would be {chance(chances[at])}"
        elif delayed := [
            each
            for each, spare in zip(group, placer.judge.spare_min(group, tuple(placement)), strict=True)
            if each != at and (spare < 0 or before[each] <= choice.risk < chances[each])
        ]:
            other = max(delayed, key=chances.__getitem__)
            obstacle = (
                f"it would delay the list of {problem.lists[other].surgeon}, whose chance of a late finish "
                f"would be {chance(chances[other])}"
            )
        else:
            obstacle = (
                f"the chance of a late finish would be {chance(chances[at])}, which is too near the limit"
            )
            return Option(at, chances[at], None if is_wanted else obstacle)
        return Option(at, chances[at], obstacle)

    def _is_too_long(self, case: int) -> bool:
        lists = self.problem.lists
        by_length = sorted(
            np.flatnonzero(self.problem.is_equipped[case]).tolist(),
            key=lambda at: lists[at].end - lists[at].start,
        )
        longest = {lists[at].surgeon: at for at in by_length}
        return all(self._is_late_alone(case, at) for at in longest.values())

    def _is_late_alone(self, case: int, at: int) -> bool:
        problem, one = self.problem, self.problem.lists[at]
        if (key := (problem.kinds[case], at)) not in self._too_long:
            room = next((room for room in one.rooms if room in problem.forecast(case, at).case.rooms), None)
            trial = trial_of_rows(
                problem, [at], [[problem.new_row(case, at)._replace(room=room, booked_start=one.start)]]
            )
            ends_min = trial.search_ends_min(self.choice.days.seed, 0)
            self._too_long[key] = bool((ends_min > one.end).mean() > self.choice.risk)
        return self._too_long[key]
