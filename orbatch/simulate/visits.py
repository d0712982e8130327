"""What an engine returns: one flat record for each patient's visit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from orbatch.simulate.department import Department, Ints

Flags = NDArray[np.bool_]

# Where an engine writes each field of `Visits`.
CAME, ADMITTED, READY, STARTED, ENDED, LEFT_ROOM, RECOVERING, DISCHARGED, ROOM = range(9)
VISIT_FIELDS = 9
ABSENT, CANCELLED = -2, -1  # in place of a room


@dataclass(frozen=True)
class Visits:
    """What happened, by day and patient, in seconds after midnight.

    For a cancelled patient, every time from `started` on is when they left. A no-show has ABSENT throughout.
    """

    department: Department
    came: Ints
    admitted: Ints  # to a holding bed
    ready: Ints
    started: Ints
    ended: Ints
    left_room: Ints
    recovering: Ints
    discharged: Ints
    room: Ints

    @property
    def present(self) -> Flags:
        return self.room != ABSENT

    @property
    def cancelled(self) -> Flags:
        return self.room == CANCELLED

    @property
    def operated(self) -> Flags:
        return self.room >= 0

    @cached_property
    def waits_s(self) -> Ints:
        """For a bed, for surgery and for the PACU. A no-show's is 0."""
        return (self.admitted - self.came) + (self.started - self.ready) + (self.recovering - self.ended)

    @cached_property
    def list_ends_s(self) -> Ints:
        """By day and list. A cancelled case keeps its surgeon until its deadline."""
        done, lists = np.where(self.cancelled, self.department.deadline, self.ended), self.department.lists
        return np.column_stack(
            [
                done[:, self.department.list_of == number].max(axis=1, initial=opens)
                for number, opens in enumerate(lists["opens"])
            ]
        )

    @property
    def late_finishes(self) -> Flags:
        """By day and list: it ends after its planned end, or one of its cases is cancelled."""
        is_late = self.list_ends_s > self.department.lists["planned_end"]
        day, patient = np.nonzero(self.cancelled)
        is_late[day, self.department.list_of[patient]] = True
        return is_late


def visits_of(department: Department, written: Ints) -> Visits:
    """From what an engine wrote, by day, patient and field."""
    return Visits(department, *np.moveaxis(written, -1, 0))
