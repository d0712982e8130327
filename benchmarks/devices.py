"""What each device of the annealer gains: python -m benchmarks.devices [ordinary] [tight]

Each row takes one device out, leaves the budget as it is, and gives how much the objective rises.
"""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.common import FILES, print_header, print_row
from benchmarks.tight import judge
from benchmarks.tight_days import tight_day
from orbatch import Instance, read_instance
from orbatch.runs.methods import first_schedule
from orbatch.search.anneal import chains, multistart, problem, rounds, search
from orbatch.search.anneal.chains import ChainSettings
from orbatch.search.anneal.problem import Effort
from orbatch.search.trajectory import Brake
from orbatch.simulate.days import DaySet

Removal = Callable[[], AbstractContextManager[Any]]
TIGHT_EFFORT = search.EFFORTS["normal"]  # a smaller budget has too few starts to show what they gain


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


@contextmanager
def _rounds_alone() -> Iterator[None]:
    whole = Effort(round(TIGHT_EFFORT.days * (1 + TIGHT_EFFORT.multi_start)), 2 * TIGHT_EFFORT.rounds)
    with (
        patch.object(search, "multi_start", lambda *_: ()),
        patch.object(search, "cooling", lambda _, patients, already: rounds.cooling(whole, patients, 0)),
    ):
        yield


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
IN_ORDER = {
    "Shifts of a run": without_moves("swap", "insert"),  # whose share they take under `keep_order`
    "The best of several starts": replaced(search, "best_start", lambda _, given, *rest: given),
}
TIGHT = {
    "The multi-start": _rounds_alone,
    "Random starts": replaced(
        multistart, "random_start", lambda own, _: first_schedule(own.instance, "auto")
    ),
    "Moves across all rooms, and none past a deadline": replaced(search, "as_tight", lambda own: own),
    "Insertions on two lists at once": without_moves("insert_two"),
}


def measure(
    devices: Mapping[str, Removal], days: Sequence[Instance], effort: Effort, seeds: Sequence[int]
) -> None:
    judges = [judge(day, 20_000) for day in days]

    def percents(removal: Removal) -> Any:
        """By day and seed, on a logarithmic scale."""
        with removal():
            found = [[_search(day, effort, seed) for seed in seeds] for day in days]
        return 100 * np.log(
            [[judged(one)[0] for one in own] for judged, own in zip(judges, found, strict=True)]
        )

    whole = percents(nullcontext)
    for name, removal in devices.items():
        rise = percents(removal) - whole
        error = np.sqrt(rise.var(axis=1, ddof=1).mean() / rise.size)
        print_row([name, float(rise.mean()), float(error), float(rise.mean(axis=1).max())])


def _search(day: Instance, effort: Effort, seed: int) -> Any:
    rest = DaySet("search", seed, 512), {}, np.random.default_rng(seed), Brake()
    return search.anneal(day, first_schedule(day, "auto"), effort, *rest).arrivals


if __name__ == "__main__":
    parts, quick = sys.argv[1:] or ["ordinary", "tight"], search.EFFORTS["quick"]
    print_header(["Without", "Mean rise, %", "Standard error", "On the worst day, %"])
    if "ordinary" in parts:
        names = "p15-or04-cv10", "p33-or08-cv20", "p50-or09-cv20", "surgery-centre"
        measure(ORDINARY, [read_instance(FILES[name]) for name in names], quick, range(101, 105))
        batches = {"patience": 30, "keep_order": True, "call_times": ["07:00", "12:00"]}
        in_order = [
            read_instance(FILES[name]).replace(**batches) for name in ("booked-centre", "booked-hospital")
        ]
        measure(IN_ORDER, in_order, quick, range(101, 105))
    if "tight" in parts:
        measure(TIGHT, [tight_day(100), tight_day(108)], TIGHT_EFFORT, (101, 102))
