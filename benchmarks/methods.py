"""One table of all methods, and of two general optimisers on our simulator: python -m benchmarks.methods"""

import sys
import time
from collections.abc import Callable
from statistics import mean

import cma
import numpy as np
from joblib import Parallel, delayed
from scipy.optimize import differential_evolution

import orbatch
from benchmarks.common import BEST_KNOWN, FILES, judge, print_header, print_row
from orbatch.options import METHODS, RULES, Options
from orbatch.plan.construct import constructed
from orbatch.plan.grid import grid_of, legalised
from orbatch.runs.methods import choose
from orbatch.simulate.days import DaySet
from orbatch.simulate.department import Arrivals, Floats
from orbatch.simulate.scorer import scorer

NAMES = ["p15-or05-cv10", "p33-or08-cv10", "p50-or09-cv10", "surgery-centre"]
SAMPLES = 512, 4096  # each optimiser gets both, and is credited with the better
Cost = Callable[[Floats], float]


def by_evolution(cost: Cost, start: Floats, bounds: Floats, deadline: float) -> Floats:
    """A small population spread about the constructed schedule, which does far better than scipy's default."""
    rng = np.random.default_rng(0)
    population = np.clip(start + rng.normal(0, 30, (30, len(start))), *bounds)
    return differential_evolution(
        cost, bounds.T, init=population, x0=start, rng=rng, maxiter=10**9, tol=0, polish=False,
        callback=lambda intermediate_result: time.process_time() > deadline,
    ).x  # fmt: skip


def by_cma(cost: Cost, start: Floats, bounds: Floats, deadline: float) -> Floats:
    strategy = cma.CMAEvolutionStrategy(start, 30, {"seed": 1, "verbose": -9, "minstd": 2})
    while time.process_time() < deadline:
        points = strategy.ask()
        strategy.tell(points, list(map(cost, points)))
    return min(strategy.result.xbest, strategy.result.xfavorite, key=cost)


def optimised(
    instance: orbatch.Instance, optimiser: Callable[..., Floats], days: int, cpu_seconds: float
) -> Arrivals:
    grid, score = grid_of(instance, for_search=True), scorer(instance, DaySet("search", 0, days))
    start = constructed(instance)
    score(start)  # loads the kernel before the clock starts

    def cost(minutes: Floats) -> float:
        return score(legalised(grid, minutes)).mean.objective

    bounds = np.array([grid.first, grid.last + grid.step], dtype=float)
    return legalised(grid, optimiser(cost, start + grid.step / 2, bounds, time.process_time() + cpu_seconds))


def distances(name: str) -> dict[str, tuple[float, float]]:
    """For each method, its distance in percent and its CPU seconds."""
    instance = orbatch.read_instance(FILES[name])
    objective, found = judge(instance), {}
    reference = objective(BEST_KNOWN[name])
    choose(instance, Options(effort="quick"), {})  # loads the annealer

    def add(label: str, arrivals: Arrivals, seconds: float) -> None:
        result = 100 * (objective(arrivals) / reference - 1), seconds
        found[label] = min(result, found.get(label, result))

    trials = [("auto", Options()), ("auto, quick", Options(effort="quick"))]
    trials += [
        (method, Options(method))
        for method in METHODS
        if not {"effort", "hedge", "lead"} & set(METHODS[method])
    ]
    trials += [
        ("back-to-back, best lead", Options("back-to-back", lead=lead)) for lead in (45, 60, 90, 120, 180)
    ]
    trials += [
        ("best rule and hedge", Options(rule, hedge=hedge)) for rule in RULES for hedge in (0, 0.25, 0.5)
    ]
    for label, options in trials:
        began = time.process_time()
        add(label, choose(instance, options, {}).arrivals, time.process_time() - began)
    budget = found["auto"][1]
    for label, optimiser in {"CMA-ES": by_cma, "differential evolution": by_evolution}.items():
        for days in SAMPLES:
            add(label, optimised(instance, optimiser, days, budget), budget)
    return found


if __name__ == "__main__":
    names = sys.argv[1:] or NAMES
    columns = Parallel(n_jobs=2)(delayed(distances)(name) for name in names[::-1])[::-1]
    print_header(["Method", *names, "Mean", "Mean CPU seconds"])
    for label in sorted(columns[0], key=lambda label: mean(column[label][0] for column in columns)):
        gaps, seconds = zip(*(column[label] for column in columns), strict=True)
        print_row([label, *(f"{gap:.1f}" for gap in (*gaps, mean(gaps))), f"{mean(seconds):.1f}"])
