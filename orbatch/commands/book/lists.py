"""The coming lists: each surgeon's sessions, with the cases that are booked on them already."""

import datetime
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from orbatch.base.errors import InputError, counted, quoted
from orbatch.base.grouping import grouped, natural
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.cases import Cases
from orbatch.hospital.department_file import DepartmentFile
from orbatch.hospital.duration_file import DurationFile
from orbatch.hospital.list_spans import Hours, hours_holding, separate
from orbatch.hospital.sessions import Session, first_booked, session_in, sessions_of
from orbatch.importing.assembly import instance_for
from orbatch.importing.running_order import in_running_order
from orbatch.instance.model import Instance, first_start, last_end
from orbatch.instance.prepared import Prepared
from orbatch.reader.extra_columns import ExtraColumns
from orbatch.reader.table import listed_rows
from orbatch.reader.words.names import folded

BLANK_ROW = CaseRow._make([0, *[None] * (len(CaseRow._fields) - 1)])


@dataclass(frozen=True)
class ComingList:
    """One session of one surgeon. Times are minutes after midnight."""

    date: datetime.date
    surgeon: str
    rooms: tuple[str, ...]  # empty where the file names none
    start: int
    end: int
    specialties: tuple[str, ...]  # that its rows name, the most usual first
    cases: tuple[CaseRow, ...]  # in their running order, each with the list's date and hours
    is_urgent: bool  # it has only urgent cases and no hours of its own, as an on-call list does

    def row(self, case: CaseRow = BLANK_ROW) -> CaseRow:
        """A case, or else an empty row, as it would stand on this list."""
        return case._replace(
            date=self.date,
            surgeon=self.surgeon,
            session_start=self.start,
            session_end=self.end,
            specialty=case.specialty or next(iter(self.specialties), None),
        )


@dataclass(frozen=True)
class ComingLists:
    lists: tuple[ComingList, ...]  # by date and start
    warnings: tuple[str, ...]


def day_of(
    rows: Sequence[CaseRow],
    department: DepartmentFile,
    durations: DurationFile | None,
    date: datetime.date | None,
    extra: ExtraColumns,
) -> Prepared:
    """The instance that `nightly` would make of rows that are in running order, with a case for each in turn."""
    turns = {"order": {row.row: turn for turn, row in enumerate(rows)}}
    return instance_for(rows, department, durations, date, department.name, extra=extra, turns=turns)


def coming_lists(
    listed: Cases, named: datetime.date | None, department: DepartmentFile, durations: DurationFile | None
) -> ComingLists:
    """`named` is the day of rows that give none. A list whose cases are all cancelled is an empty one."""
    rows = [row._replace(date=row.date or named) for row in sorted([*listed.all_rows, *listed.empty_lists])]
    has_a_list = {row.row for row in listed.empty_lists} | {row.row for row in listed.rows}
    rows = [row for row in rows if row.row in has_a_list or (row.date and None not in session_in(row))]
    cases = {row.row for row in listed.rows}
    if problems := list(_lacking(rows, cases)):
        raise InputError(*problems)

    lists, unplanned, problems = list[ComingList](), list[tuple[str, int]](), list[str]()
    for date, own in sorted(grouped(rows, attrgetter("date")).items()):
        if department.patience is not None:
            own = in_running_order(own, listed.turns)
        # An empty row stands in as a case, so that its surgeon, room and hours are checked as a case's are.
        as_cases = [row if row.row in cases else _stand_in(row) for row in own]
        try:
            day = day_of(as_cases, department, durations, date, listed.extra)
        except InputError as error:
            problems += error.problems
            continue
        named_rows = (
            row._replace(surgeon=case.surgeon, room=row.room and case.rooms[0])
            for row, case in zip(own, day.instance.cases, strict=True)
        )
        for of_surgeon in grouped(named_rows, attrgetter("surgeon")).values():
            lists += _lists_of(of_surgeon, cases, day.instance)
        unplanned += _unplanned(own, day.instance)
    if problems:
        raise InputError(*problems)
    lists.sort(key=lambda one: (one.date, one.start, list(map(natural, one.rooms)), natural(one.surgeon)))
    return ComingLists(
        tuple(lists), (*_about_hours(unplanned), *_about_empty_lists(lists, listed, department))
    )


