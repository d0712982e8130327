"""What a replan may do to the times: who can be moved, how far, and who must stay ahead of whom."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from orbatch.commands.replan.situation import Situation
from orbatch.instance.model import Instance
from orbatch.plan.order import Precedence, in_running_order, precedences

DEFAULT_ALLOWANCE_MIN = 5.0

Times = tuple[int, ...]  # each patient's arrival


@dataclass(frozen=True)
class Limits:
    situation: Situation
    first: dict[int, int]  # by patient who can be reached: their earliest new time
    last: dict[int, int]
    order: Sequence[Precedence]

    def with_arrival(self, times: Times, patient: int, minutes: int) -> Times | None:
        """With those behind pushed as far as the order needs. None if that is not allowed."""
        moved, instance = list(times), self.situation.instance
        moved[patient] = minutes
        while broken := [
            pair for pair in self.order if moved[pair.behind] < moved[pair.ahead] + pair.gap_min
        ]:
            for ahead, behind, gap_min, _ in broken:
                if behind == patient or behind not in self.first:
                    return None
                moved[behind] = max(
                    moved[behind], self.first[behind], instance.grid_from(moved[ahead] + gap_min)
                )
        return None if any(moved[p] > max(self.last[p], times[p]) for p in self.first) else tuple(moved)


def allowance_min(instance: Instance) -> float:
    """By how much the day's calls may put off the end of any list."""
    return DEFAULT_ALLOWANCE_MIN if instance.lists_within is None else instance.lists_within


def limits_of(situation: Situation, notice_min: int, least_move_min: int) -> Limits:
    instance, told = situation.instance, situation.told_min
    first, last = {}, {}
    for at, (case, patient) in enumerate(zip(instance.cases, situation.patients, strict=True)):
        least_min = 1 if patient.is_untold else max(1, least_move_min)
        earliest = instance.grid_from(max(told[at] + least_min, case.earliest or 0, instance.opens))
        latest = instance.grid_until(
            min(instance.closes - 1, instance.closes if case.latest is None else case.latest)
        )
        is_fixed = patient.seen.checked_in is not None or patient.is_urgent or patient.is_agreed
        if not is_fixed and told[at] >= situation.now_min + notice_min and earliest <= latest:
            first[at], last[at] = earliest, latest
    # A pair that is too close may get no closer. One that the day has already reversed binds nobody.
    spaced = [
        pair._replace(gap_min=min(pair.gap_min, told[pair.behind] - told[pair.ahead]))
        for pair in precedences(instance)
        if told[pair.behind] >= told[pair.ahead] and not in_running_order(instance, pair.ahead, pair.behind)
    ]
    order = [pair for pair in (*spaced, *_running_orders(situation)) if pair.ahead in first]
    return Limits(situation, first, last, order)


def _running_orders(situation: Situation) -> Iterator[Precedence]:
    """Appointments are the running order, and staff have it on paper, so it stays whatever `keep_order` says."""
    instance, told = situation.instance, situation.told_min
    for patients in instance.surgeon_lists if instance.patience is not None else ():
        for ahead, behind in pairwise(sorted(patients, key=told.__getitem__)):
            yield Precedence(ahead, behind, int(ahead > behind), "running order")
