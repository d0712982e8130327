"""From a situation to all of a replan's rows. Nothing here touches a file."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import NamedTuple

import numpy as np
import polars as pl
from joblib import Parallel, delayed

from orbatch.base.clock import format_clock
from orbatch.base.limits import MAX_LEAD_MIN
from orbatch.commands.replan import search
from orbatch.commands.replan.drawing import RestOfDay
from orbatch.commands.replan.fasts import calls_for, early_starts_min, not_before_s
from orbatch.commands.replan.limits import Times, limits_of
from orbatch.commands.replan.relief import add_on_delays, advice_for
from orbatch.commands.replan.situation import EVENTS, Situation
from orbatch.instance.fasting import Instructions
from orbatch.instance.hashing import digest, instance_hash
from orbatch.options import EFFORTS, REPORT_DAYS, check_choice, check_seed, check_whole
from orbatch.runs.methods import Choice, Execution
from orbatch.runs.rows import Assessment, Request, Row, Rows, Scored, evaluation_rows, run_rows
from orbatch.simulate.days import DaySet, parts
from orbatch.simulate.department import Floats, Ints, ints
from orbatch.simulate.forecast import Forecast, Part, forecast_from, part_of
from orbatch.store.tables import TABLES
from orbatch.told.replans import REPLAN

# Part of a replan's id and of its days'. Raise it when the inference or the search changes.
REPLAN_VERSION = 2
NOTICEABLE_MIN = 2  # a shorter delay by an add-on is not reported

_CHOOSING_DAYS = 2_000  # on which a new fast is set, and the case to take off is chosen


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


class _Outlooks(NamedTuple):
    """All that is stored of the patients beside their appointments."""

    calls: Mapping[int, Instructions]  # by patient whose fasting times may change
    reached_min: Sequence[float | None]
    left_alone: Forecast
    room_out_min: Floats
    delays: Mapping[str, Floats]


def request_for(situation: Situation, terms: Terms, evening_id: str) -> Request:
    times = [
        [asdict(own.told), own.evening_min, own.is_add_on, own.is_untold, own.is_urgent, own.is_agreed]
        for own in situation.patients
    ]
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
    return Request(situation.instance, REPLAN, terms.seed, options)


def _facts(situation: Situation) -> str:
    """A digest of what the days are drawn and played given. The instance and the new arrivals have their own."""
    rooms = [None, *situation.instance.rooms]
    visits = [
        [*(time if time is None else round(60 * time) for time in times), rooms.index(room)]
        for *times, room in (patient.seen for patient in situation.patients)
    ]
    given = [[own.told.arrival_min, own.fasted_min, own.is_urgent] for own in situation.patients]
    return digest([REPLAN_VERSION, situation.now_min, sorted(situation.unlogged), visits, given])


def compute_replan(request: Request, situation: Situation, terms: Terms, execution: Execution) -> Rows:
    began, rest, instance = time.perf_counter(), RestOfDay(situation), situation.instance
    limits = limits_of(situation, terms.notice, terms.least_move)
    found = search.later_times(rest, limits, search.EFFORTS[terms.effort], terms.seed, execution.progress)
    chosen = tuple(found.arrivals.tolist() if found else situation.told_min)

    everyone, choosing = rest.day.patients, rest.draw(DaySet("search", terms.seed, _CHOOSING_DAYS))
    reached_min = early_starts_min(rest.simulate(chosen, choosing, not_before_s(situation, everyone, None)))
    calls = calls_for(situation, everyone, chosen, reached_min)

    days, others = DaySet("report", terms.seed, REPORT_DAYS), (situation.told_min, situation.evening_min)
    schedules: dict[Times, Ints | None] = {chosen: not_before_s(situation, everyone, calls)}
    schedules |= {tuple(times): None for times in others if tuple(times) != chosen}
    forecasts, room_out_min = _forecasts(rest, schedules, days, execution.jobs)
    ours, left_alone, evening = (forecasts[tuple(times)] for times in (chosen, *others))

    labelled, recorded = _apart(days, request), found and replace(found, days=_apart(found.days, request))
    assessment = Assessment(labelled, ours, evening, advice_for(rest, chosen, ours.lists, choosing))
    rows = run_rows(request, Choice(ints(chosen), search=recorded), assessment, time.perf_counter() - began)
    key = instance_hash(instance)
    compared = [Scored(key, ints(times), labelled, own.evaluation) for times, own in forecasts.items()]
    rows |= {table: pl.concat([rows[table], more]) for table, more in evaluation_rows(compared).items()}
    costs_min = np.array([own.end_min - left_alone.lists[name].end_min for name, own in ours.lists.items()])
    used_min = np.maximum(costs_min + (situation.spent_min or 0), 0)
    outlooks = _Outlooks(calls, reached_min, left_alone, room_out_min, add_on_delays(rest, choosing))
    return rows | {
        "lists": rows["lists"].with_columns(allowance_used_min=used_min),
        "replans": TABLES["replans"].frame(
            {"run_id": request.run_id} | row for row in _patients(rest, outlooks)
        ),
    }


def _apart(days: DaySet, request: Request) -> DaySet:
    """The name under which days that were drawn given the facts are stored."""
    return replace(days, stream=f"{REPLAN}-{days.stream}-{request.options['facts']}")


def _forecasts(
    rest: RestOfDay, schedules: Mapping[Times, Ints | None], days: DaySet, jobs: int
) -> tuple[dict[Times, Forecast], Floats]:
    """Each schedule comes with its earliest starts, unless they are those in force."""
    instance = rest.situation.instance

    def piece(part: range) -> _Piece:
        drawn, done = rest.draw(days, part), []
        for times in reversed(list(schedules)):
            visits = rest.simulate(times, drawn, schedules[times])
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


def _patients(rest: RestOfDay, outlooks: _Outlooks) -> Iterator[Row]:
    instance, surprises = rest.situation.instance, dict(rest.surprises())
    for at, (case, patient) in enumerate(zip(instance.cases, rest.situation.patients, strict=True)):
        fasting, room_out_min = outlooks.calls.get(at, patient.told).fasting_min, outlooks.room_out_min[:, at]
        leaves = room_out_min[~np.isnan(room_out_min)]
        delays = {name: float(own[at]) for name, own in outlooks.delays.items() if own[at] >= NOTICEABLE_MIN}
        yield {
            "patient_id": case.id,
            "add_on": patient.is_add_on,
            "urgent": patient.is_urgent,
            **{f"{event}_min": getattr(patient.seen, event) for event in EVENTS},
            "evening_min": patient.evening_min,
            "told_min": None if patient.is_untold else patient.told.arrival_min,
            "fasting_stops": None if patient.is_add_on else list(fasting),
            "fasting_min": None if patient.is_add_on else list(fasting.values()),
            "reached_p05_min": outlooks.reached_min[at],
            "left_alone_wait_min": outlooks.left_alone.outlooks[at].wait_min,
            "no_show_probability": rest.no_show_chance(at),
            **{
                f"room_out_p{share}_min": np.percentile(leaves, share) if len(leaves) else None
                for share in (50, 90)
            },
            "delayed_by": list(delays),
            "delays_min": list(delays.values()),
            "surprise": surprises.get(at),
        }
