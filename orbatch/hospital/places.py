"""The rooms, surgeons and resources of one listed day, with their windows."""

import datetime
from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from orbatch.base.errors import quoted
from orbatch.hospital.department_file import WEEKDAYS, DepartmentFile
from orbatch.hospital.hours import grouped
from orbatch.hospital.locums import hours_of


class Places(NamedTuple):
    fields: dict[str, dict[str, Any]]  # of the instance
    warnings: list[str]  # of whatever the department file does not expect


def places_for(
    patients: Sequence[dict[str, Any]], department: DepartmentFile, date: datetime.date | None
) -> Places:
    """Open rooms and resources are there whether or not a case names them, and surgeons only if they have a case."""
    opened: dict[str, Mapping[str, Any]] = {
        "rooms": department.open_on("rooms", date),
        "surgeons": department.open_on("surgeons", date),
        "resources": department.shared_on(date),
    }
    lists = grouped(patients, itemgetter("surgeon"))
    present = {
        "rooms": _named(patients, "rooms").union(opened["rooms"]) or set(department.rooms),
        "surgeons": set(lists),
        "resources": _named(patients, "needs").union(opened["resources"]),
    }
    weekday = date and WEEKDAYS[date.weekday()]
    fields, warnings = dict[str, dict[str, Any]](), []
    for kind, today in opened.items():
        usual = {name: own for name, own in getattr(department, kind).items() if name in present[kind]}
        fields[kind] = {name: today.get(name, own) for name, own in usual.items()}
        warnings += [
            f"the weekly schedule does not open {kind[:-1]} {quoted(name)} on {weekday}, so the usual windows are used"
            for name in sorted(usual.keys() - today.keys())
        ]
    for locum in [name for name in lists if name not in department.surgeons]:
        rooms = {room for patient in lists[locum] for room in patient.get("rooms", fields["rooms"])}
        windows = fields["surgeons"][locum] = hours_of(fields["rooms"][room] for room in rooms)
        warnings.append(
            f"the department file does not name the surgeon {quoted(locum)}, who is given their room's hours, "
            f"{', '.join(map(str, windows))}"
        )
    return Places({kind: named for kind, named in fields.items() if named}, warnings)


def _named(patients: Sequence[dict[str, Any]], field: str) -> set[str]:
    return {name for patient in patients for name in patient.get(field, ())}
