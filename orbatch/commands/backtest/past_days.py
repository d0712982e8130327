"""A log as the days that were planned, each with only what was known on the evening before."""

from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter
from typing import NamedTuple

from orbatch.base.errors import InputError, counted
from orbatch.base.grouping import grouped
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.department_file import DepartmentFile
from orbatch.hospital.sessions import Span, session_problems
from orbatch.importing.assembly import instance_for
from orbatch.importing.entries import entry_for, id_of
from orbatch.importing.running_order import team_of
from orbatch.instance.model import Instance
from orbatch.learning.attendance import doors_of
from orbatch.learning.fitting import fit_cases
from orbatch.learning.past_lists import History
from orbatch.reader.extra_columns import ExtraColumns
from orbatch.reader.table import listed_rows

FEWEST_EARLIER_CASES = 30
_NAMED_ROWS = 8


class PastDay(NamedTuple):
    instance: Instance
    rows: Sequence[CaseRow]  # what happened, in the order of its patients
    urgent: Sequence[CaseRow]  # which no evening knew of
    doors: int | None  # as all of the log shows them
    pause: Span | None


def past_days(
    log: Sequence[CaseRow], department: DepartmentFile, seed: int, extra: ExtraColumns | None = None
) -> tuple[list[PastDay], list[str]]:
    """The days that have enough earlier cases to fit on, and warnings. `log` includes the cases called off."""
    rows, warnings = _usable(log, department)
    by_date, history = grouped(rows, attrgetter("date")), History(rows)
    doors = doors_of(history.elective)
    past, earlier, known = [], list[CaseRow](), 0
    for date in sorted(by_date):
        day = as_listed([row for row in by_date[date] if not row.is_urgent])
        urgent = [row for row in by_date[date] if row.is_urgent]
        done = sum(not row.is_called_off for row in day)
        if done and known >= FEWEST_EARLIER_CASES:
            # The evening before knew nothing of the day's durations, and the store needs no patient's id.
            listed = [row._replace(id=None, preop=None, surgery=None, recovery=None) for row in day]
            durations = fit_cases(earlier, seed)
            instance = instance_for(
                listed, department, durations, date, f"backtest-{date}", extra=extra
            ).instance
            by_id = dict(zip(map(id_of, listed), day, strict=True))
            in_order = [by_id[case.id] for case in instance.cases]
            past.append(PastDay(instance, in_order, urgent, doors, history.usual_break))
        earlier, known = earlier + day + urgent, known + done
    if not past:
        raise InputError(f"has no day with {FEWEST_EARLIER_CASES} earlier cases to fit on")
    return past, [
        *warnings,
        f"{len(past)} of {len(by_date)} days are tested; those before them only feed the fit",
    ]


def _usable(rows: Sequence[CaseRow], department: DepartmentFile) -> tuple[Sequence[CaseRow], list[str]]:
    if not any(row.date for row in rows):
        raise InputError(
            "has no dates, and a backtest goes day by day; name the column with --column date=HEADER"
        )
    has_surgeons = any(row.surgeon for row in rows if not row.is_called_off)
    faults: dict[str, Callable[[CaseRow], bool]] = {
        "with no date": lambda row: row.date is None,
        "with no surgeon": lambda row: has_surgeons and row.surgeon is None and not row.is_urgent,
        "called off, in a room or on a list that the department file lacks": lambda row: (
            row.is_called_off and not _has_place(row, department)
        ),
    }
    warnings = []
    for cause, has_fault in faults.items():
        if faulty := [str(row.row) for row in rows if has_fault(row)]:
            warnings.append(
                f"left out {counted(len(faulty), 'row')} {cause}: row {', '.join(faulty[:_NAMED_ROWS])}"
            )
            rows = [row for row in rows if not has_fault(row)]
    lists = grouped((row for row in rows if not row.is_urgent), lambda row: (row.date, team_of(row)))
    unsure = {row.row for own in lists.values() if any(session_problems(own)) for row in own}
    if unsure:
        warnings.append(
            f"set aside the session hours of lists whose rows disagree: {listed_rows(sorted(unsure))}"
        )
    return [
        row._replace(session_start=None, session_end=None) if row.row in unsure else row for row in rows
    ], warnings


def _has_place(row: CaseRow, department: DepartmentFile) -> bool:
    """Systems often blank a cancelled case's room, or move it to a made-up one."""
    try:
        entry_for(row._replace(booked_minutes=1), department, durations=None)
    except ValueError:
        return False
    return True


def as_listed(day: Sequence[CaseRow]) -> list[CaseRow]:
    """By booked start. A case "to follow" comes after the one that it did follow, or else the row above it."""
    places = {}
    for own in grouped(day, team_of).values():
        began = _filled_down(row.room_in for row in own)
        in_turn = [row for _, row in sorted(zip(began, own, strict=True))]
        booked = _filled_down(row.booked_start for row in in_turn)
        for row, start, time in zip(in_turn, booked, sorted(began), strict=True):
            places[row] = (start, 0, row.row) if row.booked_start is not None else (start, 1, time)
    return sorted(places, key=places.__getitem__)


def _filled_down(times: Iterable[float | None]) -> list[float]:
    """A missing time is the one before it. Those at the top take the earliest."""
    given = list(times)
    filled = [min((time for time in given if time is not None), default=0)]
    for time in given:
        filled.append(filled[-1] if time is None else time)
    return filled[1:]
