"""joblib on an existing Dask cluster, with a quick failure when the scheduler goes away."""

import logging
import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from joblib import Parallel, delayed, parallel_config

from orbatch.base.errors import ClusterError

Task = TypeVar("Task")
Result = TypeVar("Result")

_CONNECT_S = 5
_NO_WORKERS_S = 60


def on_cluster(address: str, work: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
    """The results of `work`, as they come. Dask itself repeats the tasks of a worker that dies."""
    try:
        from distributed import Client
    except ImportError:
        raise ClusterError(
            '--dask needs the dask extra; in a clone of orbatch, run: pip install ".[dask]"'
        ) from None
    for chatty in ("distributed", "tornado", "asyncio"):
        logging.getLogger(chatty).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClusterError(f"{address}: no Dask scheduler answers there ({error})") from None

    # joblib would wait for ever on a lost scheduler, so it waits in a thread that we can walk away from.
    results: queue.Queue[Any] = queue.Queue()

    def collect() -> None:
        try:
            with parallel_config(backend=_backend(client)):
                parallel = Parallel(
                    n_jobs=-1, batch_size=1, pre_dispatch="all", return_as="generator_unordered"
                )
                for result in parallel(delayed(work)(task) for task in tasks):
                    results.put(result)
        except BaseException as error:
            results.put(error)

    threading.Thread(target=collect, daemon=True).start()
    try:
        for _ in tasks:
            yield _next(results, client, address)
    finally:
        with suppress(Exception):
            client.close(timeout=2)


def _backend(client: Any) -> Any:
    from joblib._dask import DaskDistributedBackend

    class AlwaysOnWorkers(DaskDistributedBackend):  # type: ignore[misc]
        def effective_n_jobs(self, n_jobs: int) -> int:
            """joblib does the work itself when it counts one job, as in a cluster of one thread."""
            return max(2, super().effective_n_jobs(n_jobs))

    return AlwaysOnWorkers(client=client, wait_for_workers_timeout=_NO_WORKERS_S)


def _next(results: queue.Queue[Any], client: Any, address: str) -> Any:
    stored = "Finished runs are stored, and the same command does the rest"
    idle_s = 0
    while True:
        with suppress(queue.Empty):
            result = results.get(timeout=1)
            if not isinstance(result, BaseException):
                return result
            cause = (
                f"{type(result).__name__}: {result}"
                if client.status == "running"
                else "its scheduler is gone"
            )
            raise ClusterError(f"{address}: the cluster failed: {cause}. {stored}") from None
        try:
            workers = client.sync(client.scheduler.ncores, callback_timeout=2 * _CONNECT_S)
        except Exception:
            raise ClusterError(f"{address}: the cluster failed: its scheduler is gone. {stored}") from None
        idle_s = 0 if workers else idle_s + 1
        if idle_s > _NO_WORKERS_S:
            raise ClusterError(f"{address}: the cluster has had no workers for {_NO_WORKERS_S} s. {stored}")
