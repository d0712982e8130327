import numpy as np

from orbatch.plan.construct import constructed
from orbatch.search.anneal.problem import Effort
from orbatch.search.anneal.search import anneal
from orbatch.search.trajectory import Brake
from orbatch.simulate.days import DaySet


def search(instance, days=200_000, seed=0, jobs=2, memo=None):
    checkpoints, rng = DaySet("search", seed, 256), np.random.default_rng(seed)
    return anneal(
        instance, constructed(instance), Effort(days, 8), checkpoints, memo or {}, rng, Brake(), jobs
    )
