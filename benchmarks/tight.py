"""How much the seed matters on tight days: python -m benchmarks.tight [--effort thorough | --whole] [DAY...]

It searches the unseen days, or those named by number, and prints how far each run at normal effort ends above the
best of all runs so far. Runs are saved as they end, and not made again: delete their file to start afresh.
With --whole it times `orbatch run` instead, on those of the days that have about 40 cases.
"""

import argparse
import json
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from benchmarks.common import JUDGING_SEED, command, print_header, print_row
from benchmarks.tight_days import UNSEEN, rules_of, shortage_of, tight_day
from orbatch import Instance
from orbatch.options import Options
from orbatch.plan.practice import MISSED_BY_MIN, reference_schedule
from orbatch.runs.methods import choose
from orbatch.simulate.days import DaySet, draw_days
from orbatch.simulate.department import Arrivals
from orbatch.simulate.lanes.blocks import blocks_of
from orbatch.simulate.lanes.judge import judge_for, mean_scores

SAVED = Path("outputs/benchmarks/tight.jsonl")
SEEDS = {"normal": (0, 1, 2), "thorough": (3,)}
ABOUT_40 = range(36, 45)


class Result(NamedTuple):
    day: int
    effort: str
    seed: int
    cpu_s: float
    objective: float
    miss_min: float  # of the list that is furthest from keeping the promise
    arrivals: list[int]


def judge(instance: Instance, days: int) -> Callable[[Arrivals], tuple[float, float]]:
    """Gives a schedule's objective and its worst miss of the promise, on days that no search saw."""
    own, sample = judge_for(instance), blocks_of(draw_days(instance, DaySet("report", JUDGING_SEED, days)))
    usual_ends_min = mean_scores(own, reference_schedule(instance), sample).list_ends_min

    def judged(arrivals: Arrivals) -> tuple[float, float]:
        objective, ends_min = mean_scores(own, arrivals, sample)
        if instance.lists_within is None:
            return float(objective), 0.0
        return float(objective), max(0.0, float((ends_min - usual_ends_min).max()) - instance.lists_within)

    return judged


@lru_cache(maxsize=1)
def _judge_of(day: int) -> Callable[[Arrivals], tuple[float, float]]:
    return judge(tight_day(day), 50_000)


def saved() -> list[Result]:
    return [Result(**json.loads(line)) for line in SAVED.read_text().splitlines()] if SAVED.exists() else []


def search(days: Iterable[int], effort: str) -> None:
    SAVED.parent.mkdir(parents=True, exist_ok=True)
    choose(tight_day(0), Options(effort="quick"), {})  # compiles, if that is still to do
    for day in days:
        for seed in SEEDS[effort]:
            if (day, effort, seed) in {result[:3] for result in saved()}:
                continue
            began = time.process_time()
            arrivals = choose(tight_day(day), Options("auto", seed, effort), {}).arrivals
            cpu_s = time.process_time() - began
            result = Result(day, effort, seed, cpu_s, *_judge_of(day)(arrivals), arrivals.tolist())
            with SAVED.open("a") as file:
                print(json.dumps(result._asdict()), file=file)


def report(days: Iterable[int], results: Sequence[Result]) -> None:
    print_header(
        ["Day", "Cases", "Short of", "Rules", "Seeds, %", "Thorough, %", "Worst miss, min", "CPU seconds"]
    )
    everyone: list[float] = []
    for day in days:
        own = sorted(result for result in results if result.day == day)
        if not (normal := [result for result in own if result.effort == "normal"]):
            continue
        # A schedule that breaks the promise sets no record.
        best = min(
            result.objective for result in [one for one in own if one.miss_min <= MISSED_BY_MIN] or own
        )
        above = {
            name: [100 * (one.objective / best - 1) for one in own if one.effort == name] for name in SEEDS
        }
        everyone += above["normal"]
        about = day, len(own[0].arrivals), shortage_of(day), ", ".join(rules_of(day))
        distances = (", ".join(f"{percent:.1f}" for percent in above[name]) for name in SEEDS)
        print_row(
            [
                *about,
                *distances,
                max(one.miss_min for one in normal),
                round(mean(one.cpu_s for one in normal)),
            ]
        )
    print(f"\n{len(everyone)} runs at normal effort: mean {mean(everyone):.2f}%, worst {max(everyone):.2f}%")


def time_whole_runs(days: Iterable[int]) -> None:
    print_header(["Day", "Cases", "Short of", "Rules", "Seconds"])
    with tempfile.TemporaryDirectory() as folder:
        path, out = Path(folder, "day.json"), Path(folder, "out")
        path.write_text(tight_day(0).model_dump_json(exclude_none=True))
        command("run", path, "--effort", "quick", "--out", out)  # compiles, if that is still to do
        for day in days:
            if len((instance := tight_day(day)).cases) in ABOUT_40:
                path.write_text(instance.model_dump_json(exclude_none=True))
                seconds = command("run", path, "--out", out).seconds
                print_row(
                    [day, len(instance.cases), shortage_of(day), ", ".join(rules_of(day)), round(seconds)]
                )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("days", nargs="*", type=int, default=UNSEEN)
    parser.add_argument("--effort", choices=SEEDS, default="normal")
    parser.add_argument("--whole", action="store_true")
    arguments = parser.parse_args()
    if arguments.whole:
        time_whole_runs(arguments.days)
    else:
        search(arguments.days, arguments.effort)
        report(arguments.days, saved())
