"""How far `auto` ends above the best-known schedules: python -m benchmarks.quality SUITE..."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import mean

import orbatch
from benchmarks.common import BEST_KNOWN, FILES, PAPER, judge, print_header, print_row, timed_run

HOSPITALS = ["surgery-centre", "large-hospital"]
SIX = ["p15-or04-cv20", "p15-or05-cv10", "p33-or08-cv10", "p33-or09-cv20", "p50-or09-cv10", "p50-or10-cv20"]
PUBLISHED = {"exponential-15": 7.5245, "mixed-rates-15": 7.9430}
SEEDS = 0, 1, 2
SUITES = {
    "quick": (PAPER + HOSPITALS, SEEDS, ["--effort", "quick"]),
    "normal": (PAPER, SEEDS, []),
    "hospitals": (HOSPITALS, SEEDS, []),
    "exact": (list(PUBLISHED), SEEDS, []),
    "thorough": (SIX, SEEDS[:1], ["--effort", "thorough"]),
}
FOUND = Path("outputs/benchmarks/found.jsonl")  # every schedule, for benchmarks.records to go through


def measure(names: Sequence[str], seeds: Sequence[int], options: Sequence[str]) -> None:
    print_header(["Instance", "Mean distance, %", "Worst seed, %", "Mean seconds", "Most seconds", "Most MB"])
    FOUND.parent.mkdir(parents=True, exist_ok=True)
    means = {}
    for name in names:
        objective = judge(orbatch.read_instance(FILES[name]), 1_000_000 if name in PUBLISHED else 100_000)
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
