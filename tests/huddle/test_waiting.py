import numpy as np
import pytest

from orbatch.huddle.waiting import (
    ABSENT_SURGEON,
    BED,
    BUSY_SURGEON,
    EARLY,
    NOT_BEFORE,
    PACU,
    PATIENT_AHEAD,
    ROOM,
    shared,
    waiting_by_source,
)
from orbatch.simulate import kernel
from orbatch.simulate.days import TURNOVER, DaySet, draw_days
from orbatch.simulate.department import department_of, ints
from tests.builders import awkward_department, day, hand_day, hand_order, window


def simulated(instance, arrivals, days):
    return kernel.simulate_holdups(department_of(instance), ints(arrivals), days)


def sources(instance, arrivals):
    days = draw_days(instance, DaySet("report", 0, 2))
    found = waiting_by_source(instance, ints(arrivals), *simulated(instance, arrivals, days))
    return pytest.approx({source: minutes for source, minutes in found.items() if minutes})


def test_the_day_worked_by_hand():
    # A is ready 30 minutes before the surgeon's window. B waits 30 for the bed, 30 while A is operated on, 15 for
    # the cleaning and 15 for the PACU. C waits 15 for the bed, and 30 while B is operated on.
    expected = {BED: 45 / 3, ABSENT_SURGEON: 30 / 3, BUSY_SURGEON: 60 / 3, ROOM: 15 / 3, PACU: 15 / 3}
    assert sources(hand_day(), [420, 450, 540]) == expected


def test_the_running_order_worked_by_hand():
    # B is ready at 07:10, and waits 50 minutes for the surgeon, 15 for A to be ready and 20 while A is operated on.
    # D waits 15 for C, who then waits 10 while D is operated on.
    # B came 30 minutes early, as the doors opened, which accounts for 30 of those 110.
    expected = {ABSENT_SURGEON: 50 / 4, PATIENT_AHEAD: 30 / 4, BUSY_SURGEON: 30 / 4}
    expected = {source: minutes * 80 / 110 for source, minutes in expected.items()} | {EARLY: 30 / 4}
    assert sources(hand_order(), [450, 450, 520, 525]) == expected


def test_coming_early_accounts_for_no_more_than_the_wait_and_a_fast_for_the_rest():
    # A comes at 08:20 and starts at once. B comes at 09:50, 10 minutes early, and has fasted at 10:30.
    patients = [
        {"surgery": 30, "punctuality": -40},
        {"surgery": 30, "punctuality": -10, "not_before": "10:30"},
    ]
    assert sources(day(patients), [540, 600]) == {EARLY: 10 / 2, NOT_BEFORE: 30 / 2}


def test_a_tray_counts_only_while_the_surgeon_and_the_room_stand_idle():
    # Both wait 10 for the surgeon. A is in the room 08:10-09:10 and the surgeon leaves it at 09:00. It is clean at
    # 09:25, and the tray, which A needed until 08:40, is sterile at 09:40.
    instance = day(
        [{"surgery": 60, "needs": ["tray"]}] * 2,
        resources={"tray": {"windows": [window()], "hold": 30, "reset": 60}},
        **{"late_start": 10, "overlap": 10, "turnover": 15},
    )
    expected = {ABSENT_SURGEON: 20 / 2, BUSY_SURGEON: 50 / 2, ROOM: 25 / 2, shared("tray"): 15 / 2}
    assert sources(instance, [480, 480]) == expected


def minute_by_minute(instance, day, visits):
    """The same rule, written from the instance, for the first of the days."""
    cases, rooms, found = instance.cases, list(instance.rooms), {}
    room, started, ended = visits.room[0], visits.started[0] / 60, visits.ended[0] / 60
    cleaned = (visits.left_room[0] + day[:, TURNOVER]) / 60

    def is_free(windows, minute, spans):
        count = sum(own.count for own in windows if own.start <= minute < own.end)
        return sum(room[p] >= 0 and started[p] <= minute < until for p, until in spans) < count

    def cause(case, minute):
        hours = instance.surgeons[case.surgeon]
        team = [p for p, other in enumerate(cases) if other.surgeon == case.surgeon]
        comes = min(own.start for own in hours if own.count) + day[team[0], 5:].sum() / 60
        if minute < comes or not is_free(hours, minute, []):
            return ABSENT_SURGEON
        if not is_free(hours, minute, [(p, ended[p] - cases[p].overlap) for p in team]):
            return BUSY_SURGEON
        uses = {
            name: [(p, cleaned[p]) for p in np.flatnonzero(room == rooms.index(name))] for name in case.rooms
        }
        if not any(is_free(instance.rooms[name], minute, uses[name]) for name in case.rooms):
            return ROOM
        for name in case.needs:
            need = instance.resources[name]
            held = ended if need.hold is None else np.minimum(started + need.hold, ended)
            spans = [(p, held[p] + need.reset) for p, other in enumerate(cases) if name in other.needs]
            if not is_free(need.windows, minute, spans):
                return shared(name)
        if minute < (case.not_before or 0):
            return NOT_BEFORE
        assert instance.patience is not None, "a patient waited for nothing"
        return PATIENT_AHEAD

    for patient, case in enumerate(cases):
        for minute in range(visits.ready[0, patient] // 60, visits.started[0, patient] // 60):
            source = cause(case, minute)
            found[source] = found.get(source, 0) + 1 / visits.present[0].sum()
    return found


@pytest.mark.parametrize("seed", range(40))
def test_awkward_days_agree_with_a_count_of_minutes_and_add_up_to_the_wait(seed):
    rng = np.random.default_rng(seed)
    instance = awkward_department(rng, real=True, in_turn=seed % 2)
    days = draw_days(instance, DaySet("report", seed, 1))
    arrivals = 480 + 5 * rng.integers(0, 12, len(instance.cases))
    visits, waited_for = simulated(instance, arrivals, days)
    found = waiting_by_source(instance, arrivals, visits, waited_for)
    assert min(found.values()) >= 0
    assert sum(found.values()) == pytest.approx(
        visits.waits_s[0].sum() / 60 / max(visits.present[0].sum(), 1)
    )
    found = waiting_by_source(instance, 0 * arrivals, visits, waited_for)  # as if nobody had come early
    counted = minute_by_minute(instance, days[0], visits)
    for source in found.keys() - {BED, PACU}:
        assert found[source] == pytest.approx(counted.get(source, 0))
