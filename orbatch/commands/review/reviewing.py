"""`review`: read the log and the issued runs, store the outcomes, and write the page."""

import datetime
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from orbatch.base.clock import format_clock
from orbatch.base.errors import InputError, counted
from orbatch.base.progress import Progress, no_progress
from orbatch.commands.review import comparisons, outcomes
from orbatch.commands.review.counts import Counts, counts_of
from orbatch.commands.review.fasts import fasts_of
from orbatch.commands.review.findings import Findings
from orbatch.commands.review.forecasts import Forecasts, last_issued, read_forecasts
from orbatch.commands.review.misjudged import duration_errors, flagged
from orbatch.commands.review.outcomes import PATIENT
from orbatch.commands.review.page import review_page
from orbatch.commands.review.ranges import calibration, ranges_held
from orbatch.commands.review.sessions import sessions_in
from orbatch.commands.review.totals import on_forgotten, totals_of, with_forgotten
from orbatch.files import PathLike
from orbatch.files.atomic import file_name, write_output
from orbatch.files.formulas import guarded
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.cases import Cases, date_in_name, read_log
from orbatch.hospital.department_file import DepartmentFile, as_department
from orbatch.reader.table_options import TableOptions
from orbatch.store.folder import Store
from orbatch.store.outcomes import replace_outcomes
from orbatch.store.tables import TABLES
from orbatch.store.totals import stored_totals, write_totals


@dataclass(frozen=True, kw_only=True, eq=False)
class Review(Findings, Counts):
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    page: Path


def review(
    log: PathLike,
    department: DepartmentFile | PathLike | None = None,
    *,
    table: TableOptions | None = None,
    out: PathLike = "outputs",
    progress: Progress = no_progress,
) -> Review:
    """`department` is a department file or its name. A store that has issued for only one needs neither."""
    path, store = Path(log), Store(out)
    name, options = _name_and_options(department, table or TableOptions())
    forgotten = stored_totals(store).filter("forgotten")
    issues, cases = last_issued(store, name, forgotten), read_log(path, options, needs_surgery=False)
    happened, log_warnings = _dated(cases, path)
    forecasts = read_forecasts(store, _shared_days(issues, happened, path), progress)
    issued = dict(forecasts.patients.group_by("date").agg("patient_id").iter_rows())
    as_issued = cases.as_issued({**issued, None: issued.get(date_in_name(path), ())})
    if as_issued is not cases:
        happened, log_warnings = _dated(as_issued, path)
    if len(forecasts.patients) and forecasts.patients.join(happened, on=PATIENT).is_empty():
        raise InputError(f"{path}: {outcomes.no_shared_id(forecasts.patients, happened)}")

    kept = forgotten.filter(department=issues["department"][0]).join(happened, on="date", how="semi")
    found, totals = _findings(
        issues, forecasts, kept, happened, _unusable(as_issued, path), has_status="status" in cases.fields
    )
    dropped = replace_outcomes(store, found.outcomes)
    with store.turn():
        write_totals(store, totals.with_columns(department=pl.lit(found.department), forgotten=False))
    notes = (*cases.notes_on_all_rows, *_other_days(issues, happened), *on_forgotten(kept))
    warnings = (*cases.warnings, *log_warnings, *forecasts.warnings, *_dropped(dropped))
    counts = _counts(store, found, forecasts, as_issued, happened, _named_date(cases, path))
    page = _write_files(store.root / "review", found, counts, path.name, (*notes, *warnings))
    return Review(**vars(found), **vars(counts), notes=notes, warnings=warnings, page=page)


def _name_and_options(
    department: DepartmentFile | PathLike | None, table: TableOptions
) -> tuple[str | None, TableOptions]:
    if department is None or (isinstance(department, str) and not _is_file_name(department)):
        return department, table
    read = as_department(department)
    return read.name, read.table_options(table)


def _is_file_name(text: str) -> bool:
    with suppress(OSError):  # too long for one
        return text.lower().endswith(".json") or Path(text).is_file()
    return False


def _named_date(cases: Cases, path: Path) -> datetime.date | None:
    return None if "date" in cases.fields else date_in_name(path)


def _unusable(cases: Cases, path: Path) -> pl.DataFrame:
    """The rows that were left out for a fault, or for lack of a date."""
    named = _named_date(cases, path)
    undated = (row for row in cases.all_rows if not (row.date or named))
    return outcomes.happened([*cases.faulty_rows, *undated], named)


def _dated(cases: Cases, path: Path) -> tuple[pl.DataFrame, list[str]]:
    """The log's rows that can be set against a call list, and why the others cannot."""
    log = outcomes.happened(cases.all_rows, _named_date(cases, path))
    for field, column in ("id", "patient_id"), ("date", "date"):
        if log[column].is_null().all():
            raise InputError(
                f"{path}: gives no {field}s, and cases are matched by date and id ({cases.notes[0]}); "
                f"name the column with --column {field}=HEADER"
            )
    undated = outcomes.left_out(log.filter(pl.col("date").is_null()), "the date is missing")
    single, doubled = outcomes.one_row_each(log.drop_nulls("date"))
    return single, [*undated, *doubled]


