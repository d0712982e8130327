"""What shorter waits cost, in the day's finish or in the surgeons' delays, as a few schedules to choose from."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import TypeVar

import numpy as np

from orbatch.base.progress import Progress, no_progress
from orbatch.files import PathLike
from orbatch.instance.model import Instance
from orbatch.options import FRONTIERS, REPORT_DAYS, Options, check_choice, job_count
from orbatch.plan.grid import grid_of, legalised
from orbatch.runs.computing import compile_for, given_rows
from orbatch.runs.methods import Choice, first_schedule
from orbatch.runs.results import Run, read_runs
from orbatch.runs.rows import Request, Rows
from orbatch.runs.single import as_instance
from orbatch.runs.stored import obtain
from orbatch.search.anneal.problem import Effort
from orbatch.search.anneal.search import CHECKPOINT_DAYS, EFFORTS, anneal
from orbatch.search.trajectory import Brake, Search
from orbatch.simulate.days import DaySet
from orbatch.simulate.measures import Measures
from orbatch.simulate.scorer import scorer
from orbatch.store.folder import Store

Point = TypeVar("Point")

PROMISES_MIN = 0, 5, 15, 30, 60
FEWEST, MOST = 5, 9
_WAIT_PRICES = np.geomspace(100, 0.1, MOST)  # in hours of completion
_STRETCHES = 1.1, 0.9, 1.25, 0.75, 1.5, 0.5


def frontier(
    instance: Instance | PathLike,
    *,
    over: str = "finish",
    effort: str = "normal",
    seed: int = 0,
    jobs: int | None = None,
    out: PathLike = "outputs",
    progress: Progress = no_progress,
) -> list[Run]:
    """Over the "finish": up to nine schedules, from the shortest wait to the earliest finish, of which none beats
    another at both. Over the "promise": a schedule for each of `PROMISES_MIN` as `lists_within`.
    """
    check_choice("frontier", over, FRONTIERS)
    options, cores, day = Options("auto", seed, effort), job_count(jobs), as_instance(instance)
    compile_for(day, "auto", cores)
    store, days = Store(out, create=True), DaySet("report", seed, REPORT_DAYS)
    searches = cache(
        partial(
            _over_promises if over == "promise" else _trade_offs, day, EFFORTS[effort], seed, cores, progress
        )
    )
    requests = _stored_requests(store, day, options, over) or _requests(day, options, over, len(searches()))

    def compute(missing: list[Request]) -> Iterator[tuple[Request, Rows]]:
        for request in missing:
            search = searches()[request.options["point"] - 1]
            yield request, given_rows(request, Choice(search.arrivals, search=search), days, jobs=cores)

    return obtain(store, requests, compute)


def stored_frontier(store: Store, instance: Instance, options: Options, over: str = "finish") -> list[Run]:
    """Empty unless the whole frontier is there."""
    run_ids = [request.run_id for request in _stored_requests(store, instance, options, over)]
    return read_runs(store, run_ids, reused=True) if all(map(store.has_run, run_ids)) else []


def _stored_requests(store: Store, instance: Instance, options: Options, over: str) -> list[Request]:
    """How many points a frontier has is known only after its searches, or from any run of it in the store."""
    sizes = [len(PROMISES_MIN)] if over == "promise" else range(1, MOST + 1)
    candidates = (_requests(instance, options, over, points) for points in sizes)
    return next(
        (found for found in candidates if any(store.has_run(request.run_id) for request in found)), []
    )


def _requests(instance: Instance, options: Options, over: str, points: int) -> list[Request]:
    own = [options.own | {"point": point + 1, "points": points} for point in range(points)]
    if over == "promise":
        own = [point | {"lists_within": within} for point, within in zip(own, PROMISES_MIN, strict=True)]
    return [Request(instance, "frontier", options.seed, point) for point in own]


def _over_promises(
    instance: Instance, effort: Effort, seed: int, jobs: int, progress: Progress
) -> list[Search]:
    promised = [instance.model_copy(update={"lists_within": within}) for within in PROMISES_MIN]
    found = _searches(promised, Effort(effort.days // 2, effort.rounds), seed, jobs, progress)
    return [replace(search, trajectory=[], visited={}) for search in found]


def _searches(
    days: Sequence[Instance], effort: Effort, seed: int, jobs: int, progress: Progress
) -> list[Search]:
    """One for each variant of a day, starting where the one before ended."""
    rng, searches, start = np.random.default_rng(seed), list[Search](), first_schedule(days[0], "auto")
    for day in days:
        searches.append(
            anneal(day, start, effort, DaySet("search", seed, CHECKPOINT_DAYS), {}, rng, Brake(), jobs)
        )
        start = searches[-1].arrivals
        progress(len(searches) / len(days))
    return searches


def _trade_offs(instance: Instance, effort: Effort, seed: int, jobs: int, progress: Progress) -> list[Search]:
    share = Effort(effort.days // 3, effort.rounds // 2)
    searches = _searches(list(_repriced(instance)), share, seed, jobs, progress)
    own_days = scorer(instance, DaySet("search", seed, REPORT_DAYS))

    def rescored(search: Search) -> tuple[Measures, Search]:
        """Under the instance's own weights, to which a trajectory under other weights does not belong."""
        measures = own_days(search.arrivals).mean
        return measures, replace(search, objective=measures.objective, trajectory=[], visited={})

    points = _undominated(list(map(rescored, searches)))
    # Where the searches agree too well, the same schedules drawn out or pressed together fill the table.
    grid = grid_of(instance)
    for stretch in _STRETCHES if instance.lists_within is None else ():  # or they could break the promise
        for search in searches[0], searches[-1]:
            first = search.arrivals.min()
            stretched = legalised(grid, first + stretch * (search.arrivals - first))
            if len(points) < FEWEST:
                points = _undominated(
                    [*points, rescored(replace(search, arrivals=stretched, days_simulated=0))]
                )

    # Two near neighbours can change places on other days. One of them then goes; nothing is added here.
    unseen_days = scorer(instance, DaySet("report", seed, REPORT_DAYS))
    return [
        search
        for _, search in _undominated([(unseen_days(search.arrivals).mean, search) for _, search in points])
    ]


def _repriced(instance: Instance) -> Iterator[Instance]:
    weights = instance.weights
    completion = weights.completion or 1.0
    for wait in completion * _WAIT_PRICES:
        # A patient booked too late to be operated on waits for nothing, so that must not become a bargain.
        cancellation = weights.cancellation * math.sqrt(max(1, wait / max(weights.wait, completion)))
        update = {"wait": float(wait), "completion": completion, "cancellation": cancellation}
        yield instance.model_copy(update={"weights": weights.model_copy(update=update)})


def _undominated(points: Sequence[tuple[Measures, Point]]) -> list[tuple[Measures, Point]]:
    kept: list[tuple[Measures, Point]] = []
    for point in sorted(points, key=lambda point: (point[0].wait_min, point[0].completion_min)):
        if not kept or point[0].completion_min < kept[-1][0].completion_min:
            kept.append(point)
    return kept
