"""Replace a day's files and record the issue, so that both happen or neither does."""

import hashlib
import stat
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from orbatch.base.errors import StoreError, quoted
from orbatch.call_list.answers import AGREED_ARRIVAL, Typed
from orbatch.call_list.calls import Calls
from orbatch.call_list.carried import carried_for
from orbatch.call_list.listings import as_csv, call_list, changes_list
from orbatch.call_list.messages import as_messages
from orbatch.call_list.workbook import as_workbook
from orbatch.files.atomic import write_atomically
from orbatch.instance.fasting import Instructions
from orbatch.instance.hashing import digest
from orbatch.instance.prepared import Prepared
from orbatch.told.day_files import DayFiles, replaced_copy
from orbatch.told.history import History, told_in
from orbatch.told.issues import Issue, as_rows
from orbatch.told.ledger import Ledger
from orbatch.told.saved_workbook import SavedWorkbook

Contents = dict[Path, bytes | None]  # None is no file

_EXTRAS = "extras:"  # leads the digest of what the files hold beside the issue


@dataclass(frozen=True)
class Extras:
    """What the files hold beside the issue. A change in it rewrites them, and is no new issue."""

    listed: Prepared  # for its carried cells, and those whom it left out
    carry: Sequence[str] = ()
    message: str | None = None
    withdrawn_message: str = ""

    @property
    def digests(self) -> set[str]:
        """Of the whole day at once, like a file's, so that no one patient's name can be tested against it."""
        templates = [self.message, self.withdrawn_message] if self.message else []
        left_out = sorted((case.id, case.why) for case in self.listed.left_out)
        parts = [self.carry, self.listed.carried, left_out, templates]
        return {_EXTRAS + digest(parts)} if any(parts) else set()


@dataclass(frozen=True)
class Publication:
    """Files that are ready to take their places."""

    contents: Contents
    private: Collection[Path]
    digests: Sequence[str] | None  # None where only some of the files are put right
    notes: Sequence[str]
    warnings: Sequence[str]


def files_due(
    files: DayFiles, issues: Sequence[Issue], history: History, saved: SavedWorkbook, extras: Extras
) -> list[Path]:
    """Those that do not show the last of `issues`. The workbook comes first, as the likeliest to be open.

    The messages are not missed, since whatever sends them may move their file away.
    """
    every, last = [files.workbook, files.call_list, files.changes, files.messages], issues[-1]
    written = {own for own in history.file_digests if own.startswith(_EXTRAS)}
    if last.number > history.published or written != extras.digests:
        return every
    earlier = [issue.told for issue in issues[:-1] if issue.told and issue.told != last.told]

    def is_behind(path: Path) -> bool:
        """Whoever had an earlier issue open may have saved it over this one, or typed over a time."""
        if not path.is_file() or path.stat().st_size == 0:
            return True
        if path == files.workbook:
            shown = {row.id: row.told for row in saved.calls if any(row.id in own.told for own in issues)}
            return shown != last.told
        return path == files.call_list and bool(earlier) and told_in(path) in earlier

    if last.number in history.in_told:
        return list(filter(is_behind, every[:3]))
    return every if any(map(is_behind, files.call_lists)) else []  # format 1 wrote no changes


