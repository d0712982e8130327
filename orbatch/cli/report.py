"""`report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import orbatch
from orbatch.cli.arguments import (
    OUTPUTS,
    Out,
    option,
)
from orbatch.cli.terminal import plain_errors, say, tell

if TYPE_CHECKING:
    from orbatch.call_list.report import Report


def report(
    run: Annotated[
        str | None,
        typer.Argument(metavar="[RUN]", help="A run's id or its first characters; the latest by default."),
    ] = None,
    out: Out = OUTPUTS,
    to: Annotated[
        Path | None, option("FOLDER", "Write here, and not in the store, which may then be read-only.")
    ] = None,
) -> None:
    """Write a run's page and call list."""
    with plain_errors():
        written = orbatch.report(run, out=out, to=to)
    show_files(written)
    tell("note", written.notes)
    tell("warning", written.warnings)


def show_files(report: "Report") -> None:
    date = report.run.instance.date
    say(
        [
            f"For:       {report.title} ({date or 'no date'})",
            f"Page:      {report.page}",
            f"Call list: {report.call_list}",
            *([f"Workbook:  {report.workbook}"] if report.workbook else []),
            *([f"Changes:   {report.changes}"] if report.changes else []),
            *([f"Messages:  {report.messages}"] if report.messages else []),
        ]
    )
