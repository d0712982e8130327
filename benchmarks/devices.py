"""What each device of the annealer gains: python -m benchmarks.devices [GROUP...]

The groups are ordinary, tight, hard, kept, promise and order.
Each row takes one device out, leaves the budget as it is, and gives how much the objective rises.
"""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any
from unittest.mock import patch

import numpy as np
from joblib import Parallel, delayed

from benchmarks.common import FILES, JUDGING_SEED, print_header, print_row
from benchmarks.tight import TOLERATED_MIN, judge
from benchmarks.tight_days import tight_day
from orbatch import Instance, read_instance
from orbatch.plan.practice import reference_schedule
from orbatch.runs.methods import first_schedule
from orbatch.search.anneal import chains, multistart, overtaking, problem, rounds, search, stages, tight
from orbatch.search.anneal.chains import ChainSettings
from orbatch.search.anneal.problem import Effort, State
from orbatch.search.anneal.tight import _as_tight
from orbatch.search.anneal.workers import Workers
from orbatch.search.trajectory import Brake
from orbatch.simulate.days import DaySet, draw_days
from orbatch.simulate.department import Arrivals, department_of
from orbatch.simulate.kernel import simulate_visits

Removal = Callable[[], AbstractContextManager[Any]]


def changed(change: Callable[[ChainSettings], ChainSettings]) -> Removal:
    """Every chain runs with other settings."""

    def run_chain(own_problem: problem.Problem, settings: ChainSettings, *rest: Any) -> chains.ChainEnd:
        return chains.run_chain(own_problem, change(settings), *rest)

    @contextmanager
    def removal() -> Iterator[None]:
        with patch.object(rounds, "run_chain", run_chain), patch.object(multistart, "run_chain", run_chain):
            yield

    return removal


def replaced(module: object, name: str, by: object) -> Removal:
    return lambda: patch.object(module, name, by)


def without_moves(*kinds: str) -> Removal:
    return changed(lambda settings: settings._replace(mix=settings.mix._replace(**dict.fromkeys(kinds, 0))))


def _same_sample(own_problem: problem.Problem, days: float, _: np.random.Generator) -> Any:
    return problem.fresh_sample(own_problem, days, np.random.default_rng(0))


def _rounds_alone(
    own: problem.Problem, effort: Effort, state: State, workers: Workers, rng: np.random.Generator
) -> Iterator[State]:
    whole = Effort(round(sum(tight.tight_budget(effort, own.instance))), 2 * effort.rounds)
    for settings in rounds.cooling(whole, len(state.arrivals)):
        yield (state := rounds.one_round(own, settings, state, workers, rng))


def _without_fixed_times(own: problem.Problem) -> problem.Problem:
    changed = _as_tight(own)
    return changed._replace(patients=changed.patients._replace(is_fixed=own.patients.is_fixed))


ORDINARY = {
    "Early rejection": changed(lambda own: own._replace(evidence=own.evidence._replace(first_look=10**6))),
    "Near misses": changed(lambda own: own._replace(margin=0.0)),
    "Fresh days for each chain": replaced(chains, "fresh_sample", _same_sample),
    "Accepting worse moves": changed(lambda own: own._replace(temperature=0.0)),
    "Merging the two chains": replaced(rounds, "_merged", lambda grid, before, a, b, half: a),
    "Shifts of a head or tail": without_moves("head", "tail"),
    "Swaps and insertions": without_moves("swap", "insert"),
    "Moves between lists": without_moves("trade", "oppose"),
}
TIGHT = {
    "Shifts of a head or tail": without_moves("head", "tail"),
    "Moves between lists": without_moves("trade", "oppose"),
    "Checking that the rough kernel is close": replaced(multistart, "is_close", lambda *_: True),
    "Moves across all rooms, and none past a deadline": replaced(tight, "_as_tight", lambda own: own),
}
HARD = {  # these need the starts of a normal budget
    "Due times corrected for the rough kernel": replaced(chains, "rough_penalties", lambda own, *_: own),
    "The multi-start: the rounds get its budget": replaced(search, "tight_search", _rounds_alone),
    "The rough kernel": replaced(multistart, "is_close", lambda *_: False),
}
KEPT = {
    "Crossing schedules": replaced(stages, "_CHILDREN", 0),
    "Keeping schedules apart": replaced(multistart, "mean_distance", lambda _: 0),
    "The strict ranking": replaced(multistart, "_STRICT_PRICE", 0),
    "Timing lists around kept times": replaced(tight, "_as_tight", _without_fixed_times),
}
PROMISE = {
    "A price for each list": replaced(ChainSettings, "prices_after", lambda own, before, marginal: before),
    "The repair": replaced(search, "repaired", lambda instance, promise, path, *_: (path[-1], 0)),
}


