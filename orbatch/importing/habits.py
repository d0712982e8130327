"""A day's turnover, punctuality, late starts and overlap: as stated, or else as learned, or else as estimated."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.department_file import DepartmentFile
from orbatch.hospital.duration_file import DurationFile
from orbatch.hospital.habits import Habits
from orbatch.importing.list_hours import Opening
from orbatch.instance.arena import parse_duration
from orbatch.instance.durations import FIXED, SAMPLES, Duration, fixed, sampled
from orbatch.reader.words.names import folded

_STATED, _LEARNED, _ESTIMATED = "the department file", "the log", "the department file's estimates"
_NOTHING = Habits()

Value = TypeVar("Value")


class _Known(NamedTuple):
    habits: Habits
    source: str | None


class DayHabits(NamedTuple):
    fields: dict[str, Any]  # of the instance
    sources: dict[str, str]


def habits_of_case(
    row: CaseRow, surgeon: str, department: DepartmentFile, durations: DurationFile | None
) -> dict[str, Any]:
    """Case fields, for whatever the case's rules, its type and the defaults leave open."""
    turning = _known(department, durations, "turnover", "turnover_by_specialty").habits
    specialty = durations.labels(row).specialty if durations else row.specialty
    moving = _NOTHING if _states(department, "overlap") else _known(department, durations, "overlap").habits
    fields = {
        "no_show": _known(department, durations, "no_show").habits.no_show or None,
        "turnover": _of(turning.turnover_by_specialty, specialty)
        or _of(turning.turnover_by_surgeon, surgeon),
        "overlap": _of(moving.overlap_by_surgeon, surgeon),
    }
    return {name: value for name, value in fields.items() if value is not None}


def allowing_for_urgent(
    fields: Mapping[str, Any], surgery: Duration, department: DepartmentFile, durations: DurationFile | None
) -> dict[str, Duration]:
    """The case's turnover with urgent cases in it, if the department asks for that and the log shows any."""
    break_ins = _known(department, durations, "break_ins").habits.break_ins
    if not department.allow_for_urgent or break_ins is None:
        return {}
    from orbatch.importing.break_ins import with_break_ins  # it loads scipy, which `validate` can do without

    usual = _known(department, durations, "turnover").habits.turnover or department.turnover
    return {"turnover": with_break_ins(parse_duration(fields.get("turnover", usual)), surgery, break_ins)}


def opening_of(department: DepartmentFile, durations: DurationFile | None) -> Opening:
    """Learned late starts count from the opening learned with them, so the two are used together or not at all."""
    if department.head_start is not None or _states(department, "late_start", "late_starts"):
        return Opening(department.head_start or 0)
    habits = _known(department, durations, "late_start", "head_start").habits
    return Opening(habits.head_start, habits.usual_starts)


def habits_of_day(
    department: DepartmentFile, durations: DurationFile | None, head_starts: Mapping[str, int]
) -> DayHabits:
    """`head_starts` has each of the day's surgeons, and how long before their planned start their window opens."""
    fields: dict[str, Any] = {"turnover": department.turnover}
    sources: dict[str, str | None] = {"turnover": _STATED}
    turning = _known(department, durations, "turnover")
    if turning.source and not department.defaults.turnover:
        fields["turnover"], sources["turnover"] = turning.habits.turnover, turning.source

    signs = "lateness", "punctuality"
    if _states(department, *signs) or any(getattr(department.defaults, name) for name in signs):
        sources["lateness"] = _STATED
    else:
        coming = _known(department, durations, *signs)
        name = "punctuality" if coming.habits.punctuality else "lateness"
        fields[name], sources[name] = getattr(coming.habits, name), coming.source

    if _states(department, "late_start", "late_starts"):
        own = {name: _of(department.late_starts, name) for name in head_starts}
        sources["late starts"] = _STATED
    else:
        starting, sources["late starts"] = _known(department, durations, "late_start", "head_start")
        fields["late_start"] = starting.late_start
        own = {name: _late_start(starting, name, minutes) for name, minutes in head_starts.items()}
    fields["late_starts"] = {name: late for name, late in own.items() if late} or None

    if not _states(department, "overlap"):
        fields["overlap"] = _known(department, durations, "overlap").habits.overlap or None
    if not _states(department, "lead") and not department.call_times:
        fields["lead"] = department.estimates.lead
    return DayHabits(
        {name: value for name, value in fields.items() if value is not None},
        {what: source for what, source in sources.items() if source},
    )


def _late_start(habits: Habits, surgeon: str, head_start_min: int) -> Duration | None:
    """Counted from when the surgeon's window really opens. None if it is the day's."""
    own = _of(habits.late_starts, surgeon)
    if not (shift := head_start_min - habits.head_start):
        return own
    late = own or habits.late_start or fixed(0)
    if late.family == FIXED:
        return fixed(max(late.mean_min + shift, 0))
    if late.family == SAMPLES:
        return sampled([max(minutes + shift, 0) for minutes in late.args])
    return replace(late, shift=late.shift + shift)


def _states(department: DepartmentFile, *fields: str) -> bool:
    return any(
        name in department.model_fields_set and getattr(department, name) is not None for name in fields
    )


def _known(department: DepartmentFile, durations: DurationFile | None, *fields: str) -> _Known:
    """The better of the two that has one of these fields."""
    for habits, source in (durations, _LEARNED), (department.estimates, _ESTIMATED):
        if habits and any(
            name in habits.model_fields_set and getattr(habits, name) is not None for name in fields
        ):
            return _Known(habits, source)
    return _Known(_NOTHING, None)


def _of(by_name: Mapping[str, Value], name: str | None) -> Value | None:
    wanted = folded(name or "")
    return next((value for own, value in by_name.items() if folded(own) == wanted), None)
