"""A department's text with names in braces. It is only ever searched, and never evaluated."""

import re
from collections.abc import Callable, Iterator, Sequence

from orbatch.base.errors import quoted, unknown

# What a message may name, beside the fasting times and the carried columns.
CALL_COLUMNS = (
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

_BRACED = re.compile(r"\{\{|\}\}|\{([^{}]*)\}|[{}]")


def filled(template: str, cell_under: Callable[[str], str]) -> str:
    """In one pass, so that braces in a cell stay text. A brace of the message's own is written twice."""
    return _BRACED.sub(lambda found: found[0][0] if found[1] is None else cell_under(found[1]), template)


def faults_in(template: str, columns: Sequence[str]) -> Iterator[str]:
    for found in _BRACED.finditer(template):
        if len(found[0]) == 1:
            yield f"the brace {quoted(found[0])} has no partner; write it twice if it is meant"
        elif found[1] is not None and found[1] not in columns:
            yield unknown("column", found[1], columns)
