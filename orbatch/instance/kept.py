"""Times that patients were given, as part of an instance: the arrival is pinned, and surgery waits for the fast."""

from collections.abc import Iterator, Mapping
from typing import Any

from orbatch.base.clock import format_clock, format_fasting, parse_clock
from orbatch.base.errors import InputError
from orbatch.instance.fasting import Instructions, fasts_end, rules_for
from orbatch.instance.model import Case, Instance
from orbatch.instance.prepared import has_ids

Entry = dict[str, Any]  # one patient, as a file spells them


def with_kept(instance: Instance, kept: Mapping[str, Instructions]) -> Instance:
    """The instance in which the patients in `kept`, and no others, hold their times. Each gets their own entry."""
    patients = [
        _keeping(instance, case, entry, kept[case.id]) if case.id in kept else entry
        for case, entry in zip(instance.cases, _unkept_entries(instance), strict=True)
    ]
    return instance.replace(patients=patients)


def without_kept(instance: Instance) -> Instance:
    return with_kept(instance, {})


def kept_share(instance: Instance) -> float:
    return sum(case.kept is not None for case in instance.cases) / len(instance.cases)


def require_ids(instance: Instance) -> Instance:
    if not has_ids(instance):
        raise InputError("the list has no ids, and times cannot be kept by row; add an id column")
    return instance


def _unkept_entries(instance: Instance) -> Iterator[Entry]:
    for case, entry in zip(instance.cases, instance.entries(), strict=True):
        own = entry.get("own_not_before")
        if own is not None or case.not_before == _fasted_min(instance, case):
            entry["not_before"] = own
        yield {
            name: value
            for name, value in entry.items()
            if value is not None and name not in ("kept", "kept_fasting", "own_not_before")
        }


def _fasted_min(instance: Instance, case: Case) -> int | None:
    return max(fasts_end(instance, case, Instructions(case.kept or 0, dict(case.kept_fasting))), default=None)


def _keeping(instance: Instance, case: Case, entry: Entry, told: Instructions) -> Entry:
    fasting = {
        rule.stop: format_fasting(told.fasting_min[rule.stop])
        for rule in rules_for(instance, case)
        if rule.stop in told.fasting_min
    }
    of_the_type = instance.patient_types[entry["type"]].not_before if "type" in entry else None
    own_min = parse_clock(entry["not_before"]) if "not_before" in entry else of_the_type or 0
    fasted_min = max(fasts_end(instance, case, told), default=0)
    held = {"not_before": format_clock(max(fasted_min, own_min)), "own_not_before": entry.get("not_before")}
    return (
        entry
        | {"kept": format_clock(told.arrival_min), "kept_fasting": fasting or None}
        | (held if fasted_min >= max(own_min, instance.opens) else {})
    )