def _lacking(rows: Sequence[CaseRow], cases: set[int]) -> Iterator[str]:
    if not rows:
        yield "holds no list; an empty one needs a date, a surgeon, a room, session_start and session_end"
    if undated := [row.row for row in rows if row.date is None]:
        yield f"{listed_rows(undated)}: has no date"
    if unnamed := [row.row for row in rows if row.row in cases and row.id is None]:
        yield f"{listed_rows(unnamed)}: has no id; fill it in, or name the column with --column id=HEADER"


def _stand_in(row: CaseRow) -> CaseRow:
    of_list = "row", "date", "surgeon", "room", "specialty", "session_start", "session_end"
    return BLANK_ROW._replace(
        **{name: getattr(row, name) for name in of_list}, id=f"empty row {row.row}", booked_minutes=60
    )


def _lists_of(rows: Sequence[CaseRow], cases: set[int], day: Instance) -> Iterator[ComingList]:
    """Of one surgeon's rows of one day."""
    surgeon, date = str(rows[0].surgeon), rows[0].date
    assert date is not None
    spans = separate(_hours(session, rows, day) for session in sessions_of(rows) or [Session(None, None)])
    for (start, end), own in grouped(rows, lambda row: hours_holding(row, spans)).items():
        specialties = grouped((row.specialty for row in own if row.specialty), folded).values()
        is_urgent = all(row.is_urgent and row.session_end is None for row in own)
        hours: dict[str, Any] = {} if is_urgent else {"session_start": start, "session_end": end}
        yield ComingList(
            date,
            surgeon,
            tuple(sorted({row.room for row in own if row.room}, key=natural)),
            start,
            end,
            tuple(names[0] for names in sorted(specialties, key=len, reverse=True)),
            tuple(row._replace(**hours) for row in own if row.row in cases),
            is_urgent,
        )


def _hours(session: Session, rows: Sequence[CaseRow], day: Instance) -> Hours:
    """What the rows leave open is as the day's instance has it."""
    surgeon = str(rows[0].surgeon)
    end = day.planned_end_min(surgeon) if session.end is None else session.end
    usual = min(first_booked(rows) or first_start(day.surgeons[surgeon]), end - 1)
    return usual if session.start is None else session.start, end


def _unplanned(rows: Sequence[CaseRow], day: Instance) -> Iterator[tuple[str, int]]:
    """The surgeon and the first row of each list whose planned end is only the end of a window."""
    for surgeon, patients in zip(day.working_surgeons, day.surgeon_lists, strict=True):
        own = [rows[patient] for patient in patients]
        is_stated = any(row.session_end is not None or row.is_urgent for row in own)
        if not is_stated and day.planned_end_min(surgeon) == last_end(day.surgeons[surgeon]):
            yield surgeon, own[0].row


def _about_hours(unplanned: Sequence[tuple[str, int]]) -> Iterator[str]:
    if unplanned:
        yield (
            f"no session_end is given for {counted(len(unplanned), 'list')}, such as that of "
            f"{quoted(unplanned[0][0])} in row {unplanned[0][1]}; each is taken to end with its surgeon's window"
        )


def _about_empty_lists(
    lists: Sequence[ComingList], listed: Cases, department: DepartmentFile
) -> Iterator[str]:
    for one in (one for one in lists if not one.cases):
        if one.surgeon not in department.surgeons:
            yield f"the department file does not name the surgeon {quoted(one.surgeon)}, who has an empty list"
    emptied = defaultdict(list)
    for row in listed.all_rows:
        emptied[row.date, folded(row.surgeon or ""), row.session_start].append(row)
    rows = [
        own[0].row for own in emptied.values() if all(row.is_called_off for row in own) and own[0].session_end
    ]
    if rows:
        yield (
            f"{listed_rows(rows)}: every case of the list is cancelled, and its session is taken to be free; "
            "if the session is off too, take its rows out"
        )
