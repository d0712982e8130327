"""What a department adds to its call list: columns carried from the list, and a message for each patient."""

import re
from collections.abc import Callable, Iterator, Sequence

from orbatch.base.errors import quoted, unknown
from orbatch.instance.fasting import stops_of
from orbatch.instance.fields import Label, Record
from orbatch.instance.model import Setting

_BRACED = re.compile(r"\{\{|\}\}|\{([^{}]*)\}|[{}]")
_COLUMNS = (
    *(
        "patient_id",
        "arrival",
        "surgeon",
        "likely_room",
        "surgery_from",
        "surgery_to",
        "pickup_from",
        "pickup_to",
    ),
    *("status", "surgery_not_before", "date", "procedure"),
)
_OF_THE_WITHDRAWN = "patient_id", "date"


class CallListOptions(Record):
    """`carry` names columns of the list. In a message, a name in braces is a column of the call list."""

    carry: tuple[Label, ...] = ()
    message: Label | None = None
    withdrawn_message: Label = "Please do not come on {date}."

    def problems(self, setting: Setting) -> Iterator[str]:
        stops = [f"stop {stop}" for stop in stops_of(setting)]
        yield from _problems("message", self.message or "", [*_COLUMNS, *stops, *self.carry])
        yield from _problems("withdrawn_message", self.withdrawn_message, [*_OF_THE_WITHDRAWN, *self.carry])


def filled(template: str, cell_under: Callable[[str], str]) -> str:
    """In one pass, so that braces in a cell stay text. A brace of the message's own is written twice."""
    return _BRACED.sub(lambda found: found[0][0] if found[1] is None else cell_under(found[1]), template)


def _problems(field: str, template: str, columns: Sequence[str]) -> Iterator[str]:
    for found in _BRACED.finditer(template):
        if len(found[0]) == 1:
            yield f"call_list.{field}: the brace {quoted(found[0])} has no partner; write it twice if it is meant"
        elif found[1] is not None and found[1] not in columns:
            yield f"call_list.{field}: {unknown('column', found[1], columns)}"
