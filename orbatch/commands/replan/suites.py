"""A day under way in parts that can be simulated apart, so that moving one patient costs only their own part."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from orbatch.simulate.days import Days
from orbatch.simulate.department import Arrivals, Department, Ints, ints
from orbatch.simulate.resuming import Past, resume_visits
from orbatch.simulate.visits import Flags, Visits

_BY_PATIENT = Department._fields[Department._fields.index("list_of") :]


@dataclass(frozen=True, eq=False)
class Suite:
    """Patients who share surgeons, rooms and needs with nobody else. Its arrays hold only them, in order."""

    patients: Ints  # their numbers in the whole day
    lists: Ints  # likewise
    department: Department
    past: Past
    goes_next: Flags  # an urgent case that has come is first in its running order

    def simulate(self, arrivals_min: Arrivals, days: Days) -> Visits:
        return resume_visits(self.department, arrivals_min, days, self.past, self.goes_next)

    def own(self, days: Days) -> Days:
        return np.take(days, self.patients, axis=1)

    def held_until(self, not_before_s: Ints) -> "Suite":
        """With these earliest starts in place of its own."""
        holds_back = bool(self.department.holds_back or not_before_s.any())
        department = self.department._replace(not_before=not_before_s, holds_back=holds_back)
        return replace(self, department=department)


def whole_day(department: Department, past: Past, goes_next: Flags) -> Suite:
    return Suite(np.arange(len(past.visits)), np.arange(len(department.lists)), department, past, goes_next)


def suites_of(day: Suite) -> list[Suite]:
    """Each is given all the holding beds and the whole PACU, so see `shares_beds`."""
    department, groups = day.department, list[tuple[set[int], list[int]]]()
    for patient, used in enumerate(_resources(department).tolist()):
        resources, patients = set(used) - {-1}, [patient]
        for other in [group for group in groups if group[0] & resources]:
            groups.remove(other)
            resources, patients = resources | other[0], patients + other[1]
        groups.append((resources, patients))
    return [_suite(day, ints(patients)) for patients in sorted(sorted(patients) for _, patients in groups)]


def blocks_of(day: Suite, suites: Sequence[Suite], size: int, spare: float) -> list[Suite]:
    """Suites put together to about `size` patients, with `spare` times their share of the beds and of the PACU."""
    count, blocks = min(len(suites), round(len(day.patients) / size)), []
    by_size = sorted(suites, key=lambda suite: len(suite.patients))
    for number in range(count):
        block = _suite(day, np.sort(np.concatenate([suite.patients for suite in by_size[number::count]])))
        own, share = block.department, spare * len(block.patients) / len(day.patients)
        department = own._replace(
            holding_beds=max(1, round(share * own.holding_beds)),
            pacu_capacity=max(int(own.pacu_load.max()), round(share * own.pacu_capacity)),
        )
        blocks.append(replace(block, department=department))
    return blocks


def shares_beds(department: Department) -> bool:
    """Whether a patient could ever wait for a holding bed or for the PACU."""
    return bool(
        department.holding_beds < len(department.surgeon)
        or department.pacu_capacity < department.pacu_load.sum()
    )


def joined(day: Suite, suites: Sequence[Suite], parts: Sequence[Visits]) -> Visits:
    """The visits of all the day's suites, as if they had been simulated together."""
    if len(suites) == 1:
        return parts[0]
    places = np.argsort(np.concatenate([suite.patients for suite in suites]))
    names = [field.name for field in fields(Visits) if field.name != "department"]
    return Visits(
        day.department, *(np.vstack([getattr(part, name).T for part in parts])[places].T for name in names)
    )


def _resources(department: Department) -> Ints:
    """By patient, padded with -1."""
    return np.column_stack([department.surgeon, department.rooms, department.needs])


def _suite(day: Suite, patients: Ints) -> Suite:
    department = day.department._replace(
        **{name: getattr(day.department, name)[patients] for name in _BY_PATIENT}
    )
    numbers, list_of = np.unique(department.list_of, return_inverse=True)
    lists = department.lists[numbers]
    lists["first_patient"] = np.searchsorted(patients, lists["first_patient"])
    windows = department.windows[np.isin(department.windows["resource"], _resources(department))]
    department = department._replace(lists=lists, list_of=list_of, windows=windows)
    past = Past(day.past.now, day.past.visits[patients])
    return Suite(patients, numbers, department, past, day.goes_next[patients])
