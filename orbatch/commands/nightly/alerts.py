"""What a new issue asks of a person, in words that cron may mail."""

import datetime
from collections.abc import Collection, Iterable, Iterator

from orbatch.base.clock import format_clock, format_fasting, spoken_clock
from orbatch.base.errors import quoted
from orbatch.call_list.calls import Calls
from orbatch.commands.nightly.issuing import Decision
from orbatch.hospital.department_file import DepartmentFile
from orbatch.instance.fasting import Instructions, fasts_end
from orbatch.instance.model import Case, Instance
from orbatch.reader.quoting import without_cells
from orbatch.reader.words.names import folded
from orbatch.simulate.days import DaySet
from orbatch.simulate.forecast import forecast
from orbatch.told.changes import AGREED, Event
from orbatch.told.holding import as_told

_DAY = datetime.timedelta(days=1)
_COST_DAYS = 2_000


def for_mail(alerts: Iterable[str], department: DepartmentFile, instance: Instance) -> list[str]:
    """With no text from a cell, but for ids and the department file's names. A cell may hold a patient's name."""
    names, ids = _names(department), {case.id for case in instance.cases}
    locums = {
        quoted(case.surgeon): f"(the surgeon of {quoted(case.id)})"
        for case in reversed(instance.cases)
        if folded(case.surgeon) not in names and case.surgeon not in ids
    }

    def cleared(alert: str) -> str:
        for name, stand_in in locums.items():
            alert = alert.replace(name, stand_in)
        return without_cells(alert, names)

    return list(dict.fromkeys(map(cleared, alerts)))


def on_changes(calls: Calls, after_issue: int, department: DepartmentFile) -> Iterator[str]:
    names = _names(department)

    def told(event: Event) -> str:
        is_known = all(folded(label) in names for label in event.labels)
        return event.what if is_known else f"another {event.what.partition(' ')[0]}"

    for change in calls.changes:
        if events := [event for event in change.events if event.issue > after_issue]:
            action = "phone them" if any(event.phone for event in events) else "their times stand"
            if (change.is_back or change.is_agreed) and action == "phone them":
                action += f" to {change.message}"
            yield f"{quoted(change.patient_id)} is {change.status} ({'; '.join(map(told, events))}): {action}"


def on_new_times(calls: Calls, decision: Decision, now_min: int | None) -> Iterator[str]:
    instance, past = calls.run.instance, []
    for case in instance.cases:
        standing, told = decision.standings[case.id], calls.told[case.id]
        yield from filter(None, [standing.alert])
        if standing.reason == AGREED and standing.heard:
            yield _cost_of_agreeing(calls, case, standing.heard)
        fasted_min = max(fasts_end(instance, case, Instructions(0, standing.soonest_fasting_min)), default=0)
        is_put_off = fasted_min > told.arrival_min if standing.kept else fasted_min >= told.arrival_min
        if is_put_off and fasted_min > (case.booked_start or 0):
            yield (
                f"it is too late for {quoted(case.id)} to have fasted before {spoken_clock(fasted_min)}, so their "
                "surgery must wait until then"
            )
        heard = standing.heard.fasting_min if standing.heard else {}
        new = [time for stop, time in told.fasting_min.items() if time != heard.get(stop)]
        new += [told.arrival_min] * (standing.kept is None)
        if now_min is not None and min(new, default=now_min) < now_min:
            past.append(quoted(case.id))
    yield from calls.on_holding_up()
    if past and now_min is not None:
        yield (
            f"at {format_fasting(now_min)} some of the times for {', '.join(past)} were already past; ask when "
            "they last ate and drank, and tell the anaesthetist"
        )


def on_the_calendar(department: DepartmentFile, day: datetime.date, is_next: bool) -> Iterator[str]:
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


def _cost_of_agreeing(calls: Calls, case: Case, heard: Instructions) -> str:
    """Against the same issue with the patient's earlier times, on the same days."""
    instance, days = calls.run.instance, DaySet("report", calls.run.seed, _COST_DAYS)
    heard = Instructions(max(heard.arrival_min, instance.opens), heard.fasting_min)
    schedules = calls.told, {**calls.told, case.id: heard}
    now, before = (forecast(*as_told(instance, told), days) for told in schedules)
    others = [own.id for own in instance.cases if own.surgeon == case.surgeon]
    place, former = (
        sorted(others, key=lambda name: told[name].arrival_min).index(case.id) + 1 for told in schedules
    )
    ours, theirs = now.lists[case.surgeon], before.lists[case.surgeon]
    later_min = round(ours.end_min - theirs.end_min)
    longer_min = round(now.evaluation.mean.wait_min - before.evaluation.mean.wait_min)
    chances = f"{ours.late_finish_probability:.0%}", f"{theirs.late_finish_probability:.0%}"
    costs = [
        f"the list of {quoted(case.surgeon)} ends "
        + (f"{abs(later_min)} min {'later' if later_min > 0 else 'earlier'}" if later_min else "no later"),
        *["it finishes late on {} of days, against {}".format(*chances)] * (chances[0] != chances[1]),
        *[f"patients wait {abs(longer_min)} min {'more' if longer_min > 0 else 'less'} on average"]
        * bool(longer_min),
        *[f"they are now number {place} of {len(others)} on it, and were number {former}"]
        * (place != former),
    ]
    arrival = format_clock(calls.told[case.id].arrival_min)
    return f"with {quoted(case.id)} coming at {arrival} as agreed, {'; '.join(costs)}"


def _names(department: DepartmentFile) -> Collection[str]:
    groups = (folded(group) for rule in department.fasting for group in rule.groups or ())
    return department.table_options(None).known.all_names.union(groups)
