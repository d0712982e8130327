"""What there is to say of a stored run, in words: its headline, notes and warnings."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

from orbatch.base.clock import spoken_clock
from orbatch.base.errors import Caveat, counted, quoted
from orbatch.instance.durations import fixed
from orbatch.instance.model import Instance, is_pool
from orbatch.plan.order import in_running_order, precedences
from orbatch.plan.practice import MISSED_BY_MIN
from orbatch.runs.advice import AT_RISK, OVERFULL, RELIEVED
from orbatch.runs.late_lists import LIKELY_LATE
from orbatch.simulate.measures import MEASURES, Measures

Row = Mapping[str, Any]

LONG_DELAY_MIN = 15  # is worth a warning even without a promise
DELAY_MIN = pl.col("end_min") - pl.col("reference_end_min")

_KEEP_THE_PROMISE = "auto", "frontier"
_NAMED = 8  # lists in one warning
_NO_SOLUTION = {
    "infeasible": "the day does not fit its windows on mean durations",
    "too_large": "the day is too large for the {model}",
    "node_limit": "the {model} found no solution within its work limit",
    "time_limit": "the {model} found no solution within the time limit",
    "solver_error": "the solver failed on the {model}",
    "rejected": "the {model}'s solution failed its check",
}


def headline(instance: Instance, run: Row, appointments: pl.DataFrame, lists: pl.DataFrame) -> str:
    deal = gain_and_cost(run["wait_min"], run["reference_wait_min"], lists.select(DELAY_MIN).to_series())
    reordered = _reordered(instance, appointments["start_p50_min"].to_list())
    if run["in_order_wait_min"] is None or not reordered:
        return deal
    return (
        f"{deal} This reorders {reordered} of {counted(len(lists), 'list')}; with --keep-order patients would "
        f"wait about {_minutes(run['in_order_wait_min'])}."
    )


def gain_and_cost(wait_min: float, reference_wait_min: float, delays_min: pl.Series) -> str:
    """One sentence on what the patients gain and what the lists pay, against current practice."""
    gain = f"Patients wait {_minutes(wait_min)} on average, against {reference_wait_min:.0f} under current practice"
    worst, mean = max(delays_min), sum(delays_min) / len(delays_min)
    if round(worst) <= 0:
        return f"{gain}, and no list ends later."
    if len(delays_min) == 1:
        return f"{gain}, and the list ends {_minutes(worst)} later."
    if worst <= LONG_DELAY_MIN or round(mean) <= 0:
        return f"{gain}, and no list ends more than {_minutes(worst)} later."
    return f"{gain}, but lists end {_minutes(mean)} later on average, and one {_minutes(worst)} later."


def practice_in_words(instance: Instance) -> str:
    is_booked = any(case.booked_start is not None for case in instance.cases)
    start = "their booked start" if is_booked else "their start, with cases back to back"
    if not instance.call_times:
        return f"patients are called {_minutes(instance.lead)} before {start}"
    times = " or ".join(map(spoken_clock, sorted(set(instance.call_times))))
    return f"patients are called at {times}, at least {_minutes(instance.lead)} before {start}"


def _minutes(minutes: float) -> str:
    return counted(round(minutes), "minute")


def _reordered(instance: Instance, starts_min: list[float | None]) -> int:
    """The lists whose cases usually start in another order than listed. A pool has no one order."""
    lists = (
        [start for patient in patients if (start := starts_min[patient]) is not None]
        for surgeon, patients in zip(instance.working_surgeons, instance.surgeon_lists, strict=True)
        if not is_pool(instance.surgeons[surgeon])
    )
    return sum(starts != sorted(starts) for starts in lists)


def on_delays(
    lists: pl.DataFrame, within_min: float | None, method: str, instance: Instance | None = None
) -> Iterator[str]:
    limit_min = LONG_DELAY_MIN if within_min is None else within_min + MISSED_BY_MIN
    late = lists.select("surgeon", delay=DELAY_MIN).filter(pl.col("delay") > limit_min)
    if late.is_empty():
        return
    worst = late.sort("delay", descending=True, maintain_order=True).head(_NAMED)
    named = ", ".join(f"{quoted(surgeon)} by {delay:.0f} min" for surgeon, delay in worst.rows())
    named += f", and {len(late) - _NAMED} more" * (len(late) > _NAMED)
    if within_min is None:
        yield Caveat(
            f"lists end later than under current practice: {named}; --lists-within 5 would bound that"
        )
    else:
        none_found = f"no schedule was found that keeps it{_provisos(instance) if instance else ''}"
        cause = none_found if method in _KEEP_THE_PROMISE else "only auto plans for it"
        yield f"the promise of lists_within {within_min:g} is broken, since {cause}; these lists end later: {named}"


def _provisos(instance: Instance) -> str:
    """What outranks the promise."""
    changes = {
        "moving a kept time": instance.keeps_times,
        "changing who goes first or last": any(case.goes for case in instance.cases),
    }
    needed = " or ".join(change for change, applies in changes.items() if applies)
    return needed and f" without {needed}"


def on_overtaking(instance: Instance, appointments: pl.DataFrame) -> Iterator[str]:
    """Arrivals can only make one ready first, or put them ahead in a running order. They may still be overtaken."""
    cases, pairs = appointments.rows(named=True), precedences(instance)
    running = [pair for pair in pairs if in_running_order(instance, pair.ahead, pair.behind)]
    if running and instance.patience == 0:
        yield (
            f"patience is 0, so staff wait for nobody and the order ({running[0].rule}) is not kept: whoever is "
            "ready first goes first. Give patience a minute or more, or leave it out"
        )
        pairs = [pair for pair in pairs if pair not in running]
    for pair in pairs:
        ahead, behind = cases[pair.ahead], cases[pair.behind]
        is_spaced = behind["arrival_min"] - ahead["arrival_min"] >= pair.gap_min
        is_pooled = is_pool(instance.surgeons[instance.cases[pair.ahead].surgeon])
        if is_pooled or not is_spaced or not _usually_before(behind, ahead):
            continue
        first, second = quoted(ahead["patient_id"]), quoted(behind["patient_id"])
        if not in_running_order(instance, pair.ahead, pair.behind):
            yield (
                f"patient {second} usually starts before {first}, who is ready first but waits for a room or a "
                f"shared resource; staff who keep the order ({pair.rule}) will end later than forecast"
            )
        elif instance.holding_beds:
            yield (
                f"patient {second} usually starts before {first}, who is called for "
                f"{spoken_clock(ahead['arrival_min'])} but has no holding bed within {instance.patience:g} min "
                f"(patience); if staff keep the order ({pair.rule}), the forecast does not hold. "
                f"Call {first} when a bed is free, or {second} later"
            )
        else:
            yield (
                f"patient {second} usually starts before {first}, who comes {instance.patience:g} min late or more "
                f"(patience); if staff keep the order ({pair.rule}), the forecast does not hold"
            )


def _usually_before(one: Row, other: Row) -> bool:
    """One who is often cancelled starts only on quick days, and is compared with the other's quick days."""
    if one["start_p50_min"] is None or other["start_p50_min"] is None:
        return False
    share, starts_min = (1 - one["cancel_probability"]) / 2, [other["start_p05_min"], other["start_p50_min"]]
    return bool(one["start_p50_min"] < np.interp(share, [0.05, 0.5], starts_min, left=-math.inf))


