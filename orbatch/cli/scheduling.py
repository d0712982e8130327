"""`run`, `evaluate`, `frontier` and `validate`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import orbatch
from orbatch.cli.arguments import OUTPUTS, Effort, Jobs, Out, Seed, Table, file_argument, option, reads_tables
from orbatch.cli.summaries import show_frontier, show_run
from orbatch.cli.terminal import for_each, plain_errors, progress_bar, say, tell
from orbatch.options import ENGINES, METHODS, REPORT_DAYS, Options

Inputs = Annotated[list[Path], file_argument("INPUT...", "Instance files.")]


def run(
    inputs: Inputs,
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
    seed: Seed = 0,
    jobs: Jobs = None,
    out: Out = OUTPUTS,
) -> None:
    """Schedule each input, and forecast its day."""
    with plain_errors():
        options = Options(method, seed, effort, evaluations, replications, hedge, lead)
    tell("warning", (f"--{name} has no effect on the method {method}" for name in options.ignored))

    def schedule(path: Path) -> None:
        instance = orbatch.read_instance(path)
        with progress_bar(instance.name) as progress:
            result = orbatch.run(instance, **asdict(options), jobs=jobs, out=out, progress=progress)
        show_run(result, path, out)

    for_each(inputs, schedule)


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


def frontier(
    instance: Annotated[Path, file_argument("INSTANCE", "An instance file.")],
    effort: Effort = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    out: Out = OUTPUTS,
) -> None:
    """Schedules from short waits to an early finish."""
    with plain_errors(), progress_bar(str(instance)) as progress:
        runs = orbatch.frontier(
            instance, effort=effort or "normal", seed=seed, jobs=jobs, out=out, progress=progress
        )
    show_frontier(runs, instance, out)


def validate(inputs: Inputs) -> None:
    """Check each input, and solve nothing."""

    def check(path: Path) -> None:
        instance = orbatch.read_instance(path)
        say([f"{path}: valid, {len(instance.cases)} patient(s)"])

    for_each(inputs, check)
