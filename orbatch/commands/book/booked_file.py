"""The proposal as a list that `nightly` can read."""

import csv
import io
from collections import Counter
from collections.abc import Iterator, Sequence

from orbatch.base.clock import format_clock
from orbatch.commands.book.problem import Placement, Problem
from orbatch.commands.book.rows import rows_of
from orbatch.files.formulas import guarded
from orbatch.hospital.case_rows import CaseRow

_ALWAYS = (
    *("id", "date", "surgeon", "room", "session_start", "session_end", "specialty", "type"),
    *("booked_start", "booked_minutes", "new", "late_finish_probability"),
)
_WHERE_USED = (
    *("preop", "surgery", "recovery", "earliest", "latest"),
    *("pacu_load", "goes", "needs", "priority", "fasting_group"),
)
_CLOCKS = {"session_start", "session_end", "booked_start", "earliest", "latest"}


def booked_csv(problem: Problem, placement: Placement, chances: Sequence[float], has_order: bool) -> bytes:
    """`has_order` is for lists whose running order came from a column of its own, and not from booked starts.

    The columns that case rules read are copied, since without them a child would get an adult's fast.
    """
    records = list(_records(problem, placement, chances))
    used = [name for name in _WHERE_USED if any(record[name] for record in records)]
    own = [*_ALWAYS, *used, *["order"] * has_order]
    ruled = [header for header in problem.extra.cells if header.strip().casefold() not in own]
    text = io.StringIO()
    csv.writer(text).writerows(
        [
            [*own, *map(guarded, ruled)],
            *(
                [
                    *(record[name] for name in own),
                    *(guarded(problem.extra.text(header, int(record["row"]))) for header in ruled),
                ]
                for record in records
            ),
        ]
    )
    # Excel takes a file without the mark for the local code page, but other programs trip over it.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _records(problem: Problem, placement: Placement, chances: Sequence[float]) -> Iterator[dict[str, str]]:
    turns = Counter[object]()
    for at, (one, new, chance) in enumerate(zip(problem.lists, placement, chances, strict=True)):
        rows = rows_of(problem, at, new)
        # A room with no case keeps a row, so that the file can be booked into again.
        unused = [room for room in one.rooms if room not in {row.room for row in rows}]
        empty = [one.row()._replace(room=room) for room in unused] if unused or rows else [one.row()]
        for row in *rows, *empty:
            turns[one.date, one.surgeon] += row.id is not None
            yield _cells(row) | {
                "new": "" if row.id is None else "false" if row in one.cases else "true",
                "late_finish_probability": f"{chance:.4f}",
                "order": "" if row.id is None else str(turns[one.date, one.surgeon]),
            }


def _cells(row: CaseRow) -> dict[str, str]:
    def cell(name: str, value: object) -> str:
        if isinstance(value, int | float):
            return format_clock(value) if name in _CLOCKS else f"{value:.10g}"
        return guarded(", ".join(value) if isinstance(value, tuple) else "" if value is None else str(value))

    return {name: cell(name, value) for name, value in row._asdict().items()}
