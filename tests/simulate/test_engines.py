import numpy as np
import pytest

from orbatch.simulate import kernel, reference
from orbatch.simulate.days import DaySet, draw_days, mean_day
from orbatch.simulate.department import department_of, ints
from orbatch.simulate.evaluation import totals_of
from orbatch.simulate.forecast import forecast
from orbatch.simulate.lanes.blocks import blocks_of
from orbatch.simulate.lanes.layout import sorting_network
from orbatch.simulate.lanes.simulator import simulate, simulator_for
from orbatch.simulate.scorer import scorer
from orbatch.simulate.visits import CANCELLED
from tests.builders import awkward_department, day, hand_day, window

engines = pytest.mark.parametrize("engine", [reference, kernel], ids=["simpy", "kernel"])


TIMES = "came", "admitted", "ready", "started", "ended", "left_room", "recovering", "discharged"


def visits(engine, instance, arrivals):
    return engine.simulate_visits(department_of(instance), ints(arrivals), mean_day(instance))


def starts(engine, instance, arrivals):
    return (visits(engine, instance, arrivals).started[0] // 60).tolist()


def assert_the_lanes_agree(found, arrivals, days):
    outcome = simulate(simulator_for(found.department), arrivals, blocks_of(days))
    assert np.array_equal(outcome.totals, totals_of(found))
    assert np.array_equal(np.hstack(list(outcome.list_ends_s)), found.list_ends_s.T)


@engines
def test_the_day_worked_by_hand(engine):
    found = visits(engine, hand_day(), [420, 450, 540])
    a, b, c = np.transpose([getattr(found, time)[0] // 60 for time in TIMES]).tolist()
    assert a == [420, 420, 450, 480, 540, 540, 540, 630]
    assert b == [450, 480, 510, 555, 615, 630, 630, 720]
    assert c[:4] == [540, 555, 585, 615]
    assert found.room[0, 2] == CANCELLED


@pytest.mark.parametrize("engine", ["simpy", "fast", "lanes"])
def test_the_measures_of_the_day_worked_by_hand(engine):
    arrivals, days = ints([420, 450, 540]), DaySet("report", 0, 3)
    if engine == "lanes":
        evaluation = scorer(hand_day(), days)(arrivals)
    else:
        evaluation = forecast(hand_day(), arrivals, days, engine).evaluation
    assert evaluation.mean == pytest.approx(((55 + 300) / 60 + 100, 55, 720, 1, 30, 615))
    assert evaluation.se == (0,) * 6


@engines
def test_one_who_cannot_start_does_not_hold_up_those_behind(engine):
    instance = day(
        [{"surgery": 30, "surgeon": "late"}, {"surgery": 30}],
        surgeons={"S": [window()], "late": [window("10:00")]},
    )
    assert starts(engine, instance, [480, 490]) == [600, 490]


@engines
def test_a_case_outlasts_its_window_and_the_next_waits_for_the_following_one(engine):
    instance = day(
        [{"surgery": 90}] * 2, surgeons={"S": [window("08:00", "09:00"), window("11:00", "12:00")]}
    )
    assert starts(engine, instance, [480, 480]) == [480, 660]


@engines
def test_a_preop_of_no_length_ends_a_round_later(engine):
    # Both are ready at 08:30 and A is listed first, but B's pre-op ends in step 1 and A is admitted in step 4.
    instance = day([{"surgery": 60}, {"preop": 30, "surgery": 60}])
    assert starts(engine, instance, [510, 480]) == [570, 510]


@engines
def test_nobody_overtakes_in_the_line_for_the_pacu(engine):
    # A holds one of two places until 10:10. B needs both, so C waits too, though one place is free.
    patients = [
        {"surgery": 10, "recovery": 120},
        {"surgery": 10, "recovery": 60, "pacu_load": 2},
        {"surgery": 10},
    ]
    found = visits(engine, day(patients, pacu_capacity=2, blocking=False), [480, 480, 480])
    assert (found.recovering[0] // 60).tolist() == [490, 610, 670]


@engines
def test_the_first_free_room_is_taken_in_the_order_of_the_instance(engine):
    instance = day(
        [{"surgery": 60, "rooms": ["Y", "X"]}], rooms={"Z": [window()], "X": [window()], "Y": [window()]}
    )
    assert visits(engine, instance, [480]).room[0, 0] == 1


@pytest.mark.parametrize("engine", ["simpy", "fast"])
def test_a_day_to_which_nobody_comes(engine):
    found = forecast(day([{"surgery": 60, "no_show": 1}]), ints([600]), DaySet("report", 0, 2), engine)
    assert found.evaluation.mean == (0, 0, 480, 0, 0, 480)
    assert found.outlooks[0].wait_min is None


TWO_ROOMS = {"rooms": {"R": [window(count=2)]}}
TWO_LISTS = TWO_ROOMS | {"surgeons": {"S": [window()], "T": [window()]}}


@engines
def test_a_late_patient_loses_their_turn_and_waits_from_when_they_come(engine):
    instance = day(
        [{"surgery": 60, "preop": 10, "lateness": 20}, {"surgery": 60, "preop": 30}], holding_beds=1
    )
    found = visits(engine, instance, [480, 490])
    # B has the bed from 08:10 to 08:40. A comes at 08:20, is ready at 08:50, and follows B at 09:40.
    assert (found.started[0] // 60).tolist() == [580, 520]
    assert (found.waits_s[0] // 60).tolist() == [20 + 50, 0]


@engines
def test_a_late_surgeon_counts_from_their_first_open_window_and_moves_no_deadline(engine):
    windows = [window("07:00", "08:00", 0), window("08:00", "09:00")]
    instance = day([{"surgery": 30}] * 2, surgeons={"S": windows}, late_start=5, late_starts={"S": 40})
    found = visits(engine, instance, [480, 480])
    assert (found.started[0] // 60).tolist() == [520, 540]
    assert (found.cancelled[0].tolist(), found.list_ends_s[0, 0] // 60) == ([False, True], 550)


@engines
@pytest.mark.parametrize(("overlap", "second"), [(0, 540), (15, 525), (90, 480)])
def test_overlap_frees_the_surgeon_for_another_room_only(engine, overlap, second):
    patients = [{"surgery": 60}] * 2
    assert starts(engine, day(patients, overlap=overlap, **TWO_ROOMS), [480, 480]) == [480, second]
    assert starts(engine, day(patients, overlap=overlap), [480, 480]) == [480, 540]


@engines
@pytest.mark.parametrize(
    ("use", "second"),
    [({}, 540), ({"hold": 15}, 495), ({"hold": 90}, 540), ({"hold": 15, "reset": 120}, 615)],
)
def test_a_need_is_held_from_the_start_and_then_reset(engine, use, second):
    patients = [{"surgery": 60, "needs": ["tray"], "surgeon": surgeon} for surgeon in "ST"]
    instance = day(patients, resources={"tray": {"windows": [window()]} | use}, **TWO_LISTS)
    assert starts(engine, instance, [480, 480]) == [480, second]


@engines
def test_one_who_waits_for_a_need_holds_nothing_and_is_cancelled_when_it_closes(engine):
    patients = [{"surgery": 30, "needs": ["tray"]}] * 2 + [{"surgery": 30}]
    instance = day(patients, resources={"tray": {"windows": [window("08:00", "10:00")], "reset": 200}})
    found = visits(engine, instance, [480, 480, 485])
    assert (found.started[0] // 60).tolist() == [480, 600, 510]
    assert found.list_ends_s[0, 0] // 60 == 600


def test_a_pool_of_surgeons_shares_one_late_start_and_two_names_do_not():
    patients = [{"surgery": 5, "surgeon": surgeon} for surgeon in "SST"]
    surgeons = {"S": [window(count=2)], "T": [window()]}
    instance = day(patients, surgeons=surgeons, rooms={"R": [window(count=3)]}, late_start="UNIF(0, 60)")
    days = draw_days(instance, DaySet("report", 0, 4000))
    a, b, c = kernel.simulate_visits(department_of(instance), ints([480] * 3), days).started.T / 60
    assert np.array_equal(a, b)
    assert (a.mean(), c.mean(), np.corrcoef(a, c)[0, 1]) == pytest.approx((510, 510, 0), abs=0.05, rel=0.002)


@pytest.mark.parametrize(("real", "in_turn"), [(False, False), (True, False), (False, True), (True, True)])
def test_the_three_engines_agree_to_the_second_on_awkward_departments(real, in_turn):
    seen = {"cancelled": 0, "absent": 0, "blocked": 0, "tied": 0}
    for seed in range(200):
        rng = np.random.default_rng(seed)
        instance = awkward_department(rng, zero_surgeries=seed % 4 == 0, real=real, in_turn=in_turn)
        department, days = department_of(instance), draw_days(instance, DaySet("report", seed, 32))
        arrivals = 480 + 5 * rng.integers(0, rng.choice([2, 10, 45]), len(instance.cases))
        compiled = kernel.simulate_visits(department, arrivals, days)
        plain = reference.simulate_visits(department, arrivals, days[:6])
        for field in *TIMES, "room":
            assert np.array_equal(getattr(plain, field), getattr(compiled, field)[:6]), (seed, field)
        assert_the_lanes_agree(compiled, arrivals, days)
        seen["cancelled"] += compiled.cancelled.any()
        seen["absent"] += not compiled.present.all()
        seen["blocked"] += (compiled.left_room > compiled.ended).any()
        seen["tied"] += len(set(compiled.ready[0])) < len(arrivals)
    assert min(seen.values()) > 40, seen


@pytest.mark.parametrize(
    "instance",
    [
        pytest.param(
            day([{"surgery": 5, "recovery": "EXPO(9000)", "preop": "EXPO(200)"}] * 9, pacu_capacity=1),
            id="days long",
        ),
        pytest.param(
            day([{"surgery": 5, "recovery": 4000}] * 9, pacu_capacity=1, blocking=False), id="a long line"
        ),
        pytest.param(
            day(
                [{"type": "t", "count": 90}],
                patient_types={
                    "t": {"surgeon": "S", "preop": 2, "surgery": "EXPO(2)", "recovery": "EXPO(3)"}
                },
                pacu_capacity=1,
                holding_beds=1,
            ),
            id="more sweeps than allowed",
        ),
    ],
)
def test_days_that_the_lanes_cannot_finish_are_handed_on(instance):
    department, days = department_of(instance), draw_days(instance, DaySet("report", 0, 16))
    arrivals = np.full(len(instance.cases), 480)
    assert_the_lanes_agree(reference.simulate_visits(department, arrivals, days), arrivals, days)


@pytest.mark.parametrize("size", [1, 2, 3, 7, 12])
def test_the_network_sorts_every_string_of_zeros_and_ones(size):
    rows = (np.arange(2**size) >> np.arange(size)[:, None]) & 1
    for i, j in sorting_network(size):
        rows[[i, j]] = np.sort(rows[[i, j]], axis=0)
    assert (np.diff(rows, axis=0) >= 0).all()


def test_waits_match_the_d_m_1_queue():
    # With arrivals every 10 minutes and exponential service of mean 5, the wait is 5 r / (1 - r), where
    # r = exp(-2 (1 - r)) = 0.20319. The first few patients find the queue not yet settled.
    always = [window("00:00", "99:00")]
    instance = day(
        [{"type": "t", "count": 120}],
        patient_types={"t": {"surgeon": "S", "surgery": "EXPO(5)"}},
        opens="00:00",
        closes="24:00",
        rooms={"R": always},
        surgeons={"S": always},
    )
    outlooks = forecast(instance, 10 * np.arange(120), DaySet("report", 0, 4000)).outlooks
    assert np.mean([outlook.wait_min for outlook in outlooks[20:]]) == pytest.approx(
        5 * 0.20319 / 0.79681, rel=0.025
    )
