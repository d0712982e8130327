"""What a patient is told, and how the fasting rules tie it to the start of surgery.

Times are minutes after the day's midnight as the wall clock shows them, and are negative on the day before.
"""

import datetime
import math
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from orbatch.base.errors import quoted
from orbatch.base.zones import zone
from orbatch.instance.fields import FastingRule
from orbatch.instance.model import Case, Instance, Setting

NO_FAST = "no need to stop"  # stands in a call list, where the others have a time

_ROUNDED_MIN = 5
_MINUTE = datetime.timedelta(minutes=1)


@dataclass(frozen=True)
class Instructions:
    """What one patient is told: when to come, and by a rule's `stop`, when to stop."""

    arrival_min: int
    fasting_min: Mapping[str, int] = field(default_factory=dict)


def stops_of(setting: Setting) -> list[str]:
    """All that any patient may have to stop."""
    return list(dict.fromkeys(rule.stop for rule in _rules(setting)))


def rules_for(setting: Setting, case: Case) -> list[FastingRule]:
    """For each stop, a group has its own rules, or else the general ones. A patient keeps those of all their groups.

    A group's rule of 0 hours says that it need not stop.
    """
    if not any(rule.groups for rule in setting.fasting):
        return list(setting.fasting)
    rules, held = _rules(setting), []
    for group in case.fasting_group or [""]:
        own = [rule for rule in rules if _folded(group) in map(_folded, rule.groups or ())]
        replaced = {_folded(rule.stop) for rule in own}
        held += [rule for rule in own if rule.hours]
        held += [rule for rule in rules if not rule.groups and _folded(rule.stop) not in replaced]
    return [rule for rule in rules if rule in held]


def fast_of(setting: Setting, case: Case) -> dict[tuple[str, str], float]:
    """The hours that bind a patient, by stop and by what they count back from, whatever their groups are called."""
    hours: dict[tuple[str, str], float] = {}
    for rule in rules_for(setting, case):
        key = _folded(rule.stop), rule.before
        hours[key] = max(rule.hours, hours.get(key, 0))
    return {
        (stop, before): own
        for (stop, before), own in hours.items()
        if before == "arrival" or own > hours.get((stop, "arrival"), -1)
    }


def ruled_group(setting: Setting, case: Case) -> str | None:
    """Whose rules a patient keeps, as the rules spell them. None where those are only the general ones."""
    named = {_folded(group): group for rule in setting.fasting for group in rule.groups or ()}
    groups = {named.get(_folded(group)) for group in case.fasting_group}
    if not any(groups):
        return None
    if None in groups and fast_of(setting, case) == fast_of(setting, replace(case, fasting_group=())):
        return None
    return " and ".join(sorted(group or "general" for group in groups))


def instructions_for(
    instance: Instance, case: Case, arrival_min: int, early_start_min: float | None
) -> Instructions:
    """The latest fasting times that the rules allow. A patient with no forecast start may start on arrival."""
    start_min = arrival_min if early_start_min is None else early_start_min
    fasting: dict[str, int] = {}
    for rule in rules_for(instance, case):
        moment, step = (start_min, _ROUNDED_MIN) if rule.before == "surgery" else (arrival_min, 1)
        latest = min(_elapsed(instance, moment)) - 60 * rule.hours
        stop = math.floor(_on_the_clock(instance, latest) / step) * step
        # When the clocks go back an hour comes twice, and a patient could take the later one.
        while max(_elapsed(instance, stop)) > latest:
            stop -= stop % _ROUNDED_MIN or _ROUNDED_MIN
        fasting[rule.stop] = min(stop, fasting.get(rule.stop, stop))
    return Instructions(arrival_min, fasting)


def surgery_not_before(instance: Instance, case: Case, told: Instructions) -> int:
    """The earliest start at which the patient has come, and has fasted for as long as each rule asks."""
    return max([told.arrival_min, *fasts_end(instance, case, told)])


def fasts_end(instance: Instance, case: Case, told: Instructions) -> list[int]:
    """When the hours of each rule have passed."""
    return [*fasted_at(instance, case, told, "arrival"), *fasted_at(instance, case, told, "surgery")]


def fasted_at(instance: Instance, case: Case, told: Instructions, before: str) -> list[int]:
    """When the hours of each rule that counts `before` arrival or surgery have passed."""
    ends = (
        max(_elapsed(instance, told.fasting_min[rule.stop])) + 60 * rule.hours
        for rule in rules_for(instance, case)
        if rule.before == before and rule.stop in told.fasting_min
    )
    return [math.ceil(round(_on_the_clock(instance, end), 6)) for end in ends]


def short_fasts(instance: Instance, told: Mapping[str, Instructions]) -> Iterator[str]:
    """After a rule grew stricter, where it was too late to begin the fast, or where format 1 missed a change of
    the clocks.
    """
    short = [
        quoted(case.id)
        for case in instance.cases
        if (own := told.get(case.id))
        and max(fasted_at(instance, case, own, "arrival"), default=0) > own.arrival_min
    ]
    if short:
        yield (
            f"the fasting times issued to {', '.join(short)} fall short of the hours before arrival; hold "
            "their surgery until the hours have passed, or agree a later arrival with them"
        )


def in_own_spelling(instance: Instance, told: Instructions) -> Instructions:
    """With each thing to stop named as the instance's rule names it, whatever its letter case and spaces."""
    stops = stops_of(instance)
    spellings = {_folded(stop): stop for stop in stops}
    fasting = {
        stop if stop in stops else spellings.get(_folded(stop), stop): minutes
        for stop, minutes in told.fasting_min.items()
    }
    return Instructions(told.arrival_min, fasting)


def clocks_change(time_zone: str | None, date: datetime.date) -> bool:
    """Whether a fast for surgery on `date`, or in the night after it, could span a change of the clocks."""
    if time_zone is None:
        return False
    midnight = datetime.datetime.combine(date, datetime.time(), zone(time_zone))
    return len({(midnight + datetime.timedelta(days)).utcoffset() for days in (-1, 0, 1, 2)}) > 1


def _rules(setting: Setting) -> list[FastingRule]:
    """With the stop of each group's rule spelled as in the general rule, or else as it first is."""
    by_rank = sorted(setting.fasting, key=lambda rule: bool(rule.groups))
    spellings = {_folded(rule.stop): rule.stop for rule in reversed(by_rank)}
    return [
        rule.model_copy(update={"stop": spellings[_folded(rule.stop)]}) if rule.groups else rule
        for rule in setting.fasting
    ]


def _folded(label: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")


def _elapsed(instance: Instance, clock_min: float) -> list[float]:
    """A time on the clock as minutes in UTC, from the date's midnight there. It has two readings, mostly equal."""
    if instance.date is None or instance.time_zone is None:
        return [clock_min]
    midnight = datetime.datetime.combine(instance.date, datetime.time(), zone(instance.time_zone))
    moment = midnight + clock_min * _MINUTE
    return [clock_min - _offset_min(moment.replace(fold=fold)) for fold in (0, 1)]


def _on_the_clock(instance: Instance, elapsed_min: float) -> float:
    if instance.date is None or instance.time_zone is None:
        return elapsed_min
    moment = datetime.datetime.combine(instance.date, datetime.time(), datetime.UTC) + elapsed_min * _MINUTE
    return elapsed_min + _offset_min(moment.astimezone(zone(instance.time_zone)))


def _offset_min(moment: datetime.datetime) -> float:
    return (moment.utcoffset() or datetime.timedelta()) / _MINUTE
