"""Invented hospitals whose truth is known, and the logs that they would keep.

Each room has one surgeon for the day, and beds never run short. Such a day is played out here in a few lines,
so a log owes nothing to the engines that it is used to check.
"""

import csv
import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from orbatch.base.clock import format_clock
from orbatch.instance.durations import Duration
from orbatch.instance.model import Instance
from orbatch.simulate.quantiles import quantile_min

Row = dict[str, object]  # by header
FIRST_DATE = datetime.date(2026, 11, 30)
VISIT_COLUMNS = "Scheduled arrival", "Checked in", "Ready", "Discharged", "Status"


class Procedure(NamedTuple):
    name: str
    specialty: str
    booked: int
    preop: float  # these three are means
    surgery: float
    recovery: float


class Surgeon(NamedTuple):
    specialty: str
    pace: float
    late_start: str | float


class Day(NamedTuple):
    truth: Instance
    listed: Sequence[Row]


PROCEDURES = (
    Procedure("ACL repair", "Orthopaedics", 120, 55, 125, 95),
    Procedure("Knee arthroscopy", "Orthopaedics", 60, 40, 70, 60),
    Procedure("Carpal tunnel release", "Orthopaedics", 30, 25, 33, 30),
    Procedure("Laparoscopic cholecystectomy", "General", 90, 50, 95, 105),
    Procedure("Inguinal hernia repair", "General", 75, 40, 68, 80),
    Procedure("Excision of skin lesion", "General", 30, 25, 28, 25),
    Procedure("Ureteroscopy", "Urology", 60, 40, 62, 65),
    Procedure("Cystoscopy", "Urology", 30, 30, 30, 40),
)


@dataclass(frozen=True)
class Hospital:
    surgeons: Mapping[str, Surgeon]
    rota: Sequence[Sequence[str]]  # by weekday, each room's surgeon
    starts: int = 8 * 60
    list_minutes: int = 6 * 60  # booked in each room
    booked_turnover: int = 15
    lead: int = 90
    lateness: str | float = "-10 + GAMM(7, 2)"
    turnover: str | float = "TRIA(12, 20, 34)"
    no_show: float = 0.03
    surgery_cv: float = 0.25
    seed: int = 0


TUTORIAL = Hospital(
    surgeons={
        "S1": Surgeon("Orthopaedics", 1.1, "-5 + EXPO(10)"),
        "S2": Surgeon("Orthopaedics", 0.9, "-5 + EXPO(10)"),
        "S3": Surgeon("General", 1.0, "-10 + EXPO(25)"),
        "S4": Surgeon("General", 1.05, "-5 + EXPO(8)"),
        "S5": Surgeon("Urology", 1.0, "-5 + EXPO(12)"),
    },
    rota=[row.split() for row in ("S1 S3 S5", "S2 S4 S5", "S1 S4 S5", "S2 S3 S5", "S1 S3 S4")],
)

# Earlier, longer and less punctual than the others, and with other families of distribution.
EARLY_START = Hospital(
    surgeons={
        "Abara": Surgeon("Orthopaedics", 1.15, "-5 + GAMM(15, 2)"),
        "Brandt": Surgeon("Orthopaedics", 0.9, 0),
        "Costa": Surgeon("General", 1.0, "UNIF(-10, 30)"),
        "Dunn": Surgeon("General", 1.2, "-10 + WEIB(15, 0.9)"),
        "Eze": Surgeon("General", 0.85, "TRIA(0, 10, 45)"),
        "Fujita": Surgeon("Urology", 1.1, "-5 + EXPO(10)"),
        "Gill": Surgeon("Urology", 0.95, "NORM(15, 15)"),
    },
    rota=[
        row.split()
        for row in (
            "Abara Costa Dunn Fujita",
            "Brandt Costa Eze Gill",
            "Abara Brandt Dunn Gill",
            "Abara Dunn Eze Fujita",
            "Brandt Costa Fujita Gill",
        )
    ],
    starts=7 * 60 + 30,
    list_minutes=8 * 60,
    booked_turnover=25,
    lead=120,
    lateness="-15 + GAMM(15, 1.6)",
    turnover="10 + GAMM(5, 4)",
    no_show=0.05,
    surgery_cv=0.35,
    seed=1,
)


def days_of(hospital: Hospital, first: datetime.date = FIRST_DATE) -> Iterator[Day]:
    """Its working days, without end."""
    dates = (first + datetime.timedelta(number) for number in count())
    return (day_of(hospital, date) for date in dates if date.weekday() < len(hospital.rota))


