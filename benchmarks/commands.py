"""Whole commands, timed: python -m benchmarks.commands"""

import os
import tempfile
from pathlib import Path

from benchmarks.common import (
    BEST_KNOWN,
    FILES,
    PAPER,
    ROOT,
    Timed,
    command,
    print_header,
    print_row,
    timed_run,
)
from orbatch import read_instance
from orbatch.base.clock import format_clock


def show(label: str, timed: Timed) -> None:
    print_row([label, timed.seconds, round(timed.megabytes)])


def slowest(timings: list[Timed]) -> Timed:
    return max(timings, key=lambda timed: timed.seconds)


if __name__ == "__main__":
    print_header(["Command", "Seconds", "MB"])
    examples, fifties = (
        sorted((ROOT / "instances").glob("*.json")),
        [FILES[name] for name in PAPER if "p50" in name],
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["NUMBA_CACHE_DIR"] = str(folder / "kernels")
        show("run instances/*.json, compiling", command("run", *examples, "--out", folder / "first"))
        show("run instances/*.json", command("run", *examples, "--out", folder / "second"))
        show("the same, already stored", command("run", *examples, "--out", folder / "second"))
        show("--help", slowest([command("--help") for _ in range(5)]))
        show("validate", slowest([command("validate", FILES["surgery-centre"]) for _ in range(5)]))
        show(
            "run --method bpets, slowest at 50 patients",
            slowest([timed_run(path, "--method", "bpets")[1] for path in fifties]),
        )
        show(
            "run --effort quick, slowest at 50 patients",
            slowest([timed_run(path, "--effort", "quick")[1] for path in fifties]),
        )

        out = "--out", folder / "large"
        command("run", FILES["large-hospital"], "--effort", "quick", *out)
        show("report of large-hospital", command("report", *out))
        page = next((folder / "large/reports").glob("*.html")).stat().st_size
        show("frontier of surgery-centre", command("frontier", FILES["surgery-centre"], *out))

        times = zip(read_instance(fifties[0]).cases, BEST_KNOWN[fifties[0].stem], strict=True)
        (folder / "times.csv").write_text(
            "patient_id,arrival\n" + "".join(f"{case.id},{format_clock(at)}\n" for case, at in times)
        )
        show(
            "evaluate, a million days of 50 patients",
            command("evaluate", fifties[0], folder / "times.csv", "--replications", 10**6, *out),
        )
        stored = sum(
            path.stat().st_size for path in (folder / "second").rglob("*.parquet") if path.stem != "empty"
        ) / len(examples)
    print(
        f"\nThe page of large-hospital has {page / 1e6:.2f} MB. A run of auto stores {stored / 1e3:.0f} kB."
    )
