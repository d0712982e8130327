"""How far `auto` ends above the best-known schedules: python -m benchmarks.quality SUITE..."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import mean

import orbatch
from benchmarks.common import (
    BEST_KNOWN,
    FILES,
    JUDGING_SEED,
    PAPER,
    judge,
    print_header,
    print_row,
    timed_run,
)
from orbatch.plan.practice import reference_schedule
from orbatch.simulate.days import DaySet
from orbatch.simulate.department import Arrivals
from orbatch.simulate.forecast import forecasts

HOSPITALS = ["surgery-centre", "large-hospital"]
SIX = ["p15-or04-cv20", "p15-or05-cv10", "p33-or08-cv10", "p33-or09-cv20", "p50-or09-cv10", "p50-or10-cv20"]
PUBLISHED = {"exponential-15": 7.5245, "mixed-rates-15": 7.9430}
OWN_TIGHT = ["few-beds", "few-pacu-places", "few-of-both", "short-windows"]
SEEDS = 0, 1, 2
SUITES = {
    "quick": (PAPER + HOSPITALS, SEEDS, ["--effort", "quick"]),
    "normal": (PAPER, SEEDS, []),
    "hospitals": (HOSPITALS, SEEDS, []),
    "exact": (list(PUBLISHED), SEEDS, []),
    "promised": (["booked-centre", "booked-hospital", "real-day"], range(5), []),
    "tight": (["tight-centre"], range(10), []),
    "own-tight": (OWN_TIGHT, SEEDS, []),
    "thorough": ([*SIX, "tight-centre"], SEEDS[:1], ["--effort", "thorough"]),
}
FOUND = Path("outputs/benchmarks/found.jsonl")  # every schedule, for benchmarks.records to go through


def worst_delay_min(instance: orbatch.Instance, schedules: Sequence[Arrivals]) -> float:
    days = DaySet("report", JUDGING_SEED, 50_000)
    today, *ours = forecasts(instance, [reference_schedule(instance), *schedules], days, jobs=2)
    return max(own.lists[name].end_min - today.lists[name].end_min for own in ours for name in own.lists)


def measure(names: Sequence[str], seeds: Sequence[int], options: Sequence[str]) -> None:
    quality = ["Mean distance, %", "Worst seed, %", "Worst delay, min"]
    print_header(["Instance", *quality, "Mean seconds", "Most seconds", "Most MB"])
    FOUND.parent.mkdir(parents=True, exist_ok=True)
    means = {}
    for name in names:
        instance = orbatch.read_instance(FILES[name])
        objective = judge(instance, 1_000_000 if name in PUBLISHED else 100_000)
        reference = PUBLISHED.get(name) or objective(BEST_KNOWN[name])
        schedules, timings = zip(
            *(timed_run(FILES[name], "--seed", seed, *options) for seed in seeds), strict=True
        )
        distances = [100 * (objective(arrivals) / reference - 1) for arrivals in schedules]
        means[name], seconds = mean(distances), [timed.seconds for timed in timings]
        print_row(
            [
                name,
                means[name],
                max(distances),
                "" if instance.lists_within is None else worst_delay_min(instance, schedules),
                mean(seconds),
                max(seconds),
                round(max(t.megabytes for t in timings)),
            ]
        )
        with FOUND.open("a") as file:
            for arrivals, distance in zip(schedules, distances, strict=True):
                print(
                    json.dumps({"name": name, "distance": distance, "arrivals": arrivals.tolist()}), file=file
                )
    if paper := [means[name] for name in names if name in PAPER]:
        print(f"\nPaper problems: mean {mean(paper):.2f}%, worst {max(paper):.2f}%", flush=True)


if __name__ == "__main__":
    timed_run(FILES["five-patients"], "--effort", "quick")  # compiles, if that is still to do
    for suite in sys.argv[1:] or SUITES:
        print(f"\n## {suite}")
        measure(*SUITES[suite])
