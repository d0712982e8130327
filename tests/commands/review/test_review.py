import datetime
import shutil
from dataclasses import replace
from itertools import islice

import numpy as np
import polars as pl
import pytest

import orbatch
from benchmarks.invented import PROCEDURES, TUTORIAL, called_today, days_of, log_of, logged, write_csv
from benchmarks.review import issue, slowed
from orbatch import InputError
from orbatch.commands.review.findings import mismatch_counts
from orbatch.store.folder import Store
from tests.builders import ROOT, day, snapshot, table, window

DATE = datetime.date(2027, 3, 1)
HEADER = (
    "Case ID,Date,Surgeon,Room,Booked start,Scheduled arrival,Ready,Wheels in,Wheels out,Discharged,Status\n"
)

# Issued: A is in the room from 08:00 to 09:00, and B, who is ready at 08:45, from 09:00 to 10:00.
LOG = HEADER + (
    "A,2027-03-01,S,R,08:00,07:30,07:50,08:00,09:20,09:50,Completed\n"
    "B,2027-03-01,S,R,09:00,08:30,09:00,09:20,10:10,10:30,Completed\n"
    "C,2027-03-01,T,Q,08:00,07:30,,,,,Cancelled\n"
    "=X,2027-03-01,T,Q,09:00,,08:00,08:06,09:00,09:30,Completed\n"
)
ARRIVALS = {"A": "07:30", "B": "08:15", "C": "07:30", "D": "08:30"}


def certain_day(**fields):
    case = {"preop": 30, "surgery": 60, "recovery": 30}
    return day(
        [case | {"rooms": ["R"]}] * 2 + [case | {"surgeon": "T", "rooms": ["Q"]}] * 2,
        **{"name": "unit", "date": DATE, "opens": "07:00"} | fields,
        rooms={"R": [window()], "Q": [window()]},
        surgeons={"S": [window()], "T": [window()]},
    )


@pytest.fixture(scope="module")
def issued(tmp_path_factory):
    out = tmp_path_factory.mktemp("issued")
    issue(out, certain_day(), ARRIVALS | {"B": "10:00"}, replications=2)  # superseded
    issue(out, certain_day(), ARRIVALS, replications=2)
    return out


@pytest.fixture
def out(issued, tmp_path):
    return shutil.copytree(issued, tmp_path / "outputs")


@pytest.fixture
def no_page(monkeypatch):
    monkeypatch.setattr("orbatch.commands.review.reviewing.review_page", lambda *_: b"")


def test_times_issued_under_a_patients_id_meet_a_log_that_also_has_the_cases(out, write, no_page):
    header, *rows = LOG.replace("Case ID", "Case ID,Patient ID").splitlines()
    orbatch.review(
        write("log.csv", "\n".join([header, *(f"k{at},{row}" for at, row in enumerate(rows))])), out=out
    )
    assert table(out, "outcomes").select("patient_id", "room_in_min").rows() == [
        ("A", 480),
        ("B", 560),
        ("C", None),
    ]


def test_ids_match_whatever_their_letter_case_and_outer_spaces(out, write, no_page):
    found = orbatch.review(
        write("log.csv", LOG.replace("\nA,", "\na,").replace("\nB,", '\n" b\xa0",')), out=out
    )
    assert found.outcomes.select("patient_id", "room_in_min").rows() == [("A", 480), ("B", 560), ("C", None)]


@pytest.mark.parametrize("row", ["d,2027-03-01,T,Q,,,,10:00,09:00,,", "d,,T,Q,,,,09:00,10:00,,"])
def test_a_patient_whose_row_is_left_out_is_not_said_to_be_missing(out, write, no_page, row):
    found = orbatch.review(write("log.csv", f"{LOG}{row}\n"), out=out)
    assert found.mismatches.filter(patient_id="D").select("finding", "row").rows() == [
        ("issued, but its row has a fault", 6)
    ]
    assert "not in the log: 0. Issued, and left out for a faulty row: 1." in mismatch_counts(found)


