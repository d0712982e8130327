"""A booking's rows: one file in each of its tables, with the one in `bookings` written last."""

import datetime
from collections.abc import Mapping
from pathlib import Path

import polars as pl

from orbatch.store.folder import Store
from orbatch.store.parquet import DamagedFileError, read_files
from orbatch.store.tables.of_bookings import TABLES


def file_stem(first_date: datetime.date, booking_id: str) -> str:
    """The date lets `forget` find a booking's files without opening them."""
    return f"{first_date}-{booking_id}"


def stored_booking(store: Store, stem: str) -> dict[str, pl.DataFrame] | None:
    """By table. None if a file is missing or damaged, since a booking can be made again."""
    try:
        return {table: read_files(table, [_path(store, table, stem)]) for table in TABLES}
    except DamagedFileError:
        return None


def add_booking(store: Store, stem: str, rows: Mapping[str, pl.DataFrame]) -> None:
    with store.turn():
        for table in sorted(TABLES, key=lambda name: name == "bookings"):
            store.write(_path(store, table, stem), rows[table])


def _path(store: Store, table: str, stem: str) -> Path:
    return store.root / table / f"{stem}.parquet"
