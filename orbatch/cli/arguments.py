"""Options that several commands share."""

import datetime
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from orbatch.options import EFFORTS

if TYPE_CHECKING:
    from orbatch.reader.table_options import TableOptions

    Table = TableOptions
else:
    Table = Any

OUTPUTS = Path("outputs")


def option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


def file_argument(metavar: str, text: str) -> Any:
    return typer.Argument(metavar=metavar, help=text, readable=False, show_default=False)


def iso_date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter("write it as YYYY-MM-DD, such as 2027-01-12") from None


Out = Annotated[Path, option("DIR", "The folder of the store.")]
Seed = Annotated[int, option("N", "Seeds the search and the random days.")]
Jobs = Annotated[int | None, option("N", "Cores to use; all by default. It never changes a result.")]
Effort = Annotated[str | None, option("|".join(EFFORTS), "How hard auto searches; normal by default.")]
Dask = Annotated[
    str | None, option("ADDRESS", "Send the runs, and so their instances, to this Dask scheduler.")
]
TimeLimit = Annotated[
    float | None,
    option(
        "SECONDS", "Stop each search then, with its best schedule so far. Kept times add a second search."
    ),
]
KeepOrder = Annotated[bool, typer.Option("--keep-order", help="Leave each surgeon's order as listed.")]
ListsWithin = Annotated[
    float | None, option("MINUTES", "Let no surgeon's list end more than this much later than it does today.")
]
Department = Annotated[Path, option("FILE", "The department file.")]
OptionalDepartment = Annotated[Path | None, option("FILE", "The department file, for case lists.")]
Durations = Annotated[Path | None, option("FILE", "The duration file that `fit` wrote.")]
Date = Annotated[
    datetime.date | None, typer.Option(metavar="YYYY-MM-DD", help="The day of the list.", parser=iso_date)
]

_TABLE_OPTIONS = {
    "column": Annotated[list[str] | None, option("FIELD=HEADER", "Name a table's column. May be repeated.")],
    "header_row": Annotated[int | None, option("N", "The row of a table's header; 0 if it has none.")],
    "sheet": Annotated[str | None, option("NAME", "The sheet of a workbook.")],
    "encoding": Annotated[str | None, option("NAME", "A CSV file's code page, such as cp1252.")],
    "decimal": Annotated[str | None, option("point|comma", "A table's decimal mark.")],
    "date_order": Annotated[str | None, option("dmy|mdy", "How to read 01/03/2027.")],
    "number_times": Annotated[
        str | None, option("hhmm|hours|minutes|seconds|excel", "How to read a time like 830.")
    ],
    "duration_unit": Annotated[
        str | None,
        option("minutes|hours|hhmm|mmss|seconds|days", "How to read a duration like 1.5, 0130 or 30:00."),
    ],
    "clock": Annotated[int | None, option("12|24", "Whether a time like 1:00 is in the afternoon.")],
    "time_zone": Annotated[
        str | None,
        option("NAME", "The zone, such as Europe/London, to convert UTC times to, if no department says."),
    ],
}


def reads_tables(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of the table reader, which reach it together as its `table` argument."""

    @functools.wraps(command)
    def with_table(**given: Any) -> None:
        table = _table_options(**{name: given.pop(name) for name in _TABLE_OPTIONS})
        command(**given, table=table)

    own = [
        parameter for parameter in inspect.signature(command).parameters.values() if parameter.name != "table"
    ]
    keyword = inspect.Parameter.KEYWORD_ONLY
    added = [
        inspect.Parameter(name, keyword, default=None, annotation=kind)
        for name, kind in _TABLE_OPTIONS.items()
    ]
    with_table.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    with_table.__annotations__ = {parameter.name: parameter.annotation for parameter in [*own, *added]}
    return with_table


def _table_options(column: list[str] | None, **given: Any) -> Table:
    from pydantic import ValidationError

    from orbatch.reader.table_options import TableOptions

    if not all("=" in pair for pair in column or ()):
        raise typer.BadParameter(
            "write it as FIELD=HEADER, such as surgeon=Consultant", param_hint="--column"
        )
    try:
        return TableOptions(
            columns={
                field.strip(): header.strip()
                for field, _, header in (pair.partition("=") for pair in column or ())
            },
            **given,
        )
    except ValidationError as error:
        first = error.errors()[0]
        name = str(first["loc"][0]).replace("_", "-").replace("columns", "column")
        raise typer.BadParameter(first["msg"].removeprefix("Value error, "), param_hint=f"--{name}") from None
