"""Which day each run of a store is of, and with that each set of evaluations and each report."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from orbatch.files.atomic import file_name
from orbatch.store.folder import Store
from orbatch.store.parquet import read_intact

NEVER = datetime.date.max  # the day of what is never forgotten


@dataclass(frozen=True)
class Inventory:
    runs: Mapping[str, datetime.date]  # by run_id; NEVER for one with no date
    instances: Mapping[str, datetime.date]  # by instance_hash: the last day to use its evaluations
    reports: Mapping[str, datetime.date]  # by the stem of their files' names
    days: frozenset[tuple[str, datetime.date]]  # a department's folder, casefolded, and a day on its record


def take_inventory(store: Store) -> Inventory:
    runs = _runs(store)
    days = [
        runs.select("department", "date"),
        *(_columns(store, table, "department", "date") for table in ("told", "totals")),
    ]
    dated = runs.with_columns(pl.col("date").fill_null(NEVER))
    return Inventory(
        runs=dict(dated.select("run_id", "date").rows()),
        instances=_instances(store, dated),
        reports={
            f"{file_name(name)}-{run_id[:8]}": date
            for name, run_id, date in dated.select("department", "run_id", "date").drop_nulls().rows()
        },
        days=frozenset(
            (file_name(name).casefold(), date) for name, date in pl.concat(days).drop_nulls().unique().rows()
        ),
    )


def _columns(store: Store, table: str, *names: str) -> pl.DataFrame:
    return read_intact(table, store.files(table), names)


def _runs(store: Store) -> pl.DataFrame:
    """A run that was killed or damaged has no row in `runs`, and is known by its instance or its issue."""
    finished = _columns(store, "runs", "run_id", "instance_hash", "instance", "date")
    finished = finished.rename({"instance": "department"})
    known = set(finished["run_id"])
    others = read_intact("instances", [path for path in store.files("instances") if path.stem not in known])
    field = pl.col("instance_json").str.json_path_match
    unfinished = others.select(
        "run_id",
        "instance_hash",
        department=field("$.name"),
        date=field("$.date").str.to_date("%F", strict=False),
    )
    issued = _columns(store, "issued", "run_id", "department", "date")
    files = {path.stem for table in ("runs", "instances") for path in store.files(table)} - {"empty"}
    unreadable = pl.DataFrame({"run_id": sorted(files)}, {"run_id": pl.String})
    best_first = pl.concat([finished, unfinished, issued, unreadable], how="diagonal")
    return best_first.unique("run_id", keep="first")


def _instances(store: Store, runs: pl.DataFrame) -> dict[str, datetime.date]:
    """A page tries its run's times in better departments. Those have no run, and are known by the times."""
    own = _last_days(runs.drop_nulls("instance_hash"))
    times = (
        _columns(store, "appointments", "run_id", "position", "arrival_min")
        .group_by("run_id")
        .agg(arrivals_min=pl.col("arrival_min").sort_by("position"))
        .join(runs.select("run_id", "date"), on="run_id")
        .group_by("arrivals_min")
        .agg(pl.max("date"))
    )
    others = [path for path in store.files("schedules") if path.parent.name not in own]
    return _last_days(read_intact("schedules", others).join(times, on="arrivals_min")) | own


def _last_days(rows: pl.DataFrame) -> dict[str, datetime.date]:
    return dict(rows.group_by("instance_hash").agg(pl.max("date")).rows())
