"""A day under way, as the rest of the package knows it. Times are minutes after midnight."""

from dataclasses import dataclass
from typing import NamedTuple

from orbatch.instance.fasting import Instructions
from orbatch.instance.model import Instance

EVENTS = "checked_in", "ready", "room_in", "room_out", "discharged"  # of a visit, in order


class Seen(NamedTuple):
    """One patient's visit so far. An event that has not happened is None."""

    checked_in: float | None = None
    ready: float | None = None
    room_in: float | None = None
    room_out: float | None = None
    discharged: float | None = None
    room: str | None = None  # where surgery started


@dataclass(frozen=True)
class Patient:
    seen: Seen  # with every event up to the latest filled in
    told: Instructions  # in force
    evening_min: int  # the arrival before any replan moved it
    is_add_on: bool = False  # so nobody knows how long they have fasted
    is_urgent: bool = False  # an add-on who is given no notice and is never called later
    is_untold: bool = False  # an add-on without a time, who is given one
    is_agreed: bool = False  # they asked for their time on the phone, so it is not moved
    fasted_min: int = 0  # when the latest fast that they may have been given ends; surgery waits for it
    is_start_assumed: bool = False  # `seen.room_in` is not from the status


@dataclass(frozen=True)
class Situation:
    instance: Instance  # without those who left the day, and with the add-ons
    now_min: int
    patients: tuple[Patient, ...]  # in the order of the instance's
    unlogged: frozenset[str] = frozenset()  # the `EVENTS` that the status has no column for
    spent_min: tuple[float, ...] = ()  # by list: how much of its allowance earlier replans took

    @property
    def told_min(self) -> list[int]:
        return [patient.told.arrival_min for patient in self.patients]

    @property
    def evening_min(self) -> list[int]:
        """The times as if no replan had moved any, as far as that can still be: nobody comes in the past."""
        return [
            told if told < self.now_min else max(patient.evening_min, self.now_min)
            for patient, told in zip(self.patients, self.told_min, strict=True)
        ]
