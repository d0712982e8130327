"""SQL over the stored tables."""

import os
import re

import polars as pl

from orbatch.errors import InputError
from orbatch.store.folder import Store
from orbatch.store.tables import TABLES


def query(sql: str, *, out: str | os.PathLike[str] = "outputs") -> pl.DataFrame:
    """Run one statement of polars' SQL over the store in `out`."""
    store = Store(out)
    # Listing a table's files takes time in a large store, so only the tables that the query names are opened.
    words = set(re.findall(r"\w+", sql.lower()))
    frames = {
        name: store.scan(name) if name in words else table.frame().lazy() for name, table in TABLES.items()
    }
    try:
        return pl.SQLContext(frames).execute(sql).collect()
    except (pl.exceptions.PolarsError, OSError) as error:
        cause = str(error).split("\n\nResolved plan")[0].strip()
        hint = f"; the tables are {', '.join(TABLES)}" if "relation" in cause else ""
        raise InputError(f"the query failed: {cause}{hint}") from None
