"""The names of the files that `nightly` and `report` write for one day."""

from dataclasses import dataclass
from pathlib import Path

from orbatch.files.atomic import file_name
from orbatch.told.ledger import Ledger


@dataclass(frozen=True)
class DayFiles:
    folder: Path
    stem: str

    @property
    def workbook(self) -> Path:
        return self.folder / f"{self.stem}-calls.xlsx"

    @property
    def call_list(self) -> Path:
        return self.folder / f"{self.stem}-calls.csv"

    @property
    def changes(self) -> Path:
        return self.folder / f"{self.stem}-changes.csv"

    @property
    def messages(self) -> Path:
        return self.folder / f"{self.stem}-messages.csv"

    @property
    def page(self) -> Path:
        return self.folder / f"{self.stem}.html"

    @property
    def call_lists(self) -> tuple[Path, Path]:
        return self.call_list, self.workbook

    @property
    def every(self) -> tuple[Path, ...]:
        """Each may also have a `replaced_copy`."""
        return self.workbook, self.call_list, self.changes, self.messages, self.page


def nightly_files(ledger: Ledger) -> DayFiles:
    return DayFiles(ledger.store.root / "nightly" / file_name(ledger.department), str(ledger.date))


def report_files(folder: Path, instance_name: str, run_id: str) -> DayFiles:
    return DayFiles(folder, f"{file_name(instance_name)}-{run_id[:8]}")


def replaced_copy(path: Path, number: int) -> Path:
    """Where a file that somebody edited is kept. Numbers count from 1."""
    return path.with_stem(f"{path.stem}-replaced-{number}")
