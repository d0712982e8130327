"""Upgrades of the stores that the releases wrote."""

import errno
import json
import logging
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import polars as pl
import pytest

import orbatch
from orbatch import StoreError
from orbatch.store import folder
from orbatch.store.folder import Store
from orbatch.store.tables import TABLES
from orbatch.store.tables.table import Table
from tests.builders import ROOT, snapshot, table

RELEASED = ROOT / "tests/released/1"
OLD_ROWS = {path.name: table(RELEASED / "store", path.name) for path in (RELEASED / "store").glob("[!.]*/")}
OLD_RUN = OLD_ROWS["runs"].filter(method="bpets").row(0, named=True)


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(RELEASED / "store", tmp_path / "store")


@pytest.fixture
def grown(monkeypatch):
    """All that a release has to do to add a column and a table."""
    for name in "runs", "evaluations":
        columns = {**TABLES[name].columns, "mood": (pl.String, "")}
        monkeypatch.setitem(TABLES, name, Table("", TABLES[name].key, columns))
    monkeypatch.setitem(TABLES, "moods", Table("", ("run_id",), {"run_id": (pl.String, "")}))


def holds_the_old_rows(read):
    return all(
        read(name).select(rows.columns).sort(rows.columns[:6]).equals(rows.sort(rows.columns[:6]))
        for name, rows in OLD_ROWS.items()
    )


def queried(out):
    return lambda name: orbatch.query(f"SELECT * FROM {name}", out=out)


def is_upgraded(out):
    return (
        json.loads((out / "store.json").read_text()) == {"format_version": 3}
        and holds_the_old_rows(lambda name: table(out, name))
        and all(table(out, name).schema == TABLES[name].schema for name in TABLES)
        and not any(path.is_file() for path in (out / ".partial").iterdir())
    )


def test_a_plain_scan_gives_every_old_row_with_null_in_new_columns(old, grown, caplog):
    with caplog.at_level(logging.DEBUG, "orbatch"):
        Store(old, create=True)
    assert is_upgraded(old)
    assert table(old, "runs")["mood"].to_list() == [None, None]
    assert orbatch.check(out=old) == []
    shares = [record.share for record in caplog.records if hasattr(record, "share")]
    assert shares == sorted(shares) and (shares[0], shares[-1]) == (0, 1)


def test_format_2_is_upgraded_whole_for_polars_and_duckdb_even_after_a_kill(tmp_path, monkeypatch):
    released = ROOT / "tests/released/2/store"
    out, copies, replace = shutil.copytree(released, tmp_path / "store"), [], Path.replace

    def copy_first(source, target):
        if target.parent.name in ("lists", "totals") or target.name == "store.json":
            copies.append(shutil.copytree(out, tmp_path / f"killed-{len(copies)}"))
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copy_first)
        Store(out, create=True)
    assert len(copies) == 7  # the marker twice, three runs' lists, and two empty files
    for store in [out, *copies[::2]]:
        assert orbatch.check(out=store) == []
        Store(store, create=True)
        for name, spec in TABLES.items():
            old = table(released, name) if (released / name).exists() else spec.frame()
            assert (
                table(store, name).select(old.columns).equals(old)
                and table(store, name).schema == spec.schema
            )
            if store == out:
                scanned = duckdb.read_parquet(f"{store}/{name}/**/*.parquet")
                assert (scanned.columns, scanned.shape[0]) == (list(spec.columns), len(old))
        assert orbatch.check(out=store) == []


def test_reading_changes_nothing(old, grown):
    before = snapshot(old)
    assert holds_the_old_rows(queried(old))
    assert orbatch.query("SELECT mood FROM runs", out=old)["mood"].to_list() == [None, None]
    assert orbatch.query("SELECT * FROM moods", out=old).is_empty()
    assert orbatch.check(out=old) == []
    assert snapshot(old) == before


@pytest.fixture(params=["read-only", "writable"])
def is_read_only(request, monkeypatch):
    def refuse(path):  # permissions would not stop root
        raise OSError(errno.EROFS, os.strerror(errno.EROFS))

    if request.param == "read-only":
        monkeypatch.setattr(folder, "FileLock", refuse)
        monkeypatch.setattr(os, "access", lambda _, mode: not mode & os.W_OK)
    return request.param == "read-only"


def old_command(out, **changes):
    options = {"method": "bpets", "seed": OLD_RUN["seed"], **json.loads(OLD_RUN["options"])}
    return orbatch.run(RELEASED / "instance.json", out=out, **options | changes)


@pytest.fixture(scope="module")
def made_today(tmp_path_factory):
    return old_command(tmp_path_factory.mktemp("today"))


