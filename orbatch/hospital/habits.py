"""How a department's days go around its cases: what `fit` learns in full, and `init` roughly."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator

from orbatch.base.limits import MAX_LEAD_MIN
from orbatch.instance.fields import (
    Clock,
    Count,
    Label,
    Minutes,
    PlainMinutes,
    Record,
    SignedMinutes,
    check_one_sign,
)

LONGEST_HEAD_START_MIN = 120
HeadStart = Annotated[Count, Field(le=LONGEST_HEAD_START_MIN)]


class BreakIns(Record):
    """Urgent cases that take a room between two elective ones."""

    per_hour: Annotated[float, Field(ge=0, le=60)]  # of elective surgery
    minutes: Minutes  # that each adds, with its own turnover


class Habits(Record):
    """Late starts count from `head_start` minutes before a list's planned start."""

    turnover: Minutes | None = None
    turnover_by_specialty: Mapping[Label, Minutes] = Field(default_factory=dict)
    turnover_by_surgeon: Mapping[Label, Minutes] = Field(default_factory=dict)  # of a log with no specialties
    lateness: Minutes | None = None
    punctuality: SignedMinutes | None = None
    no_show: Annotated[float, Field(ge=0, le=1)] | None = None
    head_start: HeadStart = 0
    usual_starts: tuple[Clock, ...] = ()  # what stood for the planned starts, in a log that lacks them
    late_start: Minutes | None = None
    late_starts: Mapping[Label, Minutes] = Field(default_factory=dict)
    overlap: PlainMinutes | None = None
    overlap_by_surgeon: Mapping[Label, PlainMinutes] = Field(default_factory=dict)
    break_ins: BreakIns | None = None

    @model_validator(mode="after")
    def _has_one_sign(self) -> Self:
        check_one_sign(self)
        return self


class Estimates(Habits):
    """Rough values, which hold only where neither the department file nor the duration file has better."""

    lead: Annotated[Count, Field(le=MAX_LEAD_MIN)] | None = None
