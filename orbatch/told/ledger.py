"""One department's issues for one day, numbered from 1.

An issue's rows in `told` are written before anybody can read its call list, and its row in `issued` after.
So `told` holds all that a patient may have heard, and `issued` only what was published whole.
"""

import datetime
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from orbatch.store.folder import Store
from orbatch.store.parquet import DamagedFileError, read_files
from orbatch.store.tables import TABLES

Row = dict[str, Any]


@dataclass(frozen=True)
class Ledger:
    store: Store
    department: str
    date: datetime.date

    def numbers(self) -> tuple[list[int], list[int]]:
        """The issues that have a file in `told`, and those that have one in `issued`."""
        told, issued = (
            [int(path.stem) for path in self.store.issue_files(table, self.department, self.date)]
            for table in ("told", "issued")
        )
        return told, issued

    def read(self, table: str, number: int) -> list[Row] | None:
        """None where the file is missing or damaged."""
        try:
            return read_files(table, [self.path(table, number)]).to_dicts()
        except DamagedFileError:
            return None

    def path(self, table: str, number: int) -> Path:
        return self.store.issue_folder(table, self.department, self.date) / f"{number:06d}.parquet"

    def other_departments(self) -> set[str]:
        """Those that have issued a call list for the same day."""
        return self._departments("issued") - {self.department}

    def others(self) -> list["Ledger"]:
        """The day's ledgers under other names, even one whose first issue was cut short."""
        names = (self._departments("issued") | self._departments("told")) - {self.department}
        return [replace(self, department=name) for name in sorted(names)]

    def write_told(self, number: int, rows: Iterable[Row]) -> None:
        """Call this and `write_issued` inside `store.turn()`."""
        self._write("told", number, rows)

    def write_issued(self, number: int, run_id: str, file_digests: Iterable[str] = ()) -> None:
        now = datetime.datetime.now(datetime.UTC)
        self._write(
            "issued", number, [{"run_id": run_id, "created_at": now, "file_digests": " ".join(file_digests)}]
        )

    def rewrite_digests(self, number: int, file_digests: Iterable[str]) -> None:
        """For files that were written again with no new issue."""
        if rows := self.read("issued", number):
            self._write("issued", number, [rows[0] | {"file_digests": " ".join(file_digests)}])

    def _departments(self, table: str) -> set[str]:
        names: set[str] = set()
        for path in self.store.root.glob(f"{table}/{self.date}-*/000001.parquet"):
            with suppress(DamagedFileError):
                names.update(read_files(table, [path])["department"])
        return names

    def _write(self, table: str, number: int, rows: Iterable[Row]) -> None:
        key = {"department": self.department, "date": self.date, "issue": number}
        self.store.write(self.path(table, number), TABLES[table].frame(key | row for row in rows))


def days_issued(store: Store, department: str, after: datetime.date) -> list[datetime.date]:
    """The days after a date for which patients may have been told to come."""
    ending, days = store.issue_folder("told", department, after).name.removeprefix(str(after)), set()
    for table in "told", "issued":
        for folder in store.root.glob(f"{table}/????-??-??{ending}"):
            with suppress(ValueError):
                days.add(datetime.date.fromisoformat(folder.name.removesuffix(ending)))
    return sorted(day for day in days if day > after and any(Ledger(store, department, day).numbers()))
