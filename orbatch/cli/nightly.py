"""`nightly`."""

from pathlib import Path
from typing import Annotated

import typer

import orbatch
from orbatch.cli.arguments import (
    OUTPUTS,
    Date,
    Department,
    Durations,
    Effort,
    Jobs,
    KeepOrder,
    ListsWithin,
    Out,
    Seed,
    Table,
    TimeLimit,
    file_argument,
    option,
    reads_tables,
)
from orbatch.cli.report import show_files
from orbatch.cli.summaries import show_run
from orbatch.cli.terminal import plain_errors, progress_bar, say, tell


@reads_tables
def nightly(
    folder: Annotated[Path, file_argument("FOLDER", "Where the case lists land.")],
    department: Department,
    table: Table,
    durations: Durations = None,
    date: Date = None,
    due: Annotated[
        str | None,
        option("HH:MM", "When a timer should start this run, so that a late one does the day it missed."),
    ] = None,
    afresh: Annotated[bool, typer.Option("--afresh", help="Plan anew, even if times were issued.")] = False,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print nothing on success.")] = False,
    alerts: Annotated[
        bool, typer.Option("--alerts", help="Print only what needs a person tonight, to standard error.")
    ] = False,
    keep_order: KeepOrder = False,
    lists_within: ListsWithin = None,
    effort: Effort = None,
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    out: Out = OUTPUTS,
) -> None:
    """Schedule the next day's list, for cron."""
    with plain_errors(), progress_bar(str(folder), hidden=quiet or alerts) as progress:
        night = orbatch.nightly(
            folder, department, durations, date=date, due=due, afresh=afresh, keep_order=keep_order,
            lists_within=lists_within, effort=effort or "normal", seed=seed, time_limit=time_limit, table=table,
            jobs=jobs, out=out, progress=progress,
        )  # fmt: skip
    if alerts:
        tell("alert", night.alerts, night.report.title)
    elif not quiet:
        show_run(night.report.run, night.source, out, night.notes, night.warnings)
        changes = [alert for alert in night.alerts if alert not in night.warnings]
        say(changes if night.changed else ["The list is unchanged, and the times already issued stand."])
        show_files(night.report)
