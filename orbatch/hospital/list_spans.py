"""One surgeon's sessions of a day as separate lists, and the list that a row is on."""

from collections.abc import Iterable, Sequence

from orbatch.hospital.case_rows import CaseRow

Hours = tuple[int, int]  # from and until, in minutes after midnight


def separate(sessions: Iterable[Hours]) -> list[Hours]:
    """In order. Two rooms that a surgeon keeps at once, for different hours, are one list."""
    spans: list[Hours] = []
    for start, end in sorted(sessions):
        if spans and start < spans[-1][1]:
            spans[-1] = spans[-1][0], max(end, spans[-1][1])
        else:
            spans.append((start, end))
    return spans


def hours_holding(row: CaseRow, spans: Sequence[Hours]) -> Hours:
    """A row that gives no hours is on the last list that has begun by its start."""
    ending = None if row.session_end is None else row.session_end - 1
    time = next(
        (at for at in (row.session_start, ending, row.booked_start, row.room_in) if at is not None), 0
    )
    return max((span for span in spans if span[0] <= round(time)), default=spans[0])
