from itertools import product

import numpy as np
import pytest

from orbatch import read_instance
from orbatch.instance.fasting import Instructions
from orbatch.instance.kept import with_kept
from orbatch.plan.grid import grid_of
from orbatch.plan.practice import reference_schedule
from orbatch.runs.methods import first_schedule
from orbatch.search.anneal.problem import Effort
from orbatch.search.anneal.promise import promise_of, repaired
from orbatch.search.anneal.search import EFFORTS, anneal
from orbatch.search.anneal.sessions import after_breaks
from orbatch.search.anneal.workers import Workers, threads
from orbatch.search.trajectory import Brake
from orbatch.simulate.days import NO_SHOW, PREOP, SURGERY, DaySet, mean_day
from orbatch.simulate.department import ints
from orbatch.simulate.forecast import forecasts
from orbatch.simulate.lanes.decks import deal, decks_of
from orbatch.simulate.lanes.judge import judge_for
from orbatch.simulate.scorer import scorer
from tests.builders import INSTANCES, bounded_department, day, is_legal, window
from tests.search.searching import search


def test_neither_jobs_nor_the_memo_change_the_path():
    instance = read_instance(INSTANCES / "surgery-centre.json")
    first = search(instance, 60_000, jobs=1)
    second = search(instance, 60_000, memo={name: found for name, (_, found) in first.visited.items()})
    assert [step.schedule_hash for step in first.trajectory] == [
        step.schedule_hash for step in second.trajectory
    ]
    assert not np.array_equal(first.arrivals, search(instance, 60_000, seed=1).arrivals)


def test_two_patients_meet_the_newsvendor_solution():
    # B's wait costs 6 / 2 an hour and idling costs 1, so B should come at the 3/4 quantile of A's surgery.
    patients = [{"surgery": "UNIF(0, 120)", "latest": "08:00"}, {"surgery": 30}]
    found = search(day(patients, weights={"wait": 6}, keep_order=True))
    assert found.arrivals.tolist() == [480, 570]


def test_the_published_optimum_of_fifteen_exponential_cases_is_nearly_met():
    instance = read_instance(INSTANCES / "exact/exponential-15.json")
    found = scorer(instance, DaySet("report", 0, 100_000))(search(instance, 600_000).arrivals)
    assert found.mean.objective == pytest.approx(7.5245, rel=0.01)


def test_a_certain_day_is_solved_as_well_as_by_trying_every_schedule():
    patients = [
        {"preop": 30, "surgery": surgery, "recovery": recovery}
        for surgery, recovery in [(30, 30), (60, 150), (30, 90)]
    ]
    instance = day(
        patients, appointment_step=30, closes="13:00", pacu_capacity=1, holding_beds=1, turnover=15
    )
    score = scorer(instance, mean_day(instance))
    optimum = min(score(ints(times)).mean.objective for times in product(range(480, 780, 30), repeat=3))
    found = [search(instance, EFFORTS["quick"].days, seed).objective for seed in range(10)]
    assert found == pytest.approx([optimum] * 10)


def test_near_misses_do_not_make_a_cancellation_look_cheap():
    # The second case always starts just before its deadline, and never after. Cancelling it would end
    # the day nine hours sooner, which is far less than the 100 that it costs.
    patients = [{"surgery": "UNIF(200, 230)", "recovery": 540}] * 2
    instance = day(patients, surgeons={"S": [window("08:00", "12:00")]}, pacu_capacity=1)
    for seed in range(3):
        assert (
            scorer(instance, DaySet("report", 0, 2000))(
                search(instance, seed=seed).arrivals
            ).mean.cancellations
            == 0
        )


def test_every_schedule_respects_bounds_pins_and_order():
    for seed in range(12):
        instance = bounded_department(seed)
        assert all(
            is_legal(instance, arrivals) for arrivals, _ in search(instance, 8_000, seed).visited.values()
        )


def test_dealt_days_have_the_right_margins_and_independent_patients():
    instance, rng = day([{"surgery": "EXPO(30)", "no_show": 0.25}] * 2), np.random.default_rng(0)
    sample = deal(decks_of(instance, rng), 2048, rng)
    first, second = (sample[:, SURGERY, patient].ravel() / 60 for patient in (0, 1))
    assert (first.mean(), first.std()) == pytest.approx((30, 30), rel=0.005)
    assert (sample[:, PREOP] == NO_SHOW).mean() == 0.25
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.02


@pytest.mark.parametrize(("within", "expected"), [(0, 480), (5, 510), (16, 540), (60, 570)])
def test_the_promise_stops_the_second_patient_short_of_the_newsvendor_solution(within, expected):
    # Today both come at 08:00. If B comes x minutes later, the surgeon idles E max(0, x - U(0, 120)) = x^2 / 240
    # minutes: 3.75 at 30, 6.7 at 40, 15 at 60 and 20.4 at 70. Left alone, B would come at 90.
    patients = [
        {"surgery": "UNIF(0, 120)", "latest": "08:00", "booked_start": "08:00"},
        {"surgery": 30, "booked_start": "08:00"},
    ]
    instance = day(patients, weights={"wait": 6}, appointment_step=10, lists_within=within)
    assert search(instance).arrivals.tolist() == [480, expected]


