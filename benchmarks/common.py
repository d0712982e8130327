"""What the benchmarks share: the instances, the judge of a schedule, and a stopwatch for whole commands."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import orbatch
from orbatch.simulate.days import DaySet
from orbatch.simulate.department import Arrivals, ints
from orbatch.simulate.scorer import scorer

ROOT = Path(__file__).parent.parent
FILES = {path.stem: path for path in sorted((ROOT / "instances").rglob("*.json"))}
BEST_KNOWN = {
    name: ints(entry["arrivals"])
    for name, entry in json.loads((ROOT / "benchmarks/best_known.json").read_text()).items()
}
PAPER = sorted(name for name in BEST_KNOWN if name.startswith("p"))
JUDGING_SEED = 2013  # no benchmark searches or tunes with it


@dataclass(frozen=True)
class Timed:
    seconds: float
    megabytes: float  # peak resident memory of the largest process
    status: int


def command(*args: object, check: bool = True) -> Timed:
    began = time.perf_counter()
    with tempfile.TemporaryFile() as errors:
        process = subprocess.Popen(
            [sys.executable, "-m", "orbatch", *map(str, args)], stdout=subprocess.DEVNULL, stderr=errors
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if check and process.returncode:
            errors.seek(0)
            raise SystemExit(errors.read().decode())
    return Timed(time.perf_counter() - began, usage.ru_maxrss / 1024, process.returncode)


def timed_run(path: Path, *options: object) -> tuple[Arrivals, Timed]:
    """The schedule from a whole `orbatch run` into an empty store."""
    with tempfile.TemporaryDirectory() as out:
        timed = command("run", path, "--out", out, *options)
        return ints(
            orbatch.query("SELECT arrival_min FROM appointments ORDER BY position", out=out).to_series()
        ), timed


def judge(instance: orbatch.Instance, days: int = 100_000) -> Callable[[Arrivals], float]:
    score = scorer(instance, DaySet("report", JUDGING_SEED, days))
    return lambda arrivals: score(arrivals).mean.objective


def copies(instance: orbatch.Instance, count: int) -> orbatch.Instance:
    """Several copies of a day as one department, sharing their holding beds and PACU."""
    fields = instance.model_dump(exclude_none=True)
    return instance.replace(
        holding_beds=count * fields["holding_beds"],
        pacu_capacity=count * fields["pacu_capacity"],
        **{
            kind: {f"{name}/{k}": windows for k in range(count) for name, windows in fields[kind].items()}
            for kind in ("rooms", "surgeons")
        },
        patients=[
            case
            | {
                "id": f"{case['id']}/{k}",
                "surgeon": f"{case['surgeon']}/{k}",
                "rooms": [f"{room}/{k}" for room in case["rooms"]],
            }
            for k in range(count)
            for case in fields["patients"]
        ],
    )


def print_row(cells: Iterable[object]) -> None:
    print(
        "| " + " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |",
        flush=True,
    )


def print_header(cells: Sequence[str]) -> None:
    print()
    print_row(cells)
    print_row(["---"] * len(cells))
