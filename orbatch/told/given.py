"""What the patients of a run have been told so far: by its issue, and by the replans since."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from orbatch.base.clock import parse_clock
from orbatch.base.errors import OptionError
from orbatch.instance.fasting import Instructions
from orbatch.runs.results import Run, read_run
from orbatch.store.folder import Store
from orbatch.told.day_files import nightly_files
from orbatch.told.history import read_history
from orbatch.told.instructions import told_by
from orbatch.told.ledger import Ledger
from orbatch.told.replans import REPLAN, instructions_in, options_of, readable_rows, replan_rows, run_file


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
    told: Mapping[str, Instructions]  # by patient id
    calls: Mapping[str, Sequence[Call]]  # by patient id, from the evening's replans up to now, oldest first
    agreed: Mapping[str, int]  # by patient id: an arrival that they asked for on the phone


def given_by(store: Store, runs: pl.DataFrame, run: Run, now_min: int) -> Given:
    evening, told = run, {}
    if run.method == REPLAN:
        options = options_of(run)
        if parse_clock(options["now"]) > now_min:
            raise OptionError(f"run {run.run_id[:8]} is a replan of {options['now']}, which is after --now")
        evening = read_run(store, options["evening"], reused=True)
        rows = run.appointments.join(replan_rows(store, run.run_id), on="patient_id")
        told = {row["patient_id"]: instructions_in(row) for row in rows.iter_rows(named=True)}
    issued, agreed = _issued(store, evening)
    # Whoever a replan dropped as cancelled may be back, and has only the evening's times.
    return Given(run, evening, issued | told, _calls(store, runs, evening, now_min), agreed)


def _issued(store: Store, run: Run) -> tuple[dict[str, Instructions], dict[str, int]]:
    """What was told, and agreed. The record of the run's call list outranks what it would say today."""
    told, agreed, date = told_by(run), {}, run.instance.date
    if date is not None:
        ledger = Ledger(store, run.instance.name, date)
        for issue in read_history(ledger, nightly_files(ledger).call_lists).issues:
            if issue.run_id == run.run_id:
                told |= {name: own for name, own in issue.told.items() if name in told}
                agreed = issue.agreed
    return told, agreed


def _calls(store: Store, runs: pl.DataFrame, evening: Run, now_min: int) -> dict[str, list[Call]]:
    made_at = {
        run_id: then_min
        for run_id, text in runs.filter(method=REPLAN).select("run_id", "options").rows()
        if (options := json.loads(text))["evening"] == evening.run_id
        and (then_min := parse_clock(options["now"])) <= now_min
    }
    appointments, replans, lists = (
        readable_rows(table, [run_file(store, table, run_id) for run_id in made_at])
        for table in ("appointments", "replans", "lists")
    )
    rows = appointments.join(replans, on=["run_id", "patient_id"], maintain_order="left")
    calls: dict[str, list[Call]] = {}
    for row in rows.filter(pl.col("arrival_min").ne_missing(pl.col("told_min"))).iter_rows(named=True):
        used_min = dict(lists.filter(run_id=row["run_id"]).select("surgeon", "allowance_used_min").rows())
        call = Call(row["run_id"], made_at[row["run_id"]], instructions_in(row), row["evening_min"], used_min)
        calls.setdefault(row["patient_id"], []).append(call)
    return calls
