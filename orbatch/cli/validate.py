"""`validate`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from orbatch.base.errors import counted, listed, quoted
from orbatch.cli.arguments import (
    Date,
    Durations,
    OptionalDepartment,
    Table,
    file_argument,
    option,
    reads_tables,
)
from orbatch.cli.inputs import is_a_table, loader
from orbatch.cli.terminal import aligned, for_each, say, tell

if TYPE_CHECKING:
    from orbatch.reader.summary import Summary

_KINDS = {"list": "a list", "log": "a log", "waiting": "a waiting list"}

Kind = Annotated[str | None, option("|".join(_KINDS), "What a table is; judged from its columns by default.")]
Save = Annotated[bool, typer.Option("--save", help="Write how the table was read into the department file.")]


@reads_tables
def validate(
    inputs: Annotated[list[Path], file_argument("INPUT...", "Instance files, lists, logs or waiting lists.")],
    table: Table,
    department: OptionalDepartment = None,
    durations: Durations = None,
    date: Date = None,
    kind: Kind = None,
    save: Save = False,
) -> None:
    """Check each input, show how a table was read, and solve nothing."""
    load = loader(department, durations, date, table)
    if save and not all(is_a_table(path, department) for path in inputs):
        raise typer.BadParameter("only a table has a reading to save", param_hint="--save")

    def check(path: Path) -> None:
        if not is_a_table(path, department):
            say([f"{path}: valid, {counted(len(load(path).cases), 'patient')}"])
            return
        from orbatch.importing.validating import validate_table

        found = validate_table(
            path, department, durations, kind=cast("Any", kind), date=date, table=table, save=save
        )
        if found.summary:
            say(
                [
                    f"{path} is read as {_KINDS[found.kind]}{_place(found.summary)}.",
                    *_lines(found.summary),
                    "",
                ]
            )
        if found.error:
            say(["The reading is not saved, since the table is not valid."] * save)
            raise found.error
        tell("note", found.notes, path)
        tell("warning", found.warnings, path)
        say([f"{path}: valid, {counted(found.cases, 'patient' if found.kind == 'list' else 'case')}"])
        if save:
            say([f"Saved this reading in {department}, under tables.saved.{found.kind}."])
        elif department is None and found.kind == "list":
            say(["Give --department FILE to check its rooms, surgeons and hours too."])

    for_each(inputs, check)


def _place(summary: "Summary") -> str:
    sheet = f", from the sheet {quoted(summary.sheet)}" if summary.sheet else ""
    return sheet + (
        f", with its header in row {summary.header_row}" if summary.header_row else ", with no header"
    )


def _lines(summary: "Summary") -> Iterator[str]:
    rows = [(own.field, own.header, own.unit, ", ".join(own.values)) for own in summary.fields]
    yield from ("", *aligned(("Field", "Header", "Unit", "Some values, as understood"), rows), "")
    yield from [f"Left out as {cause}" for cause in summary.left_out] or ["No row is left out."]
    yield f"Columns not used: {listed(summary.unused, 200)}" if summary.unused else "Every column is used."
