"""How a department's days really go, as fields of a file and in words. `init` and `fit` both tell this."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from orbatch.base.clock import format_clock
from orbatch.base.errors import counted
from orbatch.hospital.duration_file import PROBABILITIES, quantiles_of
from orbatch.instance.durations import Duration
from orbatch.learning.attendance import no_shows_of, punctuality_of
from orbatch.learning.break_ins import break_ins_of
from orbatch.learning.overlaps import overlaps_of
from orbatch.learning.past_lists import History
from orbatch.learning.starts import Estimate, Turnovers, late_starts_of, turnovers_of

# Most patients come well before their time. Where a log is silent we count on little of that and on a wide spread,
# so that patients are called too early rather than too late.
_ASSUMED_PUNCTUALITY = "NORM(-5, 20)"
_ASSUMED_NO_SHOW = 0.05
_WORTH_SHOWING_MIN = 8  # between the turnovers of specialties, for the department file to have them


class Finding(NamedTuple):
    """Some fields of a file, and what they rest on."""

    text: str
    is_seen: bool
    fields: dict[str, Any]

    @property
    def note(self) -> str:
        return f"{'seen' if self.is_seen else 'assumed'}: {self.text}"


def seen(text: str, **fields: Any) -> Finding:
    return Finding(text, True, fields)


def assumed(text: str, **fields: Any) -> Finding:
    return Finding(text, False, fields)


class Habit(NamedTuple):
    rough: Finding  # for the department file, which people read
    learned: Mapping[str, Any]  # for the duration file; empty where the log is silent


def habits_of(history: History) -> list[Habit]:
    turnovers = turnovers_of(history)
    return [
        _punctuality(history),
        _no_shows(history),
        _turnover(turnovers),
        _late_starts(history),
        *_overlap(history, turnovers),
        *_urgent_cases(history),
    ]


def _turnover(turnovers: Turnovers | None) -> Habit:
    if turnovers is None:
        return Habit(assumed("turnover of 15 to 40 minutes", turnover="TRIA(15, 25, 40)"), {})
    usual, own = turnovers.department.duration, turnovers.by_specialty or turnovers.by_surgeon
    by = "specialty" if turnovers.by_specialty else "surgeon"
    text = f"turnover of {usual.mean_min:.0f} minutes on average{_each(own, by)}, {_basis(turnovers.department, 'gap')}"
    means = [each.mean_min for each in turnovers.by_specialty.values()]
    rough: dict[str, Any] = {"turnover": _as_lognormal(usual)}
    if means and max(means) - min(means) >= _WORTH_SHOWING_MIN:
        rough["estimates"] = {"turnover_by_specialty": {name: _as_lognormal(own[name]) for name in own}}
    return Habit(seen(text, **rough), {"turnover": usual} | ({f"turnover_by_{by}": own} if own else {}))


def _late_starts(history: History) -> Habit:
    if (late := late_starts_of(history)) is None:
        return Habit(assumed("surgeons start on time (late_start)"), {})
    basis, usual = _basis(late.department, "first case"), late.department.duration
    opening = {"head_start": late.head_start_min, "usual_starts": list(map(format_clock, late.usual_starts))}
    early = {name: value for name, value in opening.items() if value}
    learned = early | {"late_start": usual}
    if late.head_start_min:
        text = (
            f"first cases go in up to {late.head_start_min} minutes before their time (head_start), and "
            f"{usual.mean_min:.0f} minutes after that on average"
        )
    elif usual.mean_min:
        text = f"surgeons start {usual.mean_min:.0f} minutes late on average"
    else:
        return Habit(seen(f"surgeons start on time, {basis}"), learned)
    rough = seen(
        f"{text}{_each(late.by_surgeon, 'surgeon')}, {basis}",
        estimates=early | {"late_start": _as_delay(usual)},
    )
    return Habit(rough, learned | {"late_starts": late.by_surgeon})


def _punctuality(history: History) -> Habit:
    if (coming := punctuality_of(history.elective)) is None:
        text = "patients come 5 minutes early on average, give or take 20 (estimates.punctuality)"
        return Habit(assumed(text, estimates={"punctuality": _ASSUMED_PUNCTUALITY}), {})
    usual, patients = coming.duration, counted(coming.patients, "patient")
    if coming.lead_min is not None:
        patients += f" (taken to have been called {coming.lead_min} minutes ahead)"
    if usual.is_signed:
        text = (
            f"of {patients}, {coming.early_share:.0%} came early and {coming.late_share:.0%} late; on average they "
            f"come {abs(usual.mean_min):.0f} minutes {'early' if usual.mean_min < 0 else 'late'} (punctuality)"
        )
        text += f"; {coming.at_the_doors:,} who came as the doors opened may have been earlier" * bool(
            coming.at_the_doors
        )
        rough = f"NORM({usual.mean_min:z.0f}, {usual.variance_min2**0.5:.0f})"
        return Habit(seen(text, estimates={"punctuality": rough}), {"punctuality": usual})
    if not usual.mean_min:
        return Habit(seen(f"{patients} came on time"), {"lateness": usual})
    text = (
        f"{coming.late_share:.0%} of {patients} came late; over all of them, lateness is {usual.mean_min:.0f} "
        "minutes on average"
    )
    return Habit(seen(text, estimates={"lateness": _as_delay(usual)}), {"lateness": usual})


def _no_shows(history: History) -> Habit:
    if (gaps := no_shows_of(history)) is None:
        text = f"{_ASSUMED_NO_SHOW:.0%} of patients do not come, or are sent home (estimates.no_show)"
        return Habit(assumed(text, estimates={"no_show": _ASSUMED_NO_SHOW}), {})
    text = f"{gaps.missed:,} of {gaps.expected:,} patients did not come"
    text += f" and {gaps.sent_home:,} were sent home" * bool(gaps.sent_home)
    rough = seen(f"{text}, so {gaps.rate:.1%} leave a gap (no_show)", estimates={"no_show": gaps.rate})
    return Habit(rough, {"no_show": gaps.rate})


def _overlap(history: History, turnovers: Turnovers | None) -> Iterator[Habit]:
    if overlaps := overlaps_of(history, turnovers):
        own = overlaps.by_surgeon
        each = f", and {min(own.values())} to {max(own.values())} by surgeon" * (len(own) > 1)
        text = (
            f"surgeons can start in another room {overlaps.minutes} minutes before their last case ends{each} "
            f"(overlap); they did so on {overlaps.cases:,} of {counted(overlaps.moves, 'move')}"
        )
        rough = seen(text, estimates={"overlap": overlaps.minutes})
        yield Habit(rough, {"overlap": overlaps.minutes, "overlap_by_surgeon": own})


def _urgent_cases(history: History) -> Iterator[Habit]:
    if found := break_ins_of(history):
        text = (
            f"no urgent case breaks in, though {found.cases:,} did in {counted(len(history.lists), 'list')}, each "
            f"for {found.each.minutes.mean_min:.0f} minutes on average; only `book` allows for them, "
            "unless you set allow_for_urgent"
        )
        yield Habit(assumed(text), {"break_ins": found.each})


def _each(own: Mapping[str, Duration], kind: str) -> str:
    means = [duration.mean_min for duration in own.values()]
    return f", and {min(means):.0f} to {max(means):.0f} by {kind}" if len(own) > 1 else ""


def _basis(estimate: Estimate, thing: str) -> str:
    basis = f"from {counted(estimate.cases, thing)}"
    if estimate.bounds:
        basis += f", of which {estimate.bounds:,} may have waited for someone else and count as upper bounds"
    return basis if estimate.is_clear else f"{basis}; this may include waiting for the patient"


def _as_lognormal(duration: Duration) -> float | str:
    mean, deviation = round(duration.mean_min), round(duration.variance_min2**0.5)
    return f"LOGN({mean}, {deviation})" if mean and deviation else mean


def _as_delay(duration: Duration) -> float | str:
    """With the same mean, and about the same chance of no delay at all."""
    if duration.variance_min2 < 1:
        return round(duration.mean_min)
    quantiles = zip(PROBABILITIES, quantiles_of(duration, PROBABILITIES), strict=True)
    delayed = 1 - max((share for share, minutes in quantiles if minutes <= 0), default=0)
    mean = max(round(duration.mean_min / delayed), 1)
    shift = round(mean * math.log(delayed))
    return f"{shift} + EXPO({mean})" if shift else f"EXPO({mean})"
