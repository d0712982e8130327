"""One row of a list as one patient of an instance."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from orbatch.base.clock import format_clock
from orbatch.base.errors import quoted, unknown
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.department_file import DepartmentFile
from orbatch.hospital.duration_file import DurationFile, Sourced
from orbatch.importing.habits import allowing_for_urgent, habits_of_case
from orbatch.importing.locums import misspelt
from orbatch.instance.durations import distribution, fixed
from orbatch.instance.fields import CaseFields
from orbatch.instance.prepared import row_id
from orbatch.instance.random_fields import overlaid
from orbatch.reader.quoting import quoted_cell
from orbatch.reader.words.names import plain, several

STAGES = "surgery", "preop", "recovery"


class Entry(NamedTuple):
    fields: dict[str, Any]
    sources: dict[str, str]  # by stage


def id_of(row: CaseRow) -> str:
    return row.id or row_id(row.row)


def entry_for(
    row: CaseRow,
    department: DepartmentFile,
    durations: DurationFile | None,
    ruled: Mapping[str, Any] | None = None,
) -> Entry:
    """`ruled` is what the case rules set. A ValueError says what is wrong with the row."""
    ruled = ruled or {}
    known_type = department.find("patient_types", row.type)
    fields = department.defaults.model_dump(exclude_none=True)
    if known_type:
        fields = overlaid(fields, department.patient_types[known_type].model_dump(exclude_none=True))
    fields = overlaid(fields, ruled)
    usual = CaseFields.model_validate(fields)

    fields |= {"id": id_of(row), "surgeon": _surgeon(row, usual, department)}
    if row.type:
        fields["type"] = known_type or row.type
    if row.room:
        fields["rooms"] = [_known(department, "room", row.room)]
    if row.pacu_load is not None:
        fields["pacu_load"] = row.pacu_load
    if row.goes:
        fields["goes"] = row.goes
    if row.needs:
        fields["needs"] = [_known(department, "resource", name) for name in row.needs]
    if groups := several(row.fasting_group or ""):
        fields["fasting_group"] = groups
    fields = habits_of_case(row, fields["surgeon"], department, durations) | fields
    for name in "booked_start", "earliest", "latest":
        if getattr(row, name) is not None:
            fields[name] = format_clock(getattr(row, name))

    stages = {}
    for stage in STAGES:
        if stage in ruled and getattr(row, stage) is None:
            stages[stage] = Sourced(getattr(usual, stage), "a case rule")
        elif stage != "surgery":
            stages[stage] = _other_stage(stage, row, usual, durations)
        else:
            stages[stage] = (
                durations.surgery_of(row) if durations else _surgery(row, usual, department.booked_cv)
            )
    fields |= {stage: own.duration for stage, own in stages.items()}
    fields |= allowing_for_urgent(fields, stages["surgery"].duration, department, durations)
    return Entry(fields, {stage: own.source for stage, own in stages.items()})


def _surgeon(row: CaseRow, usual: CaseFields, department: DepartmentFile) -> str:
    if row.surgeon:
        return department.find("surgeons", row.surgeon) or _locum(row.surgeon, department)
    # A department that names no surgeons has a team for each room, or for each specialty.
    team = (
        usual.surgeon or department.find("surgeons", row.room) or department.find("surgeons", row.specialty)
    )
    if team is None:
        raise ValueError("has no surgeon; fill it in, or name the column with --column surgeon=HEADER")
    return team


def _locum(name: str, department: DepartmentFile) -> str:
    if meant := misspelt(name, department.surgeons):
        raise ValueError(
            f"unknown surgeon {quoted_cell(name)}; did you mean {quoted(meant)}? "
            "(if not, add them to the department file)"
        )
    return name


def _known(department: DepartmentFile, kind: str, name: str) -> str:
    if found := department.find(f"{kind}s", name):
        return found
    alike = [other for other in department.resources if plain(name) and plain(other) == plain(name)]
    if kind == "resource" and len(alike) == 1:  # "C arm"; but the room "1.2" is not "12"
        return alike[0]
    problem = unknown(kind, name, getattr(department, f"{kind}s")).replace(quoted(name), quoted_cell(name), 1)
    raise ValueError(f"{problem} (the department file names them all)")


def _surgery(row: CaseRow, usual: CaseFields, booked_cv: float | None) -> Sourced:
    minutes, typical = row.booked_minutes or row.surgery, usual.surgery
    if minutes is None:
        if typical:
            return Sourced(typical, "the department file")
        raise ValueError(
            "has no booked minutes; fill them in, or give --durations or --column booked_minutes=HEADER"
        )
    source = "the booked minutes" if row.booked_minutes else "the list's own minutes"
    cv = typical.variance_min2**0.5 / typical.mean_min if typical and typical.mean_min > 0 else None
    if spread := round((cv or booked_cv or 0) * minutes, 2):
        return Sourced(
            distribution("LOGN", [minutes, spread], 0, 1), f"{source}, with the department file's spread"
        )
    return Sourced(fixed(minutes), source)


def _other_stage(stage: str, row: CaseRow, usual: CaseFields, durations: DurationFile | None) -> Sourced:
    if getattr(row, stage) is not None:
        return Sourced(fixed(getattr(row, stage)), "the list")
    if durations and (model := getattr(durations, stage)):
        return Sourced(model.forecast(durations.labels(row).unbooked()), "the log")
    if getattr(usual, stage):
        return Sourced(getattr(usual, stage), "the department file")
    return Sourced(fixed(0), "nowhere, so 0 minutes")
