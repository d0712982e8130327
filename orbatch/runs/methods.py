"""Each method, wired together from a first schedule and a search."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from orbatch.base.progress import Progress, no_progress
from orbatch.instance.kept import kept_share, without_kept
from orbatch.instance.model import Instance
from orbatch.options import Options, check_time_limit
from orbatch.plan import milp
from orbatch.plan.construct import arbitrary, constructed
from orbatch.plan.practice import back_to_back, by_percentile, reference_schedule
from orbatch.plan.rules import SEQUENCES, by_rule
from orbatch.search.anneal.overtaking import pairs_at_risk
from orbatch.search.anneal.problem import Effort
from orbatch.search.anneal.search import CHECKPOINT_DAYS, EFFORTS, anneal
from orbatch.search.anneal.tight import is_tight
from orbatch.search.tabu import WITH_DSM, WITHOUT_DSM, tabu_search
from orbatch.search.trajectory import Brake, Memo, Search
from orbatch.simulate.days import DaySet
from orbatch.simulate.department import Arrivals

MODELS = {"ip": "ip", "ipets": "ip", "blp": "blp", "bpets": "blp"}
_TABU = {"sts": WITHOUT_DSM, "ipets": WITH_DSM, "bpets": WITH_DSM}


@dataclass(frozen=True)
class Choice:
    """A method's schedule, and how it got there."""

    arrivals: Arrivals
    solve: milp.Solve | None = None
    search: Search | None = None
    cut_short: bool = False

    @property
    def is_finished(self) -> bool:
        """Whether asking again would give the same. A time limit or a solver's failure may not come twice."""
        return not self.cut_short and not (self.solve and self.solve.status == "solver_error")


@dataclass(frozen=True)
class Execution:
    """How a run is carried out. None of it is part of the run's identity."""

    jobs: int = 1
    time_limit: float | None = None
    progress: Progress = no_progress

    def __post_init__(self) -> None:
        check_time_limit(self.time_limit)


class Solved(NamedTuple):
    solve: milp.Solve
    arrivals: Arrivals | None


ONE_CORE = Execution()


def algorithm_version(instance: Instance, method: str) -> int:
    """Part of a run's id. Raise it for whatever would choose another schedule for the same input."""
    in_order = instance.keep_order or instance.patience is not None or instance.call_times
    if method == "frontier" or (method == "auto" and is_tight(instance)):
        return 9
    if method == "auto" and pairs_at_risk(instance):
        return 6
    if method == "auto" and in_order:
        return 5
    if method == "given" or not instance.has_order:
        return 1
    return 3 if any(case.goes for case in instance.cases) else 2


def search_days(options: Options) -> DaySet | None:
    """The days on which the method's evaluations are made, and so the days that its memo is for."""
    if options.method == "auto":
        return DaySet("search", options.seed, CHECKPOINT_DAYS)
    if options.method in _TABU:
        return DaySet("search", options.seed, options.own["replications"])
    return None


def choose(
    instance: Instance,
    options: Options,
    memo: Memo,
    execution: Execution = ONE_CORE,
    solved: Solved | None = None,
    effort: Effort | None = None,
) -> Choice:
    """Pure unless it is cut short: `memo`, `execution` and a MILP already `solved` change only how long it takes.

    An `effort` takes the place of the one that `options` name.
    """
    method, own, days = options.method, options.own, search_days(options)
    if method in SEQUENCES:
        return Choice(by_rule(instance, method, own["hedge"]))
    if method == "back-to-back":
        return Choice(back_to_back(instance, own["lead"]))
    if method == "percentile":
        return Choice(by_percentile(instance, options.seed))

    rng, solve, start = np.random.default_rng(options.seed), None, None
    with _brake_after(execution.time_limit) as brake:
        if method in MODELS:
            solve, start = solved or milp.solve(instance, MODELS[method], execution.time_limit)
        if start is None:
            start = arbitrary(instance, rng) if method == "sts" else first_schedule(instance, method)
        solve_cut_short = solve is not None and solve.status == "time_limit"
        if days is None:
            return Choice(start, solve, cut_short=solve_cut_short)
        if method == "auto":
            search = anneal(
                instance,
                start,
                effort or EFFORTS[own["effort"]],
                days,
                memo,
                rng,
                brake,
                execution.jobs,
                execution.progress,
            )
        else:
            search = tabu_search(
                instance, start, _TABU[method], days, own["evaluations"], memo, rng, brake, execution.progress
            )
        return Choice(search.arrivals, solve, search, cut_short=solve_cut_short or bool(brake))


def choose_afresh(instance: Instance, options: Options, memo: Memo, execution: Execution) -> Choice:
    """The schedule if no times were kept, which is only for comparison.

    On a tight day it gets only a part of the budget: the share of the patients who keep a time.
    """
    free, effort = without_kept(instance), None
    if options.method == "auto" and is_tight(free):
        whole = EFFORTS[options.own["effort"]]
        effort = replace(whole, days=max(round(kept_share(instance) * whole.days), EFFORTS["quick"].days))
    return choose(free, options, memo, execution, effort=effort)


def first_schedule(instance: Instance, method: str) -> Arrivals:
    """Under a promise the annealer starts from current practice, which keeps it, should time run out."""
    is_promised = method == "auto" and instance.lists_within is not None
    return reference_schedule(instance) if is_promised else constructed(instance)


@contextmanager
def _brake_after(seconds: float | None) -> Iterator[Brake]:
    brake = Brake()
    timer = threading.Timer(seconds or 0, brake.pull)
    if seconds:
        timer.start()
    try:
        yield brake
    finally:
        timer.cancel()
