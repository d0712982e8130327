"""Commands on a hospital's own files: `init`, `fit`, `import` and `backtest`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import orbatch
from orbatch.base.errors import counted
from orbatch.cli.arguments import (
    OUTPUTS,
    Dask,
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
    file_argument,
    option,
    reads_tables,
)
from orbatch.cli.terminal import aligned, plain_errors, progress_bar, say, tell

if TYPE_CHECKING:
    from orbatch.learning.fitting import Accuracy

_FITTED = {
    field: field for field in ("surgery", "preop", "recovery", "turnover", "lateness", "punctuality")
} | {
    "overlap": "overlap",
    "late_start": "late starts",
    "no_show": "no-shows",
}

Log = Annotated[Path, file_argument("LOG", "Past cases, as CSV or a workbook.")]
To = Annotated[Path, option("FILE", "The JSON file to write.")]


def _not_an_input(to: Path, *inputs: Path | None) -> None:
    if any(source and source.resolve() == to.resolve() for source in inputs):
        raise typer.BadParameter("that would overwrite an input", param_hint="--to")


@reads_tables
def init(
    source: Annotated[Path, file_argument("FILE", "A log or a list.")],
    table: Table,
    to: To = Path("department.json"),
    force: Annotated[bool, typer.Option("--force", help="Replace a file that is there.")] = False,
) -> None:
    """Draft a department file from a log or a list."""
    _not_an_input(to, source)
    with plain_errors():
        draft = orbatch.draft_department(source, name=to.stem, table=table)
        tell("note", draft.notes, source)
        tell("warning", draft.warnings, source)
        orbatch.write_record(draft.department, to, replace=force)
    say(["Check these, the most important first:", *draft.department.notes, "", *draft.seen, ""])
    say([f"Wrote {to}. Correct what was assumed. `orbatch fit` learns the durations and the rest in full."])


@reads_tables
def fit(
    log: Log,
    table: Table,
    department: Annotated[
        Path | None,
        option("FILE", "The department file, whose columns, status words and names help to read the log."),
    ] = None,
    to: To = Path("durations.json"),
    seed: Seed = 0,
) -> None:
    """Fit duration distributions to a case log."""
    _not_an_input(to, log, department)
    with plain_errors():
        fitted = orbatch.fit(log, department, seed=seed, table=table)
        orbatch.write_record(fitted.durations, to, replace=True)
    tell("note", fitted.notes, log)
    tell("warning", fitted.warnings, log)
    has = {part: getattr(fitted.durations, field) is not None for field, part in _FITTED.items()}
    say(
        [
            *_accuracy_lines(fitted.accuracy),
            f"Wrote {to}, with {', '.join(part for part in has if has[part])}.",
        ]
    )
    if lacking := [part for part in ("preop", "recovery", "turnover") if not has[part]]:
        say([f"The log does not give {', '.join(lacking)}; the department file will."])


def _accuracy_lines(accuracy: Sequence["Accuracy"]) -> list[str]:
    if not accuracy:
        return []
    header = (
        "Stage",
        "Cases tested",
        "Typical error, min",
        "Range score, min",
        "Within 10th",
        "50th",
        "90th percentile",
    )
    rows = [
        (
            stage.stage,
            f"{stage.cases:,}",
            f"{stage.median_error_min:.1f}",
            f"{stage.pinball_min:.2f}",
            *(f"{share:.1%}" for share in (stage.within_p10, stage.within_p50, stage.within_p90)),
        )
        for stage in accuracy
    ]
    return [
        *aligned(header, rows, right=range(1, len(header))),
        "",
        "The cases tested were set aside for a trial fit. The file is fitted to every case.",
        "The range score judges the whole forecast, not only its middle; lower is better.",
        "Forecasts that can be trusted have about 10%, 50% and 90% of cases within those percentiles.",
        "",
    ]


@reads_tables
def import_(
    cases: Annotated[Path, file_argument("LIST", "A day's cases, as CSV or a workbook.")],
    department: Department,
    table: Table,
    durations: Durations = None,
    date: Date = None,
    to: To = Path("instance.json"),
) -> None:
    """Turn a case list into an instance file."""
    _not_an_input(to, cases, department, durations)
    with plain_errors():
        imported = orbatch.import_list(cases, department, durations, date=date, table=table)
        orbatch.write_record(imported.instance, to, replace=True)
    tell("note", imported.notes, cases)
    tell("warning", imported.warnings, cases)
    say([f"Wrote {to}, with {counted(len(imported.instance.cases), 'patient')}."])


@reads_tables
def backtest(
    log: Log,
    department: Department,
    table: Table,
    effort: Effort = None,
    seed: Seed = 0,
    keep_order: KeepOrder = False,
    lists_within: ListsWithin = None,
    jobs: Jobs = None,
    dask: Dask = None,
    out: Out = OUTPUTS,
) -> None:
    """Replay past days under our times and under current practice."""
    with plain_errors(), progress_bar(str(log)) as progress:
        result = orbatch.backtest(
            log,
            department,
            effort=effort or "normal",
            seed=seed,
            keep_order=keep_order,
            lists_within=lists_within,
            table=table,
            jobs=jobs,
            dask=dask,
            out=out,
            progress=progress,
        )
    from orbatch.commands.backtest.page import listings

    tell("note", result.notes, log)
    tell("warning", result.warnings, log)
    say([result.headline, ""])
    for heading, listing in listings(vars(result)).items():
        say([heading, *aligned(listing.header, listing.rows, right=range(1, len(listing.header))), ""])
    say(
        [
            "Assumed:",
            *(f"- {assumption}" for assumption in result.assumptions),
            "",
            f"The page is {result.page}",
        ]
    )
