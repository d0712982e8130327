"""Find the files of the days before a date, keep those days' totals, and delete the files."""

import datetime
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count, groupby
from pathlib import Path

import polars as pl

from orbatch.base.errors import OptionError, StoreError
from orbatch.base.progress import Progress, no_progress
from orbatch.commands.forget.inventory import NEVER, take_inventory
from orbatch.commands.forget.names import day_of
from orbatch.commands.review.totals import final_totals
from orbatch.files import PathLike
from orbatch.store.folder import FILE_FOLDERS, Store
from orbatch.store.parquet import is_macos_companion, read_intact
from orbatch.store.tables import TABLES
from orbatch.store.totals import stored_totals, write_totals

Parts = tuple[str, ...]  # of a path under the store

# A row goes before those that it vouches for, so that `check` passes after a kill. What dates a file goes
# after it, so that the next command still finds it. The tables that are not named come between.
_FIRST = *FILE_FOLDERS, "bookings", "issued", "runs", "evaluations", "schedules"
_LAST = ("instances",)
_THREADS = 8  # they mostly wait for the disk


@dataclass(frozen=True)
class Forgetting:
    """What was deleted, or would be."""

    before: datetime.date
    deleted: bool
    days: tuple[datetime.date, ...]
    runs: int
    files: tuple[Path, ...] = field(repr=False)
    undated_runs: int  # they are left, with their patients
    other_files: tuple[Path, ...]  # under the store, and left, since orbatch did not write them


def forget(
    before: datetime.date, *, yes: bool = False, out: PathLike = "outputs", progress: Progress = no_progress
) -> Forgetting:
    """Remove the patients of the days before `before` from the store in `out`. Without `yes`, change nothing."""
    if before > today():
        raise OptionError(
            f"before: {before} is after today, {today()}. The patients of today and of coming days have been "
            "told their times, and those must stay on record"
        )
    store = Store(out)
    if not yes:
        return _survey(store, before)
    store = Store(out, create=True)
    with store.turn():
        found = _survey(store, before)
        _keep_totals(store, before)
        _delete(store, found.files, progress)
    return replace(found, deleted=True)


def today() -> datetime.date:
    return datetime.date.today()


def _survey(store: Store, before: datetime.date) -> Forgetting:
    inventory = take_inventory(store)
    # We write through a link to a folder, but never leave a link to a file.
    days = {parts: None if is_link else day_of(parts, inventory) for parts, is_link in _files(store.root)}
    past = {parts: day for parts, day in days.items() if day and day < before}
    others = (store.root.joinpath(*parts) for parts, day in days.items() if day is None)
    return Forgetting(
        before,
        deleted=False,
        days=tuple(sorted(set(past.values()) - {datetime.date.min})),
        runs=sum(day < before for day in inventory.runs.values()),
        files=tuple(store.root.joinpath(*parts) for parts in sorted(past, key=_turn)),
        undated_runs=sum(day == NEVER for day in inventory.runs.values()),
        other_files=tuple(sorted(path for path in others if not is_macos_companion(path))),
    )


def _files(root: Path, folder: Parts = ()) -> Iterator[tuple[Parts, bool]]:
    """Each file under a folder, and whether it is a link. Links are followed only where we write."""
    try:
        entries = list(os.scandir(root.joinpath(*folder)))
    except OSError as error:
        if folder and not _is_ours(folder):
            yield folder, False
            return
        raise StoreError(f"{root.joinpath(*folder)}: cannot be read: {error.strerror}") from None
    for entry in entries:
        parts = *folder, entry.name
        if entry.is_dir(follow_symlinks=_is_ours(parts)):
            yield from _files(root, parts)
        else:
            yield parts, entry.is_symlink()


def _is_ours(folder: Parts) -> bool:
    return len(folder) <= 2 and (folder[0] in TABLES or folder[0] in FILE_FOLDERS)


def _turn(parts: Parts) -> tuple[int, Parts]:
    top = parts[0]
    return _FIRST.index(top) if top in _FIRST else len(_FIRST) + (top in _LAST), parts


def _keep_totals(store: Store, before: datetime.date) -> None:
    """This marks the days as forgotten, so `review` no longer looks for their patients."""
    issued, outcomes = (
        read_intact(table, store.files(table)).filter(pl.col("date") < before)
        for table in ("issued", "outcomes")
    )
    stored, day = stored_totals(store), ["department", "date"]
    last = issued.unique(day, keep="last", maintain_order=True)  # a day's files are numbered in order
    for (name,), issues in last.join(stored.filter("forgotten"), on=day, how="anti").group_by("department"):
        totals = final_totals(store, issues, stored.filter(department=name), outcomes.filter(department=name))
        write_totals(store, totals.with_columns(department=pl.lit(name), forgotten=True))


def _delete(store: Store, files: Sequence[Path], progress: Progress) -> None:
    """One top folder is finished before the next is begun."""
    done = count()
    with ThreadPoolExecutor(_THREADS) as pool:
        for _, together in groupby(files, lambda path: path.parts[len(store.root.parts)]):
            for _ in pool.map(_delete_file, together):
                progress(next(done) / len(files))
    for folder in {path.parent for path in files}:
        if folder.parent.name in (*TABLES, ".alerts") and folder.parent.parent == store.root:
            with suppress(OSError):  # it holds somebody else's file
                folder.rmdir()


def _delete_file(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise StoreError(
            f"{path}: cannot be deleted: {error.strerror}. If it is open in Excel or elsewhere, close it; "
            "then give this command again to finish"
        ) from None
