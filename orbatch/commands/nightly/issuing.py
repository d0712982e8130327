"""Decide what to issue: the issue in force, a new one around its times, or a plan made afresh."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from orbatch.base.errors import InputError, quoted
from orbatch.call_list.listings import Calls
from orbatch.files.atomic import file_name
from orbatch.instance.hashing import run_id
from orbatch.instance.kept import without_kept
from orbatch.instance.model import Instance
from orbatch.instance.prepared import Prepared
from orbatch.options import Options
from orbatch.runs.keeping import with_limits
from orbatch.runs.methods import Execution
from orbatch.runs.results import Run
from orbatch.runs.single import stored_run
from orbatch.told.changes import rebookings
from orbatch.told.day_files import nightly_files
from orbatch.told.history import History, intact_run
from orbatch.told.issues import Issue, issue_of
from orbatch.told.ledger import Ledger


@dataclass(frozen=True)
class Order:
    """Tonight's list, and how to plan it."""

    source: Path
    listed: Prepared
    afresh: bool
    options: Options
    execution: Execution


def next_issue(ledger: Ledger, order: Order, history: History) -> tuple[Calls, Prepared]:
    """The calls to be in force, and the list with the notes and warnings of keeping its times."""
    issues, listed = [issue.renamed(order.listed.current_id) for issue in history.issues], order.listed
    _check_folder_is_ours(ledger)
    last = issues[-1] if issues else None
    if last and not order.afresh:
        in_force = intact_run(ledger.store, last.run_id)
        if in_force and _is_unchanged(order.listed, in_force, last, last.number in history.in_told):
            return Calls(in_force, issues), listed
        listed = _keeping(ledger, order, last)
        listed = replace(listed, warnings=(*listed.warnings, *_doubts(listed.instance, last, in_force)))
    run = stored_run(ledger.store, listed.instance, order.options, order.execution)
    issue = issue_of(run, last.number + 1 if last else 1, listed.booked_min)
    if last and (issue.run_id, issue.told) == (last.run_id, last.told) and not _is_rebooked(last, issue):
        return Calls(run, issues), listed
    return Calls(run, [*issues, issue]), listed


def _is_unchanged(listed: Prepared, in_force: Run, last: Issue, knew_the_zone: bool) -> bool:
    instance = listed.instance if knew_the_zone else listed.instance.replace(time_zone=None)
    is_same_day = run_id(without_kept(in_force.instance), {}) == run_id(instance, {})
    return is_same_day and not _is_rebooked(last, issue_of(in_force, last.number, listed.booked_min))


def _is_rebooked(old: Issue, new: Issue) -> bool:
    return any(any(rebookings(old.bookings.get(name), booking)) for name, booking in new.bookings.items())


def _keeping(ledger: Ledger, order: Order, last: Issue) -> Prepared:
    if not last.told:
        raise InputError(
            f"{nightly_files(ledger).call_list}: times were issued for {ledger.date}, but their record is damaged "
            "or gone, and this call list and its workbook are missing, unreadable or at odds. Restore them from "
            "a backup; or plan anew with --afresh, and phone everyone"
        )
    if not any(case.id in last.told for case in order.listed.instance.cases):
        raise InputError(
            f"{order.source}: shares no id with the list issued for {quoted(ledger.department)} on {ledger.date}. "
            "If it is another department's, give that department's file another `name`. If it is the same "
            "department's, plan anew with --afresh, and phone everyone"
        )
    try:
        return with_limits(order.listed, keep=last.told)
    except InputError as error:
        raise error.within(
            f"{order.source}: has changed since its times were issued (--afresh plans anew)"
        ) from None


def _doubts(instance: Instance, last: Issue, in_force: Run | None) -> Iterator[str]:
    if in_force is None and last.run_id:
        yield f"the run behind issue {last.number} is damaged or gone; the times that were issued still stand"
    if in_force and in_force.instance.fasting != instance.fasting:
        yield (
            "the fasting rules have changed; times already issued stand, and surgery_not_before follows the "
            "new rules. For new times, plan anew with --afresh"
        )


def _check_folder_is_ours(ledger: Ledger) -> None:
    """Two names can make one folder, as "Day unit" and "Day/unit" do."""
    if ledger.numbers() != ([], []) or not nightly_files(ledger).call_list.exists():
        return
    for other in sorted(ledger.other_departments()):
        if file_name(other).casefold() == file_name(ledger.department).casefold():
            raise InputError(
                f"{nightly_files(ledger).folder}: holds the call list of {quoted(other)} for {ledger.date}. If "
                f"{quoted(ledger.department)} is another department, give it a `name` that differs in its "
                "letters; if it is the same one, give it its old name"
            )
