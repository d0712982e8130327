"""The kernels against plain SimPy, and how `auto` scales: python -m benchmarks.speed"""

import tempfile
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np

import orbatch
from benchmarks.common import BEST_KNOWN, FILES, copies, judge, print_header, print_row, timed_run
from benchmarks.simpy_baseline import microseconds_per_day
from orbatch.simulate import kernel
from orbatch.simulate.days import DaySet, draw_days
from orbatch.simulate.department import Arrivals, department_of
from orbatch.simulate.scorer import scorer

FIFTY = "p50-or09-cv10"
DAYS = DaySet("report", 0, 4096)


def microseconds(simulate: Callable[[], object]) -> float:
    return 1e6 * min(timeit.repeat(simulate, number=1, repeat=7)) / DAYS.replications


def both_kernels(instance: orbatch.Instance, arrivals: Arrivals) -> tuple[float, float]:
    department, days, score = department_of(instance), draw_days(instance, DAYS), scorer(instance, DAYS)
    return microseconds(lambda: kernel.simulate_visits(department, arrivals, days)), microseconds(
        lambda: score(arrivals)
    )


def kernels() -> None:
    baseline = min(microseconds_per_day(FILES[FIFTY]) for _ in range(3))
    print(f"The SimPy baseline takes {baseline:.0f} microseconds for a day of 50 patients.")
    print_header(["Day", "General, us", "Times the baseline, per patient", "Lanes, us", "Times the baseline"])
    days = {
        name: (orbatch.read_instance(FILES[name]), BEST_KNOWN[name])
        for name in (FIFTY, "surgery-centre", "large-hospital")
    }
    days["ten copies of surgery-centre"] = (
        copies(days["surgery-centre"][0], 10),
        np.tile(BEST_KNOWN["surgery-centre"], 10),
    )
    for name, (instance, arrivals) in days.items():
        general, lanes = both_kernels(instance, arrivals)
        allowed = baseline / 50 * len(arrivals)
        print_row([name, general, round(allowed / general), lanes, round(allowed / lanes)])

    with tempfile.TemporaryDirectory() as out:
        run = orbatch.run(FILES[FIFTY], method="sts", replications=2048, jobs=1, out=out).summary
    inside = 1e6 * run["seconds"].item() / run["days_simulated"].item()
    print(
        f"\nA whole sts run at 2,048 replications: {inside:.2f} us a day, {baseline / inside:.0f} times the baseline."
    )


def scaling() -> None:
    one, two = (timed_run(FILES[FIFTY], "--jobs", jobs)[1].seconds for jobs in (1, 2))
    print(f"auto, whole command: {one:.1f} s on one core and {two:.1f} s on two, {one / two:.2f} times.")

    ten = copies(orbatch.read_instance(FILES["surgery-centre"]), 10)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "ten.json")
        path.write_text(ten.model_dump_json(exclude_none=True))
        (_, single), (arrivals, tenfold) = timed_run(FILES["surgery-centre"]), timed_run(path)
    objective = judge(ten)
    distance = 100 * (objective(arrivals) / objective(np.tile(BEST_KNOWN["surgery-centre"], 10)) - 1)
    print(
        f"auto on ten copies: {tenfold.seconds:.0f} s, {tenfold.seconds / single.seconds:.1f} times one copy, "
        f"{tenfold.megabytes:.0f} MB, {distance:+.1f}% against the best-known schedule repeated."
    )


if __name__ == "__main__":
    kernels()
    scaling()
