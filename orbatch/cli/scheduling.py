"""`run`, `evaluate`, `frontier` and `study`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import orbatch
from orbatch.cli.arguments import (
    OUTPUTS,
    Dask,
    Date,
    Durations,
    Effort,
    Jobs,
    KeepOrder,
    ListsWithin,
    OptionalDepartment,
    Out,
    Seed,
    Table,
    TimeLimit,
    file_argument,
    option,
    reads_tables,
)
from orbatch.cli.inputs import Inputs, loader
from orbatch.cli.summaries import show_frontier, show_run
from orbatch.cli.terminal import for_each, plain_errors, progress_bar, say, tell
from orbatch.options import ENGINES, FRONTIERS, METHODS, REPORT_DAYS, Options

if TYPE_CHECKING:
    from orbatch import Instance


@reads_tables
def run(
    inputs: Inputs,
    table: Table,
    method: Annotated[str, option("NAME", f"One of {', '.join(METHODS)}.")] = "auto",
    effort: Effort = None,
    evaluations: Annotated[
        int | None, option("N", "Schedules that a tabu search scores; 300 by default.")
    ] = None,
    replications: Annotated[int | None, option("N", "Days on which it scores each; 30 by default.")] = None,
    hedge: Annotated[
        float | None, option("0..1", "Standard deviations that a rule adds; 0 by default.")
    ] = None,
    lead: Annotated[
        int | None, option("MINUTES", "How early back-to-back calls patients; 60 by default.")
    ] = None,
    keep: Annotated[Path | None, option("SCHEDULE", "Hold the times in this call list or table.")] = None,
    keep_order: KeepOrder = False,
    lists_within: ListsWithin = None,
    department: OptionalDepartment = None,
    durations: Durations = None,
    date: Date = None,
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    dask: Dask = None,
    out: Out = OUTPUTS,
) -> None:
    """Schedule each input, and forecast its day."""
    with plain_errors():
        options = Options(method, seed, effort, evaluations, replications, hedge, lead)
    tell("warning", (f"--{name} has no effect on the method {method}" for name in options.ignored))
    prepare = loader(department, durations, date, table, keep, keep_order, lists_within)

    def here(path: Path) -> None:
        instance = prepare(path)
        with progress_bar(instance.name) as progress:
            result = orbatch.run(
                instance, **asdict(options), time_limit=time_limit, jobs=jobs, out=out, progress=progress
            )
        show_run(result, path, out)

    prepared: list[tuple[Path, Instance]] = []

    def on_cluster() -> None:
        with progress_bar(f"{len(prepared)} runs on {dask}") as progress:
            results = orbatch.run_all(
                [instance for _, instance in prepared],
                options,
                time_limit=time_limit,
                dask=dask,
                out=out,
                progress=progress,
            )
        for (path, _), result in zip(prepared, results, strict=True):
            show_run(result, path, out)

    if dask:
        for_each(inputs, lambda path: prepared.append((path, prepare(path))), then=on_cluster)
    else:
        for_each(inputs, here)


@reads_tables
def evaluate(
    instance: Annotated[Path, file_argument("INSTANCE", "An instance file.")],
    schedule: Annotated[
        Path, file_argument("SCHEDULE", "A CSV file or workbook with patient_id and arrival.")
    ],
    table: Table,
    replications: Annotated[int, option("N", "Random days to simulate.")] = REPORT_DAYS,
    engine: Annotated[str, option("|".join(ENGINES), "simpy is the slow reference.")] = "fast",
    seed: Seed = 0,
    jobs: Jobs = None,
    out: Out = OUTPUTS,
) -> None:
    """Score a schedule of your own."""
    with plain_errors(), progress_bar(str(schedule)):
        result = orbatch.evaluate(
            instance,
            schedule,
            replications=replications,
            engine=engine,
            seed=seed,
            jobs=jobs,
            out=out,
            table=table,
        )
    show_run(result, schedule, out)


@reads_tables
def frontier(
    instance: Annotated[
        Path, file_argument("INSTANCE", "An instance file, or a case list with --department.")
    ],
    table: Table,
    over: Annotated[
        str, option("|".join(FRONTIERS), "Trade waiting against the day's finish, or against --lists-within.")
    ] = "finish",
    effort: Effort = None,
    keep_order: KeepOrder = False,
    lists_within: ListsWithin = None,
    department: OptionalDepartment = None,
    durations: Durations = None,
    date: Date = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    out: Out = OUTPUTS,
) -> None:
    """Show what shorter waits cost, as schedules to choose from."""
    with plain_errors():
        day = loader(department, durations, date, table, None, keep_order, lists_within)(instance)
        with progress_bar(day.name) as progress:
            runs = orbatch.frontier(
                day, over=over, effort=effort or "normal", seed=seed, jobs=jobs, out=out, progress=progress
            )
    show_frontier(runs, instance, out)


def study(
    quick: Annotated[bool, typer.Option("--quick", help="Fewer problems and seeds.")] = False,
    seed: Seed = 0,
    jobs: Jobs = None,
    dask: Dask = None,
    out: Out = OUTPUTS,
) -> None:
    """Run the paper's experiments, and write them up."""
    with plain_errors(), progress_bar("study") as progress:
        page = orbatch.run_study(quick=quick, seed=seed, jobs=jobs, dask=dask, out=out, progress=progress)
    say([f"The study's page is {page}, with its tables and figures beside it."])
