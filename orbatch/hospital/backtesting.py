"""For each past day: fit on the days before, schedule, and replay what really happened."""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from orbatch.base.errors import InputError, counted
from orbatch.files.atomic import write_output
from orbatch.files.table_options import TableOptions
from orbatch.hospital.assembly import instance_for
from orbatch.hospital.backtest_page import OURS, backtest_files
from orbatch.hospital.cases import CaseRow, read_log
from orbatch.hospital.department_file import DepartmentFile, as_department
from orbatch.hospital.fitting import fit_cases
from orbatch.hospital.hours import grouped
from orbatch.hospital.replay import REPLAYS, actual_days, replay, replay_errors
from orbatch.instance.model import Instance
from orbatch.measure.intervals import paired_differences, with_intervals
from orbatch.measure.measures import Measures
from orbatch.options import Options, job_count
from orbatch.plan.practice import as_booked, back_to_back
from orbatch.runs.batch import complete
from orbatch.runs.methods import Means
from orbatch.search.trajectory import Progress, no_progress
from orbatch.simulate.department import ints
from orbatch.store.folder import Store

FEWEST_EARLIER_CASES = 30
LEADS_MIN = 30, 45, 60, 90, 120


@dataclass(frozen=True, eq=False)
class Backtest:
    days: pl.DataFrame  # the measures of each day under each schedule
    means: pl.DataFrame
    differences: pl.DataFrame  # ours minus each other schedule, paired by day
    fidelity: pl.DataFrame  # how far the replay of the booked day lies from the log
    assumptions: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    page: Path


def backtest(
    log: str | os.PathLike[str],
    department: DepartmentFile | str | os.PathLike[str],
    *,
    effort: str = "normal",
    seed: int = 0,
    table: TableOptions | None = None,
    jobs: int | None = None,
    dask: str | None = None,
    out: str | os.PathLike[str] = "outputs",
    progress: Progress = no_progress,
) -> Backtest:
    options, means, department = (
        Options("auto", seed, effort),
        Means(job_count(jobs), progress=progress),
        as_department(department),
    )
    cases = read_log(Path(log), (table or TableOptions()).over(department.tables))
    try:
        past, warnings = _past_days(cases.rows, department, seed)
    except InputError as error:
        raise error.within(log) from None
    store = Store(out, create=True)
    runs = complete(store, [(instance, options) for instance, _ in past], means, dask)

    is_booked = any(row.booked_start is not None for row in cases.rows)
    results, errors = [], defaultdict[str, list[float]](list)
    for (instance, rows), run in zip(past, runs, strict=True):
        schedules = {OURS: ints(run.appointments["arrival_min"])}
        schedules |= {"booked": as_booked(instance, department.lead)} if is_booked else {}
        schedules |= {f"back-to-back, lead {lead}": back_to_back(instance, lead) for lead in LEADS_MIN}
        days = actual_days(instance, rows, seed)
        for method, arrivals in schedules.items():
            results.append(
                {"date": instance.date, "method": method, "cases": len(rows)}
                | replay(instance, arrivals, days)._asdict()
            )
        for what, minutes in (
            replay_errors(instance, schedules["booked"], days, rows).items() if is_booked else ()
        ):
            errors[what] += minutes

    by_day = pl.DataFrame(results)
    tables = {
        "days": by_day,
        "means": with_intervals(by_day, ["method"], Measures._fields),
        "differences": paired_differences(
            by_day, [(OURS, other) for other in schedules if other != OURS], ["date"], Measures._fields
        ),
        "fidelity": pl.DataFrame(
            [
                (what, len(off), np.mean(off), np.mean(np.abs(off)), np.quantile(np.abs(off), 0.9))
                for what, off in errors.items()
                if off
            ],
            schema={
                "time": pl.String,
                "n": pl.Int64,
                **dict.fromkeys(("bias_min", "error_min", "error_p90_min"), pl.Float64),
            },
            orient="row",
        ),
    }
    assumptions = _assumptions(cases.rows, department, is_booked)
    if is_booked and (cancelled := by_day.filter(method="booked")["cancellations"].sum() / len(past)) >= 0.01:
        assumptions += (
            f"Cases that start after their windows are cancelled. The booked replay so loses {cancelled:.2f} a day "
            "that were really done, and its errors leave them out.",
        )
    for name, data in backtest_files(Path(log).name, tables, assumptions).items():
        page = write_output(store.root / "backtest" / name, data)
    return Backtest(
        **tables, assumptions=assumptions, notes=cases.notes, warnings=(*cases.warnings, *warnings), page=page
    )


def _past_days(
    rows: Sequence[CaseRow], department: DepartmentFile, seed: int
) -> tuple[list[tuple[Instance, list[CaseRow]]], list[str]]:
    if not any(row.date for row in rows):
        raise InputError(
            "has no dates, and a backtest goes day by day; name the column with --column date=HEADER"
        )
    warnings = []
    for field in "date", "surgeon":
        lacking = [str(row.row) for row in rows if getattr(row, field) is None]
        if 0 < len(lacking) < len(rows):
            warnings.append(
                f"left out {counted(len(lacking), 'row')} with no {field}: row {', '.join(lacking[:8])}"
            )
            rows = [row for row in rows if getattr(row, field)]
    by_date = grouped(rows, lambda row: row.date)
    past, earlier = [], list[CaseRow]()
    for date in sorted(by_date):
        day = sorted(
            by_date[date],
            key=lambda row: (row.room_in if row.booked_start is None else row.booked_start) or 0,
        )
        if len(earlier) >= FEWEST_EARLIER_CASES:
            # The evening before knew nothing of the day's durations, and the store needs no patient's id.
            listed = [row._replace(id=None, preop=None, surgery=None, recovery=None) for row in day]
            instance = instance_for(
                listed, department, fit_cases(earlier, seed), date, f"backtest-{date}"
            ).instance
            past.append((instance, day))
        earlier += day
    if not past:
        raise InputError(f"has no day with {FEWEST_EARLIER_CASES} earlier cases to fit on")
    return past, [
        *warnings,
        f"{len(past)} of {len(by_date)} days are tested; those before them only feed the fit",
    ]


def _assumptions(rows: Sequence[CaseRow], department: DepartmentFile, is_booked: bool) -> tuple[str, ...]:
    unknown = [stage for stage in ("preop", "recovery") if all(getattr(row, stage) is None for row in rows)]
    return (
        "A case takes as long as it did, whenever it starts. Time in the room counts as surgery.",
        f"These are not in the log, and are drawn {REPLAYS} times a day: {', '.join([*unknown, 'turnover'])}.",
        f"Under the booked times, patients come {department.lead} minutes before their booked "
        "start (the department's lead)."
        if is_booked
        else "The log has no booked starts, so there is no booked day to compare with, or to check the replay against.",
        (
            "Every case was on the list the evening before, everyone came on time, and surgeons "
            "were there when their windows opened."
        ),
        "orbatch keeps each surgeon's order."
        if department.keep_order
        else "orbatch may reorder each surgeon's cases; the others keep the booked order.",
        "Today's department file holds for every past day. One drafted from this log has seen its latest finishes.",
    )
