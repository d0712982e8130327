"""The rooms, surgeons and resources of one listed day, with their windows."""

import datetime
from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from orbatch.base.clock import parse_clock
from orbatch.base.errors import quoted
from orbatch.hospital.department_file import WEEKDAYS, DepartmentFile
from orbatch.hospital.hours import grouped
from orbatch.importing.locums import hours_of
from orbatch.instance.fields import Window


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
    if department.start_as_booked:
        fields["surgeons"] = {name: _as_booked(own, lists[name]) for name, own in fields["surgeons"].items()}
    return Places({kind: named for kind, named in fields.items() if named}, warnings)


def _as_booked(windows: Sequence[Window], patients: Sequence[dict[str, Any]]) -> Sequence[Window]:
    """Opening at the first booked start. A list that begins with a case "to follow" does not say when that is."""
    if "booked_start" not in patients[0]:
        return windows
    start = min(parse_clock(patient["booked_start"]) for patient in patients if "booked_start" in patient)
    left = [window for window in windows if window.count and window.end > start]
    return [left[0].model_copy(update={"start": start}), *left[1:]] if left else windows


def _named(patients: Sequence[dict[str, Any]], field: str) -> set[str]:
    return {name for patient in patients for name in patient.get(field, ())}
