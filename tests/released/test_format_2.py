"""What format 2 promised. Later releases pass these tests, on these files, unchanged."""

import csv
import datetime
import json
import shutil
from pathlib import Path

import pytest

import orbatch
from tests.released.surface import surface

FILES = Path(__file__).parent / "2"
EXPECTED = json.loads((FILES / "expected.json").read_text())
FIRST, SECOND, REPLAN = EXPECTED["runs"]
DAY = datetime.date(2027, 1, 12)


@pytest.fixture
def store(tmp_path):
    return shutil.copytree(FILES / "store", tmp_path / "store")


def instructions(call_list):
    with call_list.open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    return {row["patient_id"]: (row["arrival"], row["stop eating"], row["stop drinking"]) for row in rows}


def test_no_name_flag_or_column_is_gone():
    assert set(json.loads((FILES / "surface.json").read_text())) - set(surface()) == set()


def test_the_store_opens_whole_and_takes_new_runs(store):
    def rows():
        return {name: len(orbatch.query(f"SELECT * FROM {name}", out=store)) for name in EXPECTED["rows"]}

    assert (orbatch.check(out=store), rows()) == ([], EXPECTED["rows"])
    orbatch.run(FILES / "instance.json", method="spt", out=store)
    grown = {name for name, count in rows().items() if count != EXPECTED["rows"][name]}
    assert orbatch.check(out=store) == []
    assert grown == {"runs", "appointments", "lists", "first_cases", "evaluations", "schedules", "instances"}


@pytest.mark.parametrize("stored", [SECOND, REPLAN], ids=["issue", "replan"])
def test_a_stored_run_is_reported_as_it_was(store, stored):
    run = orbatch.report(stored["run_id"], out=store).run
    assert dict(run.appointments.select("patient_id", "arrival").rows()) == stored["arrivals"]
    assert (run.objective, run.schedule_hash) == (stored["objective"], stored["schedule_hash"])


def test_the_instance_keeps_its_hashes_and_its_random_days(tmp_path):
    run = orbatch.evaluate(FILES / "instance.json", SECOND["arrivals"], out=tmp_path)
    assert (run.summary["instance_hash"].item(), run.schedule_hash) == (
        SECOND["instance_hash"],
        SECOND["schedule_hash"],
    )
    assert (run.objective, run.wait_min) == pytest.approx((SECOND["objective"], SECOND["wait_min"]), rel=1e-6)


def test_the_department_and_duration_files_give_the_same_day():
    imported = orbatch.import_list(
        FILES / "lists/2027-01-12.csv", FILES / "department.json", FILES / "durations.json"
    ).instance
    assert imported.model_dump() == orbatch.read_instance(FILES / "instance.json").model_dump()


def test_times_issued_then_are_still_kept(store, tmp_path):
    listed = (FILES / "lists/2027-01-12.csv").read_text()
    (tmp_path / "2027-01-12.csv").write_text(listed + "new,2027-01-12,Theatre 3,S5,Cystoscopy,13:15,30\n")
    issued = instructions(store / "nightly/Day-unit/2027-01-12-calls.csv")
    night = orbatch.nightly(
        tmp_path, FILES / "department.json", FILES / "durations.json", date=DAY, effort="quick", out=store
    )
    not_replanned = [name for name, time in SECOND["arrivals"].items() if time == REPLAN["arrivals"][name]]
    assert len(not_replanned) == 11
    assert {name: issued[name] for name in not_replanned}.items() < instructions(
        night.report.call_list
    ).items()


def test_a_review_of_the_same_log_adds_no_outcomes(store):
    before = orbatch.query("SELECT patient_id, room_in_min, status FROM outcomes ORDER BY 1", out=store)
    orbatch.review(FILES / "log.csv", out=store)
    after = orbatch.query("SELECT patient_id, room_in_min, status FROM outcomes ORDER BY 1", out=store)
    assert (len(after), after.rows()) == (14, before.rows())
