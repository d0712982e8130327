"""Commands that read the store, and the one that deletes from it."""

import datetime
import json
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import orbatch
from orbatch.base.errors import counted
from orbatch.cli.arguments import OUTPUTS, Out, iso_date, option
from orbatch.cli.terminal import aligned, plain_errors, progress_bar, say, tell
from orbatch.options import check_choice

if TYPE_CHECKING:
    import polars as pl

    from orbatch.commands.forget.forgetting import Forgetting

_FORMATS = ("table", "csv", "json")
_NAMED = 10  # files


def query(
    sql: Annotated[
        str, typer.Argument(metavar="SQL", help="Such as 'SELECT instance, objective FROM runs'.")
    ],
    form: Annotated[str, option("|".join(_FORMATS), "How to print the rows.", "--format")] = "table",
    out: Out = OUTPUTS,
) -> None:
    """Run SQL over the stored tables."""
    with plain_errors():
        check_choice("format", form, _FORMATS)
        rows = _without_bytes(orbatch.query(sql, out=out))
    if form == "json":
        _write_utf8(rows.write_json() + "\n")
    elif form == "csv":
        _write_utf8(_flat(rows).write_csv())
    else:
        numeric = [at for at, kind in enumerate(rows.dtypes) if kind.is_numeric()]
        say(
            aligned(
                rows.columns, ([_shown(value) for value in row] for row in _flat(rows).iter_rows()), numeric
            )
        )


def check(out: Out = OUTPUTS) -> None:
    """Verify the store, and say how to mend it."""
    with plain_errors():
        faults = orbatch.check(out=out)
    say([*faults, f"{out}: {counted(len(faults), 'fault')}" if faults else f"{out}: the store is sound"])
    raise typer.Exit(1 if faults else 0)


def forget(
    before: Annotated[
        datetime.date,
        typer.Option(
            metavar="YYYY-MM-DD", help="The first day to keep; today at the latest.", parser=iso_date
        ),
    ],
    yes: Annotated[bool, typer.Option("--yes", help="Delete. Without it, only say what would go.")] = False,
    out: Out = OUTPUTS,
) -> None:
    """Remove the patients of past days, for good."""
    with plain_errors(), progress_bar(str(out)) as progress:
        found = orbatch.forget(before, yes=yes, out=out, progress=progress)
    say(_what_goes(found, out))
    if found.undated_runs:
        tell("note", [f"left {counted(found.undated_runs, 'run')} with no date, patient ids included"], out)
    if others := [str(path.relative_to(out)) for path in found.other_files]:
        named = ", ".join(others[:_NAMED]) + f" and {len(others) - _NAMED:,} more" * (len(others) > _NAMED)
        files = counted(len(others), "file")
        tell("note", [f"left {files} that orbatch has no record of writing, unread: {named}"], out)


def _what_goes(found: "Forgetting", out: Path) -> list[str]:
    if not found.files:
        return [f"{out}: no day before {found.before} is left to forget"]
    days = counted(len(found.days), "day")
    if found.days:
        days += f", {found.days[0]}" + f" to {found.days[-1]}" * (len(found.days) > 1)
    folders = Counter(path.relative_to(out).parts[0] for path in found.files)
    return [
        f"{out}: {'forgot' if found.deleted else 'would forget'} {days}: {counted(found.runs, 'run')} and "
        f"{counted(len(found.files), 'file')}",
        "",
        *aligned(["Folder", "Files"], ([name, f"{count:,}"] for name, count in folders.items()), [1]),
        "",
        "The totals of the days that were issued are kept for `review`."
        if found.deleted
        else "Nothing was deleted. Add --yes to delete them, which cannot be undone.",
    ]


def _write_utf8(text: str) -> None:
    """A program reads this, so it does not follow the console's code page."""
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode())


def _without_bytes(rows: "pl.DataFrame") -> "pl.DataFrame":
    """With binary values, which no format of ours can hold, as hex digits."""
    import polars as pl

    def as_text(values: pl.Expr, kind: object) -> pl.Expr:
        if isinstance(kind, pl.Array):
            return as_text(values.arr.to_list(), pl.List(kind.inner))
        if isinstance(kind, pl.List):
            return values.list.eval(as_text(pl.element(), kind.inner))
        return values.bin.encode("hex") if kind == pl.Binary else values

    return rows.with_columns(as_text(pl.nth(at), kind) for at, kind in enumerate(rows.dtypes))


def _flat(rows: "pl.DataFrame") -> "pl.DataFrame":
    """With lists, which CSV cannot hold, as JSON text, and likewise with lengths of time."""
    import polars as pl

    return rows.with_columns(
        pl.Series(column.name, [json.dumps(value, default=str) for value in column.to_list()], pl.String)
        for column in rows
        if column.dtype.is_nested() or column.dtype == pl.Duration
    )


def _shown(value: object) -> str:
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