def _shared_days(issues: pl.DataFrame, log: pl.DataFrame, path: Path) -> pl.DataFrame:
    shared = issues.join(log, on="date", how="semi", maintain_order="left")
    if shared.is_empty():
        logged, issued = (f"{rows['date'].min()!s} to {rows['date'].max()!s}" for rows in (log, issues))
        raise InputError(
            f"{path}: shares no day with the store: it runs from {logged}, and call lists were issued for {issued}"
        )
    return shared


def _findings(
    issues: pl.DataFrame,
    forecasts: Forecasts,
    kept: pl.DataFrame,
    log: pl.DataFrame,
    unusable: pl.DataFrame,
    has_status: bool,
) -> tuple[Findings, pl.DataFrame]:
    """With the totals of the days that still have their patients. `kept` has those of the forgotten days."""
    department, first_issue, _ = issues.row(0)
    reviewed = log.join(forecasts.patients, on="date", how="semi", maintain_order="left")
    patients = forecasts.patients.join(reviewed, on=PATIENT, maintain_order="left")
    patients = patients.with_columns(pl.coalesce("type", "logged_type"))
    durations, ranges = flagged(duration_errors(patients), ranges_held(patients))
    paired = comparisons.beside_forecasts(forecasts, reviewed, has_status)
    logged = comparisons.from_log_alone(log, has_status)
    found = Findings(
        department=department,
        outcomes=patients.with_columns(department=pl.lit(department)).select(*TABLES["outcomes"].columns),
        ranges=ranges,
        calibration=calibration(patients),
        comparison=comparisons.forecast_and_actual(with_forgotten(paired, kept, logged, weighted=True)),
        daily=comparisons.daily(with_forgotten(paired, kept, logged), logged, first_issue),
        before_after=comparisons.before_and_after(logged, first_issue, {*patients["date"], *kept["date"]}),
        durations=durations,
        mismatches=outcomes.mismatches(forecasts.patients, reviewed, unusable),
        forgotten=tuple(sorted(set(kept["date"]))),
    )
    return found, totals_of(forecasts, reviewed, paired)


def _counts(
    store: Store,
    found: Findings,
    forecasts: Forecasts,
    cases: Cases,
    log: pl.DataFrame,
    named: datetime.date | None,
) -> Counts:
    def dated(rows: Iterable[CaseRow]) -> list[CaseRow]:
        return [row if row.date else row._replace(date=named) for row in rows]

    usable = set(log["row"])
    rows = [*(row for row in cases.all_rows if row.row in usable), *cases.empty_lists]
    sessions = sessions_in(
        dated(rows if "session_end" in cases.fields else ()),
        dated(cases.faulty_rows),
        forecasts.late_finishes,
    )
    patients = found.outcomes.join(
        forecasts.patients.select(*PATIENT, "surgeon"), on=PATIENT, maintain_order="left"
    )
    return counts_of(sessions, fasts_of(store, found.department, patients))


def _other_days(issues: pl.DataFrame, log: pl.DataFrame) -> Iterator[str]:
    logged, issued = set(log["date"]), set(issues["date"])
    for days, what in [
        ({day for day in logged - issued if day > min(issued)}, "of the log with no call list"),
        (
            {day for day in issued - logged if min(logged) < day < max(logged)},
            "with a call list and no row in the log",
        ),
    ]:
        if days:
            listed = ", ".join(map(str, sorted(days)[:8])) + ", ..." * (len(days) > 8)
            yield f"left out {counted(len(days), 'day')} {what}: {listed}"


def _dropped(rows: pl.DataFrame) -> Iterator[str]:
    if len(rows):
        yield (
            f"removed {counted(len(rows), 'stored outcome')} that this log no longer has, the first on "
            f"{rows['date'].min()!s}; a log with most of a day's patients stands for that whole day"
        )


def _write_files(
    folder: Path, found: Findings, counts: Counts, log_name: str, remarks: tuple[str, ...]
) -> Path:
    dates = found.outcomes["date"].to_list() or found.forgotten  # `forget` goes by the first day in the name
    stem = f"{file_name(found.department)}-review-{min(dates)}-to-{max(dates)}"
    listed = found.mismatches.select(
        "date",
        pl.col("patient_id").map_elements(guarded, pl.String),
        "finding",
        *(
            pl.col(f"{time}_min").map_elements(format_clock, pl.String).alias(time)
            for time in ("issued", "told")
        ),
        log_row="row",
    )
    mismatches = write_output(folder / f"{stem}-mismatches.csv", listed.write_csv(include_bom=True).encode())
    return write_output(
        folder / f"{stem}.html", review_page(found, counts, log_name, mismatches.name, remarks)
    )
