"""A past day as draws: whatever its log recorded, and the day's own distributions for the rest."""

import math
from collections.abc import Iterator

import numpy as np

from orbatch.commands.backtest.past_days import PastDay
from orbatch.hospital.case_rows import CaseRow
from orbatch.instance.model import first_start
from orbatch.learning.attendance import minutes_late
from orbatch.learning.break_ins import interruptions_in
from orbatch.learning.censoring import Observation
from orbatch.learning.past_lists import History, LoggedDay
from orbatch.learning.starts import Doubt, first_case_of, gaps_in
from orbatch.simulate.days import (
    LATE_START,
    LATENESS,
    NO_SHOW,
    PREOP,
    RECOVERY,
    SURGERY,
    TURNOVER,
    Days,
    DaySet,
    draw_days,
)

REPLAYS = 200  # each with its own draws of whatever the log does not record

_Recorded = tuple[CaseRow, int, Observation]  # with its stage


def actual_days(past: PastDay, seed: int) -> Days:
    patients = [entry.model_dump(exclude_none=True) | {"no_show": 0} for entry in past.instance.patients]
    drawn = draw_days(past.instance.replace(patients=patients), DaySet("report", seed, REPLAYS))
    days = np.pad(drawn, ((0, 0), (0, 0), (0, LATE_START + 1 - drawn.shape[-1])))
    position = {row: patient for patient, row in enumerate(past.rows)}
    (day,) = History([*past.rows, *past.urgent]).days
    for row, stage, seen in *_stages(past), *_delays(past, day):
        draws, seconds = days[:, position[row], stage], round(60 * seen.minutes)
        possible = draws[draws <= seconds] if seen.is_bound else ()
        draws[:] = np.resize(possible, REPLAYS) if len(possible) else seconds
    for before, minutes in interruptions_in(day):
        days[:, position[before.case], TURNOVER] += round(60 * minutes)
    days[:, [row.is_called_off for row in past.rows], PREOP] = NO_SHOW
    return days


def _stages(past: PastDay) -> Iterator[_Recorded]:
    for row in past.rows:
        for stage, minutes in (PREOP, row.preop), (SURGERY, row.surgery), (RECOVERY, row.recovery):
            if minutes is not None:
                yield row, stage, Observation(minutes)
        if late := minutes_late(row, past.doors):
            yield row, LATENESS, late


def _delays(past: PastDay, day: LoggedDay) -> Iterator[_Recorded]:
    """Turnovers and late starts, where the log shows that they hide no wait for a patient."""
    instance = past.instance
    for gap in gaps_in(day, past.pause, longest_min=math.inf):
        if gap.doubt is Doubt.NONE:
            yield gap.case, TURNOVER, gap.observation
    own_lists = {frozenset(own.rows): own for own in day.lists}
    for surgeon, patients in zip(instance.working_surgeons, instance.surgeon_lists, strict=True):
        own, windows = own_lists.get(frozenset(past.rows[at] for at in patients)), instance.surgeons[surgeon]
        if not own or not own.surgeries:
            continue
        due = own.planned_start or first_start(windows)
        if (late := first_case_of(own, due, day)) and late.doubt is Doubt.NONE:
            minutes = max(late.observation.minutes + due - first_start(windows), 0)
            yield past.rows[patients[0]], LATE_START, late.observation._replace(minutes=minutes)
