"""The forecast given a status: by hand, against a whole day's run, and against SimPy's days that match."""

from collections import defaultdict

import numpy as np
import pytest
from scipy import stats

from benchmarks.mornings import seen_by
from orbatch.base.clock import parse_clock
from orbatch.commands.replan.drawing import RestOfDay
from orbatch.commands.replan.situation import Patient, Seen, Situation
from orbatch.instance.arena import parse_duration
from orbatch.instance.fasting import Instructions
from orbatch.simulate import kernel, reference
from orbatch.simulate.days import LATE_START, DaySet, draw_days
from orbatch.simulate.department import department_of, ints
from orbatch.simulate.resuming import NOT_YET, Past, resume_visits
from orbatch.simulate.tails import chance_beyond, drawn_beyond
from orbatch.simulate.visits import ROOM, STARTED
from tests.builders import awkward_department, day, window

FIELDS = "came", "admitted", "ready", "started", "ended", "left_room", "recovering", "discharged", "room"


def rest_of(instance, now_min, told, seen, unlogged=()):
    patients = (
        Patient(own, Instructions(int(time)), int(time)) for time, own in zip(told, seen, strict=True)
    )
    return RestOfDay(Situation(instance, now_min, tuple(patients), frozenset(unlogged)))


def simulated(rest, days=4000):
    return rest.simulate(rest.situation.told_min, rest.draw(DaySet("report", 0, days)))


def after(instance, now, *patients, unlogged=()):
    """Each patient is their time told, and then their events so far. Surgery is in the room R."""
    told, seen = [], []
    for text in patients:
        arrival, *times = map(parse_clock, text.split())
        told.append(arrival)
        seen.append(Seen(*times)._replace(room="R" if len(times) > 2 else None))
    rest = rest_of(instance, parse_clock(now), told, seen, unlogged)
    return simulated(rest), dict(rest.surprises())


def as_table(visits):
    return np.stack([getattr(visits, name) for name in FIELDS], axis=-1)


@pytest.mark.parametrize(
    ("text", "minutes", "chance"),
    [
        ("UNIF(60, 120)", 70, 50 / 60),
        ("120 - 60 * UNIF(0, 1)", 70, 50 / 60),
        ("10 + EXPO(20)", 50, np.exp(-2)),
        ("NORM(60, 10)", 110, stats.norm.sf(5)),
        ("GAMM(10, 3)", 45, stats.gamma.sf(4.5, 3)),
        ("DISC(0.2, 90, 0.7, 30, 1, 60)", 30, 0.5),
        ({"samples": [10, 20, 20, 40]}, 10, 0.75),
        ("UNIF(60, 120)", 120, 0),
        (60, 59, 1),
        (60, 60, 0),
    ],
)
def test_the_chance_of_lasting_longer_is_the_distributions(text, minutes, chance):
    duration = parse_duration(text)
    assert chance_beyond(duration, 60 * minutes) == pytest.approx(chance, rel=0.01)
    if chance:
        assert (
            drawn_beyond(duration, 60 * minutes, np.array([2.0**-53, 0.5, 1 - 2.0**-53])).min() > 60 * minutes
        )


def test_seventy_minutes_into_a_uniform_surgery_its_median_end_is_at_95():
    visits, surprises = after(day([{"surgery": "UNIF(60, 120)"}]), "09:10", "08:00 08:00 08:00 08:00")
    lengths = (visits.ended - visits.started) / 60
    assert np.percentile(lengths, [0, 10, 50, 90]) == pytest.approx([70, 75, 95, 115], abs=1)
    assert not surprises


@pytest.mark.parametrize("surgery", ["UNIF(60, 120)", 60, {"samples": [30, 50]}, "NORM(60, 1)"])
def test_a_stage_that_has_outlasted_its_distribution_ends_soon(surgery):
    visits, surprises = after(day([{"surgery": surgery}]), "10:30", "08:00 08:00 08:00 08:00")
    assert 630 <= visits.ended.min() / 60 < visits.ended.max() / 60 <= 640
    assert "outlasted its whole distribution" in surprises[0]


