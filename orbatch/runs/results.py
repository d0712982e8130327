"""A finished run as the store holds it."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import lru_cache

import polars as pl

from orbatch.instance.model import Instance
from orbatch.options import REPORT_DAYS
from orbatch.plan.grid import broken_bounds, broken_order
from orbatch.runs import remarks
from orbatch.runs.computing import assess
from orbatch.runs.late_lists import LIKELY_LATE
from orbatch.runs.rows import Row, Rows, measure_columns, surgeons_rows
from orbatch.simulate.days import DaySet
from orbatch.simulate.department import ints
from orbatch.simulate.measures import Measures
from orbatch.store.folder import Store
from orbatch.store.parquet import DamagedFileError
from orbatch.store.tables import TABLES

_READ = "runs", "appointments", "instances", "solves", "lists", "first_cases"


@dataclass(frozen=True, kw_only=True, eq=False)
class Run:
    """A schedule and its forecast. `summary` is its row in `runs`, and each other frame its rows in that table."""

    run_id: str
    schedule_hash: str
    method: str
    seed: int
    objective: float
    wait_min: float
    completion_min: float
    cancellations: float
    overtime_min: float
    list_end_min: float
    reference: Measures  # under current practice, on the same days
    headline: str  # the patients' gain and the lists' cost
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    reused: bool  # it was in the store already
    instance: Instance = field(repr=False)
    summary: pl.DataFrame = field(repr=False)
    appointments: pl.DataFrame = field(repr=False)
    lists: pl.DataFrame = field(repr=False)
    first_cases: pl.DataFrame = field(repr=False)


def read_run(store: Store, run_id: str, reused: bool) -> Run:
    return read_runs(store, [run_id], reused)[0]


def read_runs(store: Store, run_ids: Sequence[str], reused: bool) -> list[Run]:
    """A DamagedFileError names the first file that is unreadable, or missing from its run."""
    by_run = {table: store.of_runs(table, run_ids).partition_by("run_id", as_dict=True) for table in _READ}
    none = {table: TABLES[table].frame() for table in _READ}
    return [
        _run(store, run_id, {table: by_run[table].get((run_id,), none[table]) for table in _READ}, reused)
        for run_id in run_ids
    ]


def _run(store: Store, run_id: str, rows: Rows, reused: bool) -> Run:
    def require(*tables: str) -> None:
        for table in tables:
            if rows[table].is_empty():
                raise DamagedFileError(store.root / table / f"{run_id}.parquet")

    require("runs", "appointments", "instances")
    instance = _instance(rows["instances"]["instance_json"].item())
    if rows["runs"]["list_end_min"].is_null().item():
        rows = _brought_up_to_date(instance, rows)
    require("lists", "first_cases")
    if rows["lists"]["late_finish_probability"].has_nulls():
        rows = rows | {"lists": _with_late_finishes(instance, rows)}

    row, arrivals = rows["runs"].row(0, named=True), rows["appointments"]["arrival_min"].to_list()
    within_min = json.loads(row["options"]).get("lists_within", instance.lists_within)
    could_promise = row["method"] == "auto" and within_min is None and not instance.keeps_times
    warnings = (
        *remarks.on_stopping(row, rows["solves"]),
        *broken_bounds(instance, arrivals),
        *broken_order(instance, arrivals),
        # In a replan, the order of the starts so far is a fact.
        *(() if row["method"] == "replan" else remarks.on_overtaking(instance, rows["appointments"])),
        *remarks.on_cancellations(rows["appointments"], rows["lists"]),
        *remarks.on_late_finishes(rows["appointments"], rows["lists"], could_promise),
        *remarks.on_delays(rows["lists"], within_min, row["method"], instance),
    )
    return Run(
        **{
            column.name: row[column.name]
            for column in fields(Run)
            if column.name in row.keys() - {"instance"}
        },
        reference=Measures(*(row[f"reference_{name}"] for name in Measures._fields)),
        headline=remarks.headline(instance, row, rows["appointments"], rows["lists"]),
        warnings=warnings,
        notes=(*remarks.on_the_milp(instance, rows["solves"]), *remarks.on_keeping(row, _afresh(store, row))),
        reused=reused,
        instance=instance,
        summary=rows["runs"],
        appointments=rows["appointments"],
        lists=rows["lists"],
        first_cases=rows["first_cases"],
    )


@lru_cache(maxsize=64)
def _instance(text: str) -> Instance:
    return Instance.model_validate_json(text)


def _brought_up_to_date(instance: Instance, rows: Rows) -> Rows:
    """A format 1 run with what it lacks, worked out on its own days. None of that is stored."""
    row = rows["runs"].row(0, named=True)
    days = DaySet("report", row["seed"], min(row["replications"], REPORT_DAYS))
    assessment = assess(instance, ints(rows["appointments"]["arrival_min"]), days)
    lacking = {name: value for name, value in measure_columns(assessment).items() if row[name] is None}
    added = {"runs": [lacking], **surgeons_rows(instance, assessment)}
    return rows | {table: TABLES[table].frame(row | more for more in added[table]) for table in added}


def _with_late_finishes(instance: Instance, rows: Rows) -> pl.DataFrame:
    """Format 2 stored only overruns. Its lists were planned to end with their windows, so these differ only by
    cancellations. A replan's days cannot be drawn again, so there the overrun stands in. None of that is stored.
    """
    lists, row = rows["lists"], rows["runs"].row(0, named=True)
    is_troubled = (
        max(row["cancellations"], row["reference_cancellations"]) >= 0.01  # fewer move no chance by a point
        or max(lists["overrun_probability"]) > LIKELY_LATE
    )
    if is_troubled and row["method"] != "replan":
        days = DaySet("report", row["seed"], min(row["replications"], REPORT_DAYS))
        found = surgeons_rows(instance, assess(instance, ints(rows["appointments"]["arrival_min"]), days))
        return TABLES["lists"].frame(row | more for more in found["lists"])
    return lists.with_columns(
        planned_end_min=pl.Series(map(instance.planned_end_min, lists["surgeon"]), dtype=pl.Int64),
        late_finish_probability="overrun_probability",
        reference_late_finish_probability="reference_overrun_probability",
    )


def _afresh(store: Store, run: Row) -> Row | None:
    """The evaluation of the plan made without the kept times, if there was one."""
    if run["afresh_hash"] is None:
        return None
    same_days = {"day_stream": "report", "seed": run["seed"], "replications": run["replications"]}
    found = store.evaluations_of(run["instance_hash"]).filter(schedule_hash=run["afresh_hash"], **same_days)
    return next(found.sort("measures_version", descending=True, nulls_last=True).iter_rows(named=True), None)
