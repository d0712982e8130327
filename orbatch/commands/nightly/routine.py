"""`nightly`: schedule the next list, keep what patients were told, and write the day's files."""

import datetime
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from orbatch.base.clock import parse_clock
from orbatch.base.errors import InputError, OptionError, OrbatchError, StoreError, quoted
from orbatch.base.progress import Progress, no_progress
from orbatch.base.zones import zone
from orbatch.call_list.report import Report
from orbatch.commands.nightly import settling
from orbatch.commands.nightly.alerts import on_the_calendar
from orbatch.commands.nightly.attempt import Outcome, attempt
from orbatch.commands.nightly.issuing import Order
from orbatch.commands.nightly.list_days import ListDays
from orbatch.commands.nightly.next_list import has_list, next_list, tables_in
from orbatch.commands.nightly.owed import mark_as_given, owed_by
from orbatch.files import PathLike
from orbatch.hospital.department_file import DepartmentFile, as_department
from orbatch.hospital.duration_file import DurationFile
from orbatch.importing.importing import import_list
from orbatch.options import Options, job_count
from orbatch.reader.cut_off import CutOffError
from orbatch.reader.table_options import TableOptions
from orbatch.runs.keeping import with_limits
from orbatch.runs.methods import Execution
from orbatch.store.folder import Store
from orbatch.store.totals import is_forgotten
from orbatch.told.day_files import nightly_files
from orbatch.told.ledger import Ledger, days_issued

_DAY = datetime.timedelta(days=1)
_MINUTE = datetime.timedelta(minutes=1)
_REREADINGS = 5  # of a list that keeps changing


@dataclass(frozen=True)
class Night:
    source: Path  # the list
    report: Report
    changed: bool  # a call list was issued
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    alerts: tuple[str, ...]  # what needs a person tonight. They quote no cell, so they may be mailed
    to_do: tuple[str, ...] = ()  # the alerts that are no warnings, with any cell that they quote


def nightly(
    folder: PathLike,
    department: DepartmentFile | PathLike,
    durations: DurationFile | PathLike | None = None,
    *,
    date: datetime.date | None = None,
    due: str | None = None,
    afresh: bool = False,
    accept_withdrawals: bool = False,
    keep_order: bool = False,
    lists_within: float | None = None,
    effort: str = "normal",
    seed: int = 0,
    time_limit: float | None = None,
    table: TableOptions | None = None,
    jobs: int | None = None,
    out: PathLike = "outputs",
    progress: Progress = no_progress,
    announce: Callable[[Night], None] | None = lambda night: None,
) -> Night:
    """Files go to `out`/nightly/<department>/, named by their day, so none can pass for another day's.

    `due` is the time of day, such as "15:00", at which a timer should have started this run.
    Alerts are owed until `announce` has returned. With None, they stay owed for a later run to give.
    An error carries the alerts that are owed as its notes.
    """
    options, execution = Options("auto", seed, effort), Execution(job_count(jobs), time_limit, progress)
    lists, department = Path(folder), as_department(department)
    today = department.today() if due is None else day_when_due(due, datetime.datetime.now(), department)
    days = ListDays(lists, department.table_options(table, date), Path(out))

    def order_for(source: Path, day: datetime.date) -> Order:
        listed = import_list(source, department, durations, date=day, table=table)
        try:
            listed = with_limits(listed, keep_order=keep_order, lists_within=lists_within)
        except InputError as error:
            raise error.within(source) from None
        listed = replace(listed, warnings=(*listed.warnings, *on_the_calendar(department, day, date is None)))
        now_min = (local_time(department) - datetime.datetime.combine(day, datetime.time())) // _MINUTE
        clock = now_min if now_min < listed.instance.closes else None
        return Order(source, department, listed, clock, afresh, accept_withdrawals, options, execution)

    def one_reading(watched: settling.Watch) -> tuple[Ledger, Path, Outcome] | None:
        source, day = next_list(lists, department, days, today, date)
        if source not in watched.stamps:  # it has only just landed
            return None
        try:
            order, own = order_for(source, day), watched.only(source)
        except InputError as error:
            _note_what_stands(error, out, department.name, day)
            raise
        ledger = Ledger(Store(out, create=True), department.name, day)
        order = _noting_if_forgotten(order, ledger)
        while (outcome := attempt(ledger, order, own)) is None:
            # Unless it was the list that changed, there are now other times to keep, or other answers.
            if own.changed():
                return None
        return ledger, source, outcome

    try:
        ledger, source, outcome = _once_still(lists, one_reading)
    except OrbatchError as error:
        with suppress(StoreError):
            store = Store(out)
            owed = (alert for own in owed_by(store, department.name) for alert in own.in_words())
            for alert in (*owed, *_days_without_list(store, department, lists, days, today)):
                error.add_note(alert)
        raise
    days.save(before=ledger.date)
    owed_now = owed_by(ledger.store, department.name) if announce else []
    others = [
        *(alert for own in owed_now for alert in own.in_words(ledger.date, outcome.calls.issues[-1].number)),
        *_days_without_list(ledger.store, department, lists, days, today),
    ]
    night = _night(ledger, source, outcome, [alert for alert in others if alert not in outcome.alerts])
    if announce:
        announce(night)
        mark_as_given(owed_now)
    return night