def day_of(hospital: Hospital, date: datetime.date) -> Day:
    rng = np.random.default_rng([hospital.seed, date.toordinal()])
    rooms = {f"Theatre {n}": surgeon for n, surgeon in enumerate(hospital.rota[date.weekday()], start=1)}
    listed, patients = [], []
    for room, name in rooms.items():
        surgeon = hospital.surgeons[name]
        for start, procedure in _bookings(hospital, surgeon, rng):
            booking = {
                "Case ID": f"C{(date - FIRST_DATE).days:03}{len(listed) + 1:02}",
                "Date": date,
                "Theatre": room,
                "Surgeon": name,
                "Specialty": procedure.specialty,
                "Procedure": procedure.name,
                "Booked start": format_clock(start),
                "Booked minutes": procedure.booked,
            }
            listed.append(booking)
            patients.append(
                {
                    "id": booking["Case ID"],
                    "surgeon": name,
                    "rooms": [room],
                    "booked_start": booking["Booked start"],
                    "preop": _lognormal(procedure.preop, cv=0.3),
                    "surgery": _lognormal(procedure.surgery * surgeon.pace, hospital.surgery_cv),
                    "recovery": _lognormal(procedure.recovery, cv=0.4),
                    "no_show": hospital.no_show,
                }
            )
    all_day = [{"from": format_clock(hospital.starts), "to": "22:00"}]
    truth = {
        "date": date,
        "opens": format_clock(hospital.starts - hospital.lead),
        "closes": "22:00",
        "rooms": dict.fromkeys(rooms, all_day),
        "surgeons": dict.fromkeys(rooms.values(), all_day),
        "late_starts": {name: hospital.surgeons[name].late_start for name in rooms.values()},
        **{field: getattr(hospital, field) for field in ("lead", "lateness", "turnover")},
        "patients": patients,
    }
    return Day(Instance.model_validate(truth), listed)


def called_today(truth: Instance) -> list[int]:
    return [max(truth.opens, case.booked_start - truth.lead) for case in truth.cases]


def logged(day: Day, arrivals: Sequence[int], rng: np.random.Generator) -> list[Row]:
    """What the hospital records on one such day, when it gives these arrivals."""
    truth = day.truth

    def draw(duration: Duration) -> float:
        return max(float(quantile_min(duration, rng.uniform(1e-9, 1, 1))[0]), 0)

    times: list[dict[str, float]] = [{"Scheduled arrival": arrival} for arrival in arrivals]
    for patients in truth.surgeon_lists:
        surgeon = truth.cases[patients[0]].surgeon
        came = [patient for patient in patients if rng.random() >= truth.cases[patient].no_show]
        for patient in came:
            checked_in = arrivals[patient] + draw(truth.cases[patient].lateness)
            times[patient] |= {
                "Checked in": checked_in,
                "Ready": checked_in + draw(truth.cases[patient].preop),
            }
        free = truth.surgeons[surgeon][0].start + draw(truth.late_start_of(surgeon))
        for patient in sorted(came, key=lambda patient: times[patient]["Ready"]):
            case = truth.cases[patient]
            start = max(free, times[patient]["Ready"])
            end = start + draw(case.surgery)
            times[patient] |= {"Wheels in": start, "Wheels out": end, "Discharged": end + draw(case.recovery)}
            free = end + draw(case.turnover)
    headers = "Scheduled arrival", "Checked in", "Ready", "Wheels in", "Wheels out", "Discharged"
    return [
        booking
        | {header: format_clock(own[header]) if header in own else "" for header in headers}
        | {"Status": "Completed" if "Ready" in own else "No show"}
        for booking, own in zip(day.listed, times, strict=True)
    ]


def log_of(hospital: Hospital, days: int) -> list[Row]:
    """Its first days, under its own practice."""
    rng = np.random.default_rng(hospital.seed)
    return [
        row for day in islice(days_of(hospital), days) for row in logged(day, called_today(day.truth), rng)
    ]


def write_csv(path: Path, rows: Sequence[Row], without: Sequence[str] = ()) -> Path:
    with path.open("w", newline="", encoding="utf-8") as file:
        headers = [header for header in rows[0] if header not in without]
        writer = csv.DictWriter(file, headers, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    return path


def _bookings(
    hospital: Hospital, surgeon: Surgeon, rng: np.random.Generator
) -> Iterator[tuple[int, Procedure]]:
    """Starts and procedures, until one does not fit."""
    own = [procedure for procedure in PROCEDURES if procedure.specialty == surgeon.specialty]
    start = hospital.starts
    while (
        start + (procedure := own[rng.integers(len(own))]).booked <= hospital.starts + hospital.list_minutes
    ):
        yield start, procedure
        start += procedure.booked + hospital.booked_turnover


def _lognormal(mean: float, cv: float) -> str:
    return f"LOGN({mean:.1f}, {cv * mean:.1f})"
