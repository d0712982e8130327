"""The store on disk. Files are written whole, and a run's row in `runs` comes last.

store.json                                  the format version
<table>/empty.parquet                       no rows, so that every table can be scanned from the start
<table>/<run_id>.parquet                    the rows that belong to one run
<table>/<instance_hash>/<digest>.parquet    evaluations and schedules, which runs share
issued/<date and department>/<n>.parquet    the call lists of one day, in order
told/<date and department>/<n>.parquet      what each of them told the patients
outcomes/<date and department>.parquet      what happened that day; `totals` likewise
bookings/<first date and key>.parquet       one proposal of `book`; its other tables likewise

`forget` goes by these names, so a new table's files must have one of these forms.
"""

import datetime
import errno
import logging
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import polars as pl
from filelock import FileLock

from orbatch.base.errors import StoreError
from orbatch.files.atomic import clear_partials, write_atomically
from orbatch.instance.hashing import digest
from orbatch.store.parquet import DamagedFileError as DamagedFileError
from orbatch.store.parquet import as_parquet, files_under, is_readable
from orbatch.store.parquet import read_files as read_files
from orbatch.store.tables import TABLES
from orbatch.store.upgrade import CURRENT, SCRATCH, format_of, upgrade

SHARED = ("schedules", "evaluations")
DAMAGED = "damaged"
# Beside the tables. Each holds its files itself, or in a folder for each department.
FILE_FOLDERS = (
    "nightly",
    "desk",
    "reports",
    "review",
    "booking",
    "backtest",
    "study",
    "study-quick",
    ".lists",
    ".alerts",
)

_READ_ONLY = errno.EROFS, errno.EACCES, errno.EPERM

_log = logging.getLogger("orbatch")


