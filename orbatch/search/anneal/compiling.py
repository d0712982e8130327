"""On a first run, compile the search in a second process while this one compiles the kernels."""

import numpy as np

from orbatch.instance.model import Instance
from orbatch.plan.grid import grid_of
from orbatch.search.anneal.acceptance import Evidence, Scoring, candidate
from orbatch.search.anneal.metropolis import Control, metropolis
from orbatch.search.anneal.moves import Neighbourhood, patients_of
from orbatch.search.anneal.penalties import NO_PENALTIES
from orbatch.simulate.compiled import Call, awaits_caching
from orbatch.simulate.lanes.blocks import aligned
from orbatch.simulate.lanes.judge import Judge, compile_with_kernels


def compile_search(instance: Instance, jobs: int) -> None:
    if jobs > 1 and awaits_caching(metropolis):
        compile_with_kernels(instance, lambda judge: [chain_call(instance, judge)])


def chain_call(instance: Instance, judge: Judge) -> Call:
    """Only the arguments' types matter."""
    integers, numbers = np.zeros(1, np.int64), np.zeros(1)
    scoring = Scoring(judge, aligned(1, 1, 1), NO_PENALTIES, 0.0, integers, numbers)
    control = Control(0.0, 0.0, Evidence(0, 0.0, 0.0), integers, integers)
    moves = Neighbourhood(patients_of(instance), integers, numbers, 0, 0.0, integers, integers)
    schedule, rng = candidate(integers, scoring), np.random.default_rng(0)
    return metropolis, (scoring, control, grid_of(instance), moves, schedule, schedule, rng)
