"""Do forecasts hold in units that do not follow our model? python -m benchmarks.forecasts [UNIT...] [--log KIND...]

Each unit's four coming lists are scheduled after `init` and `fit` with no file edited, and played on its truth.
With a log that has no arrivals, the user states how patients are called now, and nothing else.
"""

import argparse
import tempfile
from collections.abc import Sequence
from itertools import count
from pathlib import Path

import numpy as np
import polars as pl

import orbatch
from benchmarks import units
from benchmarks.common import JUDGING_SEED, print_header, print_row, timed_run
from benchmarks.speed import stopwatches
from benchmarks.units import IN, LEFT, LISTED, LOGGED, READY, Day, Unit
from orbatch.hospital.department_file import DepartmentFile
from orbatch.hospital.duration_file import DurationFile
from orbatch.plan.practice import reference_schedule

LOG_DAYS, COMING_DAYS, TRUE_DAYS = 120, 4, 10_000

OTHERS = {
    "three-calls": Unit(seed=11, rooms=5, doors=400, call_times=(420, 600, 735), split=0.5, early=30),
    "short-lead": Unit(seed=12, rooms=4, doors=390, lead=75, head_start=10, early=10, unfit=0.05),
    "all-two-rooms": Unit(seed=13, rooms=6, doors=345, lead=105, two_rooms=1, head_start=20),
    "split-two-rooms": Unit(seed=14, rooms=5, doors=405, lead=90, split=0.5, two_rooms=0.4, head_start=5),
    "one-call": Unit(seed=15, rooms=3, doors=360, call_times=(375,), early=15, urgent=0.02, unfit=0.01),
    "often-urgent": Unit(
        seed=16, rooms=4, doors=420, call_times=(435, 705), split=1, urgent=0.15, unfit=0.06
    ),
    "long-lead": Unit(seed=17, rooms=7, doors=300, lead=150, two_rooms=0.3, early=35, urgent=0.1),
}
KEPT_BACK = {  # first run after the last change to what is learned
    "no-lunch": Unit(seed=41, rooms=5, doors=360, call_times=(390, 645), head_start=10, early=25),
    "mixed-calls": Unit(
        seed=42, rooms=6, doors=405, call_times=(435, 690), split=0.5, two_rooms=0.3, unfit=0.04
    ),
    "small": Unit(seed=43, rooms=2, doors=360, lead=90, two_rooms=0.5, head_start=5, early=15, urgent=0.08),
}
UNITS = units.UNITS | OTHERS | KEPT_BACK

_ROOM_TIMES = [*LISTED, "Wheels in", "Wheels out"]
LOGS = {
    "full": LOGGED,
    "room-times": _ROOM_TIMES,
    "bare": ["Case ID", "Date", "Surgeon", "Room", "Procedure", "Wheels in", "Wheels out"],
    "completed": [column for column in LOGGED if column not in ("Status", "Priority")],
    "no-ready": [column for column in LOGGED if column not in ("Ready", "Scheduled arrival")],
    "no-sessions": [c for c in LOGGED if c not in ("Session start", "Session end", "Specialty")],
    "init-only": LOGGED,  # with no duration file
    "urgent": LOGGED,  # with allow_for_urgent
}


def learn(unit: Unit, kind: str, work: Path) -> tuple[DepartmentFile, DurationFile | None]:
    log = unit.write_log(work / "log.csv", LOG_DAYS, LOGS[kind])
    stated: dict[str, object] = {"allow_for_urgent": True} if kind == "urgent" else {}
    if "Scheduled arrival" not in LOGS[kind]:
        stated = (
            {"call_times": list(map(units.hm, unit.call_times))} if unit.call_times else {"lead": unit.lead}
        )
    drafted = orbatch.draft_department(log).department
    department = DepartmentFile.model_validate(drafted.model_dump(exclude_unset=True) | stated)
    return department, None if kind == "init-only" else orbatch.fit(log).durations


