"""The parts that an instance file is built from, each valid on its own."""

import datetime
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)

from orbatch.base import limits
from orbatch.base.clock import CLOCK_PATTERN, format_clock, format_fasting, parse_clock, parse_fasting
from orbatch.base.errors import quoted, unknown
from orbatch.instance.arena import parse_duration, parse_signed_duration, spell_duration
from orbatch.instance.durations import Duration
from orbatch.instance.random_fields import RANDOM_FIELDS


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("expected a number, not true or false")
    return value


def _label(value: Any) -> Any:
    """Whole numbers are taken as the text that they spell, since people leave the quotes off an id."""
    if isinstance(value, int) and not isinstance(value, bool):
        return str(value)
    if isinstance(value, str) and not value.strip():
        raise ValueError("cannot be blank")
    return value


def _as_several(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _one_if_alone(labels: tuple[str, ...]) -> str | list[str]:
    return labels[0] if len(labels) == 1 else list(labels)


def _iso_date(value: Any) -> datetime.date:
    try:
        return datetime.date.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError(f'{quoted(value)} is not an ISO date, such as "2027-01-12"') from None


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(unknown("time zone", name, sorted(available_timezones()))) from None
    return name


_Numeric = BeforeValidator(_not_boolean)


def _duration_forms(least: int) -> WithJsonSchema:
    minutes = {"type": "number", "minimum": least, "maximum": limits.MAX_DURATION_MIN}
    expression = {"type": "string", "description": "An Arena expression: shift + scale * NAME(arguments)"}
    samples = {
        "type": "object",
        "properties": {"samples": {"type": "array", "items": minutes, "minItems": 1}},
        "required": ["samples"],
        "additionalProperties": False,
    }
    return WithJsonSchema({"anyOf": [minutes, expression, samples]})


Label = Annotated[str, Field(min_length=1), BeforeValidator(_label)]
Labels = Annotated[tuple[Label, ...], Field(min_length=1)]
OneOrSeveral = Annotated[
    Labels,
    BeforeValidator(_as_several, json_schema_input_type=Label | Labels),
    PlainSerializer(_one_if_alone),
]
Number = Annotated[float, _Numeric]
Date = Annotated[datetime.date, BeforeValidator(_iso_date)]
Count = Annotated[int, Field(ge=0), _Numeric]
Capacity = Annotated[int, Field(ge=1, le=limits.MAX_CAPACITY), _Numeric]
Weight = Annotated[float, Field(ge=0, le=limits.MAX_WEIGHT), _Numeric]
PlainMinutes = Annotated[float, Field(ge=0, le=limits.MAX_DURATION_MIN), _Numeric]
Goes = Literal["first", "last"]
Clock = Annotated[
    int,
    PlainValidator(parse_clock),
    PlainSerializer(format_clock),
    WithJsonSchema({"type": "string", "pattern": CLOCK_PATTERN}),
]
FastingClock = Annotated[
    int,
    PlainValidator(parse_fasting),
    PlainSerializer(format_fasting),
    WithJsonSchema({"type": "string", "description": 'Such as "06:30" or "22:30 the day before"'}),
]
TimeZone = Annotated[str, AfterValidator(_known_zone)]
Minutes = Annotated[
    Duration,
    PlainValidator(parse_duration),
    PlainSerializer(spell_duration),
    _duration_forms(0),
]
SignedMinutes = Annotated[
    Duration,
    PlainValidator(parse_signed_duration),
    PlainSerializer(spell_duration),
    _duration_forms(-limits.MAX_DURATION_MIN),
]


class Record(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, serialize_by_alias=True, defer_build=True
    )


class Window(Record):
    """A half-open span in which `count` rooms or surgeons of one name are open."""

    start: Clock = Field(alias="from")
    end: Clock = Field(alias="to")
    count: Annotated[Count, Field(le=limits.MAX_CAPACITY)] = 1

    def __str__(self) -> str:
        return f"{format_clock(self.start)}-{format_clock(self.end)}"

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.end <= self.start:
            raise ValueError(f'the window {self} must end after it starts; write 1 a.m. next day as "25:00"')
        return self


def _without_overlap(windows: tuple[Window, ...]) -> tuple[Window, ...]:
    in_order = tuple(sorted(windows, key=lambda window: window.start))
    for before, after in pairwise(in_order):
        if after.start < before.end:
            raise ValueError(f"the windows {before} and {after} overlap")
    return in_order


Windows = Annotated[
    tuple[Window, ...], Field(max_length=limits.MAX_WINDOWS), AfterValidator(_without_overlap)
]


class SharedResource(Record):
    """Staff or equipment that a case needs for `hold` minutes from its start, and that `reset` then keeps in use."""

    windows: Windows
    hold: PlainMinutes | None = None  # at most, and by default, the whole surgery
    reset: PlainMinutes = 0.0


class Weights(Record):
    """The price of an hour of each measure that is a time, and of one cancellation."""

    wait: Weight = 1.0
    completion: Weight = 1.0
    cancellation: Weight = 100.0
    overtime: Weight = 0.0
    list_end: Weight = 0.0


class FastingRule(Record):
    """Something to stop, and how many hours before arrival or before the earliest likely surgery."""

    stop: Label
    hours: Annotated[float, Field(ge=0, le=24), _Numeric]
    before: Literal["arrival", "surgery"]
    groups: Labels | None = Field(default=None, alias="for")


def check_one_sign(record: Record) -> None:
    """A random field may be given by its own name or by its signed one, but not by both."""
    for field in RANDOM_FIELDS:
        names = field.name, field.signed_name
        if all(name in record.model_fields_set and getattr(record, name) is not None for name in names):
            raise ValueError(
                f"'{field.name}' cannot go with '{field.signed_name}', which is the same but keeps negative values; "
                "give one of them"
            )


class CaseFields(Record):
    """What a patient type or a patient says about a case. A field left out is inherited."""

    surgeon: Label | None = None
    surgery: Minutes | None = None
    preop: Minutes | None = None
    recovery: Minutes | None = None
    turnover: Minutes | None = None
    rooms: Labels | None = None
    pacu_load: Annotated[int, Field(ge=1, le=limits.MAX_PACU_LOAD), _Numeric] | None = None
    no_show: Annotated[float, Field(ge=0, le=1), _Numeric] | None = None
    earliest: Clock | None = None
    latest: Clock | None = None
    goes: Goes | None = None
    lateness: Minutes | None = None
    overlap: PlainMinutes | None = None
    needs: tuple[Label, ...] | None = None
    punctuality: SignedMinutes | None = None
    not_before: Clock | None = None
    fasting_group: OneOrSeveral | None = None  # of several, the longest fast holds for each thing to stop

    @model_validator(mode="after")
    def _has_one_sign(self) -> Self:
        check_one_sign(self)
        return self


class PatientEntry(CaseFields):
    """One patient with an `id`, or `count` patients of a `type`."""

    id: Label | None = None
    type: Label | None = None
    count: Count | None = None
    # The department's own plan for the start of surgery, only ever compared with.
    booked_start: Clock | None = None
    kept: Clock | None = None  # an arrival already given, which outranks the grid and the bounds
    kept_fasting: Mapping[Label, FastingClock] | None = None  # the times given with it, by a rule's `stop`
    own_not_before: Clock | None = None  # what `not_before` was until those times raised it

    @property
    def size(self) -> int:
        return 1 if self.count is None else self.count

    @model_validator(mode="after")
    def _is_identified(self) -> Self:
        if self.id is None and self.type is None:
            raise ValueError("needs an 'id', or a 'type' and a 'count'")
        if self.id is not None and self.size != 1:
            raise ValueError("an 'id' names one patient, so it cannot go with a 'count'")
        return self
