from itertools import pairwise

import numpy as np
import pytest

from orbatch import read_instance
from orbatch.plan.construct import constructed
from orbatch.plan.grid import grid_of
from orbatch.search.neighbours import neighbours
from orbatch.search.tabu import WITH_DSM, WITHOUT_DSM, TabuSettings, tabu_search
from orbatch.search.trajectory import Brake
from orbatch.simulate.days import DaySet
from orbatch.simulate.department import ints
from tests.builders import INSTANCES, day

PROBLEM = read_instance(INSTANCES / "paper/p15-or04-cv10.json")


def search(instance=PROBLEM, settings=WITH_DSM, memo=None, evaluations=120, seed=0, start=None):
    start = constructed(instance) if start is None else ints(start)
    days, rng = DaySet("search", seed, 30), np.random.default_rng(seed)
    return tabu_search(instance, start, settings, days, evaluations, memo or {}, rng, Brake())


def path(found):
    return [(step.schedule_hash, step.objective, step.aspirated) for step in found.trajectory]


def test_the_budget_is_spent_exactly_and_the_best_step_is_returned():
    found = search()
    assert (len(found.visited), found.days_simulated) == (120, 120 * 30)
    objectives = [step.objective for step in found.trajectory]
    assert [step.best_objective for step in found.trajectory] == np.minimum.accumulate(objectives).tolist()
    assert found.objective == min(objectives) < objectives[0]


def test_a_memo_saves_days_and_changes_nothing_else():
    cold = search()
    half = {name: evaluation for name, (_, evaluation) in list(cold.visited.items())[::2]}
    warm = search(memo=half)
    assert path(warm) == path(cold) != path(search(seed=1))
    assert warm.days_simulated == 60 * 30
    assert warm.trajectory[0].in_memo and not cold.trajectory[0].in_memo


def test_a_patient_moves_again_within_the_tenure_only_by_aspiration():
    # All four differ, so the patients whose times changed are those whom the move picked.
    instance = day([{"surgery": f"EXPO({mean})"} for mean in (20, 30, 40, 50)])
    aspirations = uphill = 0
    for seed in range(6):
        found = search(instance, TabuSettings(6, 6, tenure=1), seed=seed, start=[900, 800, 700, 600])
        steps = [(step, found.visited[step.schedule_hash][0]) for step in found.trajectory]
        for (_, first), (middle, second), (last, third) in zip(steps, steps[1:], steps[2:], strict=False):
            if last.aspirated:
                aspirations += 1
                assert last.tabu and last.objective < middle.best_objective
                assert ((first != second) & (second != third)).any()
        uphill += sum(after.objective > before.objective for before, after in pairwise(found.trajectory))
    assert aspirations and uphill


def test_the_tabu_list_bars_a_move_that_is_no_record():
    # One patient, best at 08:00 and starting there: every move is uphill, and the first bars all the rest.
    instance = day()
    free, barred = (search(instance, TabuSettings(2, 2, tenure), evaluations=30) for tenure in (0, 10**6))
    assert len(barred.trajectory) == 2 < len(free.trajectory)


def test_the_dsm_sends_the_best_of_the_neighbourhood_to_the_simulation():
    # Durations are certain, so the DSM is exact, and simulating only its favourite loses nothing.
    instance, start = day([{"surgery": minutes} for minutes in (20, 30, 40)]), [900, 700, 500]
    screened = search(instance, TabuSettings(20, 1), evaluations=2, start=start)
    exhaustive = search(instance, TabuSettings(20, 20), evaluations=21, start=start)
    assert screened.trajectory[1].objective == exhaustive.trajectory[1].objective


@pytest.mark.parametrize("settings", [WITH_DSM, WITHOUT_DSM])
def test_a_day_with_no_choice_ends_at_once(settings):
    found = search(day([{"surgery": 60, "earliest": "09:00", "latest": "09:00"}]), settings)
    assert (found.arrivals.tolist(), len(found.visited)) == ([540], 1)


def test_a_swap_exchanges_two_times_and_an_insertion_moves_one():
    instance, arrivals = day([{"surgery": minutes} for minutes in (20, 30, 40)]), ints([500, 600, 700])
    found = list(neighbours(arrivals, grid_of(instance), 40, np.random.default_rng(0)))
    assert {(n.move, int((n.arrivals != arrivals).sum())) for n in found} == {("swap", 2), ("insertion", 1)}
    assert all(sorted(n.arrivals) == sorted(arrivals) for n in found if n.move == "swap")
