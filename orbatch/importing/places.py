"""The rooms, surgeons and resources of one listed day, with their windows."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from orbatch.base.clock import format_clock
from orbatch.base.errors import quoted
from orbatch.base.grouping import grouped
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.department_file import WEEKDAYS, DepartmentFile
from orbatch.hospital.sessions import next_starts, sessions_of
from orbatch.importing.list_hours import (
    ListHours,
    Opening,
    check_sessions,
    hours_of_list,
    opening_by,
    reaching,
)
from orbatch.importing.locums import hours_of
from orbatch.instance.fields import Window
from orbatch.instance.model import first_start, last_end
from orbatch.reader.quoting import quoted_cell
from orbatch.reader.table import listed_rows

Patient = dict[str, Any]  # as a file spells an entry


class Places(NamedTuple):
    fields: dict[str, dict[str, Any]]  # of the instance
    hours: dict[str, ListHours]  # by surgeon
    warnings: list[str]  # of whatever the department file does not expect


def places_for(
    patients: Sequence[Patient],
    rows: Sequence[CaseRow],
    department: DepartmentFile,
    date: datetime.date | None,
    opening: Opening,
) -> Places:
    pairs = grouped(zip(patients, rows, strict=True), lambda pair: pair[0]["surgeon"])
    lists = {name: [row for _, row in own] for name, own in pairs.items()}
    check_sessions(lists)
    in_session = {name for name, own in lists.items() if sessions_of(own)}
    fields, warnings = _usual(patients, department, date, in_session)
    rooms = fields["rooms"]
    used = {
        name: {room for patient, _ in own for room in patient.get("rooms", rooms)}
        for name, own in pairs.items()
    }
    for locum in [name for name in lists if name not in department.surgeons]:
        windows = fields["surgeons"][locum] = hours_of(rooms[room] for room in used[locum])
        given = f"room's hours, {', '.join(map(str, windows))}"
        warnings.append(
            f"{listed_rows([row.row for row in lists[locum]])}: the department file does not name the surgeon "
            f"{quoted_cell(locum)}, who is given their "
            + ("session's hours" if locum in in_session else given)
        )

    following = next_starts(lists)
    hours = {
        name: hours_of_list(name, lists[name], usual, department, opening, following.get(name))
        for name, usual in fields["surgeons"].items()
    }
    for name, own in hours.items():
        # A list that may use any room is not the reason to open one, unless none is open.
        opened = _named([patient for patient, _ in pairs[name]], "rooms")
        first = min(used[name], key=lambda room: min((w.start for w in rooms[room] if w.count), default=1e9))
        for room in opened or [first]:
            rooms[room] = _for_list(rooms[room], own, name in in_session)
    fields["surgeons"] = {name: own.windows for name, own in hours.items()}
    fields["planned_ends"] = {
        name: format_clock(own.planned_end) for name, own in hours.items() if own.planned_end
    }
    warnings += _outside_hours({name: hours[name] for name in hours if name in in_session}, department)
    return Places({kind: named for kind, named in fields.items() if named}, hours, warnings)


def _usual(
    patients: Sequence[Patient], department: DepartmentFile, date: datetime.date | None, in_session: set[str]
) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """Open rooms and resources are there whether or not a case names them, and surgeons only if they have a case.

    A list's own session outranks the weekly schedule, so it needs no warning.
    """
    opened: dict[str, Mapping[str, Any]] = {
        "rooms": department.open_on("rooms", date),
        "surgeons": department.open_on("surgeons", date),
        "resources": department.shared_on(date),
    }
    present = {
        "rooms": _named(patients, "rooms").union(opened["rooms"]) or set(department.rooms),
        "surgeons": {patient["surgeon"] for patient in patients},
        "resources": _named(patients, "needs").union(opened["resources"]),
    }
    expected = {
        "rooms": _named([patient for patient in patients if patient["surgeon"] in in_session], "rooms"),
        "surgeons": in_session,
    }
    weekday = date and WEEKDAYS[date.weekday()]
    fields, warnings = dict[str, dict[str, Any]](), []
    for kind, today in opened.items():
        usual = {name: own for name, own in getattr(department, kind).items() if name in present[kind]}
        fields[kind] = {name: today.get(name, own) for name, own in usual.items()}
        warnings += [
            f"the weekly schedule does not open {kind[:-1]} {quoted(name)} on {weekday}, so the usual windows are used"
            for name in sorted(usual.keys() - today.keys() - expected.get(kind, set()))
        ]
    return fields, warnings


def _for_list(room: Sequence[Window], hours: ListHours, is_in_session: bool) -> Sequence[Window]:
    """A room is open for a list's own session, and early enough for its head start."""
    if not last_end(room) or not last_end(hours.windows):
        return room
    opens = first_start(hours.windows)
    if is_in_session:
        return opening_by(reaching(room, max(hours.planned_end or 0, opens + 1)), opens)
    is_open_in_time = first_start(room) <= opens + hours.head_start_min
    return opening_by(room, opens) if hours.head_start_min and is_open_in_time else room


def _outside_hours(hours: Mapping[str, ListHours], department: DepartmentFile) -> Iterator[str]:
    for name, own in hours.items():
        start = first_start(own.windows) + own.head_start_min if last_end(own.windows) else department.opens
        if not department.opens <= start < department.closes:
            yield (
                f"the session of {quoted(name)} starts at {format_clock(start)}, but patients can be called only "
                f"from {format_clock(department.opens)} (opens) to {format_clock(department.closes)} (closes)"
            )


def _named(patients: Sequence[Patient], field: str) -> set[str]:
    return {name for patient in patients for name in patient.get(field, ())}
