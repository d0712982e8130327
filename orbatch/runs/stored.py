"""The one way to a stored run: look it up, compute what is missing or damaged, store that, and read it back."""

import logging
from collections.abc import Callable, Iterable, Sequence

from orbatch.instance.hashing import instance_hash
from orbatch.instance.model import Instance
from orbatch.runs.results import Run, read_runs
from orbatch.runs.rows import Request, Rows, memo_of
from orbatch.search.trajectory import Memo
from orbatch.simulate.days import DaySet
from orbatch.store.folder import Store
from orbatch.store.parquet import DamagedFileError

Compute = Callable[[list[Request]], Iterable[tuple[Request, Rows]]]  # in any order, as each is finished


def obtain(store: Store, requests: Sequence[Request], compute: Compute) -> list[Run]:
    """A whole run for each request. `compute` is given only those that the store lacks, and each only once."""
    wanted = {request.run_id: request for request in requests}
    runs = _whole_runs(store, [run_id for run_id in wanted if store.has_run(run_id)])
    if missing := [request for run_id, request in wanted.items() if run_id not in runs]:
        # A run that did not finish as asked is stored under another id.
        stored_as = {request.run_id: store.add(rows) for request, rows in compute(missing)}
        runs |= zip(stored_as, read_runs(store, list(stored_as.values()), reused=False), strict=True)
    return [runs[request.run_id] for request in requests]


def stored_memo(store: Store, instance: Instance, days: DaySet | None) -> Memo:
    return memo_of(store.evaluations_of(instance_hash(instance)), days) if days else {}


def _whole_runs(store: Store, run_ids: list[str]) -> dict[str, Run]:
    while True:
        try:
            return dict(zip(run_ids, read_runs(store, run_ids, reused=True), strict=True))
        except DamagedFileError as error:
            logging.getLogger("orbatch").warning(
                "%s: is damaged or missing, so its run is made again", error.path
            )
            store.withdraw(error.path.stem)
            run_ids.remove(error.path.stem)
