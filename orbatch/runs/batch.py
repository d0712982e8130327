"""Many runs at once, one to a core or on a Dask cluster. Only the calling process touches the store."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from joblib import Parallel, delayed

from orbatch.base.progress import Progress, no_progress
from orbatch.files import PathLike
from orbatch.instance.model import Instance
from orbatch.options import Options, job_count
from orbatch.plan import milp
from orbatch.runs.cluster import on_cluster
from orbatch.runs.computing import compile_for, compute_run, request_for
from orbatch.runs.methods import MODELS, Execution, Solved, search_days
from orbatch.runs.results import Run
from orbatch.runs.rows import Request, Rows
from orbatch.runs.single import as_instance
from orbatch.runs.stored import obtain, stored_memo
from orbatch.search.trajectory import Memo
from orbatch.simulate import kernel
from orbatch.simulate.days import mean_day
from orbatch.simulate.department import department_of, ints
from orbatch.store.folder import Store

Task = tuple[Instance, Options]
Bundle = list[tuple[Request, Memo]]  # runs of one instance and method, which can share a MILP solve

_RUNS_AT_A_TIME = 10


def run_all(
    instances: Iterable[Instance | PathLike],
    options: Options | None = None,
    *,
    time_limit: float | None = None,
    jobs: int | None = None,
    dask: str | None = None,
    out: PathLike = "outputs",
    progress: Progress = no_progress,
) -> list[Run]:
    """`run` for many instances side by side: on this machine's cores, or on the Dask cluster at `dask`."""
    execution = Execution(job_count(jobs), time_limit, progress)
    tasks = [(as_instance(source), options or Options()) for source in instances]
    return complete(Store(out, create=True), tasks, execution, dask)


def complete(store: Store, tasks: Sequence[Task], execution: Execution, dask: str | None = None) -> list[Run]:
    """Each task's run. What is in the store is not repeated."""

    def compute(missing: list[Request]) -> Iterator[tuple[Request, Rows]]:
        bundles = [
            [
                (request, stored_memo(store, request.instance, search_days(request.choices)))
                for request in alike
            ]
            for alike in _bundled(missing)
        ]
        work, done = partial(_compute, Execution(time_limit=execution.time_limit)), len(tasks) - len(missing)
        if not dask:
            _load_a_kernel(missing[0].instance)
        local = Parallel(
            n_jobs=min(execution.jobs, len(bundles)), batch_size=1, return_as="generator_unordered"
        )
        for finished in on_cluster(dask, work, bundles) if dask else local(map(delayed(work), bundles)):
            yield from finished
            done += len(finished)
            execution.progress(done / len(tasks))

    for method, instance in {options.method: instance for instance, options in tasks}.items():
        compile_for(instance, method, execution.jobs)
    return obtain(store, [request_for(*task) for task in tasks], compute)


def _load_a_kernel(instance: Instance) -> None:
    """A worker cannot tell the user that it is compiling, so this process makes a start."""
    kernel.simulate_visits(
        department_of(instance), ints([instance.opens] * len(instance.cases)), mean_day(instance)
    )


def _bundled(requests: Sequence[Request]) -> list[list[Request]]:
    alike: dict[tuple[int, str], list[Request]] = {}
    for request in requests:
        alike.setdefault((id(request.instance), request.method), []).append(request)
    return [
        runs[at : at + _RUNS_AT_A_TIME]
        for runs in alike.values()
        for at in range(0, len(runs), _RUNS_AT_A_TIME)
    ]


def _compute(execution: Execution, bundle: Bundle) -> list[tuple[Request, Rows]]:
    (first, _), *others = bundle
    is_shared = first.method in MODELS and others
    solved = (
        Solved(*milp.solve(first.instance, MODELS[first.method], execution.time_limit)) if is_shared else None
    )
    return [(request, compute_run(request, memo, execution, solved)) for request, memo in bundle]
