"""What would relieve a list that risks cancellations or a late finish: one case fewer, or a longer window."""

import bisect
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from orbatch.base.clock import format_clock
from orbatch.base.limits import MAX_CLOCK_MIN
from orbatch.instance.fields import Window
from orbatch.instance.model import Instance, last_end
from orbatch.plan.construct import constructed
from orbatch.plan.grid import grid_of, legalised
from orbatch.runs.late_lists import LIKELY_LATE, relief_for
from orbatch.simulate import kernel
from orbatch.simulate.days import DaySet, draw_days
from orbatch.simulate.department import Arrivals, department_of
from orbatch.simulate.forecast import Forecast
from orbatch.simulate.visits import Visits

AT_RISK = 0.2  # a case cancelled this often is named
OVERFULL = 0.5  # a list that expects this many cancellations is overfull
RELIEVED = 0.05  # and one that expects fewer than this is out of trouble

_SAFELY = 0.8 * RELIEVED  # leaves room for the noise of `_DAYS`, and for a schedule that spares the patients
_DAYS = 2_000
_EARLY_MIN = 60
_STEP_MIN, _LONGEST_MIN = 15, 48 * 60
_MOST_LISTS = 12


class Advice(NamedTuple):
    take_off: str | None = None  # the shortest case that would do; None if no single one would
    longer_min: int | None = None  # 0 if the list fits as it is, under other arrival times
    take_off_late_finish_probability: float | None = None  # where `take_off` is against a late finish


def advice_for(instance: Instance, arrivals: Arrivals, forecast: Forecast, seed: int) -> dict[str, Advice]:
    """By surgeon, for the worst lists. A case whose going would end the cancellations comes before any other."""
    advice, days = _on_cancellations(instance, forecast, seed), DaySet("search", seed, _DAYS)
    lists = dict(zip(instance.working_surgeons, instance.surgeon_lists, strict=True))
    chances = {surgeon: own.late_finish_probability for surgeon, own in forecast.lists.items()}
    named = {surgeon for surgeon, own in advice.items() if own.take_off}
    late = [surgeon for surgeon, chance in chances.items() if chance > LIKELY_LATE and surgeon not in named]
    for surgeon in sorted(late, key=lambda surgeon: -chances[surgeon])[:_MOST_LISTS]:
        if relief := relief_for(instance, arrivals, lists[surgeon], days):
            longer_min = advice.get(surgeon, Advice()).longer_min
            advice[surgeon] = Advice(
                instance.cases[relief.patient].id, longer_min, relief.late_finish_probability
            )
    return advice


def _on_cancellations(instance: Instance, forecast: Forecast, seed: int) -> dict[str, Advice]:
    """Each list is judged with patients called early enough to keep it busy."""
    risks = np.array([outlook.cancel_probability for outlook in forecast.outlooks])
    lists = [list(patients) for patients in instance.surgeon_lists]
    troubled = [own for own in lists if risks[own].sum() >= OVERFULL or risks[own].max() >= AT_RISK]
    if not troubled:
        return {}
    days, advice = DaySet("search", seed, _DAYS), {}
    cancellations = _kept_busy(instance, days).cancelled.mean(axis=0)
    for patients in sorted(troubled, key=lambda own: -cancellations[own].sum())[:_MOST_LISTS]:
        fits = cancellations[patients].sum() < _SAFELY
        advice[instance.cases[patients[0]].surgeon] = (
            Advice(longer_min=0)
            if fits
            else Advice(_case_to_take_off(instance, patients, days), _longer_min(instance, patients, days))
        )
    return advice


def _kept_busy(instance: Instance, days: DaySet) -> Visits:
    arrivals = legalised(grid_of(instance), constructed(instance) - _EARLY_MIN)
    return kernel.simulate_visits(department_of(instance), arrivals, draw_days(instance, days))


def _case_to_take_off(instance: Instance, patients: Sequence[int], days: DaySet) -> str | None:
    def is_enough(patient: int) -> bool:
        if len(patients) == 1:
            return False
        cancelled = _kept_busy(instance.without(patient), days).cancelled
        return bool(
            cancelled[:, [p - (p > patient) for p in patients if p != patient]].sum() < _SAFELY * _DAYS
        )

    by_length = sorted(patients, key=lambda patient: (instance.cases[patient].surgery.mean_min, -patient))
    # A case that a bound or a kept time puts too late is at fault whatever its length.
    latest = max(patients, key=lambda patient: instance.arrival_bounds[patient])
    if is_enough(by_length[-1]):
        return instance.cases[
            by_length[bisect.bisect_left(by_length, True, hi=len(patients) - 1, key=is_enough)]
        ].id
    return instance.cases[latest].id if is_enough(latest) else None


def _longer_min(instance: Instance, patients: Sequence[int], days: DaySet) -> int | None:
    """By how much the list's deadlines must move: the ends of its surgeon's, rooms' and needs' last windows."""
    cases = [instance.cases[patient] for patient in patients]
    deadlines = np.array([instance.deadline_min(case) for case in cases])
    until = min(deadlines.max() + _LONGEST_MIN, MAX_CLOCK_MIN)

    def extended(windows: Sequence[Window]) -> list[dict[str, Any]]:
        end = last_end(windows)
        open_ones = (window for window in windows if window.count)
        return [
            window.model_dump() | ({"to": format_clock(max(end, until))} if window.end == end else {})
            for window in open_ones
        ]

    longer = instance.model_dump(include={"rooms", "surgeons", "resources"}, exclude_none=True)
    for case in cases:
        longer["surgeons"][case.surgeon] = extended(instance.surgeons[case.surgeon])
        longer["rooms"] |= {room: extended(instance.rooms[room]) for room in case.rooms}
        for need in case.needs:
            longer["resources"][need]["windows"] = extended(instance.resources[need].windows)
    visits = _kept_busy(instance.replace(**longer), days)
    late_min = np.sort((visits.started[:, patients] / 60 - deadlines)[visits.present[:, patients]])
    needed = late_min[-round(_SAFELY * _DAYS)]
    return None if needed >= until - deadlines.max() else _STEP_MIN * max(1, int(needed // _STEP_MIN) + 1)
