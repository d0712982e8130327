"""What a command's options add to an instance: times already given, an order, and the promise to surgeons."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from orbatch.base.errors import counted, quoted
from orbatch.files.json_file import validated
from orbatch.instance.fasting import Instructions, in_own_spelling, rules_for, stops_of
from orbatch.instance.kept import require_ids, with_kept
from orbatch.instance.model import Instance
from orbatch.instance.prepared import Prepared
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
    instance = require_ids(listed.instance)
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


def _doubts(instance: Instance, kept: Mapping[str, Instructions]) -> Iterator[str]:
    if not kept:
        yield "none of the times to keep is for a patient of this list"
    given = {stop for told in kept.values() for stop in told.fasting_min}
    needed = {rule.stop for case in instance.cases if case.id in kept for rule in rules_for(instance, case)}
    for stop in sorted(given.difference(stops_of(instance))):
        yield f"the times to stop {quoted(stop)} are not kept, since no fasting rule names it"
    for stop in sorted(needed - given):
        yield (
            f"no times to stop {quoted(stop)} came with the arrivals to keep, so they are worked out anew; "
            "patients must be told them"
        )
