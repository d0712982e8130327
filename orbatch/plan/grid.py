"""Which schedules are legal, and the nearest legal one to any other."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import fields
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from orbatch.base.clock import spoken_clock
from orbatch.base.errors import quoted
from orbatch.instance.model import Case, Instance
from orbatch.plan.order import Precedence, in_running_order, least_gap_min, place, precedences
from orbatch.simulate.department import Arrivals, Ints, ints

# What tells two patients apart: every field of a case, but for its labels and what only sets its arrival's bounds.
_LABELS = "id", "type", "place", "booked_start", "earliest", "latest", "kept", "kept_fasting", "fasting_group"
_TRAITS = attrgetter(*(field.name for field in fields(Case) if field.name not in _LABELS))


class Grid(NamedTuple):
    """The legal arrivals, in minutes."""

    opens: int
    step: int
    first: Ints  # by patient
    last: Ints
    ahead: Ints  # by pair of patients: who arrives first,
    behind: Ints  # who second,
    gap: Ints  # and by how much at least


def grid_of(instance: Instance, for_search: bool = False) -> Grid:
    """A search also keeps interchangeable patients in order: swapping them would only swap their luck."""
    order = _feasible(instance, precedences(instance))
    first, last = _narrowed(instance, order)
    # Where one of a pair cannot move, the other's bounds say it all.
    pairs = [pair for pair in order if all(first[p] < last[p] for p in (pair.ahead, pair.behind))]
    for patients in interchangeable(instance) if for_search and not instance.keep_order else ():
        pairs += [Precedence(*pair, 0, "alike") for pair in pairwise(patients)]
    pairs.sort(key=lambda pair: place(instance, pair.behind))
    return Grid(
        instance.opens,
        instance.appointment_step,
        ints(first),
        ints(last),
        ahead=ints(pair.ahead for pair in pairs),
        behind=ints(pair.behind for pair in pairs),
        gap=ints(pair.gap_min + -pair.gap_min % instance.appointment_step for pair in pairs),
    )


def _feasible(instance: Instance, order: Sequence[Precedence]) -> list[Precedence]:
    """Bounds and kept times outrank order. A pair that they reverse is dropped, and a gap may be cut short."""
    first, last = map(list, zip(*instance.arrival_bounds, strict=True))
    possible = []
    for pair in order:
        if first[pair.ahead] <= last[pair.behind]:
            possible.append(pair)
            _follow(instance, first, last, pair._replace(gap_min=0))
    first, last = _narrowed(instance, [pair._replace(gap_min=0) for pair in possible])
    feasible = []
    for pair in possible:
        feasible.append(pair._replace(gap_min=min(pair.gap_min, last[pair.behind] - first[pair.ahead])))
        _follow(instance, first, last, feasible[-1])
    return feasible


def _narrowed(instance: Instance, order: Sequence[Precedence]) -> tuple[list[int], list[int]]:
    """Each patient's first and last arrival that leaves room for the others in a feasible `order`."""
    first, last = map(list, zip(*instance.arrival_bounds, strict=True))
    for pair in order:
        _follow(instance, first, last, pair)
    for pair in reversed(order):
        latest = instance.grid_until(last[pair.behind] - pair.gap_min)
        last[pair.ahead] = max(first[pair.ahead], min(last[pair.ahead], latest))
    return first, last


def _follow(instance: Instance, first: list[int], last: list[int], pair: Precedence) -> None:
    """Raise the first arrival of the one behind. A kept time, which may lie off the grid, stays."""
    earliest = instance.grid_from(first[pair.ahead] + pair.gap_min)
    first[pair.behind] = min(last[pair.behind], max(first[pair.behind], earliest))


def no_later_than(grid: Grid, minutes: Sequence[int]) -> Grid:
    """With each patient's last arrival brought forward to `minutes`, as far as their first arrival allows."""
    wished = ints(minutes) - (ints(minutes) - grid.opens) % grid.step
    last = np.clip(wished, grid.first, grid.last)
    for ahead, behind, gap in zip(grid.ahead[::-1], grid.behind[::-1], grid.gap[::-1], strict=True):
        last[ahead] = max(grid.first[ahead], min(last[ahead], last[behind] - gap))
    return grid._replace(last=last)


def interchangeable(instance: Instance) -> list[list[int]]:
    """Patients grouped by all but their labels. These groups are the paper's patient types."""
    groups: dict[Hashable, list[int]] = {}
    for patient, (case, bounds) in enumerate(zip(instance.cases, instance.arrival_bounds, strict=True)):
        groups.setdefault((*_TRAITS(case), bounds), []).append(patient)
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
        for pair in range(len(grid.gap)):
            a, b = grid.ahead[pair], grid.behind[pair]
            if arrivals[a] > arrivals[b]:
                arrivals[a], arrivals[b], unsorted = arrivals[b], arrivals[a], True
    for patient in range(len(arrivals)):
        on_grid = arrivals[patient] - (arrivals[patient] - grid.opens) % grid.step
        arrivals[patient] = min(max(on_grid, grid.first[patient]), grid.last[patient])
    # The bounds leave room for every gap, so this pushes nobody past theirs.
    for pair in range(len(grid.gap)):
        a, b = grid.ahead[pair], grid.behind[pair]
        arrivals[b] = max(arrivals[b], arrivals[a] + grid.gap[pair])


def broken_bounds(instance: Instance, arrivals_min: Iterable[int]) -> Iterator[str]:
    """Each bound or closing time that a schedule breaks. Lying off the grid is none of them."""
    for case, arrival in zip(instance.cases, arrivals_min, strict=True):
        arrives = f"patient {quoted(case.id)} arrives at {spoken_clock(arrival)}"
        if case.earliest is not None and arrival < case.earliest:
            yield f"{arrives}, before their earliest, {spoken_clock(case.earliest)}"
        if case.latest is not None and arrival > case.latest:
            yield f"{arrives}, after their latest, {spoken_clock(case.latest)}"
        if arrival >= instance.closes:
            yield f"{arrives}, but the day closes at {spoken_clock(instance.closes)}"


def broken_order(instance: Instance, arrivals_min: Sequence[int]) -> Iterator[str]:
    for ahead, behind, gap_min, rule in precedences(instance):
        one, other = (f"patient {quoted(instance.cases[patient].id)}" for patient in (ahead, behind))
        apart = arrivals_min[behind] - arrivals_min[ahead]
        if gap_min and not in_running_order(instance, ahead, behind):  # that gap is enough at any hour
            cases = instance.cases[ahead], instance.cases[behind]
            gap_min = least_gap_min(*cases, arrivals_min[ahead] - instance.opens)
        if apart < 0:
            yield f"{other} arrives before {one}, against the order ({rule})"
        elif apart < gap_min and in_running_order(instance, ahead, behind):
            yield f"{other} arrives with {one} and is listed first, so goes first, against the order ({rule})"
        elif apart < gap_min:
            yield (
                f"{other} may be ready before {one}, against the order ({rule}): they arrive {apart} min apart, "
                f"and it takes {gap_min}"
            )
