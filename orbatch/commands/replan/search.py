"""Who should come later: a coordinate search over the times of those who can be reached.

A list's allowance is scarce, so the search begins with a high price on each minute of delay and lowers it round
by round. The moves that save the most waiting for the least delay thus get the allowance first.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from orbatch.base.progress import Progress
from orbatch.commands.replan.drawing import RestOfDay
from orbatch.commands.replan.judge import CALL_WORTH_MIN, Judge, Score
from orbatch.commands.replan.limits import Limits, Times, allowance_min
from orbatch.commands.replan.suites import Suite, blocks_of
from orbatch.instance.hashing import instance_hash, schedule_hash
from orbatch.search.trajectory import Search, Step
from orbatch.simulate.days import DaySet
from orbatch.simulate.department import Floats, ints


class Effort(NamedTuple):
    days: int
    prices: tuple[float, ...]  # by round: the minutes of waiting that a minute of a list's delay must save
    check_days: int  # on which the allowance is made sure of


EFFORTS = {
    "quick": Effort(200, (12, 3, 0), 2_000),
    "normal": Effort(500, (24, 12, 6, 3, 0), 4_000),
    "thorough": Effort(2_000, (32, 20, 12, 8, 5, 3, 1.5, 0, 0), 10_000),
}
_LARGE_DAY, _BLOCK_PATIENTS = 120, 30
_SPARE_BEDS = 1.0, 1.1, 1.2, 1.35, 1.5  # a block needs more than its share, since it cannot borrow
_STEP_MIN = 5  # or the grid's step, if that is longer
_SURE = 2  # standard errors by which a list stays within its allowance on the days of the check
_NO_DELAY_MIN = 0.05  # what a list whose allowance is spent may still lose
_PENALTY = 1_000  # minutes of waiting for each minute beyond an allowance


def later_times(
    rest: RestOfDay, limits: Limits, effort: Effort, seed: int, progress: Progress
) -> Search | None:
    """None where there is nobody to move, or no reason to."""
    situation = rest.situation
    times = tuple(situation.told_min)
    if not limits.first or not situation.instance.weights.wait:
        return None
    stream = DaySet("search", seed, effort.days + effort.check_days)
    few, many = (
        rest.draw(stream, part) for part in (range(effort.days), range(effort.days, stream.replications))
    )
    exact, check = Judge(rest, rest.parts, few), Judge(rest, rest.parts, many, gives_fasts=True)
    rough = _quicker(exact)
    since_evening = check.score(tuple(situation.evening_min))
    spent = np.maximum(_SURE * since_evening.errors_min - since_evening.delays_min, situation.spent_min or 0)
    left_min = np.maximum(allowance_min(situation.instance) - spent, _NO_DELAY_MIN)

    def excess_min(times: Times) -> Floats:
        score = check.score(times)
        return score.delays_min + _SURE * score.errors_min - left_min

    rounds = [times]
    for done, price in enumerate(effort.prices):
        # The few days of the search flatter what it has chosen, so the check says how much room is left.
        most_min = rough.score(times).delays_min - excess_min(times)
        times = _round(limits, times, _priced(rough, price, most_min))
        rounds.append(times)
        progress((done + 1) / (len(effort.prices) + 1))
    while (excess := excess_min(times)).max() > 0:
        times = _eased(limits, exact, times, excess)
    if check.score(times).cost_min >= check.score(check.told).cost_min:
        times = check.told
    days = DaySet("search", seed, effort.days)
    return _record(
        exact, days, [*rounds, times], sum(judge.days_simulated for judge in {rough, exact, check})
    )


def _quicker(exact: Judge) -> Judge:
    """For a large day whose suites share beds: blocks of suites with beds of their own, as crowded as the whole.

    It only steers the search. The allowance and the gain are checked on the whole day.
    """
    rest = exact.rest
    if len(rest.parts) == len(rest.suites) or len(exact.told) <= _LARGE_DAY:
        return exact

    def waited_s(parts: Sequence[Suite]) -> int:
        told = ints(exact.told)
        return sum(part.simulate(told[part.patients], part.own(exact.days)).waits_s.sum() for part in parts)

    together_s = waited_s(rest.parts)
    tried = [
        rest.suites,
        *(blocks_of(rest.day, rest.suites, _BLOCK_PATIENTS, spare) for spare in _SPARE_BEDS),
    ]
    return Judge(rest, min(tried, key=lambda parts: abs(waited_s(parts) - together_s)), exact.days)


def _record(judge: Judge, days: DaySet, rounds: Sequence[Times], days_simulated: int) -> Search:
    key, visited, steps = instance_hash(judge.rest.situation.instance), {}, list[Step]()
    for times in rounds:
        name, evaluation = schedule_hash(key, times), judge.evaluation(times)
        visited[name], objective = (ints(times), evaluation), evaluation.mean.objective
        best = min([objective, *(step.objective for step in steps)])
        steps.append(Step(name, "round" if steps else "start", objective, best))
    return Search(ints(rounds[-1]), steps[-1].objective, days, steps, visited, days_simulated)


def _priced(judge: Judge, price: float, most_min: Floats) -> Callable[[Times], float]:
    def cost(times: Times) -> float:
        score = judge.score(times)
        return (
            score.cost_min
            + price * score.delays_min.sum()
            + _PENALTY * (score.delays_min - most_min).clip(0).sum()
        )

    return cost


def _round(limits: Limits, times: Times, cost: Callable[[Times], float]) -> Times:
    """Patients go last to first, since one who moves later needs the next to have made room."""
    for patient in sorted(limits.first, key=lambda patient: -times[patient]):
        while (best := min([times, *_moves(limits, times, patient, cost)], key=cost)) != times:
            times = best
    return times


def _moves(limits: Limits, times: Times, patient: int, cost: Callable[[Times], float]) -> Iterator[Times]:
    """Later by doubling steps for as long as that pays; or else a step back."""
    instance, start = limits.situation.instance, max(times[patient], limits.first[patient])
    is_moved, step, to_beat = start == times[patient], _step_min(limits), cost(times)
    to_beat += 0 if is_moved else CALL_WORTH_MIN  # the call is paid for once, and a longer move may repay it
    later = step if is_moved else 0
    while moved := limits.with_arrival(times, patient, instance.grid_from(start + later)):
        if cost(moved) >= to_beat:
            break
        yield moved
        to_beat, later = cost(moved), max(2 * later, 2 * step)
    if is_moved and to_beat == cost(times):
        yield from _steps_back(limits, times, patient)


def _steps_back(limits: Limits, times: Times, patient: int) -> Iterator[Times]:
    earlier, told = times[patient] - _step_min(limits), limits.situation.told_min[patient]
    for minutes in [earlier] * (earlier >= limits.first[patient]) + [told] * (times[patient] != told):
        yield from filter(None, [limits.with_arrival(times, patient, minutes)])


def _step_min(limits: Limits) -> int:
    return _STEP_MIN + -_STEP_MIN % limits.situation.instance.appointment_step


def _eased(limits: Limits, judge: Judge, times: Times, excess_min: Floats) -> Times:
    """Step back where it costs least, until each list has given up its excess. Every step is towards `told`."""
    most_min = judge.score(times).delays_min - excess_min
    for number in np.flatnonzero(excess_min > 0).tolist():
        own = [patient for patient in limits.first if judge.rest.day.department.list_of[patient] == number]
        while (before := judge.score(times)).delays_min[number] > most_min[number]:
            steps = [step for patient in own for step in _steps_back(limits, times, patient)]
            if not any(judge.score(step).delays_min[number] < before.delays_min[number] for step in steps):
                steps = [step for patient in limits.first for step in _steps_back(limits, times, patient)]
            if not steps:
                return judge.told
            times = min(steps, key=partial(_price_of_relief, judge, before, number, excess_min[number]))
    return times


def _price_of_relief(judge: Judge, before: Score, number: int, wanted_min: float, step: Times) -> float:
    after = judge.score(step)
    relief_min = min(before.delays_min[number] - after.delays_min[number], wanted_min)
    return max(after.cost_min - before.cost_min, 1e-3) / max(relief_min, 1e-9)
