"""`run` and `evaluate`: one day's schedule, chosen or given."""

from collections.abc import Iterator

from orbatch.base.progress import Progress, no_progress
from orbatch.files import PathLike
from orbatch.files.json_file import read_instance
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
from orbatch.reader.schedule_file import Schedule, read_schedule
from orbatch.reader.table_options import TableOptions
from orbatch.runs.computing import compile_for, compute_run, given_rows, request_for
from orbatch.runs.methods import Choice, Execution, search_days
from orbatch.runs.results import Run
from orbatch.runs.rows import Request, Rows
from orbatch.runs.stored import obtain, stored_memo
from orbatch.simulate.days import DaySet
from orbatch.simulate.department import ints
from orbatch.store.folder import Store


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
    execution, day = Execution(job_count(jobs), time_limit, progress), as_instance(instance)
    return stored_run(Store(out, create=True), day, options, execution)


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
    choice, days = Choice(ints(arrivals)), DaySet("report", seed, replications)
    return obtain(
        Store(out, create=True),
        [request],
        lambda _: [(request, given_rows(request, choice, days, engine, cores))],
    )[0]


def as_instance(source: Instance | PathLike) -> Instance:
    return source if isinstance(source, Instance) else read_instance(source)


def stored_run(store: Store, instance: Instance, options: Options, execution: Execution) -> Run:
    def compute(missing: list[Request]) -> Iterator[tuple[Request, Rows]]:
        for request in missing:
            yield request, compute_run(request, stored_memo(store, instance, search_days(options)), execution)

    compile_for(instance, options.method, execution.jobs)
    return obtain(store, [request_for(instance, options)], compute)[0]
