"""The store's format, and how a folder is brought up to it.

A format only ever adds tables and columns, so an upgrade needs nothing but `TABLES`: a new table gets
its empty file, and an old file gets the new columns, as nulls. A new store is the upgrade of an empty folder.
"""

import json
import logging
import uuid
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from orbatch.base.errors import StoreError
from orbatch.base.notices import announced
from orbatch.files.atomic import write_atomically
from orbatch.store.parquet import DamagedFileError, as_parquet, files_under, lacking_columns, read_each
from orbatch.store.tables import TABLES

FORMAT_VERSION = 3
MARKER = "store.json"
SCRATCH = ".partial"  # outside the tables, where a stray file would break a scan

_AT_A_TIME = 100  # files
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
    batches = []
    for table in TABLES:
        files = [path for path in files_under(root / table) if path.stem != "empty"]
        batches += [(table, files[at : at + _AT_A_TIME]) for at in range(0, len(files), _AT_A_TIME)]
    if not batches:
        return []
    staged = []
    with (
        announced(f"{root}: upgrading the store to format {FORMAT_VERSION}") as progress,
        ThreadPoolExecutor(_THREADS) as pool,
    ):
        for done, some in enumerate(pool.map(lambda batch: list(_widened(root, *batch)), batches)):
            staged += some
            progress(done / len(batches))
    return staged


def _widened(root: Path, table: str, paths: list[Path]) -> Iterator[tuple[Path, Path]]:
    narrow = [path for path in paths if not _is_wide(table, path)]
    rows = read_each(table, narrow)
    for path in narrow:
        if path in rows:
            replacement = root / SCRATCH / f"{uuid.uuid4().hex}.staged"
            write_atomically(replacement, as_parquet(rows[path]))
            yield path, replacement
        else:
            _log.warning("%s: is damaged, and was left as it is; `orbatch check` says how to mend it", path)


def _is_wide(table: str, path: Path) -> bool:
    try:
        return not lacking_columns(table, path)
    except DamagedFileError:
        return False


def _shut_out_format_1(root: Path) -> None:
    """Stop a command of format 1 that is under way, before it writes.

    It read the marker only when it began. It would add narrow files, and set widened ones aside as damaged.
    But it first unlinks all that is in the scratch folder, and fails cleanly on a folder there.
    """
    (root / SCRATCH / "keeps-format-1-out").mkdir(exist_ok=True)


def _mark(root: Path, **state: bool) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION, **state})
    write_atomically(root / MARKER, text.encode(), root / SCRATCH)
