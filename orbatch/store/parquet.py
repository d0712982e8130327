"""A table's Parquet files, read alike whichever format wrote them."""

from collections.abc import Sequence
from contextlib import suppress
from io import BytesIO
from pathlib import Path

import polars as pl

from orbatch.base.errors import StoreError
from orbatch.store.tables import TABLES

UNREADABLE = OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException

_AT_A_TIME = 500  # files; a scan holds the metadata of all of its own


class DamagedFileError(StoreError):
    def __init__(self, path: Path) -> None:
        super().__init__(f"{path}: is damaged or missing; `orbatch check` says how to mend it")
        self.path = path


def files_under(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*.parquet") if not is_macos_companion(path))


def is_macos_companion(path: Path) -> bool:
    """On a share, a stick or in an archive, macOS keeps the attributes of `name` in a file `._name`."""
    return path.name.startswith("._")


def scan_files(
    table: str, paths: Sequence[Path], path_column: str | None = None, strict: bool = False
) -> pl.LazyFrame:
    """A column that is younger than a file is null in its rows, or if `strict`, an error."""
    if not paths:
        return TABLES[table].frame().lazy()
    absolute = [path.absolute() for path in paths]  # or polars could take "s3:" or "~" for more than a name
    return pl.scan_parquet(
        absolute,
        schema=TABLES[table].schema,
        missing_columns="raise" if strict else "insert",
        glob=False,
        hive_partitioning=False,
        include_file_paths=path_column,
    )


def read_files(table: str, paths: Sequence[Path]) -> pl.DataFrame:
    try:
        return scan_files(table, paths).collect()
    except UNREADABLE:
        if len(paths) == 1:
            raise DamagedFileError(paths[0]) from None
    # Halving finds the file to name in a few scans.
    return pl.concat(
        [read_files(table, paths[: len(paths) // 2]), read_files(table, paths[len(paths) // 2 :])]
    )


def read_intact(table: str, paths: Sequence[Path], columns: Sequence[str] = ()) -> pl.DataFrame:
    """The rows of the files that can be read, with all their columns or only some."""
    if len(paths) <= _AT_A_TIME:
        with suppress(*UNREADABLE):
            return scan_files(table, paths).select(columns or pl.all()).collect().rechunk()
    halves = [paths[: len(paths) // 2], paths[len(paths) // 2 :]] if len(paths) > 1 else [[]]
    return pl.concat([read_intact(table, half, columns) for half in halves])


def read_each(table: str, paths: Sequence[Path]) -> dict[Path, pl.DataFrame]:
    """The rows of each file that can be read. One scan of them all takes a third of the time of one each."""
    together: dict[tuple[object, ...], pl.DataFrame] = {}
    with suppress(*UNREADABLE):
        together = (
            scan_files(table, paths, "path").collect().partition_by("path", as_dict=True, include_key=False)
        )
    each = {}
    for path in paths:
        rows = together.get((str(path.absolute()),))
        with suppress(DamagedFileError):
            each[path] = read_files(table, [path]) if rows is None else rows
    return each


def is_readable(table: str, path: Path) -> bool:
    try:
        read_files(table, [path])
    except DamagedFileError:
        return False
    return True


def lacking_columns(table: str, path: Path) -> list[str]:
    try:
        held = pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=False).collect_schema()
    except UNREADABLE:
        raise DamagedFileError(path) from None
    return [name for name in TABLES[table].columns if name not in held]


def as_parquet(rows: pl.DataFrame) -> bytes:
    data = BytesIO()
    rows.write_parquet(data)
    return data.getvalue()
