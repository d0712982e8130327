"""The instance: its fields as a file gives them, and the cases that they resolve to."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sized
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from orbatch.base import limits
from orbatch.base.clock import format_clock
from orbatch.base.errors import InputError, quoted, unknown
from orbatch.instance.durations import Duration, fixed
from orbatch.instance.fields import (
    Capacity,
    CaseFields,
    Clock,
    Count,
    Date,
    FastingRule,
    Goes,
    Label,
    Minutes,
    PatientEntry,
    PlainMinutes,
    Record,
    SharedResource,
    SignedMinutes,
    TimeZone,
    Weights,
    Window,
    Windows,
    check_one_sign,
)
from orbatch.instance.random_fields import SIGNED_NAMES, overlaid
from orbatch.options import DEFAULT_LEAD_MIN

_MOST = {
    "patients": limits.MAX_PATIENTS,
    "patient_types": limits.MAX_TYPES,
    "rooms": limits.MAX_RESOURCES,
    "surgeons": limits.MAX_RESOURCES,
    "resources": limits.MAX_RESOURCES,
}
Resources = Mapping[Label, Windows]


@dataclass(frozen=True)
class Case:
    """One patient, with every default and inherited field filled in."""

    id: str
    type: str | None
    place: str  # where the file defines it, for messages
    surgeon: str
    rooms: tuple[str, ...]  # in the order of the instance's rooms
    preop: Duration
    surgery: Duration
    recovery: Duration
    turnover: Duration
    pacu_load: int
    no_show: float
    earliest: int | None
    latest: int | None
    booked_start: int | None
    kept: int | None
    kept_fasting: tuple[tuple[str, int], ...]  # what to stop, and when
    goes: Goes | None
    lateness: Duration  # or `punctuality`, and then signed
    late_start: Duration  # their surgeon's
    overlap: float
    needs: tuple[str, ...]  # in the order of the instance's resources
    not_before: int | None
    fasting_group: tuple[str, ...]  # none, one or several


class Setting(Record):
    """All of a day but its patients. An instance and a department file both hold one."""

    schema_version: Literal[1] = 1
    name: Label = "instance"
    date: Date | None = None
    opens: Clock
    closes: Clock
    appointment_step: Capacity = 5
    overtime_after: Clock | None = None
    holding_beds: Capacity | None = None
    pacu_capacity: Capacity | None = None
    blocking: bool = True
    turnover: Minutes = fixed(0)
    keep_order: bool = False
    weights: Weights = Field(default_factory=Weights)
    rooms: Resources
    surgeons: Resources
    patient_types: Mapping[Label, CaseFields] = Field(default_factory=dict)
    lead: Annotated[Count, Field(le=limits.MAX_LEAD_MIN)] = DEFAULT_LEAD_MIN
    fasting: tuple[FastingRule, ...] = ()
    lists_within: PlainMinutes | None = None
    resources: Mapping[Label, SharedResource] = Field(default_factory=dict)
    lateness: Minutes = fixed(0)
    overlap: PlainMinutes = 0.0
    late_start: Minutes = fixed(0)
    late_starts: Mapping[Label, Minutes] = Field(default_factory=dict)
    punctuality: SignedMinutes | None = None
    patience: PlainMinutes | None = None
    call_times: tuple[Clock, ...] | None = None
    planned_ends: Mapping[Label, Clock] | None = None

    @model_validator(mode="after")
    def _has_one_sign(self) -> Self:
        check_one_sign(self)
        return self

    @model_serializer(mode="wrap")
    def _without_unused_default(self, serialize: SerializerFunctionWrapHandler) -> Any:
        """What is written must read back, and `lateness` may not stand beside `punctuality`."""
        fields = serialize(self)
        for signed, name in SIGNED_NAMES.items():
            if getattr(self, signed, None) is not None:
                fields.pop(name, None)
        return fields

    @model_validator(mode="before")
    @classmethod
    def _is_not_vast(cls, fields: Any) -> Any:
        """Count first: validating a million entries, only to refuse them, would take a minute."""
        for name in _MOST:
            entries = fields.get(name) if isinstance(fields, dict) else None
            if isinstance(entries, Sized) and len(entries) > _MOST[name]:
                raise InputError(f"{name}: {len(entries):,} entries are past the limit of {_MOST[name]:,}")
        return fields

    def opening_problems(self) -> Iterator[str]:
        if self.closes <= self.opens:
            yield f"closes: {format_clock(self.closes)} must be after opens, {format_clock(self.opens)}"
        if not self.rooms:
            yield "rooms: is empty; name at least one room"
        for field in "late_starts", "planned_ends":
            for name in getattr(self, field) or ():
                if name not in self.surgeons:
                    yield f"{field}: {unknown('surgeon', name, self.surgeons)}"

    def late_start_of(self, surgeon: str) -> Duration:
        return self.late_starts.get(surgeon, self.late_start)


class Instance(Setting):
    """One day in one surgery department."""

    patients: tuple[PatientEntry, ...]
    time_zone: TimeZone | None = None  # with `date`, it lets fasting count the hours that really pass

    @property
    def overtime_from_min(self) -> int:
        return self.closes if self.overtime_after is None else self.overtime_after

    @cached_property
    def cases(self) -> tuple[Case, ...]:
        """The patients in the order listed, which is the order of every schedule and array."""
        numbered: Counter[str | None] = Counter()
        cases = []
        for position, entry in enumerate(self.patients):
            given = self._given(entry)
            allowed = set(given.get("rooms", self.rooms))
            fields = self._defaults() | given
            fields |= {"booked_start": entry.booked_start, "kept": entry.kept}
            fields["late_start"] = self.late_start_of(fields["surgeon"])
            fields["kept_fasting"] = tuple((entry.kept_fasting or {}).items())
            fields["rooms"] = tuple(room for room in self.rooms if room in allowed)
            fields["needs"] = tuple(name for name in self.resources if name in given.get("needs", ()))
            for _ in range(entry.size):
                numbered[entry.type] += entry.id is None
                name = entry.id or f"{entry.type}-{numbered[entry.type]}"
                cases.append(Case(id=name, type=entry.type, place=_place(position, entry), **fields))
        return tuple(cases)

    @cached_property
    def arrival_bounds(self) -> tuple[tuple[int, int], ...]:
        """Each patient's first and last legal arrival, on the grid unless it is kept."""
        return tuple(map(self._own_bounds, self.cases))

    @property
    def has_order(self) -> bool:
        return self.keep_order or any(case.goes for case in self.cases)

    @property
    def keeps_times(self) -> bool:
        return any(case.kept is not None for case in self.cases)

    @cached_property
    def surgeon_lists(self) -> tuple[tuple[int, ...], ...]:
        """The positions of each working surgeon's patients, in the order listed."""
        lists: dict[str, list[int]] = {}
        for position, case in enumerate(self.cases):
            lists.setdefault(case.surgeon, []).append(position)
        return tuple(map(tuple, lists.values()))

    @cached_property
    def working_surgeons(self) -> tuple[str, ...]:
        """Whose the `surgeon_lists` are."""
        return tuple(dict.fromkeys(case.surgeon for case in self.cases))

    def deadline_min(self, case: Case) -> int:
        """The time from which `case` is cancelled if its surgery has not started."""
        rooms_close = max(last_end(self.rooms[room]) for room in case.rooms)
        needs_close = (last_end(self.resources[name].windows) for name in case.needs)
        return min(last_end(self.surgeons[case.surgeon]), rooms_close, *needs_close)

    def planned_end_min(self, surgeon: str) -> int:
        return (self.planned_ends or {}).get(surgeon, last_end(self.surgeons[surgeon]))

    def replace(self, **fields: Any) -> "Instance":
        """A validated copy with some fields changed. The values are spelled as in a file."""
        return Instance.model_validate(overlaid(self.model_dump(exclude_none=True), fields))

    def entries(self) -> list[dict[str, Any]]:
        """Each patient as an entry of their own, with an id, spelled as in a file."""
        spelled = (
            entry.model_dump(exclude_none=True, exclude={"count"})
            for entry in self.patients
            for _ in range(entry.size)
        )
        return [entry | {"id": case.id} for entry, case in zip(spelled, self.cases, strict=True)]

    def without(self, patient: int) -> "Instance":
        return self.replace(patients=[entry for at, entry in enumerate(self.entries()) if at != patient])

    def _defaults(self) -> dict[str, Any]:
        stages = {"preop": fixed(0), "recovery": fixed(0), "turnover": self.turnover}
        of_the_day = {"lateness": self.punctuality or self.lateness, "overlap": self.overlap}
        unlimited = dict.fromkeys(("earliest", "latest", "goes", "not_before"))
        return stages | of_the_day | unlimited | {"pacu_load": 1, "no_show": 0.0, "fasting_group": ()}

    def _given(self, entry: PatientEntry) -> dict[str, Any]:
        layers = [self.patient_types[entry.type], entry] if entry.type else [entry]
        return {
            SIGNED_NAMES.get(field, field): getattr(layer, field)
            for layer in layers
            for field in CaseFields.model_fields
            if getattr(layer, field) is not None
        }

    def _own_bounds(self, case: Case) -> tuple[int, int]:
        if case.kept is not None:
            return case.kept, case.kept
        first = max(self.opens, case.earliest or 0)
        last = self.closes - 1 if case.latest is None else min(case.latest, self.closes - 1)
        return self.grid_from(first), self.grid_until(last)

    def grid_from(self, minutes: int) -> int:
        return minutes + (self.opens - minutes) % self.appointment_step

    def grid_until(self, minutes: int) -> int:
        return minutes - (minutes - self.opens) % self.appointment_step

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        # Each check relies on those before it having passed.
        for check in (_day_problems, _name_problems, _missing_fields, _case_problems):
            if problems := list(dict.fromkeys(check(self))):
                raise InputError(*problems)
        return self


