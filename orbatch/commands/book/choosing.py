"""Choose a booking on one set of simulated days, and state its chances on another."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

from joblib import Parallel, delayed

from orbatch.base.progress import Progress, no_progress
from orbatch.commands.book.by_minutes import USUAL_MARGIN_MIN, first_fit, matched_margin_min
from orbatch.commands.book.exchanges import Reach
from orbatch.commands.book.judging import Judge
from orbatch.commands.book.links import links_of
from orbatch.commands.book.placing import Placer
from orbatch.commands.book.problem import Placement, Problem
from orbatch.commands.book.simulating import Outlook, outlooks
from orbatch.commands.book.sizes import Plan, sizes_of
from orbatch.options import REPORT_DAYS
from orbatch.simulate.days import DaySet

RISK, MINUTES, MATCHED = "risk", "minutes", "matched minutes"


class _Effort(NamedTuple):
    blocks: int  # of days, for a list that is near its limit
    reach: Reach


_EFFORTS = {
    "quick": _Effort(4, Reach(targets=2, plans=8, partners=8, bundle=2)),
    "normal": _Effort(10, Reach(targets=6, plans=24, partners=12, bundle=3)),
    "thorough": _Effort(40, Reach(targets=16, plans=100, partners=24, bundle=3)),
}


class Stated(NamedTuple):
    placement: Placement
    outlooks: Sequence[Outlook]  # by list


@dataclass(frozen=True, eq=False)
class Choice:
    risk: float
    days: DaySet  # behind every figure that is stated
    placer: Placer
    plan: Plan
    before: Sequence[Outlook]
    methods: dict[str, Stated]
    matched_margin_min: int


@dataclass(frozen=True, eq=False)
class _Forecaster:
    """Simulates whole days, each only once."""

    problem: Problem
    days: DaySet
    jobs: int
    _known: dict[object, list[Outlook]] = field(default_factory=dict)

    def stated(self, placement: Placement, progress: Progress = no_progress) -> Stated:
        problem = self.problem
        keys = {day: (day, problem.contents(day, placement)) for day in problem.by_date.values()}
        new = [day for day, key in keys.items() if key not in self._known]
        parallel = Parallel(self.jobs, prefer="threads", return_as="generator")  # the kernel releases the GIL
        for done, found in enumerate(
            parallel(delayed(outlooks)(problem, day, placement, self.days) for day in new)
        ):
            self._known[keys[new[done]]] = found
            progress(done / len(new))
        return Stated(placement, [outlook for key in keys.values() for outlook in self._known[key]])


def choose(problem: Problem, risk: float, effort: str, seed: int, jobs: int, progress: Progress) -> Choice:
    def part(start: float, end: float) -> Progress:
        return lambda share: progress(start + share * (end - start))

    days, (blocks, reach) = DaySet("report", seed, REPORT_DAYS), _EFFORTS[effort]
    forecaster, by_minutes = _Forecaster(problem, days, jobs), first_fit(problem, USUAL_MARGIN_MIN)
    before = forecaster.stated(problem.nobody, part(0, 0.05)).outlooks
    links = links_of(problem, first_fit(problem, 0), seed)
    judge = Judge(problem, links.groups, risk, seed, blocks)
    is_closed = judge.is_full | [outlook.late_finish_probability > risk for outlook in before]
    placer = Placer(judge, links, sizes_of(problem, is_closed.tolist(), risk), reach)

    plan = placer.filled(part(0.1, 0.7))
    stated = forecaster.stated(plan.placement, part(0.7, 0.78))
    # The stating days can only refuse a list. They never tell the search that one has room.
    while refused := list(_above_the_risk(stated, before, judge, risk)):
        for at in refused:
            judge.refuse(at, plan.placement)
        for at in refused:
            plan = placer.mended(plan, at)
        plan = placer.made_fair(plan)
        stated = forecaster.stated(plan.placement)

    methods = {RISK: stated, MINUTES: forecaster.stated(by_minutes, part(0.78, 0.85))}
    chances = [own.late_finish_probability for new, own in zip(*stated, strict=True) if new]
    margin_min = (
        matched_margin_min(problem, judge.groups, fmean(chances), seed) if chances else USUAL_MARGIN_MIN
    )
    methods[MATCHED] = forecaster.stated(first_fit(problem, margin_min), part(0.92, 1))
    return Choice(risk, days, placer, plan, before, methods, margin_min)


def _above_the_risk(stated: Stated, before: Sequence[Outlook], judge: Judge, risk: float) -> Iterator[int]:
    """The lists that new cases, their own or another list's, have put there."""
    for at, (now, then) in enumerate(zip(stated.outlooks, before, strict=True)):
        is_touched = any(stated.placement[other] for other in judge.groups[at])
        if is_touched and then.late_finish_probability <= risk < now.late_finish_probability:
            yield at
