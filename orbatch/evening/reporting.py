"""The page and the call list of a stored run."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from orbatch.base.errors import InputError, quoted
from orbatch.evening import what_if
from orbatch.evening.call_list import as_csv, as_workbook
from orbatch.evening.huddle import huddle_page, title_of
from orbatch.files.atomic import write_output
from orbatch.options import EFFORTS, Options
from orbatch.runs.frontiers import stored_frontier
from orbatch.runs.keeping import without_kept
from orbatch.runs.results import Run, read_run
from orbatch.runs.rows import evaluation_rows
from orbatch.store.folder import Store, read_files


@dataclass(frozen=True)
class Report:
    run: Run
    page: Path
    call_list: Path
    workbook: Path


def report(run_id: str | None = None, *, out: str | os.PathLike[str] = "outputs") -> Report:
    """Report the run whose id begins with `run_id`, or else the latest, under `out`/reports."""
    store = Store(out)
    run = read_run(store, _find(store, run_id), reused=True)
    return write_report(
        store, run, store.root / "reports", f"{file_name(run.instance.name)}-{run.run_id[:8]}"
    )


def write_report(store: Store, run: Run, folder: Path, stem: str) -> Report:
    # Patients are phoned from the call list, so it does not wait on the page.
    call_list = write_output(folder / f"{stem}-calls.csv", as_csv(run))
    workbook = write_output(folder / f"{stem}-calls.xlsx", as_workbook(run, title_of(run)))
    schedules, capacities = what_if.comparisons(run)
    store.add_evaluations(evaluation_rows([*schedules.values(), *capacities.values()]))
    page = huddle_page(run, what_if.texture(run), schedules, capacities, _frontier(store, run))
    return Report(run, write_output(folder / f"{stem}.html", page), call_list, workbook)


def file_name(name: str) -> str:
    """A user's name as one safe part of a path."""
    return re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "unnamed"


def _find(store: Store, prefix: str | None) -> str:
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


def _frontier(store: Store, run: Run) -> list[Run]:
    """The stored frontier of the run's instance and seed that took the most effort, or the run's own."""
    instance = without_kept(run.instance)
    frontiers = [
        stored_frontier(store, instance, Options("auto", run.seed, effort)) for effort in reversed(EFFORTS)
    ]
    return max(frontiers, key=lambda runs: (any(other.run_id == run.run_id for other in runs), bool(runs)))
