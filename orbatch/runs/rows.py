"""Results as rows of the store's tables, and back."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple

import polars as pl

from orbatch.base.clock import format_clock
from orbatch.instance.hashing import digest, instance_hash, run_id, schedule_hash
from orbatch.instance.model import Instance
from orbatch.runs.methods import ALGORITHM_VERSION, Choice
from orbatch.search.trajectory import Memo
from orbatch.simulate.days import SIMULATION_VERSION, DaySet
from orbatch.simulate.department import Arrivals
from orbatch.simulate.forecast import PERCENTILES, Forecast
from orbatch.simulate.measures import Z95, Evaluation, Measures
from orbatch.store.tables import TABLES

Rows = dict[str, pl.DataFrame]  # by table
Row = dict[str, Any]


@dataclass(frozen=True)
class Request:
    """What identifies a run."""

    instance: Instance
    method: str
    seed: int
    options: Mapping[str, Any]

    @property
    def run_id(self) -> str:
        versions = {"algorithm_version": ALGORITHM_VERSION, "simulation_version": SIMULATION_VERSION}
        return run_id(self.instance, {"method": self.method, "seed": self.seed, **self.options, **versions})


class Scored(NamedTuple):
    instance_hash: str
    arrivals: Arrivals
    days: DaySet
    evaluation: Evaluation


def evaluation_rows(scored: Sequence[Scored]) -> Rows:
    rows = [
        {
            "instance_hash": key,
            "schedule_hash": schedule_hash(key, arrivals),
            "arrivals_min": arrivals.tolist(),
            **_day_columns(days),
            **_measures(evaluation, "_se", 1),
        }
        for key, arrivals, days, evaluation in scored
    ]
    return {name: TABLES[name].frame(rows) for name in ("schedules", "evaluations")}


def run_rows(
    request: Request,
    choice: Choice,
    report: Forecast,
    report_days: DaySet,
    seconds: float,
    afresh: Scored | None = None,
) -> Rows:
    """`afresh` is the plan to compare with, where the run had times to keep."""
    instance, search = request.instance, choice.search
    key = instance_hash(instance)
    ids = {
        "run_id": request.run_id,
        "instance_hash": key,
        "schedule_hash": schedule_hash(key, choice.arrivals),
    }
    if choice.cut_short:
        ids["run_id"] = digest({"cut_short": request.run_id, "schedule_hash": ids["schedule_hash"]})
    scored = [Scored(key, choice.arrivals, report_days, report.evaluation), *filter(None, [afresh])]
    if search:
        scored += [Scored(key, arrivals, search.days, found) for arrivals, found in search.visited.values()]
    run = {
        "instance": instance.name,
        "date": instance.date,
        "method": request.method,
        "options": json.dumps(request.options, sort_keys=True),
        "seed": request.seed,
        **_measures(report.evaluation, "_ci95", Z95),
        **dict(zip(("wait_p10_min", "wait_p90_min"), report.wait_range_min, strict=True)),
        **dict(zip(("completion_p10_min", "completion_p90_min"), report.completion_range_min, strict=True)),
        "replications": report_days.replications,
        "search_objective": search.objective if search else None,
        "days_simulated": search.days_simulated if search else 0,
        "seconds": seconds,
        "cut_short": choice.cut_short,
        "afresh_hash": afresh and schedule_hash(key, afresh.arrivals),
        "algorithm_version": ALGORITHM_VERSION,
        "created_at": datetime.now(UTC),
    }
    rows: dict[str, list[Row]] = {
        "runs": [run],
        "appointments": list(_appointments(instance, choice.arrivals, report)),
        "trajectories": [
            {"iteration": at, **asdict(step)} for at, step in enumerate(search.trajectory if search else [])
        ],
        "solves": [asdict(choice.solve)] if choice.solve else [],
        "instances": [{"instance_json": instance.model_dump_json(exclude_none=True)}],
    }
    return evaluation_rows(scored) | {
        name: TABLES[name].frame(ids | row for row in table) for name, table in rows.items()
    }


def memo_of(evaluations: pl.DataFrame, days: DaySet) -> Memo:
    """The evaluations that were made on exactly `days`."""

    def read(row: Row, suffix: str) -> Measures:
        return Measures(*(row[name + suffix] for name in Measures._fields))

    return {
        row["schedule_hash"]: Evaluation(read(row, ""), read(row, "_se") if days.replications > 1 else None)
        for row in evaluations.filter(**_day_columns(days)).iter_rows(named=True)
    }


def _day_columns(days: DaySet) -> Row:
    identity = {"day_stream": days.stream, "seed": days.seed, "replications": days.replications}
    return identity | {"simulation_version": SIMULATION_VERSION}


def _measures(evaluation: Evaluation, suffix: str, factor: float) -> Row:
    errors = {
        name + suffix: evaluation.se and factor * getattr(evaluation.se, name) for name in Measures._fields
    }
    return evaluation.mean._asdict() | errors


def _appointments(instance: Instance, arrivals: Arrivals, report: Forecast) -> Iterator[Row]:
    rooms = list(instance.rooms)
    for position, (case, outlook) in enumerate(zip(instance.cases, report.outlooks, strict=True)):
        yield {
            "patient_id": case.id,
            "position": position,
            "type": case.type,
            "surgeon": case.surgeon,
            "arrival_min": int(arrivals[position]),
            "arrival": format_clock(arrivals[position]),
            "room": None if outlook.room is None else rooms[outlook.room],
            "expected_wait_min": outlook.wait_min,
            **{f"start_p{at:02d}_min": time for at, time in zip(PERCENTILES, outlook.start_min, strict=True)},
            **{
                f"discharge_p{at:02d}_min": time
                for at, time in zip(PERCENTILES, outlook.discharge_min, strict=True)
            },
            "cancel_probability": outlook.cancel_probability,
        }