def on_cancellations(appointments: pl.DataFrame, lists: pl.DataFrame) -> Iterator[str]:
    """Name every case that is likely to be cancelled, so that no schedule sacrifices one in silence."""
    ranked: dict[str, list[Row]] = {}
    for case in appointments.sort("cancel_probability", descending=True, maintain_order=True).iter_rows(
        named=True
    ):
        ranked.setdefault(case["surgeon"], []).append(case)
    advice = {row["surgeon"]: _advice(row) for row in lists.iter_rows(named=True)}
    for surgeon, cases in ranked.items():
        risks = [case["cancel_probability"] for case in cases]
        named = ", ".join(
            f"{quoted(case['patient_id'])} ({risk:.0%}, to arrive {spoken_clock(case['arrival_min'])})"
            for case, risk in zip(cases, risks, strict=True)
            if risk >= min(AT_RISK, risks[0])
        )
        if sum(risks) >= OVERFULL:
            yield f"the list of {quoted(surgeon)} is overfull; likely to be cancelled: {named}{advice[surgeon]}"
        elif risks[0] >= AT_RISK:
            yield Caveat(
                f"the list of {quoted(surgeon)} is tight; at risk of cancellation: {named}{advice[surgeon]}"
            )


def on_late_finishes(appointments: pl.DataFrame, lists: pl.DataFrame, could_promise: bool) -> Iterator[str]:
    """A list that `on_cancellations` calls overfull is named again only to say which case to take off."""
    for row in lists.filter(pl.col("late_finish_probability") > LIKELY_LATE).iter_rows(named=True):
        cancellations = appointments.filter(surgeon=row["surgeon"])["cancel_probability"].sum()
        if cancellations >= OVERFULL and row["take_off_late_finish_probability"] is None:
            continue
        ends = f"it is expected to end at {spoken_clock(row['end_min'])}{_relief(row)}"
        if could_promise and row["reference_late_finish_probability"] <= LIKELY_LATE:
            ends += ". These arrival times make it late; --lists-within 5 would call its patients earlier"
        yield (
            f"the list of {quoted(row['surgeon'])} is overfull: it finishes after its planned end, "
            f"{spoken_clock(row['planned_end_min'])}, on {row['late_finish_probability']:.0%} of days "
            f"({row['reference_late_finish_probability']:.0%} under current practice), and {ends}"
        )


