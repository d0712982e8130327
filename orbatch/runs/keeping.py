"""Times already given stay given."""

from typing import Any

from orbatch.base.errors import InputError, counted, quoted
from orbatch.files.schedule_file import Schedule, read_given_times
from orbatch.files.table_options import TableOptions
from orbatch.instance.model import Instance
from orbatch.instance.prepared import Prepared, has_ids


def keep_times(instance: Instance, schedule: Schedule, *, table: TableOptions | None = None) -> Prepared:
    """Hold the arrivals in `schedule`. Patients whom it does not name are free, and others in it are gone."""
    if not has_ids(instance):
        raise InputError("the list has no ids, and times cannot be kept by row; add an id column")
    kept, withdrawn = read_given_times(schedule, instance, table or TableOptions())
    added = [case.id for case in instance.cases if case.id not in kept]
    notes = [f"kept the times of {counted(len(kept), 'patient')}"]
    notes += [
        f"{what}: {', '.join(map(quoted, ids))}"
        for what, ids in {"new": added, "withdrawn": withdrawn}.items()
        if ids
    ]
    warnings = () if kept else ("none of the times to keep is for a patient of this list",)
    return Prepared(_with_kept(instance, kept), tuple(notes), warnings)


def without_kept(instance: Instance) -> Instance:
    return _with_kept(instance, {})


def _with_kept(instance: Instance, kept: dict[str, int]) -> Instance:
    entries = (entry for entry in instance.patients for _ in range(entry.size))
    patients: list[dict[str, Any]] = [
        entry.model_copy(update={"id": case.id, "count": None, "kept": kept.get(case.id)}).model_dump(
            exclude_none=True
        )
        for entry, case in zip(entries, instance.cases, strict=True)
    ]
    return instance.replace(patients=patients)
