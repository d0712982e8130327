"""Which run a status belongs to, and what its patients have been told so far."""

import datetime
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from orbatch.base.clock import parse_clock
from orbatch.base.errors import InputError, OptionError, quoted
from orbatch.call_list.publishing import nightly_files
from orbatch.commands.replan.situation import METHOD
from orbatch.instance.fasting import Instructions
from orbatch.runs.finding import find_run
from orbatch.runs.results import Run, read_run
from orbatch.store.folder import Store
from orbatch.store.parquet import DamagedFileError, is_readable, read_files
from orbatch.told.history import read_history
from orbatch.told.instructions import told_by
from orbatch.told.ledger import Ledger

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


def replan_rows(store: Store, run_id: str) -> pl.DataFrame:
    return read_files("replans", [_path(store, "replans", run_id)])


def withdraw_if_damaged(store: Store, run_id: str) -> None:
    """`obtain` looks only at the tables that every run has."""
    if store.has_run(run_id) and not is_readable("replans", _path(store, "replans", run_id)):
        store.withdraw(run_id)


def _path(store: Store, table: str, run_id: str) -> Path:
    return store.root / table / f"{run_id}.parquet"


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
    """Oldest first."""
    return _readable("runs", store.files("runs")).sort("created_at")


def _readable(table: str, paths: list[Path]) -> pl.DataFrame:
    """A damaged file of another run does not stop today's replan."""
    while True:
        try:
            return read_files(table, paths)
        except DamagedFileError as error:
            paths.remove(error.path)


def given_by(store: Store, runs: pl.DataFrame, run: Run, now_min: int) -> Given:
    if run.method != METHOD:
        return Given(run, run, _issued(store, run), _calls(store, runs, run, now_min))
    options = options_of(run)
    if parse_clock(options["now"]) > now_min:
        raise OptionError(f"run {run.run_id[:8]} is a replan of {options['now']}, which is after --now")
    evening = read_run(store, options["evening"], reused=True)
    rows = run.appointments.join(replan_rows(store, run.run_id), on="patient_id").drop_nulls("told_min")
    told = {row["patient_id"]: instructions_in(row) for row in rows.iter_rows(named=True)}
    # Whoever that replan dropped as cancelled may be back, and has only the evening's times.
    return Given(run, evening, _issued(store, evening) | told, _calls(store, runs, evening, now_min))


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


def _calls(store: Store, runs: pl.DataFrame, evening: Run, now_min: int) -> dict[str, list[Call]]:
    made_at = {
        run_id: then_min
        for run_id, text in runs.filter(method=METHOD).select("run_id", "options").rows()
        if (options := json.loads(text))["evening"] == evening.run_id
        and (then_min := parse_clock(options["now"])) <= now_min
    }
    appointments, replans, lists = (
        _readable(table, [_path(store, table, run_id) for run_id in made_at])
        for table in ("appointments", "replans", "lists")
    )
    rows = appointments.join(replans, on=["run_id", "patient_id"], maintain_order="left")
    calls: dict[str, list[Call]] = {}
    for row in rows.filter(pl.col("arrival_min") != pl.col("told_min")).iter_rows(named=True):
        used_min = dict(lists.filter(run_id=row["run_id"]).select("surgeon", "allowance_used_min").rows())
        call = Call(row["run_id"], made_at[row["run_id"]], instructions_in(row), row["evening_min"], used_min)
        calls.setdefault(row["patient_id"], []).append(call)
    return calls
