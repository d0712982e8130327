"""What the person who phones types into the workbook."""

import shutil
from pathlib import Path

import pytest

import orbatch
from orbatch.base.clock import parse_clock
from orbatch.call_list.answers import agreed_time
from orbatch.commands.nightly import attempt
from orbatch.huddle import drawing
from orbatch.huddle.wall import wall_sheet
from tests.builders import day, snapshot, table

LIST = "a,S1,60 b,S1,60 c,S1,60 d,S2,60"
SAVED = Path(__file__).parent / "saved"


@pytest.fixture
def first(desk):
    desk.department |= {"keep_order": True, "patience": 30}
    desk.nightly(LIST)
    return desk.told()


@pytest.mark.parametrize(
    ("text", "time"),
    [
        *((text, "10:30") for text in ("10:30", " 10.30", "1030", "10h30", "10:30:00", "10:30 AM")),
        *[("930", "09:30"), ("2pm", "14:00"), ("12.05 p.m.", "12:05")],
    ],
)
def test_a_time_is_read_as_people_type_it(text, time):
    assert agreed_time(text, day()) == parse_clock(time)


@pytest.mark.parametrize(
    "text",
    ["10", "10.3", "2:30", "16:00", "10:30?", "after 10:30", "10:30-11:00", "13pm", "0.4375", "2027-01-12"],
)
def test_no_time_is_guessed(text):
    with pytest.raises(ValueError, match=r"is not a time|outside the hours"):
        agreed_time(text, day())


def test_an_agreed_time_holds_moves_nobody_else_and_changes_the_running_order(desk, first):
    desk.type_in("agreed_arrival", {"a": "1307"})
    desk.type_in("outcome", {"a": "confirmed", "b": "Confirmed"})
    night = desk.run()
    told = desk.told()
    assert told == first | {"a": ("13:07", "05:07", "11:25")}  # pre-op takes under 19 minutes on 1 day in 20
    assert desk.rows("changes")["a"]["tell_them"] == "come as agreed; read them their fasting times"
    assert (
        "'S1' ends 2" in night.alerts[1] and "now number 3 of 3 on it, and were number 1" in night.alerts[1]
    )
    assert (desk.column("agreed_arrival"), desk.column("outcome")) == ({"a": "13:07"}, {"b": "confirmed"})
    assert [row[2] for row in desk.sheets()["Running order by surgeon"][1:]] == list("bcad")
    assert table(desk.out, "told").filter(issue=2, patient_id="a")["agreed_min"].item() == 787
    assert not desk.run().changed

    desk.file("-calls.xlsx").unlink()
    desk.nightly(f"{LIST} e,S2,30", afresh=True)
    assert (desk.told()["a"], desk.column("agreed_arrival")) == (told["a"], {"a": "13:07"})


def test_a_new_patient_keeps_their_place_behind_one_whom_an_agreement_has_overtaken(desk, first):
    desk.type_in("agreed_arrival", {"c": "07:00"})
    desk.nightly(f"{LIST} e,S1,30")
    assert [row[2] for row in desk.sheets()["Running order by surgeon"][1:]] == list("cabed")


def test_an_agreed_time_stays_with_an_alert_when_the_booking_moves(desk):
    header = "id,surgeon,booked minutes,booked start"
    desk.nightly("a,S1,60,08:00", header)
    told = desk.told()
    desk.type_in("agreed_arrival", {"a": told["a"][0]})
    assert (desk.run().alerts, desk.marks()) == ((), {})
    night = desk.nightly("a,S1,60,13:00", header)
    assert desk.told() == told and "'a' still comes at 07:30, as agreed" in night.alerts[0]


def test_an_earlier_time_that_is_agreed_too_late_to_fast_for_holds_surgery_back(desk, first):
    desk.now = desk.now.replace(day=11, hour=0, minute=15)
    desk.type_in("agreed_arrival", {"c": "07:30"})
    night = desk.run()
    assert (
        desk.told()["c"][:2] == ("07:30", "00:30")
        and desk.rows("calls")["c"]["surgery_not_before"] >= "08:30"
    )
    assert "fall short" in night.alerts[-1]


