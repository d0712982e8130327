"""Many runs at once, one to a core or on a Dask cluster. Only the calling process touches the store."""

from collections.abc import Iterable, Sequence
from functools import partial

from joblib import Parallel, delayed

from orbatch.files import PathLike
from orbatch.instance.model import Instance
from orbatch.options import Options, job_count
from orbatch.plan import milp
from orbatch.runs.cluster import on_cluster
from orbatch.runs.methods import MODELS, Means
from orbatch.runs.results import Run, read_run
from orbatch.runs.rows import Rows
from orbatch.runs.single import as_instance, compute_run, request_for
from orbatch.search.trajectory import Progress, no_progress
from orbatch.store.folder import Store

Task = tuple[Instance, Options]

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
    means = Means(job_count(jobs), time_limit, progress)
    tasks = [(as_instance(source), options or Options()) for source in instances]
    store = Store(out, create=True)
    reused = [store.has_run(request_for(*task).run_id) for task in tasks]
    return [read_run(store, *run) for run in zip(complete(store, tasks, means, dask), reused, strict=True)]


def complete(store: Store, tasks: Sequence[Task], means: Means, dask: str | None = None) -> list[str]:
    """See that every task's run is in the store, and return their ids. What is there is not repeated."""
    wanted = [request_for(*task).run_id for task in tasks]
    stored = {run_id: run_id for run_id in wanted if store.has_run(run_id)}  # a run cut short gets another id
    # Runs of one instance and method go together, since they can share a MILP solve.
    alike: dict[tuple[int, str], dict[str, Task]] = {}
    for run_id, (instance, options) in dict(zip(wanted, tasks, strict=True)).items():
        if run_id not in stored:
            alike.setdefault((id(instance), options.method), {})[run_id] = instance, options
    bundles = [
        list(runs.items())[at : at + _RUNS_AT_A_TIME]
        for runs in alike.values()
        for at in range(0, len(runs), _RUNS_AT_A_TIME)
    ]
    if bundles:
        compute = partial(_compute, Means(time_limit=means.time_limit))
        local = Parallel(n_jobs=min(means.jobs, len(bundles)), batch_size=1, return_as="generator_unordered")
        for finished in on_cluster(dask, compute, bundles) if dask else local(map(delayed(compute), bundles)):
            stored |= {run_id: store.add(rows) for run_id, rows in finished.items()}
            means.progress(len(stored) / len(set(wanted)))
    return [stored[run_id] for run_id in wanted]


def _compute(means: Means, bundle: Sequence[tuple[str, Task]]) -> dict[str, Rows]:
    instance, options = bundle[0][1]
    shared = options.method in MODELS and len(bundle) > 1
    solved = milp.solve(instance, MODELS[options.method], means.time_limit) if shared else None
    return {run_id: compute_run(*task, {}, means, solved) for run_id, task in bundle}
