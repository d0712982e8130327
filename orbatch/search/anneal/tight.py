"""Which days are tight, and how their search differs: a multi-start first, and a steeper penalty on the promise."""

from collections.abc import Iterator

import numpy as np

from orbatch.instance.model import Instance
from orbatch.plan.construct import constructed
from orbatch.plan.grid import no_later_than
from orbatch.plan.practice import back_to_back
from orbatch.search.anneal.chains import Workers, between
from orbatch.search.anneal.multistart import Slopes, multi_start
from orbatch.search.anneal.problem import Effort, Problem, State
from orbatch.search.anneal.promise import Checked, checker, strict
from orbatch.search.anneal.rounds import cooling, one_round
from orbatch.simulate.days import DaySet, draw_days
from orbatch.simulate.department import department_of
from orbatch.simulate.lanes.blocks import blocks_of
from orbatch.simulate.lanes.judge import mean_scores, suites_of, unhindered_judge_for
from orbatch.simulate.scorer import scorer

_SHORT_OF_PLACES = 1.15  # times the objective if there were beds, PACU places and resources for all
_SHORT_OF_TIME = 0.02  # share of the cases that are cancelled
_TIGHT_DAYS = DaySet("search", 0, 256)

_SMALL_DAY = 20  # patients
# So many lists together cost about as much as the rest of a simulated day, and fewer where cases wait their turn.
_LISTS_PER_UNIT, _LISTS_PER_UNIT_IN_TURN = 6, 4
_COOLED = 0.3  # how far down their cooling the rounds begin, so as not to undo the multi-start

# A steep penalty keeps lists from changing their order. A gentle one may favour a schedule that breaks the promise
# beyond repair, but does better on most days.
_GENTLE, _STEEP = Slopes(0.05, 0.5, 4.0), Slopes(0.1, 1.0, 5.0)
_ATTEMPTS = (1.0, _GENTLE), (0.25, _GENTLE), (0.25, _STEEP)  # with their shares of the multi-start's budget
_BEYOND_REPAIR_MIN = 1.0
_ROUND_SLOPES, _STRICT_SLOPE = (3.0, 10.0), 50.0


def is_tight(instance: Instance) -> bool:
    """Whether shortages cost much to a schedule that takes no notice of them. No seed changes the answer."""
    # Bounds and kept times can spoil the constructed schedule, so the listed order gets a try too.
    heedless = constructed(instance), back_to_back(instance, instance.lead)
    days = draw_days(instance, _TIGHT_DAYS)
    score, most_cancelled = scorer(instance, days), _SHORT_OF_TIME * len(instance.cases)
    if all(score(arrivals).mean.cancellations > most_cancelled for arrivals in heedless):
        return True
    if not (instance.holding_beds or instance.pacu_capacity or instance.resources):
        return False
    judge, sample = unhindered_judge_for(instance), blocks_of(days)
    unhindered = [mean_scores(judge, arrivals, sample).objective for arrivals in heedless]
    better = heedless[np.argmin(unhindered)]
    return bool(score(better).mean.objective > _SHORT_OF_PLACES * min(unhindered))


def multi_start_days(effort: Effort, instance: Instance) -> float:
    """Its budget. A small day has few ways to open, and needs little more than the rounds get."""
    share = effort.multi_start * min(1, len(instance.cases) / _SMALL_DAY) ** 2
    return max(share, 1) * effort.days / _slowness(instance)


def _slowness(instance: Instance) -> float:
    """What the kernel's own count of work leaves out.

    Before each start it looks at every list that shares a room or a resource.
    """
    department = department_of(instance)
    suites = suites_of(department)[department.lists["first_patient"]]
    lists_together = len(suites) if department.needs.size else int(np.bincount(suites).max())
    return max(1.0, lists_together / (_LISTS_PER_UNIT_IN_TURN if department.holds_back else _LISTS_PER_UNIT))


def tight_search(
    problem: Problem, effort: Effort, state: State, workers: Workers, rng: np.random.Generator
) -> Iterator[State]:
    """A multi-start, more of them while the best schedule is far from keeping the promise, and the rounds."""
    problem, promise, ends = _as_tight(problem), problem.promise, list[tuple[Checked, State]]()
    budget_days, stages = multi_start_days(effort, problem.instance), max(3, effort.rounds * 3 // 4)
    for share, slopes in _ATTEMPTS:
        for best in multi_start(problem, share * budget_days, stages, slopes, state, workers, rng):
            yield (state := best)
        if promise is None:
            break
        ends.append((checker(promise, workers.judges[0])(state.arrivals), state))
        checked, best = min(ends, key=lambda end: end[0].cost)
        state = state._replace(arrivals=best.arrivals, prices=best.prices)
        if checked.misses_min.max() < _BEYOND_REPAIR_MIN:
            break
    for number, usual in enumerate(cooling(effort, len(state.arrivals), _COOLED)):
        # Under so steep a slope prices would swing from round to round, and take the schedule along.
        settings = usual._replace(slope=between(*_ROUND_SLOPES, number / (effort.rounds - 1)), price_step=0.0)
        yield (state := one_round(problem, settings, state, workers, rng))


def rounds_within_promise(
    problem: Problem, effort: Effort, state: State, workers: Workers, rng: np.random.Generator
) -> Iterator[State]:
    """For when only the start has kept the promise: improve on that, without ever straying far from keeping it."""
    problem = _as_tight(problem)._replace(promise=strict(problem.promise))
    for usual in cooling(effort, len(state.arrivals)):
        settings = usual._replace(slope=_STRICT_SLOPE, price_step=0.0)
        yield (state := one_round(problem, settings, state, workers, rng))


def _as_tight(problem: Problem) -> Problem:
    """All patients compete, whatever their rooms.

    Nobody need be called after their deadline, and no small move would find the way back from there.
    """
    one_suite = problem.patients._replace(suite=np.zeros_like(problem.patients.suite))
    deadlines = [problem.instance.deadline_min(case) for case in problem.instance.cases]
    return problem._replace(patients=one_suite, grid=no_later_than(problem.grid, deadlines))
