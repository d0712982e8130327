"""The store on disk. Files are written whole and never changed, and a run's row in `runs` comes last.

store.json                                      the format version
<table>/empty.parquet                           no rows, so that every table can be scanned from the start
<table>/<run_id>.parquet                        the rows that belong to one run
<table>/<instance_hash>/<digest>.parquet        evaluations and schedules, which runs share
"""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path

import polars as pl
from filelock import FileLock

from orbatch.atomic import write_atomically
from orbatch.errors import StoreError
from orbatch.instance.hashing import digest
from orbatch.store.tables import TABLES

FORMAT_VERSION = 1
_SHARED = ("schedules", "evaluations")


class Store:
    def __init__(self, root: str | os.PathLike[str], create: bool = False) -> None:
        self.root = Path(root)
        marker = self.root / "store.json"
        with self._named_errors():
            if create and not marker.exists():
                with self._locked():
                    for name, table in TABLES.items():
                        self._write(self.root / name / "empty.parquet", table.frame())
                    write_atomically(
                        marker, json.dumps({"format_version": FORMAT_VERSION}).encode(), self._scratch
                    )
            if not marker.exists():
                raise StoreError(
                    f"{self.root}: holds no results; run `orbatch run` first, or name the folder with --out"
                )
            try:
                version = int(json.loads(marker.read_bytes())["format_version"])
            except (ValueError, LookupError, TypeError):
                raise StoreError(f'{marker}: is damaged; it should read {{"format_version": 1}}') from None
        if version != FORMAT_VERSION:
            raise StoreError(
                f"{marker}: has format version {version}, and this orbatch reads {FORMAT_VERSION}; upgrade it"
            )

    def has_run(self, run_id: str) -> bool:
        return (self.root / "runs" / f"{run_id}.parquet").exists()

    def of_run(self, table: str, run_id: str) -> pl.DataFrame:
        path = self.root / table / f"{run_id}.parquet"
        return self._read(table, [path] if path.exists() else [])

    def of_instance(self, table: str, instance_hash: str) -> pl.DataFrame:
        return self._read(table, sorted((self.root / table / instance_hash).glob("*.parquet")))

    def scan(self, table: str) -> pl.LazyFrame:
        return _scan(table, sorted((self.root / table).rglob("*.parquet")))

    def add(self, rows: dict[str, pl.DataFrame]) -> None:
        """Add one run's rows, except those that are there already."""
        run_id = rows["runs"]["run_id"].item()
        with self._named_errors(), self._locked():
            if self.has_run(run_id):
                return
            for table in _SHARED:
                self._add_shared(table, rows[table])
            for table in sorted(rows.keys() - _SHARED, key=lambda name: name == "runs"):
                if not rows[table].is_empty():
                    self._write(self.root / table / f"{run_id}.parquet", rows[table])

    def _add_shared(self, table: str, rows: pl.DataFrame) -> None:
        key, instance_hash = list(TABLES[table].key), rows["instance_hash"][0]
        new = rows.unique(key, maintain_order=True).join(
            self.of_instance(table, instance_hash), on=key, how="anti"
        )
        if not new.is_empty():
            self._write(self.root / table / instance_hash / f"{digest(new.select(key).rows())}.parquet", new)

    @property
    def _scratch(self) -> Path:
        return self.root / ".partial"  # outside the tables, where a stray file would break a scan

    def _write(self, path: Path, rows: pl.DataFrame) -> None:
        data = BytesIO()
        rows.write_parquet(data)
        write_atomically(path, data.getvalue(), self._scratch)

    def _read(self, table: str, paths: Sequence[Path]) -> pl.DataFrame:
        try:
            return _scan(table, paths).collect()
        except (OSError, pl.exceptions.PolarsError):
            if len(paths) == 1:
                raise StoreError(f"{paths[0]}: is damaged; move it out of the store") from None
        return pl.concat(self._read(table, [path]) for path in paths)  # finds the file to name

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """The system drops this lock when its holder dies, so whatever is in the scratch folder is debris."""
        self._scratch.mkdir(parents=True, exist_ok=True)
        with FileLock(self.root / ".lock"):
            for debris in self._scratch.iterdir():
                debris.unlink()
            yield

    @contextmanager
    def _named_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StoreError(f"{self.root}: cannot be used as a store: {error.strerror or error}") from None


def _scan(table: str, paths: Sequence[Path]) -> pl.LazyFrame:
    if not paths:
        return TABLES[table].frame().lazy()
    return pl.scan_parquet(list(paths), schema=TABLES[table].schema, glob=False, hive_partitioning=False)
