import pytest

from orbatch.runs.remarks import on_keeping
from orbatch.simulate.measures import Measures


@pytest.mark.parametrize(("objective", "cost"), [(10.5, "+0.50"), (10.0, "+0.00"), (9.5, "-0.50")])
def test_a_fresh_search_that_ends_worse_is_not_called_a_gain_of_keeping_the_times(objective, cost):
    afresh = dict.fromkeys(Measures._fields, 10.0)
    [note] = on_keeping(afresh | {"objective": objective}, afresh)
    assert f"costs {cost} in the objective" in note
    assert ("no gain from keeping them" in note) == (objective < 10)
