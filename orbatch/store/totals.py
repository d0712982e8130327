"""A day's totals, which `review` writes and `forget` makes final. A day is one file."""

import datetime
from pathlib import Path

import polars as pl

from orbatch.instance.hashing import digest
from orbatch.store.folder import Store
from orbatch.store.parquet import read_each, read_intact
from orbatch.store.tables import TABLES


def stored_totals(store: Store) -> pl.DataFrame:
    return read_intact("totals", store.files("totals"))


def is_forgotten(store: Store, department: str, date: datetime.date) -> bool:
    path = _path(store, department, date)
    return path.exists() and read_intact("totals", [path])["forgotten"].any()


def write_totals(store: Store, totals: pl.DataFrame) -> None:
    """Replace the rows of these days, unless they are final. Call it inside the store's turn."""
    by_day = totals.select(*TABLES["totals"].columns).partition_by("department", "date", as_dict=True)
    days = {_path(store, name, date): rows.sort("topic") for (name, date), rows in by_day.items()}
    stored = read_each("totals", [path for path in days if path.exists()])
    for path, rows in days.items():
        if path not in stored or not (stored[path]["forgotten"].any() or stored[path].equals(rows)):
            store.write(path, rows)


def _path(store: Store, department: object, date: object) -> Path:
    return store.root / "totals" / f"{date}-{digest(department)}.parquet"
