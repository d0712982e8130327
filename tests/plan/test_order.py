import numpy as np
import pytest

import orbatch
from orbatch.plan.grid import broken_order, grid_of, legalised, no_later_than
from orbatch.plan.order import least_gap_min, precedences
from orbatch.simulate.days import LATENESS, PREOP, DaySet, draw_days
from tests.builders import day, window

CASE = {"surgery": 30, "preop": 20}
TWO_SURGEONS = {"surgeons": {"S": [window()], "T": [window()]}, "rooms": {"R": [window()], "Q": [window()]}}


def pairs(instance):
    ids = [case.id for case in instance.cases]
    return {ids[pair.ahead] + ids[pair.behind] for pair in precedences(instance)}


@pytest.mark.parametrize(
    ("first", "second", "gap_min"),
    [
        ({"preop": 60}, {"preop": 20}, 41),  # at 40 they would tie
        ({"preop": 20}, {"preop": 60}, 0),
        ({"preop": 5}, {"punctuality": -30}, 36),
        ({"preop": "UNIF(0, 95)"}, {"preop": 10}, 76),  # 0.9 * 95 - 10 = 75.5
        ({"preop": "EXPO(20)"}, {"preop": "EXPO(20)"}, 33),  # Laplace: 20 ln 5 = 32.2
        (
            {"lateness": "UNIF(0, 50)", "preop": "UNIF(0, 50)"},
            {},
            78,
        ),  # a triangle: 100 - 50 sqrt(0.2) = 77.6
    ],
)
def test_the_least_gap_puts_one_ahead_on_nine_days_in_ten(first, second, gap_min):
    assert least_gap_min(*day([{"surgery": 1} | first, {"surgery": 1} | second]).cases) == gap_min


def test_marks_outrank_the_order_listed():
    patients = [CASE | {"goes": "last"}, CASE, CASE, CASE | {"goes": "first"}, CASE | {"goes": "first"}]
    marked = {"DA", "DB", "DC", "EA", "EB", "EC", "BA", "CA"}
    assert pairs(day(patients)) == marked
    assert pairs(day(patients, keep_order=True)) == marked | {"DE", "BC"}


def test_a_marked_case_leads_its_only_room_unless_that_is_a_pool():
    other = CASE | {"surgeon": "T"}
    patients = [CASE | {"rooms": ["R"], "goes": "first"}, other | {"rooms": ["R"]}, other]
    assert pairs(day(patients, **TWO_SURGEONS)) == {"AB"}
    assert (
        pairs(day(patients, **TWO_SURGEONS | {"rooms": {"R": [window(count=2)], "Q": [window()]}})) == set()
    )


def test_a_mark_reaches_only_the_lists_that_open_with_its_own():
    patients = [CASE | {"rooms": ["R"]}, CASE | {"surgeon": "T", "rooms": ["R"], "goes": "first"}]
    afternoon = {"surgeons": {"S": [window("08:00", "12:00")], "T": [window("13:00")]}}
    assert (pairs(day(patients, **TWO_SURGEONS)), pairs(day(patients, **TWO_SURGEONS | afternoon))) == (
        {"BA"},
        set(),
    )


def test_in_a_running_order_only_the_appointments_need_be_in_order():
    patients = [CASE | {"preop": 90}, CASE, CASE | {"preop": 90, "goes": "first"}]
    instance = day(patients, keep_order=True, patience=30)
    # A tie goes to the one listed first, so C needs a step's start on the others.
    assert legalised(grid_of(instance), [480, 480, 480]).tolist() == [485, 485, 480]
    assert ["is listed first" in text for text in broken_order(instance, [480, 485, 480])] == [True]


def test_between_lists_an_order_is_kept_by_spacing_even_with_patience():
    patients = [
        CASE | {"rooms": ["R"], "goes": "first", "preop": 60},
        CASE | {"surgeon": "T", "rooms": ["R"]},
    ]
    assert [pair.gap_min for pair in precedences(day(patients, patience=30, **TWO_SURGEONS))] == [41]


