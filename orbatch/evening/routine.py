"""`nightly`: schedule the next list, keep the times already issued, and write the call list and the page."""

import datetime
import os
from dataclasses import dataclass
from pathlib import Path

from orbatch.base.errors import InputError
from orbatch.evening.next_list import next_list
from orbatch.evening.reporting import Report, file_name, write_report
from orbatch.files.table_options import TableOptions
from orbatch.hospital.department_file import DepartmentFile, as_department
from orbatch.hospital.duration_file import DurationFile
from orbatch.hospital.importing import import_list
from orbatch.instance.hashing import run_id
from orbatch.instance.prepared import Prepared
from orbatch.options import Options, job_count
from orbatch.runs.keeping import with_limits, without_kept
from orbatch.runs.methods import Means
from orbatch.runs.results import Run, read_run
from orbatch.runs.single import stored_run
from orbatch.search.trajectory import Progress, no_progress
from orbatch.store.folder import DamagedFileError, Store


@dataclass(frozen=True)
class Night:
    source: Path  # the list
    report: Report
    changed: bool  # new times were issued
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def nightly(
    folder: str | os.PathLike[str],
    department: DepartmentFile | str | os.PathLike[str],
    durations: DurationFile | str | os.PathLike[str] | None = None,
    *,
    date: datetime.date | None = None,
    afresh: bool = False,
    keep_order: bool = False,
    lists_within: float | None = None,
    effort: str = "normal",
    seed: int = 0,
    time_limit: float | None = None,
    table: TableOptions | None = None,
    jobs: int | None = None,
    out: str | os.PathLike[str] = "outputs",
    progress: Progress = no_progress,
) -> Night:
    """Files go to `out`/nightly/<department>/, named by their day, so none can pass for another day's."""
    options, means = Options("auto", seed, effort), Means(job_count(jobs), time_limit, progress)
    department = as_department(department)
    source, date = next_list(
        Path(folder), department, (table or TableOptions()).over(department.tables), department.today(), date
    )
    listed = import_list(source, department, durations, date=date, table=table)
    instance = with_limits(listed, keep_order=keep_order, lists_within=lists_within).instance

    store, kept = Store(out, create=True), Prepared(instance)
    in_force = store.last_issued(department.name, date)
    issued = None if in_force is None or afresh else _issued(store, in_force)
    if issued and run_id(without_kept(issued.instance), {}) == run_id(instance, {}):
        run = issued
    else:
        if issued:
            try:
                kept = with_limits(
                    kept, keep=dict(issued.appointments.select("patient_id", "arrival_min").rows())
                )
            except InputError as error:
                raise error.within(
                    f"{source}: has changed since its times were issued (--afresh plans anew)"
                ) from None
        run = stored_run(store, kept.instance, options, means)
        store.issue(department.name, date, run.run_id, after=in_force)
    written = write_report(store, run, store.root / "nightly" / file_name(department.name), str(date))
    notes, warnings = (
        (*listed.notes, *kept.notes, *run.notes),
        (*listed.warnings, *kept.warnings, *run.warnings),
    )
    return Night(source, written, run.run_id != in_force, notes, warnings)


def _issued(store: Store, run_id: str) -> Run:
    try:
        return read_run(store, run_id, reused=True)
    except DamagedFileError as error:
        raise InputError(
            f"{error.path}: is damaged, and holds the times issued for this day; keep them with `orbatch run --keep` "
            "and the day's call list, or plan anew with --afresh"
        ) from None
