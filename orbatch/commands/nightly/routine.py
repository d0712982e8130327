"""`nightly`: schedule the next list, keep what patients were told, and write the day's files."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from zoneinfo import ZoneInfo

from orbatch.base.clock import parse_clock
from orbatch.base.errors import Caveat, InputError, OptionError, Reminder, quoted
from orbatch.base.progress import Progress, no_progress
from orbatch.call_list.listings import Calls
from orbatch.call_list.publishing import files_due, publish
from orbatch.call_list.report import Report
from orbatch.commands.nightly.issuing import Order, next_issue
from orbatch.commands.nightly.list_days import ListDays
from orbatch.commands.nightly.next_list import next_list
from orbatch.files import PathLike
from orbatch.files.atomic import write_output
from orbatch.hospital.department_file import DepartmentFile, as_department
from orbatch.hospital.duration_file import DurationFile
from orbatch.huddle.drawing import draw_page
from orbatch.importing.importing import import_list
from orbatch.instance.fasting import short_fasts
from orbatch.options import Options, job_count
from orbatch.reader.table_options import TableOptions
from orbatch.runs.keeping import with_limits
from orbatch.runs.methods import Execution
from orbatch.store.folder import Store
from orbatch.told.day_files import nightly_files
from orbatch.told.history import read_history
from orbatch.told.ledger import Ledger

_DAY = datetime.timedelta(days=1)


@dataclass(frozen=True)
class Night:
    source: Path  # the list
    report: Report
    changed: bool  # a call list was issued
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    alerts: tuple[str, ...]  # what needs a person tonight, and was not said by an earlier run


def nightly(
    folder: PathLike,
    department: DepartmentFile | PathLike,
    durations: DurationFile | PathLike | None = None,
    *,
    date: datetime.date | None = None,
    due: str | None = None,
    afresh: bool = False,
    keep_order: bool = False,
    lists_within: float | None = None,
    effort: str = "normal",
    seed: int = 0,
    time_limit: float | None = None,
    table: TableOptions | None = None,
    jobs: int | None = None,
    out: PathLike = "outputs",
    progress: Progress = no_progress,
) -> Night:
    """Files go to `out`/nightly/<department>/, named by their day, so none can pass for another day's.

    `due` is the time of day, such as "15:00", at which a timer should have started this run.
    """
    options, execution = Options("auto", seed, effort), Execution(job_count(jobs), time_limit, progress)
    department = as_department(department)
    today = department.today() if due is None else day_when_due(due, datetime.datetime.now(), department)
    days = ListDays(Path(folder), department.table_options(table, date), Path(out))
    source, day = next_list(Path(folder), department, days, today, date)
    listed = import_list(source, department, durations, date=day, table=table)
    try:
        listed = with_limits(listed, keep_order=keep_order, lists_within=lists_within)
    except InputError as error:
        raise error.within(source) from None
    listed = replace(listed, warnings=(*listed.warnings, *_calendar_doubts(department, day, date is None)))

    ledger = Ledger(Store(out, create=True), department.name, day)
    order = Order(source, listed, afresh, options, execution)
    while (night := _attempt(ledger, order)) is None:
        pass  # another command issued meanwhile, and its times are now the ones to keep
    days.save(before=day)
    return night


def day_when_due(due: str, now: datetime.datetime, department: DepartmentFile) -> datetime.date:
    """The department's date when this machine's clock, which a timer goes by, last showed `due`."""
    try:
        time = datetime.time(*divmod(parse_clock(due), 60))
    except ValueError:
        raise OptionError(f"due: {quoted(due)} is no time of day; write it as HH:MM, such as 15:00") from None
    moment = datetime.datetime.combine(now.date() if now.time() >= time else now.date() - _DAY, time)
    return moment.astimezone(ZoneInfo(department.time_zone) if department.time_zone else None).date()


def _attempt(ledger: Ledger, order: Order) -> Night | None:
    """None if the ledger changed under us, in which case nothing was published."""
    store, files, numbers = ledger.store, nightly_files(ledger), ledger.numbers()
    history = read_history(ledger, files.call_lists)
    # The page comes last, so a run that finds none knows that the one before never gave its alerts.
    alerted = history.published if files.page.is_file() else history.published - 1
    calls, listed = next_issue(ledger, order, history)
    notes = [*listed.notes, *calls.run.notes]
    warnings = [*listed.warnings, *history.warnings, *calls.run.warnings]

    if due := files_due(files, calls.issues, history):
        with store.turn():
            if ledger.numbers() != numbers:
                return None
            published = publish(ledger, history, calls, files, due, order.listed.current_id)
            numbers = ledger.numbers()
        notes += published.notes
        warnings += published.warnings
    if not files.page.is_file():
        page = draw_page(store, calls)
        notes += page.notes
        with store.turn():
            if ledger.numbers() == numbers:
                write_output(files.page, page.html)

    number = calls.issues[-1].number
    alerts = list(_change_alerts(calls, alerted))
    if due or number > alerted:
        alerts += [warning for warning in warnings if not isinstance(warning, Caveat)]
    elif order.source.stat().st_mtime > files.call_list.stat().st_mtime:
        alerts += [warning for warning in warnings if isinstance(warning, Reminder)]
    unsafe = list(short_fasts(listed.instance, calls.told))  # said for as long as it is so
    changes = files.changes if files.changes.is_file() else None
    return Night(
        source=order.source,
        report=Report(calls.run, files.page, files.call_list, files.workbook, calls.title, changes),
        changed=number > history.published,
        notes=tuple(notes),
        warnings=(*warnings, *unsafe),
        alerts=tuple(dict.fromkeys([*alerts, *unsafe])),
    )


def _change_alerts(calls: Calls, after_issue: int) -> Iterator[str]:
    for change in calls.changes:
        if events := [event for event in change.events if event.issue > after_issue]:
            what = "; ".join(event.what for event in events)
            action = "phone them" if any(event.phone for event in events) else "their times stand"
            if change.is_back and action == "phone them":
                action += f" to {change.message}"
            yield f"{quoted(change.patient_id)} is {change.status} ({what}): {action}"


def _calendar_doubts(department: DepartmentFile, day: datetime.date, is_next: bool) -> Iterator[str]:
    if is_next and day <= department.today():
        yield f"this run is late: its call list is for {day}, which has begun"
    noons = (datetime.datetime.combine(date, datetime.time(12)) for date in (day - _DAY, day))
    if (
        department.fasting
        and not department.time_zone
        and len({noon.astimezone().utcoffset() for noon in noons}) > 1
    ):
        yield (
            f"this machine's clocks change in the night before {day}, which the fasting times ignore; give the "
            "department file its time_zone, and run again with --afresh"
        )
