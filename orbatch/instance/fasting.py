"""What a patient is told, and how the fasting rules tie it to the start of surgery.

Times are minutes after the day's midnight as the wall clock shows them, and are negative on the day before.
"""

import datetime
import math
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from orbatch.base.errors import quoted
from orbatch.instance.model import Instance

_ROUNDED_MIN = 5
_MINUTE = datetime.timedelta(minutes=1)


@dataclass(frozen=True)
class Instructions:
    """What one patient is told: when to come, and by a rule's `stop`, when to stop."""

    arrival_min: int
    fasting_min: Mapping[str, int] = field(default_factory=dict)


def instructions_for(instance: Instance, arrival_min: int, early_start_min: float | None) -> Instructions:
    """The latest fasting times that the rules allow. A patient with no forecast start may start on arrival."""
    start_min = arrival_min if early_start_min is None else early_start_min
    fasting: dict[str, int] = {}
    for rule in instance.fasting:
        moment, step = (start_min, _ROUNDED_MIN) if rule.before == "surgery" else (arrival_min, 1)
        latest = min(_elapsed(instance, moment)) - 60 * rule.hours
        stop = math.floor(_on_the_clock(instance, latest) / step) * step
        # When the clocks go back an hour comes twice, and a patient could take the later one.
        while max(_elapsed(instance, stop)) > latest:
            stop -= stop % _ROUNDED_MIN or _ROUNDED_MIN
        fasting[rule.stop] = min(stop, fasting.get(rule.stop, stop))
    return Instructions(arrival_min, fasting)


def surgery_not_before(instance: Instance, told: Instructions) -> int:
    """The earliest start at which the patient has come, and has fasted for as long as each rule asks."""
    return max([told.arrival_min, *fasts_end(instance, told)])


def fasts_end(instance: Instance, told: Instructions) -> list[int]:
    """When the hours of each rule have passed."""
    return [*fasted_at(instance, told, "arrival"), *fasted_at(instance, told, "surgery")]


def fasted_at(instance: Instance, told: Instructions, before: str) -> list[int]:
    """When the hours of each rule that counts `before` arrival or surgery have passed."""
    ends = (
        max(_elapsed(instance, told.fasting_min[rule.stop])) + 60 * rule.hours
        for rule in instance.fasting
        if rule.before == before and rule.stop in told.fasting_min
    )
    return [math.ceil(round(_on_the_clock(instance, end), 6)) for end in ends]


def short_fasts(instance: Instance, told: Mapping[str, Instructions]) -> Iterator[str]:
    """After a rule grew stricter, or where format 1 missed a change of the clocks."""
    short = [
        quoted(name)
        for name, own in told.items()
        if max(fasted_at(instance, own, "arrival"), default=0) > own.arrival_min
    ]
    if short:
        yield (
            f"the fasting times issued to {', '.join(short)} fall short of the hours before arrival; hold "
            "their surgery until the hours have passed, or plan anew with --afresh and phone them"
        )


def in_own_spelling(instance: Instance, told: Instructions) -> Instructions:
    """With each thing to stop named as the instance's rule names it, whatever its letter case and spaces."""

    def folded(stop: str) -> str:
        return " ".join(unicodedata.normalize("NFC", stop).casefold().split())

    spellings = {folded(rule.stop): rule.stop for rule in instance.fasting}
    exact = {rule.stop for rule in instance.fasting}
    fasting = {
        stop if stop in exact else spellings.get(folded(stop), stop): minutes
        for stop, minutes in told.fasting_min.items()
    }
    return Instructions(told.arrival_min, fasting)


def clocks_change(time_zone: str | None, date: datetime.date) -> bool:
    """Whether a fast for surgery on `date`, or in the night after it, could span a change of the clocks."""
    if time_zone is None:
        return False
    midnight = datetime.datetime.combine(date, datetime.time(), ZoneInfo(time_zone))
    return len({(midnight + datetime.timedelta(days)).utcoffset() for days in (-1, 0, 1, 2)}) > 1


def _elapsed(instance: Instance, clock_min: float) -> list[float]:
    """A time on the clock as minutes in UTC, from the date's midnight there. It has two readings, mostly equal."""
    if instance.date is None or instance.time_zone is None:
        return [clock_min]
    midnight = datetime.datetime.combine(instance.date, datetime.time(), ZoneInfo(instance.time_zone))
    moment = midnight + clock_min * _MINUTE
    return [clock_min - _offset_min(moment.replace(fold=fold)) for fold in (0, 1)]


def _on_the_clock(instance: Instance, elapsed_min: float) -> float:
    if instance.date is None or instance.time_zone is None:
        return elapsed_min
    moment = datetime.datetime.combine(instance.date, datetime.time(), datetime.UTC) + elapsed_min * _MINUTE
    return elapsed_min + _offset_min(moment.astimezone(ZoneInfo(instance.time_zone)))


def _offset_min(moment: datetime.datetime) -> float:
    return (moment.utcoffset() or datetime.timedelta()) / _MINUTE
