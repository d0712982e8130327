"""A full holding area must not become a way round the order that the user asked for."""

import numpy as np
import pytest

import orbatch
from orbatch.search.anneal.overtaking import kept_order_of
from orbatch.simulate.compiled import compiled
from orbatch.simulate.days import DaySet, draw_days
from orbatch.simulate.department import department_of, ints
from orbatch.simulate.kernel import simulate_visits
from orbatch.simulate.lanes.blocks import blocks_of
from orbatch.simulate.lanes.judge import OBJECTIVE, charge_overtaking, judge_for
from orbatch.simulate.lanes.simulator import simulate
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
    assert "'B' usually starts before 'A', who gets no holding bed before patience runs out" in too_early[0]
    assert not any("usually starts before" in warning for warning in in_time)


def test_only_a_day_with_holding_beds_and_a_running_order_is_charged():
    changes = {}, {"holding_beds": None}, {"patience": None}, {"keep_order": False}
    assert [len(kept_order_of(full_holding(**change)).ahead) for change in changes] == [2, 0, 0, 0]


def test_one_who_is_overtaken_for_coming_late_costs_nothing():
    @compiled
    def charge(judge, kept, batch, scores):
        charge_overtaking(judge, kept, batch, scores)

    def price(instance, arrivals):
        judge, sample = judge_for(instance), blocks_of(draw_days(instance, DaySet("report", 0, 16)))
        simulate(judge.simulator, ints(arrivals), sample)
        charge(judge, kept_order_of(instance), sample[0], scores := np.zeros((1, 16)))
        return scores[OBJECTIVE].mean()

    on_time, late = (full_holding({"lateness": minutes}) for minutes in (29, 30))
    assert starts_min(on_time, [505, 540, 480, 480]) == starts_min(late, [505, 540, 480, 480]) == [600, 550]
    assert [price(instance, [505, 540, 480, 480]) for instance in (on_time, late)] == [125, 0]
