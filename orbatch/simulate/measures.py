"""Each measure of a day, defined once. The objective, columns and summaries follow from these.

A definition uses only its arrays' own methods, so that the command line's help loads no numerical library.
"""

from collections import namedtuple
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, Any

from orbatch.base.clock import spoken_clock

if TYPE_CHECKING:
    from orbatch.simulate.department import Ints
    from orbatch.simulate.visits import Visits

# Stored evaluations are reused only within one version. Raise it when a measure is added.
MEASURES_VERSION = 2


class Unit(Enum):
    MINUTES = "a length of time, priced by the hour"
    CLOCK = "minutes after midnight, priced by the hour since the day opened"
    COUNT = "a number, priced by the piece"


@dataclass(frozen=True, kw_only=True)
class Measure:
    """On each day it is `total`, in seconds or pieces, shared `among` so many."""

    name: str  # of its column
    unit: Unit
    weight: str  # its key in an instance's `weights`
    label: str
    about: str
    words: tuple[str, str]  # for less of it and for more, with {} for how much
    total: Callable[["Visits"], "Ints"]
    among: Callable[["Visits"], "Ints | int"] = lambda visits: 1
    since_version: int = 1

    @property
    def heading(self) -> str:
        return f"{self.label}, min" if self.unit is Unit.MINUTES else self.label

    def shown(self, value: float) -> str:
        """A value, for a column under `heading`."""
        return spoken_clock(value) if self.unit is Unit.CLOCK else self.shown_change(value, sign="")

    def shown_change(self, change: float, sign: str = "+") -> str:
        return f"{change:{sign}z.{3 if self.unit is Unit.COUNT else 1}f}"

    def in_words(self, change: float) -> str | None:
        """A change as part of a sentence, if it is large enough to mention."""
        less, more = self.words
        size = f"{abs(change):.{2 if self.unit is Unit.COUNT else 0}f}"
        return (less if change < 0 else more).format(size) if float(size) else None


MEASURES = (
    Measure(
        name="wait_min",
        unit=Unit.MINUTES,
        weight="wait",
        label="Wait",
        about="Mean wait of the patients who came",
        words=("patients wait {} min less", "patients wait {} min longer"),
        total=lambda visits: visits.waits_s.sum(axis=1),
        among=lambda visits: visits.present.sum(axis=1),
    ),
    Measure(
        name="completion_min",
        unit=Unit.CLOCK,
        weight="completion",
        label="Last patient leaves",
        about="When the last patient leaves, in minutes after midnight",
        words=("the day ends {} min earlier", "the day ends {} min later"),
        total=lambda visits: visits.discharged.max(axis=1, initial=visits.department.opens),
    ),
    Measure(
        name="cancellations",
        unit=Unit.COUNT,
        weight="cancellation",
        label="Cancellations",
        about="Cases cancelled",
        words=("{} fewer cancellations", "{} more cancellations"),
        total=lambda visits: visits.cancelled.sum(axis=1),
    ),
    Measure(
        name="overtime_min",
        unit=Unit.MINUTES,
        weight="overtime",
        label="Overtime",
        about="Patients' minutes in rooms after overtime_after",
        words=("{} min less overtime", "{} min more overtime"),
        total=lambda visits: (
            (visits.left_room - visits.started.clip(min=visits.department.overtime_after))
            .clip(min=0)
            .sum(axis=1)
        ),
    ),
    Measure(
        name="list_end_min",
        unit=Unit.CLOCK,
        weight="list_end",
        label="Average list ends",
        about="Mean over surgeons of when their list ends, in minutes after midnight",
        words=("lists end {} min earlier on average", "lists end {} min later on average"),
        total=lambda visits: visits.list_ends_s.sum(axis=1),
        among=lambda visits: visits.list_ends_s.shape[1],
        since_version=2,
    ),
)

if TYPE_CHECKING:

    class Measures(tuple[float, ...]):
        _fields: tuple[str, ...]

        def __new__(cls, *values: float, **named: float) -> "Measures": ...
        def __getattr__(self, name: str) -> float: ...
        def _asdict(self) -> dict[str, Any]: ...

else:
    Measures = namedtuple("Measures", ["objective", *(measure.name for measure in MEASURES)])
    Measures.__doc__ = "The objective, and a value for each of `MEASURES`."