def test_an_overdue_patient_is_late_or_absent_by_the_odds():
    # A quarter of those who come are over 45 minutes late: 0.2 / (0.2 + 0.8 / 4) are absent.
    visits, _ = after(day([{"surgery": 30, "no_show": 0.2}], lateness="UNIF(0, 60)"), "08:45", "08:00")
    came = visits.came[visits.present] / 60
    assert visits.present.mean() == pytest.approx(0.5, abs=0.025)
    assert np.percentile(came, [0, 50, 100]) == pytest.approx([525, 532.5, 540], abs=0.6)


def test_an_overdue_patient_whom_the_model_cannot_explain_comes_soon():
    visits, surprises = after(day(), "08:45", "08:00")
    assert 525 <= visits.started.min() / 60 < visits.started.max() / 60 <= 535
    assert "45 min overdue" in surprises[0]


def test_one_who_has_not_come_early_is_likelier_to_be_absent_and_comes_after_now():
    # A quarter of those who come do so later than 10 minutes early.
    instance = day([{"surgery": 30, "no_show": 0.2}], punctuality="-70 + UNIF(0, 80)")
    visits, surprises = after(instance, "09:50", "10:00")
    assert visits.present.mean() == pytest.approx(0.5, abs=0.025)
    came = visits.came[visits.present] / 60
    assert (np.percentile(came, [0, 50, 100]), surprises) == (pytest.approx([590, 600, 610], abs=0.7), {})


def test_without_a_column_for_it_an_early_patient_may_have_come():
    visits, _ = after(day(punctuality="-40 + UNIF(0, 40)"), "09:50", "10:00", unlogged=["checked_in"])
    assert (visits.came < 590 * 60).mean() == pytest.approx(0.75, abs=0.025)


@pytest.mark.parametrize(
    ("first", "now", "start"),
    [
        ("09:00", "09:10", 570),  # B waits until A's place runs out
        ("09:00 09:29", "09:40", 659),  # A came in time, so B waits for their pre-op and surgery
        ("09:00 09:30", "09:40", 580),  # A came too late
    ],
)
def test_a_ready_patient_waits_for_one_ahead_who_still_has_a_place(first, now, start):
    instance = day([{"preop": 30, "surgery": 60, "lateness": 45}, {"surgery": 60}], patience=30)
    visits, surprises = after(instance, now, first, "09:00 08:30 08:30")
    assert set(visits.started[:, 1] / 60) == {start}
    assert (1 in surprises) == (start == 580)


def test_a_wait_that_the_running_order_explains_says_nothing_of_the_turnover():
    instance = day([{"surgery": 60}] * 3, turnover="UNIF(10, 40)", patience=30)
    visits, _ = after(instance, "09:30", "08:00 08:00 08:00 08:00 09:00 09:00", "09:30", "09:45 09:00 09:00")
    assert (visits.started[:, 1] == 570 * 60).mean() == pytest.approx(2 / 3, abs=0.025)


def test_two_causes_of_a_wait_are_weighed_by_their_chances():
    # The turnover lasts until now on 1 day in 3, and T is still away on 1 day in 2: one or both on 2 days in 3.
    # Given that, both are over within 5 minutes on (5/6 * 3/4 - 2/3 * 1/2) / (2/3) of days.
    instance = day(
        [{"surgery": 60}, {"surgery": 60, "surgeon": "T"}],
        turnover="UNIF(10, 40)",
        surgeons={"S": [window()], "T": [window("09:20")]},
        late_starts={"T": "UNIF(0, 20)"},
    )
    visits, _ = after(instance, "09:30", "08:00 08:00 08:00 08:00 09:00 09:00", "08:30 08:30 08:30")
    assert visits.started[:, 1].min() >= 570 * 60
    assert (visits.started[:, 1] <= 575 * 60).mean() == pytest.approx(7 / 16, abs=0.04)