def judged(run: orbatch.Run, day: Day) -> dict[str, object]:
    """Staff take each list in the order of its arrivals, and as booked where those tie."""
    told = {row["patient_id"]: row for row in run.appointments.iter_rows(named=True)}
    claims = pl.DataFrame([told[name] for name in day.ids])
    arrivals, draws = claims["arrival_min"].to_numpy(), day.sample(TRUE_DAYS, JUDGING_SEED)
    ours, our_lists = day.play(arrivals, arrivals + day.booked / 1e4, draws)
    theirs, their_lists = day.play(day.today, day.booked, draws)

    def wait(visits: np.ndarray) -> float:
        return np.nanmean(visits[:, IN] - visits[:, READY], axis=1).mean()

    def share_within(event: int, column: str) -> float:
        low, high = (claims[f"{column}_p{percent}_min"].to_numpy() for percent in (10, 90))
        times = ours[:, event]
        return ((low <= times) & (times <= high))[~np.isnan(times)].mean()

    claimed = dict(run.lists.select("surgeon", "late_finish_probability").rows())
    late = (our_lists[:, 0] > [session.end for session in day.sessions]).mean(axis=0)
    return {
        "current": wait(theirs),
        "current_claimed": run.summary["reference_wait_min"].item(),
        "ours": wait(ours),
        "ours_claimed": run.wait_min,
        "surgery": share_within(IN, "start"),
        "pick_up": share_within(LEFT, "discharge"),
        "delays": (our_lists - their_lists)[:, 0].mean(axis=0).tolist(),
        "late_errors": [claimed[s.surgeon] - true for s, true in zip(day.sessions, late, strict=True)],
    }


def report(name: str, kind: str, effort: str, work: Path) -> None:
    unit, scores = UNITS[name], []
    department, durations = learn(unit, kind, work)
    for day in map(unit.day, range(LOG_DAYS, LOG_DAYS + COMING_DAYS)):
        listed = units.write(work / "list.csv", LISTED, day.listed())
        instance = orbatch.import_list(listed, department, durations).instance
        scores.append(judged(orbatch.run(instance, effort=effort, jobs=1, out=work / "store"), day))
    days = pl.DataFrame(scores)
    mean = days.drop("delays", "late_errors").mean().row(0, named=True)
    delays, errors = days["delays"].explode(), days["late_errors"].explode()
    print_row(
        [
            f"`{name}`",
            kind,
            f"{mean['current']:.0f} to {mean['ours']:.0f} ({mean['ours'] / mean['current'] - 1:+.1%})",
            f"{delays.mean():.1f}; {delays.max():.1f}",
            "; ".join(f"{mean[f'{whose}_claimed'] / mean[whose] - 1:+.0%}" for whose in ("current", "ours")),
            f"{mean['surgery']:.0%}; {mean['pick_up']:.0%}",
            f"{errors.abs().mean():.3f} ({errors.mean():+.3f})",
        ]
    )


def timings(work: Path) -> None:
    """On the first coming day of `two-rooms` that has 35 cases."""
    unit = UNITS["two-rooms"]
    day = next(day for day in map(unit.day, count(LOG_DAYS)) if len(day.ids) >= 35)
    listed = units.write(work / "list.csv", LISTED, day.listed())
    instance = orbatch.import_list(listed, *learn(unit, "full", work)).instance
    arrivals = reference_schedule(instance)
    watches = [*stopwatches(instance, arrivals), *stopwatches(instance.replace(patience=None), arrivals)]
    best = np.min([[watch() for watch in watches] for _ in range(15)], axis=0)
    general, lanes = best[:2] / best[2:]
    print(
        f"A running order makes a day cost {general:.2f} times as much in the general kernel, and {lanes:.2f} in lanes."
    )
    orbatch.write_record(instance, work / "day.json")
    _, timed = timed_run(work / "day.json")
    print(
        f"A run of {len(day.ids)} cases at normal effort takes {timed.seconds:.1f} s and {timed.megabytes:.0f} MB."
    )


def main(names: Sequence[str], kinds: Sequence[str], effort: str) -> None:
    print_header(
        [
            *("Unit", "Log", "True wait, from current practice to ours", "Lists end later: mean; worst"),
            *("Claimed wait against true: current; ours", "Ranges hold: surgery; pick-up"),
            "Chance of a late finish is off by (with its sign)",
        ]
    )
    for kind in kinds:
        for name in names:
            with tempfile.TemporaryDirectory() as work:
                report(name, kind, effort, Path(work))


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("names", nargs="*", metavar="UNIT", help=f"of {', '.join(UNITS)}; all by default")
    parser.add_argument("--log", nargs="+", choices=LOGS, default=["full", "room-times"])
    parser.add_argument("--effort", default="normal")
    parser.add_argument("--timings", action="store_true", help="time a running order and a whole run instead")
    arguments = parser.parse_args()
    if arguments.timings:
        with tempfile.TemporaryDirectory() as folder:
            timings(Path(folder))
    else:
        main(arguments.names or list(UNITS), arguments.log, arguments.effort)