def test_those_not_reached_are_named_for_as_long_as_it_is_so_and_nobody_is_withdrawn(desk, first):
    desk.type_in("outcome", {"a": "No answer", "b": "left message ", "c": "cannot come", "d": "confirmed"})
    before = snapshot(desk.out)
    alerts = desk.run().alerts
    assert [alert.split(":")[0] for alert in alerts] == [
        f"the outcome is '{outcome}' for '{name}'"
        for name, outcome in zip("abc", ("no answer", "left message", "cannot come"), strict=True)
    ]
    assert {Path(name).name for name, _ in snapshot(desk.out).items() ^ before.items()} == {"2027-01-11.html"}
    assert set(alerts) < set(desk.nightly(f"{LIST} e,S2,30").alerts)
    assert len(desk.column("outcome")) == 4 and first.items() < desk.told().items()


def test_a_cell_that_is_not_understood_is_an_alert_and_is_kept(desk, first):
    desk.type_in("outcome", {"a": "daughter will ring"})
    desk.type_in("agreed_arrival", {"b": "after lunch"})
    alerts = "\n".join(desk.nightly(f"{LIST} e,S2,30").alerts)
    assert "'a': column 'outcome'" in alerts and "'b': column 'agreed_arrival' is not a time" in alerts
    assert "daughter" not in alerts and "lunch" not in alerts and first.items() < desk.told().items()
    assert (desk.column("outcome"), desk.column("agreed_arrival")) == (
        {"a": "daughter will ring"},
        {"b": "after lunch"},
    )


def test_an_old_workbook_that_is_saved_again_does_not_undo_a_later_agreement(desk, first):
    desk.type_in("agreed_arrival", {"a": "11:00"})
    old = desk.file("-calls.xlsx").read_bytes()
    desk.run()
    desk.type_in("agreed_arrival", {"a": "12:00"})
    desk.run()
    desk.file("-calls.xlsx").write_bytes(old)
    assert "'a' is not used" in desk.run().alerts[0]
    assert (desk.told()["a"][0], desk.column("agreed_arrival")) == ("12:00", {"a": "12:00"})


def test_a_workbook_that_is_saved_while_a_run_plans_is_not_lost(desk, first, monkeypatch):
    next_issue = attempt.next_issue

    def meanwhile(*arguments):
        monkeypatch.setattr(attempt, "next_issue", next_issue)
        desk.type_in("agreed_arrival", {"a": "11:00"})
        return next_issue(*arguments)

    monkeypatch.setattr(attempt, "next_issue", meanwhile)
    desk.nightly(f"{LIST} e,S2,30")
    assert (desk.told()["a"][0], len(table(desk.out, "issued"))) == ("11:00", 2)


@pytest.mark.parametrize("fault", ["damaged", "another day's"])
def test_a_workbook_that_is_not_the_days_is_set_aside_with_an_alert(desk, first, fault):
    desk.type_in("agreed_arrival", {"a": "11:00"})
    desk.type_in("date", dict.fromkeys("abcd", "2027-01-12"))
    if fault == "damaged":
        desk.file("-calls.xlsx").write_bytes(b"PK\x03\x04 and no more")
    assert "could not be read" in desk.run().alerts[0]
    assert (desk.told(), desk.column("agreed_arrival")) == (first, {})
    assert desk.file("-calls-replaced-1.xlsx").exists()


def test_nothing_is_lost_when_libreoffice_sorts_filters_and_saves(desk):
    """LibreOffice opened this day's first workbook, sorted it by name from Z to A, and showed only S2's cases.

    01 has a tick and `confirmed`, 02 `no answer` and 03 `cannot come`. 04 has the text 13:30 as its agreed arrival,
    and 05 the time 14:15, in a cell formatted as one.
    """
    desk.department |= {"fasting": desk.department["fasting"][:1], "call_list": {"carry": ["Name", "Mobile"]}}
    desk.export(*reversed((SAVED / "list.csv").read_text().replace(" ", "~").split("\n", 1)))
    desk.run()
    told, numbers = desk.told(), desk.column("Mobile")
    shutil.copy(SAVED / "libreoffice.xlsx", desk.file("-calls.xlsx"))
    assert list(desk.sheet()) == ["05", "04", "03", "02", "01"]

    alerts = "\n".join(desk.run().alerts)
    assert desk.told() == told | {"04": ("13:30", "05:30"), "05": ("14:15", "06:15")}
    assert (
        "'no answer' for '02'" in alerts
        and "'cannot come' for '03'" in alerts
        and "never issued" not in alerts
    )
    assert desk.column("outcome") == {"01": "confirmed", "02": "no answer", "03": "cannot come"}
    assert (desk.column("called"), desk.column("Mobile")) == ({"01": "x"}, numbers)
    kept = orbatch.keep_times(desk.run().report.run.instance, desk.file("-calls.xlsx")).instance
    assert {case.id: case.kept for case in kept.cases} == {
        name: parse_clock(own[0]) for name, own in desk.told().items()
    }


