"""Each past day under every schedule, and the tables that sum the days up."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from orbatch.base.grouping import natural
from orbatch.commands.backtest.past_days import PastDay
from orbatch.commands.backtest.replay import OVERRUNS, Outcome, outcome_of, replay_errors, replays
from orbatch.commands.intervals import paired_differences, with_intervals
from orbatch.plan.practice import back_to_back, reference_schedule
from orbatch.simulate.department import Arrivals, ints
from orbatch.simulate.measures import Measures

OURS, BOOKED = "orbatch", "booked"
LEADS_MIN = 30, 45, 60, 90, 120


class ReplayedDay(NamedTuple):
    past: PastDay
    outcomes: dict[str, Outcome]  # by schedule
    errors: dict[str, list[float]]


def current_practice(past: Sequence[PastDay]) -> str:
    """The name of the schedule that stands for it."""
    instance = past[0].instance
    is_known = any(
        row.booked_start is not None or row.arrival is not None for day in past for row in day.rows
    )
    return BOOKED if is_known or instance.call_times else _back_to_back(instance.lead)


def _back_to_back(lead_min: int) -> str:
    return f"back-to-back, lead {lead_min}"


def replayed(past: PastDay, ours: Arrivals, current: str, seed: int) -> ReplayedDay:
    """`booked` has the arrivals really given, and the department's rule for any that the log lacks."""
    instance = past.instance
    pairs = zip(past.rows, reference_schedule(instance), strict=True)
    given = ints(usual if row.arrival is None else round(row.arrival) for row, usual in pairs)
    leads = LEADS_MIN if current == BOOKED else sorted({*LEADS_MIN, instance.lead})
    schedules = {OURS: ours} | ({BOOKED: given} if current == BOOKED else {})
    schedules |= {_back_to_back(lead): back_to_back(instance, lead) for lead in leads}
    visits = replays(past, schedules, seed)
    return ReplayedDay(
        past,
        {name: outcome_of(instance, own) for name, own in visits.items()},
        replay_errors(past, visits[BOOKED]) if current == BOOKED else {},
    )


def tables_of(trials: Sequence[ReplayedDay], current: str) -> dict[str, pl.DataFrame]:
    days = pl.DataFrame(
        {
            "date": past.instance.date,
            "method": method,
            "cases": sum(not row.is_called_off for row in past.rows),
        }
        | outcome.measures
        | {"called_off": sum(row.is_called_off for row in past.rows)}
        for past, outcomes, _ in trials
        for method, outcome in outcomes.items()
    )
    columns = *Measures._fields, *OVERRUNS
    pairs = [(OURS, other) for other in trials[0].outcomes if other != OURS]
    return {
        "days": days,
        "means": with_intervals(days, ["method"], columns),
        "differences": paired_differences(days, pairs, ["date"], columns),
        "lists": _lists(trials, current),
        "first_cases": _first_cases(trials, current),
        "fidelity": _fidelity(trials),
    }


def _lists(trials: Sequence[ReplayedDay], current: str) -> pl.DataFrame:
    days = pl.DataFrame(
        ours._asdict()
        | {
            "reference_end_min": theirs.end_min,
            "reference_overrun_probability": theirs.overrun_probability,
            "reference_late_finish_probability": theirs.late_finish_probability,
            "delay_min": ours.end_min - theirs.end_min,
        }
        for trial in trials
        for ours, theirs in zip(trial.outcomes[OURS].lists, trial.outcomes[current].lists, strict=True)
    )
    means = with_intervals(days, ["surgeon"], days.columns[1:])
    return _by_name(means.select("surgeon", "n", *days.columns[1:], "delay_min_ci95"))


def _first_cases(trials: Sequence[ReplayedDay], current: str) -> pl.DataFrame:
    days = pl.DataFrame(
        [
            (*ours, theirs.on_time, theirs.started)
            for trial in trials
            for ours, theirs in zip(
                trial.outcomes[OURS].first_cases, trial.outcomes[current].first_cases, strict=True
            )
            if ours.started and theirs.started
        ],
        schema={"room": pl.String, **dict.fromkeys(("ours", "ours_of", "theirs", "theirs_of"), pl.Int64)},
        orient="row",
    )
    shares = days.group_by("room").agg(
        n=pl.len(),
        on_time_probability=pl.sum("ours") / pl.sum("ours_of"),
        reference_on_time_probability=pl.sum("theirs") / pl.sum("theirs_of"),
    )
    return _by_name(shares)


def _by_name(table: pl.DataFrame) -> pl.DataFrame:
    names = table.to_series(0).to_list()
    return table[ints(sorted(range(len(names)), key=lambda at: natural(names[at])))]


def _fidelity(trials: Sequence[ReplayedDay]) -> pl.DataFrame:
    errors: dict[str, list[float]] = {}
    for trial in trials:
        for what, minutes in trial.errors.items():
            errors.setdefault(what, []).extend(minutes)
    return pl.DataFrame(
        [
            (what, len(off), np.mean(off), np.mean(np.abs(off)), np.quantile(np.abs(off), 0.9))
            for what, off in errors.items()
            if off
        ],
        schema={
            "time": pl.String,
            "n": pl.Int64,
            **dict.fromkeys(("bias_min", "error_min", "error_p90_min"), pl.Float64),
        },
        orient="row",
    )