def first_start(windows: Iterable[Window]) -> int:
    return min(window.start for window in windows if window.count)


def first_units(windows: Iterable[Window]) -> int:
    return next((window.count for window in windows if window.count), 0)


def most_units(windows: Iterable[Window]) -> int:
    return max((window.count for window in windows), default=0)


def is_pool(windows: Iterable[Window]) -> bool:
    return most_units(windows) > 1


def last_end(windows: Iterable[Window]) -> int:
    return max((window.end for window in windows if window.count), default=0)


def _place(position: int, entry: PatientEntry) -> str:
    label = f"id {quoted(entry.id)}" if entry.id else f"type {quoted(entry.type)}"
    return f"patients[{position}] ({label})"


def _day_problems(instance: Instance) -> Iterator[str]:
    yield from instance.opening_problems()
    total = sum(entry.size for entry in instance.patients)
    if total > limits.MAX_PATIENTS:
        yield f"patients: {total:,} patients are past the limit of {limits.MAX_PATIENTS:,} a day"
    if total == 0:
        yield "patients: there is nobody to schedule"
    for name, end in (instance.planned_ends or {}).items():
        if last_end(windows := instance.surgeons.get(name, ())) and end <= first_start(windows):
            yield (
                f"planned_ends.{name}: {format_clock(end)} must be after the surgeon's first window opens, "
                f"{format_clock(first_start(windows))}"
            )


