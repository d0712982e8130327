"""Results as rows of the store's tables, and back."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from functools import cached_property
from typing import Any, NamedTuple

import polars as pl

from orbatch.base.clock import format_clock
from orbatch.instance.hashing import digest, instance_hash, run_id, schedule_hash
from orbatch.instance.model import Instance
from orbatch.options import Options
from orbatch.runs.advice import Advice
from orbatch.runs.methods import Choice, algorithm_version
from orbatch.search.trajectory import Memo
from orbatch.simulate.days import SIMULATION_VERSION, DaySet
from orbatch.simulate.department import Arrivals
from orbatch.simulate.evaluation import Z95, Evaluation
from orbatch.simulate.first_cases import due_times
from orbatch.simulate.forecast import Forecast
from orbatch.simulate.measures import MEASURES_VERSION, Measures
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
    def choices(self) -> Options:
        """Of a run that one of `METHODS` makes."""
        return Options(self.method, self.seed, **self.options)

    @cached_property
    def algorithm_version(self) -> int:
        return algorithm_version(self.instance, self.method)

    @cached_property
    def run_id(self) -> str:
        versions = {
            "algorithm_version": self.algorithm_version,
            "simulation_version": SIMULATION_VERSION,
        }
        return run_id(self.instance, {"method": self.method, "seed": self.seed, **self.options, **versions})


class Scored(NamedTuple):
    instance_hash: str
    arrivals: Arrivals
    days: DaySet
    evaluation: Evaluation


class Assessment(NamedTuple):
    """What days that no search saw say of a schedule, and of those that it is compared with."""

    days: DaySet
    ours: Forecast
    reference: Forecast
    advice: Mapping[str, Advice]  # by surgeon
    afresh: Scored | None = None  # where the run had times to keep, and no time limit cut it short
    in_order_wait_min: float | None = None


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


def run_rows(request: Request, choice: Choice, assessment: Assessment, seconds: float) -> Rows:
    instance, search, ours = request.instance, choice.search, assessment.ours
    key = instance_hash(instance)
    ids = {
        "run_id": request.run_id,
        "instance_hash": key,
        "schedule_hash": schedule_hash(key, choice.arrivals),
    }
    if not choice.is_finished:
        ids["run_id"] = digest({"cut_short": request.run_id, "schedule_hash": ids["schedule_hash"]})
    scored = [
        Scored(key, choice.arrivals, assessment.days, ours.evaluation),
        *filter(None, [assessment.afresh]),
    ]
    if search:
        scored += [Scored(key, arrivals, search.days, found) for arrivals, found in search.visited.values()]
    run = {
        "instance": instance.name,
        "date": instance.date,
        "method": request.method,
        "options": json.dumps(request.options, sort_keys=True),
        "seed": request.seed,
        **measure_columns(assessment),
        "replications": assessment.days.replications,
        "search_objective": search.objective if search else None,
        "days_simulated": search.days_simulated if search else 0,
        "seconds": seconds,
        "cut_short": choice.cut_short,
        "afresh_hash": assessment.afresh and schedule_hash(key, assessment.afresh.arrivals),
        "algorithm_version": request.algorithm_version,
        "created_at": datetime.now(UTC),
    }
    rows: dict[str, list[Row]] = {
        "runs": [run],
        "appointments": list(appointment_rows(instance, choice.arrivals, ours)),
        **surgeons_rows(instance, assessment),
        "trajectories": [
            {"iteration": at, **asdict(step)} for at, step in enumerate(search.trajectory if search else [])
        ],
        "solves": [asdict(choice.solve)] if choice.solve else [],
        "instances": [{"instance_json": instance.model_dump_json(exclude_none=True)}],
    }
    return evaluation_rows(scored) | {
        name: TABLES[name].frame(ids | row for row in table) for name, table in rows.items()
    }


def measure_columns(assessment: Assessment) -> Row:
    ours = assessment.ours
    ranges = {
        f"{name}_p{percent}_min": getattr(bound, f"{name}_min")
        for name in ("wait", "completion")
        for percent, bound in ((10, ours.low), (90, ours.high))
    }
    current = {
        f"reference_{name}": mean for name, mean in assessment.reference.evaluation.mean._asdict().items()
    }
    return (
        _measures(ours.evaluation, "_ci95", Z95)
        | ranges
        | current
        | {"in_order_wait_min": assessment.in_order_wait_min}
    )


def surgeons_rows(instance: Instance, assessment: Assessment) -> dict[str, list[Row]]:
    """What the surgeons get: the rows of `lists` and `first_cases`."""
    ours, current = assessment.ours, assessment.reference
    lists = [
        {
            "surgeon": surgeon,
            **asdict(outlook),
            "reference_end_min": current.lists[surgeon].end_min,
            "reference_overrun_probability": current.lists[surgeon].overrun_probability,
            "planned_end_min": instance.planned_end_min(surgeon),
            "reference_late_finish_probability": current.lists[surgeon].late_finish_probability,
            **assessment.advice.get(surgeon, Advice())._asdict(),
            "allowance_used_min": None,
        }
        for surgeon, outlook in ours.lists.items()
    ]
    first_cases = [
        {
            "room": room,
            "due_min": times[0],
            "on_time_probability": ours.on_time[room],
            "reference_on_time_probability": current.on_time[room],
        }
        for room, times in due_times(instance).items()
    ]
    return {"lists": lists, "first_cases": first_cases}


def memo_of(evaluations: pl.DataFrame, days: DaySet) -> Memo:
    """The evaluations that were made on exactly `days`, with every measure."""

    def read(row: Row, suffix: str) -> Measures:
        return Measures(*(row[name + suffix] for name in Measures._fields))

    return {
        row["schedule_hash"]: Evaluation(read(row, ""), read(row, "_se") if days.replications > 1 else None)
        for row in evaluations.filter(**_day_columns(days)).iter_rows(named=True)
    }


def _day_columns(days: DaySet) -> Row:
    identity = {"day_stream": days.stream, "seed": days.seed, "replications": days.replications}
    return identity | {"simulation_version": SIMULATION_VERSION, "measures_version": MEASURES_VERSION}


def _measures(evaluation: Evaluation, suffix: str, factor: float) -> Row:
    errors = {
        name + suffix: evaluation.se and factor * getattr(evaluation.se, name) for name in Measures._fields
    }
    return evaluation.mean._asdict() | errors


def appointment_rows(instance: Instance, arrivals: Arrivals, report: Forecast) -> Iterator[Row]:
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
            **{f"start_p{at:02d}_min": time for at, time in outlook.start_min.items()},
            **{f"discharge_p{at:02d}_min": time for at, time in outlook.discharge_min.items()},
            "cancel_probability": outlook.cancel_probability,
        }
