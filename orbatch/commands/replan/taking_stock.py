"""A status and the schedule that patients were given, put together as a `Situation`."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from orbatch.base.clock import format_clock
from orbatch.base.errors import counted, listed, quoted
from orbatch.commands.replan.fasts import later_of
from orbatch.commands.replan.gaps import Expected, assumptions, unlogged_events, visits_so_far
from orbatch.commands.replan.roster import Importing, day_as_it_stands
from orbatch.commands.replan.situation import EVENTS, Patient, Seen, Situation
from orbatch.commands.replan.status import checked, matched
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.cases import Cases
from orbatch.instance.fasting import Instructions, instructions_for
from orbatch.instance.model import Case, Instance
from orbatch.plan.order import Precedence, precedences
from orbatch.told.given import Call, Given


class Stock(NamedTuple):
    situation: Situation
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def take_stock(status: Cases, given: Given, now_min: int, notice_min: int, importing: Importing) -> Stock:
    planned = given.run.instance
    found = matched(checked(status.all_rows, planned.date, now_min), planned, status.aliases(status.all_rows))
    day = day_as_it_stands(planned, found, importing)
    instance, rows = day.instance, found.rows | {str(row.id): row for row in found.strangers}

    listed_ids = set(given.evening.appointments["patient_id"])
    urgent = {name for name, row in rows.items() if row.is_urgent and name not in listed_ids}
    arrivals, untold = _arrivals(instance, rows, given, urgent, now_min, notice_min)
    starts = dict(given.evening.appointments.select("patient_id", "start_p50_min").rows())
    expected = [
        Expected(time, starts.get(case.id)) for case, time in zip(instance.cases, arrivals, strict=True)
    ]
    visits, filled = visits_so_far(instance, rows, expected, status.fields, now_min)
    heeded = {
        case.id: call
        for case, time in zip(instance.cases, arrivals, strict=True)
        for call in reversed(given.calls.get(case.id, ()))
        if call.told.arrival_min == time
    }
    patients = tuple(
        replace(
            _patient(instance, case, given, time, seen, heeded.get(case.id)),
            is_add_on=case.id not in listed_ids,
            is_urgent=case.id in urgent,
            is_agreed=given.agreed.get(case.id) == time,
            is_untold=case.id in untold,
            is_start_assumed=seen.room_in != getattr(rows.get(case.id), "room_in", None),
        )
        for case, time, seen in zip(instance.cases, arrivals, visits, strict=True)
    )
    spent_min = tuple(
        max([0.0, *(call.used_min.get(surgeon, 0.0) for call in heeded.values())])
        for surgeon in instance.working_surgeons
    )
    unlogged = unlogged_events(status.fields)
    notes = [*day.notes, *_on_times(instance, arrivals, given, "arrival" in status.fields)]
    if filled:
        notes.append(
            f"times that later ones imply are blank for {listed(filled)}, and were assumed from mean durations"
        )
    warnings = (
        *day.warnings,
        *assumptions(unlogged),
        *_on_unheeded(instance, arrivals, untold - urgent, given, now_min),
        *_on_the_untold(instance, arrivals, untold - urgent),
    )
    return Stock(Situation(instance, now_min, patients, unlogged, spent_min), tuple(notes), warnings)


def _arrivals(
    instance: Instance,
    rows: Mapping[str, CaseRow],
    given: Given,
    urgent: Collection[str],
    now_min: int,
    notice_min: int,
) -> tuple[list[int], set[str]]:
    """The time in force for each patient, and the add-ons who have none and are given the first that suits."""
    arrivals, untold = [], set()
    for case in instance.cases:
        row = rows.get(case.id)
        first_seen = next((time for event in EVENTS if (time := getattr(row, event, None)) is not None), None)
        if row and row.arrival is not None:
            arrivals.append(round(row.arrival))
        elif case.id in given.told and case.id not in urgent:
            arrivals.append(given.told[case.id].arrival_min)
        elif first_seen is not None:
            arrivals.append(int(first_seen))
        else:
            untold.add(case.id)
            soonest = now_min if case.id in urgent else now_min + max(1, notice_min)
            booked = (case.booked_start or round(rows[case.id].session_start or 0)) - instance.lead
            arrivals.append(instance.grid_from(max(soonest, instance.opens, case.earliest or 0, booked)))
    for ahead, behind, gap_min, _ in _last_in_line(instance) if untold else ():
        if (name := instance.cases[behind].id) in untold and name not in urgent:
            arrivals[behind] = max(arrivals[behind], instance.grid_from(arrivals[ahead] + gap_min))
    return arrivals, untold


def _last_in_line(instance: Instance) -> Iterator[Precedence]:
    """Those whom an add-on follows. Unless it is booked or goes first, it joins the end of a running order."""
    for patients in instance.surgeon_lists if instance.patience is not None else ():
        for ahead, behind in combinations(patients, 2):
            one, other = instance.cases[ahead], instance.cases[behind]
            if other.booked_start is None and other.goes != "first" and one.goes != "last":
                yield Precedence(ahead, behind, 0, "running order")
    yield from precedences(instance)


def _patient(
    instance: Instance, case: Case, given: Given, arrival_min: int, seen: Seen, call: Call | None
) -> Patient:
    if call:
        return Patient(seen, call.told, call.evening_min)
    if case.id not in given.evening.appointments["patient_id"]:
        return Patient(seen, Instructions(arrival_min), arrival_min)
    told = given.told[case.id]
    if arrival_min > told.arrival_min:
        # Whoever gave the later time may have given later fasting times with it.
        told = later_of(told, instructions_for(instance, case, arrival_min, None))
    return Patient(seen, Instructions(arrival_min, told.fasting_min), arrival_min)


def _on_the_untold(instance: Instance, arrivals: Sequence[int], untold: Collection[str]) -> Iterator[str]:
    for case, time in zip(instance.cases, arrivals, strict=True):
        last_min = instance.closes - 1 if case.latest is None else min(case.latest, instance.closes - 1)
        if case.id in untold and time > last_min:
            yield (
                f"the add-on {quoted(case.id)} is given {format_clock(time)}, which is after the last arrival "
                f"open to them, {format_clock(instance.grid_until(last_min))}; if they can come sooner, put that "
                "time in the status"
            )


def _on_times(instance: Instance, arrivals: Sequence[int], given: Given, has_column: bool) -> Iterator[str]:
    others = [
        f"{quoted(case.id)} {format_clock(time)}, not {format_clock(told.arrival_min)}"
        for case, time in zip(instance.cases, arrivals, strict=True)
        if (told := given.told.get(case.id)) and told.arrival_min != time
    ]
    if others:
        yield (
            f"the status says that {counted(len(others), 'patient')} had been told another time than the run's, "
            f"and outranks it: {'; '.join(others[:4])}{'; ...' * (len(others) > 4)}"
        )
    if not has_column:
        yield "there is no column for the times that patients were told, so they are assumed to be the run's"


def _on_unheeded(
    instance: Instance, arrivals: Sequence[int], untold: Collection[str], given: Given, now_min: int
) -> Iterator[str]:
    """Nothing tells us whether an earlier replan's calls were made, unless the status or --run does."""
    unheeded = {
        case.id: calls[-1]
        for case, time in zip(instance.cases, arrivals, strict=True)
        if (calls := [call for call in given.calls.get(case.id, ()) if call.now_min < now_min])
        and (case.id in untold or all(call.told.arrival_min > time for call in calls))
    }
    if unheeded:
        last = max(unheeded.values(), key=lambda call: call.now_min)
        yield (
            f"an earlier replan gave {listed(list(unheeded))} a new arrival, which they are taken not to have heard; "
            f"if they were phoned, put the new times in the status, or leave that column out "
            f"and give --run {last.run_id[:8]}"
        )
