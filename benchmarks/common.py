"""What the benchmarks share: the instances, the judge of a schedule, and a stopwatch for whole commands."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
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
FORMAT_1, FORMAT_2 = "0a6390a", "50b359f"  # the commits that released them


@dataclass(frozen=True)
class Timed:
    seconds: float
    megabytes: float  # peak resident memory of the largest process
    errors: str


# A child starts with its parent's peak memory as its own, so a small process in between does the measuring.
_STOPWATCH = """
import resource, subprocess, sys, time
began = time.perf_counter()
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024, status)
"""
ORBATCH = sys.executable, "-m", "orbatch"


def command(*args: object, status: int = 0) -> Timed:
    done = subprocess.run(
        [sys.executable, "-c", _STOPWATCH, *ORBATCH, *map(str, args)], capture_output=True, text=True
    )
    seconds, megabytes, returned = map(float, done.stdout.split())
    if returned != status:
        raise SystemExit(f"exit status {returned:.0f}: {done.stderr}")
    return Timed(seconds, megabytes, done.stderr)


@cache
def released(commit: str = FORMAT_1) -> Path:
    """A folder with the released code. It lasts between benchmarks, and so do its compiled kernels."""
    folder = ROOT / ".released" / commit
    if not folder.exists():
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True)
        folder.parent.mkdir(exist_ok=True)
        unpacked = Path(tempfile.mkdtemp(dir=folder.parent))
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(unpacked, filter="data")
        unpacked.rename(folder)
    return folder


def released_python(*args: object, commit: str = FORMAT_1) -> str:
    """What Python prints for `args`, with the released orbatch in place of this one. Give absolute paths."""
    return subprocess.run(
        [sys.executable, *map(str, args)],
        cwd=released(commit),
        env=os.environ | {"PYTHONPATH": str(released(commit))},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    ).stdout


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
