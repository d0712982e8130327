"""`patience`, `punctuality` and `not_before`, on days that can be worked by hand."""

import pytest

from orbatch.simulate import kernel, reference
from orbatch.simulate.days import DaySet, draw_days, mean_day
from orbatch.simulate.department import department_of, ints
from orbatch.simulate.forecast import forecast
from orbatch.simulate.scorer import scorer
from tests.builders import day, hand_order, window
from tests.simulate.test_engines import TWO_ROOMS, assert_the_lanes_agree


def starts(instance, arrivals):
    """In minutes, once all three engines have agreed."""
    department, days = department_of(instance), draw_days(instance, DaySet("report", 0, 16))
    found, plain = (
        engine.simulate_visits(department, ints(arrivals), days) for engine in (kernel, reference)
    )
    assert found.started.tolist() == plain.started.tolist()
    assert_the_lanes_agree(found, ints(arrivals), days)
    return [start // 60 if start > 0 else None for start in found.started[0].tolist()]


def test_the_running_order_worked_by_hand():
    arrivals = [450, 450, 520, 525]
    assert starts(hand_order(), arrivals) == [495, 515, 570, 550]
    mean = scorer(hand_order(), mean_day(hand_order()))(ints(arrivals)).mean
    assert (mean.wait_min, mean.completion_min) == (27.5, 590)


@pytest.mark.parametrize(("late", "expected"), [(29, [519, 539]), (30, [530, 510])])
def test_a_place_is_kept_only_by_admission_before_patience_runs_out(late, expected):
    instance = day([{"surgery": 20, "preop": 10, "lateness": late}, {"surgery": 20}], patience=30)
    assert starts(instance, [480, 485]) == expected


def test_a_no_show_is_waited_for():
    assert starts(day([{"surgery": 20, "no_show": 1}, {"surgery": 20}], patience=30), [480, 480]) == [
        None,
        510,
    ]


def test_one_who_lost_their_place_waits_for_those_ahead_but_is_not_waited_for():
    # A is ready at 09:00. B lost the place at 08:15 and is ready at 08:50, after C, who so follows A.
    patients = [{"preop": 60}, {"lateness": 20, "preop": 25}, {}]
    instance = day([patient | {"surgery": 10} for patient in patients], patience=10)
    assert starts(instance, [480, 485, 490]) == [540, 560, 550]


def test_an_early_patient_in_the_only_bed_costs_the_one_ahead_their_place():
    instance = day([{"surgery": 20}, {"surgery": 20, "punctuality": -60}], patience=30, holding_beds=1)
    assert starts(instance, [500, 510]) == [550, 530]


def test_in_a_pool_one_who_was_passed_over_starts_in_the_same_instant_if_a_room_is_left():
    # At 08:30 the line is B, A, C. B must wait for A, so C, on another list, is tried before B is again.
    patients = [{"preop": 30}, {}, {"preop": 30, "surgeon": "T"}]
    fields = {"patience": 30, "surgeons": {"S": [window(count=2)], "T": [window()]}}
    cases = [patient | {"surgery": 60} for patient in patients]
    assert starts(day(cases, **fields, **TWO_ROOMS), [480] * 3) == [510, 570, 510]
    assert starts(day(cases, **fields, rooms={"R": [window(count=3)]}), [480] * 3) == [510] * 3


def test_a_cancellation_frees_those_behind():
    patients = [{"surgery": 20, "rooms": ["short"], "not_before": "10:00"}, {"surgery": 20, "rooms": ["R"]}]
    instance = day(patients, patience=30, rooms={"R": [window()], "short": [window("08:00", "09:00")]})
    assert starts(instance, [480, 480]) == [540, 540]


@pytest.mark.parametrize(("patience", "expected"), [(None, [540, 480]), (30, [540, 560])])
def test_one_who_is_held_back_holds_up_others_only_through_a_running_order(patience, expected):
    instance = day([{"surgery": 20, "not_before": "09:00"}, {"surgery": 20}], patience=patience)
    assert starts(instance, [480, 480]) == expected


def test_those_who_would_come_before_the_doors_open_tie_in_the_order_listed():
    instance = day([{"surgery": 20, "punctuality": -15}, {"surgery": 20, "punctuality": -90}], holding_beds=1)
    assert starts(instance, [490, 490]) == [480, 500]


def test_the_early_side_of_punctuality_counts_as_waiting_and_that_of_lateness_does_not():
    # Surgery is at 10:00. Called for 09:00, a patient waits 60 less the offset, whose positive part has mean 2.5.
    def wait(**coming):
        instance = day([{"surgery": 20}], surgeons={"S": [window("10:00")]}, **coming)
        return forecast(instance, ints([540]), DaySet("report", 0, 20_000)).evaluation.mean.wait_min

    assert wait(punctuality="UNIF(-60, 20)") == pytest.approx(80, abs=0.5)
    assert wait(lateness="UNIF(-60, 20)") == pytest.approx(57.5, abs=0.2)
