"""Replace a day's files and record the issue, so that both happen or neither does."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from orbatch.base.errors import StoreError, quoted
from orbatch.call_list.listings import Calls, as_csv, call_list, changes_list
from orbatch.call_list.workbook import as_workbook, read_ticks
from orbatch.files.atomic import write_atomically
from orbatch.told.day_files import DayFiles
from orbatch.told.history import History, told_in
from orbatch.told.issues import Issue, as_rows
from orbatch.told.ledger import Ledger

Contents = dict[Path, bytes | None]  # None is no file


class Published(NamedTuple):
    notes: list[str]
    warnings: list[str]


def files_due(files: DayFiles, issues: Sequence[Issue], history: History) -> list[Path]:
    """Those that do not show the last of `issues`. The workbook comes first, as the likeliest to be open."""
    every, last = [files.workbook, files.call_list, files.changes], issues[-1]
    if last.number > history.published:
        return every
    earlier = [issue.told for issue in issues[:-1] if issue.told and issue.told != last.told]

    def is_behind(path: Path) -> bool:
        """Whoever had an earlier issue open may have saved it over this one."""
        is_missing = not path.is_file() or path.stat().st_size == 0
        return is_missing or (path != files.changes and bool(earlier) and told_in(path) in earlier)

    if last.number in history.in_told:
        return list(filter(is_behind, every))
    return every if any(map(is_behind, files.call_lists)) else []  # format 1 wrote no changes


def publish(
    ledger: Ledger,
    history: History,
    calls: Calls,
    files: DayFiles,
    due: Sequence[Path],
    current_id: Callable[[str], str],
) -> Published:
    """Call it inside the store's turn. The page goes, for the caller to draw once patients can be phoned."""
    old = {path: data for path in due if (data := _content(path))}
    ticks = read_ticks(files.workbook, current_id) if files.workbook in old else {}
    rendered = {
        files.workbook: as_workbook(calls, ticks or {}),
        files.call_list: as_csv(call_list(calls)),
        files.changes: as_csv(changes_list(calls)),
    }
    copies = {
        path: _copy_path(path, data)
        for path, data in old.items()
        if data != rendered[path] and _digest(data) not in history.file_digests
    }
    notes = [f"{path.name} may hold edits, and is kept as {copy.name}" for path, copy in copies.items()]
    warnings = [
        f"{copies[path].name} gave {quoted(name)} times that were never issued; phone them with the call list's"
        for path in files.call_lists
        if path in copies
        for name in _told_otherwise(path, calls.issues, current_id)
    ]
    if ticks is None:
        warnings.append(f"{files.workbook.name} could not be read, so no tick under `called` is carried over")

    contents: Contents = {copy: old[path] for path, copy in copies.items()}
    contents |= {path: rendered[path] for path in due}
    if set(due) == set(rendered):
        contents[files.page] = None
    _commit(ledger, history, calls, contents, list(map(_digest, rendered.values())))
    return Published(notes, warnings)


def _commit(ledger: Ledger, history: History, calls: Calls, contents: Contents, digests: list[str]) -> None:
    """A failure puts everything back. A kill cannot, but leaves the issue in `told` for the next run to finish."""
    for issue in calls.issues:
        if issue.number not in history.in_told:
            ledger.write_told(issue.number, as_rows(issue))
    number = calls.issues[-1].number
    replaced: Contents = {}
    try:
        for path, data in contents.items():
            before = _content(path)
            _put(path, data)
            replaced[path] = before
        if number > history.published:
            ledger.write_issued(number, calls.run.run_id, digests)
    except (StoreError, OSError):
        # Unless every file goes back, somebody may read the new issue, and `told` must keep it.
        with suppress(StoreError):
            for path, before in reversed(replaced.items()):
                _put(path, before)
            if len(calls.issues) > len(history.issues):
                ledger.path("told", number).unlink()
        raise


def _told_otherwise(call_list: Path, issues: Sequence[Issue], current_id: Callable[[str], str]) -> list[str]:
    """The patients whose times somebody changed by hand."""
    written = {current_id(name): told for name, told in told_in(call_list).items()}
    return [name for name, told in written.items() if all(issue.told.get(name) != told for issue in issues)]


def _copy_path(path: Path, data: bytes) -> Path:
    """The first name that is free, or that holds this very copy from a run that was killed."""
    names = (path.with_stem(f"{path.stem}-replaced-{number}") for number in count(1))
    return next(copy for copy in names if _content(copy) in (None, data))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def _content(path: Path) -> bytes | None:
    with _named_errors(path):
        return path.read_bytes() if path.exists() else None


def _put(path: Path, data: bytes | None) -> None:
    with _named_errors(path):
        if data is None:
            path.unlink(missing_ok=True)
        else:
            write_atomically(path, data)


@contextmanager
def _named_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoreError(
            f"{path}: cannot be replaced: {error.strerror or error}. If it is open in Excel or elsewhere, close "
            "it. The call list is as it was; run this command again to finish"
        ) from None