SESSIONS = "id,surgeon,booked minutes,booked start,session start"


def test_a_time_that_is_agreed_in_the_run_that_moves_the_booking_has_the_alert_too(desk):
    desk.nightly("a,S1,60,08:00,08:00", SESSIONS)
    desk.type_in("agreed_arrival", {"a": "09:00"})
    alerts = "\n".join(desk.nightly("a,S1,60,13:00,13:00", SESSIONS).alerts)
    assert "'a' still comes at 09:00, as agreed on the phone, though their booked start was 08:00" in alerts


def test_those_whom_an_agreed_arrival_holds_up_are_named_until_a_later_one_is_agreed(desk):
    desk.department["patience"] = 30
    rows = "a,S1,60,{} b,S1,60,09:00,08:00 c,S1,60,14:00,13:00 d,S2,60,09:00,08:00"
    desk.nightly(rows.format("08:00,08:00"), SESSIONS)
    desk.type_in("agreed_arrival", {"a": "07:00"})
    assert "holds up" not in "".join(desk.run().alerts)
    alerts = "\n".join(desk.nightly(rows.format("13:00,13:00"), SESSIONS).alerts)
    assert "'a' comes at 07:00 as agreed, but cannot start before 13:00, and so holds up 'b' in" in alerts
    desk.type_in("agreed_arrival", {"a": "12:15"})
    assert "holds up" not in "".join(desk.run().alerts)
    assert desk.rows("calls")["b"]["surgery_to"] < "12:00"


@pytest.mark.parametrize("column", ["outcome", "called"])
def test_a_second_call_has_an_outcome_too(desk, first, column):
    rows = "a,S1,60 b,S1,60 c,S1,60 e,S2,30"
    desk.nightly(rows)
    desk.type_in(column, {"d": "No answer", "e": "left message"}, "Changes")
    alerts = desk.run().alerts
    assert alerts == (
        "the outcome in Changes is 'left message' for 'e': they may not have heard of the change, so phone them again",
        "the outcome in Changes is 'no answer' for 'd': they are withdrawn and may still come, so phone them again",
    )
    assert set(alerts) < set(desk.nightly(f"{rows} f,S2,30").alerts)
    assert desk.column("outcome", "Changes") == {"d": "no answer", "e": "left message"}
    assert desk.column("called", "Changes") == {}
    desk.type_in("outcome", dict.fromkeys("de", "confirmed"), "Changes")
    assert desk.run().alerts == ()
    desk.nightly(f"{rows} f,S2,30 d,S2,60")
    assert desk.column("outcome", "Changes") == {"e": "confirmed"}


def test_an_outcome_outlasts_a_withdrawal(desk, first):
    desk.type_in("outcome", {"d": "no answer"})
    desk.nightly("a,S1,60 b,S1,60 c,S1,60")
    assert desk.column("outcome", "Changes") == {"d": "no answer"}
    assert "'no answer' for 'd'" in desk.nightly(LIST).alerts[-1]
    assert (desk.column("outcome"), desk.column("outcome", "Changes")) == ({"d": "no answer"}, {})


def test_those_who_were_phoned_from_an_earlier_issue_are_named(desk, first):
    old = desk.file("-calls.xlsx").read_bytes()
    desk.type_in("agreed_arrival", {"a": "11:00", "c": "12:00"})
    desk.nightly("a,S1,60 b,S1,60 c,S1,60")
    desk.file("-calls.xlsx").write_bytes(old)
    desk.type_in("outcome", dict.fromkeys("ab", "confirmed"))
    desk.type_in("called", {"d": "x"})
    assert "so 'a', 'd' may have been read outdated times" in desk.run().alerts[0]
    assert (desk.column("outcome"), desk.run().alerts) == ({"b": "confirmed"}, ())


def test_the_wall_sheet_marks_one_who_cannot_come_for_as_long_as_it_is_so(desk, first, monkeypatch):
    drawn = []

    def draw(store, calls):
        drawn.append("says they cannot come" in repr(wall_sheet(calls)))
        return drawing.Page(b"page", [])

    monkeypatch.setattr(drawing, "draw_page", draw)
    for outcome in "cannot come", "cannot come", "confirmed", "no answer":
        desk.type_in("outcome", {"a": outcome})
        assert not desk.run().changed
    assert drawn == [True, False]
