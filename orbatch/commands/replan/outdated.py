"""The evening's sheets say when surgery may start, and a replan that lets a patient drink for longer outdates that."""

from collections.abc import Iterator
from dataclasses import replace

from orbatch.base.clock import spoken_clock
from orbatch.base.errors import quoted
from orbatch.commands.replan.desk import Desk
from orbatch.instance.aliases import Aliases
from orbatch.instance.fasting import surgery_not_before
from orbatch.store.folder import Store
from orbatch.told.day_files import nightly_files
from orbatch.told.history import intact_instance, read_history
from orbatch.told.ledger import Ledger


def on_outdated_sheets(store: Store, desk: Desk, aliases: Aliases) -> Iterator[str]:
    """Every replan says so, until `nightly` has taken the later fasts over."""
    day = desk.run.instance
    if day.date is None or not day.fasting:
        return
    printed = _printed_starts(Ledger(store, day.name, day.date), desk)
    issued_ids = replace(aliases, ids={case.id for case in day.cases}).issued_ids(list(printed))
    later = [
        f"{quoted(name)} not before {spoken_clock(row['not_before_min'])} (they say {spoken_clock(printed[then])})"
        for row in desk.patients
        if (then := issued_ids.get(name := row["patient_id"])) in printed
        and row["room_in_min"] is None
        and row["held_min"] > printed[then]
    ]
    if later:
        yield (
            f"the evening's call list, workbook and wall sheet are out of date: start {', '.join(later)}. Correct "
            f"any printed copy; `orbatch nightly` with --date {day.date} writes them anew"
        )


def _printed_starts(ledger: Ledger, desk: Desk) -> dict[str, int]:
    """By patient id: "surgery not before" in the issue that is in force, if there is one."""
    history = read_history(ledger, nightly_files(ledger).call_lists)
    published = [issue for issue in history.issues if issue.number <= history.published]
    if not published:
        return {}
    told = published[-1].told
    day = intact_instance(ledger.store, published[-1].run_id) or desk.evening.instance
    return {
        case.id: max(surgery_not_before(day, case, told[case.id]), case.not_before or 0)
        for case in day.cases
        if case.id in told
    }
