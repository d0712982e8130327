"""This code's speed against the released code's: python -m benchmarks.against_release

Both do the same work at the same time on one core, so that a busy spell of the machine falls on both alike.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from benchmarks.common import FILES, FORMAT_2, ROOT, print_header, print_row, released

NAMES = "p15-or04-cv10", "p50-or09-cv10", "surgery-centre", "large-hospital"
WORKS = {"general": "General kernel", "lanes": "Lane kernel", "search": "Search", "run": "A run of auto"}
Worker = subprocess.Popen[str]

# Either code can run this. For each line that names a work and a file, it prints the CPU seconds that the work takes.
_PROGRAM = """
import sys, tempfile, time
import numpy as np
import orbatch

def run(day, effort="normal"):
    return lambda: orbatch.run(day, effort=effort, jobs=1, out=tempfile.mkdtemp(dir=sys.argv[1]))

def works(day):
    from orbatch.plan.construct import constructed
    from orbatch.search.anneal.search import EFFORTS, anneal
    from orbatch.search.trajectory import Brake
    from orbatch.simulate import kernel
    from orbatch.simulate.days import DaySet, draw_days
    from orbatch.simulate.department import department_of
    from orbatch.simulate.scorer import scorer

    days = DaySet("report", 0, 8192)
    arrivals, department, drawn, score = constructed(day), department_of(day), draw_days(day, days), scorer(day, days)
    fixed = day, arrivals, EFFORTS["normal"], DaySet("search", 0, 2048)
    return {
        "general": lambda: kernel.simulate_visits(department, arrivals, drawn),
        "lanes": lambda: score(arrivals),
        "search": lambda: anneal(*fixed, {}, np.random.default_rng(0), Brake()),
        "run": run(day),
    }

for line in sys.stdin:
    name, path = line.strip().split(maxsplit=1)
    day = orbatch.read_instance(path)
    work = run(day, "quick") if name == "first" else works(day)[name]
    began, times = time.process_time(), 0
    while time.process_time() < began + 2:
        work()
        times += 1
    print((time.process_time() - began) / times, flush=True)
"""


@contextmanager
def workers() -> Iterator[list[Worker]]:
    """The released code and this one, with nothing compiled yet."""
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        yield [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-c", _PROGRAM, folder],
                    cwd=root,
                    env=os.environ | {"PYTHONPATH": str(root), "NUMBA_CACHE_DIR": folder},
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                )
            )
            for root in (released(FORMAT_2), ROOT)
        ]


def seconds(both: list[Worker], work: str, name: str) -> list[float]:
    for worker in both:
        print(work, FILES[name], file=worker.stdin, flush=True)
    return [float(worker.stdout.readline()) for worker in both if worker.stdout]


if __name__ == "__main__":
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # the workers inherit it
    with workers() as both:
        seconds(both, "first", "five-patients")
        print_header(["CPU time over the released code's", *WORKS.values()])
        for name in NAMES:
            pairs = (seconds(both, work, name) for work in WORKS)
            print_row([name, *(now / then for then, now in pairs)])
