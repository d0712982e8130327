"""`replan`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import orbatch
from orbatch.base.errors import InputError
from orbatch.cli.arguments import (
    OUTPUTS,
    Durations,
    Jobs,
    Out,
    Seed,
    Table,
    file_argument,
    option,
    reads_tables,
)
from orbatch.cli.terminal import aligned, plain_errors, progress_bar, say, tell
from orbatch.options import DEFAULT_LEAST_MOVE_MIN, DEFAULT_NOTICE_MIN, EFFORTS

if TYPE_CHECKING:
    from orbatch.commands.replan.replanning import Replan


@reads_tables
def replan(
    status: Annotated[Path, file_argument("STATUS", "The day's log so far.")],
    now: Annotated[str, option("HH:MM", "When the log was taken.")],
    table: Table,
    run: Annotated[
        str | None,
        option(
            "RUN", "The schedule that patients were given; by default the one issued for the day.", "--run"
        ),
    ] = None,
    notice: Annotated[
        int, option("MINUTES", "Move only those who are due at least this long from now.")
    ] = DEFAULT_NOTICE_MIN,
    least_move: Annotated[int, option("MINUTES", "Move nobody by less than this.")] = DEFAULT_LEAST_MOVE_MIN,
    department: Annotated[Path | None, option("FILE", "The department file, for add-ons.")] = None,
    durations: Durations = None,
    effort: Annotated[str, option("|".join(EFFORTS), "How hard to search.")] = "normal",
    alerts: Annotated[
        bool,
        typer.Option("--alerts", help="Print only the calls and what needs a person, to standard error."),
    ] = False,
    seed: Seed = 0,
    jobs: Jobs = None,
    out: Out = OUTPUTS,
) -> None:
    """Forecast the rest of a day under way, and say whom to call later."""
    with plain_errors(), progress_bar(str(status), hidden=alerts) as progress, _mailable(alerts):
        result = orbatch.replan(
            status, now, run=run, department=department, durations=durations, notice=notice, least_move=least_move,
            effort=effort, seed=seed, table=table, jobs=jobs, out=out, progress=progress,
        )  # fmt: skip
    if alerts:
        page = [f"the page is {result.page}"] * bool(result.alerts)
        tell("alert", [*result.alerts, *page], result.desk.title)
        return
    tell("note", result.notes, status)
    say(_summary(result, out))
    tell("warning", result.warnings, status)


@contextmanager
def _mailable(alerts: bool) -> Iterator[None]:
    """Cron mails errors too, so with `alerts` they quote no cell."""
    try:
        yield
    except InputError as error:
        from orbatch.reader.quoting import without_cells

        raise InputError(*map(without_cells, error.problems)) if alerts else error from None


def _summary(result: "Replan", out: Path) -> list[str]:
    from orbatch.commands.replan import listings

    desk = result.desk
    lines = [desk.title, result.headline, *desk.add_ons(), ""]
    for heading, (header, *rows) in {
        "Whom to phone": listings.calls(desk),
        "When each list ends": listings.list_ends(desk),
        "Cases at risk": listings.risks(desk),
        "Pick-ups, on 8 days in 10": listings.pick_ups(desk),
    }.items():
        lines += [heading, *aligned(header, rows), ""] * bool(rows)
    return [
        *lines,
        f"Run:       {result.run.run_id}, {'found' if result.run.reused else 'stored'} in {out}",
        f"Page:      {result.page}",
        f"Call list: {result.call_list}",
    ]
