"""This code's speed against the released code's, taking turns in one run: python -m benchmarks.against_release"""

import json
import os
import subprocess
import sys
import tempfile

import numpy as np

from benchmarks.common import FILES, ROOT, print_header, print_row, released_python

NAMES = "p15-or04-cv10", "p50-or09-cv10", "surgery-centre", "large-hospital"
TURNS = 5

# Either code can run this. It prints CPU seconds, the best of a few tries.
_PROGRAM = """
import json, sys, tempfile, time
import numpy as np
import orbatch
from orbatch.plan.construct import constructed
try:
    from orbatch.search.anneal.search import EFFORTS, anneal
except ImportError:
    from orbatch.search.anneal.rounds import EFFORTS, anneal
from orbatch.search.trajectory import Brake
from orbatch.simulate import kernel
from orbatch.simulate.days import DaySet, draw_days
from orbatch.simulate.department import department_of
from orbatch.simulate.scorer import scorer

def best(work, tries):
    times = []
    for _ in range(tries):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times)

found = []
for path in sys.argv[1:]:
    day, days = orbatch.read_instance(path), DaySet("report", 0, 8192)
    arrivals, department, drawn, score = constructed(day), department_of(day), draw_days(day, days), scorer(day, days)
    with tempfile.TemporaryDirectory() as out:
        orbatch.run(day, effort="quick", jobs=1, out=out)
        run = best(lambda: orbatch.run(day, jobs=1, out=out), 1)
    general = best(lambda: kernel.simulate_visits(department, arrivals, drawn), 5)
    fixed = day, arrivals, EFFORTS["normal"], DaySet("search", 0, 2048)
    search = best(lambda: anneal(*fixed, {}, np.random.default_rng(0), Brake()), 1)
    found.append([general, best(lambda: score(arrivals), 20), search, run])
print(json.dumps(found))
"""
_FIRST_RUN = """
import sys, tempfile, time
import orbatch
began = time.process_time()
orbatch.run(sys.argv[1], effort="quick", jobs=1, out=tempfile.mkdtemp(dir=sys.argv[2]))
print(time.process_time() - began)
"""


def this_python(*args: object) -> str:
    command = [sys.executable, *map(str, args)]
    return subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True).stdout


def speeds() -> None:
    paths = [FILES[name] for name in NAMES]
    turns = [
        [json.loads(python("-c", _PROGRAM, *paths)) for python in (released_python, this_python)]
        for _ in range(TURNS)
    ]
    then, now = np.min(turns, axis=0)
    print_header(
        ["CPU time over the released code's", "General kernel", "Lane kernel", "Search", "A run of auto"]
    )
    for name, ratios in zip(NAMES, (now / then).tolist(), strict=True):
        print_row([name, *ratios])


def first_runs() -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder
        return [
            float(python("-c", _FIRST_RUN, FILES["five-patients"], folder))
            for python in (released_python, this_python)
        ]


def compiling() -> None:
    then, now = np.min([first_runs() for _ in range(TURNS)], axis=0)
    print(f"\nThe first run after installing: {then:.1f} CPU seconds then, and {now:.1f} now.")


if __name__ == "__main__":
    speeds()
    compiling()
