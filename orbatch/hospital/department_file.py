"""The department file: an instance without patients, and what it takes to make one from a list."""

import datetime
import os
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from orbatch.base.errors import InputError, quoted, unknown
from orbatch.base.zones import zone
from orbatch.files.json_file import read_record
from orbatch.hospital.call_list_options import CallListOptions
from orbatch.hospital.case_rules import CaseRule
from orbatch.hospital.habits import Estimates, HeadStart
from orbatch.hospital.sessions import Span
from orbatch.instance.fields import CaseFields, Date, Label, Record, SharedResource, TimeZone, Windows
from orbatch.instance.model import Resources, Setting, unknown_resources
from orbatch.reader.table_options import TableOptions
from orbatch.reader.words.names import Known, folded

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
_WEEKLY = "rooms", "surgeons", "resources"
_NAMED = *_WEEKLY, "patient_types"


def _as_shared(value: Any) -> Any:
    return {"windows": value} if isinstance(value, list | tuple) else value


# On a weekday, a resource may be given by its windows alone, as a room is.
_SharedOnDay = Annotated[
    SharedResource, BeforeValidator(_as_shared, json_schema_input_type=SharedResource | Windows)
]


class WorkingDay(Record):
    """Who and what is open on one weekday. Any part left out is the department's."""

    rooms: Resources | None = None
    surgeons: Resources | None = None
    resources: Mapping[Label, _SharedOnDay] | None = None


class DepartmentFile(Setting):
    """A surgery department. `rooms` and `surgeons` name everyone, with their usual windows."""

    defaults: CaseFields = Field(default_factory=CaseFields)
    booked_cv: Annotated[float, Field(ge=0, le=3)] | None = None
    start_as_booked: bool = False  # each surgeon's day opens at their first booked start
    head_start: HeadStart | None = None  # minutes by which a first case may go in before its planned start
    sessions: tuple[Span, ...] = ()  # the usual ones, which give a planned end to a list that has none
    breaks: tuple[Span, ...] = ()  # in which a list that spans them starts no case
    # Forecast urgent cases breaking in; unless it is set, only `book` does.
    allow_for_urgent: bool | None = None
    estimates: Estimates = Field(default_factory=Estimates)
    weekly: Mapping[Weekday, WorkingDay] = Field(default_factory=dict)
    holidays: tuple[Date, ...] = ()
    time_zone: TimeZone | None = None
    tables: TableOptions = Field(default_factory=TableOptions)
    case_rules: tuple[CaseRule, ...] = ()
    call_list: CallListOptions = Field(default_factory=CallListOptions)
    notes: tuple[str, ...] = ()

    @property
    def extra_columns(self) -> list[str]:
        """The headers that are read from a list beside those of its fields."""
        return list(dict.fromkeys([*(rule.column for rule in self.case_rules), *self.call_list.carry]))

    def today(self) -> datetime.date:
        return datetime.datetime.now(zone(self.time_zone) if self.time_zone else None).date()

    def table_options(self, given: TableOptions | None, date: datetime.date | None = None) -> TableOptions:
        """A command's options over the department's own, with the names and hours that settle a table's doubts."""
        weekly = [day.rooms or {} for day in self.weekly.values()]
        ends = [window.end for rooms in (self.rooms, *weekly) for own in rooms.values() for window in own]
        rooms, surgeons, resources, types = (frozenset(self._spellings[kind]) for kind in _NAMED)
        known = Known(
            rooms, surgeons, types, (self.opens, max([self.closes, *ends])), date, resources, self.time_zone
        )
        return (given or TableOptions()).over(self.tables).knowing(known)

    def find(self, kind: str, name: str | None) -> str | None:
        """The department's spelling of one of its "rooms", "surgeons", "resources" or "patient_types"."""
        return self._spellings[kind].get(folded(name or ""))

    @cached_property
    def _spellings(self) -> dict[str, dict[str, str]]:
        return {kind: {folded(name): name for name in getattr(self, kind)} for kind in _NAMED}

    def works_on(self, date: datetime.date) -> bool:
        """Whether the weekly schedule expects a list."""
        day = self.weekly.get(WEEKDAYS[date.weekday()])
        has_rooms = day is not None and (day.rooms is None or any(day.rooms.values()))
        return has_rooms and date not in self.holidays

    def open_on(self, kind: str, date: datetime.date | None) -> Resources:
        """The windows of the "rooms" or "surgeons" that are open on a day, in the department's order."""
        day = self.weekly.get(WEEKDAYS[date.weekday()]) if date else None
        windows = getattr(self, kind) if getattr(day, kind, None) is None else getattr(day, kind)
        return {
            name: windows[name] for name in getattr(self, kind) if any(w.count for w in windows.get(name, ()))
        }

    def shared_on(self, date: datetime.date | None) -> dict[str, SharedResource]:
        """The `resources` that are open on a day. A weekday's `hold` and `reset`, if left out, are the usual."""
        day = self.weekly.get(WEEKDAYS[date.weekday()]) if date else None
        own = self.resources if day is None or day.resources is None else day.resources
        return {
            name: usual.model_copy(
                update={key: getattr(own[name], key) for key in own[name].model_fields_set}
            )
            for name, usual in self.resources.items()
            if name in own and any(window.count for window in own[name].windows)
        }

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if problems := [*self.opening_problems(), *self._name_problems(), *self.call_list.problems(self)]:
            raise InputError(*problems)
        return self

    def _name_problems(self) -> Iterator[str]:
        types = {f"patient_types.{name}": fields for name, fields in self.patient_types.items()}
        rules = {f"case_rules[{at}].set": rule.fields for at, rule in enumerate(self.case_rules)}
        for place, fields in (types | rules | {"defaults": self.defaults}).items():
            yield from unknown_resources(self, place, fields)
        for kind in _NAMED:
            for name in getattr(self, kind):
                if (twin := self.find(kind, name)) != name:
                    yield f"{kind}: {quoted(twin)} and {quoted(name)} cannot be told apart in a list"
        for weekday, day in self.weekly.items():
            for kind in _WEEKLY:
                for name in sorted(set(getattr(day, kind) or ()) - set(getattr(self, kind))):
                    yield f"weekly.{weekday}.{kind}: {unknown(kind[:-1], name, getattr(self, kind))}"


def as_department(source: DepartmentFile | str | os.PathLike[str]) -> DepartmentFile:
    return source if isinstance(source, DepartmentFile) else read_record(DepartmentFile, source)