def _relief(row: Row) -> str:
    chance = row["take_off_late_finish_probability"]
    if row["take_off"] is None:
        return ""
    if chance is None:
        return f". Take {quoted(row['take_off'])} off the list"
    if chance <= LIKELY_LATE:
        return f". Take {quoted(row['take_off'])} off the list to bring that to {chance:.0%}"
    return f". No single case is enough: take {quoted(row['take_off'])} off the list first, which leaves {chance:.0%}"


def _advice(row: Row) -> str:
    if row["longer_min"] == 0:
        return ". It would fit if its patients came earlier"
    is_one_enough = row["take_off"] is not None and row["take_off_late_finish_probability"] is None
    remedies = [f"take {quoted(row['take_off'])} off the list"] * is_one_enough
    if row["longer_min"] is not None:
        remedies.append(
            f"let the surgeon's window, and the room's if need be, run {row['longer_min']} min longer"
        )
    if not remedies:
        return ""
    too_full = "" if is_one_enough else " (no single case is enough to take off)"
    return f". To bring its cancellations under {RELIEVED:.0%}, {' or '.join(remedies)}{too_full}"


def on_stopping(run: Row, solves: pl.DataFrame) -> Iterator[str]:
    if run["cut_short"]:
        yield Caveat("the time limit cut this run short; its schedule is the best found by then")
    for solve in solves.iter_rows(named=True):
        if solve["objective"] is None:
            cause = _NO_SOLUTION[solve["status"]].format(model=solve["model"].upper())
            yield f"{cause}, so a constructed schedule took the MILP's place"


def on_the_milp(instance: Instance, solves: pl.DataFrame) -> Iterator[str]:
    cases = instance.cases
    beyond_the_paper = {
        "lateness": any(case.lateness != fixed(0) and not case.lateness.is_signed for case in cases),
        "punctuality": any(case.lateness.is_signed for case in cases),
        "the running order": instance.patience is not None,
        "not_before": any(case.not_before for case in cases),
        "late starts": any(instance.late_start_of(case.surgeon) != fixed(0) for case in cases),
        "overlap": any(case.overlap for case in cases),
        "shared resources": any(case.needs for case in cases),
        "the list_end weight": instance.weights.list_end > 0,
    }
    if len(solves) and (ignored := [name for name, is_used in beyond_the_paper.items() if is_used]):
        yield f"the MILP ignores {', '.join(ignored)}; the simulation that scores its schedule does not"


def on_keeping(run: Row, afresh: Row | None) -> Iterator[str]:
    if afresh is None:
        return
    cost = {name: run[name] - afresh[name] for name in Measures._fields if afresh[name] is not None}
    changes = [measure.in_words(cost.get(measure.name, 0)) for measure in MEASURES]
    is_luck = round(cost["objective"], 2) < 0
    yield (
        f"against planning afresh, keeping the times costs {cost['objective']:+.2f} in the objective: "
        f"{'; '.join(filter(None, changes)) or 'nothing much changes'}"
        f"{'. That is no gain from keeping them: the fresh search found no better schedule' * is_luck}"
    )