class Store:
    """Reading needs no upgrade. An older store is upgraded before the first write."""

    def __init__(self, root: str | os.PathLike[str], create: bool = False) -> None:
        """`create` is for commands that store runs: before their work, it makes, upgrades or tidies the store."""
        self.root = Path(root)
        with self._named_errors():
            self.format = format_of(self.root)
            if create:
                with self._unless_read_only():  # a read-only one can still repeat its runs
                    self._prepare()
        if not self.format.version:
            raise StoreError(
                f"{self.root}: holds no results; run `orbatch run` first, or name the folder with --out"
            )

    def _prepare(self) -> None:
        """Bring the store to the current format, and clear what killed commands left half written."""
        if self.format != CURRENT or self._scratch_files():
            with self._writing():
                pass
        for folder in self._file_folders():
            clear_partials(folder)

    def _file_folders(self) -> Iterator[Path]:
        for name in FILE_FOLDERS:
            if (folder := self.root / name).is_dir():
                yield folder
                with os.scandir(folder) as entries:
                    yield from sorted(folder / entry.name for entry in entries if entry.is_dir())

    def has_run(self, run_id: str) -> bool:
        return (self.root / "runs" / f"{run_id}.parquet").exists()

    def files(self, table: str) -> list[Path]:
        return files_under(self.root / table)

    def of_runs(self, table: str, run_ids: Iterable[str]) -> pl.DataFrame:
        paths = (self.root / table / f"{run_id}.parquet" for run_id in dict.fromkeys(run_ids))
        return read_files(table, [path for path in paths if path.exists()])

    def evaluations_of(self, instance_hash: str) -> pl.DataFrame:
        return self._shared("evaluations", instance_hash)

    def last_issued(self, department: str, date: datetime.date) -> str | None:
        """The run whose times are in force for a day."""
        latest = self.issue_files("issued", department, date)[-1:]
        return read_files("issued", latest)["run_id"].item() if latest else None

    def add(self, rows: Mapping[str, pl.DataFrame]) -> str:
        """Add one run's rows, and return its id. Shared rows that are there already are not added again."""
        run_id = rows["runs"]["run_id"].item()
        with self._named_errors(), self._writing():
            if not self.has_run(run_id):
                self._add_shared(rows)
                # The instance comes first, so that whatever a kill leaves can be dated.
                for table in sorted(
                    rows.keys() - SHARED, key=lambda name: (name == "runs", name != "instances")
                ):
                    if not rows[table].is_empty():
                        self.write(self.root / table / f"{run_id}.parquet", rows[table])
        return run_id

    def add_evaluations(self, rows: Mapping[str, pl.DataFrame]) -> None:
        """They can all be made again, so a read-only store goes without."""
        with self._named_errors(), self._unless_read_only(), self._writing():
            self._add_shared(rows)

    def issue_folder(self, table: str, department: str, date: datetime.date) -> Path:
        return self.root / table / f"{date}-{digest(department)}"

    def issue_files(self, table: str, department: str, date: datetime.date) -> list[Path]:
        return sorted(self.issue_folder(table, department, date).glob("[0-9]" * 6 + ".parquet"))

    @contextmanager
    def turn(self) -> Iterator[None]:
        """For several calls of `write` that no other command may come between."""
        with self._named_errors(), self._writing():
            yield

    def write(self, path: Path, rows: pl.DataFrame) -> None:
        write_atomically(path, as_parquet(rows), self.root / SCRATCH)

    def withdraw(self, run_id: str) -> None:
        """Mark a run as unfinished, so that its files are written again. Its row in `runs` is set aside."""
        with self._named_errors(), self._writing():
            self._set_aside(self.root / "runs" / f"{run_id}.parquet")

    def _add_shared(self, rows: Mapping[str, pl.DataFrame]) -> None:
        for table in SHARED:
            key = list(TABLES[table].key)
            for (instance_hash,), some in (
                rows[table].unique(key, maintain_order=True).group_by("instance_hash")
            ):
                stored = self._shared(table, instance_hash, set_aside=True)
                new = some.join(stored, on=key, how="anti", nulls_equal=True)
                if not new.is_empty():
                    self.write(
                        self.root / table / instance_hash / f"{digest(new.select(key).rows())}.parquet", new
                    )

    def _shared(self, table: str, instance_hash: str, set_aside: bool = False) -> pl.DataFrame:
        """These rows can all be made again, so a damaged file is passed over, and moved when we hold the lock."""
        paths = files_under(self.root / table / instance_hash)
        try:
            return read_files(table, paths)
        except DamagedFileError:
            whole = [path for path in paths if is_readable(table, path)]
        for path in sorted(set(paths) - set(whole)) if set_aside else ():
            _log.warning("%s: is damaged, and was moved to %s", path, self._set_aside(path))
        return read_files(table, whole)

    def _set_aside(self, path: Path) -> Path:
        target = self.root / DAMAGED / f"{'-'.join(path.relative_to(self.root).parts)}.damaged"
        target.parent.mkdir(exist_ok=True)
        return path.replace(target) if path.exists() else target

    @contextmanager
    def _unless_read_only(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if not (self.format.version and error.errno in _READ_ONLY):
                raise

    @contextmanager
    def _writing(self) -> Iterator[None]:
        """Take our turn to write, to a store of the current format. The system drops a dead holder's lock."""
        (self.root / SCRATCH).mkdir(parents=True, exist_ok=True)
        with FileLock(self.root / ".lock"):
            self._clear_scratch()
            # Another command may have upgraded the store since we opened it, even beyond our format.
            if format_of(self.root) != CURRENT:
                try:
                    upgrade(self.root)
                finally:
                    self._clear_scratch()
            self.format = CURRENT
            yield

    def _clear_scratch(self) -> None:
        """Only the holder of the lock writes there, so any file that we find is debris."""
        for path in self._scratch_files():
            path.unlink(missing_ok=True)  # macOS removes a companion with its file

    def _scratch_files(self) -> list[Path]:
        return [path for path in (self.root / SCRATCH).glob("*") if not path.is_dir()]

    @contextmanager
    def _named_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StoreError(f"{self.root}: cannot be used as a store: {error.strerror or error}") from None
