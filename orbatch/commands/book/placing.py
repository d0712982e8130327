"""Take the cases in their fair order, and give each a list if any rearrangement of those before it makes room.

Minutes that add up propose each step, and simulation accepts it. So every plan on the way keeps within the risk.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from orbatch.base.grouping import grouped
from orbatch.base.progress import Progress
from orbatch.commands.book.exchanges import Reach, relieved
from orbatch.commands.book.judging import Judge
from orbatch.commands.book.links import Links
from orbatch.commands.book.problem import Placement
from orbatch.commands.book.sizes import Plan, Sizes
from orbatch.simulate.department import Floats, Ints

_CORRECTIONS = 4  # times that simulation may send a rearrangement back
# A case is simulated on a list unless the minutes to spare fall short of this share of its size, less these minutes.
_SURE_SHARE, _SURE_MIN = 0.7, 10


@dataclass(frozen=True, eq=False)
class Placer:
    judge: Judge
    links: Links
    sizes: Sizes
    reach: Reach
    keeps_reserve: bool = False
    # By what they need, the sizes on each list of the cases for which no rearrangement made room.
    _hopeless: dict[object, list[Floats]] = field(default_factory=dict)

    def start(self) -> Plan:
        """With no new case."""
        problem = self.judge.problem
        return self._measured(Plan(problem.nobody, np.zeros(len(problem.lists))), range(len(problem.lists)))

    def filled(self, progress: Progress) -> Plan:
        """A list that was filled to its limit early would shut the rest of a day on which lists compete.

        So each first keeps a reserve for the delay to come. What is left of that goes to the cases in turn.
        """
        problem, careful = self.judge.problem, replace(self, keeps_reserve=True, _hopeless={})
        plan = self.start()
        for case in range(problem.waiting):
            plan = careful._taken(plan, case)
            progress(case / problem.waiting)
        return self.made_fair(self._measured(plan, range(len(problem.lists))))

    def made_fair(self, plan: Plan) -> Plan:
        """With no case left that would fit on a list in the place of later cases.

        Each change books a case at the cost only of later ones, so this ends.
        """
        while True:
            settled = plan = self._earlier_cases_sooner(plan)
            left = self._left(plan)
            while left:
                if (fairer := self._in_place_of_later_cases(plan, case := left.pop(0))) is not None:
                    plan, left = fairer, [each for each in self._left(fairer) if each > case]
            if plan is settled:
                return plan

    def mended(self, plan: Plan, at: int) -> Plan:
        """After the judge has refused a list: rearrange, or else take off the latest cases that bear on it."""
        group, removed = self.judge.groups[at], []
        plan = self._measured(plan, group)
        while (mended := self._accepted(plan, plan, group)) is None:
            sources = [at] if plan.placement[at] else group
            case, source = max((case, each) for each in sources for case in plan.placement[each])
            plan = self._measured(self.sizes.moved(plan, [case], source, None), group)
            removed.append(case)
        for case in sorted(removed):
            mended = self._taken(mended, case)
        return mended

    def with_case(self, plan: Plan, case: int, at: int) -> Plan | None:
        """With one more case on a list and nothing else changed, if that fits."""
        size, room_min = self.sizes.minutes[case, at], plan.spare_min[at] + self.sizes.unseen_min[at]
        is_empty = not (plan.placement[at] or self.judge.problem.lists[at].cases)  # so it needs no turnover
        if size == np.inf or (_SURE_SHARE * size - _SURE_MIN > room_min and not is_empty):
            return None
        trial, group = self.sizes.moved(plan, [case], None, at), self.judge.groups[at]
        trial = self._measured(trial, group)
        return trial if trial.spare_min[list(group)].min() >= 0 else None

    def _taken(self, plan: Plan, case: int) -> Plan:
        """On the first list with room by its due date, if room can be made by then; or else after it."""
        theirs = np.flatnonzero(np.isfinite(self.sizes.minutes[case]))
        is_on_time = self.sizes.dates[theirs] <= self.sizes.dues[case]
        for lists in theirs[is_on_time], theirs[~is_on_time]:
            for found in self._ways(plan, case, lists):
                if found is not None:
                    return found
        return plan

    def _ways(self, plan: Plan, case: int, lists: Ints) -> Iterator[Plan | None]:
        yield from (self.with_case(plan, case, at) for at in lists.tolist())
        if not len(lists):
            return
        size = np.full(len(plan.spare_min), np.inf)
        size[lists] = self.sizes.minutes[case, lists]
        hopeless = self._hopeless.setdefault(self.judge.problem.forecast(case, lists[0]).case.needs, [])
        if any((smaller[lists] <= size[lists]).all() for smaller in hopeless):
            return
        nearest = np.argsort(size[lists] - plan.spare_min[lists], kind="stable")[: self.reach.targets]
        for at in lists[nearest].tolist():
            yield self._accepted(plan, self.sizes.moved(plan, [case], None, at), [at])
        hopeless.append(size)

    def _accepted(self, before: Plan, plan: Plan, doubted: Sequence[int]) -> Plan | None:
        """`plan`, rearranged until simulation finds that all that differs from `before` fits."""
        for _ in range(_CORRECTIONS):
            if (eased := relieved(self.sizes, plan, doubted, self.reach)) is None:
                return None
            changed = (at for at, own in enumerate(eased.placement) if own is not before.placement[at])
            doubted = sorted({linked for at in (*changed, *doubted) for linked in self.judge.groups[at]})
            plan = self._measured(eased, doubted)
            if plan.spare_min[doubted].min() >= 0:
                return plan
        return None

    def _measured(self, plan: Plan, lists: Iterable[int]) -> Plan:
        spare = plan.spare_min.copy()
        for group in dict.fromkeys(self.judge.groups[at] for at in lists):
            spare[list(group)] = self.judge.spare_min(group, plan.placement)
            if self.keeps_reserve:
                spare[list(group)] -= self.links.reserves_min(group, plan.placement)
        return Plan(plan.placement, spare)

    def _left(self, plan: Plan) -> list[int]:
        booked = {case for own in plan.placement for case in own}
        return [case for case in range(self.judge.problem.waiting) if case not in booked]

    def _in_place_of_later_cases(self, plan: Plan, case: int) -> Plan | None:
        """A rearrangement for a later case may have opened room that this one was denied. It then has first call."""
        for at in np.flatnonzero(np.isfinite(self.sizes.minutes[case])).tolist():
            for cleared in self._clearings(plan, case, at):
                if (fairer := self.with_case(cleared, case, at)) is not None:
                    self._hopeless.clear()
                    for displaced in sorted(
                        list_of(plan.placement).keys() - list_of(fairer.placement).keys()
                    ):
                        fairer = self._taken(fairer, displaced)
                    return fairer
        return None

    def _clearings(self, plan: Plan, case: int, at: int) -> Iterator[Plan]:
        """Without the list's later cases, then its neighbours' too, and then one more of a list that competes."""
        group, neighbours = self.links.groups[at], self.links.neighbours[at]
        yield self._without_later(plan, case, [at])
        yield (cleared := self._without_later(plan, case, neighbours))
        if group != neighbours and self.with_case(self._without_later(plan, case, group), case, at):
            for other in group:
                if (last := max(cleared.placement[other], default=case)) > case:
                    yield self.sizes.moved(cleared, [last], other, None)

    def _without_later(self, plan: Plan, case: int, lists: Iterable[int]) -> Plan:
        for at in lists:
            if later := [each for each in plan.placement[at] if each > case]:
                plan = self.sizes.moved(plan, later, at, None)
        return plan

    def _earlier_cases_sooner(self, plan: Plan) -> Plan:
        """Two cases of one kind can change places with no effect on either list."""
        sizes, places = self.sizes, list_of(plan.placement)
        for cases in grouped(sorted(places), self.judge.problem.kinds.__getitem__).values():
            alike, lists = np.array(cases), np.array([places[case] for case in cases])
            for turn, case in enumerate(cases):
                others, theirs, own = alike[turn:], lists[turn:], lists[turn]
                can_change = (
                    np.isfinite(sizes.minutes[case, theirs])
                    & np.isfinite(sizes.minutes[others, own])
                    & ((sizes.dates[own] <= sizes.dues[others]) | (sizes.dates[theirs] > sizes.dues[others]))
                )
                other = turn + int(np.where(can_change, sizes.dates[theirs], sizes.dates[own]).argmin())
                lists[[turn, other]] = lists[[other, turn]]
            places |= zip(cases, lists.tolist(), strict=True)
        by_list = grouped(sorted(places), places.__getitem__)
        return Plan(tuple(tuple(by_list.get(at, ())) for at in range(len(plan.placement))), plan.spare_min)


def list_of(placement: Placement) -> dict[int, int]:
    """By booked case."""
    return {case: at for at, own in enumerate(placement) for case in own}
