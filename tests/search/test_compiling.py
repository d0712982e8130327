import os
import subprocess
import sys

import numba
import pytest

import orbatch
from orbatch.search.anneal.compiling import chain_call
from orbatch.simulate.lanes.judge import judge_for
from tests.builders import FIVE_PATIENTS, ROOT

# It prints the schedule's hash, and how often this process itself had to compile the search.
FIRST_RUN = """
import sys, orbatch
from orbatch.search.anneal.metropolis import metropolis
run = orbatch.run(sys.argv[1], effort="quick", jobs=2, out=sys.argv[2])
print(run.schedule_hash, sum(metropolis.stats.cache_misses.values()))
"""


def test_the_second_process_is_asked_for_the_types_that_a_search_uses(tmp_path):
    instance = orbatch.read_instance(FIVE_PATIENTS).replace(lists_within=5, patience=30)
    orbatch.run(instance, effort="quick", jobs=1, out=tmp_path)
    function, arguments = chain_call(instance, judge_for(instance))
    assert function.signatures == [tuple(map(numba.typeof, arguments))]


@pytest.mark.slow
def test_a_first_run_takes_the_search_from_the_second_process_and_gives_the_same_schedule(tmp_path):
    printed = subprocess.check_output(
        [sys.executable, "-c", FIRST_RUN, FIVE_PATIENTS, tmp_path / "first"],
        cwd=ROOT,
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
        text=True,
    )
    alone = orbatch.run(FIVE_PATIENTS, effort="quick", jobs=1, out=tmp_path / "alone")
    assert printed.split() == [alone.schedule_hash, "0"]
