"""What there is to book: the lists, the cases that may go on them, and how long each would take there."""

import datetime
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbatch.base.errors import InputError
from orbatch.base.grouping import grouped
from orbatch.base.limits import MAX_PATIENTS
from orbatch.commands.book.lists import ComingList, day_of
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.case_rules import apply_rules
from orbatch.hospital.department_file import DepartmentFile
from orbatch.hospital.duration_file import DurationFile
from orbatch.importing.entries import entry_for
from orbatch.instance.model import Case
from orbatch.instance.prepared import Prepared
from orbatch.reader.extra_columns import ExtraColumns
from orbatch.reader.words.names import folded
from orbatch.simulate.department import Ints
from orbatch.simulate.visits import Flags

Placement = tuple[tuple[int, ...], ...]  # by list: the positions in `Problem.cases` of its new cases

NO_DUE_DATE = datetime.date.max.toordinal()
_STEP_MIN = 5  # of booked minutes that we fill in


@dataclass(frozen=True, eq=False)
class Forecast:
    """A waiting case with one surgeon."""

    booked_minutes: float | None
    case: Case


@dataclass(frozen=True, eq=False)
class Problem:
    department: DepartmentFile
    durations: DurationFile | None
    lists: Sequence[ComingList]
    specialties: Sequence[frozenset[str]]  # by list
    cases: Sequence[CaseRow]  # the queue, and after it each surgeon's usual procedures
    waiting: int  # how many are the queue
    extra: ExtraColumns  # what case rules read: of the lists by row, and of the queue by minus its row

    def day(self, rows: Sequence[CaseRow], date: datetime.date | None) -> Prepared:
        return day_of(rows, self.department, self.durations, date, self.extra)

    def contents(self, lists: Sequence[int], placement: Placement) -> tuple[tuple[int, ...], ...]:
        """All of a placement that bears on how these lists will go."""
        return tuple(tuple(sorted(self.kinds[case] for case in placement[at])) for at in lists)

    @cached_property
    def nobody(self) -> Placement:
        return ((),) * len(self.lists)

    @cached_property
    def dates(self) -> Ints:
        """By list, as ordinals, like `dues`."""
        return np.array([one.date.toordinal() for one in self.lists])

    @cached_property
    def dues(self) -> Ints:
        return np.array([row.due.toordinal() if row.due else NO_DUE_DATE for row in self.cases], np.int64)

    @cached_property
    def by_date(self) -> Mapping[datetime.date, tuple[int, ...]]:
        days = grouped(range(len(self.lists)), lambda at: self.lists[at].date)
        return {date: tuple(own) for date, own in days.items()}

    @cached_property
    def kinds(self) -> Sequence[int]:
        """By case. Two cases of one kind are alike on any list, though they may not have the same lists."""
        rows = [_renumbered(row) for row in self.cases]
        ruled = apply_rules(self.department.case_rules, rows, self.extra, self.department.fasting)
        keys = [
            (
                row._replace(row=0, id=None, surgeon=None, due=None, available=None),
                json.dumps(ruled.fields.get(-row.row), sort_keys=True, default=str),
            )
            for row in self.cases
        ]
        numbers = {key: number for number, key in enumerate(sorted(set(keys), key=repr))}
        return [numbers[key] for key in keys]

    @cached_property
    def is_theirs(self) -> Flags:
        """By case and list: the list is the case's surgeon's, or else its specialty's."""
        surgeons = np.array([one.surgeon for one in self.lists])
        is_elective = np.array([not one.is_urgent for one in self.lists])
        of_specialty = {
            name: np.array([name in own for own in self.specialties])
            for name in {folded(str(row.specialty)) for row in self.cases if not row.surgeon}
        }
        rows = [
            surgeons == row.surgeon if row.surgeon else of_specialty[folded(str(row.specialty))]
            for row in self.cases
        ]
        return np.array(rows, bool).reshape(-1, len(self.lists)) & is_elective

    @cached_property
    def is_available(self) -> Flags:
        firsts = np.array([row.available.toordinal() if row.available else 0 for row in self.cases])
        return firsts[:, None] <= self.dates

    @cached_property
    def is_equipped(self) -> Flags:
        """Of the lists that are theirs: one of its rooms will do, and what the case needs is open that day."""
        equipped = np.zeros_like(self.is_theirs)
        for at, one in enumerate(self.lists):
            shared = self.department.shared_on(one.date).keys()
            for case in np.flatnonzero(self.is_theirs[:, at]).tolist():
                own = self.forecast(case, at).case
                has_room = not one.rooms or not set(one.rooms).isdisjoint(own.rooms)
                equipped[case, at] = has_room and shared >= set(own.needs)
        return equipped

    @cached_property
    def allowed(self) -> Flags:
        return self.is_available & self.is_equipped

    def forecast(self, case: int, at: int) -> Forecast:
        """Of a case on a list that is theirs."""
        return self._forecasts[_team(self.lists[at])][self.kinds[case]]

    def new_row(self, case: int, at: int) -> CaseRow:
        """With no room or start yet."""
        row = self.lists[at].row(_renumbered(self.cases[case]))
        return row._replace(
            id=row.id or f"usual procedure {case}", booked_minutes=self.forecast(case, at).booked_minutes
        )

    def booked(self, at: int) -> Sequence[Case]:
        """The cases that a list has already."""
        return [self._booked[row.row] for row in self.lists[at].cases]

    @property
    def every_forecast(self) -> Sequence[Case]:
        """Of the booked cases, and of each kind of case with each surgeon who may take it."""
        return [
            *self._booked.values(),
            *(own.case for team in self._forecasts.values() for own in team.values()),
        ]

    @cached_property
    def booked_days(self) -> Sequence[tuple[Sequence[CaseRow], Prepared]]:
        days = {
            date: [row for at in own for row in self.lists[at].cases] for date, own in self.by_date.items()
        }
        return [(rows, self.day(rows, date)) for date, rows in days.items() if rows]

    @cached_property
    def _booked(self) -> Mapping[int, Case]:
        return {
            row.row: case
            for rows, day in self.booked_days
            for row, case in zip(rows, day.instance.cases, strict=True)
        }

    @cached_property
    def _forecasts(self) -> Mapping[object, Mapping[int, Forecast]]:
        forecasts: dict[object, dict[int, Forecast]] = {}
        for team, own in grouped(range(len(self.lists)), lambda at: _team(self.lists[at])).items():
            cases = np.flatnonzero(self.is_theirs[:, own].any(axis=1)).tolist()
            one_of_each = list({self.kinds[case]: case for case in reversed(cases)}.values())
            forecasts[team] = dict(self._forecasts_on(self.lists[own[0]], one_of_each))
        return forecasts

    def _forecasts_on(self, one: ComingList, cases: Sequence[int]) -> Iterator[tuple[int, Forecast]]:
        for first in range(0, len(cases), MAX_PATIENTS):
            some = cases[first : first + MAX_PATIENTS]
            rows = [one.row(_renumbered(self.cases[case]))._replace(id=str(case)) for case in some]
            rows = [row._replace(booked_minutes=row.booked_minutes or self._booking(row)) for row in rows]
            try:
                day = self.day(rows, None).instance
            except InputError as error:
                raise InputError(*(text.replace("row -", "row ") for text in error.problems)) from None
            for case, row, own in zip(some, rows, day.cases, strict=True):
                yield self.kinds[case], Forecast(row.booked_minutes, own)

    def _booking(self, row: CaseRow) -> float | None:
        """Booked minutes for a case that has none: near its forecast, and such that they leave it as it is.

        A log may show that cases outlast their bookings. Booked at its forecast, a case would then be lengthened twice.
        """

        def mean_min(booked: float | None) -> float:
            entry = entry_for(row._replace(booked_minutes=booked), self.department, self.durations)
            return entry.fields["surgery"].mean_min

        with suppress(ValueError):  # the day's instance reports it
            expected = mean_min(None)
            if not self.durations:
                return round(expected, 1) or None
            step = _STEP_MIN * (1 + int(expected // 240))
            choices = range(max(step, step * int(expected / 2 / step)), int(1.5 * expected) + 2 * step, step)
            return min(choices, key=lambda at: abs(mean_min(at) - expected) + 0.1 * abs(at - expected))
        return None


def _renumbered(row: CaseRow) -> CaseRow:
    """So that no row of the waiting list has the number of one of the lists."""
    return row._replace(row=-row.row)


def _team(one: ComingList) -> tuple[str, tuple[str, ...]]:
    """All of a list that bears on a case's forecast."""
    return one.surgeon, one.specialties[:1]


def with_queue(listed: ExtraColumns, waiting: ExtraColumns) -> ExtraColumns:
    """The two files' columns as one, for `Problem.extra`. A column that only one file has is blank in the other."""
    cells = {
        header: {**listed.cells.get(header, {})}
        | {-row: text for row, text in waiting.cells.get(header, {}).items()}
        for header in {**listed.cells, **waiting.cells}
    }
    return ExtraColumns(cells, tuple(header for header in listed.missing if header not in cells))