def publication(
    files: DayFiles,
    due: Sequence[Path],
    calls: Calls,
    history: History,
    saved: SavedWorkbook,
    typed: Typed,
    extras: Extras,
) -> Publication:
    """A new issue takes the page away, for the caller to draw once patients can be phoned."""
    number, carried = calls.issues[-1].number, carried_for(extras.carry, extras.listed, saved)
    is_new, is_first = number > history.published, history.first_published in (0, number)
    rendered: Contents = {
        files.workbook: as_workbook(calls, typed, carried, extras.listed.left_out),
        files.call_list: as_csv(call_list(calls)),
        files.changes: as_csv(changes_list(calls)),
        files.messages: as_messages(calls, carried, extras.message, extras.withdrawn_message, is_first)
        if extras.message
        else None,
    }
    old = {path: data for path in due if (data := content_of(path))}
    copies = {
        path: _copy_path(path, data)
        for path, data in old.items()
        if data != rendered[path] and _digest(data) not in history.file_digests
    }
    contents: Contents = {copy: old[path] for path, copy in copies.items()}
    contents |= {path: rendered[path] for path in due if is_new or rendered[path] != old.get(path)}
    if not is_new and _digest(rendered[files.messages] or b"") in history.file_digests:
        contents.pop(files.messages, None)  # they may have been sent, and nothing in them is new
    if is_new or number not in history.in_told:
        contents[files.page] = None

    private = {files.messages, *[files.workbook] * bool(extras.carry)}
    private |= {copy for path, copy in copies.items() if path in private or not _is_public(path)}
    digests = [*(_digest(data) for data in rendered.values() if data), *extras.digests]

    def shown(path: Path) -> Mapping[str, Instructions | None]:
        if path == files.workbook:
            return {row.id: row.told for row in saved.calls}
        return {extras.listed.current_id(name): told for name, told in told_in(path).items()}

    return Publication(
        contents,
        private,
        digests if set(due) == set(rendered) else None,
        [f"{path.name} may hold edits, and is kept as {copy.name}" for path, copy in copies.items()],
        [
            f"{copies[path].name} gave {quoted(name)} times that were never issued; phone them with the call list's, "
            f"or type the time that they need under {AGREED_ARRIVAL}"
            for path in files.call_lists
            if path in copies
            for name in _told_otherwise(shown(path), calls.issues)
        ],
    )


def publish(ledger: Ledger, history: History, calls: Calls, ready: Publication) -> None:
    """Call it inside the store's turn.

    A failure puts everything back. A kill cannot, but leaves the issue in `told` for the next run to finish.
    """
    for issue in calls.issues:
        if issue.number not in history.in_told:
            ledger.write_told(issue.number, as_rows(issue))
    number = calls.issues[-1].number
    replaced: dict[Path, tuple[bytes | None, bool]] = {}
    try:
        for path, data in ready.contents.items():
            before = content_of(path), not _is_public(path)
            _put(path, data, path in ready.private)
            replaced[path] = before
        if number > history.published:
            ledger.write_issued(number, calls.run.run_id, ready.digests or ())
        elif ready.digests is not None:
            ledger.rewrite_digests(number, ready.digests)
    except (StoreError, OSError):
        # Unless every file goes back, somebody may read the new issue, and `told` must keep it.
        with suppress(StoreError):
            for path, before in reversed(replaced.items()):
                _put(path, *before)
            if len(calls.issues) > len(history.issues):
                ledger.path("told", number).unlink()
        raise


def keep_private(path: Path) -> None:
    """A spreadsheet may have saved the file with wider permissions than we gave it."""
    with suppress(OSError):
        if (mode := stat.S_IMODE(path.stat().st_mode)) & stat.S_IRWXO:
            path.chmod(mode & ~stat.S_IRWXO)


def _told_otherwise(shown: Mapping[str, Instructions | None], issues: Sequence[Issue]) -> list[str]:
    """The patients whose times somebody changed by hand. A row that was added by hand has no id to quote."""
    versions = {name: [issue.told[name] for issue in issues if name in issue.told] for name in shown}
    return [name for name, told in shown.items() if versions[name] and told not in versions[name]]


def content_of(path: Path) -> bytes | None:
    with _named_errors(path):
        return path.read_bytes() if path.exists() else None


def _is_public(path: Path) -> bool:
    with _named_errors(path):
        return not path.exists() or bool(path.stat().st_mode & stat.S_IROTH)


def _copy_path(path: Path, data: bytes) -> Path:
    """The first name that is free, or that holds this very copy from a run that was killed."""
    names = (replaced_copy(path, number) for number in count(1))
    return next(copy for copy in names if content_of(copy) in (None, data))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def _put(path: Path, data: bytes | None, private: bool) -> None:
    with _named_errors(path):
        if data is None:
            path.unlink(missing_ok=True)
        else:
            write_atomically(path, data, private=private)


@contextmanager
def _named_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoreError(
            f"{path}: cannot be replaced: {error.strerror or error}. If it is open in Excel or elsewhere, close "
            "it. The call list is as it was; run this command again to finish"
        ) from None
