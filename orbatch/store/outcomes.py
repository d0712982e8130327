"""The one table whose rows can be corrected. A day is one file, so a kill leaves it wholly old or wholly new."""

import polars as pl

from orbatch.instance.hashing import digest
from orbatch.store.folder import Store
from orbatch.store.parquet import read_each
from orbatch.store.tables import TABLES


def replace_outcomes(store: Store, outcomes: pl.DataFrame) -> pl.DataFrame:
    """Store `outcomes` over the rows of their days, and return the rows of the patients whom that removed."""
    none = TABLES["outcomes"].frame()
    removed = [none]
    by_day = outcomes.partition_by("department", "date", as_dict=True)
    days = {
        store.root / "outcomes" / f"{date}-{digest(name)}.parquet": rows
        for (name, date), rows in by_day.items()
    }
    with store.turn():
        readable = read_each("outcomes", [path for path in days if path.exists()])
        for path, rows in days.items():
            stored = readable.get(path, none)
            corrected = _corrected(stored, rows)
            if not stored.equals(corrected):
                store.write(path, corrected)
                removed += [stored.join(corrected, on="patient_id", how="anti")] if len(stored) else []
    return pl.concat(removed)


def _corrected(stored: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """A log that has most of a day's stored patients stands for the whole day. One with fewer is an extract."""
    rows = rows.sort("patient_id")
    if stored.is_empty() or stored.equals(rows):
        return rows
    others = stored.join(rows, on="run_id", how="semi").join(rows, on="patient_id", how="anti")
    is_extract = 2 * len(others) >= len(stored)
    return pl.concat([rows, others]).sort("patient_id") if is_extract else rows
