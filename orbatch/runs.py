"""`run` and `evaluate`: look in the store, compute what is missing, and store it."""

import os
import time
from collections.abc import Callable
from datetime import UTC, datetime

from orbatch.files.instance_file import read_instance
from orbatch.files.schedule_file import Schedule, read_schedule
from orbatch.files.table_options import TableOptions
from orbatch.instance.hashing import instance_hash
from orbatch.instance.model import Instance
from orbatch.methods import Choice, choose, search_days
from orbatch.options import (
    ENGINES,
    REPORT_DAYS,
    Options,
    check_choice,
    check_replications,
    check_seed,
    job_count,
)
from orbatch.results import Run, read_run
from orbatch.search.trajectory import Memo, Progress, no_progress
from orbatch.simulate.days import DaySet
from orbatch.simulate.department import ints
from orbatch.simulate.forecast import forecast
from orbatch.store.folder import Store
from orbatch.store.rows import Request, Rows, memo_of, run_rows

PathLike = str | os.PathLike[str]


def run(
    instance: Instance | PathLike,
    *,
    method: str = "auto",
    seed: int = 0,
    effort: str | None = None,
    evaluations: int | None = None,
    replications: int | None = None,
    hedge: float | None = None,
    lead: int | None = None,
    jobs: int | None = None,
    out: PathLike = "outputs",
    progress: Progress = no_progress,
) -> Run:
    """Schedule one day, score the schedule on days that the method never saw, and store it all in `out`."""
    options, cores = Options(method, seed, effort, evaluations, replications, hedge, lead), job_count(jobs)
    day = as_instance(instance)
    store = Store(out, create=True)
    return stored(
        store,
        request_for(day, options),
        lambda: compute_run(day, options, stored_memo(store, day, options), cores, progress),
    )


def evaluate(
    instance: Instance | PathLike,
    schedule: Schedule,
    *,
    replications: int = REPORT_DAYS,
    engine: str = "fast",
    seed: int = 0,
    jobs: int | None = None,
    out: PathLike = "outputs",
    table: TableOptions | None = None,
) -> Run:
    """Score a schedule: a table file, or a mapping from patient id to "HH:MM" or minutes after midnight."""
    check_replications(replications)
    check_choice("engine", engine, ENGINES)
    check_seed(seed)
    cores, day = job_count(jobs), as_instance(instance)
    arrivals = read_schedule(schedule, day, table or TableOptions())
    request = Request(
        day, "given", seed, {"arrivals": arrivals, "replications": replications, "engine": engine}
    )
    return stored(
        Store(out, create=True),
        request,
        lambda: scored_rows(request, lambda: Choice(ints(arrivals)), None, cores, replications, engine),
    )


def as_instance(source: Instance | PathLike) -> Instance:
    return source if isinstance(source, Instance) else read_instance(source)


def request_for(instance: Instance, options: Options) -> Request:
    return Request(instance, options.method, options.seed, options.own)


def stored_memo(store: Store, instance: Instance, options: Options) -> Memo:
    days = search_days(options)
    return memo_of(store.of_instance("evaluations", instance_hash(instance)), days) if days else {}


def stored(store: Store, request: Request, compute: Callable[[], Rows]) -> Run:
    """The stored run, computed first if it is not there."""
    run_id = request.run_id
    reused = store.has_run(run_id)
    if not reused:
        store.add(compute())
    return read_run(store, run_id, reused)


def compute_run(
    instance: Instance, options: Options, memo: Memo, jobs: int, progress: Progress = no_progress
) -> Rows:
    """All of a run's rows. It touches no file, so any process can do it."""
    request = request_for(instance, options)
    return scored_rows(
        request, lambda: choose(instance, options, memo, jobs, progress), search_days(options), jobs
    )


def scored_rows(
    request: Request,
    decide: Callable[[], Choice],
    searched: DaySet | None,
    jobs: int,
    replications: int = REPORT_DAYS,
    engine: str = "fast",
) -> Rows:
    began = time.perf_counter()
    choice, days = decide(), DaySet("report", request.seed, replications)
    report = forecast(request.instance, choice.arrivals, days, engine, jobs)
    return run_rows(request, choice, searched, report, days, time.perf_counter() - began, datetime.now(UTC))
