"""Tonight's list as an instance in which the times that stand are kept, and any new ones are bounded."""

from collections.abc import Mapping, Sequence
from typing import Any

from orbatch.base.clock import format_clock
from orbatch.base.limits import MAX_CLOCK_MIN
from orbatch.commands.nightly.moves import FAR_MIN
from orbatch.commands.nightly.standing import Standing
from orbatch.instance.fasting import Instructions, fasted_at, fasts_end
from orbatch.instance.kept import with_kept
from orbatch.instance.model import Case, Instance, first_start
from orbatch.plan.order import Precedence, precedences

Standings = Mapping[str, Standing]  # by patient id

_LONGEST_LEAD_MIN = (
    120  # a unit that calls everybody at dawn has no reason to do so for a case that has moved
)
_OVERRUN_MIN = 120  # for which a surgeon whose list has moved stays past its last booked start


def day_to_plan(listed: Instance, standings: Standings) -> Instance:
    """Where nothing stands and nothing is bounded, it is the list itself."""
    instance = _in_agreed_order(_with_moved_lists(listed, standings), standings)
    order = precedences(instance) if any(own.basis.follows_booking for own in standings.values()) else []
    limits = [_limits(instance, patient, standings, order) for patient in range(len(instance.cases))]
    if any(limits):
        instance = instance.replace(
            patients=[entry | own for entry, own in zip(instance.entries(), limits, strict=True)]
        )
    kept = {name: own.kept for name, own in standings.items() if own.kept}
    return with_kept(instance, kept) if kept else instance


def _with_moved_lists(instance: Instance, standings: Standings) -> Instance:
    """A surgeon whose first booked case has moved begins at its new start, whatever their usual window."""
    surgeons = {}
    for surgeon, patients in zip(instance.working_surgeons, instance.surgeon_lists, strict=True):
        cases = (instance.cases[patient] for patient in patients)
        booked = sorted((case.booked_start, case.id) for case in cases if case.booked_start is not None)
        if not booked or not (basis := standings[booked[0][1]].basis).follows_booking:
            continue
        start, windows = booked[0][0], [window for window in instance.surgeons[surgeon] if window.count]
        if abs(start - first_start(windows)) > FAR_MIN and start >= (basis.session_start_min or 0):
            end = min(max(windows[-1].end, booked[-1][0] + _OVERRUN_MIN), MAX_CLOCK_MIN)
            left = [window for window in windows if window.end > start] or windows[-1:]
            left[0] = left[0].model_copy(update={"start": start})
            left[-1] = left[-1].model_copy(update={"end": end})
            surgeons[surgeon] = tuple(left)
    if not surgeons:
        return instance
    # A planned end before the new start is that of the session which the list has left.
    ends = {
        name: format_clock(end)
        for name, end in (instance.planned_ends or {}).items()
        if name not in surgeons or end > first_start(surgeons[name])
    }
    return instance.replace(surgeons={**instance.surgeons, **surgeons}, planned_ends=ends or None)


def _in_agreed_order(instance: Instance, standings: Standings) -> Instance:
    """An agreed arrival outranks `keep_order`. Its patient is listed where it puts them, for others to fit around."""
    own = [standings[case.id] for case in instance.cases]
    if not instance.keep_order or all(standing.basis.agreed_min is None for standing in own):
        return instance
    listed = list(range(len(own)))
    for patients in instance.surgeon_lists:
        order = [patient for patient in patients if own[patient].basis.agreed_min is None]
        for patient in patients:
            if (agreed := own[patient].basis.agreed_min) is not None:
                turns = [
                    (time, other) if (time := own[other].arrival_min) is not None else None for other in order
                ]
                ahead = [at + 1 for at, turn in enumerate(turns) if turn and turn < (agreed, patient)]
                behind = [at for at, turn in enumerate(turns) if turn and turn > (agreed, patient)]
                as_listed = sum(other < patient for other in order)
                order.insert(max([*ahead[-1:], min([as_listed, *behind[:1]])]), patient)
        for place, patient in zip(patients, order, strict=True):
            listed[place] = patient
    entries = instance.entries()
    return instance.replace(patients=[entries[patient] for patient in listed])


def _limits(
    instance: Instance, patient: int, standings: Standings, order: Sequence[Precedence]
) -> dict[str, Any]:
    """The fields that the patient's entry gains. Their own bounds outrank the clock, and that the booking."""
    case = instance.cases[patient]
    standing, limits = standings[case.id], {}
    soonest = Instructions(0, standing.soonest_fasting_min)
    fasted_min = max([standing.held_min, *fasts_end(instance, case, soonest)])
    if fasted_min > max(instance.opens, case.not_before or 0):
        limits["not_before"] = fasted_min
    if standing.arrival_min is None:
        own_first, own_last = instance.arrival_bounds[patient]
        wanted_first, wanted_last = _around_the_booking(instance, patient, standings, order)
        # Nobody comes long before they can be operated on, or a running order would wait for them.
        soonest_min = max(
            standing.soonest_arrival_min or 0,
            fasted_min - _lead_min(instance, case),
            *fasted_at(instance, case, soonest, "arrival"),
        )
        first = max(own_first, instance.grid_until(wanted_first), instance.grid_from(soonest_min))
        last = max(first, instance.grid_until(wanted_last))
        if first > own_first:
            limits["earliest"] = min(first, own_last)
        if last < own_last:
            limits["latest"] = last
    return {name: format_clock(minutes) for name, minutes in limits.items()}


def _around_the_booking(
    instance: Instance, patient: int, standings: Standings, order: Sequence[Precedence]
) -> tuple[int, int]:
    """From when the department would call a patient whose booking has moved, until they are only just ready."""
    case = instance.cases[patient]
    standing, lead_min = standings[case.id], _lead_min(instance, case)
    session_min = standing.basis.session_start_min or 0
    if not standing.basis.follows_booking:
        return session_min - lead_min if standing.has_moved else 0, MAX_CLOCK_MIN
    if case.booked_start is None or case.booked_start < session_min:
        return max(session_min, _start_followed(instance, case)) - lead_min, MAX_CLOCK_MIN
    first, last = case.booked_start - lead_min, case.booked_start - _until_ready_min(case)
    # The others keep their times, so holding to the order may take a time somewhat outside.
    kept = [standings[other.id].arrival_min for other in instance.cases]
    after = [
        time + own.gap_min for own in order if own.behind == patient and (time := kept[own.ahead]) is not None
    ]
    until = [
        time - own.gap_min for own in order if own.ahead == patient and (time := kept[own.behind]) is not None
    ]
    return (
        min([first, *(time for time in until if time >= first - FAR_MIN)]),
        max([last, *(instance.grid_from(time) for time in after if time <= last + FAR_MIN)]),
    )


def _until_ready_min(case: Case) -> int:
    return round(case.preop.mean_min + max(case.lateness.mean_min, 0))


def _lead_min(instance: Instance, case: Case) -> int:
    """The department's, or what it takes to be ready on nearly every day."""
    return max(
        min(instance.lead, _LONGEST_LEAD_MIN),
        _until_ready_min(case) + round(2 * case.preop.variance_min2**0.5),
    )


def _start_followed(instance: Instance, case: Case) -> int:
    """The last booked start ahead of a case on its list."""
    ahead = (other for other in instance.cases[: instance.cases.index(case)] if other.surgeon == case.surgeon)
    return max((other.booked_start or 0 for other in ahead), default=0)
