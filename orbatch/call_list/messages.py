"""A message for each patient who is to be told something, for whatever sends texts or letters."""

import re
from collections.abc import Mapping

from orbatch.base.clock import spoken_clock
from orbatch.call_list.calls import Calls
from orbatch.call_list.carried import Carried
from orbatch.call_list.listings import as_csv, call_list
from orbatch.files.formulas import guarded
from orbatch.instance.templates import filled

_PHONE_NUMBER = re.compile(r"\+[0-9 ()./-]+")


def as_messages(calls: Calls, carried: Carried, template: str, if_withdrawn: str, to_everyone: bool) -> bytes:
    """After a change, it is for those whom the changes mark to be phoned, and it keeps them for the day as they do."""
    header, *coming = call_list(calls, spoken_clock)
    rows = {row[0]: dict(zip(header, row, strict=True)) for row in coming}
    date, number = str(calls.run.instance.date), calls.issues[-1].number
    to_tell = dict.fromkeys(rows if to_everyone else (), ("come", number)) | {
        change.patient_id: (change.message, change.issue) for change in calls.changes if change.phone
    }

    def message(name: str) -> str:
        own = {header: carried.cell(name, header) for header in carried.headers}
        cells: Mapping[str, str] = own | rows.get(name, {"patient_id": name, "date": date})
        return filled(template if name in rows else if_withdrawn, lambda header: _guarded(cells[header]))

    table = carried.added_to(
        [
            ["patient_id", "tell_them", "issue", "date"],
            *([name, what, str(issue), date] for name, (what, issue) in to_tell.items()),
        ]
    )
    # The template is the department's own text, so only what was filled into it needs a guard.
    texts = ["message", *map(message, to_tell)]
    return as_csv([[*map(_guarded, row), text] for row, text in zip(table, texts, strict=True)], guard=str)


def _guarded(cell: str) -> str:
    """A number such as +44 1632 960001 can run nothing, and a sender could not dial it with an apostrophe."""
    return cell if _PHONE_NUMBER.fullmatch(cell) else guarded(cell)
