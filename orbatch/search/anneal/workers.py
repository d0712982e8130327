"""The two threads of a search, each with a judge of its own."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from orbatch.search.trajectory import Brake
from orbatch.simulate.department import Arrivals
from orbatch.simulate.lanes.judge import Judge

THREADS = 2  # the work is always split in two, so that the number of jobs changes no result
Result = TypeVar("Result")


class Workers(NamedTuple):
    pool: Executor
    judges: Sequence[Judge]  # one for each of the THREADS

    def each(self, work: Callable[[Judge, Arrivals], Result], schedules: Sequence[Arrivals]) -> list[Result]:
        """The results are in the order of `schedules`."""

        def share(thread: int, judge: Judge) -> list[Result]:
            return [work(judge, arrivals) for arrivals in schedules[thread::THREADS]]

        shares = list(self.pool.map(share, range(THREADS), self.judges))
        return [shares[at % THREADS][at // THREADS] for at in range(len(schedules))]


@contextmanager
def threads(jobs: int, brake: Brake) -> Iterator[Executor]:
    """Not joblib's, which polls for results, since a round can be over in a few of its naps."""
    with ThreadPoolExecutor(min(jobs, THREADS)) as pool:
        try:
            yield pool
        except KeyboardInterrupt:
            brake.pull()  # or leaving the pool would wait for the round to end
            raise