def test_a_day_worked_by_hand(out, write, no_page):
    earlier = "Z,2027-02-26,S,R,08:00,06:30,07:20,08:10,11:00,12:00,Completed\n"
    found = orbatch.review(write("log.csv", LOG + earlier), out=out)
    stored = table(out, "outcomes")
    assert set(stored["run_id"]) == {Store(out).last_issued("unit", DATE)}
    assert stored.select(
        "patient_id", "room_in_min", "discharged_min", "actual_wait_min", "status"
    ).rows() == [
        ("A", 480, 590, 10, "done"),
        ("B", 560, 630, 20, "done"),
        ("C", None, None, None, "cancelled"),
    ]
    assert found.ranges.select("share", "early", "late", "low").rows() == [(0.5, 0, 0.5, None)] * 2
    assert found.comparison.select("topic", "forecast", "actual").rows() == [
        ("wait_min", 7.5, 15),
        ("list_end_min", 600, 610),  # T's list has a cancellation
        ("on_time", 1, 0.5),  # the add-on opened Q six minutes late
        ("cancellations", 0, 1),
        ("no_shows", 0, 0),
    ]
    assert found.before_after.select("before", "after").rows() == [
        (50, 12),
        (660, 575),
        (0, 0.5),
        (0, 1),
        (0, 0),
    ]
    assert found.mismatches.select("patient_id", "finding", "issued_min", "told_min").rows() == [
        ("=X", "in the log, but not issued", None, None),
        ("B", "told another time", 495, 510),
        ("D", "issued, but not in the log", 510, None),
    ]
    assert ",'=X," in next(found.page.parent.glob("*.csv")).read_text()
    assert not found.refit and "left out" not in str(found.notes)
    assert orbatch.check(out=out) == []


def test_a_repeat_writes_nothing_and_a_correction_replaces_only_its_own_day(out, write, no_page):
    issue(out, certain_day(date="2027-03-02"), ARRIVALS, replications=2)
    log = write("log.csv", LOG + LOG.removeprefix(HEADER).replace("03-01", "03-02"))
    orbatch.review(log, out=out)
    before = snapshot(out)
    orbatch.review(log, out=out)
    assert snapshot(out) == before

    corrected = LOG.replace("08:00,09:20", "08:04,09:20").replace("\nC,", "\nY,")
    assert "removed 1 stored outcome" in orbatch.review(write("log.csv", corrected), out=out).warnings[-1]
    assert table(out, "outcomes")["room_in_min"].to_list() == [484, 560, 480, 560, None]

    extract = HEADER + LOG.splitlines()[2].replace("03-01", "03-02").replace("09:20", "09:25")
    for _ in range(2):
        assert orbatch.review(write("log.csv", extract), out=out).warnings == ()
        assert table(out, "outcomes")["room_in_min"].to_list() == [484, 560, 480, 565, None]


def test_a_damaged_outcome_is_replaced_and_a_damaged_run_costs_only_its_day(out, write, no_page):
    other = issue(out, certain_day(date="2027-03-02"), ARRIVALS, replications=2)
    log = write("log.csv", LOG + LOG.removeprefix(HEADER).replace("03-01", "03-02"))
    orbatch.review(log, out=out)
    next((out / "outcomes").glob("2027-03-01*")).write_bytes(b"PAR1")
    assert "review that day's log again" in orbatch.check(out=out)[0]
    (out / f"appointments/{other}.parquet").unlink()
    assert orbatch.review(log, out=out).warnings[-1].startswith("left out 2027-03-02")
    assert len(table(out, "outcomes")) == 6


def test_of_two_rows_for_a_case_the_one_that_took_place_counts(out, write, no_page):
    found = orbatch.review(write("log.csv", LOG + "A,2027-03-01,S,R,08:00,07:30,,,,,Cancelled\n"), out=out)
    assert found.outcomes["status"].to_list() == ["done", "done", "cancelled"]
    assert "row 6" in found.warnings[-1]


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        (LOG.replace("2027", "2026"), "shares no day with the store: it runs from 2026-03-01"),
        (
            "Case ID,Date,Wheels in\n7,2027-03-01,08:00\n",
            "no id: they have ids such as 'A', and the log has '7'",
        ),
        ("Date,Wheels in\n2027-03-01,08:00\n", "--column id=HEADER"),
        ("Case ID,Wheels in\nA,08:00\n", "--column date=HEADER"),
    ],
)
def test_a_log_that_cannot_be_joined_is_refused(out, write, log, cause):
    before = snapshot(out)
    with pytest.raises(InputError, match=cause):
        orbatch.review(write("log.csv", log), out=out)
    assert snapshot(out) == before


