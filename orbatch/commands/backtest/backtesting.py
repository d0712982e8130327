"""For each past day: fit on the days before, schedule, and replay what really happened."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from orbatch.base.errors import InputError, counted, quoted
from orbatch.base.progress import Progress, no_progress
from orbatch.commands.backtest.actual import REPLAYS
from orbatch.commands.backtest.page import backtest_files
from orbatch.commands.backtest.past_days import PastDay, past_days
from orbatch.commands.backtest.tables import BOOKED, OURS, current_practice, replayed, tables_of
from orbatch.files import PathLike
from orbatch.files.atomic import write_output
from orbatch.files.json_file import validated
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.cases import read_log
from orbatch.hospital.department_file import DepartmentFile, as_department
from orbatch.instance.model import Instance
from orbatch.learning.attendance import minutes_late
from orbatch.options import Options, job_count
from orbatch.plan.practice import MISSED_BY_MIN
from orbatch.reader.extra_columns import ExtraColumns
from orbatch.reader.table_options import TableOptions
from orbatch.runs import remarks
from orbatch.runs.batch import complete
from orbatch.runs.keeping import limits_of
from orbatch.runs.methods import Execution
from orbatch.runs.results import Run
from orbatch.simulate.department import ints
from orbatch.store.folder import Store

_DOUBTFUL_MIN = 5


@dataclass(frozen=True, eq=False)
class Backtest:
    days: pl.DataFrame  # the measures of each day under each schedule
    means: pl.DataFrame
    differences: pl.DataFrame  # ours minus each other schedule, paired by day
    fidelity: pl.DataFrame  # how far the replay under the arrivals really given lies from the log
    assumptions: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    page: Path
    headline: str  # the patients' gain and the lists' cost
    lists: pl.DataFrame  # by surgeon, beside current practice
    first_cases: pl.DataFrame  # by room, likewise


def backtest(
    log: PathLike,
    department: DepartmentFile | PathLike,
    *,
    effort: str = "normal",
    seed: int = 0,
    keep_order: bool = False,
    lists_within: float | None = None,
    table: TableOptions | None = None,
    jobs: int | None = None,
    dask: str | None = None,
    out: PathLike = "outputs",
    progress: Progress = no_progress,
) -> Backtest:
    options, execution = Options("auto", seed, effort), Execution(job_count(jobs), progress=progress)
    department = as_department(department)
    if limits := limits_of(keep_order, lists_within):
        department = validated(DepartmentFile, department.model_dump(exclude_unset=True) | limits)
    cases = read_log(
        Path(log), department.table_options(table), extra=[rule.column for rule in department.case_rules]
    )
    department, unruled = _with_rules_for(cases.extra, department)
    try:
        past, warnings = past_days(cases.all_rows, department, seed, cases.extra)
    except InputError as error:
        raise error.within(log) from None
    store = Store(out, create=True)
    runs = complete(store, [(day.instance, options) for day in past], execution, dask)

    rows, current = [row for day in past for row in day.rows], current_practice(past)
    days = [
        replayed(day, ints(run.appointments["arrival_min"]), current, seed)
        for day, run in zip(past, runs, strict=True)
    ]
    tables = tables_of(days, current)
    headline = _headline(tables["means"], tables["lists"], current, runs)
    assumptions = (*_on_cases(past), *_on_draws(rows), *_on_schedules(past[-1].instance, rows))
    warnings += _on_delays(tables["lists"], department.lists_within)
    for name, data in backtest_files(Path(log).name, headline, tables, assumptions).items():
        page = write_output(store.root / "backtest" / name, data)
    return Backtest(
        **tables,
        headline=headline,
        assumptions=assumptions,
        notes=cases.notes_on_all_rows,
        warnings=(*cases.warnings, *unruled, *warnings),
        page=page,
    )


def _with_rules_for(extra: ExtraColumns, department: DepartmentFile) -> tuple[DepartmentFile, list[str]]:
    """Without the case rules whose columns the log lacks, and a warning for each such column."""
    rules = tuple(rule for rule in department.case_rules if rule.column not in extra.missing)
    warnings = [
        f"the log has no column {quoted(name)}, so its case rules are not applied" for name in extra.missing
    ]
    return department.model_copy(update={"case_rules": rules}), warnings


def _headline(means: pl.DataFrame, lists: pl.DataFrame, current: str, runs: Sequence[Run]) -> str:
    wait_min = dict(means.select("method", "wait_min").rows())
    deal = remarks.gain_and_cost(wait_min[OURS], wait_min[current], lists["delay_min"])
    worst = lists.sort("delay_min").row(-1, named=True)
    if (doubt_min := worst["delay_min_ci95"] or 0) >= _DOUBTFUL_MIN:
        deal += (
            f" The worst list's figure is from {worst['n']:,} days, and could be {doubt_min:.0f} minutes off."
        )
    forecasts = pl.concat(run.summary for run in runs)
    cost_min = forecasts.select((pl.col("in_order_wait_min") - pl.col("wait_min")).mean()).item()
    if cost_min is None or round(cost_min) < 1:
        return deal
    cost = counted(round(cost_min), "minute")
    return f"{deal} orbatch reorders lists; with --keep-order patients would wait about {cost} longer."


def _on_delays(lists: pl.DataFrame, within_min: float | None) -> Iterator[str]:
    """A promise is about the mean, so a few unlucky days do not break it."""
    if within_min is None:
        yield from remarks.on_delays(lists, None, "auto")
        return
    late = lists.filter(pl.col("delay_min") - pl.col("delay_min_ci95") > within_min + MISSED_BY_MIN)
    for surgeon, delay_min in late.select("surgeon", "delay_min").rows():
        yield (
            f"the list of {quoted(surgeon)} ended {delay_min:.0f} minutes later than under current practice, which is "
            f"further past lists_within {within_min:g} than chance explains"
        )


def _on_cases(past: Sequence[PastDay]) -> Iterator[str]:
    rows = [row for day in past for row in day.rows]
    yield "A case takes as long as it did, whenever it starts. Time in the room counts as surgery."
    yield "A case that was done is never cancelled. Its list runs past its window instead."
    if urgent := sum(len(day.urgent) for day in past):
        yield (
            f"No plan knew of the {counted(urgent, 'urgent case')}. Each takes its room after the same elective case "
            "under every schedule, and counts in no wait."
        )
    if called_off := sum(row.is_called_off for row in rows):
        yield (
            f"Every case was on the list the evening before, as were the {called_off:,} that were cancelled or did "
            "not come. Every schedule has a time for those, and loses it. Delete any that were cancelled earlier."
        )
    else:
        yield (
            "The list on the evening before held just the cases that were done. If the log lacks no-shows and late "
            "cancellations, orbatch plans with hindsight and its gain is overstated: export them, with a status."
        )


def _on_draws(rows: Sequence[CaseRow]) -> Iterator[str]:
    done = [row for row in rows if not row.is_called_off]
    gaps = {
        "pre-op": sum(row.preop is None for row in done),
        "recovery": sum(row.recovery is None for row in done),
        "lateness": sum(minutes_late(row, None) is None for row in done),
    }
    drawn = [
        what if count == len(done) else f"{what} for {counted(count, 'case')}"
        for what, count in gaps.items()
        if count
    ]
    drawn.append("turnovers and late starts that may hide a wait for the patient")
    yield f"These are drawn {REPLAYS} times a day, not taken from the log: {', '.join(drawn)}."


def _on_schedules(instance: Instance, rows: Sequence[CaseRow]) -> Iterator[str]:
    usual, given = remarks.practice_in_words(instance), sum(row.arrival is not None for row in rows)
    if not given:
        yield f"Under current practice {usual}."
    else:
        rest = f" For the {len(rows) - given:,} that the log lacks, {usual}." * (given < len(rows))
        yield f"Current practice, which the tables call {BOOKED}, has the arrivals really given.{rest}"
    order = "keeps each surgeon's order" if instance.keep_order else "may reorder each surgeon's cases"
    promise = (
        "makes no promise on when lists end"
        if instance.lists_within is None
        else f"plans for no list to end over {instance.lists_within:g} minutes later than under current practice, "
        "on average"
    )
    yield f"orbatch {order}, and {promise}."
    if instance.patience is not None:
        yield f"Staff keep a running order, and wait {instance.patience:g} minutes for a late patient."
    yield (
        "The department file holds for every past day. One drafted from this log has seen its sessions, its latest "
        "finishes, and how it calls patients."
    )
