import numpy as np
import pytest

from orbatch.plan.grid import grid_of
from orbatch.search.anneal.penalties import NO_PENALTIES, Penalties, total_miss_min
from orbatch.search.anneal.recombination import chosen_apart, crossed, mean_distance
from orbatch.search.anneal.stages import stages_of
from orbatch.simulate.department import ints
from tests.builders import day

# B only has other margins than A. C gives one patient another place in the day, and D all three.
A, B, C, D = map(ints, ([480, 540, 600], [490, 570, 600], [480, 540, 700], [600, 480, 540]))
RISING = np.arange(4.0)


def test_the_distance_counts_the_patients_who_move_by_more_than_half_an_hour():
    assert [mean_distance([A, other]) for other in (B, C, D)] == [0, 1 / 2, 3 / 2]


@pytest.mark.parametrize(("apart", "chosen"), [(0, [0, 1, 2]), (1, [0, 2, 3]), (2, [0, 3, 2])])
def test_a_schedule_like_a_better_one_gives_way(apart, chosen):
    assert chosen_apart([A, B, C, D], [RISING], 3, apart) == chosen


def test_none_is_chosen_twice_even_if_all_are_the_same():
    assert chosen_apart([A] * 4, [-RISING], 4, 2) == [3, 2, 1, 0]


def test_a_child_must_differ_from_the_survivors():
    assert chosen_apart([B, C, D], [RISING[:3]], 1, 1, others=[A]) == [1]


def test_the_rankings_choose_in_turn():
    assert chosen_apart([A, B, C, D], [RISING, -RISING], 3, 0) == [0, 3, 1]


def test_a_miss_counts_from_half_a_minute_on_and_no_list_makes_up_for_another():
    penalties = Penalties(np.full(3, 600.0), np.zeros(3), 1.0, 1.0)
    assert total_miss_min(penalties, np.array([590, 600.4, 603])) == 2.5
    assert total_miss_min(NO_PENALTIES, np.array([590, 600.4, 603])) == 0


def test_a_crossing_takes_whole_lists_or_the_rest_of_the_day():
    # Two lists, each with a morning and an afternoon case. The second parent calls everyone five minutes later.
    parent, rng = ints([480, 800, 500, 820]), np.random.default_rng(0)
    grid, surgeon = grid_of(day([{"surgery": 30}] * 4)), ints([0, 0, 1, 1])
    children = (crossed(grid, surgeon, [parent, parent + 5], rng) for _ in range(300))
    found = {"".join("ab"[later] for later in (child - parent) // 5) for child in children}
    lists, cuts = {"aaaa", "bbbb", "aabb", "bbaa"}, {"abbb", "abab", "aaab", "baaa", "baba", "bbba"}
    assert found == lists | cuts


@pytest.mark.parametrize("stages", [3, 9, 24, 48])
@pytest.mark.parametrize("starts", [4, 6, 30, 96])
def test_each_stage_shares_its_budget_among_the_schedules_that_the_last_left(stages, starts):
    plan, followed = list(stages_of(10**6, stages, starts)), starts
    for stage in plan:
        assert followed * stage.settings.budget_days == pytest.approx(10**6)
        assert 2 <= stage.survivors <= followed
        followed = stage.survivors + stage.children
    assert (len(plan), followed, plan[-1].children) == (stages, min(starts, 6), 0)
