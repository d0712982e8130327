"""Some lists of one day, simulated together under current practice."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from orbatch.commands.book.problem import Placement, Problem
from orbatch.commands.book.rows import rows_of
from orbatch.hospital.case_rows import CaseRow
from orbatch.instance.model import Instance
from orbatch.plan.practice import reference_schedule
from orbatch.simulate import kernel
from orbatch.simulate.days import (
    Days,
    DaySet,
    draw_days,
    draw_patient,
    parts,
    stages_of,
)
from orbatch.simulate.department import Arrivals, Department, Floats, department_of
from orbatch.simulate.visits import Visits

BLOCK_DAYS = 500
_PLACES_A_LIST = 1_000


class Outlook(NamedTuple):
    """Of one list. One with no case has no end."""

    late_finish_probability: float = 0.0
    end_min: float | None = None
    use: float = 0.0  # time with a patient in a room within the planned hours, over those hours in each room


@dataclass(frozen=True, eq=False)
class Trial:
    """Lists with some new cases, ready to simulate. Whatever goes by list is in the order of `lists`."""

    problem: Problem
    lists: Sequence[int]
    instance: Instance
    department: Department
    arrivals: Arrivals
    patients: Sequence[range]  # by list

    def ends_min(self, visits: Visits) -> Floats:
        """By list and day. A cancellation makes the end late, and so can a case of the surgeon's session before."""
        ended = np.where(visits.cancelled, self.department.deadline, visits.ended) / 60
        ends = np.empty((len(self.lists), len(ended)))
        for number, one in enumerate(self.problem.lists[at] for at in self.lists):
            own = [
                patient
                for at, patients in zip(self.lists[: number + 1], self.patients, strict=False)
                if self.patients[number] and self.problem.lists[at].surgeon == one.surgeon
                for patient in patients
            ]
            ends[number] = ended[:, own].max(axis=1, initial=one.start)
            ends[number, visits.cancelled[:, own].any(axis=1) & (ends[number] <= one.end)] = one.end + 1 / 60
        return ends

    def search_days(self, seed: int, block: int) -> Days:
        """Each place on a list has draws of its own, so a change to one list leaves the luck of the others."""
        first = self.problem.by_date[self.problem.lists[self.lists[0]].date][0]
        places = [
            _PLACES_A_LIST * (at - first) + turn
            for at, patients in zip(self.lists, self.patients, strict=True)
            for turn in range(len(patients))
        ]
        part = range(block * BLOCK_DAYS, (block + 1) * BLOCK_DAYS)
        days = DaySet("search", seed, 0)
        drawn = [
            _drawn(stages, case.no_show, days, place, part)
            for stages, case, place in zip(stages_of(self.instance), self.instance.cases, places, strict=True)
        ]
        return np.ascontiguousarray(np.array(drawn).transpose(2, 0, 1))

    def search_ends_min(self, seed: int, block: int, department: Department | None = None) -> Floats:
        days = self.search_days(seed, block)
        return self.ends_min(kernel.simulate_visits(department or self.department, self.arrivals, days))


_drawn = lru_cache(maxsize=8_000)(draw_patient)  # 12 KB each


def trial_of(problem: Problem, lists: Sequence[int], placement: Placement) -> Trial | None:
    """None if the lists have no case at all."""
    by_list = [rows_of(problem, at, placement[at]) for at in lists]
    return trial_of_rows(problem, lists, by_list) if any(by_list) else None


def trial_of_rows(problem: Problem, lists: Sequence[int], by_list: Sequence[Sequence[CaseRow]]) -> Trial:
    instance = problem.day([row for rows in by_list for row in rows], problem.lists[lists[0]].date).instance
    edges = np.cumsum([0, *map(len, by_list)]).tolist()
    patients = list(map(range, edges, edges[1:]))
    return Trial(problem, lists, instance, department_of(instance), reference_schedule(instance), patients)


def outlooks(problem: Problem, lists: Sequence[int], placement: Placement, days: DaySet) -> list[Outlook]:
    """For all of a day's lists, these are the very days on which `nightly` scores current practice."""
    trial = trial_of(problem, lists, placement)
    if trial is None:
        return [Outlook()] * len(lists)
    coming = [problem.lists[at] for at in lists]
    sums = np.zeros((len(lists), len(Outlook._fields)))
    for part in parts(days, len(trial.arrivals)):
        visits = kernel.simulate_visits(
            trial.department, trial.arrivals, draw_days(trial.instance, days, part)
        )
        for total, one, own, ends in zip(sums, coming, trial.patients, trial.ends_min(visits), strict=True):
            came_in, left = (
                times[:, own.start : own.stop].clip(60 * one.start, 60 * one.end)
                for times in (visits.started, visits.left_room)
            )
            planned_s = 60 * (one.end - one.start) * max(len(one.rooms), 1)
            total += (ends > one.end).sum(), ends.sum(), (left - came_in).sum() / planned_s
    means = (sums / days.replications).tolist()
    return [Outlook(*row) if own else Outlook() for row, own in zip(means, trial.patients, strict=True)]
