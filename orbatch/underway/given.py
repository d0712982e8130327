"""Which run a status belongs to, and what its patients have been told so far."""

import datetime
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import polars as pl

from orbatch.base.clock import parse_clock
from orbatch.base.errors import InputError, quoted
from orbatch.evening.history import read_history
from orbatch.evening.reporting import find_run, nightly_files
from orbatch.instance.fasting import Instructions
from orbatch.runs.results import Run, read_run
from orbatch.runs.told import told_by
from orbatch.store.folder import Store
from orbatch.store.ledger import Ledger
from orbatch.store.parquet import DamagedFileError, read_files
from orbatch.underway.situation import METHOD

Row = dict[str, Any]


@dataclass(frozen=True)
class Call:
    """A later time that a stored replan gave a patient."""

    run_id: str
    now_min: int
    told: Instructions
    evening_min: int
    used_min: Mapping[str, float]  # by surgeon: the allowance spent once that replan's calls were made


@dataclass(frozen=True)
class Given:
    run: Run  # the schedule that patients were given
    evening: Run  # the same, unless that is a replan
    told: Mapping[str, Instructions]  # by patient id; an add-on who had no time is left out
    calls: Mapping[str, Sequence[Call]]  # by patient id, from the evening's replans up to now, oldest first


def options_of(run: Run) -> Row:
    return json.loads(run.summary["options"].item())


def replan_rows(store: Store, run_ids: Sequence[str], table: str = "replans") -> pl.DataFrame:
    """Unlike `Store.of_runs`, this takes a missing file for a damaged one."""
    return read_files(table, [store.root / table / f"{run_id}.parquet" for run_id in run_ids])


def instructions_in(row: Row) -> Instructions:
    """From a row of `appointments` joined with `replans`."""
    fasting = zip(row["fasting_stops"] or (), row["fasting_min"] or (), strict=True)
    return Instructions(row["arrival_min"], dict(fasting))


def named_run(store: Store, prefix: str) -> Run:
    return read_run(store, find_run(store, prefix), reused=True)


def run_of_the_day(
    store: Store, runs: pl.DataFrame, date: datetime.date, department: str | None
) -> Run | None:
    """The run last issued for a date, or else the latest for it that is no replan."""
    names = Ledger(store, "", date).other_departments()
    own = runs.filter(pl.col("method") != METHOD, date=date)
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
    """Oldest first. A damaged file, most likely another day's, does not stop today's replan."""
    paths = store.files("runs")
    while True:
        try:
            return read_files("runs", paths).sort("created_at")
        except DamagedFileError as error:
            paths.remove(error.path)


def given_by(store: Store, runs: pl.DataFrame, run: Run, now_min: int) -> Given:
    evening = run if run.method != METHOD else read_run(store, options_of(run)["evening"], reused=True)
    if run.method == METHOD:
        rows = run.appointments.join(replan_rows(store, [run.run_id]), on="patient_id")
        told = {row["patient_id"]: instructions_in(row) for row in rows.drop_nulls("told_min").to_dicts()}
    else:
        told = _issued(store, run)
    calls: dict[str, list[Call]] = {}
    for run_id, text in runs.filter(method=METHOD).select("run_id", "options").rows():
        options = json.loads(text)
        if options["evening"] == evening.run_id and (then_min := parse_clock(options["now"])) <= now_min:
            with suppress(DamagedFileError):
                for name, call in _calls(store, run_id, then_min):
                    calls.setdefault(name, []).append(call)
    return Given(run, evening, told, calls)


def _issued(store: Store, run: Run) -> dict[str, Instructions]:
    """The record of what the run's call list said outranks what it would say today."""
    told, date = told_by(run), run.instance.date
    if date is not None:
        ledger = Ledger(store, run.instance.name, date)
        for issue in read_history(ledger, nightly_files(ledger).call_lists).issues:
            told |= {
                name: own for name, own in issue.told.items() if issue.run_id == run.run_id and name in told
            }
    return told


def _calls(store: Store, run_id: str, now_min: int) -> Iterator[tuple[str, Call]]:
    appointments, replans, lists = (
        replan_rows(store, [run_id], name) for name in ("appointments", "replans", "lists")
    )
    used_min = dict(lists.select("surgeon", "allowance_used_min").rows())
    moved = appointments.join(replans, on="patient_id").filter(pl.col("arrival_min") != pl.col("told_min"))
    for row in moved.iter_rows(named=True):
        yield row["patient_id"], Call(run_id, now_min, instructions_in(row), row["evening_min"], used_min)