def test_the_command_takes_a_department_by_name_or_file(out, write, cli, no_page):
    issue(out, certain_day(name="eyes"), ARRIVALS, replications=2)
    log = write("log.csv", "Ref,Date,Status\nA,2027-03-01,Completed\n")
    assert "'eyes', 'unit'; choose one with --department" in cli("review", log).stderr
    assert "did you mean 'eyes'" in cli("review", log, "--department", "eye").stderr
    assert cli("review", log, "--department", "eyes", "--column", "id=Ref").stdout.startswith(
        "eyes: 1 patient on 1 day"
    )
    setting = certain_day().model_dump(mode="json", include={"name", "opens", "closes", "rooms", "surgeons"})
    assert (
        cli(
            "review", log, "--department", write("d.json", setting | {"tables": {"columns": {"id": "Ref"}}})
        ).exit_code
        == 0
    )
    assert sorted(table(out, "outcomes")["department"]) == ["eyes", "unit"]


def test_a_run_issued_by_format_1_is_reviewed_in_full(tmp_path, write, no_page):
    out = shutil.copytree(ROOT / "tests/released/1/store", tmp_path / "store")
    run_id = table(out, "issued")["run_id"].item()
    log = "id,date,room_in,room_out\n" + "".join(f"{name},2027-01-12,08:00,09:00\n" for name in "abc")
    forecast = dict(
        orbatch.review(write("log.csv", log), out=out).comparison.select("topic", "forecast").rows()
    )
    run = orbatch.report(run_id, out=out).run
    assert forecast["list_end_min"] == pytest.approx(run.list_end_min, abs=3)
    assert forecast["on_time"] == pytest.approx(run.first_cases["on_time_probability"].mean(), abs=0.06)
    assert set(table(out, "outcomes")["run_id"]) == {run_id}


@pytest.fixture(scope="module")
def month(tmp_path_factory):
    """Call lists for 20 days of an invented hospital, forecast from its true distributions."""
    out = tmp_path_factory.mktemp("month")
    for truth, _ in islice(days_of(TUTORIAL, DATE), 20):
        issue(out, truth, called_today(truth), replications=500)
    return out


def month_log(path, hospital):
    rng, days = np.random.default_rng(0), islice(days_of(hospital, DATE), 20)
    rows = [row for each in days for row in logged(each, called_today(each.truth), rng)]
    return write_csv(path, log_of(replace(TUTORIAL, lead=120), 5) + rows)


def test_a_rightly_specified_hospital_passes(month, tmp_path, no_page):
    found = orbatch.review(month_log(tmp_path / "log.csv", TUTORIAL), out=month)
    assert not found.refit
    assert found.ranges["share"].to_list() == pytest.approx([0.8, 0.8], abs=0.07)
    assert (
        found.calibration.select(pl.col("percentile").truediv(100).is_between("low", "high"))
        .to_series()
        .sum()
        >= 7
    )
    assert found.comparison.select(pl.lit(0).is_between("low", "high")).to_series().to_list() == [True] * 5
    assert found.mismatches.is_empty()
    assert set(found.durations.filter(kind="procedure")["name"]) == {each.name for each in PROCEDURES}


def test_a_surgeon_who_has_slowed_by_30_percent_is_flagged(month, tmp_path, cli):
    result = cli("review", month_log(tmp_path / "<log>.csv", slowed(TUTORIAL, "S3", 1.3)), "--out", month)
    assert "time to refit" in result.stdout
    assert [name for name in TUTORIAL.surgeons if name in result.stdout] == ["S3"]
    (page,) = (path.read_text() for path in month.rglob("*review*.html"))
    assert page.count("<svg") == 2
    assert "no controlled trial" in page and "&lt;log&gt;.csv" in page
