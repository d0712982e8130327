"""`run` and `evaluate`: look in the store, compute what is missing, and store it."""

import logging
import time
from collections.abc import Callable

from orbatch.files import PathLike
from orbatch.files.json_file import read_instance
from orbatch.files.schedule_file import Schedule, read_schedule
from orbatch.files.table_options import TableOptions
from orbatch.instance.hashing import instance_hash
from orbatch.instance.model import Instance
from orbatch.options import (
    ENGINES,
    REPORT_DAYS,
    Options,
    check_choice,
    check_replications,
    check_seed,
    job_count,
)
from orbatch.runs.keeping import without_kept
from orbatch.runs.methods import Choice, Means, Solved, choose, search_days
from orbatch.runs.results import Run, read_run
from orbatch.runs.rows import Request, Rows, Scored, memo_of, run_rows
from orbatch.search.trajectory import Memo, Progress, no_progress
from orbatch.simulate.days import DaySet
from orbatch.simulate.department import ints
from orbatch.simulate.forecast import forecast
from orbatch.simulate.scorer import scorer
from orbatch.store.folder import DamagedFileError, Store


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
    time_limit: float | None = None,
    jobs: int | None = None,
    out: PathLike = "outputs",
    progress: Progress = no_progress,
) -> Run:
    """Schedule one day, score the schedule on days that the method never saw, and store it all in `out`."""
    options = Options(method, seed, effort, evaluations, replications, hedge, lead)
    means, day = Means(job_count(jobs), time_limit, progress), as_instance(instance)
    return stored_run(Store(out, create=True), day, options, means)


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
    return _stored(
        Store(out, create=True),
        request,
        lambda: scored_rows(request, Choice(ints(arrivals)), cores, replications, engine),
    )


def as_instance(source: Instance | PathLike) -> Instance:
    return source if isinstance(source, Instance) else read_instance(source)


def request_for(instance: Instance, options: Options) -> Request:
    return Request(instance, options.method, options.seed, options.own)


def stored_run(store: Store, instance: Instance, options: Options, means: Means) -> Run:
    def compute() -> Rows:
        days = search_days(options)
        memo = memo_of(store.evaluations_of(instance_hash(instance)), days) if days else {}
        return compute_run(instance, options, memo, means)

    return _stored(store, request_for(instance, options), compute)


def _stored(store: Store, request: Request, compute: Callable[[], Rows]) -> Run:
    run_id = request.run_id
    if store.has_run(run_id):
        try:
            return read_run(store, run_id, reused=True)
        except DamagedFileError as error:
            logging.getLogger("orbatch").warning(
                "%s: is damaged or missing, so its run is made again", error.path
            )
            store.withdraw(run_id)
    return read_run(store, store.add(compute()), reused=False)


def compute_run(
    instance: Instance, options: Options, memo: Memo, means: Means, solved: Solved | None = None
) -> Rows:
    """All of a run's rows. It touches no file, so any process can do it."""
    began = time.perf_counter() - (solved[0].seconds if solved else 0)
    choice, afresh = choose(instance, options, memo, means, solved), None
    if any(case.kept is not None for case in instance.cases):
        free, days = (
            choose(without_kept(instance), options, memo, means),
            DaySet("report", options.seed, REPORT_DAYS),
        )
        afresh = Scored(instance_hash(instance), free.arrivals, days, scorer(instance, days)(free.arrivals))
    return scored_rows(request_for(instance, options), choice, means.jobs, began=began, afresh=afresh)


def scored_rows(
    request: Request,
    choice: Choice,
    jobs: int,
    replications: int = REPORT_DAYS,
    engine: str = "fast",
    began: float | None = None,
    afresh: Scored | None = None,
) -> Rows:
    began, days = began or time.perf_counter(), DaySet("report", request.seed, replications)
    report = forecast(request.instance, choice.arrivals, days, engine, jobs)
    return run_rows(request, choice, report, days, time.perf_counter() - began, afresh)
