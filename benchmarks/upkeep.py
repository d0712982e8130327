"""`check` and an unchanged night, beside the last release's: python -m benchmarks.upkeep [DAYS]

That release writes the store, and this code upgrades a copy of it. The two take turns, and the best of each counts.
"""

import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.common import FORMAT_2, command, print_header, print_row, released_python
from benchmarks.forget import DAY, HOSPITAL, ONE_DAY, copy_day

REPEATS = 3


def cpu_seconds(work: Callable[[], object]) -> float:
    before = sum(os.times()[2:4])
    work()
    return sum(os.times()[2:4]) - before


def main(work: Path, days: int) -> None:
    released_python("-c", ONE_DAY, HOSPITAL, work, DAY, commit=FORMAT_2)
    copy_day(work / "day", work / "old", days)
    shutil.copytree(work / "old", work / "new")
    files = work / "lists", "--department", work / "unit.json", "--durations", work / "durations.json"
    night = "nightly", *files, "--date", DAY, "--effort", "quick", "--quiet"
    for store in "new", "own":
        command(*night, "--out", work / store)
    print_header(["Command", "The release, CPU s", "This code", "Ratio"])
    for label, args, store in [
        ("`check`", ["check"], "new"),
        ("An unchanged night that the release issued", night, "new"),
        ("An unchanged night that each code issued itself", night, "own"),
    ]:
        old = partial(released_python, "-m", "orbatch", *args, "--out", work / "old", commit=FORMAT_2)
        new = partial(command, *args, "--out", work / store)
        then, now = map(
            min, zip(*((cpu_seconds(old), cpu_seconds(new)) for _ in range(REPEATS)), strict=True)
        )
        print_row([label, then, now, now / then])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder), int(sys.argv[1]) if sys.argv[1:] else 60)
