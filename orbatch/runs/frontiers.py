"""The trade between short waits and an early finish, as a few schedules to choose from."""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from orbatch.instance.model import Instance
from orbatch.options import REPORT_DAYS, Options, job_count
from orbatch.plan.construct import constructed
from orbatch.plan.grid import grid_of, legalised
from orbatch.runs.methods import Choice
from orbatch.runs.results import Run, read_run
from orbatch.runs.rows import Request
from orbatch.runs.single import as_instance, scored_rows
from orbatch.search.anneal.rounds import CHECKPOINT_DAYS, EFFORTS, Effort, anneal
from orbatch.search.trajectory import Brake, Progress, Search, no_progress
from orbatch.simulate.days import DaySet
from orbatch.simulate.measures import Measures
from orbatch.simulate.scorer import scorer
from orbatch.store.folder import Store

Point = TypeVar("Point")

FEWEST, MOST = 5, 9
_WAIT_PRICES = np.geomspace(100, 0.1, MOST)  # in hours of completion
_STRETCHES = 1.1, 0.9, 1.25, 0.75, 1.5, 0.5


def frontier(
    instance: Instance | str | os.PathLike[str],
    *,
    effort: str = "normal",
    seed: int = 0,
    jobs: int | None = None,
    out: str | os.PathLike[str] = "outputs",
    progress: Progress = no_progress,
) -> list[Run]:
    """Up to nine schedules, from the shortest wait to the earliest finish. None beats another at both."""
    options, cores, day = Options("auto", seed, effort), job_count(jobs), as_instance(instance)
    store = Store(out, create=True)
    if runs := stored_frontier(store, day, options):
        return runs
    searches = _trade_offs(day, EFFORTS[effort], seed, cores, progress)
    for request, search in zip(_requests(day, options, len(searches)), searches, strict=True):
        store.add(scored_rows(request, Choice(search.arrivals, search=search), cores))
    return [replace(run, reused=False) for run in stored_frontier(store, day, options)]


def stored_frontier(store: Store, instance: Instance, options: Options) -> list[Run]:
    for points in range(1, MOST + 1):
        requests = _requests(instance, options, points)
        if all(store.has_run(request.run_id) for request in requests):
            return [read_run(store, request.run_id, reused=True) for request in requests]
    return []


def _requests(instance: Instance, options: Options, points: int) -> list[Request]:
    numbered = (options.own | {"point": point + 1, "points": points} for point in range(points))
    return [Request(instance, "frontier", options.seed, own) for own in numbered]


def _trade_offs(instance: Instance, effort: Effort, seed: int, jobs: int, progress: Progress) -> list[Search]:
    rng, share = np.random.default_rng(seed), Effort(effort.days // 3, effort.rounds // 2)
    searches, start = [], constructed(instance)
    for number, repriced in enumerate(_repriced(instance)):
        searches.append(
            anneal(repriced, start, share, DaySet("search", seed, CHECKPOINT_DAYS), {}, rng, Brake(), jobs)
        )
        start = searches[-1].arrivals
        progress((number + 1) / MOST)

    own_days = scorer(instance, DaySet("search", seed, REPORT_DAYS))

    def rescored(search: Search) -> tuple[Measures, Search]:
        """Under the instance's own weights, to which a trajectory under other weights does not belong."""
        measures = own_days(search.arrivals).mean
        return measures, replace(search, objective=measures.objective, trajectory=[], visited={})

    points = _undominated(list(map(rescored, searches)))
    # Where the searches agree too well, the same schedules drawn out or pressed together fill the table.
    grid = grid_of(instance)
    for stretch in _STRETCHES:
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
