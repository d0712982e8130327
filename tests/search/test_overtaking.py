"""A full holding area must not become a way round the order that the user asked for."""

import numpy as np
import polars as pl
import pytest

import orbatch
from orbatch.runs.remarks import on_overtaking
from orbatch.search.anneal.overtaking import kept_order_of
from orbatch.simulate.days import DaySet, draw_days
from orbatch.simulate.department import department_of, ints
from orbatch.simulate.kernel import simulate_visits
from orbatch.simulate.lanes.blocks import blocks_of
from orbatch.simulate.lanes.judge import judge_for, mean_scores
from tests.builders import day, window
from tests.search.searching import search


def full_holding(first=None, **fields):
    """C and D hold both beds from 08:00 to 09:00. Called before 08:30, A loses their place, and B goes first.

    In the listed order A is in surgery until S leaves at 11:00, and B is cancelled.
    """
    early = {"surgery": 30, "latest": "08:00", "surgeon": "T"}
    cases = [{"preop": 60, "surgery": 120} | (first or {}), {"preop": 10, "surgery": 30}]
    usual = {
        "surgeons": {"S": [window("09:00", "11:00")], "T": [window("09:00", count=2)]},
        "rooms": {"R": [window("09:00", count=3)]},
        "holding_beds": 2,
        "patience": 30,
        "keep_order": True,
    }
    return day([*(case | {"earliest": "08:05"} for case in cases), early, early], **usual | fields)


def starts_min(instance, arrivals):
    visits = simulate_visits(
        department_of(instance), ints(arrivals), draw_days(instance, DaySet("report", 0, 1))
    )
    return np.where(visits.operated, visits.started // 60, -1)[0, :2].tolist()


@pytest.mark.parametrize("order", [{}, {"keep_order": False, "first": {"goes": "first"}}])
def test_the_search_keeps_the_order_although_overtaking_would_save_a_cancellation(order):
    instance = full_holding(**order)
    assert starts_min(instance, [505, 540, 480, 480]) == [600, 550]
    assert starts_min(instance, search(instance, 50_000).arrivals) == [600, -1]


def test_a_schedule_under_which_a_patient_usually_loses_their_place_draws_a_warning(tmp_path):
    others = {"B": "09:00", "C": "08:00", "D": "08:00"}
    too_early, in_time = (
        orbatch.evaluate(full_holding(), {"A": time} | others, replications=1, out=tmp_path).warnings
        for time in ("08:25", "08:35")
    )
    assert "'B' usually starts before 'A', who is called for 08:25 but has no holding bed" in too_early[0]
    assert not any("usually starts before" in warning for warning in in_time)


@pytest.mark.parametrize(
    ("patience", "lateness", "said"),
    [
        (0, 0, ["patience is 0, so staff wait for nobody and the order (keep_order) is not kept"]),
        (1, 0, []),
        (30, 29, []),
        (30, 30, ["patient 'B' usually starts before 'A', who comes 30 min late or more"]),
    ],
)
def test_an_order_that_patience_cannot_keep_draws_a_warning(tmp_path, patience, lateness, said):
    cases = [{"preop": 90, "surgery": 30, "lateness": lateness}, {"preop": 10, "surgery": 30}]
    instance = day(cases, keep_order=True, patience=patience)
    run = orbatch.evaluate(instance, {"A": "08:00", "B": "08:15"}, replications=1, out=tmp_path)
    first, second = run.appointments["start_p50_min"]
    assert (second < first) == bool(said)
    warnings = [warning for warning in run.warnings if "keep_order" in warning]
    assert [warning[: len(start)] for warning, start in zip(warnings, said, strict=True)] == said


def test_only_a_day_with_holding_beds_and_a_running_order_is_charged():
    changes = {}, {"holding_beds": None}, {"patience": None}, {"keep_order": False}
    assert [len(kept_order_of(full_holding(**change)).ahead) for change in changes] == [2, 0, 0, 0]


@pytest.mark.parametrize(
    ("first", "arrives", "price"),
    [
        ({}, 505, 125),
        ({}, 515, 0),  # A has a bed in time
        ({"lateness": 29}, 505, 125),
        ({"lateness": 30}, 505, 0),  # A comes too late, which no schedule can help
        ({"no_show": 0.999}, 505, 0),
        ({"preop": 130}, 505, 125),  # A is still in pre-op when S leaves
        ({}, 545, 0),  # B is ahead by appointment
    ],
)
def test_only_overtaking_one_who_came_in_time_has_a_price(first, arrives, price):
    instance, arrivals = full_holding(first), ints([arrives, 540, 480, 480])
    sample = blocks_of(draw_days(instance, DaySet("report", 0, 16)))
    priced, plain = (
        mean_scores(judge, arrivals, sample).objective
        for judge in (judge_for(instance, kept_order_of(instance)), judge_for(instance))
    )
    assert priced - plain == pytest.approx(price)


def test_the_order_is_kept_although_two_could_overtake_one():
    # With B and E before A nobody would be cancelled, and with A first both are.
    three = full_holding()
    instance = three.replace(patients=[*three.entries(), three.entries()[1] | {"id": "E", "surgery": 20}])
    assert starts_min(instance, [505, 540, 480, 480, 540]) == [600, 550]
    assert starts_min(instance, search(instance, 50_000).arrivals) == [600, -1]


@pytest.mark.parametrize(("cancelled", "warned"), [(0.0, True), (0.25, True), (0.6, False), (0.95, False)])
def test_an_early_median_is_no_overtaking_if_the_patient_starts_only_on_quick_days(cancelled, warned):
    # B's median is 11:00, by when A has started on a quarter of days. B has on half of those with surgery.
    appointments = pl.DataFrame(
        {
            "patient_id": list("ABCD"),
            "arrival_min": [505, 540, 480, 480],
            "start_p05_min": [620, 630, 540, 540],
            "start_p50_min": [710, 660, 540, 540],
            "cancel_probability": [0, cancelled, 0, 0],
        },
        strict=False,
    )
    assert bool(list(on_overtaking(full_holding(), appointments))) == warned
