"""One case of a log or a list, and the several rows that one case may take."""

import datetime
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from orbatch.instance.fields import Goes
from orbatch.reader.words.priorities import Priority
from orbatch.reader.words.statuses import CALLED_OFF, Status


class CaseRow(NamedTuple):
    """Times are minutes after the midnight that begins the case's day, so they may pass 1440.

    None is a cell left empty, or a column that the file lacks.
    """

    row: int
    id: str | None
    type: str | None
    specialty: str | None
    surgeon: str | None
    room: str | None
    date: datetime.date | None
    booked_minutes: float | None
    preop: float | None
    surgery: float | None
    recovery: float | None
    booked_start: float | None
    room_in: float | None
    earliest: float | None
    latest: float | None
    pacu_load: float | None
    arrival: float | None = None  # the time that the patient was given
    checked_in: float | None = None
    ready: float | None = None
    room_out: float | None = None
    discharged: float | None = None
    status: Status | None = None
    goes: Goes | None = None
    needs: tuple[str, ...] | None = None
    session_start: float | None = None  # the planned hours of the row's list
    session_end: float | None = None
    priority: Priority | None = None
    fasting_group: str | None = None
    due: datetime.date | None = None  # on a waiting list, the last day wanted
    available: datetime.date | None = None  # and the first day possible

    @property
    def is_urgent(self) -> bool:
        return self.priority == "urgent"

    @property
    def is_called_off(self) -> bool:
        return self.status in CALLED_OFF


def further_rows(rows: Sequence[CaseRow]) -> Iterator[tuple[CaseRow, CaseRow]]:
    """Each row that only adds a procedure or a surgeon to an earlier one, or repeats it, with that earlier row."""
    firsts: dict[object, CaseRow] = {}
    before = None
    for row in rows:
        if row.status in CALLED_OFF:
            continue
        if row.id is not None:
            key: object = row.id, row.date, row.room_in
        else:  # a room holds one case at a time
            key = (row.room, row.date, row.room_in) if row.room and row.date and row.room_in else None
        first = firsts.setdefault(key, row) if key else row
        if before and row.id is not None and row.id == before.id and _continues(before, row):
            yield row, before
        elif first is not row and _is_same_case(first, row):
            yield row, first
        else:
            before = row


def _is_same_case(first: CaseRow, row: CaseRow) -> bool:
    """Rows that lie apart need more than an id in common, since it may be a patient's or a place on a list."""
    if row.id is None:
        return first[1:] != row[1:] and row.surgery == first.surgery
    is_placed = row.room_in is not None or row.booked_start is not None or row.date is not None
    return (is_placed or first[1:] == row[1:]) and _continues(first, row)


def _continues(first: CaseRow, row: CaseRow) -> bool:
    """Whether `row` leaves empty, or repeats, all that says when and where `first` is.

    Two equal bookings with no start may be two patients and one slip in an id.
    """
    is_timed = first.room_in is not None
    if first[1:] == row[1:]:
        return is_timed or first.surgery is not None or first.booked_start is not None
    fields = ["date", "room", "room_in", "surgery", *(() if is_timed else ("booked_start", "booked_minutes"))]
    if not is_timed and first.surgery is None and (first.booked_start is None or first.room is None):
        fields.append("surgeon")
    return all(getattr(row, name) in (None, getattr(first, name)) for name in fields)
