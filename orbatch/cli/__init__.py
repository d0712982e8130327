"""The command line. Each command parses, calls one library function, and prints."""

import atexit
import gc
import io
import logging
import sys
from typing import Annotated

import typer

from orbatch import __version__
from orbatch.base.notices import notices
from orbatch.cli import book, hospital, nightly, replan, report, review, scheduling, stored, validate
from orbatch.cli.terminal import LogToTerminal

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    *(scheduling.run, scheduling.evaluate, scheduling.frontier, validate.validate, scheduling.study),
    *(hospital.init, hospital.fit, hospital.import_, hospital.backtest),
    *(nightly.nightly, report.report, replan.replan, review.review, book.book),
    *(stored.query, stored.check, stored.forget),
):
    app.command(command.__name__.rstrip("_"))(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"orbatch {__version__}")
        raise typer.Exit


@app.callback()
def _orbatch(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Tell tomorrow's surgical patients when to arrive. Start with: orbatch run instances/*.json"""


def main() -> None:
    # The numerical libraries make a million lasting objects. Looking among them for garbage, while they
    # load and again at exit, would be a tenth of a quick run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the console cannot show is no failure
    logging.getLogger("orbatch").addHandler(LogToTerminal())
    notices.setLevel(logging.DEBUG)
    app(prog_name="orbatch")
