"""Which run a status belongs to."""

import datetime

import polars as pl

from orbatch.base.errors import InputError, quoted
from orbatch.runs.finding import find_run
from orbatch.runs.results import Run, read_run
from orbatch.store.folder import Store
from orbatch.store.parquet import is_readable
from orbatch.told.ledger import Ledger
from orbatch.told.replans import REPLAN, readable_rows, run_file


def withdraw_if_damaged(store: Store, run_id: str) -> None:
    """`obtain` looks only at the tables that every run has."""
    if store.has_run(run_id) and not is_readable("replans", run_file(store, "replans", run_id)):
        store.withdraw(run_id)


def named_run(store: Store, prefix: str) -> Run:
    return read_run(store, find_run(store, prefix), reused=True)


def run_of_the_day(
    store: Store, runs: pl.DataFrame, date: datetime.date, department: str | None
) -> Run | None:
    """The run last issued for a date, or else the latest for it that is no replan."""
    names = Ledger(store, "", date).other_departments()
    own = runs.filter(pl.col("method") != REPLAN, date=date)
    if department is not None and (department in names or department in own["instance"]):
        names, own = names & {department}, own.filter(instance=department)
    if len(names) > 1:
        raise InputError(
            f"{len(names)} departments issued times for {date}, {', '.join(map(quoted, sorted(names)))}; "
            "choose one with --department or --run"
        )
    run_id = store.last_issued(names.pop(), date) if names else own["run_id"].last()
    return read_run(store, str(run_id), reused=True) if run_id else None


def all_runs(store: Store) -> pl.DataFrame:
    """Oldest first."""
    return readable_rows("runs", store.files("runs")).sort("created_at")
