"""The study, timed: python -m benchmarks.study [FOLDER]. The results stay in FOLDER, which must be new."""

import sys
import time
from pathlib import Path
from statistics import mean

import orbatch
from benchmarks.common import BEST_KNOWN, FILES, PAPER, command, judge, print_header, print_row
from orbatch.commands.study.design import FULL, PAPER_METHODS, SEARCHES, trials
from orbatch.runs.batch import complete
from orbatch.runs.methods import Execution
from orbatch.simulate.department import ints
from orbatch.store.folder import Store


def distances(store: Path) -> None:
    """How far the study's searches end above the best-known schedules, over all problems and seeds."""
    sql = "SELECT instance, method, arrivals_min FROM runs r JOIN schedules s ON r.schedule_hash = s.schedule_hash"
    runs, found = orbatch.query(sql, out=store), {method: [] for method in (*SEARCHES, "ip")}
    for name in PAPER:
        objective = judge(orbatch.read_instance(FILES[name]))
        best = objective(BEST_KNOWN[name])
        for method, means in found.items():
            schedules = runs.filter(instance=name, method=method)["arrivals_min"]
            means.append(mean(100 * (objective(ints(arrivals)) / best - 1) for arrivals in schedules))
    print_header(["Method", "Mean distance, %", "Worst problem, %"])
    for method, means in found.items():
        print_row([method, mean(means), max(means)])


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
    complete(Store(out / "full", create=True), section, Execution(jobs=2))
    print_row([f"the {len(section)} runs of section 5.1", time.perf_counter() - began, ""])
    for label in "the rest of the study", "the finished study again":
        timed = command("study", "--out", out / "full")
        print_row([label, timed.seconds, round(timed.megabytes)])
    distances(out / "full")
