"""An instance as plain arrays, which is all that the engines know of it. Times are in seconds."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orbatch.instance.model import Instance

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Arrivals = Ints  # a schedule: minutes after midnight, in the order of the instance's patients


class Department(NamedTuple):
    """Rooms and surgeons are both *resources*, numbered with the rooms first."""

    opens: int
    overtime_after: int
    holding_beds: int  # no more than could ever be in use, so never unlimited
    pacu_capacity: int  # likewise
    blocking: bool
    resources: int
    windows: Ints  # (resource, from, to, count) of every open window
    surgeon: Ints  # by patient, like the fields below
    rooms: Ints  # the patient's rooms, in order, padded with -1
    pacu_load: Ints
    deadline: Ints


def department_of(instance: Instance) -> Department:
    cases = instance.cases
    room_number = {name: number for number, name in enumerate(instance.rooms)}
    surgeon_number = {name: number for number, name in enumerate(instance.surgeons, len(room_number))}
    resources = [*instance.rooms.values(), *instance.surgeons.values()]
    rooms = np.full((len(cases), max(len(case.rooms) for case in cases)), -1, np.int64)
    for patient, case in enumerate(cases):
        rooms[patient, : len(case.rooms)] = [room_number[name] for name in case.rooms]
    total_load = sum(case.pacu_load for case in cases)
    return Department(
        opens=60 * instance.opens,
        overtime_after=60 * instance.overtime_from_min,
        holding_beds=min(instance.holding_beds or len(cases), len(cases)),
        pacu_capacity=min(instance.pacu_capacity or total_load, total_load),
        blocking=instance.blocking,
        resources=len(resources),
        windows=ints(
            (number, 60 * window.start, 60 * window.end, window.count)
            for number, windows in enumerate(resources)
            for window in windows
            if window.count
        ),
        surgeon=ints(surgeon_number[case.surgeon] for case in cases),
        rooms=rooms,
        pacu_load=ints(case.pacu_load for case in cases),
        deadline=ints(60 * instance.deadline_min(case) for case in cases),
    )


def ints(values: Iterable[object]) -> Ints:
    return np.array(list(values), dtype=np.int64)
