import errno
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import polars as pl
import pytest

import orbatch
from orbatch import StoreError
from orbatch.simulate import forecast, scorer
from orbatch.store.bookings import add_booking
from orbatch.store.folder import Store
from orbatch.store.tables import TABLES
from tests.builders import FIVE_PATIENTS, snapshot, table


def run(out, instance=FIVE_PATIENTS, **options):
    return orbatch.run(instance, out=out, **{"method": "sts", "evaluations": 40} | options)


def test_plain_polars_joins_the_tables_and_resolves_every_hash(tmp_path):
    result = run(tmp_path, method="bpets")
    runs, appointments, evaluations, schedules, steps = (
        table(tmp_path, name) for name in ("runs", "appointments", "evaluations", "schedules", "trajectories")
    )
    joined = runs.join(appointments, on="schedule_hash").join(
        evaluations.filter(day_stream="report"), on="schedule_hash"
    )
    assert len(joined) == 5
    assert (joined["objective"] == joined["objective_right"]).all()
    assert joined["cancel_probability"].sum() == pytest.approx(result.cancellations)
    assert appointments["expected_wait_min"].mean() == pytest.approx(result.wait_min)
    assert set(steps["schedule_hash"]) <= set(evaluations["schedule_hash"]) == set(schedules["schedule_hash"])
    assert (
        schedules.filter(schedule_hash=result.schedule_hash)["arrivals_min"].item().to_list()
        == appointments["arrival_min"].to_list()
    )
    assert table(tmp_path, "solves").select("model", "status").row(0) == ("blp", "optimal")
    assert all(
        pl.read_parquet(path).schema == TABLES[name].schema
        for name in TABLES
        for path in (tmp_path / name).rglob("*.parquet")
    )


def test_a_repeated_run_writes_nothing_and_simulates_nothing(tmp_path, monkeypatch):
    first, before = run(tmp_path), snapshot(tmp_path)
    for module in forecast, scorer:
        monkeypatch.setattr(module, "draw_days", None)
    again = run(tmp_path)
    assert (first.reused, again.reused, again.run_id) == (False, True, first.run_id)
    assert snapshot(tmp_path) == before


def test_the_memo_serves_a_renamed_instance_and_a_longer_search_but_no_other_days(tmp_path):
    def days(result):
        return result.summary["days_simulated"].item()

    first, renamed = run(tmp_path), run(tmp_path, orbatch.read_instance(FIVE_PATIENTS).replace(name="other"))
    assert (days(first), days(renamed), renamed.schedule_hash) == (40 * 30, 0, first.schedule_hash)
    longer = run(tmp_path, evaluations=60)
    assert days(longer) == (len(table(tmp_path, "schedules")) - 40) * 30 < 30 * 30
    assert longer.schedule_hash == run(tmp_path / "empty", evaluations=60).schedule_hash
    assert days(run(tmp_path, replications=31)) == 40 * 31
    assert orbatch.check(out=tmp_path) == []


def test_scoring_on_the_report_days_is_no_memo_for_a_search_of_as_many(tmp_path):
    start = orbatch.run(FIVE_PATIENTS, method="blp", out=tmp_path)
    times = dict(start.appointments.select("patient_id", "arrival").rows())
    assert orbatch.evaluate(FIVE_PATIENTS, times, out=tmp_path).objective == start.objective
    given = orbatch.evaluate(FIVE_PATIENTS, times, replications=30, out=tmp_path)
    searched = run(tmp_path, method="bpets", evaluations=1).summary.row(0, named=True)
    assert (searched["schedule_hash"], searched["days_simulated"]) == (given.schedule_hash, 30)
    assert searched["search_objective"] != given.objective


KILLED = """
import os, sys, orbatch
from orbatch.store import folder, upgrade
write, out = folder.write_atomically, sys.argv[2]
def killed_in_turn(path, data, scratch=None):
    # Leave a copy of the store as a kill would, with half of this file written.
    copy = f"{out}-{len(os.listdir(os.path.dirname(out)))}"
    __import__("shutil").copytree(out, copy)
    open(f"{copy}/.partial/.half.partial", "wb").write(data[: len(data) // 2])
    write(path, data, scratch)
folder.write_atomically = upgrade.write_atomically = killed_in_turn
orbatch.run(sys.argv[1], method="sts", evaluations=40, out=out)
"""


@pytest.mark.slow
def test_a_run_killed_during_any_write_is_finished_by_the_next(tmp_path):
    subprocess.run([sys.executable, "-c", KILLED, FIVE_PATIENTS, tmp_path / "store"], check=True)
    whole = {name: len(table(tmp_path / "store", name)) for name in TABLES}
    copies = list(tmp_path.glob("store-*"))
    assert len(copies) >= len(TABLES) + 7
    for copy in copies:
        assert not run(copy).reused
        assert {name: len(table(copy, name)) for name in TABLES} == whole
        assert not any(path.is_file() for path in (copy / ".partial").iterdir())


