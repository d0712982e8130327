"""Which schedules are legal, and the nearest legal one to any other."""

from collections.abc import Hashable, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from orbatch.base.clock import format_clock
from orbatch.base.errors import quoted
from orbatch.instance.model import Instance
from orbatch.simulate.department import Arrivals, Ints, ints


class Grid(NamedTuple):
    """The legal arrivals, in minutes."""

    opens: int
    step: int
    first: Ints  # by patient
    last: Ints
    in_order: Ints  # pairs of patients, of whom the first never arrives later


def grid_of(instance: Instance, for_search: bool = False) -> Grid:
    """A search also keeps interchangeable patients in order: swapping them would only swap their luck."""
    first, last = map(ints, zip(*instance.arrival_bounds, strict=True))
    alike = interchangeable(instance) if for_search and not instance.keep_order else ()
    pairs = ints([*instance.in_order, *(pair for patients in alike for pair in pairwise(patients))]).reshape(
        -1, 2
    )
    return Grid(instance.opens, instance.appointment_step, first, last, pairs)


def interchangeable(instance: Instance) -> list[list[int]]:
    """Patients grouped by all but their labels. These groups are the paper's patient types."""
    groups: dict[Hashable, list[int]] = {}
    for patient, (case, bounds) in enumerate(zip(instance.cases, instance.arrival_bounds, strict=True)):
        durations = case.preop, case.surgery, case.recovery, case.turnover
        key = case.surgeon, case.rooms, durations, case.pacu_load, case.no_show, bounds
        groups.setdefault(key, []).append(patient)
    return list(groups.values())


def legalised(grid: Grid, minutes: ArrayLike) -> Arrivals:
    """Round down to the grid, and put in order and within bounds."""
    arrivals = np.floor(np.asarray(minutes) + 1e-6).astype(np.int64)
    make_legal(grid, arrivals)
    return arrivals


def make_legal(grid: Grid, arrivals: Arrivals) -> None:
    """`legalised`, in place, and plain enough for the annealer to compile."""
    unsorted = True
    while unsorted:
        unsorted = False
        for pair in range(len(grid.in_order)):
            a, b = grid.in_order[pair, 0], grid.in_order[pair, 1]
            if arrivals[a] > arrivals[b]:
                arrivals[a], arrivals[b], unsorted = arrivals[b], arrivals[a], True
    # Bounds never fall along a chain, so clipping keeps it in order.
    for patient in range(len(arrivals)):
        on_grid = arrivals[patient] - (arrivals[patient] - grid.opens) % grid.step
        arrivals[patient] = min(max(on_grid, grid.first[patient]), grid.last[patient])


def broken_limits(instance: Instance, arrivals_min: Iterable[int]) -> Iterator[str]:
    """Each bound, closing time or order that a schedule breaks. Lying off the grid is none of them."""
    arrivals = list(arrivals_min)
    for case, arrival in zip(instance.cases, arrivals, strict=True):
        arrives = f"patient {quoted(case.id)} arrives at {format_clock(arrival)}"
        if case.earliest is not None and arrival < case.earliest:
            yield f"{arrives}, before their earliest, {format_clock(case.earliest)}"
        if case.latest is not None and arrival > case.latest:
            yield f"{arrives}, after their latest, {format_clock(case.latest)}"
        if arrival >= instance.closes:
            yield f"{arrives}, but the day closes at {format_clock(instance.closes)}"
    for patients in instance.surgeon_lists if instance.keep_order else ():
        for before, after in pairwise(patients):
            if arrivals[after] < arrivals[before]:
                early, late = (quoted(instance.cases[patient].id) for patient in (after, before))
                yield f"patient {early} arrives before patient {late}, against keep_order"
