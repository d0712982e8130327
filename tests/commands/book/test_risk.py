import csv
import datetime
from statistics import NormalDist

import pytest

import orbatch
from benchmarks import booking
from benchmarks.units import UNITS
from orbatch.commands.book.judging import Judge

MORNING = ",2027-03-01,S,R,08:00,12:00"


def chances(found, column="late_finish_probability"):
    return found.lists[column].to_list()


def cases(count, minutes=60, surgeon="S"):
    return [f"{surgeon}{number},A,{minutes},{surgeon}" for number in range(count)]


def test_the_chance_is_that_of_a_sum_of_durations(book):
    # Four cases are all but normal, with a mean of 240 and a deviation of 12. Everybody is there by 06:00.
    lists = [",2027-03-01,S,R,08:00,12:12"]
    found = book(cases(5), lists, booked_cv=0.1, lead=600)
    assert len(found.booked) == 4
    assert chances(found) == pytest.approx([1 - NormalDist(240, 12).cdf(252)], abs=0.012)
    assert len(book(cases(5), lists, risk=0.1, booked_cv=0.1, lead=600).booked) == 3


def test_a_morning_gets_nothing_that_would_put_the_afternoon_above_the_risk(book):
    afternoon = "old,2027-03-01,T,{},12:00,14:00,,A,12:00,100"
    apart, shared = (
        book(["x,A,200,S"], [MORNING, afternoon.format(room)], booked_cv=0.25, turnover=20) for room in "QR"
    )
    assert len(apart.booked) == 1 and max(chances(apart)) <= 0.25
    assert shared.booked.is_empty() and chances(shared)[1] <= 0.25
    assert "would delay the list of T" in shared.cases["explanation"].item()


def test_an_overbooked_list_gets_nothing_and_is_not_delayed_further(book):
    lists = [MORNING, "old,2027-03-01,T,R,12:00,14:00,,A,12:00,120"]
    found = book(["t,A,5,T", "long,A,200,S", "short,A,60,S"], lists, booked_cv=0.25, turnover=20)
    assert found.booked["patient_id"].to_list() == ["short"]
    assert found.overbooked["surgeon"].to_list() == ["T"]


def test_lists_that_share_the_pacu_are_booked_together(book):
    # With one place, and an hour in it for each, the last patient is in it from 12:00 at best: four in all.
    lists, waiting = [MORNING, ",2027-03-01,T,Q,08:00,12:00"], [*cases(4), *cases(4, surgeon="T")]
    assert len(book(waiting, lists, defaults={"recovery": 60}).booked) == 8
    found = book(waiting, lists, defaults={"recovery": 60}, pacu_capacity=1)
    assert 4 <= len(found.booked) <= 5 and chances(found) == [0, 0]
    assert found.booked.filter(surgeon="S").height == 4


def test_a_list_that_the_stating_days_put_above_the_risk_loses_its_latest_case(book, monkeypatch):
    monkeypatch.setattr(Judge, "_aim", lambda *_: 0.6)  # a search that errs badly
    found = book([*cases(4), "gap,B,20,S"], [MORNING], booked_cv=0.2, lead=600)
    assert found.left_waiting["patient_id"].to_list() == ["S3"]
    assert chances(found)[0] <= 0.25


def test_nightly_states_the_same_chances_for_the_booked_list(book, tmp_path):
    lists = [
        "b,2027-03-01,S,R,08:00,12:00,Eye,A,09:10,50",
        "a,2027-03-01,S,R,08:00,12:00,Eye,A,08:00,50",
        ",2027-03-01,T,R,12:30,16:00",
        ",2027-03-01,U,Q,08:00,12:00",
        ",2027-03-02,U,Q,08:00,12:00",
    ]
    fields = {"booked_cv": 0.3, "turnover": "LOGN(15, 5)", "pacu_capacity": 2, "defaults": {"recovery": 50}}
    found = book([*cases(3, 70), *cases(4, 50, "T")], lists, call_times=["07:00", "11:30"], **fields)
    folder = tmp_path / "folder"
    folder.mkdir()
    found.booked_list.rename(folder / "booked.csv")
    night = orbatch.nightly(
        folder,
        tmp_path / "department.json",
        date=datetime.date(2027, 3, 1),
        effort="quick",
        jobs=1,
        out=tmp_path / "outputs",
    )
    stated = dict(found.lists.filter(cases=3).select("surgeon", "late_finish_probability").rows())
    assert (
        dict(night.report.run.lists.select("surgeon", "reference_late_finish_probability").rows()) == stated
    )
    assert min(stated.values()) > 0.02


@pytest.fixture(scope="module")
def learned(tmp_path_factory):
    return booking.learned(UNITS["sessions"], tmp_path_factory.mktemp("unit"))


@pytest.mark.slow
def test_on_a_unit_that_does_not_follow_our_model(learned, tmp_path):
    off_by, _, _, _, safe, at_worst, at_mean = booking.judged(
        booking.weeks_of(UNITS["sessions"], 7), learned, tmp_path
    )
    assert off_by <= 0.06 and safe >= 0.95 and at_worst >= 0.04 and at_mean >= 0


def test_booked_minutes_that_we_fill_in_leave_the_forecast_as_it_was(learned, write, tmp_path):
    lists = write(
        "lists.csv", "date,surgeon,room,session_start,session_end\n2027-03-01,S09,OR1,08:30,12:30\n"
    )
    found = orbatch.book(
        write("waiting.csv", "id,type\nx,Vitrectomy\n"),
        lists,
        *learned,
        to=tmp_path / "booked.csv",
        out=tmp_path,
    )
    (row,) = csv.DictReader(found.booked_list.read_text().splitlines())
    assert float(row["booked_minutes"]) == pytest.approx(80, abs=10)  # as the unit books it
    unbooked = write("list.csv", "id,type,surgeon,date\nx,Vitrectomy,S09,2027-03-01\n")
    forecast = orbatch.import_list(unbooked, *learned).instance.cases[0].surgery.mean_min
    assert found.cases["surgery_mean_min"].item() == pytest.approx(forecast, rel=0.03)
