"""One try at a night: read what was told and typed, decide, and publish, unless something changes meanwhile."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from orbatch.base.errors import Caveat, Reminder
from orbatch.call_list.answers import answers_in, as_current
from orbatch.call_list.calls import Calls
from orbatch.call_list.publishing import (
    Extras,
    content_of,
    files_due,
    keep_private,
    publication,
    publish,
)
from orbatch.commands.nightly import alerts
from orbatch.commands.nightly.issuing import Order, decide, next_issue
from orbatch.commands.nightly.owed import owe
from orbatch.commands.nightly.settling import Watch
from orbatch.files.atomic import write_output
from orbatch.instance.fasting import short_fasts
from orbatch.instance.hashing import digest
from orbatch.told.day_files import DayFiles, nightly_files
from orbatch.told.history import read_history
from orbatch.told.ledger import Ledger
from orbatch.told.saved_workbook import SavedWorkbook, read_workbook

_STAMP = b"<!-- outcomes "


@dataclass(frozen=True)
class Outcome:
    calls: Calls
    is_new: bool
    notes: Sequence[str]
    warnings: Sequence[str]
    to_do: Sequence[str]  # alerts that are no warnings
    alerts: Sequence[str]  # all of them, fit for mail


def attempt(ledger: Ledger, order: Order, source: Watch) -> Outcome | None:
    """None if the list, the workbook or the ledger changed under us, in which case nothing was published."""
    store, files, numbers, listed = ledger.store, nightly_files(ledger), ledger.numbers(), order.listed
    history, as_read = read_history(ledger, files.call_lists), content_of(files.workbook)
    issues = [issue.renamed(listed.current_id) for issue in history.issues]
    saved = as_current(read_workbook(files.workbook), listed.current_id, ledger.date)
    answers = answers_in(saved, listed.instance, issues)
    decision = decide(ledger, order, history, issues, answers.agreed)
    if decision.in_force is None and source.changed():
        return None
    calls = next_issue(store, order, decision)
    calls = replace(calls, cannot_come=answers.typed.cannot_come.intersection(calls.told))

    wanted = order.department.call_list
    extras = Extras(listed, wanted.carry, wanted.message, wanted.withdrawn_message)
    due = files_due(files, calls.issues, history, saved, extras)
    ready = publication(files, due, calls, history, saved, answers.typed, extras) if due else None
    number = calls.issues[-1].number
    is_new = number > history.published

    warnings = [*listed.warnings, *decision.warnings, *history.warnings, *calls.run.warnings]
    if is_new:
        urgent = [warning for warning in warnings if not isinstance(warning, Caveat)]
    else:  # the rest were said with the issue
        is_newer = bool(due) or order.source.stat().st_mtime > files.call_list.stat().st_mtime
        urgent = [*(own for own in warnings if isinstance(own, Reminder) and is_newer), *decision.warnings]
    of_the_files = [
        *(ready.warnings if ready else ()),
        *_on_the_workbook(files, saved),
        *short_fasts(listed.instance, calls.told),
    ]
    to_do = [
        *alerts.on_changes(calls, history.published, order.department),
        *(alerts.on_new_times(calls, decision, order.now_min) if len(calls.issues) > len(issues) else ()),
        *answers.alerts,
    ]
    mailed = alerts.for_mail([*to_do, *urgent, *of_the_files], order.department, listed.instance)

    if ready:
        if source.changed():
            return None
        with store.turn():
            if ledger.numbers() != numbers or content_of(files.workbook) != as_read:
                return None
            owe(ledger, number, mailed)
            publish(ledger, history, calls, ready)
            numbers = ledger.numbers()
    if wanted.carry:
        keep_private(files.workbook)
    notes = [*listed.notes, *decision.notes, *calls.run.notes, *(ready.notes if ready else ())]
    if not files.page.is_file() or _stamp_in(content_of(files.page) or b"") != _stamp(calls):
        notes += _write_page(ledger, calls, numbers)
    return Outcome(calls, is_new, notes, [*warnings, *of_the_files], to_do, mailed)


def _stamp(calls: Calls) -> bytes:
    """It ends the page, and stands for what that shows beside the issue, so that a run can tell if it is behind."""
    return _STAMP + f"{digest(sorted(calls.cannot_come))} -->".encode() if calls.cannot_come else b""


def _stamp_in(page: bytes) -> bytes:
    return b"".join(page.partition(_STAMP)[1:])


def _write_page(ledger: Ledger, calls: Calls, numbers: tuple[list[int], list[int]]) -> Sequence[str]:
    from orbatch.huddle import drawing  # a night that changes nothing need not load what draws

    page = drawing.draw_page(ledger.store, calls)
    with ledger.store.turn():
        if ledger.numbers() == numbers:
            write_output(nightly_files(ledger).page, page.html + _stamp(calls))
    return page.notes


def _on_the_workbook(files: DayFiles, saved: SavedWorkbook) -> Iterator[str]:
    if saved.is_unreadable:
        yield (
            f"{files.workbook.name} could not be read as this day's call list, so it was written anew, and no "
            "tick, outcome or newly agreed time is carried over"
        )
    for stray in (files.workbook.with_suffix(suffix) for suffix in (".ods", ".xls")):
        if stray.is_file():
            yield f"{stray.name} is not read; type its answers into {files.workbook.name}, and delete it"
