"""The kernels against plain SimPy, and how `auto` scales: python -m benchmarks.speed"""

import tempfile
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import orbatch
from benchmarks.common import BEST_KNOWN, FILES, copies, judge, print_header, print_row, timed_run
from benchmarks.simpy_baseline import microseconds_per_day
from orbatch.options import Options
from orbatch.runs.methods import Execution, choose
from orbatch.simulate import kernel
from orbatch.simulate.days import DaySet, draw_days
from orbatch.simulate.department import Arrivals, department_of
from orbatch.simulate.scorer import scorer

FIFTY = "p50-or09-cv10"
DAYS = DaySet("report", 0, 4096)


def stopwatches(instance: orbatch.Instance, arrivals: Arrivals) -> list[Callable[[], float]]:
    """Microseconds a day in the general kernel, and in the lanes."""
    department, days, score = department_of(instance), draw_days(instance, DAYS), scorer(instance, DAYS)
    engines = partial(kernel.simulate_visits, department, arrivals, days), partial(score, arrivals)
    return [
        partial(lambda engine: 1e6 * timeit.timeit(engine, number=1) / len(days), engine)
        for engine in engines
    ]


def kernels() -> None:
    days = {
        name: (orbatch.read_instance(FILES[name]), BEST_KNOWN[name])
        for name in (FIFTY, "surgery-centre", "large-hospital", "booked-centre", "real-day")
    }
    days["ten copies of surgery-centre"] = (
        copies(days["surgery-centre"][0], 10),
        np.tile(BEST_KNOWN["surgery-centre"], 10),
    )
    watches = [
        partial(microseconds_per_day, FILES[FIFTY], 100),
        *(watch for day in days.values() for watch in stopwatches(*day)),
    ]
    # Taking turns, and keeping each one's best, lets a busy spell of the machine fall on all alike.
    baseline, *times = np.min([[watch() for watch in watches] for _ in range(9)], axis=0).tolist()
    print(f"The SimPy baseline takes {baseline:.0f} microseconds for a day of 50 patients.")
    print_header(["Day", "General, us", "Times the baseline, per patient", "Lanes, us", "Times the baseline"])
    for (name, (_, arrivals)), general, lanes in zip(days.items(), times[::2], times[1::2], strict=True):
        allowed = baseline / 50 * len(arrivals)
        print_row([name, general, round(allowed / general), lanes, round(allowed / lanes)])

    with tempfile.TemporaryDirectory() as out:
        run = orbatch.run(FILES[FIFTY], method="sts", replications=2048, jobs=1, out=out).summary
    inside = 1e6 * run["seconds"].item() / run["days_simulated"].item()
    print(
        f"\nA whole sts run at 2,048 replications: {inside:.2f} us a day, {baseline / inside:.0f} times the baseline."
    )


def cores() -> None:
    instance = orbatch.read_instance(FILES[FIFTY])
    choose(instance, Options(effort="quick"), {}, Execution(jobs=2))  # loads the kernels
    one, two = (
        timeit.timeit(partial(choose, instance, Options(), {}, Execution(jobs)), number=1) for jobs in (1, 2)
    )
    print(f"auto, the search alone: {one:.1f} s on one core and {two:.1f} s on two, {one / two:.2f} times.")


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
    cores()
    scaling()
