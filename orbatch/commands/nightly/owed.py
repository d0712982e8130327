"""Alerts are stored before their issue is published, and stay owed until they have been written out.

.alerts/<date and department>/<issue>-<digest>.json
"""

import datetime
import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from orbatch.files.atomic import write_atomically
from orbatch.instance.hashing import digest
from orbatch.store.folder import Store
from orbatch.store.upgrade import SCRATCH
from orbatch.told.ledger import Ledger

_FOLDER = ".alerts"


@dataclass(frozen=True)
class Owed:
    path: Path
    date: datetime.date
    issue: int
    alerts: Sequence[str]

    def in_words(self, date: datetime.date | None = None, issue: int | None = None) -> list[str]:
        """For a run that speaks of this day and issue, or of none."""
        lead = (
            ""
            if (date, issue) == (self.date, self.issue)
            else f"still owed for {self.date}, issue {self.issue}: "
        )
        return [lead + alert for alert in self.alerts]


def owe(ledger: Ledger, issue: int, alerts: Sequence[str]) -> None:
    """Call it inside the store's turn. Alerts of an issue that was never recorded give way to these."""
    folder = ledger.store.issue_folder(_FOLDER, ledger.department, ledger.date)
    if not ledger.path("told", issue).exists():
        for path in folder.glob(f"{issue:06d}-*.json"):
            path.unlink()
    if alerts:
        path = folder / f"{issue:06d}-{digest(alerts)}.json"
        write_atomically(path, json.dumps(alerts).encode(), ledger.store.root / SCRATCH)


def owed_by(store: Store, department: str) -> list[Owed]:
    """For every day, oldest first."""
    ending = store.issue_folder(_FOLDER, department, datetime.date.min).name.removeprefix(
        str(datetime.date.min)
    )
    owed = []
    for path in sorted(store.root.glob(f"{_FOLDER}/????-??-??{ending}/{'[0-9]' * 6}-*.json")):
        date, issue = datetime.date.fromisoformat(path.parent.name.removesuffix(ending)), int(path.name[:6])
        told, issued = Ledger(store, department, date).numbers()
        if issue in told or issue in issued:
            unfinished = (
                f"its files may be half replaced; run `orbatch nightly` with --date {date} to finish them"
            )
            owed.append(
                Owed(path, date, issue, [*_read(path), *[unfinished] * (issue > max(issued, default=0))])
            )
    return owed


def mark_as_given(owed: Iterable[Owed]) -> None:
    """Where that fails they are given again, which is better than one being lost."""
    for own in owed:
        with suppress(OSError):
            own.path.unlink()
            own.path.parent.rmdir()


def _read(path: Path) -> list[str]:
    try:
        return list(map(str, json.loads(path.read_bytes())))
    except FileNotFoundError:  # another run has just given them
        return []
    except (OSError, ValueError, TypeError):
        return ["its alerts cannot be read; look at that day's changes and its page"]