def test_an_old_run_is_repeated_and_reported_with_what_it_lacks(old, is_read_only, made_today, tmp_path, cli):
    before, run = snapshot(old), old_command(old)
    assert (run.reused, run.run_id, run.objective) == (True, OLD_RUN["run_id"], OLD_RUN["objective"])
    assert (run.list_end_min, run.reference) == (made_today.list_end_min, made_today.reference)
    assert run.lists.equals(made_today.lists) and run.first_cases.equals(made_today.first_cases)

    assert cli("report", run.run_id, "--out", old, "--to", "elsewhere").exit_code == 0
    (page,) = (tmp_path / "elsewhere").glob("*.html")
    assert "<svg" in page.read_text()
    assert queried(old)("runs")["list_end_min"].to_list() == [None, None]
    assert queried(old)("lists").is_empty() and orbatch.check(out=old) == []
    if is_read_only:
        assert "name a folder for the report with --to" in cli("report", "--out", old).stderr
        with pytest.raises(StoreError, match="Read-only file system"):
            old_command(old, seed=1)
        assert snapshot(old) == before


def test_an_evaluation_without_list_ends_is_no_memo_and_stays_beside_the_fuller_one(old, made_today):
    instance = orbatch.read_instance(RELEASED / "instance.json").replace(name="the same day, renamed")
    again = orbatch.run(instance, method="bpets", out=old, **json.loads(OLD_RUN["options"]))
    assert again.summary["days_simulated"].item() == made_today.summary["days_simulated"].item() > 0
    assert table(old, "evaluations")["list_end_min"].null_count() == len(OLD_ROWS["evaluations"])
    both = table(old, "evaluations").filter(schedule_hash=again.schedule_hash, day_stream="report")
    assert both.sort("measures_version").select("measures_version", "list_end_min").rows() == [
        (None, None),
        (2, again.list_end_min),
    ]
    assert orbatch.check(out=old) == []


def test_a_store_opened_to_read_is_upgraded_by_its_first_write(old, grown):
    Store(old).add_evaluations({name: TABLES[name].frame() for name in ("schedules", "evaluations")})
    assert is_upgraded(old)


def test_a_kill_before_any_renaming_loses_nothing(old, grown, tmp_path, monkeypatch):
    copies, replace = [], Path.replace

    def copy_first(source, target):
        if target.parent.name != ".partial" or target.name == "runs.staged":
            copies.append(shutil.copytree(old, tmp_path / f"killed-{len(copies)}"))
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copy_first)
        Store(old, create=True)
    assert len(copies) > len(TABLES) + 5
    for copy in copies[::2] + copies[-1:]:
        assert holds_the_old_rows(queried(copy))
        Store(copy, create=True)
        assert is_upgraded(copy)


@pytest.mark.parametrize("room_for", [0, 3, 8])
def test_a_full_disk_leaves_the_store_as_it_was(old, grown, monkeypatch, room_for):
    before, room = snapshot(old), iter(range(room_for))

    def fill(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch, pytest.raises(StoreError, match="No space left on device"):
        patch.setattr(os, "fsync", fill)
        Store(old, create=True)
    assert snapshot(old) == before
    assert not list((old / ".partial").iterdir())


def test_upgrades_and_readers_may_race(old, grown):
    with ThreadPoolExecutor(4) as pool:
        upgrades = [pool.submit(Store, old, create=True) for _ in range(3)]
        while not all(upgrade.done() for upgrade in upgrades):
            assert holds_the_old_rows(queried(old))
    assert all(upgrade.result() for upgrade in upgrades) and is_upgraded(old)


def test_a_damaged_file_stops_no_upgrade_and_can_be_restored_after_it(old, grown, caplog):
    path = next((old / "evaluations").glob("*/*.parquet"))
    backup = path.read_bytes()
    path.write_bytes(backup[:100])
    Store(old, create=True)
    assert f"{path}: is damaged" in caplog.text
    assert (path.read_bytes(), table(old, "runs").schema) == (backup[:100], TABLES["runs"].schema)

    path.write_bytes(backup)
    (fault,) = orbatch.check(out=old)
    assert fault.startswith(f"{path}: lacks the column") and f"delete {old / 'store.json'}" in fault
    (old / "store.json").unlink()
    Store(old, create=True)
    assert is_upgraded(old)


def test_a_command_under_way_does_not_write_to_a_store_that_has_become_newer(old):
    store = Store(old, create=True)
    (old / "store.json").write_text('{"format_version": 99}')
    with pytest.raises(StoreError, match="format version 99"):
        store.withdraw(OLD_ROWS["runs"]["run_id"][0])
    assert len(table(old, "runs")) == 2


UNDER_WAY = """
import sys
from orbatch.store.folder import Store
store = Store(sys.argv[1], create=True)
print(flush=True), input()
store.withdraw(sys.argv[2])
"""


@pytest.mark.slow  # it needs the repository's history
def test_a_released_command_under_way_stops_before_it_writes(old):
    from benchmarks.common import released

    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, "-c", UNDER_WAY, old, OLD_ROWS["runs"]["run_id"][0]]
    with subprocess.Popen(command, cwd=released(), text=True, **pipes) as under_way:
        under_way.stdout.readline()
        Store(old, create=True)
        assert "cannot be used as a store" in under_way.communicate("\n")[1]
    assert is_upgraded(old)
