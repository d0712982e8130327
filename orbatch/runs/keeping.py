"""What a command's options add to an instance: times already given, an order, and the promise to surgeons."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from orbatch.base.clock import format_clock, format_fasting
from orbatch.base.errors import InputError, counted, quoted
from orbatch.files.json_file import validated
from orbatch.instance.fasting import Instructions, in_own_spelling
from orbatch.instance.model import Instance
from orbatch.instance.prepared import Prepared, has_ids
from orbatch.reader.schedule_file import Schedule, read_given_times
from orbatch.reader.table_options import TableOptions
from orbatch.runs.listed_order import with_order_doubts


def with_limits(
    listed: Prepared,
    *,
    keep: Schedule | None = None,
    keep_order: bool = False,
    lists_within: float | None = None,
    table: TableOptions | None = None,
) -> Prepared:
    """Apply --keep, --keep-order and --lists-within. An option left out leaves the instance's own setting."""
    if keep is not None:
        kept = _keeping(listed, keep, table)
        listed = replace(
            listed,
            instance=kept.instance,
            notes=listed.notes + kept.notes,
            warnings=listed.warnings + kept.warnings,
        )
    if limits := limits_of(keep_order, lists_within):
        listed = replace(
            listed, instance=validated(Instance, listed.instance.model_dump(exclude_none=True) | limits)
        )
    return with_order_doubts(listed)


def limits_of(keep_order: bool, lists_within: float | None) -> dict[str, object]:
    """The fields that these options set, in an instance or a department file."""
    options = {"keep_order": keep_order or None, "lists_within": lists_within}
    return {name: value for name, value in options.items() if value is not None}


def keep_times(instance: Instance, schedule: Schedule, *, table: TableOptions | None = None) -> Prepared:
    """Hold the arrivals in `schedule`, and its fasting times if it has any.

    Patients whom it does not name are free, and others in it are gone.
    """
    return _keeping(Prepared(instance), schedule, table)


def _keeping(listed: Prepared, schedule: Schedule, table: TableOptions | None) -> Prepared:
    instance = _with_ids(listed.instance)
    given, withdrawn = read_given_times(schedule, instance, table or TableOptions(), listed.aliases)
    kept = {name: in_own_spelling(instance, told) for name, told in given.items()}
    added = [case.id for case in instance.cases if case.id not in kept]
    notes = [f"kept the times of {counted(len(kept), 'patient')}"]
    notes += [
        f"{what}: {', '.join(map(quoted, ids))}"
        for what, ids in {"new": added, "withdrawn": withdrawn}.items()
        if ids
    ]
    return Prepared(with_kept(instance, kept), tuple(notes), tuple(_doubts(instance, kept)))


def with_kept(instance: Instance, kept: Mapping[str, Instructions]) -> Instance:
    """The instance in which the patients in `kept`, and no others, hold their times."""
    if kept:
        _with_ids(instance)
    entries = (entry for entry in instance.patients for _ in range(entry.size))
    patients: list[dict[str, Any]] = []
    for entry, case in zip(entries, instance.cases, strict=True):
        fields = entry.model_dump(exclude_none=True, exclude={"count", "kept", "kept_fasting"}) | {
            "id": case.id
        }
        if told := kept.get(case.id):
            fasting = {
                rule.stop: format_fasting(told.fasting_min[rule.stop])
                for rule in instance.fasting
                if rule.stop in told.fasting_min
            }
            fields |= {"kept": format_clock(told.arrival_min), "kept_fasting": fasting or None}
        patients.append(fields)
    return instance.replace(patients=patients)


def without_kept(instance: Instance) -> Instance:
    return with_kept(instance, {})


def _with_ids(instance: Instance) -> Instance:
    if not has_ids(instance):
        raise InputError("the list has no ids, and times cannot be kept by row; add an id column")
    return instance


def _doubts(instance: Instance, kept: Mapping[str, Instructions]) -> Iterator[str]:
    if not kept:
        yield "none of the times to keep is for a patient of this list"
    given = {stop for told in kept.values() for stop in told.fasting_min}
    ruled = {rule.stop for rule in instance.fasting}
    for stop in sorted(given - ruled):
        yield f"the times to stop {quoted(stop)} are not kept, since no fasting rule names it"
    for stop in sorted(ruled - given) if kept else ():
        yield (
            f"no times to stop {quoted(stop)} came with the arrivals to keep, so they are worked out anew; "
            "patients must be told them"
        )
