"""The waiting cases in their fair order, and the lists that each may go on."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from statistics import median

from orbatch.base.errors import InputError, quoted, unknown
from orbatch.base.grouping import grouped
from orbatch.commands.book.lists import BLANK_ROW, ComingList
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.department_file import DepartmentFile
from orbatch.hospital.duration_file import DurationFile
from orbatch.reader.table import listed_rows
from orbatch.reader.words.names import folded

_USUAL_CASES = 5  # of one surgeon and procedure in the log
_MOST_USUAL = 30  # procedures of one surgeon


def queue_of(
    rows: Sequence[CaseRow],
    lists: Sequence[ComingList],
    department: DepartmentFile,
    durations: DurationFile | None,
) -> list[CaseRow]:
    """By due date, then as listed. Each case has a surgeon in the department's spelling, or else a specialty."""
    surgeons = {folded(name): name for name in (*(one.surgeon for one in lists), *department.surgeons)}
    rows = [_with_a_taker(row, department, durations) for row in rows]
    if problems := list(_problems(rows, lists, surgeons, department)):
        raise InputError(*problems)
    spelled = (
        row._replace(
            surgeon=row.surgeon and surgeons[folded(row.surgeon)], room=department.find("rooms", row.room)
        )
        for row in rows
    )
    return sorted(spelled, key=lambda row: (row.due or datetime.date.max, row.row))


def _with_a_taker(row: CaseRow, department: DepartmentFile, durations: DurationFile | None) -> CaseRow:
    """A case that names neither has its type's surgeon, or else its procedure's specialty in the log."""
    if row.surgeon or row.specialty:
        return row
    kind = department.patient_types.get(department.find("patient_types", row.type) or "")
    return row._replace(
        surgeon=(kind and kind.surgeon) or department.defaults.surgeon,
        specialty=durations.specialty_of_procedure.get(folded(row.type or "")) if durations else None,
    )


def _problems(
    rows: Sequence[CaseRow],
    lists: Sequence[ComingList],
    surgeons: Mapping[str, str],
    department: DepartmentFile,
) -> Iterator[str]:
    booked = {folded(str(case.id)): (case, one) for one in lists for case in one.cases}
    firsts: dict[str, int] = {}
    if unnamed := [row.row for row in rows if row.id is None]:
        yield f"{listed_rows(unnamed)}: has no id; fill it in, or name the column with --column id=HEADER"
    for row in rows:
        key = folded(row.id or "")
        if key in booked:
            case, one = booked[key]
            yield (
                f"row {row.row}: the id {quoted(row.id)} is booked already, for {one.date} in row {case.row} of "
                "the lists; take it off one of the two"
            )
        if key and firsts.setdefault(key, row.row) != row.row:
            yield f"row {row.row}: the id {quoted(row.id)} is repeated; row {firsts[key]} has it too"
        if row.surgeon and folded(row.surgeon) not in surgeons:
            yield f"row {row.row}: {unknown('surgeon', row.surgeon, surgeons.values())}"
        if not (row.surgeon or row.specialty):
            yield f"row {row.row}: names neither a surgeon nor a specialty"
        if row.room and not department.find("rooms", row.room):
            yield f"row {row.row}: {unknown('room', row.room, department.rooms)}"


def specialties_of(
    lists: Sequence[ComingList], queue: Sequence[CaseRow], durations: DurationFile | None
) -> list[frozenset[str]]:
    """By list, folded. One whose rows name none has those of its surgeon, from both files and the log."""
    of_surgeon = defaultdict(set)
    for surgeon, specialty in [
        *((one.surgeon, name) for one in lists for name in one.specialties),
        # A department that names no surgeons has a team for each specialty.
        *((row.specialty, row.specialty) for row in queue if row.specialty),
        *((row.surgeon, row.specialty) for row in queue if row.surgeon and row.specialty),
        *(durations.specialty_of_surgeon.items() if durations else ()),
    ]:
        of_surgeon[folded(surgeon)].add(folded(specialty))
    return [
        frozenset(map(folded, one.specialties)) or frozenset(of_surgeon[folded(one.surgeon)]) for one in lists
    ]


def doubts(queue: Sequence[CaseRow], specialties: Sequence[frozenset[str]]) -> Iterator[str]:
    """A specialty may have no list in these weeks, so one that no list has is no error."""
    known = sorted(frozenset().union(*specialties))
    strange = (row for row in queue if not row.surgeon and folded(str(row.specialty)) not in known)
    for name, rows in grouped(strange, lambda row: row.specialty).items():
        yield f"{listed_rows(row.row for row in rows)}: no list is for this {_unlisted(name, known)}"
    if backward := [row.row for row in queue if row.due and row.available and row.available > row.due]:
        yield f"{listed_rows(backward)}: the case is due before it is available, so it cannot be on time"


def _unlisted(name: str, known: Sequence[str]) -> str:
    return unknown("specialty", name, known).removeprefix("unknown ")


def usual_procedures(
    lists: Sequence[ComingList],
    queue: Sequence[CaseRow],
    specialties: Sequence[frozenset[str]],
    department: DepartmentFile,
    durations: DurationFile | None,
) -> list[CaseRow]:
    """Each surgeon's procedures in the two files, in the log and among the department's types, as cases."""
    rows = [row for row in (*(case for one in lists for case in one.cases), *queue) if row.type]
    by_type = grouped(rows, lambda row: folded(row.type))
    spelled = {folded(name): name for name in department.patient_types} | {
        name: own[0].type for name, own in by_type.items()
    }
    counts: dict[str, Counter[str]] = defaultdict(Counter)  # by folded surgeon or specialty
    for row in rows:
        counts[folded(row.surgeon or row.specialty or "")][folded(str(row.type))] += 1
    for name, kind in department.patient_types.items():
        if kind.surgeon and kind.surgery:
            counts[folded(kind.surgeon)][folded(name)] += 1
    logged = durations.surgery.groups.get("surgeon_procedure") if durations else None
    for level, effect in logged.levels.items() if logged else ():
        surgeon, _, name = level.partition(" | ")
        if effect.evidence >= _USUAL_CASES:
            counts[surgeon][name] += round(effect.evidence)

    takes = defaultdict[str, set[str]](set)
    for one, own in zip(lists, specialties, strict=True):
        takes[one.surgeon] |= {folded(one.surgeon), *own}
    usual = (
        (surgeon, name)
        for surgeon, names in takes.items()
        for name, _ in sum((counts[each] for each in sorted(names)), Counter[str]()).most_common(_MOST_USUAL)
    )
    return [
        BLANK_ROW._replace(
            row=number,
            type=spelled.get(name) or name.capitalize(),
            surgeon=surgeon,
            booked_minutes=_usual_minutes(by_type.get(name, ())),
        )
        for number, (surgeon, name) in enumerate(usual, 1 + max((row.row for row in queue), default=0))
    ]


def _usual_minutes(rows: Sequence[CaseRow]) -> float | None:
    minutes = [given for row in rows if (given := row.booked_minutes or row.surgery)]
    return round(median(minutes)) if minutes else None
