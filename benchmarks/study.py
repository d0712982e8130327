"""The study, timed: python -m benchmarks.study [FOLDER]. The results stay in FOLDER, which must be new."""

import sys
import time
from pathlib import Path

from benchmarks.common import command, print_header, print_row
from orbatch.batch import complete
from orbatch.methods import Means
from orbatch.store.folder import Store
from orbatch.study.design import FULL, PAPER_METHODS, trials

if __name__ == "__main__":
    out = Path(sys.argv[1] if sys.argv[1:] else "outputs/benchmarks/study")
    out.mkdir(parents=True)
    print_header(["Part", "Seconds", "MB of the largest process"])
    quick = command("study", "--quick", "--out", out / "quick")
    print_row(["study --quick", quick.seconds, round(quick.megabytes)])

    began = time.perf_counter()
    section = [
        trial[1:]
        for trial in trials(FULL, 0)
        if trial.experiment == "problems" and trial.options.method in PAPER_METHODS
    ]
    complete(Store(out / "full", create=True), section, Means(jobs=2))
    print_row([f"the {len(section)} runs of section 5.1", time.perf_counter() - began, ""])
    for label in "the rest of the study", "the finished study again":
        timed = command("study", "--out", out / "full")
        print_row([label, timed.seconds, round(timed.megabytes)])
