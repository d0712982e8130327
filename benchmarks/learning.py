"""Do forecasts come true at a hospital learned from its log? python -m benchmarks.learning [EFFORT]

These hospitals keep no order, so `keep_order` and `patience` are taken out. Nothing else is edited.
Each schedule is made on the learned day, and judged on the true one.
"""

import csv
import datetime
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

import orbatch
from benchmarks import invented
from benchmarks.common import JUDGING_SEED, ROOT, command, print_header, print_row
from benchmarks.invented import Day, Row
from orbatch.plan.practice import reference_schedule
from orbatch.simulate import kernel
from orbatch.simulate.days import DaySet, draw_days
from orbatch.simulate.department import Ints, department_of, ints
from orbatch.simulate.evaluation import mean_measures
from orbatch.simulate.visits import Visits

JUDGING_DAYS = DaySet("report", JUDGING_SEED, 20_000)
REFIT_DAYS = 120


class Known(NamedTuple):
    name: str
    log: Sequence[Row]
    coming: Sequence[Day]


def read_csv(path: Path) -> list[Row]:
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def six_rooms() -> Known:
    folder = ROOT / "benchmarks/invented-hospital"
    coming = [
        Day(orbatch.read_instance(path), read_csv(folder / f"lists/{path.stem}.csv"))
        for path in sorted(folder.glob("truth/*.json"))
    ]
    return Known("invented-hospital", read_csv(folder / "log.csv"), coming)


def early_start() -> Known:
    coming = invented.days_of(invented.EARLY_START, datetime.date(2027, 6, 7))
    return Known("EARLY_START", invented.log_of(invented.EARLY_START, 120), list(islice(coming, 4)))


def runs_at(hospital: Known, log: Path, effort: str) -> list[orbatch.Run]:
    department, durations = orbatch.draft_department(log).department, orbatch.fit(log).durations
    department = department.model_copy(update={"keep_order": False, "patience": None})
    lists = (invented.write_csv(log.with_name("list.csv"), day.listed) for day in hospital.coming)
    days = [orbatch.import_list(listed, department, durations).instance for listed in lists]
    return [orbatch.run(day, effort=effort, out=log.with_name("store")) for day in days]


def share_within(times_s: Ints, visits: Visits, appointments: pl.DataFrame, column: str) -> float:
    """Of the patients operated on, those whose time lay in the range claimed for 8 days in 10."""
    low, high = (60 * appointments[f"{column}_p{percent}_min"].to_numpy() for percent in (10, 90))
    return ((low <= times_s) & (times_s <= high))[visits.operated].mean()


def judged(run: orbatch.Run, truth: orbatch.Instance) -> dict[str, object]:
    department, days = department_of(truth), draw_days(truth, JUDGING_DAYS)
    ours = kernel.simulate_visits(department, ints(run.appointments["arrival_min"]), days)
    today = kernel.simulate_visits(department, reference_schedule(truth), days)
    return {
        "today": mean_measures(truth, today).wait_min,
        "true": mean_measures(truth, ours).wait_min,
        "claimed": run.wait_min,
        "delays": ((ours.list_ends_s - today.list_ends_s).mean(axis=0) / 60).tolist(),
        "surgery": share_within(ours.started, ours, run.appointments, "start"),
        "pick_up": share_within(ours.discharged, ours, run.appointments, "discharge"),
    }


def report(hospital: Known, columns: str, runs: Sequence[orbatch.Run]) -> None:
    days = pl.DataFrame(judged(run, day.truth) for run, day in zip(runs, hospital.coming, strict=True))
    mean, delays = days.drop("delays").mean().row(0, named=True), days["delays"].explode()
    print_row(
        [
            f"`{hospital.name}`",
            columns,
            f"{mean['today']:.1f}",
            f"{mean['true']:.1f} ({mean['true'] / mean['today'] - 1:+.0%})",
            f"{mean['claimed']:.1f} ({mean['claimed'] / mean['true'] - 1:+.0%})",
            f"{delays.mean():.1f}; {delays.max():.1f}",
            f"{mean['surgery']:.0%}; {mean['pick_up']:.0%}",
        ]
    )


def refit(hospital: Known, runs: Sequence[orbatch.Run], work: Path) -> list[object]:
    """Mean turnover from the hospital's own log, then from one made under our schedules."""
    rng, rows = np.random.default_rng(JUDGING_SEED), []
    for number in range(REFIT_DAYS):
        day, run = hospital.coming[number % len(runs)], runs[number % len(runs)]
        date = invented.FIRST_DATE + datetime.timedelta(number)
        rows += [
            row | {"Date": date}
            for row in invented.logged(day, run.appointments["arrival_min"].to_list(), rng)
        ]
    logs = (hospital.log, ()), (rows, ()), (rows, ["Ready"]), (rows, invented.VISIT_COLUMNS)
    fits = (orbatch.fit(invented.write_csv(work / "refit.csv", log, without)) for log, without in logs)
    means = hospital.coming[0].truth.turnover.mean_min, *(fit.durations.turnover.mean_min for fit in fits)
    return [f"`{hospital.name}`", *(f"{mean:.1f}" for mean in means)]


def long_log(work: Path) -> None:
    """Twelve rooms, so that 40,000 cases span about two years."""
    base = invented.EARLY_START
    large = replace(
        base,
        surgeons={f"{name} {team}": surgeon for name, surgeon in base.surgeons.items() for team in "ABC"},
        rota=[[f"{name} {team}" for name in day for team in "ABC"] for day in base.rota],
    )
    log = invented.write_csv(work / "long.csv", invented.log_of(large, 700)[:40_000])
    print_header([f"On {len(read_csv(log)):,} cases", "Seconds", "MB"])
    for name in "init", "fit":
        timed = command(name, log, "--to", work / f"{name}.json")
        print_row([f"`{name}`", f"{timed.seconds:.1f}", f"{timed.megabytes:.0f}"])


def main(work: Path, effort: str = "normal") -> None:
    print_header(
        [
            *(
                "Hospital",
                "Log",
                "Current wait",
                "True wait (against current)",
                "Claimed wait (against true)",
            ),
            *("Lists' delay: mean; worst", "Ranges hold: surgery; pick-up"),
        ]
    )
    refits = []
    for hospital in six_rooms(), early_start():
        runs = runs_at(hospital, invented.write_csv(work / "log.csv", hospital.log), effort)
        report(hospital, "Every column", runs)
        refits.append(refit(hospital, runs, work))
        unasked = invented.write_csv(work / "log.csv", hospital.log, without=["Scheduled arrival", "Ready"])
        report(hospital, "No `arrival` or `ready`", runs_at(hospital, unasked, effort))
        done = [row for row in hospital.log if row["Wheels in"]]
        bare = invented.write_csv(work / "log.csv", done, without=invented.VISIT_COLUMNS)
        report(hospital, "Room times only", runs_at(hospital, bare, effort))
    print_header(
        ["Mean turnover", "True", "First fit", "Refit", "Refit without `ready`", "Refit on room times only"]
    )
    for row in refits:
        print_row(row)
    long_log(work)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder), *sys.argv[1:])