def day_when_due(due: str, now: datetime.datetime, department: DepartmentFile) -> datetime.date:
    """The department's date when this machine's clock, which a timer goes by, last showed `due`."""
    try:
        time = datetime.time(*divmod(parse_clock(due), 60))
    except ValueError:
        raise OptionError(f"due: {quoted(due)} is no time of day; write it as HH:MM, such as 15:00") from None
    moment = datetime.datetime.combine(now.date() if now.time() >= time else now.date() - _DAY, time)
    return moment.astimezone(zone(department.time_zone) if department.time_zone else None).date()


def local_time(department: DepartmentFile) -> datetime.datetime:
    """What the clock on the department's wall shows."""
    now = datetime.datetime.now(zone(department.time_zone) if department.time_zone else None)
    return now.replace(tzinfo=None)


def _once_still(
    folder: Path, read: Callable[[settling.Watch], tuple[Ledger, Path, Outcome] | None]
) -> tuple[Ledger, Path, Outcome]:
    """A fault in a file that has just been written may be gone in a moment."""
    growing = [folder]
    for _ in range(_REREADINGS):
        watched = settling.watch(tables_in(folder))
        try:
            if done := read(watched):
                return done
            growing = watched.changed()
        except InputError as error:
            is_empty = any(size == 0 for size, _ in watched.stamps.values())
            if not (growing := watched.changed(looks_cut_off=isinstance(error, CutOffError) or is_empty)):
                raise
        settling.wait_until_still(growing)
    raise settling.still_being_written(growing[0] if growing else folder)


def _note_what_stands(error: InputError, out: PathLike, department: str, day: datetime.date) -> None:
    with suppress(StoreError):  # there may be no store yet
        if any(Ledger(Store(out), department, day).numbers()):
            error.add_note(
                f"the call list already issued for {day} stands, and its patients will come as told"
            )


def _noting_if_forgotten(order: Order, ledger: Ledger) -> Order:
    if not is_forgotten(ledger.store, ledger.department, ledger.date):
        return order
    warning = (
        f"the patients of {ledger.date} were forgotten, so these are not the times that they were told; "
        "`orbatch forget` removes them again"
    )
    return replace(order, listed=replace(order.listed, warnings=(*order.listed.warnings, warning)))


def _days_without_list(
    store: Store, department: DepartmentFile, folder: Path, days: ListDays, today: datetime.date
) -> Iterator[str]:
    for day in days_issued(store, department.name, after=today):
        if not has_list(folder, days, day):
            yield (
                f"times were issued for {day:%A} {day}, which no list holds any more; its patients stand told, and "
                "will come. Export that day again, or phone everyone on its call list"
            )


def _night(ledger: Ledger, source: Path, outcome: Outcome, others: list[str]) -> Night:
    files, calls = nightly_files(ledger), outcome.calls
    changes, messages = (path if path.is_file() else None for path in (files.changes, files.messages))
    return Night(
        source=source,
        report=Report(
            calls.run, files.page, files.call_list, files.workbook, calls.title, changes, messages=messages
        ),
        changed=outcome.is_new,
        notes=tuple(outcome.notes),
        warnings=tuple(outcome.warnings),
        alerts=tuple(dict.fromkeys([*others, *outcome.alerts])),
        to_do=tuple(dict.fromkeys([*others, *outcome.to_do])),
    )
