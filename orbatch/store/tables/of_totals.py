"""The table that outlives a day's patients."""

import polars as pl

from orbatch.store.tables.table import Table

TABLES = {
    "totals": Table(
        "an issued day that was reviewed or forgotten, and a topic of the review",
        ("department", "date", "topic"),
        {
            "department": (pl.String, "The department file's name field"),
            "date": (pl.Date, "The day of surgery"),
            "topic": (pl.String, "Such as wait_min or on_time; 'patients' counts those issued, and logged"),
            "observations": (
                pl.Int64,
                "The patients, lists or rooms behind the two means; 1 for a day's count",
            ),
            "forecast": (pl.Float64, "The day's mean, by the call list that was issued last"),
            "actual": (pl.Float64, "The same by the log; null if the day was forgotten before any review"),
            "forgotten": (pl.Boolean, "The day's patients have been removed, and these rows are final"),
        },
    ),
}
