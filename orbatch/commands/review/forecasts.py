"""What was forecast for each day: the runs that were issued last, read together."""

import datetime
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from orbatch.base.errors import InputError, quoted, unknown
from orbatch.base.progress import Progress
from orbatch.instance.model import Instance
from orbatch.simulate.days import DaySet, draw_days
from orbatch.simulate.department import Arrivals, department_of, ints
from orbatch.simulate.first_cases import Due, due_times, on_time
from orbatch.simulate.kernel import simulate_visits
from orbatch.store.folder import Store
from orbatch.store.parquet import DamagedFileError, read_files

# For what runs of format 1 lack. Each run meets days of its own, so that their errors cancel in the means.
_DAYS_IN_ALL, _FEWEST_DAYS = 10_000, 50

_CASES = {"run_id": pl.String, "patient_id": pl.String} | dict.fromkeys(
    ("surgery_mean_min", "surgery_cv", "no_show"), pl.Float64
)
_LISTS = {"run_id": pl.String, "surgeon": pl.String, "end_min": pl.Float64}
_ON_TIME = {"run_id": pl.String, "room": pl.String, "on_time_probability": pl.Float64}
_DUE = {"run_id": pl.String, "room": pl.String, "turn": pl.Int64, "due_min": pl.Int64}


@dataclass(frozen=True)
class Forecasts:
    """Each frame has `date` and `run_id`."""

    patients: pl.DataFrame  # the appointments, with each surgery's mean and spread
    lists: pl.DataFrame  # by surgeon
    late_finishes: pl.DataFrame  # by surgeon, of the runs that stated a chance
    first_cases: pl.DataFrame  # by room, and by `turn` in a pool of rooms
    warnings: tuple[str, ...]


def last_issued(store: Store, department: str | None, forgotten: pl.DataFrame) -> pl.DataFrame:
    """The `department`, `date` and `run_id` of the last issue for each of one department's days, by date.

    A day that has `forgotten` totals has no run, even if it was planned again since.
    """
    issued = read_files("issued", store.files("issued"))  # a day's files are numbered in the order of issue
    issued = pl.concat([issued, forgotten.select("department", "date")], how="diagonal")
    names = sorted(set(issued["department"]))
    if not names:
        raise InputError(
            f"{store.root}: no call list was issued from this store; `orbatch nightly` issues them"
        )
    if department is None and len(names) > 1:
        raise InputError(
            f"{store.root}: holds {len(names)} departments, {', '.join(map(quoted, names))}; "
            "choose one with --department"
        )
    if department is not None and department not in names:
        raise InputError(f"{store.root}: {unknown('department', department, names)}")
    own = issued.filter(department=department or names[0]).select("department", "date", "run_id")
    return own.unique("date", keep="last", maintain_order=True).sort("date")


def read_forecasts(store: Store, days: pl.DataFrame, progress: Progress) -> Forecasts:
    """Of the runs in `days`. A day whose run is damaged is left out, with a warning."""
    run_of: dict[datetime.date, str] = dict(days.select("date", "run_id").drop_nulls().rows())
    warnings = []
    while True:
        try:
            tables = _rows_of(store, run_of.values())
            break
        except DamagedFileError as error:
            lost = [date for date, run_id in run_of.items() if run_id == error.path.stem]
            warnings += [f"left out {date}: {error}" for date in lost]
            run_of = {date: run_id for date, run_id in run_of.items() if date not in lost}
            if not run_of:
                raise
    chances = tables["lists"].select("run_id", "surgeon", "planned_end_min", "late_finish_probability")
    patients, lists, first_cases, late_finishes = (
        days.select("date", "run_id").join(rows, on="run_id", maintain_order="left_right")
        for rows in (*_worked_out(tables, progress), chances.drop_nulls())
    )
    return Forecasts(patients, lists, late_finishes, first_cases, tuple(warnings))


def _rows_of(store: Store, run_ids: Collection[str]) -> dict[str, pl.DataFrame]:
    needed = {
        table: read_files(table, [store.root / table / f"{run_id}.parquet" for run_id in run_ids])
        for table in ("runs", "instances", "appointments")
    }
    return needed | {table: store.of_runs(table, run_ids) for table in ("lists", "first_cases")}


def _worked_out(
    tables: dict[str, pl.DataFrame], progress: Progress
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The patients, lists and first cases, with what only the runs' instances can tell."""
    lists, chances = tables["lists"].select(*_LISTS).rows(), tables["first_cases"].select(*_ON_TIME).rows()
    lacking = tables["appointments"].join(tables["lists"], on="run_id", how="anti").sort("position")
    to_simulate = dict(lacking.group_by("run_id").agg("arrival_min").rows())
    cases, due = list[Any](), list[Any]()
    for done, (run_id, text) in enumerate(tables["instances"].select("run_id", "instance_json").iter_rows()):
        instance = Instance.model_validate_json(text)
        cases += [(run_id, *case) for case in _cases(instance)]
        firsts = due_times(instance)  # the table has only the earliest time of a pool
        due += [(run_id, room, *turn) for room, times in firsts.items() for turn in enumerate(times)]
        if run_id in to_simulate:
            days = DaySet("report", int(run_id[:7], 16), max(_DAYS_IN_ALL // len(to_simulate), _FEWEST_DAYS))
            ends_min, shares = _simulated(instance, ints(to_simulate[run_id]), days, firsts)
            lists += [(run_id, *each) for each in ends_min.items()]
            chances += [(run_id, *each) for each in shares.items()]
        progress(done / len(tables["instances"]))

    def frame(rows: list[Any], columns: dict[str, Any]) -> pl.DataFrame:
        return pl.DataFrame(rows, columns, orient="row")

    return (
        tables["appointments"].join(frame(cases, _CASES), on=["run_id", "patient_id"], maintain_order="left"),
        frame(lists, _LISTS),
        frame(due, _DUE).join(frame(chances, _ON_TIME), on=["run_id", "room"], maintain_order="left"),
    )


def _simulated(
    instance: Instance, arrivals: Arrivals, days: DaySet, due: Due
) -> tuple[dict[str, float], dict[str, float]]:
    """Each list's mean end, and each room's share of first cases on time. A whole forecast costs twice as much."""
    visits = simulate_visits(department_of(instance), arrivals, draw_days(instance, days))
    ends_min = (visits.list_ends_s.mean(axis=0) / 60).tolist()
    counts = zip(due, *on_time(instance, due, visits), strict=True)
    return (
        dict(zip(instance.working_surgeons, ends_min, strict=True)),
        {room: punctual / started for room, punctual, started in counts if started},
    )


def _cases(instance: Instance) -> Iterator[tuple[str, float, float, float]]:
    for case in instance.cases:
        mean = case.surgery.mean_min
        yield case.id, mean, case.surgery.variance_min2**0.5 / mean if mean > 0 else 0.0, case.no_show
