"""On a day that is neither tight nor ordered, `auto` is the algorithm of format 1."""

import shutil

import orbatch
from tests.builders import table
from tests.released.test_format_1 import EXPECTED, FILES


def test_a_run_of_auto_is_found_again_and_an_empty_store_gives_the_same(tmp_path):
    store = shutil.copytree(FILES / "store", tmp_path / "store")
    instance = orbatch.report(EXPECTED["run_id"], out=store).run.instance
    again, afresh = (orbatch.run(instance, effort="quick", out=out) for out in (store, tmp_path / "empty"))
    assert (again.reused, len(table(store, "runs"))) == (True, EXPECTED["rows"]["runs"])
    assert again.run_id == afresh.run_id == EXPECTED["run_id"]
    assert again.schedule_hash == afresh.schedule_hash
    assert again.list_end_min == afresh.list_end_min
