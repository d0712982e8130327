"""`replan`: read a status, forecast the rest of its day, and say whom to call later."""

import datetime
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from orbatch.base.clock import format_clock, parse_clock
from orbatch.base.errors import Caveat, InputError, OptionError
from orbatch.base.progress import Progress, no_progress
from orbatch.commands.replan.alerts import alerts_of, marked, strange_cells
from orbatch.commands.replan.computing import Terms, compute_replan, request_for
from orbatch.commands.replan.desk import Desk, desk_of, offers_before
from orbatch.commands.replan.fasts import with_fasts
from orbatch.commands.replan.given import all_runs, named_run, run_of_the_day, withdraw_if_damaged
from orbatch.commands.replan.outdated import on_outdated_sheets
from orbatch.commands.replan.publishing import write_files
from orbatch.commands.replan.roster import Importing
from orbatch.commands.replan.situation import Situation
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
from orbatch.runs.rows import Request
from orbatch.runs.stored import obtain
from orbatch.store.folder import Store
from orbatch.told.given import given_by
from orbatch.told.offers import Offers, offers_for
from orbatch.told.replans import REPLAN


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
    alerts: tuple[str, ...] = ()  # the calls, and the warnings that need a person, with no cell's text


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
    ruled_columns = [rule.column for rule in department.case_rules] if department else []
    cases = read_day_so_far(path, options, named.instance.date if named else None, ruled_columns)
    try:
        start, guesses = (named, []) if named else _default_run(store, runs, cases, path, department)
        _check_name(path, cases, start)
        given = given_by(store, runs, start, now_min)
        stock = take_stock(cases, given, now_min, notice, Importing(department, durations, cases.extra))
    except InputError as error:
        strange = strange_cells(cases.all_rows, options.known.all_names)
        raise InputError(*(marked(problem, strange) for problem in error.problems)).within(path) from None

    aliases, evening_id = cases.aliases(cases.all_rows), given.evening.run_id
    offers = offers_for(store, stock.situation.instance, aliases, evening_id)
    request, situation = _request(runs, stock.situation, offers, terms, evening_id)
    withdraw_if_damaged(store, request.run_id)
    [stored] = obtain(
        store, [request], lambda _: [(request, compute_replan(request, situation, terms, execution))]
    )
    desk = desk_of(store, stored, aliases)
    outdated = on_outdated_sheets(store, desk, aliases)
    warnings = (*outdated, *cases.warnings, *guesses, *stock.warnings, *desk.warnings)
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
        notes=(*cases.notes, *stock.notes),
        warnings=warnings,
        desk=desk,
        alerts=tuple(alerts_of(desk, warnings, cases.all_rows, options.known.all_names)),
    )


def _request(
    runs: pl.DataFrame, situation: Situation, offers: Offers, terms: Terms, evening_id: str
) -> tuple[Request, Situation]:
    """A new replan waits for every fast offered so far. A repeat must not take its own offers for new ones."""

    def under(own: Offers) -> tuple[Request, Situation]:
        held = with_fasts(situation, own)
        return request_for(held, terms, evening_id), held

    stored = runs.filter(method=REPLAN).filter(
        pl.col("options").str.json_path_match("$.evening") == evening_id,
        pl.col("options").str.json_path_match("$.now") == format_clock(situation.now_min),
    )
    for run_id, created_at in stored.select("run_id", "created_at").reverse().rows():
        if (repeat := under(offers_before(offers, run_id, created_at, situation.now_min)))[
            0
        ].run_id == run_id:
            return repeat
    return under(offers)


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
        runs.filter(pl.col("method") != REPLAN),
    )
    if planned.is_empty():
        raise InputError(f"has no date, and {store.root} holds no run")
    date = today if today in planned["date"] else planned["date"][-1]
    found = (date and run_of_the_day(store, runs, date, name)) or named_run(store, planned["run_id"][-1])
    day = "today" if date == today else "the day of the latest run"
    guess = f"there is no date, so the status is assumed to be for {day}: run {found.run_id[:8]}"
    return found, [Caveat(guess) if date == today else guess]


def _check_name(path: Path, cases: Cases, run: Run) -> None:
    date = None if any(row.date for row in cases.all_rows) else date_in_name(path)
    if date and run.instance.date and date != run.instance.date:
        raise InputError(f"is named for {date}, and the day being replanned is {run.instance.date}")
