"""The page and the call list of a stored run."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from orbatch.base.errors import InputError, StoreError, quoted
from orbatch.evening.call_list import Calls, as_csv, call_list
from orbatch.evening.history import read_history
from orbatch.evening.huddle import huddle_page, on_holding
from orbatch.evening.issues import Issue
from orbatch.evening.publishing import DayFiles
from orbatch.evening.texture import texture
from orbatch.evening.what_if import comparisons
from orbatch.evening.workbook import as_workbook
from orbatch.files import PathLike
from orbatch.files.atomic import file_name, write_output
from orbatch.options import EFFORTS, FRONTIERS, Options
from orbatch.runs.frontiers import stored_frontier
from orbatch.runs.keeping import without_kept
from orbatch.runs.results import Run, read_run
from orbatch.runs.rows import evaluation_rows
from orbatch.store.folder import Store, read_files
from orbatch.store.ledger import Ledger


@dataclass(frozen=True)
class Report:
    run: Run
    page: Path
    call_list: Path
    workbook: Path | None  # a replan has none
    title: str  # the department, the day and the issue
    changes: Path | None = None  # only `nightly` writes this file
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class Page(NamedTuple):
    html: bytes
    notes: list[str]


def report(run_id: str | None = None, *, out: PathLike = "outputs", to: PathLike | None = None) -> Report:
    """Report the run whose id begins with `run_id`, or else the latest, in the folder `to` or `out`/reports."""
    store = Store(out)
    run = read_run(store, find_run(store, run_id), reused=True)
    issues = _issues_of_the_day(store, run)
    own = max((at + 1 for at, issue in enumerate(issues) if issue.run_id == run.run_id), default=0)
    calls = Calls(run, issues[:own])
    files = DayFiles(reports_folder(store, to), f"{file_name(run.instance.name)}-{run.run_id[:8]}")
    # Patients are phoned from the call list, so it does not wait on the page.
    write_output(files.call_list, as_csv(call_list(calls)))
    write_output(files.workbook, as_workbook(calls, {}))
    page = draw_page(store, calls)
    write_output(files.page, page.html)
    warnings = [
        f"this is not the call list in force for that day, which is issue {last.number}"
        for last in issues[own:][-1:]
    ]
    return Report(
        run,
        files.page,
        files.call_list,
        files.workbook,
        calls.title,
        None,
        tuple(page.notes),
        tuple(warnings),
    )


def reports_folder(store: Store, to: PathLike | None) -> Path:
    own = store.root / "reports"
    if to is None and not os.access(own if own.exists() else store.root, os.W_OK):
        raise StoreError(f"{store.root}: is read-only; name a folder for the report with --to")
    return own if to is None else Path(to)


def draw_page(store: Store, calls: Calls) -> Page:
    run = calls.run
    compared, found = comparisons(run), texture(run, [row["not_before_min"] for row in calls.appointments])
    store.add_evaluations(evaluation_rows(compared.scored))
    frontiers = {over: _frontier(store, run, over) for over in FRONTIERS}
    return Page(huddle_page(calls, found, compared, frontiers), on_holding(calls, found))


def nightly_files(ledger: Ledger) -> DayFiles:
    return DayFiles(ledger.store.root / "nightly" / file_name(ledger.department), str(ledger.date))


def _issues_of_the_day(store: Store, run: Run) -> Sequence[Issue]:
    if run.instance.date is None:
        return []
    ledger = Ledger(store, run.instance.name, run.instance.date)
    return read_history(ledger, nightly_files(ledger).call_lists).issues


def find_run(store: Store, prefix: str | None) -> str:
    files = [path for path in store.files("runs") if path.stem != "empty"]
    if prefix is None and files:
        return read_files("runs", files).sort("created_at")["run_id"][-1]
    found = [path.stem for path in files if path.stem.startswith((prefix or "").lower())]
    if len(found) != 1:
        cause = (
            "holds no run"
            if prefix is None
            else f"has {len(found) or 'no'} runs whose id begins {quoted(prefix)}"
        )
        raise InputError(
            f'{store.root}: {cause}; list them with: orbatch query "SELECT run_id, instance FROM runs"'
        )
    return found[0]


def _frontier(store: Store, run: Run, over: str) -> list[Run]:
    """The stored frontier of the run's instance and seed that took the most effort, or the run's own."""
    instances = [without_kept(run.instance)]
    if over == "promise":  # its points set their own, so it may have been made without the run's
        instances.append(instances[0].replace(lists_within=None))
    frontiers = [
        stored_frontier(store, instance, Options("auto", run.seed, effort), over)
        for effort in reversed(EFFORTS)
        for instance in instances
    ]
    return max(frontiers, key=lambda runs: (any(other.run_id == run.run_id for other in runs), bool(runs)))
