"""A stored schedule keeps its hashes and its scores. Which schedule a search picks is no promise."""

import shutil

import pytest

import orbatch
from tests.released.test_format_1 import EXPECTED, FILES


def test_a_stored_schedule_scores_the_same_in_an_empty_store(tmp_path):
    store = shutil.copytree(FILES / "store", tmp_path / "store")
    stored = orbatch.report(EXPECTED["run_id"], out=store).run
    afresh = orbatch.evaluate(stored.instance, EXPECTED["arrivals"], out=tmp_path / "empty")
    assert afresh.schedule_hash == stored.schedule_hash == EXPECTED["schedule_hash"]
    assert (afresh.objective, afresh.list_end_min) == pytest.approx(
        (EXPECTED["objective"], stored.list_end_min), rel=1e-9
    )
