"""Does `book` fill lists better than adding up minutes, and how fast? python -m benchmarks.booking [PART...]

The parts are quality, others, speed and growth. Each unit is learned from its log, and no file is edited. Every booking
is then played on the unit's truth, with the booked starts and the calls that the unit itself would give it.
"""

import csv
import datetime
import sys
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import orbatch
from benchmarks.common import JUDGING_SEED, command, print_header, print_row
from benchmarks.units import LISTED, PROCEDURES, UNITS, Day, Session, Unit, hm, write

LOGGED_DAYS, FORTNIGHT, TRUE_DAYS, RISK = 120, 10, 4_000, 0.25
MARGINS_MIN = range(-30, 125, 5)
OTHER_UNITS = {
    "two-rooms": UNITS["two-rooms"],
    "sessions, other surgeons": replace(UNITS["sessions"], seed=11),
    "mixed": Unit(seed=12, rooms=5, doors=390, lead=90, split=0.4, two_rooms=0.25),
}

Slot = tuple[int, Session]  # a working day's number, and one of its sessions
Lists = dict[Slot, list[str]]  # the procedures, in order


class Waiting(NamedTuple):
    id: str
    procedure: str
    minutes: int
    surgeon: str
    specialty: str
    due: datetime.date


@dataclass(frozen=True)
class Weeks:
    """Empty coming lists, and the cases that wait for them."""

    unit: Unit
    slots: Sequence[Slot]
    waiting: Sequence[Waiting]

    def may_go(self, case: Waiting, session: Session) -> bool:
        if case.surgeon:
            return case.surgeon == session.surgeon
        return case.specialty == self.unit.surgeons[session.surgeon].specialty

    def write(self, folder: Path, booked: Lists | None = None) -> tuple[Path, Path]:
        rows = [
            ["", date_of(number), s.surgeon, f"OR{room + 1}", hm(s.start), hm(s.end), *[""] * 4]
            for number, s in self.slots
            if not (booked and booked[number, s])
            for room in s.rooms
        ]
        rows += [row for day in days_of(self.unit, booked or {}) for row in day.listed()]
        header = ["Case ID", "Procedure", "Booked minutes", "Surgeon", "Specialty", "Due date"]
        return write(folder / "waiting.csv", header, self.waiting), write(folder / "lists.csv", LISTED, rows)


