"""The store on disk. Files are written whole and never changed, and a run's row in `runs` comes last.

store.json                                  the format version
<table>/empty.parquet                       no rows, so that every table can be scanned from the start
<table>/<run_id>.parquet                    the rows that belong to one run
<table>/<instance_hash>/<digest>.parquet    evaluations and schedules, which runs share
issued/<department and date>/<n>.parquet    the call lists of one day, in order
"""

import datetime
import json
import logging
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path

import polars as pl
from filelock import FileLock

from orbatch.base.errors import StoreError
from orbatch.files.atomic import write_atomically
from orbatch.instance.hashing import digest
from orbatch.store.tables import TABLES

FORMAT_VERSION = 1
SHARED = ("schedules", "evaluations")
UNREADABLE = OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException

_log = logging.getLogger("orbatch")


class DamagedFileError(StoreError):
    def __init__(self, path: Path) -> None:
        super().__init__(f"{path}: is damaged or missing; `orbatch check` says how to mend it")
        self.path = path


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
                raise StoreError(
                    f'{marker}: is damaged; it should read {{"format_version": {FORMAT_VERSION}}}'
                ) from None
        if version != FORMAT_VERSION:
            raise StoreError(
                f"{marker}: has format version {version}, and this orbatch reads version {FORMAT_VERSION}; "
                "a newer store needs a newer orbatch"
            )

    def has_run(self, run_id: str) -> bool:
        return (self.root / "runs" / f"{run_id}.parquet").exists()

    def files(self, table: str) -> list[Path]:
        return sorted((self.root / table).rglob("*.parquet"))

    def of_runs(self, table: str, run_ids: Iterable[str]) -> pl.DataFrame:
        paths = (self.root / table / f"{run_id}.parquet" for run_id in dict.fromkeys(run_ids))
        return read_files(table, [path for path in paths if path.exists()])

    def evaluations_of(self, instance_hash: str) -> pl.DataFrame:
        return self._shared("evaluations", instance_hash)

    def last_issued(self, department: str, date: datetime.date) -> str | None:
        """The run whose times are in force for a day."""
        latest = self._issues(department, date)[-1:]
        return read_files("issued", latest)["run_id"].item() if latest else None

    def add(self, rows: Mapping[str, pl.DataFrame]) -> str:
        """Add one run's rows, and return its id. Shared rows that are there already are not added again."""
        run_id = rows["runs"]["run_id"].item()
        with self._named_errors(), self._locked():
            if not self.has_run(run_id):
                self._add_shared(rows)
                for table in sorted(rows.keys() - SHARED, key=lambda name: name == "runs"):
                    if not rows[table].is_empty():
                        self._write(self.root / table / f"{run_id}.parquet", rows[table])
        return run_id

    def add_evaluations(self, rows: Mapping[str, pl.DataFrame]) -> None:
        with self._named_errors(), self._locked():
            self._add_shared(rows)

    def issue(self, department: str, date: datetime.date, run_id: str, after: str | None) -> None:
        """Put a run's times in force, provided that those of the run `after` still are."""
        with self._named_errors(), self._locked():
            in_force = self.last_issued(department, date)
            if in_force == run_id:
                return
            if in_force != after:
                raise StoreError(
                    f"{self.root}: another command has just issued times for {date}; run this one again"
                )
            row = {
                "department": department,
                "date": date,
                "run_id": run_id,
                "created_at": datetime.datetime.now(datetime.UTC),
            }
            number = max((int(path.stem) for path in self._issues(department, date)), default=0) + 1
            self._write(
                self._issues_folder(department, date) / f"{number:06d}.parquet", TABLES["issued"].frame([row])
            )

    def withdraw(self, run_id: str) -> None:
        """Mark a run as unfinished, so that its files are written again. Its row in `runs` is set aside."""
        with self._named_errors(), self._locked():
            self._set_aside(self.root / "runs" / f"{run_id}.parquet")

    def _add_shared(self, rows: Mapping[str, pl.DataFrame]) -> None:
        for table in SHARED:
            key = list(TABLES[table].key)
            for (instance_hash,), some in (
                rows[table].unique(key, maintain_order=True).group_by("instance_hash")
            ):
                new = some.join(self._shared(table, instance_hash, set_aside=True), on=key, how="anti")
                if not new.is_empty():
                    self._write(
                        self.root / table / instance_hash / f"{digest(new.select(key).rows())}.parquet", new
                    )

    def _shared(self, table: str, instance_hash: str, set_aside: bool = False) -> pl.DataFrame:
        """These rows can all be made again, so a damaged file is passed over, and moved when we hold the lock."""
        paths = sorted((self.root / table / instance_hash).glob("*.parquet"))
        try:
            return read_files(table, paths)
        except DamagedFileError:
            whole = [path for path in paths if is_readable(table, path)]
        for path in sorted(set(paths) - set(whole)) if set_aside else ():
            _log.warning("%s: is damaged, and was moved to %s", path, self._set_aside(path))
        return read_files(table, whole)

    def _set_aside(self, path: Path) -> Path:
        target = self.root / "damaged" / f"{'-'.join(path.relative_to(self.root).parts)}.damaged"
        target.parent.mkdir(exist_ok=True)
        return path.replace(target) if path.exists() else target

    def _issues_folder(self, department: str, date: datetime.date) -> Path:
        return self.root / "issued" / f"{date}-{digest(department)}"

    def _issues(self, department: str, date: datetime.date) -> list[Path]:
        return sorted(self._issues_folder(department, date).glob("[0-9]" * 6 + ".parquet"))

    @property
    def _scratch(self) -> Path:
        return self.root / ".partial"  # outside the tables, where a stray file would break a scan

    def _write(self, path: Path, rows: pl.DataFrame) -> None:
        data = BytesIO()
        rows.write_parquet(data)
        write_atomically(path, data.getvalue(), self._scratch)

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


def scan_files(table: str, paths: Sequence[Path]) -> pl.LazyFrame:
    if not paths:
        return TABLES[table].frame().lazy()
    absolute = [path.absolute() for path in paths]  # or polars could take "s3:" or "~" for more than a name
    return pl.scan_parquet(absolute, schema=TABLES[table].schema, glob=False, hive_partitioning=False)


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


def is_readable(table: str, path: Path) -> bool:
    try:
        read_files(table, [path])
    except DamagedFileError:
        return False
    return True
