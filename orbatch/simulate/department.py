"""An instance as plain arrays, which is all that the engines know of it. Times are in seconds."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orbatch.instance.model import Instance, first_start, last_end

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Records = Any  # a structured array. Python reads `rows["name"]`, and compiled code `rows[i].name`
Arrivals = Ints  # a schedule: minutes after midnight, in the order of the instance's patients

LONGEST_S = 2**30  # of any duration


class Window(NamedTuple):
    resource: int
    start: int
    end: int
    units: int


class Resource(NamedTuple):
    """A need is in use for `min(hold, surgery) + reset`. Rooms and surgeons have rules of their own."""

    hold: int = LONGEST_S
    reset: int = 0


class SurgeonList(NamedTuple):
    surgeon: int
    first_patient: int  # whose draws include the surgeon's late start
    opens: int  # the surgeon's first window
    closes: int  # and their last
    planned_end: int


class Department(NamedTuple):
    """Rooms, surgeons and whatever else cases need are all *resources*, numbered in that order."""

    opens: int
    overtime_after: int
    holding_beds: int  # no more than could ever be in use, so never unlimited
    pacu_capacity: int  # likewise
    blocking: bool
    patience: int  # -1 without a running order
    holds_back: bool  # a case that lacks nothing may still have to wait: for its turn, or its `not_before`
    resources: Records  # of `Resource`
    windows: Records  # of `Window`: every open one
    lists: Records  # of `SurgeonList`, in the order of their first patients
    list_of: Ints  # by patient, like the fields below
    surgeon: Ints
    rooms: Ints  # the patient's rooms, in order, padded with -1
    needs: Ints  # padded likewise
    overlap: Ints
    pacu_load: Ints
    deadline: Ints
    not_before: Ints


def department_of(instance: Instance) -> Department:
    cases, shared = instance.cases, instance.resources.values()
    room = {name: number for number, name in enumerate(instance.rooms)}
    surgeon = {name: number for number, name in enumerate(instance.surgeons, len(room))}
    need = {name: number for number, name in enumerate(instance.resources, len(room) + len(surgeon))}
    windows = [*instance.rooms.values(), *instance.surgeons.values(), *(each.windows for each in shared)]
    resources = [Resource()] * (len(room) + len(surgeon)) + [
        Resource(LONGEST_S if each.hold is None else round(60 * each.hold), round(60 * each.reset))
        for each in shared
    ]
    openers = {cases[patients[0]].surgeon: patients[0] for patients in instance.surgeon_lists}
    list_of = {name: number for number, name in enumerate(openers)}
    total_load = sum(case.pacu_load for case in cases)
    return Department(
        opens=60 * instance.opens,
        overtime_after=60 * instance.overtime_from_min,
        holding_beds=min(instance.holding_beds or len(cases), len(cases)),
        pacu_capacity=min(instance.pacu_capacity or total_load, total_load),
        blocking=instance.blocking,
        patience=-1 if instance.patience is None else round(60 * instance.patience),
        holds_back=instance.patience is not None or any(case.not_before for case in cases),
        resources=records(Resource, resources),
        windows=records(
            Window,
            (
                Window(number, 60 * window.start, 60 * window.end, window.count)
                for number, own in enumerate(windows)
                for window in own
                if window.count
            ),
        ),
        lists=records(
            SurgeonList,
            (
                SurgeonList(
                    surgeon[name],
                    patient,
                    60 * first_start(instance.surgeons[name]),
                    60 * last_end(instance.surgeons[name]),
                    60 * instance.planned_end_min(name),
                )
                for name, patient in openers.items()
            ),
        ),
        list_of=ints(list_of[case.surgeon] for case in cases),
        surgeon=ints(surgeon[case.surgeon] for case in cases),
        rooms=_padded([[room[name] for name in case.rooms] for case in cases]),
        needs=_padded([[need[name] for name in case.needs] for case in cases]),
        overlap=ints(round(60 * case.overlap) for case in cases),
        pacu_load=ints(case.pacu_load for case in cases),
        deadline=ints(60 * instance.deadline_min(case) for case in cases),
        not_before=ints(60 * (case.not_before or 0) for case in cases),
    )


def ints(values: Iterable[object]) -> Ints:
    return np.array(list(values), dtype=np.int64)


def records(kind: Any, rows: Iterable[tuple[int, ...]]) -> Records:
    """Named tuples of one `kind`, as an array in which compiled code finds each field by its name."""
    return np.array(list(map(tuple, rows)), [(name, np.int64) for name in kind._fields])


def _padded(rows: Sequence[Sequence[int]]) -> Ints:
    table = np.full((len(rows), max(map(len, rows))), -1, np.int64)
    for padded, row in zip(table, rows, strict=True):
        padded[: len(row)] = row
    return table
