from unittest.mock import patch

import numpy as np
import pytest

from benchmarks.tight_days import tight_day
from orbatch import read_instance
from orbatch.search.anneal import multistart, tight
from orbatch.search.anneal import search as annealer
from orbatch.search.anneal.penalties import Penalties
from orbatch.search.anneal.promise import as_judged_by, penalties_on, promise_of
from orbatch.search.anneal.rough import is_close, rough_penalties, two_sweeps_suffice
from orbatch.simulate.days import DaySet, draw_days, mean_day
from orbatch.simulate.department import ints
from orbatch.simulate.lanes.blocks import blocks_of
from orbatch.simulate.lanes.decks import decks_of
from orbatch.simulate.lanes.judge import judge_for, mean_scores
from tests.builders import INSTANCES, blocked_twice, day
from tests.search.searching import search

# Under OVERTAKEN, B is ready first and the list ends at 09:30. The rough kernel has B wait for A, until 10:00.
DAY = day([{"preop": 60, "surgery": 30}, {"preop": 10, "surgery": 30}])
IN_ORDER, OVERTAKEN = ints([480, 560]), ints([480, 485])


@pytest.mark.parametrize(("overtaken", "close"), [(0, True), (1, True), (2, False), (4, False)])
def test_the_rough_kernel_must_be_close_on_more_than_half_the_schedules(overtaken, close):
    schedules = [OVERTAKEN] * overtaken + [IN_ORDER] * (4 - overtaken)
    assert is_close(judge_for(DAY, sweeps=0), judge_for(DAY), schedules, blocks_of(mean_day(DAY))) == close


@pytest.mark.parametrize(("start", "due_min"), [(IN_ORDER, 580), (OVERTAKEN, 610)])
def test_a_list_is_due_later_by_as_much_as_the_rough_kernel_ends_it_later(start, due_min):
    penalties = Penalties(np.array([580.0]), np.zeros(1), 1.0, 1.0)
    moved = rough_penalties(
        penalties, judge_for(DAY, sweeps=0), judge_for(DAY), start, blocks_of(mean_day(DAY))
    )
    assert moved.due_min.tolist() == [due_min]


def rough_stages(**short):
    """For each stage of the multi-start, whether the rough kernel scored its moves."""
    instance = read_instance(INSTANCES / "surgery-centre.json").replace(**short)
    with patch.object(multistart, "_stage", wraps=multistart._stage) as stage:
        search(instance, 20_000)
    return [bool(call.args[5]) for call in stage.call_args_list]


def test_the_finalists_of_a_day_short_of_beds_settle_under_the_true_rules():
    assert rough_stages(holding_beds=2, pacu_capacity=None) == [True] * 4 + [False] * 2


def test_the_rough_kernel_is_not_used_on_a_day_short_of_pacu_places():
    assert rough_stages(pacu_capacity=2) == [False] * 6


@pytest.mark.parametrize(("cases", "suffice"), [(3, True), (5, False)])
def test_two_sweeps_suffice_only_if_no_blocking_causes_another(cases, suffice):
    instance = blocked_twice(cases)
    spread_out, together = ints(range(480, 480 + 90 * cases, 90)), ints([480] * cases)
    assert two_sweeps_suffice(instance, [spread_out, together], blocks_of(mean_day(instance))) == suffice


def test_a_list_is_due_at_the_same_time_after_two_sweeps():
    # Current practice truly ends at 12:30, and at 12:10 after two sweeps.
    instance, rng = blocked_twice(lists_within=5), np.random.default_rng(0)
    rough, exact = judge_for(instance, sweeps=2), judge_for(instance)
    promise = as_judged_by(promise_of(instance, exact, decks_of(instance, rng), rng), rough, exact)
    penalties = penalties_on(promise, np.zeros(1), 1.0, rough, blocks_of(mean_day(instance)))
    assert penalties.due_min.tolist() == [755]


@pytest.mark.parametrize(("number", "cut_short"), [(106, True), (116, False)], ids=["resource", "beds"])
def test_the_promise_is_repaired_under_the_true_rules_even_if_the_rounds_were_not(number, cut_short):
    instance = tight_day(number)
    with (
        patch.object(tight, "one_round", wraps=tight.one_round) as one_round,
        patch.object(annealer, "repaired", wraps=annealer.repaired) as repaired,
    ):
        search(instance, 10_000)
    in_rounds, in_repair = one_round.call_args_list[0].args[3], repaired.call_args_list[0].args[5]
    all_at_once = ints([420] * len(instance.cases))
    sample = blocks_of(draw_days(instance, DaySet("report", 0, 256)))
    true, *found = (
        mean_scores(judge, all_at_once, sample).objective
        for judge in (judge_for(instance), *in_rounds.judges, *in_repair.judges)
    )
    assert [objective != true for objective in found] == [cut_short, cut_short, False, False]