def measure(
    devices: Mapping[str, Removal], days: Sequence[Instance], effort: Effort, seeds: Sequence[int]
) -> None:
    judges = [judge(day, 20_000) for day in days]

    def results(removal: Removal) -> Any:
        """The objective in percent on a logarithmic scale, and the miss of the promise, by day and seed."""
        found = Parallel(-1)(delayed(_search)(removal, day, effort, seeds) for day in days)
        judged = np.array(
            [[own_judge(one) for one in own] for own_judge, own in zip(judges, found, strict=True)]
        )
        return 100 * np.log(judged[..., 0]), judged[..., 1]

    whole, misses_min = results(nullcontext)
    print_header(["Without", "Mean rise, %", "Standard error", "On the worst day, %", "Broken promises"])
    print_row(["Nothing", "", "", "", int((misses_min >= TOLERATED_MIN).sum())])
    for name, removal in devices.items():
        percents, misses_min = results(removal)
        rise, broken = percents - whole, int((misses_min >= TOLERATED_MIN).sum())
        error = np.sqrt(rise.var(axis=1, ddof=1).mean() / rise.size)
        print_row([name, float(rise.mean()), float(error), float(rise.mean(axis=1).max()), broken])
    print()


def measure_order(numbers: Sequence[int], effort: Effort) -> None:
    """What the price on overtaking does to the order, and to the objective."""
    print_header(["Day", "Overtaken: current practice", "Without the price", "With it", "Objective rises, %"])
    for number in numbers:
        day, removals = tight_day(number), (replaced(overtaking, "_PRICE", 0.0), nullcontext)
        [free], [priced] = Parallel(-1)(delayed(_search)(removal, day, effort, [101]) for removal in removals)
        judged, counts = (
            judge(day, 20_000),
            [_overtaken(day, one) for one in (reference_schedule(day), free, priced)],
        )
        print_row([number, *counts, 100 * (judged(priced)[0] / judged(free)[0] - 1)])


def _overtaken(day: Instance, arrivals: Arrivals) -> float:
    """The mean number of pairs in a day that start against their list's order."""
    visits = simulate_visits(
        department_of(day), arrivals, draw_days(day, DaySet("report", JUDGING_SEED, 2_000))
    )
    ahead, behind = np.transpose(overtaking.pairs_at_risk(day))
    is_overtaken = visits.operated[:, ahead] & visits.operated[:, behind]
    return float((is_overtaken & (visits.started[:, behind] < visits.started[:, ahead])).sum(axis=1).mean())


def _search(removal: Removal, day: Instance, effort: Effort, seeds: Sequence[int]) -> list[Arrivals]:
    def one(seed: int) -> Arrivals:
        rest = DaySet("search", seed, 512), {}, np.random.default_rng(seed), Brake()
        return search.anneal(day, first_schedule(day, "auto"), effort, *rest).arrivals

    with removal():
        return [one(seed) for seed in seeds]


if __name__ == "__main__":
    parts = sys.argv[1:] or ["ordinary", "tight", "hard", "kept", "promise", "order"]
    quick = search.EFFORTS["quick"]
    if "ordinary" in parts:
        names = "p15-or04-cv10", "p33-or08-cv20", "p50-or09-cv20", "surgery-centre"
        measure(ORDINARY, [read_instance(FILES[name]) for name in names], quick, range(101, 105))
    if "tight" in parts:
        without_promise = [tight_day(number) for number in (100, 105, 108, 110, 113, 120, 123, 128)]
        measure(TIGHT, without_promise, quick, range(101, 106))
    if "hard" in parts:
        short_of_beds = [tight_day(number) for number in (36, 16, 156, 108)]
        measure(HARD, short_of_beds, search.EFFORTS["normal"], range(101, 104))
    if "kept" in parts:
        with_kept_times = [tight_day(number) for number in (164, 184, 264, 304)]
        measure(KEPT, with_kept_times, search.EFFORTS["normal"], range(101, 103))
    if "promise" in parts:
        promised = [tight_day(number) for number in (101, 102, 104, 111, 112, 116, 136, 156)]
        measure(PROMISE, promised, quick, range(101, 106))
    if "order" in parts:
        measure_order((7, 17, 27, 32, 37), search.EFFORTS["normal"])
