"""What a replan gains, whether its ranges hold, and how long it takes.

    python -m benchmarks.replan [gains] [tight] [units] [speed] [growth] [--mornings N] [--effort EFFORT] [--released]

Each morning is a whole day drawn from the hospital's truth and cut off at 10:00. Only later arrivals move, so the
same draws under the new times are what would really have happened. The replan sees nothing of them but the status.
"""

import argparse
import resource
import shutil
import tempfile
from collections.abc import Callable, Iterator
from itertools import cycle, product
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import polars as pl

import orbatch
from benchmarks.common import (
    FILES,
    FORMAT_2,
    JUDGING_SEED,
    ROOT,
    command,
    print_header,
    print_row,
    released_python,
)
from benchmarks.forecasts import COMING_DAYS, LOG_DAYS, UNITS, learn
from benchmarks.invented import write_csv
from benchmarks.mornings import seen_by, status_rows, unit_status
from benchmarks.units import IN, LEFT, LISTED, READY, Day, write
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
UNIT_FORECAST_DAYS = 2_000  # enough for a range, and quicker than the command's own number
UNIT_NOWS_MIN = 540, 630, 750
BEDS = {"No limit": {}, "5 and 4 for each 30 patients": {"holding_beds": 5, "pacu_capacity": 4}}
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


