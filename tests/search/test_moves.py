import numpy as np
import pytest

from orbatch.search.anneal.moves import Mix, move, neighbourhood_of, patients_of
from orbatch.simulate.compiled import compiled
from orbatch.simulate.department import ints
from tests.builders import day

ONLY_SWAPS = Mix(one=0, tail=0, head=0, swap=1, insert=0, trade=0, oppose=0)


@compiled
def moved(arrivals, neighbourhood, rng):
    arrivals = arrivals.copy()
    move(arrivals, neighbourhood, rng)
    return arrivals


def swaps_of_the_first(minutes, arrivals, fixed=None):
    instance, rng = day([{"surgery": length} for length in minutes]), np.random.default_rng(0)
    patients = patients_of(instance)._replace(is_fixed=np.arange(len(minutes)) == fixed)
    neighbourhood = neighbourhood_of(instance, patients, ints([0]), ONLY_SWAPS, 30)
    return {tuple(moved(ints(arrivals), neighbourhood, rng) // 5 * 5) for _ in range(200)}


def test_a_swap_times_the_cases_between_again_and_leaves_the_rest():
    assert swaps_of_the_first([90, 60, 30, 45], [480, 570, 630, 660]) == {
        (540, 480, 630, 660),
        (570, 510, 480, 660),
        (615, 525, 585, 480),
    }


@pytest.mark.parametrize(
    "arrivals",
    [
        (630, 570, 720, 750),  # the first goes behind the kept case, and delays the others by its 90 minutes
        (630, 570, 480, 720),  # it takes the third's place, and the last comes 60 minutes later
        (660, 570, 630, 480),
    ],
)
def test_behind_a_kept_time_a_list_is_timed_from_there(arrivals):
    assert arrivals in swaps_of_the_first([90, 60, 30, 45], [480, 570, 630, 660], fixed=1)