def date_of(number: int) -> datetime.date:
    return datetime.date(2026, 1, 5) + datetime.timedelta(7 * (number // 5) + number % 5)


def weeks_of(unit: Unit, seed: int, days: int = FORTNIGHT, pooled: float = 0) -> Weeks:
    """Booked minutes come to 1.2 times the sessions' hours. A `pooled` share of cases names only its specialty."""
    rng, numbers = np.random.default_rng([unit.seed, seed, 24]), range(LOGGED_DAYS, LOGGED_DAYS + days)
    slots = [(number, session) for number in numbers for session in unit.sessions(number)]
    hours = np.array([session.end - session.start for _, session in slots])
    waiting, total = [], 0
    while total < 1.2 * hours.sum():
        surgeon = slots[rng.choice(len(slots), p=hours / hours.sum())][1].surgeon
        specialty = unit.surgeons[surgeon].specialty
        procedure = str(rng.choice(list(PROCEDURES[specialty])))
        minutes, due = PROCEDURES[specialty][procedure][1], date_of(LOGGED_DAYS + int(rng.integers(4 * days)))
        named = "" if rng.random() < pooled else surgeon
        waiting.append(Waiting(f"W{len(waiting) + 1:04d}", procedure, minutes, named, specialty, due))
        total += minutes
    return Weeks(unit, slots, waiting)


def days_of(unit: Unit, lists: Lists) -> list[Day]:
    numbers = sorted({number for (number, _), names in lists.items() if names})
    return [Day(unit, day, [(s, names) for (at, s), names in lists.items() if at == day]) for day in numbers]


def true_chances(unit: Unit, lists: Lists) -> dict[Slot, float]:
    """Of a late finish, for each list that has a case."""
    chances = {}
    for day in days_of(unit, lists):
        _, ends = day.play(day.today, day.booked, day.sample(TRUE_DAYS, JUDGING_SEED))
        for k, session in enumerate(day.sessions):
            if lists[day.number, session]:
                chances[day.number, session] = float((ends[:, 0, k] > session.end).mean())
    return chances


def first_fit(weeks: Weeks, margin_min: int) -> Lists:
    """By due date. It adds up booked minutes, turnover and lunch as the unit's own clerks do."""
    lists: Lists = {slot: [] for slot in weeks.slots}
    for case in sorted(weeks.waiting, key=lambda case: case.due):
        for (_, session), names in lists.items():
            if weeks.may_go(case, session):
                start = weeks.unit.booked(session, [*names, case.procedure])[-1]
                if start + case.minutes <= session.end - margin_min:
                    names.append(case.procedure)
                    break
    return lists


class Score(NamedTuple):
    minutes: float  # of surgery, as booked
    mean: float  # of the lists' true chances
    p95: float


def score_of(weeks: Weeks, lists: Lists, chances: Iterable[float]) -> Score:
    minutes = {name: own[1] for procedures in PROCEDURES.values() for name, own in procedures.items()}
    true = list(chances)
    return Score(
        sum(minutes[name] for names in lists.values() for name in names),
        np.mean(true),
        np.quantile(true, 0.95),
    )


def minutes_at(scores: Sequence[Score], figure: str, risk: float) -> float:
    """The most that any margin books at that risk, or that a mix of two neighbouring margins would."""
    risks, minutes = (np.array([getattr(score, name) for score in scores]) for name in (figure, "minutes"))
    mixed = [
        np.interp(risk, risks[[k + 1, k]], minutes[[k + 1, k]])
        for k in range(len(scores) - 1)
        if risks[k + 1] <= risk < risks[k]
    ]
    return max([*minutes[risks <= risk], *mixed])


def learned(unit: Unit, work: Path) -> tuple[Path, Path]:
    log, files = (
        unit.write_log(work / "log.csv", LOGGED_DAYS),
        (work / "department.json", work / "durations.json"),
    )
    orbatch.write_record(orbatch.draft_department(log).department, files[0], replace=True)
    orbatch.write_record(orbatch.fit(log).durations, files[1], replace=True)
    return files


def booked_by_us(weeks: Weeks, files: tuple[Path, Path], work: Path) -> tuple[Lists, dict[Slot, float]]:
    """The lists and their stated chances, as booked.csv gives them."""
    orbatch.book(*weeks.write(work), *files, to=work / "booked.csv", risk=RISK, out=work / "store")
    slots = {(str(date_of(number)), session.surgeon): (number, session) for number, session in weeks.slots}
    lists, stated = {slot: [] for slot in weeks.slots}, {}
    for row in csv.DictReader((work / "booked.csv").read_text(encoding="utf-8").splitlines()):
        if row["id"]:
            lists[slot := slots[row["date"], row["surgeon"]]].append(row["type"])
            stated[slot] = float(row["late_finish_probability"])
    return lists, stated


def judged(weeks: Weeks, files: tuple[Path, Path], work: Path) -> list[float]:
    lists, stated = booked_by_us(weeks, files, work)
    true = true_chances(weeks.unit, lists)
    ours, errors = (
        score_of(weeks, lists, true.values()),
        np.array([stated[slot] - true[slot] for slot in true]),
    )
    rivals = [first_fit(weeks, margin) for margin in MARGINS_MIN]
    scores = [score_of(weeks, rival, true_chances(weeks.unit, rival).values()) for rival in rivals]
    gains = [
        ours.minutes / minutes_at(scores, figure, getattr(ours, figure)) - 1 for figure in ("p95", "mean")
    ]
    return [
        np.abs(errors).mean(),
        errors.mean(),
        ours.mean,
        ours.p95,
        np.mean(np.array(list(true.values())) < 0.33),
        *gains,
    ]


def _compare(work: Path, trials: dict[str, tuple[Unit, float]], seeds: int) -> None:
    print_header(
        [
            *("Unit", "Stated chance is off by", "Stated less true", "True chance: mean", "95th percentile"),
            *("Lists under 0.33", "More surgery, at the same 95th percentile", "At the same mean"),
        ]
    )
    for name, (unit, pooled) in trials.items():
        files = learned(unit, work)
        found = np.array([judged(weeks_of(unit, seed, pooled=pooled), files, work) for seed in range(seeds)])
        forms = ".3f", "+.3f", ".2f", ".2f", ".0%", "+.1%", "+.1%"
        print_row(
            [name]
            + [
                f"{own.mean():{form}}"
                + f" ({own.min():{form}} to {own.max():{form}})" * (at > 3 and seeds > 1)
                for at, (own, form) in enumerate(zip(found.T, forms, strict=True))
            ]
        )


def quality(work: Path) -> None:
    """Each figure is the mean of five waiting lists."""
    unit = UNITS["sessions"]
    _compare(work, {"sessions": (unit, 0), "sessions, half by specialty": (unit, 0.5)}, seeds=5)


def others(work: Path) -> None:
    _compare(work, {name: (unit, 0.3) for name, unit in OTHER_UNITS.items()}, seeds=2)


def _timed(
    label: str, weeks: Weeks, files: tuple[Path, Path], work: Path, booked: Lists | None = None
) -> None:
    waiting, lists = weeks.write(work, booked)
    options = "--lists", lists, "--department", files[0], "--durations", files[1], "--to", work / "booked.csv"
    first, again = (command("book", waiting, *options, "--out", work / "store") for _ in range(2))
    print_row(
        [label, len(weeks.waiting), len(weeks.slots), first.seconds, round(first.megabytes), again.seconds]
    )


def speed(work: Path) -> None:
    unit = UNITS["sessions"]
    files, weeks = learned(unit, work), weeks_of(unit, 0, days=12, pooled=0.3)
    one = replace(weeks, waiting=[next(case for case in weeks.waiting if not case.surgeon)])
    orbatch.book(*one.write(work), *files, out=work / "warm")  # so that no time below is the compiler's
    print_header(["Work", "Cases", "Lists", "Seconds", "MB", "A repeat, s"])
    _timed("Twelve days", weeks, files, work)
    _timed("One case, by specialty", one, files, work, first_fit(weeks, 60))
    _timed("No case", replace(weeks, waiting=[]), files, work, first_fit(weeks, 60))


def growth(work: Path) -> None:
    unit = UNITS["sessions"]
    print_header(["Work", "Cases", "Lists", "Seconds", "MB", "A repeat, s"])
    for label, own, days in [
        ("Twelve days", unit, 12),
        ("Ten times the days", unit, 120),
        ("Ten times the rooms", replace(unit, rooms=40), 12),
    ]:
        _timed(label, weeks_of(own, 0, days, pooled=0.3), learned(own, work), work)


if __name__ == "__main__":
    for part in quality, others, speed, growth:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as folder:
                part(Path(folder))
