"""`replan`: read a status, forecast the rest of its day, and say whom to call later."""

import datetime
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from orbatch.base.clock import parse_clock
from orbatch.base.errors import InputError, OptionError
from orbatch.base.progress import Progress, no_progress
from orbatch.commands.replan.computing import Terms, compute_replan, request_for
from orbatch.commands.replan.desk import Desk, desk_of
from orbatch.commands.replan.given import all_runs, named_run, run_of_the_day, withdraw_if_damaged
from orbatch.commands.replan.publishing import write_files
from orbatch.commands.replan.situation import METHOD
from orbatch.commands.replan.taking_stock import take_stock
from orbatch.files import PathLike
from orbatch.files.atomic import file_name
from orbatch.files.json_file import read_record
from orbatch.hospital.cases import Cases, date_in_name, read_day_so_far
from orbatch.hospital.department_file import DepartmentFile, as_department
from orbatch.hospital.duration_file import DurationFile
from orbatch.options import DEFAULT_LEAST_MOVE_MIN, DEFAULT_NOTICE_MIN, job_count
from orbatch.reader.table_options import TableOptions
from orbatch.runs.methods import Execution
from orbatch.runs.results import Run
from orbatch.runs.stored import obtain
from orbatch.store.folder import Store
from orbatch.told.given import given_by


@dataclass(frozen=True)
class Replan:
    run: Run
    headline: str
    calls: pl.DataFrame = field(repr=False)  # whom to phone: patient_id, told_min, arrival_min and say
    page: Path
    call_list: Path
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    desk: Desk = field(repr=False)


def replan(
    status: PathLike,
    now: str,
    *,
    run: str | None = None,
    department: DepartmentFile | PathLike | None = None,
    durations: DurationFile | PathLike | None = None,
    notice: int = DEFAULT_NOTICE_MIN,
    least_move: int = DEFAULT_LEAST_MOVE_MIN,
    effort: str = "normal",
    seed: int = 0,
    table: TableOptions | None = None,
    jobs: int | None = None,
    out: PathLike = "outputs",
    progress: Progress = no_progress,
) -> Replan:
    """`status` is the day's log at `now`, such as "10:00". `run` is the id of the schedule that patients were given.

    `department` and `durations` serve to import add-ons. Files go to `out`/desk/<department>/.
    """
    terms, execution = Terms(notice, least_move, effort, seed), Execution(job_count(jobs), progress=progress)
    try:
        now_min = parse_clock(now)
    except ValueError as error:
        raise OptionError(f"now: {error}") from None
    path, store, options = Path(status), Store(out), table or TableOptions()
    if department is not None:
        department = as_department(department)
        options = department.table_options(options)
    if durations is not None and not isinstance(durations, DurationFile):
        durations = read_record(DurationFile, durations)

    runs, named = all_runs(store), None if run is None else named_run(store, run)
    cases = read_day_so_far(path, options, named.instance.date if named else None)
    try:
        start, notes = (named, []) if named else _default_run(store, runs, cases, path, department)
        _check_name(path, cases, start)
        given = given_by(store, runs, start, now_min)
        stock = take_stock(cases, given, now_min, department, durations)
    except InputError as error:
        raise error.within(path) from None

    request = request_for(stock.situation, terms, given.evening.run_id)
    withdraw_if_damaged(store, request.run_id)
    [stored] = obtain(
        store, [request], lambda _: [(request, compute_replan(request, stock.situation, terms, execution))]
    )
    desk = desk_of(store, runs, stored, cases.aliases(cases.all_rows))
    files = write_files(desk, store.root / "desk" / file_name(stored.instance.name))
    calls = pl.DataFrame(
        [(row["patient_id"], row["told_min"], row["arrival_min"], desk.script(row)) for row in desk.to_phone],
        {"patient_id": pl.String, "told_min": pl.Int64, "arrival_min": pl.Int64, "say": pl.String},
        orient="row",
    )
    return Replan(
        stored,
        desk.headline,
        calls,
        files.page,
        files.call_list,
        notes=(*cases.notes, *notes, *stock.notes),
        warnings=(*cases.warnings, *stock.warnings, *desk.warnings),
        desk=desk,
    )


def _default_run(
    store: Store, runs: pl.DataFrame, cases: Cases, path: Path, department: DepartmentFile | None
) -> tuple[Run, list[str]]:
    dated, name = (
        Counter(row.date for row in cases.all_rows if row.date),
        department.name if department else None,
    )
    if date := dated.most_common(1)[0][0] if dated else date_in_name(path):
        if found := run_of_the_day(store, runs, date, name):
            return found, []
        place = next((f"row {row.row}: " for row in cases.all_rows if row.date == date), "")
        raise InputError(
            f"{place}is for {date}, and {store.root} holds no run for that date; name the schedule that patients "
            "were given with --run"
        )
    today, planned = (
        department.today() if department else datetime.date.today(),
        runs.filter(pl.col("method") != METHOD),
    )
    if planned.is_empty():
        raise InputError(f"has no date, and {store.root} holds no run")
    date = today if today in planned["date"] else planned["date"][-1]
    found = (date and run_of_the_day(store, runs, date, name)) or named_run(store, planned["run_id"][-1])
    day = "today" if date == today else "the day of the latest run"
    return found, [f"there is no date, so the status is assumed to be for {day}: run {found.run_id[:8]}"]


def _check_name(path: Path, cases: Cases, run: Run) -> None:
    date = None if any(row.date for row in cases.all_rows) else date_in_name(path)
    if date and run.instance.date and date != run.instance.date:
        raise InputError(f"is named for {date}, and the day being replanned is {run.instance.date}")