def unit_morning(
    day: Day, evening: orbatch.Run, number: int, now_min: int, **options: Any
) -> dict[str, float]:
    """Sums over one morning that the unit plays by its own rules."""

    def by_case(run: orbatch.Run) -> pl.DataFrame:
        rows = {row["patient_id"]: row for row in run.appointments.iter_rows(named=True)}
        return pl.DataFrame([rows.get(name, {}) for name in day.ids], run.appointments.schema)

    def played(told: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        (visits,), (lists,) = day.play(told, told + day.booked / 1e4, day.sample(1, JUDGING_SEED + number))
        return visits, lists

    was = by_case(evening)
    told = was["arrival_min"].to_numpy()
    alone, lists_alone = played(told)
    status = write_csv(options["out"] / "status.csv", unit_status(day, told, alone, lists_alone, now_min))
    with (
        patch("orbatch.commands.replan.publishing.replan_page", return_value=b""),
        patch("orbatch.commands.replan.computing.REPORT_DAYS", UNIT_FORECAST_DAYS),
    ):
        new = orbatch.replan(status, format_clock(now_min), run=evening.run_id, notice=NOTICE_MIN, **options)
    claims = by_case(new.run)
    times = claims["arrival_min"].fill_null(was["arrival_min"]).to_numpy()
    really, lists = played(times)

    reached = told >= now_min + NOTICE_MIN
    orders = [np.lexsort((day.booked, own, day.list)) for own in (told, times)]
    sums = {
        "mornings": 1,
        "calls": len(new.calls),
        "reordered": (orders[0] != orders[1]).any(),
        "alone": np.nansum((alone[IN] - alone[READY])[reached]),
        "wait": np.nansum((really[IN] - really[READY])[reached]),
        "delay": (lists[0] - lists_alone[0]).sum(),
    }
    for event, at in ("start", IN), ("discharge", LEFT):
        is_open = really[at] > now_min
        for whose, rows in ("", claims), ("_evening", was):
            low, middle, high = (rows[f"{event}_p{share}_min"].to_numpy() for share in (10, 50, 90))
            sums[f"{event}{whose}_held"] = ((low <= really[at]) & (really[at] <= high))[is_open].sum()
            sums[f"{event}{whose}_miss"] = np.nansum(np.abs(middle - really[at])[is_open])
        sums[event] = is_open.sum()
    is_open, is_late = lists[0] > now_min, lists[0] > [session.end for session in day.sessions]
    for whose, run in ("", new.run), ("_evening", evening):
        chances = dict(run.lists.select("surgeon", "late_finish_probability").rows())
        chance = np.array([chances.get(session.surgeon, 0) for session in day.sessions])
        sums[f"late{whose}_claimed"] = chance[is_open].sum()
        sums[f"late{whose}_brier"] = np.square(chance - is_late)[is_open].sum()
    sums |= {"lists": is_open.sum(), "late": is_late[is_open].sum()}
    return {name: float(value) for name, value in sums.items()}


def unit_figures(found: pl.DataFrame) -> dict[str, str]:
    total = found.sum().row(0, named=True)

    def each(names: str, among: str, form: str) -> str:
        return ", ".join(f"{total[name] / total[among]:{form}}" for name in names.split())

    shown = {}
    for event in RANGES:
        shown[f"The 80% range of the {event} held"] = ratio(found[f"{event}_held"], found[event])
        shown[f"The median {event} missed by, evening's and new, min"] = each(
            f"{event}_evening_miss {event}_miss", event, ".0f"
        )
    return shown | {
        "Late finishes, forecast and true": each("late_claimed late", "lists", ".1%"),
        "Their Brier score, evening's and new": each("late_evening_brier late_brier", "lists", ".3f"),
        "Calls a morning": each("calls", "mornings", ".1f"),
        "Less waiting for those within reach": ratio(found["alone"] - found["wait"], found["alone"]),
        "A list's mean delay, min": each("delay", "lists", ".1f"),
        "Mornings on which a call changed an order": f"{total['reordered']:.0f}",
    }


def units(given: argparse.Namespace, out: Path) -> None:
    """After `init` and `fit` with no file edited, on units that do not follow our model."""
    columns = {}
    for name in given.units:
        unit, store = UNITS[name], out / name
        department, durations = learn(unit, "full", out)
        days = []
        for day in map(unit.day, range(LOG_DAYS, LOG_DAYS + COMING_DAYS)):
            listed = orbatch.import_list(write(out / "list.csv", LISTED, day.listed()), department, durations)
            days.append((day, orbatch.run(listed.instance, effort=given.effort, jobs=1, out=store)))
        options = {"department": department, "durations": durations, "effort": given.effort, "jobs": 1}
        found = [
            unit_morning(day, evening, number, now_min, out=fresh(store, out), **options)
            for number, (day, evening), now_min in zip(
                range(given.mornings), cycle(days), cycle(UNIT_NOWS_MIN)
            )
        ]
        columns[f"`{name}`"] = unit_figures(pl.DataFrame(found))
    print_header([f"{given.mornings} mornings", *columns])
    for row in next(iter(columns.values())):
        print_row([row, *(column[row] for column in columns.values())])


def fresh(store: Path, out: Path) -> Path:
    """A copy of a store, so that no morning sees what another offered."""
    shutil.rmtree(out / "morning", ignore_errors=True)
    return Path(shutil.copytree(store, out / "morning"))


def side_by_side(day: orbatch.Instance, count: int, **fields: Any) -> orbatch.Instance:
    """Copies of a day as one department."""
    own = day.model_dump(exclude_none=True)
    places = {
        kind: {f"{name}/{k}": value for k in range(count) for name, value in own[kind].items()}
        for kind in ("rooms", "surgeons", "late_starts")
    }
    patients = [
        entry
        | {
            "id": f"{case.id}/{k}",
            "surgeon": f"{case.surgeon}/{k}",
            "rooms": [f"{r}/{k}" for r in case.rooms],
        }
        for k in range(count)
        for case, entry in zip(day.cases, day.entries(), strict=True)
    ]
    return day.replace(**places, patients=patients, **fields)


def growth(given: argparse.Namespace, out: Path) -> None:
    """CPU seconds of the whole command at quick effort, under current practice, with a warm compiler's cache."""

    def cpu_s(run: Callable[..., object], *args: object) -> float:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        run(*args)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    versions: dict[str, Callable[..., object]] = {"Now": command}
    if given.released:
        versions[FORMAT_2] = lambda *args: released_python("-m", "orbatch", *args, commit=FORMAT_2)
    day = orbatch.read_instance(min((given.hospital / "truth").glob("*.json")))
    print_header(
        ["Beds and PACU", "Version", f"{len(day.cases)} patients", f"{10 * len(day.cases)}", "Ratio"]
    )
    for (label, places), (version, run) in product(BEDS.items(), versions.items()):
        seconds = []
        for count in 1, 1, 10:  # the first may compile
            large = side_by_side(day, count, **{name: count * own for name, own in places.items()})
            told, store = reference_schedule(large), Path(tempfile.mkdtemp(dir=out))
            days = draw_days(large, DaySet("report", JUDGING_SEED, 1))
            seen = seen_by(large, simulate_visits(department_of(large), told, days), 0, NOW_MIN)
            rows = [
                {"patient_id": c.id, "arrival": format_clock(at)}
                for c, at in zip(large.cases, told, strict=True)
            ]
            (out / "day.json").write_text(large.model_dump_json(exclude_defaults=True))
            run(
                "evaluate",
                out / "day.json",
                write_csv(out / "told.csv", rows),
                "--replications",
                100,
                "--out",
                store,
            )
            status = write_csv(out / "status.csv", status_rows(large, seen, told.tolist()))
            options = "--now", format_clock(NOW_MIN), "--effort", "quick", "--jobs", 1, "--out", store
            seconds.append(cpu_s(run, "replan", status, *options))
        print_row([label, version, *seconds[1:], seconds[2] / seconds[1]])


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
    parser.add_argument("--units", nargs="+", default=["sessions", "two-rooms"], choices=UNITS)
    parser.add_argument("--released", action="store_true", help="Time the last release too.")
    arguments = parser.parse_args()
    for part in gains, tight, units, speed, growth:
        if part.__name__ in arguments.parts or not arguments.parts:
            with tempfile.TemporaryDirectory() as folder:
                part(arguments, Path(folder))