def _name_problems(instance: Instance) -> Iterator[str]:
    types = [(f"patient_types.{name}", fields) for name, fields in instance.patient_types.items()]
    entries = [(_place(position, entry), entry) for position, entry in enumerate(instance.patients)]
    for place, entry in entries:
        if entry.type is not None and entry.type not in instance.patient_types:
            yield f"{place}: {unknown('type', entry.type, instance.patient_types)}"
    for place, fields in [*types, *entries]:
        yield from unknown_resources(instance, place, fields)


def unknown_resources(setting: Setting, place: str, fields: CaseFields) -> Iterator[str]:
    if fields.surgeon is not None and fields.surgeon not in setting.surgeons:
        yield f"{place}: {unknown('surgeon', fields.surgeon, setting.surgeons)}"
    for room in fields.rooms or ():
        if room not in setting.rooms:
            yield f"{place}: {unknown('room', room, setting.rooms)}"
    for need, times in Counter(fields.needs or ()).items():
        if need not in setting.resources:
            yield f"{place}: {unknown('resource', need, setting.resources)}"
        if times > 1:
            yield f"{place}: the need {quoted(need)} is repeated; a case takes one unit of each"


def _missing_fields(instance: Instance) -> Iterator[str]:
    for position, entry in enumerate(instance.patients):
        for field in sorted({"surgeon", "surgery"} - instance._given(entry).keys()):
            yield f"{_place(position, entry)}: '{field}' is missing; give it here or in the patient's type"


def _case_problems(instance: Instance) -> Iterator[str]:
    first_with_id: dict[str, Case] = {}
    for case in instance.cases:
        if (first := first_with_id.setdefault(case.id, case)) is not case:
            yield f"{case.place}: the id {quoted(case.id)} is repeated; {first.place} has it too"
        if instance.pacu_capacity is not None and case.pacu_load > instance.pacu_capacity:
            yield f"{case.place}: pacu_load {case.pacu_load} is above pacu_capacity {instance.pacu_capacity}"
        if not last_end(instance.surgeons[case.surgeon]):
            yield f"{case.place}: the surgeon {quoted(case.surgeon)} has no open window"
        if not any(last_end(instance.rooms[room]) for room in case.rooms):
            yield f"{case.place}: none of its rooms, {quoted(list(case.rooms))}, has an open window"
        for need in case.needs:
            if not last_end(instance.resources[need].windows):
                yield f"{case.place}: the resource {quoted(need)} has no open window"
        if case.kept is not None and case.kept < instance.opens:
            yield f"{case.place}: the kept arrival, {format_clock(case.kept)}, is before the day opens"
        earliest, latest = instance._own_bounds(case)
        if earliest > latest:
            bounds = {"earliest": case.earliest, "latest": case.latest}
            given = " and ".join(f"{key} {format_clock(at)}" for key, at in bounds.items() if at is not None)
            yield (
                f"{case.place}: no arrival time fits {given}; the grid runs every {instance.appointment_step} "
                f"minutes from {format_clock(instance.opens)} to before {format_clock(instance.closes)}"
            )
