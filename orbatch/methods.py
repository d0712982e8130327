"""Each method, wired together from a first schedule and a search."""

from dataclasses import dataclass

import numpy as np

from orbatch.instance.model import Instance
from orbatch.options import Options
from orbatch.plan import milp
from orbatch.plan.construct import arbitrary, constructed
from orbatch.plan.practice import back_to_back, by_percentile
from orbatch.plan.rules import SEQUENCES, by_rule
from orbatch.search.anneal.rounds import CHECKPOINT_DAYS, EFFORTS, anneal
from orbatch.search.tabu import WITH_DSM, WITHOUT_DSM, tabu_search
from orbatch.search.trajectory import Memo, Progress, Search, no_progress
from orbatch.simulate.days import DaySet
from orbatch.simulate.department import Arrivals

# Part of every run's id. Raise it when a method would choose another schedule for the same input.
ALGORITHM_VERSION = 1

_MODELS = {"ip": "ip", "ipets": "ip", "blp": "blp", "bpets": "blp"}
_TABU = {"sts": WITHOUT_DSM, "ipets": WITH_DSM, "bpets": WITH_DSM}


@dataclass(frozen=True)
class Choice:
    """A method's schedule, and how it got there."""

    arrivals: Arrivals
    solve: milp.Solve | None = None
    search: Search | None = None


def search_days(options: Options) -> DaySet | None:
    """The days on which the method's evaluations are made, and so the days that its memo is for."""
    if options.method == "auto":
        return DaySet("search", options.seed, CHECKPOINT_DAYS)
    if options.method in _TABU:
        return DaySet("search", options.seed, options.own["replications"])
    return None


def choose(
    instance: Instance, options: Options, memo: Memo, jobs: int = 1, progress: Progress = no_progress
) -> Choice:
    """Pure, but for the seconds that it records: `memo` and `jobs` change only how long it takes."""
    method, own, days = options.method, options.own, search_days(options)
    if method in SEQUENCES:
        return Choice(by_rule(instance, method, own["hedge"]))
    if method == "back-to-back":
        return Choice(back_to_back(instance, own["lead"]))
    if method == "percentile":
        return Choice(by_percentile(instance, options.seed))

    rng = np.random.default_rng(options.seed)
    solve, start = milp.solve(instance, _MODELS[method]) if method in _MODELS else (None, None)
    if start is None:
        start = arbitrary(instance, rng) if method == "sts" else constructed(instance)

    if days is None:
        return Choice(start, solve)
    if method == "auto":
        search = anneal(instance, start, EFFORTS[own["effort"]], days, memo, rng, jobs, progress)
    else:
        search = tabu_search(instance, start, _TABU[method], days, own["evaluations"], memo, rng, progress)
    return Choice(search.arrivals, solve, search)
