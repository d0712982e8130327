"""Every table's columns. `schemas/` and users' queries depend on them, so only ever add."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from orbatch.measure.measures import MEASURES

Column = tuple[Any, str]  # a polars type, and what the column holds


@dataclass(frozen=True)
class Table:
    row: str
    key: tuple[str, ...]
    columns: Mapping[str, Column]

    @property
    def schema(self) -> pl.Schema:
        return pl.Schema({name: kind for name, (kind, _) in self.columns.items()})

    def frame(self, rows: Iterable[Mapping[str, Any]] = ()) -> pl.DataFrame:
        """Every row must give every column, so that a misspelt name cannot become a null."""
        return pl.DataFrame([[row[name] for name in self.columns] for row in rows], self.schema, orient="row")


_MEASURES = {"objective": "Weighted sum of the measures"} | {
    measure.name: measure.about for measure in MEASURES
}
_ADDED = [measure.name for measure in MEASURES if measure.since_version > 1]  # their columns come last
_RUN = {"run_id": (pl.String, "Digest of the instance, the options, the seed and the algorithm's version")}
_INSTANCE = {"instance_hash": (pl.String, "Digest of all that changes a schedule's measures")}
_SCHEDULE = {"schedule_hash": (pl.String, "Digest of instance_hash and the arrivals")}


def _measures(suffix: str, meaning: str, added: bool = False) -> dict[str, Column]:
    return {
        column: (pl.Float64, text)
        for name, about in _MEASURES.items()
        if (name in _ADDED) == added
        for column, text in [(name, f"{about}; the mean over days"), (name + suffix, f"{meaning} {name}")]
    }


def _percentiles(name: str, percents: Iterable[int], about: str) -> dict[str, Column]:
    return {
        f"{name}_p{percent:02d}_min": (pl.Float64, f"{percent}th percentile of {about}")
        for percent in percents
    }


TABLES = {
    "runs": Table(
        "a finished run",
        ("run_id",),
        {
            **_RUN,
            "instance": (pl.String, "The instance's name"),
            "date": (pl.Date, "The instance's date, if it has one"),
            **_INSTANCE,
            "method": (
                pl.String,
                "As given to --method; 'given' for evaluate; or the command, 'frontier' or 'replan'",
            ),
            "options": (pl.String, "The method's own options, as a JSON object"),
            "seed": (pl.Int64, "Seeds the search and the random days"),
            **_SCHEDULE,
            **_measures("_ci95", "Half-width of the 95% confidence interval of"),
            **_percentiles("wait", (10, 90), "a day's wait_min"),
            **_percentiles("completion", (10, 90), "a day's completion_min"),
            "replications": (pl.Int64, "Days behind these measures, none of which the search saw"),
            "search_objective": (pl.Float64, "The search's own estimate; null without a search"),
            "days_simulated": (pl.Int64, "Random days that the search simulated, memo hits left out"),
            "seconds": (pl.Float64, "Wall-clock time to choose and score the schedule"),
            "cut_short": (pl.Boolean, "The time limit stopped the method; such a run is never reused"),
            "afresh_hash": (
                pl.String,
                "Where times were kept: the schedule_hash of a plan made without them",
            ),
            "algorithm_version": (pl.Int64, "Rises when a method changes"),
            "created_at": (pl.Datetime("us", "UTC"), "When the run finished"),
            **_measures("_ci95", "Half-width of the 95% confidence interval of", added=True),
            **{
                f"reference_{name}": (pl.Float64, f"{name} under today's practice, on the same days")
                for name in _MEASURES
            },
            "in_order_wait_min": (
                pl.Float64,
                "For auto under lists_within: wait_min of a quick search with keep_order, on the same days",
            ),
        },
    ),
    "appointments": Table(
        "a run and a patient",
        ("run_id", "patient_id"),
        {
            **_RUN,
            **_SCHEDULE,
            "patient_id": (pl.String, "As in the instance"),
            "position": (pl.Int64, "The patient's place in the instance's list, from 0"),
            "type": (pl.String, "The patient's type, if any"),
            "surgeon": (pl.String, "As in the instance"),
            "arrival_min": (pl.Int64, "Minutes after midnight"),
            "arrival": (pl.String, "The same as HH:MM"),
            "room": (pl.String, "The likeliest room; null if never operated on"),
            "expected_wait_min": (pl.Float64, "On the days that the patient comes"),
            **_percentiles("start", (5, 10, 50, 90), "the start of surgery, on the days with surgery"),
            **_percentiles("discharge", (5, 10, 50, 90), "discharge, on the days with surgery"),
            "cancel_probability": (pl.Float64, "Share of all days on which the case is cancelled"),
        },
    ),
    "lists": Table(
        "a run and a surgeon",
        ("run_id", "surgeon"),
        {
            **_RUN,
            "surgeon": (pl.String, "As in the instance; a pool has one list"),
            "end_min": (pl.Float64, "When the list ends, in minutes after midnight; the mean over days"),
            **_percentiles("end", (10, 90), "when the list ends"),
            "reference_end_min": (pl.Float64, "end_min under today's practice, on the same days"),
            "overrun_probability": (
                pl.Float64,
                "Share of days on which it ends after the surgeon's last window",
            ),
            "reference_overrun_probability": (pl.Float64, "The same under today's practice"),
            "take_off": (
                pl.String,
                "For a list at risk: a patient without whom it would expect under 0.05 cancellations",
            ),
            "longer_min": (
                pl.Int64,
                "Likewise: how much later its windows must end; 0 if earlier arrivals would do",
            ),
            "allowance_used_min": (
                pl.Float64,
                "For a replan: the delay that its calls and those of the day's earlier replans were expected to cost",
            ),
        },
    ),
    "first_cases": Table(
        "a run and a room that a surgeon opens",
        ("run_id", "room"),
        {
            **_RUN,
            "room": (pl.String, "As in the instance"),
            "due_min": (
                pl.Int64,
                "The first booked start there, or else when room and surgeon are both open",
            ),
            "on_time_probability": (
                pl.Float64,
                "Share of its first cases that start within 5 minutes of that",
            ),
            "reference_on_time_probability": (
                pl.Float64,
                "The same under today's practice, on the same days",
            ),
        },
    ),
    "evaluations": Table(
        "a schedule and a set of random days",
        ("schedule_hash", "day_stream", "seed", "replications", "simulation_version", "measures_version"),
        {
            **_INSTANCE,
            **_SCHEDULE,
            "day_stream": (
                pl.String,
                "'search' for days that chose schedules, 'report' for days that judge them; "
                "a replan's are 'replan-search-' or 'replan-report-', and a digest of what had happened",
            ),
            "seed": (pl.Int64, "Seeds the stream"),
            "replications": (pl.Int64, "The days are the first this many of the stream"),
            "simulation_version": (pl.Int64, "Rises when the draws or the rules of a day change"),
            **_measures("_se", "Standard error of"),
            **_measures("_se", "Standard error of", added=True),
            "measures_version": (
                pl.Int64,
                "Rises when a measure is added; null for format 1's four measures",
            ),
        },
    ),
    "schedules": Table(
        "a schedule",
        ("schedule_hash",),
        {
            **_INSTANCE,
            **_SCHEDULE,
            "arrivals_min": (
                pl.List(pl.Int64),
                "Minutes after midnight, in the order of the instance's patients",
            ),
        },
    ),
    "trajectories": Table(
        "a step of a search",
        ("run_id", "iteration"),
        {
            **_RUN,
            "iteration": (pl.Int64, "0 is the first schedule"),
            **_SCHEDULE,
            "move": (
                pl.String,
                "start, swap or insertion; 'round' for a round of auto's or a replan's moves",
            ),
            "objective": (pl.Float64, "On the search's days"),
            "best_objective": (pl.Float64, "The lowest so far"),
            "tabu": (pl.Boolean, "The move was on the tabu list"),
            "aspirated": (pl.Boolean, "It was taken all the same, because it beat the best so far"),
            "in_memo": (pl.Boolean, "The evaluation was found in the memo, and not simulated"),
        },
    ),
    "solves": Table(
        "a MILP solve",
        ("run_id", "model"),
        {
            **_RUN,
            "model": (pl.String, "ip or blp"),
            "status": (
                pl.String,
                "optimal, node_limit, time_limit, infeasible, too_large, solver_error or rejected",
            ),
            "objective": (pl.Float64, "Expression (2) in hours; null when there is no solution"),
            "bound": (pl.Float64, "Proven lower bound on objective"),
            "gap": (pl.Float64, "(objective - bound) / objective"),
            "seconds": (pl.Float64, "Wall-clock time to build and solve"),
        },
    ),
    "issued": Table(
        "a call list that nightly wrote",
        ("department", "date", "created_at"),
        {
            "department": (pl.String, "The department file's name field"),
            "date": (pl.Date, "The day of surgery"),
            **_RUN,
            "created_at": (
                pl.Datetime("us", "UTC"),
                "The latest for a department and date is the one in force",
            ),
            "issue": (pl.Int64, "Counts the day's call lists from 1; null in format 1"),
            "file_digests": (pl.String, "Of the files as they were written, to tell when one was edited"),
        },
    ),
    "told": Table(
        "an issue of a call list and a patient",
        ("department", "date", "issue", "patient_id"),
        {
            "department": (pl.String, "The department file's name field"),
            "date": (pl.Date, "The day of surgery"),
            "issue": (pl.Int64, "Counts the day's call lists from 1"),
            "run_id": (pl.String, "The run behind the issue; null if it was recovered from its call list"),
            "patient_id": (pl.String, "As in the list"),
            "arrival_min": (pl.Int64, "When to come, in minutes after midnight"),
            "fasting_stops": (pl.List(pl.String), "What to stop, as the fasting rules name it"),
            "fasting_min": (pl.List(pl.Int64), "When to stop each; negative on the day before"),
            "surgeon": (pl.String, "As in the list; null if the issue was recovered from its call list"),
            "type": (pl.String, "The procedure, if any"),
            "booked_min": (pl.Float64, "The length that the list gave, if known"),
            "surgery_mean_min": (pl.Float64, "The length that was expected"),
        },
    ),
    "replans": Table(
        "a replan and a patient",
        ("run_id", "patient_id"),
        {
            **_RUN,
            "patient_id": (pl.String, "As in the instance"),
            "add_on": (pl.Boolean, "The evening's run did not have the patient"),
            **{
                f"{event}_min": (pl.Float64, "As the status gave or implied it; null if it had not happened")
                for event in ("checked_in", "ready", "room_in", "room_out", "discharged")
            },
            "evening_min": (pl.Int64, "The arrival time before any replan moved it"),
            "told_min": (pl.Int64, "The arrival time before this replan; null for an add-on who had none"),
            "fasting_stops": (pl.List(pl.String), "What to stop; null where the fasting is unknown"),
            "fasting_min": (pl.List(pl.Int64), "When to stop each, once this replan's calls are made"),
            "left_alone_wait_min": (pl.Float64, "The expected wait if none of this replan's calls is made"),
            "no_show_probability": (pl.Float64, "Given how long the patient is overdue"),
            **_percentiles("room_out", (50, 90), "leaving the room, on the days with surgery"),
            "delayed_by": (pl.List(pl.String), "The add-ons who put off the start of surgery"),
            "delays_min": (pl.List(pl.Float64), "By how much each does, on average"),
            "surprise": (pl.String, "What the model would hardly have allowed, if anything"),
        },
    ),
    "instances": Table(
        "a run",
        ("run_id",),
        {
            **_RUN,
            **_INSTANCE,
            "instance_json": (pl.String, "The run's instance, as the text of an instance file"),
        },
    ),
    "outcomes": Table(
        "an issued run and a patient whom a reviewed log has",
        ("run_id", "patient_id"),
        {
            **_RUN,
            "patient_id": (pl.String, "As in the instance"),
            "department": (pl.String, "The department file's name field"),
            "date": (pl.Date, "The day of surgery"),
            "status": (pl.String, "done, cancelled, no_show, planned (not yet done) or unknown"),
            "told_min": (pl.Float64, "The arrival that the log says was given, in minutes after midnight"),
            "checked_in_min": (
                pl.Float64,
                "When the patient came; null, like each time, if the log does not say",
            ),
            "ready_min": (pl.Float64, "When pre-op ended"),
            "room_in_min": (pl.Float64, "When surgery started"),
            "room_out_min": (pl.Float64, "When the patient left the room"),
            "discharged_min": (pl.Float64, "When the patient went home"),
            "actual_wait_min": (pl.Float64, "From the end of pre-op to the start of surgery"),
        },
    ),
}
