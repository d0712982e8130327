"""SQL over the stored tables."""

import os
import re

import polars as pl

from orbatch.base.errors import InputError
from orbatch.store.folder import Store
from orbatch.store.parquet import UNREADABLE, read_files, scan_files
from orbatch.store.tables import TABLES

_MISTAKES = pl.exceptions.SQLSyntaxError, pl.exceptions.SQLInterfaceError, pl.exceptions.ColumnNotFoundError


def query(sql: str, *, out: str | os.PathLike[str] = "outputs") -> pl.DataFrame:
    """Run one statement of polars' SQL over the store in `out`."""
    store = Store(out)
    # Listing a table's files takes time in a large store, so only the tables that the query names are opened.
    words = set(re.findall(r"\w+", sql.lower()))
    frames = {name: scan_files(name, store.files(name) if name in words else []) for name in TABLES}
    try:
        return pl.SQLContext(frames).execute(sql).collect()
    except UNREADABLE as error:
        if not isinstance(error, _MISTAKES):
            for name in words.intersection(TABLES):
                read_files(name, store.files(name))  # names a damaged file, if that is the cause
        cause = str(error).split("\n\nResolved plan")[0].strip()
        hint = f"; the tables are {', '.join(TABLES)}" if "relation" in cause else ""
        raise InputError(f"the query failed: {cause}{hint}") from None
