"""What format 1 promised. Later releases pass these tests, on these files, unchanged."""

import json
import shutil
from pathlib import Path

import pytest

import orbatch
from tests.builders import table
from tests.released.surface import surface

FILES = Path(__file__).parent / "1"
EXPECTED = json.loads((FILES / "expected.json").read_text())


@pytest.fixture
def store(tmp_path):
    return shutil.copytree(FILES / "store", tmp_path / "store")


def test_no_name_flag_or_column_is_gone():
    assert set(json.loads((FILES / "surface.json").read_text())) - set(surface()) == set()


def test_the_store_opens_whole_and_takes_new_runs(store):
    assert orbatch.check(out=store) == []
    assert {
        name: len(orbatch.query(f"SELECT * FROM {name}", out=store)) for name in EXPECTED["rows"]
    } == EXPECTED["rows"]
    assert orbatch.report(EXPECTED["run_id"], out=store).call_list.read_text().count("\n") == 4
    orbatch.run(FILES / "instance.json", method="spt", out=store)
    assert len(table(store, "runs")) == EXPECTED["rows"]["runs"] + 1


def test_the_instance_keeps_its_hashes_and_its_random_days(tmp_path):
    run = orbatch.evaluate(FILES / "instance.json", EXPECTED["arrivals"], out=tmp_path)
    assert (run.summary["instance_hash"].item(), run.schedule_hash) == (
        EXPECTED["instance_hash"],
        EXPECTED["schedule_hash"],
    )
    assert run.objective == pytest.approx(EXPECTED["objective"], rel=1e-6)


def test_the_department_and_duration_files_give_the_same_day():
    imported = orbatch.import_list(
        FILES / "lists/2027-01-12.csv", FILES / "department.json", FILES / "durations.json"
    ).instance
    assert imported.cases == orbatch.read_instance(FILES / "instance.json").cases


def test_times_issued_then_are_still_kept(store, tmp_path):
    (tmp_path / "2027-01-12.csv").write_text(
        (FILES / "lists/2027-01-12.csv").read_text() + "d,S2,Theatre 1,Knee arthroscopy,60\n"
    )
    date = table(store, "issued")["date"].item()
    night = orbatch.nightly(
        tmp_path, FILES / "department.json", FILES / "durations.json", date=date, effort="quick", out=store
    )
    assert (
        EXPECTED["arrivals"].items()
        < dict(night.report.run.appointments.select("patient_id", "arrival").rows()).items()
    )
