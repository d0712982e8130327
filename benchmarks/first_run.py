"""The first run after installing, beside the last release's: python -m benchmarks.first_run"""

import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.common import FILES, FORMAT_2, ORBATCH, ROOT, print_header, print_row, released

ROUNDS = 3


def cold_and_warm(root: Path) -> list[float]:
    """Seconds for one command with nothing compiled, and for the same again into a new store."""
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        for out in "cold", "warm":
            command = [
                *ORBATCH,
                "run",
                FILES["five-patients"],
                "--effort",
                "quick",
                "--out",
                Path(folder, out),
            ]
            settings = os.environ | {"PYTHONPATH": str(root), "NUMBA_CACHE_DIR": folder}
            began = time.perf_counter()
            subprocess.run(command, cwd=root, env=settings, capture_output=True, check=True)
            seconds.append(time.perf_counter() - began)
    return seconds


if __name__ == "__main__":
    roots = {FORMAT_2: released(FORMAT_2), "this code": ROOT}
    rounds = [[cold_and_warm(root) for root in roots.values()] for _ in range(ROUNDS)]
    print_header(["Code", "First run, s", "Second run, s", "Wait for the compiler, s"])
    for name, own in zip(roots, zip(*rounds, strict=True), strict=True):
        cold, warm = map(statistics.median, zip(*own, strict=True))
        print_row([name, cold, warm, cold - warm])