def test_a_wait_that_only_a_very_rare_turnover_explains_is_still_explained():
    instance = day([{"surgery": 60}] * 2, turnover="EXPO(5)")
    visits, _ = after(instance, "10:30", "08:00 08:00 08:00 08:00 09:00 09:00", "08:30 08:30 08:30")
    assert visits.started[:, 1].mean() / 60 == pytest.approx(635, abs=0.5)  # it has no memory


def test_a_waiting_patient_shows_that_the_turnover_is_not_over():
    instance = day([{"surgery": 60}] * 2, turnover="UNIF(10, 40)")
    first = "08:00 08:00 08:00 08:00 09:00 09:00"
    waiting, _ = after(instance, "09:30", first, "08:30 08:30 08:30")
    assert np.percentile(waiting.started[:, 1] / 60, [0, 50, 100]) == pytest.approx([570, 575, 580], abs=0.3)
    # With nobody there to show it, the room is clean by now on two days in three.
    coming, _ = after(instance, "09:30", first, "09:30")
    assert (coming.started[:, 1] == 570 * 60).mean() == pytest.approx(2 / 3, abs=0.025)


def test_a_waiting_first_patient_shows_that_the_surgeon_has_not_come():
    visits, _ = after(day(late_start="EXPO(20)"), "08:50", "08:00 08:00 08:00")
    assert visits.started.mean() / 60 == pytest.approx(530 + 20, abs=1)  # it has no memory


def test_one_who_could_have_started_starts_now_and_not_before():
    visits, surprises = after(day(), "09:00", "08:00 08:00 08:00")
    assert set(visits.started.ravel()) == {540 * 60}
    assert "nothing known to hold them up" in surprises[0]


def test_a_full_pacu_explains_a_long_stay_in_the_room():
    instance = day([{"surgery": 30, "recovery": 120}] * 2, pacu_capacity=1)
    visits, surprises = after(instance, "09:45", "08:00 08:00 08:00 08:00 08:30", "08:00 08:00 08:00 08:30")
    assert (visits.ended[0, 1] / 60, visits.left_room[0, 1] / 60, surprises) == (540, 630, {})


def test_more_patients_than_beds_stay_and_nobody_else_gets_one():
    instance = day([{"preop": 10, "surgery": 60}] * 4, holding_beds=1)
    ready = "08:00 08:00 08:10"
    visits, _ = after(instance, "08:30", f"{ready} 08:10", ready, ready, "08:20 08:20")
    assert (visits.started[0] / 60).tolist() == [490, 550, 610, 670]
    assert visits.admitted[0, 3] / 60 == 610  # once both who were ready have left their beds


def test_two_in_one_room_with_one_surgeon_both_run_to_their_ends():
    visits, _ = after(
        day([{"surgery": 60}] * 3), "08:40", *(f"08:00 08:00 08:00 {at}" for at in ("08:00", "08:30", ""))
    )
    assert (visits.started[0] / 60).tolist() == [480, 510, 570]


def test_without_a_ready_column_pre_op_may_be_over_unless_an_idle_room_says_not():
    instance = day([{"preop": "UNIF(20, 60)", "surgery": 60}] * 2)
    busy, _ = after(instance, "08:50", "08:00 08:00 08:20 08:20", "08:00 08:00", unlogged=["ready"])
    assert np.median(busy.ready[:, 1]) / 60 == pytest.approx(520, abs=1)
    idle, _ = after(instance, "08:50", "08:00 08:00", "12:00", unlogged=["ready"])
    assert np.median(idle.ready[:, 0]) / 60 == pytest.approx(535, abs=0.5)