def test_a_pool_of_surgeons_needs_only_its_arrivals_in_order():
    instance = day([CASE | {"preop": 90}, CASE], keep_order=True, surgeons={"S": [window(count=2)]})
    assert legalised(grid_of(instance), [480, 480]).tolist() == [480, 480]


@pytest.mark.parametrize("method", ["auto", "sts", "bpets", "spt", "back-to-back", "percentile"])
def test_every_method_keeps_the_order_on_days_that_it_never_saw(tmp_path, method):
    patients = [
        {"surgery": 10, "preop": "LOGN(60, 20)"},
        {"surgery": 90, "preop": "LOGN(20, 5)", "goes": "last"},
        {"surgery": 5, "preop": "LOGN(20, 5)"},
    ]
    instance = day(patients, keep_order=True, lateness="EXPO(5)")
    run = orbatch.run(instance, method=method, effort="quick", evaluations=20, out=tmp_path)
    drawn = draw_days(instance, DaySet("report", 7, 20_000))
    a, b, c = (60 * run.appointments["arrival_min"].to_numpy() + drawn[..., PREOP] + drawn[..., LATENESS]).T
    assert min(np.mean(a < c), np.mean(c < b)) > 0.895
    assert not any("order" in warning for warning in run.warnings)


@pytest.mark.parametrize(
    ("bounds", "arrivals", "warning"),
    [
        (("09:00", "09:20"), [540, 560], "may be ready before patient 'A'"),
        (("12:00", "09:00"), [720, 540], "arrives before patient 'A'"),
    ],
)
def test_bounds_outrank_order_and_the_run_comes_as_near_as_it_can(tmp_path, bounds, arrivals, warning):
    # The room opens at 09:20, so B waits least by coming as late as allowed.
    patients = [
        {"surgery": 30, "preop": 60, "earliest": bounds[0]},
        CASE | {"latest": bounds[1]},
    ]
    instance = day(patients, keep_order=True, rooms={"R": [window("09:20")]})
    run = orbatch.run(instance, effort="quick", out=tmp_path)
    a, b = run.appointments["arrival_min"]
    assert [a, b] == arrivals
    assert [warning in text for text in broken_order(instance, [a, b])] == [True]
    assert any(warning in text for text in run.warnings)


def test_one_who_is_ready_first_but_overtaken_while_waiting_for_a_need_is_named(tmp_path):
    resources = {"C-arm": {"windows": [window("10:00", "16:00")]}}
    instance = day([CASE | {"goes": "first", "needs": ["C-arm"]}, CASE], resources=resources)
    early, late = (
        orbatch.evaluate(instance, {"A": "08:00", "B": time}, replications=1, out=tmp_path).warnings
        for time in ("08:05", "09:45")
    )
    assert "'B' usually starts before 'A'" in early[0]
    assert not any("order" in warning for warning in late)


def test_the_gap_allows_for_one_ahead_who_cannot_be_early_because_the_doors_are_shut():
    # All come 30 minutes early, but A at 08:00 cannot. B must come after 08:00, and C after B.
    instance = day([CASE] * 3, keep_order=True, punctuality=-30)
    assert [pair.gap_min for pair in precedences(instance)] == [31, 1]
    assert len(list(broken_order(instance, [480, 500, 540]))) == 1
    assert not list(broken_order(instance, [540, 545, 550]))


def test_an_earlier_last_arrival_leaves_room_for_the_order_and_yields_to_bounds():
    # Each needs a step's start on the next. C may not come before 10:00, so B can only be held to 09:55.
    instance = day([CASE, CASE, CASE | {"earliest": "10:00"}], keep_order=True)
    assert no_later_than(grid_of(instance), [900, 900, 540]).last.tolist() == [590, 595, 600]
