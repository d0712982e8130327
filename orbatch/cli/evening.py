"""`nightly` and `report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
    reads_tables,
)
from orbatch.cli.summaries import show_run
from orbatch.cli.terminal import plain_errors, progress_bar, say

if TYPE_CHECKING:
    from orbatch.evening.reporting import Report


@reads_tables
def nightly(
    folder: Annotated[Path, file_argument("FOLDER", "Where the case lists land.")],
    department: Department,
    table: Table,
    durations: Durations = None,
    date: Date = None,
    afresh: Annotated[bool, typer.Option("--afresh", help="Plan anew, even if times were issued.")] = False,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print nothing on success.")] = False,
    keep_order: KeepOrder = False,
    lists_within: ListsWithin = None,
    effort: Effort = None,
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    out: Out = OUTPUTS,
) -> None:
    """Schedule the next day's list, for cron."""
    with plain_errors(), progress_bar(str(folder), hidden=quiet) as progress:
        night = orbatch.nightly(
            folder, department, durations, date=date, afresh=afresh, keep_order=keep_order, lists_within=lists_within,
            effort=effort or "normal", seed=seed, time_limit=time_limit,
            table=table, jobs=jobs, out=out, progress=progress,
        )  # fmt: skip
    if not quiet:
        show_run(night.report.run, night.source, out, night.notes, night.warnings)
        say([] if night.changed else ["The list is unchanged, and the times already issued stand."])
        show_files(night.report)


def report(
    run: Annotated[
        str | None,
        typer.Argument(metavar="[RUN]", help="A run's id or its first characters; the latest by default."),
    ] = None,
    out: Out = OUTPUTS,
) -> None:
    """Write a run's page and call list."""
    with plain_errors():
        show_files(orbatch.report(run, out=out))


def show_files(report: "Report") -> None:
    say([f"Page:      {report.page}", f"Call list: {report.call_list}", f"Workbook:  {report.workbook}"])
