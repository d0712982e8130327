"""Commands that read the store."""

import json
import sys
from typing import TYPE_CHECKING, Annotated

import typer

import orbatch
from orbatch.base.errors import counted
from orbatch.cli.arguments import OUTPUTS, Out, option
from orbatch.cli.terminal import aligned, plain_errors, say
from orbatch.options import check_choice

if TYPE_CHECKING:
    import polars as pl

_FORMATS = ("table", "csv", "json")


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
