"""What a table is, and the columns that several share."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

Column = tuple[Any, str]  # a polars type, and what the column holds


@dataclass(frozen=True)
class Table:
    row: str
    key: tuple[str, ...]
    columns: Mapping[str, Column]

    @property
    def schema(self) -> pl.Schema:
        return pl.Schema({name: kind for name, (kind, _) in self.columns.items()})

    def frame(self, rows: Iterable[Mapping[str, Any]] = ()) -> pl.DataFrame:
        """Every row must give every column, so that a misspelt name cannot become a null."""
        return pl.DataFrame([[row[name] for name in self.columns] for row in rows], self.schema, orient="row")


RUN = {"run_id": (pl.String, "Digest of the instance, the options, the seed and the algorithm's version")}
INSTANCE = {"instance_hash": (pl.String, "Digest of all that changes a schedule's measures")}
SCHEDULE = {"schedule_hash": (pl.String, "Digest of instance_hash and the arrivals")}


def percentiles(name: str, percents: Iterable[int], about: str) -> dict[str, Column]:
    return {
        f"{name}_p{percent:02d}_min": (pl.Float64, f"{percent}th percentile of {about}")
        for percent in percents
    }
