"""A command's inputs, which may be instance files or case lists."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import orbatch
from orbatch.base.errors import InputError
from orbatch.cli.arguments import (
    Date,
    Table,
    file_argument,
)
from orbatch.cli.terminal import tell
from orbatch.files import TABLE_SUFFIXES

if TYPE_CHECKING:
    from orbatch.instance.model import Instance


Inputs = Annotated[list[Path], file_argument("INPUT...", "Instance files, or case lists with --department.")]


def is_a_table(path: Path, department: Path | None) -> bool:
    """Beside a department file, whatever is not JSON is taken for a list."""
    return path.suffix.lower() != ".json" if department else path.suffix.lower() in TABLE_SUFFIXES


def loader(
    department: Path | None,
    durations: Path | None,
    date: Date,
    table: Table,
    keep: Path | None = None,
    keep_order: bool = False,
    lists_within: float | None = None,
) -> Callable[[Path], "Instance"]:
    from orbatch.instance.prepared import Prepared
    from orbatch.runs.keeping import with_limits

    if department is None and (durations or date):
        raise typer.BadParameter("--durations and --date are for case lists, which need --department")
    # --column is about the list, where there is one.
    of_the_list: dict[str, object] = {"columns": {}, "header_row": None, "sheet": None}
    keep_table = table.model_copy(update=of_the_list) if department else table

    def read(path: Path) -> Prepared:
        if department is None and is_a_table(path, None):
            raise InputError(f"{path}: a case list needs --department FILE; `orbatch init` drafts one")
        if department is None or not is_a_table(path, department):
            unused = ("an instance file stands alone, so --department has no effect on it",)
            return Prepared(orbatch.read_instance(path), warnings=unused if department else ())
        return orbatch.import_list(path, department, durations, date=date, table=table)

    def load(path: Path) -> "Instance":
        listed = read(path)
        try:
            limited = with_limits(
                listed, keep=keep, keep_order=keep_order, lists_within=lists_within, table=keep_table
            )
        except InputError as error:
            raise error.within(path) from None
        tell("note", limited.notes, path)
        tell("warning", limited.warnings, path)
        return limited.instance

    return load
