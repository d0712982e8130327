"""A finished run as the store holds it, and the warnings that follow from it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any

import polars as pl

from orbatch.base.errors import quoted
from orbatch.instance.model import Instance
from orbatch.plan.grid import broken_limits
from orbatch.simulate.measures import Measures
from orbatch.store.folder import DamagedFileError, Store

AT_RISK = 0.2  # a case cancelled this often is named
OVERFULL = 0.5  # a list that expects this many cancellations is overfull

_NO_SOLUTION = {
    "infeasible": "the day does not fit its windows on mean durations",
    "too_large": "the day is too large for the {model}",
    "node_limit": "the {model} found no solution within its work limit",
    "time_limit": "the {model} found no solution within the time limit",
    "solver_error": "the solver failed on the {model}",
    "rejected": "the {model}'s solution failed its check",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Run:
    """A schedule and its forecast. `summary` is its row in `runs`, and `appointments` its rows there."""

    run_id: str
    schedule_hash: str
    method: str
    seed: int
    objective: float
    wait_min: float
    completion_min: float
    cancellations: float
    overtime_min: float
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    reused: bool  # it was in the store already
    instance: Instance = field(repr=False)
    summary: pl.DataFrame = field(repr=False)
    appointments: pl.DataFrame = field(repr=False)


def read_run(store: Store, run_id: str, reused: bool) -> Run:
    summary, appointments, instances, solves = (
        store.of_runs(table, [run_id]) for table in ("runs", "appointments", "instances", "solves")
    )
    for table, rows in {"runs": summary, "appointments": appointments, "instances": instances}.items():
        if rows.is_empty():
            raise DamagedFileError(store.root / table / f"{run_id}.parquet")
    instance = Instance.model_validate_json(instances["instance_json"].item())
    warnings = (
        *["the time limit cut this run short; its schedule is the best found by then"]
        * summary["cut_short"].item(),
        *broken_limits(instance, appointments["arrival_min"]),
        *_solve_warnings(solves),
        *cancellation_warnings(appointments),
    )
    row = summary.row(0, named=True)
    row["instance"] = instance
    stored = {column.name: row[column.name] for column in fields(Run) if column.name in row}
    return Run(
        **stored,
        warnings=warnings,
        notes=tuple(_price_of_keeping(store, row)),
        reused=reused,
        summary=summary,
        appointments=appointments,
    )


def _price_of_keeping(store: Store, run: dict[str, Any]) -> Iterator[str]:
    if run["afresh_hash"] is None:
        return
    evaluations = store.evaluations_of(run["instance_hash"])
    same_days = evaluations.filter(day_stream="report", seed=run["seed"], replications=run["replications"])
    for afresh in same_days.filter(schedule_hash=run["afresh_hash"]).head(1).iter_rows(named=True):
        cost = {name: run[name] - afresh[name] for name in Measures._fields}
        yield (
            f"against planning afresh, keeping the times costs {cost['wait_min']:+.1f} min of wait, "
            f"{cost['completion_min']:+.0f} min of finish, {cost['overtime_min']:+.0f} min of overtime and "
            f"{cost['cancellations']:+.3f} cancellations: {cost['objective']:+.2f} in the objective"
        )


def _solve_warnings(solves: pl.DataFrame) -> Iterator[str]:
    for model, status in solves.filter(pl.col("objective").is_null()).select("model", "status").rows():
        yield f"{_NO_SOLUTION[status].format(model=model.upper())}, so a constructed schedule took the MILP's place"


def cancellation_warnings(appointments: pl.DataFrame) -> Iterator[str]:
    """Name every case that is likely to be cancelled, so that no schedule sacrifices one in silence."""
    ranked = appointments.sort("cancel_probability", descending=True, maintain_order=True)
    for (surgeon,), cases in ranked.group_by("surgeon", maintain_order=True):
        risks = cases["cancel_probability"]
        named = ", ".join(
            f"{quoted(case['patient_id'])} ({case['cancel_probability']:.0%}, booked {case['arrival']})"
            for case in cases.filter(risks >= min(AT_RISK, risks[0])).iter_rows(named=True)
        )
        if risks.sum() >= OVERFULL:
            yield f"the list of {quoted(surgeon)} is overfull; likely to be cancelled: {named}"
        elif risks[0] >= AT_RISK:
            yield f"the list of {quoted(surgeon)} is tight; at risk of cancellation: {named}"
