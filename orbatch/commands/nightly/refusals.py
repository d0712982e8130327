"""Lists that would tell many patients something wrong if they were taken at their word."""

from pathlib import Path

from orbatch.base.errors import InputError, counted, quoted
from orbatch.files.atomic import file_name
from orbatch.instance.prepared import Prepared
from orbatch.reader.schedule_file import read_given_times
from orbatch.reader.table_options import TableOptions
from orbatch.reader.words.names import folded
from orbatch.told.day_files import nightly_files
from orbatch.told.history import read_history
from orbatch.told.issues import Issue, bookings_of
from orbatch.told.ledger import Ledger

_MANY = 5  # patients; fewer may well vanish at once


def check_the_name(ledger: Ledger, source: Path, listed: Prepared, afresh: bool) -> list[str]:
    """Issues are found by the department's name. Returns a warning where `afresh` lets a new one pass."""
    if any(ledger.numbers()):
        return []
    former = _former_name(ledger, listed)
    if former is None:
        _check_folder_is_ours(ledger)
        return []
    if afresh:
        return [
            f"these patients were given times under the name {quoted(former)}, which no longer hold: phone everyone"
        ]
    raise InputError(
        f"{source}: these cases were issued for {ledger.date} under the name {quoted(former)}, and the department "
        f"is now named {quoted(ledger.department)}. Give it its old name until that day is over, so that patients "
        "keep their times; or plan anew with --afresh, and phone everyone"
    )


def _check_folder_is_ours(ledger: Ledger) -> None:
    """Two names can make one folder, as "Day unit" and "Day/unit" do."""
    if not nightly_files(ledger).call_list.exists():
        return
    for other in sorted(ledger.other_departments()):
        if file_name(other).casefold() == file_name(ledger.department).casefold():
            raise InputError(
                f"{nightly_files(ledger).folder}: holds the call list of {quoted(other)} for {ledger.date}. If "
                f"{quoted(ledger.department)} is another department, give it a `name` that differs in its "
                "letters; if it is the same one, give it its old name"
            )


def _former_name(ledger: Ledger, listed: Prepared) -> str | None:
    """Another name under which most of the same cases were issued for the day. Ids alone may be alike by chance."""
    bookings = bookings_of(listed.instance, {})
    for other in ledger.others():
        for issue in read_history(other, ()).issues[-1:]:
            theirs = issue.renamed(listed.current_id).bookings
            shared = sum(
                folded(own.surgeon) == folded(theirs[name].surgeon)
                and folded(own.type or "") == folded(theirs[name].type or "")
                for name, own in bookings.items()
                if name in theirs
            )
            fewer, more = sorted((len(bookings), len(theirs)))
            if shared and (shared == fewer or shared > more / 2):
                return other.department
    return None


def check_times_can_be_kept(ledger: Ledger, source: Path, listed: Prepared, last: Issue) -> None:
    if not last.told:
        raise InputError(
            f"{nightly_files(ledger).call_list}: times were issued for {ledger.date}, but their record is damaged "
            "or gone, and this call list and its workbook are missing, unreadable or at odds. Restore them from "
            "a backup; or plan anew with --afresh, and phone everyone"
        )
    if len(_vanished(listed, last)) == len(last.told):
        raise InputError(
            f"{source}: shares no id with the list issued for {quoted(ledger.department)} on {ledger.date}. "
            "If it is another department's, give that department's file another `name`. If it is the same "
            "department's, plan anew with --afresh, and phone everyone"
        )
    try:  # it refuses an id that differs from an issued one only by its leading zeros
        read_given_times(
            dict.fromkeys(last.told, listed.instance.opens), listed.instance, TableOptions(), listed.aliases
        )
    except InputError as error:
        raise error.within(
            f"{source}: has changed since its times were issued (--afresh plans anew)"
        ) from None


def check_is_whole(source: Path, listed: Prepared, last: Issue) -> None:
    """A list that shares no id with the last is another list, and no part of that one."""
    vanished = len(_vanished(listed, last))
    if _MANY <= vanished < len(last.told) < 2 * vanished:
        raise InputError(
            f"{source}: {vanished} of the {counted(len(last.told), 'patient')} of issue {last.number} are no longer "
            "in it, so the export may be incomplete, and nothing was changed. Export it again; or, if they really "
            "have gone, run again with --accept-withdrawals"
        )


def _vanished(listed: Prepared, last: Issue) -> set[str]:
    """One whose row is marked as cancelled is accounted for."""
    return (
        last.told.keys() - {case.id for case in listed.instance.cases} - {case.id for case in listed.left_out}
    )
