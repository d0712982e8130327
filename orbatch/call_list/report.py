"""The files that were written for a run, and where they go."""

import os
from dataclasses import dataclass
from pathlib import Path

from orbatch.base.errors import StoreError
from orbatch.files import PathLike
from orbatch.runs.results import Run
from orbatch.store.folder import Store


@dataclass(frozen=True)
class Report:
    run: Run
    page: Path
    call_list: Path
    workbook: Path | None  # a replan has none
    title: str  # the department, the day and the issue
    changes: Path | None = None  # only `nightly` writes this file
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    messages: Path | None = None  # like the changes


def reports_folder(store: Store, to: PathLike | None) -> Path:
    own = store.root / "reports"
    if to is None and not os.access(own if own.exists() else store.root, os.W_OK):
        raise StoreError(f"{store.root}: is read-only; name a folder for the report with --to")
    return own if to is None else Path(to)
