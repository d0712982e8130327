"""`nightly`."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import orbatch
from orbatch.base.errors import InputError, OrbatchError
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

if TYPE_CHECKING:
    from orbatch.commands.nightly.routine import Night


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
    accept_withdrawals: Annotated[
        bool,
        typer.Option(
            "--accept-withdrawals", help="Most of the day's patients really have gone from the list."
        ),
    ] = False,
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

    def announce(night: "Night") -> None:
        bar.close()
        if alerts:
            tell("alert", night.alerts, night.report.title)
        else:
            _show(night, out)

    with _failures(is_mailed=alerts), ExitStack() as bar:
        progress = bar.enter_context(progress_bar(str(folder), hidden=quiet or alerts))
        orbatch.nightly(
            folder, department, durations, date=date, due=due, afresh=afresh, accept_withdrawals=accept_withdrawals,
            keep_order=keep_order, lists_within=lists_within, effort=effort or "normal", seed=seed,
            time_limit=time_limit, table=table, jobs=jobs, out=out, progress=progress,
            announce=None if quiet and not alerts else announce,
        )  # fmt: skip


def _show(night: "Night", out: Path) -> None:
    show_run(night.report.run, night.source, out, night.notes, night.warnings)
    say([*["The list is unchanged, and the times already issued stand."] * (not night.changed), *night.to_do])
    show_files(night.report)


@contextmanager
def _failures(is_mailed: bool) -> Iterator[None]:
    """A run that fails still gives the alerts that are owed. cron mails its error too."""
    with plain_errors():
        try:
            yield
        except OrbatchError as error:
            tell("alert", getattr(error, "__notes__", ()))
            if is_mailed and isinstance(error, InputError):
                from orbatch.reader.quoting import without_cells

                raise InputError(*map(without_cells, error.problems)) from None
            raise
