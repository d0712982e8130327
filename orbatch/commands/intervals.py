"""Means with Student's 95% intervals, over the rows of a table."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from scipy import special


def with_intervals(rows: pl.DataFrame, by: Sequence[str], columns: Sequence[str]) -> pl.DataFrame:
    """For each group: `n`, each column's mean, and its half-width as `<column>_ci95`, null for one row."""
    means = rows.group_by(by, maintain_order=True).agg(
        pl.len().alias("n"),
        *(pl.col(name).mean() for name in columns),
        *((pl.col(name).std() / pl.len().sqrt()).alias(f"{name}_ci95") for name in columns),
    )
    student = pl.Series(special.stdtrit(np.maximum(means["n"].to_numpy(), 2) - 1, 0.975))
    return means.with_columns(pl.col(f"{name}_ci95") * student for name in columns)


def paired_differences(
    rows: pl.DataFrame, pairs: Sequence[tuple[str, str]], on: Sequence[str], columns: Sequence[str]
) -> pl.DataFrame:
    """For each (`method`, `against`): the mean of the first minus the second, over rows matched by `on`."""
    differences = [
        rows.filter(method=method)
        .join(rows.filter(method=against), on=on, maintain_order="left")
        .select(
            "method", *(pl.col(name) - pl.col(f"{name}_right") for name in columns), against=pl.lit(against)
        )
        for method, against in pairs
    ]
    return with_intervals(pl.concat(differences), ["method", "against"], columns)


def plus_minus(row: dict[str, float | None], column: str, digits: int, signed: bool = False) -> str:
    half_width = row[f"{column}_ci95"]
    interval = "" if half_width is None else f"\N{NO-BREAK SPACE}±\N{NO-BREAK SPACE}{half_width:.{digits}f}"
    return f"{row[column]:{'+' if signed else ''}z.{digits}f}{interval}"
