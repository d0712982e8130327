"""Which days a list is for, found as cheaply as can be, since a folder may hold years of them."""

import datetime
import json
from contextlib import suppress
from pathlib import Path

from orbatch.base.errors import InputError
from orbatch.files.atomic import write_atomically
from orbatch.hospital.cases import list_dates
from orbatch.instance.hashing import digest
from orbatch.reader.reading import read_table
from orbatch.reader.table_options import TableOptions
from orbatch.reader.values.dates import dates
from orbatch.reader.values.times import moments

Days = list[datetime.date]  # in order, and never empty

_WORTH_SAVING = 10  # past lists; fewer are read again in no time


class ListDays:
    """Remembers the days of a folder's past lists from night to night, for as long as each file is untouched."""

    def __init__(self, folder: Path, options: TableOptions, store: Path) -> None:
        self._options = options
        self._index = store / ".lists" / f"{digest([str(folder.absolute()), options.model_dump()])}.json"
        self._saved = _read_index(self._index)
        self._seen: dict[str, Days] = {}

    def of(self, path: Path) -> Days:
        stamp = _stamp(path)
        if stamp not in self._seen:
            self._seen[stamp] = self._saved.get(stamp) or _read_days(path, self._options)
        return self._seen[stamp]

    def save(self, before: datetime.date) -> None:
        past = {stamp: days for stamp, days in self._seen.items() if days[-1] < before}
        if len(past.keys() - self._saved.keys()) >= _WORTH_SAVING:
            with suppress(OSError):  # it only saves time
                write_atomically(self._index, json.dumps(past, default=str).encode())


def _read_index(path: Path) -> dict[str, Days]:
    try:
        saved = json.loads(path.read_bytes())
        return {stamp: list(map(datetime.date.fromisoformat, days)) for stamp, days in saved.items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}


def _stamp(path: Path) -> str:
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    return digest([path.name, status.st_size, status.st_mtime_ns, status.st_ctime_ns])


def _read_days(path: Path, options: TableOptions) -> Days:
    if days := _at_a_glance(path, options) or list_dates(path, options):
        return sorted(days)
    raise InputError(f"{path}: has no date, in a column or in its name (such as 2027-01-12.csv)")


def _at_a_glance(path: Path, options: TableOptions) -> set[datetime.date]:
    """From a date column that is headed in the first row and leaves no doubt. It spares the search for a header."""
    at_once = options.model_copy(update={"header_row": 1}) if options.header_row is None else options
    try:
        table = read_table(path, ("date", "booked_start"), at_once, kind="list")
        days = dates(table, [moments(table, "booked_start")]) if "date" in table.cells else []
    except InputError:
        return set()
    return set(filter(None, days)) if all(days) else set()
