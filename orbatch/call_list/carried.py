"""Names, numbers and comments that go from the list to the workbook and the messages, and nowhere else."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from orbatch.call_list.answers import AGREED_ARRIVAL, CALLED, OUTCOME
from orbatch.call_list.listings import Cells
from orbatch.instance.prepared import Prepared, is_row_id
from orbatch.instance.templates import CALL_COLUMNS
from orbatch.told.saved_workbook import SavedWorkbook

_OURS = {
    *CALL_COLUMNS,
    *(CALLED, OUTCOME, AGREED_ARRIVAL),
    *("issue", "phone", "tell_them", "told_arrival", "what_changed", "message", "why"),
}


@dataclass(frozen=True)
class Carried:
    headers: Sequence[str] = ()
    # By patient id and header.
    cells: Mapping[str, Mapping[str, str]] = field(default_factory=dict, repr=False)

    def cell(self, name: str, header: str) -> str:
        return self.cells.get(name, {}).get(header, "")

    def added_to(self, table: Cells) -> Cells:
        """Beside the patients' ids, which are the table's first column."""
        header, *rows = table
        return [
            [header[0], *map(_heading, self.headers), *header[1:]],
            *([name, *(self.cell(name, own) for own in self.headers), *rest] for name, *rest in rows),
        ]


def carried_for(headers: Sequence[str], listed: Prepared, saved: SavedWorkbook) -> Carried:
    """What the list no longer has is taken from the last workbook, so that the withdrawn can still be phoned."""
    cells = {
        row.id: {header: row.cell(_heading(header).strip()) for header in headers}
        for row in (*saved.changes, *saved.calls)
        if not is_row_id(row.id)  # which may by now stand for somebody else
    }
    coming = {case.id for case in listed.instance.cases}
    for name, own in listed.carried.items():
        given = {header: cell for header, cell in own.items() if cell or name in coming}
        cells[name] = cells.get(name, {}) | given
    return Carried(list(dict.fromkeys(headers)), cells)


def _heading(header: str) -> str:
    """A header that is also one of ours would be read back as that."""
    return f"list: {header}" if header.strip() in _OURS or header.strip().startswith("stop ") else header
