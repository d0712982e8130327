"""Verify a store, and say how to mend it."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import polars as pl

from orbatch.instance.hashing import schedule_hash
from orbatch.store.folder import SHARED, Store
from orbatch.store.parquet import (
    UNREADABLE,
    is_macos_companion,
    is_readable,
    lacking_columns,
    read_files,
    scan_files,
)
from orbatch.store.tables import TABLES, of_bookings
from orbatch.store.upgrade import CURRENT, MARKER

_AT_A_TIME = 500  # files
_AGAIN = "and give the command that made the run again"


def check(*, out: str | os.PathLike[str] = "outputs") -> list[str]:
    """Every fault of the store in `out`, each with its remedy. An empty list means that it is sound."""
    store, faults, keys = Store(out), [], {}
    for table in TABLES:
        files, parts = store.files(table), [_keys(table, TABLES[table].frame())]
        for first in range(0, len(files), _AT_A_TIME):
            for rows in _rows_or_faults(store, table, files[first : first + _AT_A_TIME]):
                if isinstance(rows, str):
                    faults.append(rows)
                else:
                    faults += _false_hashes(store, rows) if table == "schedules" else []
                    parts.append(_keys(table, rows))
        keys[table] = pl.concat(parts)
        faults += _strays(store.root / table)
    return [*faults, *_doubled(store, keys), *_missing(store, keys), *_incomplete_bookings(store)]


def _rows_or_faults(store: Store, table: str, paths: Sequence[Path]) -> Iterator[pl.DataFrame | str]:
    """Sound files take one scan. The others are found by halving."""
    try:
        yield scan_files(table, paths, strict=store.format == CURRENT).collect()
    except UNREADABLE:
        if len(paths) > 1:
            yield from _rows_or_faults(store, table, paths[: len(paths) // 2])
            yield from _rows_or_faults(store, table, paths[len(paths) // 2 :])
        elif is_readable(table, paths[0]) and (lacking := lacking_columns(table, paths[0])):
            yield read_files(table, paths)  # it is of an older format, as after it was restored from a backup
            yield (
                f"{paths[0]}: lacks the column {lacking[0]}, and breaks a scan of the folder; delete "
                f"{store.root / MARKER}, and the next command that stores a run upgrades the file"
            )
        else:
            yield f"{paths[0]}: is damaged; {_remedy(store, table, paths[0])}"


def _strays(folder: Path) -> Iterator[str]:
    for path in sorted(folder.rglob("*")):
        if is_macos_companion(path):
            yield f"{path}: was left by macOS; orbatch ignores it, but it breaks a scan of the folder; delete it"
        elif path.is_file() and path.suffix != ".parquet":
            yield f"{path}: is no Parquet file, and breaks a scan of the folder; move it out"


def _keys(table: str, rows: pl.DataFrame) -> pl.DataFrame:
    links = {"run_id", "schedule_hash", "search_objective", "method", "list_end_min", *TABLES[table].key}
    return rows.select(name for name in rows.columns if name in links)


def _remedy(store: Store, table: str, path: Path) -> str:
    if table in ("issued", "told"):
        return "restore it from a backup; or delete it, and `nightly` recovers that day's times from what is left"
    if table == "totals":
        return (
            "restore it from a backup; or delete it, and review that day's log again if it is not forgotten"
        )
    if table in of_bookings.TABLES:
        return "delete it, and run `book` again"
    if table == "outcomes":
        return "review that day's log again, or delete it"
    if table in SHARED or not store.has_run(path.stem):
        return "delete it, and check again"
    return f"delete it{'' if table == 'runs' else f' and runs/{path.name}'}, {_AGAIN}"


def _false_hashes(store: Store, schedules: pl.DataFrame) -> list[str]:
    return [
        f"{store.root / 'schedules' / key}: the times of schedule {name} do not match its hash; "
        "delete the folder, and check again"
        for key, name, arrivals in schedules.select("instance_hash", "schedule_hash", "arrivals_min").rows()
        if schedule_hash(key, arrivals) != name
    ]


def _doubled(store: Store, keys: Mapping[str, pl.DataFrame]) -> Iterator[str]:
    for table, rows in keys.items():
        key = rows.select(TABLES[table].key)
        if len(twice := key.filter(key.is_duplicated()).unique(maintain_order=True)):
            yield (
                f"{store.root / table}: {len(twice)} row(s) are doubled, such as {twice.row(0, named=True)}; "
                "remove the file that was copied in"
            )


def _missing(store: Store, keys: Mapping[str, pl.DataFrame]) -> Iterator[str]:
    """Rows without a run are no fault: a killed command leaves them, and running it again replaces them."""
    runs = keys["runs"]
    searched = runs.filter(pl.col("search_objective").is_not_null(), pl.col("method") != "frontier")
    since_format_2 = runs.drop_nulls("list_end_min")
    steps = keys["trajectories"].join(runs, on="run_id", how="semi")
    for table, needers, link in [
        ("appointments", runs, "run_id"),
        ("instances", runs, "run_id"),
        ("lists", since_format_2, "run_id"),
        ("first_cases", since_format_2, "run_id"),
        ("replans", runs.filter(method="replan"), "run_id"),
        ("trajectories", searched, "run_id"),
        ("solves", runs.filter(pl.col("method").is_in(["ip", "blp", "ipets", "bpets"])), "run_id"),
        *(
            (
                table,
                pl.concat(rows.select("run_id", "schedule_hash") for rows in (runs, steps)),
                "schedule_hash",
            )
            for table in SHARED
        ),
    ]:
        for run_id in needers.join(keys[table], on=link, how="anti")["run_id"].unique().sort():
            yield f"{store.root / 'runs' / run_id}.parquet: the run lacks rows in {table}; delete this file, {_AGAIN}"
    for date, run_id in keys["issued"].join(runs, on="run_id", how="anti").select("date", "run_id").rows():
        yield (
            f"{store.root / 'issued'}: the call list of {date} is from run {run_id}, which is gone; "
            "restore it from a backup"
        )


def _incomplete_bookings(store: Store) -> Iterator[str]:
    for path in store.files("bookings"):
        lacking = [table for table in of_bookings.TABLES if not (store.root / table / path.name).exists()]
        if lacking and path.stem != "empty":
            yield f"{path}: the booking lacks rows in {lacking[0]}; delete this file, and run `book` again"
