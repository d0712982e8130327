"""The seven scheduling rules of section 4.5: put the patients in a sequence, then fill the rooms with it."""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from orbatch.instance.model import Instance
from orbatch.plan.grid import grid_of, legalised
from orbatch.simulate.department import Arrivals, Floats


def _rising(values: Floats) -> list[int]:
    return np.argsort(values, kind="stable").tolist()


def _dome(values: Floats) -> list[int]:
    """The longest in the middle, and the others before and after it in turn."""
    dome: deque[int] = deque()
    for rank, patient in enumerate(reversed(_rising(values))):
        (dome.appendleft if rank % 2 else dome.append)(patient)
    return list(dome)


# From the mean, the standard deviation and the hedged time of each surgery, to a sequence.
SEQUENCES: dict[str, Callable[[Floats, Floats, Floats], list[int]]] = {
    "spt": lambda mean, sd, hedged: _rising(mean),
    "lpt": lambda mean, sd, hedged: _rising(mean)[::-1],
    "svr": lambda mean, sd, hedged: _rising(sd),
    "scv": lambda mean, sd, hedged: _rising(sd / np.maximum(mean, 1e-9)),
    "dsr": lambda mean, sd, hedged: _dome(mean),
    "sspt": lambda mean, sd, hedged: _rising(hedged),
    "sdsr": lambda mean, sd, hedged: _dome(hedged),
}


def by_rule(instance: Instance, rule: str, hedge: float) -> Arrivals:
    """As in the paper, a rule looks at rooms only. Its times are then made legal."""
    mean = np.array([max(case.surgery.mean_min, 0) for case in instance.cases])
    sd = np.sqrt([case.surgery.variance_min2 for case in instance.cases])
    hedged = mean + hedge * sd  # s'_i
    return legalised(grid_of(instance), _appointments(instance, SEQUENCES[rule](mean, sd, hedged), hedged))


def _appointments(instance: Instance, sequence: Sequence[int], hedged: Floats) -> Floats:
    idle_from: dict[str, list[float]] = {}  # c_l, for each room of a name
    for name, windows in instance.rooms.items():
        rooms = idle_from[name] = []
        for window in windows:
            rooms += [max(window.start, instance.opens)] * (min(window.count, len(sequence)) - len(rooms))
    appointments = np.zeros(len(sequence))
    for patient in sequence:
        case = instance.cases[patient]
        rooms = min((idle_from[name] for name in case.rooms if idle_from[name]), key=min)
        appointments[patient] = min(rooms)
        rooms[rooms.index(min(rooms))] += hedged[patient] + max(case.turnover.mean_min, 0)
    return appointments
