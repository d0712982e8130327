"""When each room's first case is due, and whether it starts on time."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from orbatch.instance.model import Case, Instance, first_start, first_units
from orbatch.simulate.department import Ints
from orbatch.simulate.visits import Visits

ON_TIME_MIN = 5

Due = dict[str, list[int]]  # by room, in minutes after midnight; a pool has a time for each room in it


def due_times(instance: Instance) -> Due:
    """A surgeon opens one room, at their first booked start or else when both are open. No schedule moves it.

    A surgeon's second room has no first case, since nobody could start it at the same time.
    """
    opened, due = Counter[str](), Due()
    for time, case in sorted(_candidates(instance), key=lambda candidate: candidate[0]):
        team = first_units(instance.surgeons[case.surgeon])
        shut = [room for room in case.rooms if len(due.get(room, ())) < first_units(instance.rooms[room])]
        if shut and opened[case.surgeon] < team:
            room = min(shut, key=lambda room: max(time, first_start(instance.rooms[room])))
            due.setdefault(room, []).append(max(time, first_start(instance.rooms[room])))
        opened[case.surgeon] += bool(shut) or team == 1
    return {room: due[room] for room in instance.rooms if room in due}


def _candidates(instance: Instance) -> Iterator[tuple[int, Case]]:
    for patients in instance.surgeon_lists:
        cases = [instance.cases[patient] for patient in patients]
        opens = first_start(instance.surgeons[cases[0].surgeon])
        booked = [case for case in cases if case.booked_start is not None]
        yield from ((max(opens, case.booked_start or 0), case) for case in booked or cases)


def on_time(instance: Instance, due: Due, visits: Visits) -> tuple[Ints, Ints]:
    """By room of `due`, over all days: the first cases that started on time, and those that started at all."""
    punctual, started = np.zeros((2, len(due)), np.int64)
    numbers = {room: number for number, room in enumerate(instance.rooms)}
    for at, (room, times) in enumerate(due.items()):
        here = visits.room == numbers[room]
        for time, slots in Counter(times).items():
            # In a pool, the n-th start is that of the n-th room to open.
            before = times.index(time)
            in_time = here & (visits.started <= 60 * (time + ON_TIME_MIN))
            punctual[at] += np.clip(in_time.sum(axis=1) - before, 0, slots).sum()
            started[at] += np.clip(here.sum(axis=1) - before, 0, slots).sum()
    return punctual, started
