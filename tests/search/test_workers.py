import pytest

from orbatch.search.anneal.workers import Workers, threads
from orbatch.search.trajectory import Brake


@pytest.mark.parametrize(("jobs", "count"), [(1, 5), (2, 5), (2, 4), (2, 1), (2, 0)])
def test_results_come_in_the_order_asked_and_the_threads_take_turns(jobs, count):
    with threads(jobs, Brake()) as pool:
        results = Workers(pool, "ab").each(lambda judge, number: f"{judge}{number}", range(count))
    assert results == ["a0", "b1", "a2", "b3", "a4"][:count]