def test_a_list_whose_promise_is_beyond_reach_comes_as_near_as_it_can_and_spoils_no_other():
    booked = {"surgery": "UNIF(0, 120)", "booked_start": "08:00"}
    patients = [
        booked | {"surgeon": "T", "rooms": ["Q"], "earliest": "12:00"},
        booked | {"rooms": ["R"], "latest": "08:00"},
        booked | {"rooms": ["R"]},
    ]
    both = {"rooms": {"R": [window()], "Q": [window()]}, "surgeons": {"S": [window()], "T": [window()]}}
    assert search(day(patients, appointment_step=10, lists_within=5, **both)).arrivals.tolist() == [
        720,
        480,
        510,
    ]


def test_a_search_stopped_at_once_still_keeps_the_promise():
    instance, brake = read_instance(INSTANCES / "booked-centre.json"), Brake()
    brake.pull()
    run = DaySet("search", 0, 256), {}, np.random.default_rng(0), brake
    found = anneal(instance, first_schedule(instance, "auto"), Effort(10**9, 8), *run)
    ours, today = forecasts(
        instance, [found.arrivals, reference_schedule(instance)], DaySet("report", 0, 2000)
    )
    assert max(ours.lists[name].end_min - today.lists[name].end_min for name in ours.lists) < 6


def test_in_a_running_order_patients_may_share_a_time():
    # B's pre-op is as long as A's pre-op and surgery together, so nobody waits if both come at 08:00.
    patients = [{"preop": 10, "surgery": 30}, {"preop": 40, "surgery": 30}, {"preop": 10, "surgery": 30}]
    found = search(day(patients, keep_order=True, patience=30), 20_000)
    assert found.arrivals.tolist() == [480, 480, 540]


@pytest.mark.parametrize("keep_order", [True, False])
def test_a_certain_day_with_a_running_order_is_solved_as_well_as_by_trying_every_schedule(keep_order):
    patients = [
        {"preop": 75, "surgery": 30, "not_before": "09:45"},
        {"preop": 15, "surgery": 45, "punctuality": -30},
        {"preop": 45, "surgery": 15, "lateness": 45},
        {"preop": 15, "surgery": 30, "kept": "10:30"},
    ]
    instance = day(patients, appointment_step=15, closes="11:00", patience=30, keep_order=keep_order)
    score = scorer(instance, mean_day(instance))
    schedules = [[*times, 630] for times in product(range(480, 660, 15), repeat=3)]
    legal = [times for times in schedules if not keep_order or times == sorted(times)]
    optimum = min(score(ints(times)).mean.objective for times in legal)
    assert search(instance, 30_000).objective == pytest.approx(optimum)


def test_the_promise_is_not_spent_on_time_that_current_practice_loses_only_to_its_running_order():
    # Both are called at 08:00, and B is ready at once but waits 40 minutes for A. The list ends at 09:40, and would
    # end at 09:10 if B went first. Half of those 30 minutes are in doubt, so of 20 promised 5 are left.
    patients = [
        {"preop": 40, "surgery": 30, "booked_start": "09:00"},
        {"surgery": 30, "booked_start": "09:30"},
    ]
    instance, rng = day(patients, patience=30, lists_within=20), np.random.default_rng(0)
    batched, singly = (
        promise_of(one, judge_for(one), decks_of(one, rng), rng).within_min.tolist()
        for one in (instance.replace(call_times=["08:00"]), instance)
    )
    assert (batched, singly) == ([5], [20])


def test_the_promise_also_holds_for_a_session_before_a_break():
    # Current practice calls A and B at 08:00. B at 08:30 delays the morning by 30^2 / 240 = 3.75 minutes, and at
    # 08:40 by 6.7. If only C's end counted, B would come at 10:00 or later, and never wait.
    patients = [
        {"surgery": "UNIF(0, 120)", "latest": "08:00", "booked_start": "08:00"},
        {"surgery": 30, "booked_start": "08:00"},
        {"surgery": 30, "booked_start": "13:00", "not_before": "13:00"},
    ]
    instance = day(
        patients, weights={"wait": 6}, appointment_step=10, lists_within=5, keep_order=True, patience=30
    )
    assert search(instance).arrivals.tolist() == [480, 510, 780]


def test_a_fast_that_we_set_is_no_break():
    cases = [{"surgery": 30, "booked_start": "08:00"}, {"surgery": 30, "booked_start": "13:00"}]
    instance = day(cases, lists_within=5, fasting=[{"stop": "eating", "hours": 6, "before": "surgery"}])
    fasted = with_kept(instance, {"B": Instructions(720, {"eating": 420})})
    assert (fasted.cases[1].not_before, after_breaks(fasted)) == (780, set())
    assert after_breaks(day([cases[0], cases[1] | {"not_before": "13:00"}], lists_within=5)) == {1}


@pytest.mark.parametrize(("candidates", "expected"), [(1, 480), (3, 510)])
def test_the_repair_starts_from_the_best_candidate_that_keeps_the_promise(candidates, expected):
    # The newsvendor's day above: B's coming at 08:30 delays the list by 3.75 minutes, and at 09:30 by 34.
    patients = [
        {"surgery": "UNIF(0, 120)", "latest": "08:00", "booked_start": "08:00"},
        {"surgery": 30, "booked_start": "08:00"},
    ]
    instance, rng = day(patients, weights={"wait": 6}, lists_within=5), np.random.default_rng(0)
    judge, path = judge_for(instance), [ints([480, second]) for second in (510, 570, 480)]
    promise = promise_of(instance, judge, decks_of(instance, rng), rng)
    with threads(2, Brake()) as pool:
        workers = Workers(pool, [judge, judge_for(instance)])
        arrivals, _ = repaired(instance, promise, path, candidates, grid_of(instance), workers, Brake())
    assert arrivals.tolist() == [480, expected]
