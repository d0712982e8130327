"""A replan's page and call list."""

from pathlib import Path

from orbatch.base.clock import format_clock
from orbatch.call_list.listings import as_csv
from orbatch.call_list.report import Report
from orbatch.commands.replan.desk import Desk
from orbatch.commands.replan.listings import call_list
from orbatch.commands.replan.page import replan_page
from orbatch.files.atomic import file_name, write_output
from orbatch.told.replans import REPLAN


def write_files(desk: Desk, folder: Path) -> Report:
    """Named by the day, the time and the run, so that none can pass for the evening's or replace it."""
    instance, time = desk.run.instance, format_clock(desk.now_min).replace(":", "")
    stem = f"{instance.date or file_name(instance.name)}-{REPLAN}-{time}-{desk.run.run_id[:8]}"
    # Patients are phoned from the call list, so it does not wait on the page.
    calls = write_output(folder / f"{stem}-calls.csv", as_csv(call_list(desk)))
    page = write_output(folder / f"{stem}.html", replan_page(desk))
    return Report(desk.run, page, calls, None, desk.title, warnings=desk.warnings)
