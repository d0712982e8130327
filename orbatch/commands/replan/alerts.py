"""What a replan says under cron, whose mail may be passed on. It holds no text from the status but ids."""

from collections.abc import Collection, Iterable, Iterator

from orbatch.base.errors import Caveat, quoted
from orbatch.commands.replan.desk import Desk
from orbatch.hospital.case_rows import CaseRow
from orbatch.reader.quoting import quoted_cell, without_cells
from orbatch.reader.words.names import folded


def alerts_of(
    desk: Desk, warnings: Iterable[str], rows: Iterable[CaseRow], known: Collection[str]
) -> Iterator[str]:
    """The calls to make, and each warning that needs a person. `known` are the department's folded names."""
    evening = desk.evening.instance
    known = {*known, *map(folded, (*evening.surgeons, *evening.rooms))}
    strange = strange_cells(rows, known)
    for row in desk.to_phone:
        yield f"phone {quoted(row['patient_id'])}: {desk.script(row)}"
    for warning in warnings:
        if not isinstance(warning, Caveat):
            yield without_cells(marked(warning, strange), known)


def strange_cells(rows: Iterable[CaseRow], known: Collection[str]) -> set[str]:
    """Text that a message may take for a name, such as a locum's, though the department has no such name."""
    return {
        text
        for row in rows
        for text in (row.surgeon, row.room, row.type, row.specialty, row.fasting_group, *(row.needs or ()))
        if text and text != row.id and folded(text) not in known
    }


def marked(message: str, cells: Iterable[str]) -> str:
    """With each of `cells` quoted as a cell's text, so that `without_cells` finds it."""
    for text in cells:
        message = message.replace(quoted(text), quoted_cell(text))
    return message
