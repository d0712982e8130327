"""A finished run as the store holds it, and the warnings that follow from it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields

import polars as pl

from orbatch.errors import StoreError, quoted
from orbatch.files.instance_file import parse_instance
from orbatch.instance.model import Instance
from orbatch.plan.grid import broken_limits
from orbatch.store.folder import Store

AT_RISK = 0.2  # a case cancelled this often is named
OVERFULL = 0.5  # a list that expects this many cancellations is overfull

_NO_SOLUTION = {
    "infeasible": "the day does not fit its windows on mean durations",
    "too_large": "the day is too large for the {model}",
    "node_limit": "the {model} found no solution within its work limit",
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
    reused: bool  # it was in the store already
    instance: Instance = field(repr=False)
    summary: pl.DataFrame = field(repr=False)
    appointments: pl.DataFrame = field(repr=False)


def read_run(store: Store, run_id: str, reused: bool) -> Run:
    summary, appointments, instances, solves = (
        store.of_run(table, run_id) for table in ("runs", "appointments", "instances", "solves")
    )
    if appointments.is_empty() or instances.is_empty():
        raise StoreError(
            f"{store.root}: run {run_id} has lost rows; delete runs/{run_id}.parquet and run it again"
        )
    instance = parse_instance(instances["instance_json"].item())
    warnings = (
        *broken_limits(instance, appointments["arrival_min"]),
        *_solve_warnings(solves),
        *cancellation_warnings(appointments),
    )
    row = summary.row(0, named=True)
    row["instance"] = instance
    stored = {column.name: row[column.name] for column in fields(Run) if column.name in row}
    return Run(**stored, warnings=warnings, reused=reused, summary=summary, appointments=appointments)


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
