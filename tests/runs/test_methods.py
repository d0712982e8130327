import numpy as np
import pytest

import orbatch
from orbatch.options import METHODS, Options
from orbatch.runs.methods import choose
from tests.builders import INSTANCES, awkward_department, is_legal


def real_department(seed):
    """With late people, overlap, resources, marks and a promise, as chance has it."""
    rng = np.random.default_rng(seed)
    instance = awkward_department(rng, real=True)
    patients = [
        patient | {"goes": rng.choice([None, None, "first", "last"])}
        for patient in instance.model_dump(exclude_none=True)["patients"]
    ]
    return instance.replace(patients=patients, lists_within=int(rng.integers(10)))


@pytest.mark.parametrize("method", METHODS)
def test_every_method_schedules_a_day_that_uses_the_whole_model(method):
    for seed in (3, 14):
        instance = real_department(seed)
        assert is_legal(
            instance, choose(instance, Options(method, effort="quick", evaluations=20), {}).arrivals
        )


def test_the_milp_says_what_it_ignores(tmp_path):
    run = orbatch.run(INSTANCES / "promised/real-day.json", method="blp", out=tmp_path)
    assert "the MILP ignores lateness, late starts, overlap, shared resources" in run.notes[0]
