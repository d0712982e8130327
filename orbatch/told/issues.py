"""An issue: one edition of a day's call list, and so the record of what each patient was told."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace

from orbatch.instance.fasting import Instructions
from orbatch.runs.results import Run
from orbatch.told.instructions import told_by
from orbatch.told.ledger import Row


@dataclass(frozen=True)
class Booking:
    """What the department's list said of a case."""

    surgeon: str
    type: str | None
    booked_min: float | None
    surgery_mean_min: float


@dataclass(frozen=True)
class Issue:
    """One that was recovered from its call list has no run and no bookings."""

    number: int
    run_id: str | None
    told: Mapping[str, Instructions]  # by patient id
    bookings: Mapping[str, Booking]

    def renamed(self, current_id: Callable[[str, Collection[str]], str]) -> "Issue":
        return replace(
            self,
            told={current_id(name, self.told): told for name, told in self.told.items()},
            bookings={current_id(name, self.told): booking for name, booking in self.bookings.items()},
        )


def issue_of(run: Run, number: int, booked_min: Mapping[str, float]) -> Issue:
    bookings = {
        case.id: Booking(case.surgeon, case.type, booked_min.get(case.id), case.surgery.mean_min)
        for case in run.instance.cases
    }
    return Issue(number, run.run_id, told_by(run), bookings)


_BOOKING_COLUMNS = [field.name for field in fields(Booking)]


def as_rows(issue: Issue) -> Iterator[Row]:
    """For the table `told`."""
    for name, told in issue.told.items():
        booking = issue.bookings.get(name)
        yield {
            "run_id": issue.run_id,
            "patient_id": name,
            "arrival_min": told.arrival_min,
            "fasting_stops": list(told.fasting_min),
            "fasting_min": list(told.fasting_min.values()),
            **(asdict(booking) if booking else dict.fromkeys(_BOOKING_COLUMNS)),
        }


def from_rows(number: int, rows: Sequence[Row]) -> Issue:
    told = {
        row["patient_id"]: Instructions(
            row["arrival_min"], dict(zip(row["fasting_stops"], row["fasting_min"], strict=True))
        )
        for row in rows
    }
    bookings = {
        row["patient_id"]: Booking(**{name: row[name] for name in _BOOKING_COLUMNS})
        for row in rows
        if row["surgeon"] is not None
    }
    return Issue(number, rows[0]["run_id"] if rows else None, told, bookings)
