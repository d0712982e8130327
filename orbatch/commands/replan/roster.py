"""The day as it now stands: less who left it, plus the add-ons, and with cases where the status puts them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from orbatch.base.clock import format_clock
from orbatch.base.errors import Caveat, InputError, listed, quoted
from orbatch.commands.replan.status import Matched
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.department_file import DepartmentFile
from orbatch.hospital.duration_file import DurationFile
from orbatch.importing.assembly import instance_for
from orbatch.instance.fasting import rules_for
from orbatch.instance.kept import without_kept
from orbatch.instance.model import Case, Instance, first_start, is_pool, last_end
from orbatch.instance.prepared import Prepared
from orbatch.reader.extra_columns import ExtraColumns
from orbatch.reader.words.names import folded

Fields = dict[str, Any]  # as a file spells them


class Importing(NamedTuple):
    """What it takes to import an add-on."""

    department: DepartmentFile | None
    durations: DurationFile | None
    extra: ExtraColumns  # of the status, for the department's case rules


def day_as_it_stands(planned: Instance, status: Matched, importing: Importing) -> Prepared:
    day = without_kept(planned).model_dump(exclude_none=True)  # which gives each patient an entry
    gone = [row for row in (*status.rows.values(), *status.strangers) if row.is_called_off]
    notes = [f"{quoted(row.id)} has left the day: {str(row.status).replace('_', '-')}" for row in gone]
    warnings, patients = list[str](), []
    for case, entry in zip(planned.cases, day["patients"], strict=True):
        row = status.rows.get(case.id)
        if row and row.is_called_off:
            continue
        changes, doubts = _reassigned(planned, case, row) if row else ({}, [])
        patients.append(entry | {"rooms": list(case.rooms)} | changes)  # a room that is added is not theirs
        notes += [f"{quoted(case.id)} now has {_named(changes)}"] if changes else []
        warnings += [*doubts, *_on_fasting_group(planned, case, row)]
        if row and row.room and row.room_in is not None and not _may_be_in_a_pool(planned, case):
            day["rooms"].setdefault(spelled(day["rooms"], row.room) or row.room, [])
    if unseen := [case.id for case in planned.cases if case.id not in status.rows]:
        warnings.append(f"there is no row for {listed(unseen)}, so nothing has been seen of them")

    if new := [row for row in status.strangers if not row.is_called_off]:
        added = _add_ons(planned, new, importing)
        day = _with_places_of(added.instance, day)
        patients += added.instance.model_dump(exclude_none=True)["patients"]
        # An urgent case is often under an on-call surgeon or has no booking, and nobody need mend that.
        urgent = tuple(f"row {row.row}: " for row in new if row.is_urgent)
        warnings += [Caveat(text) if text.startswith(urgent) else text for text in added.warnings]
    if not patients:
        raise InputError("everyone has left the day, so there is nothing to forecast")
    instance = Instance.model_validate(day | {"patients": patients})
    if ends := _new_ends(instance, status.rows | {str(row.id): row for row in new}):
        notes += [
            f"the session of {quoted(name)} is now planned to end at {end}" for name, end in ends.items()
        ]
        instance = instance.replace(planned_ends=day.get("planned_ends", {}) | ends)
    return Prepared(instance, tuple(notes), tuple(warnings))


def spelled(names: Iterable[str], name: str | None) -> str | None:
    """The one of `names` that a status means."""
    return next((own for own in names if name and folded(own) == folded(name)), None)


def _reassigned(day: Instance, case: Case, row: CaseRow) -> tuple[Fields, list[str]]:
    """The surgeon and room that the status gives a case, where the day has them open."""
    changes, doubts = Fields(), []
    surgeon, room = spelled(day.surgeons, row.surgeon), spelled(day.rooms, row.room)
    if surgeon and last_end(day.surgeons[surgeon]):
        changes |= {"surgeon": surgeon} if surgeon != case.surgeon else {}
    elif row.surgeon and not is_pool(day.surgeons[case.surgeon]):
        doubts.append(
            f"row {row.row}: the day has no surgeon {quoted(row.surgeon)}, so the case stays on the list of "
            f"{quoted(case.surgeon)}"
        )
    if room and last_end(day.rooms[room]):
        changes |= {"rooms": [room]} if room not in case.rooms else {}
    elif row.room and not _may_be_in_a_pool(day, case):
        outcome = "it takes none of the day's rooms" if row.room_in is not None else "it keeps its own"
        doubts.append(f"row {row.row}: the day has no open room {quoted(row.room)}, so {outcome}")
    return changes, doubts


def _on_fasting_group(day: Instance, case: Case, row: CaseRow | None) -> Iterator[str]:
    """Only the evening's call list can give a patient another group's instructions."""
    if row and row.fasting_group and row.room_in is None:
        regrouped = replace(case, fasting_group=(row.fasting_group,))
        if any(rule not in rules_for(day, case) for rule in rules_for(day, regrouped)):
            yield (
                f"row {row.row}: the fasting group of {quoted(case.id)} has other rules than those that they were "
                "told; ask when they last ate and drank before surgery"
            )


def _may_be_in_a_pool(day: Instance, case: Case) -> bool:
    """The rooms of a pool have names of their own in a log."""
    return any(is_pool(day.rooms[room]) for room in case.rooms)


def _named(changes: Mapping[str, Any]) -> str:
    names = {"surgeon": changes.get("surgeon"), "room": changes.get("rooms", [None])[0]}
    return " and ".join(f"the {kind} {quoted(name)}" for kind, name in names.items() if name)


def _new_ends(day: Instance, rows: Mapping[str, CaseRow]) -> dict[str, str]:
    """By surgeon whose last session ends at another time than was planned. An urgent case is on nobody's list."""
    ends = {}
    for surgeon, patients in zip(day.working_surgeons, day.surgeon_lists, strict=True):
        own, planned = [rows.get(day.cases[patient].id) for patient in patients], day.planned_end_min(surgeon)
        stated = [round(row.session_end) for row in own if row and row.session_end and not row.is_urgent]
        # A case with no row may be in a later session than any that the status shows.
        end = max([*stated, *[planned] * (None in own)], default=planned)
        if end != planned and end > first_start(day.surgeons[surgeon]):
            ends[surgeon] = format_clock(end)
    return ends


def _add_ons(day: Instance, rows: Sequence[CaseRow], importing: Importing) -> Prepared:
    department, durations, extra = importing
    if department is None:
        raise InputError(
            *(
                f"row {row.row}: {quoted(row.id)} is not in the run, so is an add-on; give --department, and "
                "--durations if you have them"
                for row in rows
            )
        )
    return instance_for(rows, department, durations, day.date, day.name, is_under_way=True, extra=extra)


def _with_places_of(add_ons: Instance, day: Fields) -> Fields:
    """The day with whatever the add-ons need and it lacks."""
    own = add_ons.model_dump(exclude_none=True)
    needed = {name for case in add_ons.cases for name in (case.surgeon, case.type, *case.rooms, *case.needs)}
    places = {
        kind: day[kind]
        | {name: own[kind][name] for name in own[kind] if name in needed and not day[kind].get(name)}
        for kind in ("rooms", "surgeons", "resources", "late_starts", "patient_types")
    }
    ends = {name: end for name, end in own.get("planned_ends", {}).items() if name not in day["surgeons"]}
    return day | places | ({"planned_ends": day.get("planned_ends", {}) | ends} if ends else {})
