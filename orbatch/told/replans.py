"""A store's replans, as far as they told patients anything."""

import datetime
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl

from orbatch.files.atomic import write_atomically
from orbatch.instance.fasting import Instructions
from orbatch.instance.hashing import digest
from orbatch.runs.results import Run
from orbatch.store.folder import Store
from orbatch.store.parquet import DamagedFileError, is_macos_companion, read_files

Row = dict[str, Any]

REPLAN = "replan"  # the method of its run

_WORTH_SAVING = 20  # replans; fewer are read again in no time


def options_of(run: Run) -> Row:
    return json.loads(run.summary["options"].item())


def run_file(store: Store, table: str, run_id: str) -> Path:
    return store.root / table / f"{run_id}.parquet"


def replan_rows(store: Store, run_id: str) -> pl.DataFrame:
    return read_files("replans", [run_file(store, "replans", run_id)])


def instructions_in(row: Row) -> Instructions:
    """From a row of `appointments` joined with `replans`."""
    fasting = zip(row["fasting_stops"] or (), row["fasting_min"] or (), strict=True)
    return Instructions(row["arrival_min"], dict(fasting))


def readable_rows(table: str, paths: list[Path]) -> pl.DataFrame:
    """A damaged file of another run does not stop today's work."""
    while True:
        try:
            return read_files(table, paths)
        except DamagedFileError as error:
            paths = [path for path in paths if path != error.path]


def replans_of_the_day(store: Store, name: str, date: datetime.date | None) -> list[str]:
    """The ids of the finished ones. A run's day never changes, so years of replans are opened only once."""
    index = store.root / ".lists" / "replans.json"
    try:
        saved = dict(json.loads(index.read_bytes()))
    except (OSError, ValueError, TypeError):
        saved = {}
    stored = [
        path.stem for path in (store.root / "replans").glob("*.parquet") if not is_macos_companion(path)
    ]
    days = {run_id: saved[run_id] for run_id in stored if run_id in saved}
    new = [run_file(store, "runs", own) for own in stored if own not in days and own != "empty"]
    rows = readable_rows("runs", [path for path in new if path.exists()])
    days |= {own: _day_key(*day) for own, *day in rows.select("run_id", "instance", "date").rows()}
    if len(rows) >= _WORTH_SAVING:
        with suppress(OSError):  # it only saves time
            write_atomically(index, json.dumps(days).encode())
    wanted = _day_key(name, date)
    return sorted(run_id for run_id, day in days.items() if day == wanted and store.has_run(run_id))


def _day_key(name: str, date: datetime.date | None) -> str:
    return digest([name, str(date)])
