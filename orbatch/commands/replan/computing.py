"""From a situation to all of a replan's rows. Nothing here touches a file."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import NamedTuple

import numpy as np
import polars as pl
from joblib import Parallel, delayed

from orbatch.base.clock import format_clock
from orbatch.base.limits import MAX_LEAD_MIN
from orbatch.commands.replan import search
from orbatch.commands.replan.drawing import RestOfDay
from orbatch.commands.replan.search import Times
from orbatch.commands.replan.situation import EVENTS, METHOD, Situation
from orbatch.commands.replan.taking_stock import later_of
from orbatch.instance.fasting import Instructions, instructions_for
from orbatch.instance.hashing import digest, instance_hash
from orbatch.options import EFFORTS, REPORT_DAYS, check_choice, check_seed, check_whole
from orbatch.runs.methods import Choice, Execution
from orbatch.runs.rows import Assessment, Request, Row, Rows, Scored, evaluation_rows, run_rows
from orbatch.simulate.days import DaySet, parts
from orbatch.simulate.department import Floats, ints
from orbatch.simulate.forecast import Forecast, Part, forecast_from, part_of
from orbatch.store.tables import TABLES

# Part of a replan's id and of its days'. Raise it when the inference or the search changes.
REPLAN_VERSION = 2
NOTICEABLE_MIN = 2  # a shorter delay by an add-on is not reported

_ADD_ON_DAYS = 2_000


@dataclass(frozen=True)
class Terms:
    """The options that can change a replan."""

    notice: int
    least_move: int
    effort: str
    seed: int

    def __post_init__(self) -> None:
        check_whole("notice", self.notice, 0, MAX_LEAD_MIN)
        check_whole("least-move", self.least_move, 0, MAX_LEAD_MIN)
        check_choice("effort", self.effort, EFFORTS)
        check_seed(self.seed)


class _Piece(NamedTuple):
    """Some of the days that no search saw."""

    parts: list[Part]  # by schedule
    room_out_min: Floats  # under the first, by day and patient; NaN without surgery


def request_for(situation: Situation, terms: Terms, evening_id: str) -> Request:
    times = [[asdict(own.told), own.evening_min, own.is_add_on, own.is_untold] for own in situation.patients]
    options = {
        "now": format_clock(situation.now_min),
        "notice": terms.notice,
        "least_move": terms.least_move,
        "effort": terms.effort,
        "evening": evening_id,
        "unlogged": sorted(situation.unlogged),
        "assumed_starts": [
            case.id
            for case, own in zip(situation.instance.cases, situation.patients, strict=True)
            if own.is_start_assumed
        ],
        "facts": _facts(situation),
        "told": digest([times, situation.spent_min]),
    }
    return Request(situation.instance, METHOD, terms.seed, options)


def _facts(situation: Situation) -> str:
    """A digest of what the days are drawn given. The instance and the arrivals have their own."""
    rooms = [None, *situation.instance.rooms]
    visits = [
        [*(time if time is None else round(60 * time) for time in times), rooms.index(room)]
        for *times, room in (patient.seen for patient in situation.patients)
    ]
    return digest([REPLAN_VERSION, situation.now_min, sorted(situation.unlogged), visits])


def compute_replan(request: Request, situation: Situation, terms: Terms, execution: Execution) -> Rows:
    began, rest, instance = time.perf_counter(), RestOfDay(situation), situation.instance
    limits = search.limits_of(situation, terms.notice, terms.least_move)
    found = search.later_times(rest, limits, search.EFFORTS[terms.effort], terms.seed, execution.progress)
    chosen = tuple(found.arrivals.tolist() if found else situation.told_min)

    days = DaySet("report", terms.seed, REPORT_DAYS)
    schedules = chosen, tuple(situation.told_min), tuple(situation.evening_min)
    forecasts, room_out_min = _forecasts(rest, list(dict.fromkeys(schedules)), days, execution.jobs)
    ours, left_alone, evening = (forecasts[times] for times in schedules)

    labelled, recorded = _apart(days, request), found and replace(found, days=_apart(found.days, request))
    assessment = Assessment(labelled, ours, evening, advice={})
    rows = run_rows(request, Choice(ints(chosen), search=recorded), assessment, time.perf_counter() - began)
    compared = evaluation_rows(
        [
            Scored(instance_hash(instance), ints(times), labelled, own.evaluation)
            for times, own in forecasts.items()
        ]
    )
    rows |= {table: pl.concat([rows[table], more]) for table, more in compared.items()}
    costs_min = np.array([own.end_min - left_alone.lists[name].end_min for name, own in ours.lists.items()])
    used_min = np.maximum(costs_min + (situation.spent_min or 0), 0)
    patients = _patients(rest, chosen, ours, left_alone, room_out_min, _add_on_delays(rest, days))
    return rows | {
        "lists": rows["lists"].with_columns(allowance_used_min=used_min),
        "replans": TABLES["replans"].frame({"run_id": request.run_id} | row for row in patients),
    }


def _apart(days: DaySet, request: Request) -> DaySet:
    """The name under which days that were drawn given the facts are stored."""
    return replace(days, stream=f"{METHOD}-{days.stream}-{request.options['facts']}")


def _forecasts(
    rest: RestOfDay, schedules: Sequence[Times], days: DaySet, jobs: int
) -> tuple[dict[Times, Forecast], Floats]:
    instance = rest.situation.instance

    def piece(part: range) -> _Piece:
        drawn, done = rest.draw(days, part), []
        for times in reversed(schedules):
            visits = rest.simulate(times, drawn)
            done.append(part_of(instance, visits, part.start))
        return _Piece(done[::-1], np.where(visits.operated, visits.left_room / 60, np.nan))

    pieces = Parallel(n_jobs=jobs, prefer="threads")(map(delayed(piece), parts(days, len(instance.cases))))
    return (
        {
            times: forecast_from(instance, [own.parts[at] for own in pieces])
            for at, times in enumerate(schedules)
        },
        np.vstack([own.room_out_min for own in pieces]),
    )


def _add_on_delays(rest: RestOfDay, days: DaySet) -> dict[str, Floats]:
    """By add-on still to leave a room: how much later each patient starts, or is cancelled, than without them."""
    situation, delays = rest.situation, {}
    add_ons = [at for at, own in enumerate(situation.patients) if own.is_add_on and own.seen.room_out is None]
    if not add_ons:
        return {}
    drawn = rest.draw(days, range(_ADD_ON_DAYS))
    with_all = rest.simulate(situation.told_min, drawn)
    for patient in add_ons:
        part, without = rest.without(patient, situation.told_min, drawn)
        later_s = np.where(without.present, with_all.started[:, part.patients] - without.started, 0).sum(
            axis=0
        )
        own = delays[situation.instance.cases[patient].id] = np.zeros(len(situation.patients))
        own[part.patients] = later_s / without.present.sum(axis=0).clip(1) / 60
    return delays


def _on_the_phone(told: Instructions, allowed: Instructions, now_min: int) -> Instructions:
    """A later fasting time that has passed is of no use to the patient, so theirs stands."""
    fasting = {
        stop: time if time > now_min else told.fasting_min.get(stop, time)
        for stop, time in later_of(told, allowed).fasting_min.items()
    }
    return Instructions(allowed.arrival_min, fasting)


def _patients(
    rest: RestOfDay,
    times: Times,
    ours: Forecast,
    left_alone: Forecast,
    room_out_min: Floats,
    delays: dict[str, Floats],
) -> Iterator[Row]:
    instance, surprises = rest.situation.instance, dict(rest.surprises())
    for at, (case, patient) in enumerate(zip(instance.cases, rest.situation.patients, strict=True)):
        told = patient.told
        if times[at] != told.arrival_min:
            allowed = instructions_for(instance, case, times[at], ours.outlooks[at].start_min[5])
            told = _on_the_phone(told, allowed, rest.situation.now_min)
        leaves = room_out_min[~np.isnan(room_out_min[:, at]), at]
        delayers = {name: float(own[at]) for name, own in delays.items() if own[at] >= NOTICEABLE_MIN}
        yield {
            "patient_id": case.id,
            "add_on": patient.is_add_on,
            **{f"{event}_min": getattr(patient.seen, event) for event in EVENTS},
            "evening_min": patient.evening_min,
            "told_min": None if patient.is_untold else patient.told.arrival_min,
            "fasting_stops": None if patient.is_add_on else list(told.fasting_min),
            "fasting_min": None if patient.is_add_on else list(told.fasting_min.values()),
            "left_alone_wait_min": left_alone.outlooks[at].wait_min,
            "no_show_probability": rest.no_show_chance(at),
            **{
                f"room_out_p{share}_min": np.percentile(leaves, share) if len(leaves) else None
                for share in (50, 90)
            },
            "delayed_by": list(delayers),
            "delays_min": list(delayers.values()),
            "surprise": surprises.get(at),
        }