def test_even_a_run_with_nothing_to_write_clears_partial_files(tmp_path):
    run(tmp_path)
    left = [tmp_path / folder / f".{'0a' * 16}.partial" for folder in (".partial", "reports", "nightly/unit")]
    for path in left:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("half")
    assert run(tmp_path).reused
    assert [path for path in left if path.exists()] == []


def test_commands_that_share_a_store_double_no_row(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda evaluations: run(tmp_path, evaluations=evaluations, jobs=1), [40, 40, 50, 60]))
    schedules = table(tmp_path, "schedules")
    assert (len(table(tmp_path, "runs")), schedules["schedule_hash"].n_unique()) == (3, len(schedules))
    assert orbatch.check(out=tmp_path) == []


def test_a_full_disk_is_named_and_loses_nothing(tmp_path, monkeypatch):
    run(tmp_path)
    before = snapshot(tmp_path)

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch, pytest.raises(StoreError, match="No space left on device"):
        patch.setattr(os, "fsync", full)
        run(tmp_path, seed=1)
    assert snapshot(tmp_path) == before
    assert not run(tmp_path, seed=1).reused


@pytest.mark.parametrize("name", ["runs", "appointments", "instances", "evaluations", "schedules"])
def test_a_damaged_file_is_named_and_stops_no_schedule(tmp_path, caplog, name):
    first = run(tmp_path)
    (path,) = (path for path in (tmp_path / name).rglob("*.parquet") if path.stem != "empty")
    path.write_bytes(path.read_bytes()[:100])
    assert orbatch.check(out=tmp_path)[0].startswith(f"{path}: is damaged")
    with pytest.raises(StoreError, match=path.name):
        orbatch.query(f"SELECT * FROM {name}", out=tmp_path)
    again = run(tmp_path, evaluations=50 if name in ("evaluations", "schedules") else 40)
    assert again.summary["instance_hash"].equals(first.summary["instance_hash"])
    assert str(path) in caplog.text
    if name in ("evaluations", "schedules"):  # the first run's own rows went with the file
        (fault,) = orbatch.check(out=tmp_path)
        assert f"{first.run_id}.parquet: the run lacks rows in {name}; delete this file" in fault
        (tmp_path / f"runs/{first.run_id}.parquet").unlink()
        run(tmp_path)
    assert orbatch.check(out=tmp_path) == []


def test_check_finds_doubled_missing_and_stray_rows(tmp_path):
    run_id = run(tmp_path).run_id
    shutil.copy(tmp_path / f"appointments/{run_id}.parquet", tmp_path / "appointments/copy.parquet")
    (tmp_path / f"trajectories/{run_id}.parquet").rename(tmp_path / "trajectories/moved.bak")
    stray, doubled, missing = orbatch.check(out=tmp_path)
    assert "moved.bak: is no Parquet file" in stray
    assert "5 row(s) are doubled" in doubled
    assert "lacks rows in trajectories" in missing


@pytest.mark.parametrize("name", ["lists", "first_cases", "appointments"])
def test_check_misses_a_runs_rows_and_a_batch_makes_them_again_from_the_memo(tmp_path, name):
    first = run(tmp_path)
    rows = table(tmp_path, name)
    (tmp_path / f"{name}/{first.run_id}.parquet").unlink()
    (fault,) = orbatch.check(out=tmp_path)
    assert f"the run lacks rows in {name}" in fault

    (again,) = orbatch.run_all([FIVE_PATIENTS], orbatch.Options("sts", evaluations=40), jobs=1, out=tmp_path)
    assert (again.run_id, again.reused, again.summary["days_simulated"].item()) == (first.run_id, False, 0)
    assert table(tmp_path, name).equals(rows) and orbatch.check(out=tmp_path) == []


def test_check_finds_a_booking_that_lacks_rows(tmp_path):
    store = Store(tmp_path, create=True)
    add_booking(store, "2027-01-12-abc", {name: spec.frame() for name, spec in TABLES.items()})
    assert orbatch.check(out=tmp_path) == []
    (tmp_path / "booked_cases/2027-01-12-abc.parquet").unlink()
    (fault,) = orbatch.check(out=tmp_path)
    assert "the booking lacks rows in booked_cases" in fault


def test_a_newer_store_is_refused(tmp_path):
    (tmp_path / "store.json").write_text('{"format_version": 99}')
    with pytest.raises(StoreError, match="format version 99"):
        run(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["store.json"]


def test_a_store_may_have_any_name(tmp_path):
    out = tmp_path / "day=007 [a]*"
    assert run(out).run_id == orbatch.query("SELECT run_id FROM runs", out=out).item()
