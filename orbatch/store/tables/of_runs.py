"""The tables that any run writes."""

import polars as pl

from orbatch.simulate.measures import MEASURES
from orbatch.store.tables.table import INSTANCE, RUN, SCHEDULE, Column, Table, percentiles

_MEASURES = {"objective": "Weighted sum of the measures"} | {
    measure.name: measure.about for measure in MEASURES
}
_ADDED = [measure.name for measure in MEASURES if measure.since_version > 1]  # their columns come last


def _measures(suffix: str, meaning: str, added: bool = False) -> dict[str, Column]:
    return {
        column: (pl.Float64, text)
        for name, about in _MEASURES.items()
        if (name in _ADDED) == added
        for column, text in [(name, f"{about}; the mean over days"), (name + suffix, f"{meaning} {name}")]
    }


TABLES = {
    "runs": Table(
        "a finished run",
        ("run_id",),
        {
            **RUN,
            "instance": (pl.String, "The instance's name"),
            "date": (pl.Date, "The instance's date, if it has one"),
            **INSTANCE,
            "method": (
                pl.String,
                "As given to --method; 'given' for evaluate; or the command, 'frontier' or 'replan'",
            ),
            "options": (pl.String, "The method's own options, as a JSON object"),
            "seed": (pl.Int64, "Seeds the search and the random days"),
            **SCHEDULE,
            **_measures("_ci95", "Half-width of the 95% confidence interval of"),
            **percentiles("wait", (10, 90), "a day's wait_min"),
            **percentiles("completion", (10, 90), "a day's completion_min"),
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
                f"reference_{name}": (pl.Float64, f"{name} under current practice, on the same days")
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
            **RUN,
            **SCHEDULE,
            "patient_id": (pl.String, "As in the instance"),
            "position": (pl.Int64, "The patient's place in the instance's list, from 0"),
            "type": (pl.String, "The patient's type, if any"),
            "surgeon": (pl.String, "As in the instance"),
            "arrival_min": (pl.Int64, "Minutes after midnight"),
            "arrival": (pl.String, "The same as HH:MM"),
            "room": (pl.String, "The likeliest room; null if never operated on"),
            "expected_wait_min": (pl.Float64, "On the days that the patient comes"),
            **percentiles("start", (5, 10, 50, 90), "the start of surgery, on the days with surgery"),
            **percentiles("discharge", (5, 10, 50, 90), "discharge, on the days with surgery"),
            "cancel_probability": (pl.Float64, "Share of all days on which the case is cancelled"),
        },
    ),
    "lists": Table(
        "a run and a surgeon",
        ("run_id", "surgeon"),
        {
            **RUN,
            "surgeon": (pl.String, "As in the instance; a pool has one list"),
            "end_min": (pl.Float64, "When the list ends, in minutes after midnight; the mean over days"),
            **percentiles("end", (10, 90), "when the list ends"),
            "reference_end_min": (pl.Float64, "end_min under current practice, on the same days"),
            "overrun_probability": (
                pl.Float64,
                "Share of days on which it ends after the surgeon's last window",
            ),
            "reference_overrun_probability": (pl.Float64, "The same under current practice"),
            "take_off": (
                pl.String,
                "For a list at risk: a patient without whom it would expect under 0.05 cancellations. "
                "For one that is only likely to finish late: the patient to take off",
            ),
            "longer_min": (
                pl.Int64,
                "Likewise: how much later its windows must end; 0 if earlier arrivals would do",
            ),
            "allowance_used_min": (
                pl.Float64,
                "For a replan: the delay that its calls and those of the day's earlier replans were expected to cost",
            ),
            "planned_end_min": (
                pl.Int64,
                "When the session is planned to end; by default, with the last window",
            ),
            "late_finish_probability": (
                pl.Float64,
                "Share of days on which it ends after that, or cancels a case",
            ),
            "reference_late_finish_probability": (pl.Float64, "The same under current practice"),
            "take_off_late_finish_probability": (
                pl.Float64,
                "The same without take_off, where that is named against a late finish",
            ),
        },
    ),
    "first_cases": Table(
        "a run and a room that a surgeon opens",
        ("run_id", "room"),
        {
            **RUN,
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
                "The same under current practice, on the same days",
            ),
        },
    ),
    "evaluations": Table(
        "a schedule and a set of random days",
        ("schedule_hash", "day_stream", "seed", "replications", "simulation_version", "measures_version"),
        {
            **INSTANCE,
            **SCHEDULE,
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
            **INSTANCE,
            **SCHEDULE,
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
            **RUN,
            "iteration": (pl.Int64, "0 is the first schedule"),
            **SCHEDULE,
            "move": (
                pl.String,
                "start, swap or insertion; for auto and replans 'round', 'multi-start' or 'promise'",
            ),
            "objective": (pl.Float64, "On the search's days"),
            "best_objective": (pl.Float64, "The lowest so far, whether or not it keeps the promise"),
            "tabu": (pl.Boolean, "The move was on the tabu list"),
            "aspirated": (pl.Boolean, "It was taken all the same, because it beat the best so far"),
            "in_memo": (pl.Boolean, "The evaluation was found in the memo, and not simulated"),
        },
    ),
    "solves": Table(
        "a MILP solve",
        ("run_id", "model"),
        {
            **RUN,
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
    "instances": Table(
        "a run",
        ("run_id",),
        {
            **RUN,
            **INSTANCE,
            "instance_json": (pl.String, "The run's instance, as the text of an instance file"),
        },
    ),
}
