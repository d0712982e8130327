"""Solve the IP or the BLP with HiGHS, and turn the solution into a schedule."""

import math
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from orbatch.instance.model import Instance
from orbatch.plan.audit import violations
from orbatch.plan.grid import grid_of, legalised
from orbatch.plan.iac import whole_arrivals
from orbatch.plan.slots import SLOT_MIN, Flows, SlottedDay, slotted
from orbatch.simulate.department import Arrivals

# Limits on work, not seconds, so that a solve repeats exactly on a busy machine.
MAX_VARIABLES = 40_000
_HIGHS = {
    "threads": 1,
    "mip_max_nodes": 50,
    # These heuristics solve MILPs of their own, which the node limit does not bound.
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
_FEASIBLE = 2  # HiGHS's primal_solution_status


@dataclass(frozen=True)
class Solve:
    """Why a solve stopped is `status`. Whether it has a solution is `objective`, in hours."""

    model: str
    status: str  # optimal, node_limit, time_limit, infeasible, too_large, solver_error or rejected
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    seconds: float = 0.0


def solve(instance: Instance, model: str, time_limit: float | None = None) -> tuple[Solve, Arrivals | None]:
    """`model` is "ip" or "blp". There is no schedule when no audited solution was found."""
    day = slotted(instance)
    record, flows = solve_flows(day, model, time_limit)
    if flows is None:
        return record, None
    slots = np.zeros(len(instance.cases), np.int64)
    for patients, fractions in zip(day.members, flows.arrivals, strict=True):
        slots[patients] = whole_arrivals(fractions, len(patients))
    return record, legalised(grid_of(instance), instance.opens + SLOT_MIN * slots)


def solve_flows(day: SlottedDay, model: str, time_limit: float | None = None) -> tuple[Solve, Flows | None]:
    if (len(day.members) + 2 * len(day.route_type)) * day.slots > MAX_VARIABLES:
        return Solve(model, "too_large"), None
    import cvxpy as cp  # slow to import, and most commands never need it

    from orbatch.plan.formulation import Formulation

    began = time.perf_counter()
    formulation = Formulation(day, integer=model == "ip")
    problem = formulation.problem()
    try:
        # cvxpy's warnings only repeat the status.
        with _own_threads(), warnings.catch_warnings(action="ignore", category=UserWarning):
            problem.solve(solver=cp.HIGHS, time_limit=time_limit or math.inf, **_HIGHS)
    except (cp.SolverError, ValueError):  # the second is for a status that cvxpy does not know
        return Solve(model, "solver_error", seconds=time.perf_counter() - began), None
    seconds = time.perf_counter() - began
    limit = "time_limit" if time_limit and seconds >= time_limit else "node_limit"
    status = {cp.OPTIMAL: "optimal", cp.USER_LIMIT: limit}.get(problem.status, "infeasible")
    info = problem.solver_stats.extra_stats
    # At a limit with no incumbent, cvxpy still returns zeros and a finite objective.
    if status == "infeasible" or info.primal_solution_status != _FEASIBLE:
        return Solve(model, status, seconds=seconds), None
    flows = formulation.flows()
    if any(violations(day, flows)):
        return Solve(model, "rejected", seconds=seconds), None
    # HiGHS's own bound and gap leave out the objective's constant.
    objective, shortfall = float(problem.value), max(info.objective_function_value - info.mip_dual_bound, 0.0)
    if not math.isfinite(shortfall):
        return Solve(model, status, objective, seconds=seconds), flows
    return Solve(
        model, status, objective, objective - shortfall, shortfall / (objective or 1), seconds
    ), flows


@contextmanager
def _own_threads() -> Iterator[None]:
    """HiGHS keeps the thread count of its first solve and refuses any other, be it ours or the caller's."""
    from highspy import Highs

    Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        Highs.resetGlobalScheduler(True)
