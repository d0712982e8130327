"""What each device of the annealer gains: python -m benchmarks.devices [GROUP...]

The groups are ordinary, large, tight, promise, beds, resource and order.
Each row takes one device out, leaves the budget as it is, and gives how much the objective rises.
Runs are saved as they end, and not made again: delete their folder to start afresh.
"""

import json
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from joblib import Parallel, delayed

from benchmarks.common import FILES, JUDGING_SEED, print_header, print_row
from benchmarks.tight import judge
from benchmarks.tight_days import tight_day
from orbatch import Instance, read_instance
from orbatch.options import Options
from orbatch.plan.practice import MISSED_BY_MIN, reference_schedule
from orbatch.runs.methods import choose
from orbatch.search.anneal import chains, multistart, overtaking, problem, rounds, search, tight
from orbatch.search.anneal.chains import ChainSettings
from orbatch.search.anneal.problem import Effort, State
from orbatch.search.anneal.tight import _as_tight
from orbatch.search.anneal.workers import Workers
from orbatch.simulate.days import DaySet, draw_days
from orbatch.simulate.department import Arrivals, Floats, department_of, ints
from orbatch.simulate.kernel import simulate_visits

SAVED = Path("outputs/benchmarks/devices")
FIRST_SEED = 101
Day = int | str  # the number of a tight day, or the name of an instance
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


DEVICES = {
    "Early rejection": changed(lambda own: own._replace(evidence=own.evidence._replace(first_look=10**6))),
    "Near misses": changed(lambda own: own._replace(margin=0.0)),
    "Fresh days for each chain": replaced(chains, "fresh_sample", _same_sample),
    "Accepting worse moves": changed(lambda own: own._replace(temperature=0.0)),
    "Merging the two chains": replaced(rounds, "_merged", lambda grid, before, a, b, half: a),
    "Shifts of a head or tail": without_moves("head", "tail"),
    "Swaps and insertions": without_moves("swap", "insert"),
    "Moves between lists": without_moves("trade", "oppose"),
    "The multi-start": replaced(search, "tight_search", _rounds_alone),
    "Timing lists around kept times": replaced(tight, "_as_tight", _without_fixed_times),
    "Moves across all rooms, and none past a deadline": replaced(tight, "_as_tight", lambda own: own),
    "The rough kernel": replaced(multistart, "is_close", lambda *_: False),
    "Checking that the rough kernel is close": replaced(multistart, "is_close", lambda *_: True),
    "A price for each list": replaced(ChainSettings, "prices_after", lambda own, before, marginal: before),
    "The repair": replaced(search, "repaired", lambda instance, promise, path, *_: (path[-1], 0)),
    "More rounds for a broken promise": replaced(search, "rounds_within_promise", lambda *_: iter(())),
    "The price on overtaking": replaced(overtaking, "_PRICE", 0.0),
}


class Group(NamedTuple):
    days: Sequence[Day]
    effort: str
    seeds: int
    rows: Sequence[str]  # the devices that are taken out, one at a time


GROUPS = {
    "ordinary": Group(
        ("p15-or04-cv10", "p33-or08-cv20", "p50-or09-cv20", "surgery-centre"),
        "quick",
        seeds=16,
        rows=(
            "Early rejection",
            "Near misses",
            "Fresh days for each chain",
            "Accepting worse moves",
            "Merging the two chains",
            "Shifts of a head or tail",
            "Swaps and insertions",
            "Moves between lists",
        ),
    ),
    "large": Group(
        ("large-hospital", "booked-hospital", "real-day"),
        "quick",
        seeds=8,
        rows=("Merging the two chains", "Moves between lists"),
    ),
    "tight": Group(
        (100, 105, 108, 110, 113, 120, 123, 128),
        "quick",
        seeds=10,
        rows=(
            "Moves across all rooms, and none past a deadline",
            "Shifts of a head or tail",
            "Accepting worse moves",
            "Moves between lists",
        ),
    ),
    "promise": Group(
        (101, 102, 104, 111, 112, 116, 136, 156, 256),
        "quick",
        seeds=8,
        rows=(
            "A price for each list",
            "The repair",
            "More rounds for a broken promise",
            "Moves between lists",
        ),
    ),
    "beds": Group(
        (24, 108, 156, 164, 184, 264, 304),
        "normal",
        seeds=4,
        rows=(
            "Timing lists around kept times",
            "The multi-start",
            "The rough kernel",
            "Accepting worse moves",
            "Moves between lists",
        ),
    ),
    "resource": Group(
        (102, 106, 110, 114), "normal", seeds=3, rows=("Checking that the rough kernel is close",)
    ),
}


def measure(group: Group) -> None:
    judges = [judge(_instance(day), 20_000) for day in group.days]

    def results(row: str) -> tuple[Floats, int]:
        """The objective in percent on a logarithmic scale, by day and seed; and the broken promises."""
        found = _schedules([row], group.days, group.effort, group.seeds)
        judged = np.array([[own(next(found)) for _ in range(group.seeds)] for own in judges])
        return 100 * np.log(judged[..., 0]), int((judged[..., 1] > MISSED_BY_MIN).sum())

    whole, broken = results("")
    print_header(["Without", "Mean rise, %", "Standard error", "On the worst day, %", "Broken promises"])
    print_row(["Nothing", "", "", "", broken])
    for row in group.rows:
        percents, broken = results(row)
        rise = percents - whole
        error = np.sqrt(rise.var(axis=1, ddof=1).mean() / rise.size)
        print_row([row, float(rise.mean()), float(error), float(rise.mean(axis=1).max()), broken])
    print()


def measure_order(numbers: Sequence[int]) -> None:
    """What the price on overtaking does to the order, and to the objective."""
    print_header(["Day", "Overtaken: current practice", "Without the price", "With it", "Objective rises, %"])
    for number in numbers:
        day = tight_day(number)
        free, priced = _schedules(["The price on overtaking", ""], [number], "normal", seeds=1)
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


def _instance(day: Day) -> Instance:
    return tight_day(day) if isinstance(day, int) else read_instance(FILES[day])


def _schedules(rows: Sequence[str], days: Sequence[Day], effort: str, seeds: int) -> Iterator[Arrivals]:
    runs = product(rows, days, [effort], range(FIRST_SEED, FIRST_SEED + seeds))
    return iter(Parallel(-1)(delayed(_search)(*run) for run in runs))


def _search(row: str, day: Day, effort: str, seed: int) -> Arrivals:
    path = SAVED / (row or "Nothing") / f"{day}-{effort}-{seed}.json"
    if not path.exists():
        with DEVICES[row]() if row else nullcontext():
            arrivals = choose(_instance(day), Options("auto", seed, effort), {}).arrivals
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(arrivals.tolist()))
    return ints(json.loads(path.read_text()))


if __name__ == "__main__":
    for name in sys.argv[1:] or [*GROUPS, "order"]:
        if name == "order":
            measure_order((7, 17, 27, 32, 37))
        else:
            measure(GROUPS[name])
