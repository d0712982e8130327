"""`validate`."""

from orbatch.base.errors import counted
from orbatch.cli.arguments import (
    Date,
    Durations,
    OptionalDepartment,
    Table,
    reads_tables,
)
from orbatch.cli.inputs import Inputs, loader
from orbatch.cli.terminal import for_each, say


@reads_tables
def validate(
    inputs: Inputs,
    table: Table,
    department: OptionalDepartment = None,
    durations: Durations = None,
    date: Date = None,
) -> None:
    """Check each input, and solve nothing."""
    load = loader(department, durations, date, table)
    for_each(inputs, lambda path: say([f"{path}: valid, {counted(len(load(path).cases), 'patient')}"]))
