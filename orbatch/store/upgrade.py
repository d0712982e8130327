"""The store's format, and how a folder is brought up to it.

A format only ever adds tables and columns, so an upgrade needs nothing but `TABLES`: a new table gets
its empty file, and an old file gets the new columns, as nulls. A new store is the upgrade of an empty folder.
"""

import json
import logging
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from orbatch.base.errors import StoreError
from orbatch.base.notices import announced
from orbatch.files.atomic import write_atomically
from orbatch.store.parquet import DamagedFileError, as_parquet, files_under, lacking_columns, read_files
from orbatch.store.tables import TABLES

FORMAT_VERSION = 2
MARKER = "store.json"
SCRATCH = ".partial"  # outside the tables, where a stray file would break a scan

_THREADS = 4  # they mostly wait for the disk

_log = logging.getLogger("orbatch")


class Format(NamedTuple):
    version: int  # 0 where there is no store
    upgrading: bool = False  # some files may still be of the format before


CURRENT = Format(FORMAT_VERSION)


def format_of(root: Path) -> Format:
    marker = root / MARKER
    if not marker.exists():
        return Format(0)
    try:
        fields = json.loads(marker.read_bytes())
        found = Format(int(fields["format_version"]), "upgrading" in fields)
    except (ValueError, LookupError, TypeError, OverflowError):
        raise StoreError(
            f"{marker}: is damaged; delete it, and the next command that stores a run writes it again"
        ) from None
    if found.version > FORMAT_VERSION:
        raise StoreError(
            f"{marker}: has format version {found.version}, and this orbatch reads up to version "
            f"{FORMAT_VERSION}; a newer store needs a newer orbatch"
        )
    return found


def upgrade(root: Path) -> None:
    """Call it under the store's lock. It may be stopped anywhere, and called again.

    Every new file is written before any takes its place. So a full disk leaves the store as it was, and
    other programs meet a table of mixed files only for the moment that the renaming takes.
    """
    staged = dict([*_staged_widenings(root), *_staged_empties(root)])
    _shut_out_format_1(root)
    if (root / MARKER).exists():
        _mark(root, upgrading=True)
    for path, replacement in staged.items():
        path.parent.mkdir(exist_ok=True)
        replacement.replace(path)
    _mark(root)


def _staged_empties(root: Path) -> Iterator[tuple[Path, Path]]:
    for name, table in TABLES.items():
        replacement = root / SCRATCH / f"{name}.staged"
        write_atomically(replacement, as_parquet(table.frame()))
        yield root / name / "empty.parquet", replacement


def _staged_widenings(root: Path) -> list[tuple[Path, Path]]:
    """Each file that lacks a column, with the file that is to replace it."""
    files = [(name, path) for name in TABLES for path in files_under(root / name) if path.stem != "empty"]
    if not files:
        return []

    def stage(number: int) -> Path | None:
        (table, path), replacement = files[number], root / SCRATCH / f"{number}.staged"
        try:
            if not lacking_columns(table, path):
                return None
            write_atomically(replacement, as_parquet(read_files(table, [path])))
        except DamagedFileError:
            _log.warning("%s: is damaged, and was left as it is; `orbatch check` says how to mend it", path)
            return None
        return replacement

    staged = []
    with (
        announced(f"{root}: upgrading the store to format {FORMAT_VERSION}") as progress,
        ThreadPoolExecutor(_THREADS) as pool,
    ):
        for number, replacement in enumerate(pool.map(stage, range(len(files)))):
            staged += [(files[number][1], replacement)] if replacement else []
            progress(number / len(files))
    return staged


def _shut_out_format_1(root: Path) -> None:
    """Stop a command of format 1 that is under way, before it writes.

    It read the marker only when it began. It would add narrow files, and set widened ones aside as damaged.
    But it first unlinks all that is in the scratch folder, and fails cleanly on a folder there.
    """
    (root / SCRATCH / "keeps-format-1-out").mkdir(exist_ok=True)


def _mark(root: Path, **state: bool) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION, **state})
    write_atomically(root / MARKER, text.encode(), root / SCRATCH)
