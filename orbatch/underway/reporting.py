"""The page and the call list of any stored run. A replan has its own, and the others have the evening's."""

from pathlib import Path

from orbatch.base.clock import format_clock
from orbatch.evening import reporting as evening
from orbatch.evening.call_list import as_csv
from orbatch.evening.reporting import Report
from orbatch.files import PathLike
from orbatch.files.atomic import file_name, write_output
from orbatch.instance.aliases import Aliases
from orbatch.store.folder import Store
from orbatch.underway.desk import Desk, desk_of
from orbatch.underway.given import all_runs, named_run
from orbatch.underway.listings import call_list
from orbatch.underway.page import replan_page
from orbatch.underway.situation import METHOD


def report(run_id: str | None = None, *, out: PathLike = "outputs", to: PathLike | None = None) -> Report:
    """Report the run whose id begins with `run_id`, or else the latest, in the folder `to` or `out`/reports."""
    store = Store(out)
    run_id = evening.find_run(store, run_id)
    if store.of_runs("runs", [run_id])["method"].item() != METHOD:
        return evening.report(run_id, out=out, to=to)
    desk = desk_of(store, all_runs(store), named_run(store, run_id), Aliases())
    return write_files(desk, evening.reports_folder(store, to))


def write_files(desk: Desk, folder: Path) -> Report:
    """Named by the day, the time and the run, so that none can pass for the evening's or replace it."""
    instance, time = desk.run.instance, format_clock(desk.now_min).replace(":", "")
    stem = f"{instance.date or file_name(instance.name)}-{METHOD}-{time}-{desk.run.run_id[:8]}"
    # Patients are phoned from the call list, so it does not wait on the page.
    calls = write_output(folder / f"{stem}-calls.csv", as_csv(call_list(desk)))
    page = write_output(folder / f"{stem}.html", replan_page(desk))
    return Report(desk.run, page, calls, None, desk.title, warnings=desk.warnings)
