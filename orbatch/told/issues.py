"""An issue: one edition of a day's call list, and so the record of what each patient was told."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from typing import TypeVar

from orbatch.instance.fasting import Instructions
from orbatch.instance.model import Instance
from orbatch.runs.results import Run
from orbatch.told.instructions import told_by
from orbatch.told.ledger import Row

Value = TypeVar("Value")


@dataclass(frozen=True)
class Booking:
    """What the department's list said of a case."""

    surgeon: str
    type: str | None
    booked_min: float | None
    surgery_mean_min: float


@dataclass(frozen=True)
class Basis:
    """What a patient's times were set for. The starts pass on while the times stand, so that small moves add up."""

    booked_start_min: int | None
    session_start_min: int | None
    surgeon_start_min: int | None  # None where it only follows the first booked start
    earliest_min: int | None
    latest_min: int | None
    fasting_group: str | None
    follows_booking: bool = False  # the booked start has moved far since the first call
    agreed_min: int | None = None  # an arrival that was agreed on the phone
    replans: Sequence[str] = ()  # whose offers have been taken over


@dataclass(frozen=True)
class Issue:
    """One that was recovered from its call list has only `told`. Before format 3, none had what follows `bookings`."""

    number: int
    run_id: str | None
    told: Mapping[str, Instructions]  # by patient id, like the next three
    bookings: Mapping[str, Booking]
    bases: Mapping[str, Basis] = field(default_factory=dict)
    reasons: Mapping[str, str] = field(default_factory=dict)  # why this issue changes times that were told
    list_digest: str | None = None  # of the day as it was imported

    @property
    def agreed(self) -> dict[str, int]:
        return {name: own.agreed_min for name, own in self.bases.items() if own.agreed_min is not None}

    def renamed(self, current_id: Callable[[str, Collection[str]], str]) -> "Issue":
        ids = {name: current_id(name, self.told) for name in self.told}

        def anew(by_id: Mapping[str, Value]) -> dict[str, Value]:
            return {ids.get(name, name): value for name, value in by_id.items()}

        return replace(
            self,
            told=anew(self.told),
            bookings=anew(self.bookings),
            bases=anew(self.bases),
            reasons=anew(self.reasons),
        )


def bookings_of(instance: Instance, booked_min: Mapping[str, float]) -> dict[str, Booking]:
    return {
        case.id: Booking(case.surgeon, case.type, booked_min.get(case.id), case.surgery.mean_min)
        for case in instance.cases
    }


def issue_of(run: Run, number: int) -> Issue:
    """As far as its run tells."""
    return Issue(number, run.run_id, told_by(run), bookings_of(run.instance, {}))


_BOOKING_COLUMNS, _BASIS_COLUMNS = ([own.name for own in fields(record)] for record in (Booking, Basis))


def as_rows(issue: Issue) -> Iterator[Row]:
    """For the table `told`."""
    for name, told in issue.told.items():
        booking, basis = issue.bookings.get(name), issue.bases.get(name)
        yield {
            "run_id": issue.run_id,
            "patient_id": name,
            "arrival_min": told.arrival_min,
            "fasting_stops": list(told.fasting_min),
            "fasting_min": list(told.fasting_min.values()),
            **(asdict(booking) if booking else dict.fromkeys(_BOOKING_COLUMNS)),
            **(asdict(basis) if basis else dict.fromkeys(_BASIS_COLUMNS)),
            "reason": issue.reasons.get(name),
            "list_digest": issue.list_digest,
        }


def from_rows(number: int, rows: Sequence[Row]) -> Issue:
    told, bookings, bases, reasons = {}, {}, {}, {}
    for row in rows:
        name, fasting = row["patient_id"], zip(row["fasting_stops"], row["fasting_min"], strict=True)
        told[name] = Instructions(row["arrival_min"], dict(fasting))
        if row["surgeon"] is not None:
            bookings[name] = Booking(**{column: row[column] for column in _BOOKING_COLUMNS})
        if row["follows_booking"] is not None:
            bases[name] = Basis(**{column: row[column] for column in _BASIS_COLUMNS})
        if row["reason"]:
            reasons[name] = row["reason"]
    run_id, list_digest = (rows[0][column] if rows else None for column in ("run_id", "list_digest"))
    return Issue(number, run_id, told, bookings, bases, reasons, list_digest)
