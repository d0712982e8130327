from unittest.mock import patch

import pytest

from orbatch import read_instance
from orbatch.search.anneal import multistart
from orbatch.search.anneal.rough import is_close
from orbatch.simulate.days import mean_day
from orbatch.simulate.department import ints
from orbatch.simulate.lanes.blocks import blocks_of
from orbatch.simulate.lanes.judge import judge_for, rough_judge_for
from tests.builders import INSTANCES, day
from tests.search.searching import search

# Under OVERTAKEN, B is ready first and the list ends at 09:30. The rough kernel has B wait for A, until 10:00.
DAY = day([{"preop": 60, "surgery": 30}, {"preop": 10, "surgery": 30}])
IN_ORDER, OVERTAKEN = ints([480, 560]), ints([480, 485])


@pytest.mark.parametrize(("overtaken", "close"), [(0, True), (1, True), (2, False), (4, False)])
def test_the_rough_kernel_must_be_close_on_more_than_half_the_schedules(overtaken, close):
    schedules = [OVERTAKEN] * overtaken + [IN_ORDER] * (4 - overtaken)
    assert is_close(rough_judge_for(DAY), judge_for(DAY), schedules, blocks_of(mean_day(DAY))) == close


def rough_stages(**short):
    """For each stage of the multi-start, whether the rough kernel scored its moves."""
    instance = read_instance(INSTANCES / "surgery-centre.json").replace(**short)
    with patch.object(multistart, "_chains", wraps=multistart._chains) as stage:
        search(instance, 20_000)
    return [bool(call.args[5]) for call in stage.call_args_list]


def test_the_finalists_of_a_day_short_of_beds_settle_under_the_true_rules():
    assert rough_stages(holding_beds=2, pacu_capacity=None) == [True] * 4 + [False] * 2


def test_a_day_short_of_pacu_places_is_searched_under_the_true_rules_throughout():
    assert rough_stages(pacu_capacity=2) == [False] * 6
