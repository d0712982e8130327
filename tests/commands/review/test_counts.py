import datetime

import pytest

import orbatch
from orbatch.hospital.department_file import DepartmentFile
from tests.builders import window

HEADER = "id,date,surgeon,room,session_start,session_end,room_in,room_out,status,priority\n"
LOG = HEADER + (
    # S starts 10 late and runs 20 over, into T's hours. An urgent case follows T, who ends 70 early.
    "A,2027-03-01,S,R,08:00,10:00,08:10,09:00,Completed,Elective\n"
    "B,2027-03-01,S,R,08:00,10:00,09:20,10:20,Completed,Elective\n"
    "C,2027-03-01,T,R,10:00,13:00,10:40,11:50,Completed,Elective\n"
    "X,2027-03-01,T,R,,,12:30,14:00,Completed,Urgent\n"
    # A week before, with no call list: two rooms, a list that lost its only case, and one with a time missing.
    "D,2027-02-22,s,R,08:00,10:00,07:50,09:00,Completed,Elective\n"
    "E,2027-02-22,s,Q,08:00,10:00,08:45,09:45,Completed,Elective\n"
    "F,2027-02-23,T,R,08:00,10:00,,,Cancelled,Elective\n"
    "G,2027-02-24,T,R,08:00,10:00,08:00,,Completed,Elective\n"
)
LIST = (
    "id,date,surgeon,room,session_start,session_end,booked_start,booked_minutes\n"
    "A,2027-03-01,S,R,08:00,10:00,08:00,70\n"
    "B,2027-03-01,S,R,08:00,10:00,09:10,60\n"
    "C,2027-03-01,T,R,10:00,13:00,10:10,60\n"
)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """Issued: S is sure to end at 10:10, and T in time. Everybody stops eating six hours before they come."""
    folder, hours = tmp_path_factory.mktemp("unit"), [window("07:00", "20:00")]
    (folder / "list.csv").write_text(LIST)
    setting = {"name": "unit", "opens": "07:00", "closes": "16:00", "patience": 30, "keep_order": True}
    department = DepartmentFile.model_validate(
        setting
        | {"rooms": {"R": hours, "Q": hours}, "surgeons": {"S": hours, "T": hours}}
        | {"fasting": [{"stop": "eating", "hours": 6, "before": "arrival"}], "defaults": {"latest": "07:00"}}
    )
    orbatch.nightly(
        folder, department, date=datetime.date(2027, 3, 1), effort="quick", jobs=1, out=folder / "out"
    )
    return folder / "out"


def test_sessions_and_fasts_worked_by_hand(out, write):
    found = orbatch.review(write("log.csv", LOG), out=out)
    columns = (
        "planned_min",
        "used_min",
        "late_start",
        "early_finish",
        "late_finish",
        "late_finish_probability",
    )
    assert found.sessions.select(columns).rows() == [
        (240, 60 + 60, False, False, False, None),
        (120, 0, None, None, None, None),
        (120, 50 + 40, True, False, True, 1),
        (180, 20 + 70 + 30, True, True, False, 0),
    ]
    assert found.by_week.select("week", "sessions", "use", "late_finishes").rows() == [
        (datetime.date(2027, 2, 22), 2, 120 / 360, 0),
        (datetime.date(2027, 3, 1), 2, 210 / 300, 0.5),
    ]
    assert found.by_surgeon.select("surgeon", "use", "forecast_late", "actual_late").rows() == [
        ("S", 210 / 360, 1, 1),
        ("T", 120 / 300, 0, 0),
    ]
    assert found.late_finishes.select("band", "lists", "forecast", "actual").rows() == [
        ("All lists", 2, 0.5, 0.5),
        ("Under 10%", 1, 0, 0),
        ("50% or more", 1, 1, 1),
    ]
    assert found.fasts["hours"].to_list() == pytest.approx([7 + 1 / 6, 8 + 1 / 3, 9 + 2 / 3])  # since 01:00
    assert found.by_surgeon["fasted_h"].to_list()[0] == [{"stop": "eating", "hours": pytest.approx(7.75)}]
    assert (
        found.before_after.filter(topic="list_end_min")["after"].item() == (620 + 710) / 2
    )  # not the urgent case
    assert "Use is the time with a patient in the room" in found.page.read_text(encoding="utf-8")


def test_a_chance_is_not_judged_by_another_planned_end(out, write, monkeypatch):
    monkeypatch.setattr("orbatch.commands.review.reviewing.review_page", lambda *_: b"")
    found = orbatch.review(write("log.csv", LOG.replace("10:00,13:00", "10:00,11:00")), out=out)
    assert found.late_finishes.select("band", "lists").row(0) == ("All lists", 1)


def test_a_log_without_sessions_still_gives_the_fasts(out, write, cli):
    result = cli("review", write("log.csv", "id,date,room_in\nA,2027-03-01,08:30\n"), "--out", out)
    assert "No eating, h" in result.stdout and "7.5" in result.stdout and "Late starts" not in result.stdout
