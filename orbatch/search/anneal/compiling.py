"""On a first run, compile the search in a second process while this one compiles the kernels."""

import numpy as np

from orbatch.instance.model import Instance
from orbatch.plan.grid import grid_of
from orbatch.search.anneal.chain import Plan, run_chain
from orbatch.search.anneal.fines import NO_FINES
from orbatch.search.anneal.moves import patients_of
from orbatch.search.anneal.race import Course, contender
from orbatch.simulate.compiled import Call, awaits_caching
from orbatch.simulate.lanes.blocks import aligned
from orbatch.simulate.lanes.judge import Judge, compile_with_kernels


def compile_search(instance: Instance, jobs: int) -> None:
    if jobs > 1 and awaits_caching(run_chain):
        compile_with_kernels(instance, lambda judge: [chain_call(instance, judge)])


def chain_call(instance: Instance, judge: Judge) -> Call:
    """Only the arguments' types matter."""
    integers, numbers = np.zeros(1, np.int64), np.zeros(1)
    course = Course(judge, aligned(1, 1, 1), NO_FINES, 0.0, integers, 0.0, numbers)
    plan, schedule = (
        Plan(0.0, 0.0, 0.0, 0.0, integers, integers),
        contender(integers, course, with_lags=False),
    )
    rng = np.random.default_rng(0)
    return run_chain, (course, plan, grid_of(instance), patients_of(instance), schedule, schedule, rng)