@pytest.mark.parametrize("seed", range(30))
def test_taken_up_from_its_own_past_a_day_ends_as_it_did(seed):
    rng = np.random.default_rng(seed)
    instance = awkward_department(rng, real=True, in_turn=seed % 2)
    department, arrivals = department_of(instance), 480 + 5 * rng.integers(0, 24, len(instance.cases))
    days = draw_days(instance, DaySet("search", seed, 1))
    days = np.pad(days, [(0, 0), (0, 0), (0, LATE_START + 1 - days.shape[2])])
    whole = kernel.simulate_visits(department, arrivals, days)
    for now in 60 * (482 + 5 * rng.integers(0, 30, 4)):
        table = as_table(whole)[0]
        if (whole.cancelled & (whole.started <= now)).any():
            continue  # such a patient has left the day, which is no state of the kernel
        past = np.where((table <= now) & whole.present.T, table, NOT_YET)
        past[:, ROOM] = np.where(past[:, STARTED] == NOT_YET, NOT_YET, table[:, ROOM])
        assert (as_table(resume_visits(department, arrivals, days, Past(int(now), past)))[0] == table).all()


@pytest.mark.parametrize("seed", range(10))
def test_with_nothing_seen_at_opening_time_the_days_are_the_evenings(seed):
    rng = np.random.default_rng(seed)
    instance = awkward_department(rng, real=True, in_turn=seed % 2)
    arrivals = 480 + 5 * rng.integers(0, 24, len(instance.cases))
    evening = kernel.simulate_visits(
        department_of(instance), arrivals, draw_days(instance, DaySet("report", 0, 50))
    )
    ours = simulated(rest_of(instance, 480, arrivals, [Seen()] * len(arrivals)), 50)
    assert (as_table(ours) == as_table(evening)).all()


def two(*minutes):
    return {"samples": list(minutes)}


CASE = {"preop": two(10, 40), "surgery": two(30, 70), "recovery": two(20, 80), "no_show": 0.1}
MATCHED_DAYS = {
    "blocking": day(
        [CASE] * 4,
        holding_beds=2,
        pacu_capacity=1,
        turnover=two(10, 35),
        lateness=two(0, 0, 40),
        late_start=two(0, 60),
    ),
    "in turn": day(
        [CASE, CASE, CASE | {"not_before": "09:00"}, CASE],
        opens="07:30",
        patience=25,
        turnover=two(10, 35),
        punctuality=two(-30, -30, 40),
        late_start=two(0, 60),
    ),
    "shared": day(
        [
            CASE | {"needs": ["tray"]},
            CASE | {"surgeon": "T"},
            CASE | {"needs": ["tray"]},
            CASE | {"surgeon": "T"},
        ],
        blocking=False,
        pacu_capacity=1,
        overlap=15,
        turnover=two(5, 45),
        rooms={"R": [window(count=2)]},
        surgeons={"S": [window()], "T": [window()]},
        resources={"tray": {"windows": [window()], "hold": 40, "reset": 20}},
    ),
}


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("blocking", 1200),
        ("in turn", 1600),
        *(pytest.param(name, 2500, marks=pytest.mark.slow) for name in MATCHED_DAYS),
    ],
)
def test_the_forecast_is_that_of_the_simpy_days_that_match_the_status(name, count):
    instance, arrivals = MATCHED_DAYS[name], ints([480, 480, 520, 600])
    whole = reference.simulate_visits(
        department_of(instance), arrivals, draw_days(instance, DaySet("search", 1, count))
    )
    scores = []
    for now in 503, 532, 558:
        alike = defaultdict(list)
        for number in range(count):
            alike[seen_by(instance, whole, number, now)].append(number)
        for seen, days in alike.items():
            if len(days) >= 40:
                ours = simulated(rest_of(instance, now, arrivals, seen))
                for field in "present", "started", "discharged":
                    kept, drawn = getattr(whole, field)[days], getattr(ours, field)
                    error = drawn.std(axis=0) * (1 / len(days) + 1 / len(drawn)) ** 0.5
                    scores += list((kept.mean(axis=0) - drawn.mean(axis=0)) / np.maximum(error, 1e-9))
    assert np.count_nonzero(scores) > 100
    assert np.abs(scores).max() < 4
    assert np.sqrt(np.square(scores).sum() / np.count_nonzero(scores)) < 1.15
