"""What a replan gains, whether its ranges hold, and how long it takes.

    python -m benchmarks.replan [gains] [tight] [speed] [--hospital FOLDER] [--mornings N] [--effort EFFORT]

Each morning is a whole day drawn from the hospital's truth and cut off at 10:00. Only later arrivals move, so the
same draws under the new times are what would really have happened. The replan sees nothing of them but the status.
"""

import argparse
import tempfile
from collections.abc import Iterator
from itertools import cycle
from pathlib import Path
from unittest.mock import patch

import numpy as np
import polars as pl

import orbatch
from benchmarks.common import FILES, JUDGING_SEED, ROOT, command, print_header, print_row
from benchmarks.invented import write_csv
from benchmarks.mornings import seen_by, status_rows
from orbatch.base.clock import format_clock
from orbatch.commands.replan.drawing import RestOfDay
from orbatch.commands.replan.situation import Patient, Situation
from orbatch.instance.fasting import Instructions
from orbatch.plan.practice import reference_schedule
from orbatch.simulate.days import DaySet, draw_days
from orbatch.simulate.department import department_of, ints
from orbatch.simulate.kernel import simulate_visits
from orbatch.simulate.visits import Visits

NOW_MIN, NOTICE_MIN, WITHIN_MIN = 600, 90, 5
RANGES = {"start": "started", "discharge": "discharged"}


def evenings(hospital: Path, is_fitted: bool, out: Path) -> Iterator[tuple[orbatch.Instance, orbatch.Run]]:
    """Each true day, with our schedule for it: from its truth, or from its list and the log."""
    log = hospital / "log.csv"
    learnt = (orbatch.draft_department(log).department, orbatch.fit(log).durations) if is_fitted else None
    for path in sorted((hospital / "truth").glob("*.json")):
        truth = orbatch.read_instance(path)
        day = (
            orbatch.import_list(hospital / "lists" / f"{path.stem}.csv", *learnt).instance
            if learnt
            else truth
        )
        yield truth, orbatch.run(day.replace(lists_within=WITHIN_MIN), out=out)


def true_day(truth: orbatch.Instance, run: orbatch.Run, number: int) -> Visits:
    days = draw_days(truth, DaySet("report", JUDGING_SEED, number + 1), range(number, number + 1))
    return simulate_visits(department_of(truth), ints(run.appointments["arrival_min"]), days)


def write_status(truth: orbatch.Instance, evening: orbatch.Run, number: int, folder: Path) -> Path:
    seen = seen_by(truth, true_day(truth, evening, number), 0, NOW_MIN)
    return write_csv(
        folder / "status.csv", status_rows(truth, seen, evening.appointments["arrival_min"].to_list())
    )


def morning(
    truth: orbatch.Instance, evening: orbatch.Run, number: int, effort: str, out: Path
) -> dict[str, float]:
    """Sums over one morning's patients."""
    with patch("orbatch.commands.replan.publishing.replan_page", return_value=b""):
        status, now = write_status(truth, evening, number, out), format_clock(NOW_MIN)
        new = orbatch.replan(status, now, run=evening.run_id, notice=NOTICE_MIN, effort=effort, out=out)
    alone, really = true_day(truth, evening, number), true_day(truth, new.run, number)
    reached = (evening.appointments["arrival_min"] >= NOW_MIN + NOTICE_MIN).to_numpy()
    sums = {
        "reached": reached.sum(),
        "calls": len(new.calls),
        "forecast_alone": new.desk.rows["left_alone_wait_min"].filter(reached).sum(),
        "forecast": new.run.appointments["expected_wait_min"].filter(reached).sum(),
        "came": really.present[0, reached].sum(),
        "alone": alone.waits_s[0, reached].sum() / 60,
        "wait": really.waits_s[0, reached].sum() / 60,
        "delay": (really.list_ends_s - alone.list_ends_s).mean() / 60,
        "worst": (new.run.lists["end_min"] - new.run.lists["reference_end_min"]).max(),
    }
    for event, field in RANGES.items():
        actual = getattr(really, field)[0] / 60
        (low, high), (was_low, was_high) = (
            run.appointments.select(f"{event}_p10_min", f"{event}_p90_min").to_numpy().T
            for run in (new.run, evening)
        )
        is_open = really.operated[0] & (actual > NOW_MIN) & ~np.isnan(low)
        sums[event] = is_open.sum()
        sums[f"{event}_held"] = ((low <= actual) & (actual <= high))[is_open].sum()
        sums[f"{event}_width"] = (high - low)[is_open].sum()
        sums[f"{event}_was"] = (was_high - was_low)[is_open].sum()
    return {name: float(value) for name, value in sums.items()}


def ratio(part: pl.Series, whole: pl.Series, form: str = ".1%") -> str:
    """With a 95% interval that takes a morning as the unit."""
    mean = part.sum() / whole.sum()
    return f"{mean:{form}} ± {1.96 * (part - mean * whole).std() / whole.mean() / len(part) ** 0.5:{form}}"


