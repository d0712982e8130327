"""The one table whose rows can be corrected. A day is one file, so a kill leaves it wholly old or wholly new."""

import polars as pl

from orbatch.instance.hashing import digest
from orbatch.store.folder import Store
from orbatch.store.parquet import DamagedFileError, read_files
from orbatch.store.tables import TABLES


def replace_outcomes(store: Store, outcomes: pl.DataFrame) -> pl.DataFrame:
    """Store `outcomes` over the rows of their days, and return the rows of the patients whom that removed."""
    removed = [TABLES["outcomes"].frame()]
    with store.turn():
        for (department, date), rows in outcomes.group_by("department", "date", maintain_order=True):
            path = store.root / "outcomes" / f"{date}-{digest(department)}.parquet"
            try:
                stored = read_files("outcomes", [path] if path.exists() else [])
            except DamagedFileError:
                stored = rows.clear()
            corrected = _corrected(stored, rows)
            if not stored.equals(corrected):
                store.write(path, corrected)
                removed.append(stored.join(corrected, on="patient_id", how="anti"))
    return pl.concat(removed)


def _corrected(stored: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """A log that has most of a day's stored patients stands for the whole day. One with fewer is an extract."""
    others = stored.join(rows, on="run_id", how="semi").join(rows, on="patient_id", how="anti")
    is_extract = 2 * len(others) >= len(stored)
    return (pl.concat([rows, others]) if is_extract else rows).sort("patient_id")