def figures(found: pl.DataFrame) -> dict[str, str]:
    total = found.sum().row(0, named=True)
    shown = {
        "Within reach, and phoned, a morning": f"{found['reached'].mean():.1f}, {found['calls'].mean():.1f}",
        "Their wait, left alone and replanned, min": ", ".join(
            f"{total[name] / total['came']:.1f}" for name in ("alone", "wait")
        ),
        "Less waiting, as it turned out": ratio(found["alone"] - found["wait"], found["alone"]),
        "Less waiting, as forecast": ratio(
            found["forecast_alone"] - found["forecast"], found["forecast_alone"]
        ),
        "A list's delay as it turned out, mean, min": f"{found['delay'].mean():.1f}",
        "The longest delay forecast for any list, min": f"{found['worst'].max():.1f}",
    }
    for event in RANGES:
        shown[f"The 80% range of the {event} held"] = ratio(found[f"{event}_held"], found[event])
        widths = (f"{total[f'{event}_{name}'] / total[event]:.0f}" for name in ("was", "width"))
        shown[f"The {event}'s range, evening's and new, min"] = ", ".join(widths)
    return shown


def gains(given: argparse.Namespace, out: Path) -> None:
    columns = []
    for is_fitted in False, True:
        days = list(evenings(given.hospital, is_fitted, out))
        found = [
            morning(*days[number % len(days)], number, given.effort, out) for number in range(given.mornings)
        ]
        columns.append(figures(pl.DataFrame(found)))
    print_header([f"{given.mornings} mornings", "Planned on the true distributions", "Planned from the log"])
    for name in columns[0]:
        print_row([name, *(column[name] for column in columns)])


def tight(given: argparse.Namespace, _: Path) -> None:
    """Where beds, the PACU or shared resources bind, most of what holds a patient up has to be inferred."""
    print_header(
        ["Day", "Mornings", *(f"{event} {what}" for event in RANGES for what in ("held", "error, min"))]
    )
    for name in "tight-centre", "real-day":
        truth, count = orbatch.read_instance(FILES[name]), 5 * given.mornings
        told = reference_schedule(truth)
        whole = simulate_visits(
            department_of(truth), told, draw_days(truth, DaySet("report", JUDGING_SEED, count))
        )
        sums = []
        for number, now_min in zip(range(count), cycle((540, 660, 780))):
            seen = zip(seen_by(truth, whole, number, now_min), told.tolist(), strict=True)
            rest = RestOfDay(
                Situation(truth, now_min, tuple(Patient(own, Instructions(at), at) for own, at in seen))
            )
            drawn = rest.simulate(told, rest.draw(DaySet("search", number, 500)))
            sums.append({})
            for event, field in RANGES.items():
                actual = getattr(whole, field)[number] / 60
                is_open = whole.operated[number] & (actual > now_min) & drawn.operated.any(axis=0)
                times = np.where(drawn.operated, getattr(drawn, field) / 60, np.nan)[:, is_open]
                (low, high), actual = np.nanpercentile(times, (10, 90), axis=0), actual[is_open]
                sums[-1][event] = is_open.sum()
                sums[-1][f"{event}_held"] = ((low <= actual) & (actual <= high)).sum()
                sums[-1][f"{event}_error"] = (np.nanmean(times, axis=0) - actual).sum()
        found = pl.DataFrame(sums)
        shown = (
            ratio(found[f"{event}_{what}"], found[event], form)
            for event in RANGES
            for what, form in (("held", ".1%"), ("error", ".1f"))
        )
        print_row([name, count, *shown])


def speed(given: argparse.Namespace, out: Path) -> None:
    print_header(["Day", "Patients", "Seconds, slowest of 3 mornings", "MB"])
    for path in min((given.hospital / "truth").glob("*.json")), FILES["large-hospital"]:
        truth = orbatch.read_instance(path).replace(lists_within=WITHIN_MIN)
        evening = orbatch.run(truth, effort="quick", out=out)
        options = (
            "--now",
            format_clock(NOW_MIN),
            "--notice",
            NOTICE_MIN,
            "--effort",
            given.effort,
            "--out",
            out,
        )
        timed = [
            command("replan", write_status(truth, evening, number, out), *options) for number in range(4)
        ]
        warm = timed[1:]  # the first may compile
        print_row(
            [path.stem, len(truth.cases), max(t.seconds for t in warm), round(max(t.megabytes for t in warm))]
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--hospital", type=Path, default=ROOT / "benchmarks/invented-hospital")
    parser.add_argument("--mornings", type=int, default=60)
    parser.add_argument("--effort", default="normal")
    arguments = parser.parse_args()
    for part in gains, tight, speed:
        if part.__name__ in arguments.parts or not arguments.parts:
            with tempfile.TemporaryDirectory() as folder:
                part(arguments, Path(folder))
