"""What a patient was told stays, or the changes say to phone them."""

import dataclasses
import datetime
import json
import shutil
import zipfile
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

import orbatch
from orbatch import InputError, StoreError
from orbatch.base.clock import parse_clock
from orbatch.commands.nightly import attempt
from tests.builders import ROOT, snapshot, table

LIST = "a,S1,180 b,S1,60 c,S1,45"
RELEASED = ROOT / "tests/released/1-issued"


def sheets(path):
    book = CalamineWorkbook.from_path(path)
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def contents(folder):
    return {path: data for path, (_, data) in snapshot(folder).items()}


def test_marks_hold_against_the_first_issue_and_times_stay(desk):
    assert (desk.nightly(LIST).alerts, desk.marks()) == ((), {})
    first = desk.told()
    night = desk.nightly("b,S1,60 c,S1,45 d,S2,30")
    assert night.alerts == (
        "'a' is withdrawn (taken off the list): phone them",
        "'d' is new (put on the list): phone them",
    )
    night = desk.nightly("b,S1,60 c,S2,50 d,S2,30")
    assert night.alerts == (
        "'c' is changed (surgeon was S1, is S2; length was 45 min, is 50 min): their times stand",
    )
    assert desk.marks() == {
        "a": ("withdrawn", "2", "yes"),
        "d": ("new", "2", "yes"),
        "c": ("changed", "3", "no"),
    }
    calls, gone = desk.rows("calls"), desk.rows("changes")["a"]
    assert {name: row["status"] for name, row in calls.items()} == {"b": "", "c": "changed", "d": "new"}
    assert (gone["told_arrival"], gone["told: stop eating"], gone["told: stop drinking"]) == first["a"]
    assert [desk.told()[name] for name in "bc"] == [first[name] for name in "bc"]
    # With a's three hours gone b could start much sooner, and must not.
    assert parse_clock(calls["b"]["surgery_not_before"]) == parse_clock(first["b"][2]) + 120
    assert all(row["surgery_from"] >= row["surgery_not_before"] for row in calls.values())
    assert [row[0] for row in sheets(desk.file("-calls.xlsx"))["Changes"][1:]] == list(desk.marks())
    assert table(desk.out, "told").group_by("issue").len().sort("issue").rows() == [(1, 3), (2, 3), (3, 3)]
    assert orbatch.check(out=desk.out) == []


def test_afresh_lists_those_who_moved_and_no_others(desk):
    desk.nightly(LIST + " e,S2,60")
    first = desk.told()
    desk.nightly("b,S1,60 c,S1,45 e,S2,60", afresh=True)
    moved = {name for name, told in desk.told().items() if told != first[name]}
    assert {"b", "c"} <= moved
    assert desk.marks() == {"a": ("withdrawn", "2", "yes")} | dict.fromkeys(moved, ("changed", "2", "yes"))
    assert not desk.nightly("b,S1,60 c,S1,45 e,S2,60", afresh=True).changed


def test_a_list_that_shares_no_id_is_refused_with_both_remedies(desk):
    desk.nightly(LIST)
    before = snapshot(desk.out)
    with pytest.raises(InputError, match=r"shares no id.*another `name`.*--afresh"):
        desk.nightly("x,S1,60")
    assert snapshot(desk.out) == before
    desk.nightly("x,S1,60", afresh=True)
    assert [mark[0] for mark in desk.marks().values()] == ["withdrawn"] * 3 + ["new"]
    desk.department["name"] = "unit!"
    with pytest.raises(InputError, match="holds the call list of 'unit'"):
        desk.nightly("y,S1,60")


def test_rows_are_no_ids(desk):
    desk.nightly("S1,60", header="surgeon,booked")
    with pytest.raises(InputError, match="the list has no ids"):
        desk.nightly("S1,30 S1,60", header="surgeon,booked")
    desk.nightly("S1,60 S2,60", header="surgeon,booked", afresh=True)
    assert [mark[2] for mark in desk.marks().values()] == ["yes", "yes"]


def test_a_new_rule_must_be_phoned_and_a_stricter_one_holds_surgery_back(desk):
    desk.nightly("a,S1,60")
    arrival, eating, drinking = desk.told()["a"]
    desk.department["fasting"] = [
        {"stop": "eating", "hours": 11, "before": "arrival"},
        desk.department["fasting"][1],
        {"stop": "gum", "hours": 0, "before": "arrival"},
    ]
    night = desk.nightly("a,S1,60")
    assert (desk.told()["a"], desk.marks()["a"]) == (
        (arrival, eating, drinking, arrival),
        ("changed", "2", "yes"),
    )
    assert parse_clock(desk.rows("calls")["a"]["surgery_not_before"]) == parse_clock(arrival) + 180
    assert "fall short" in night.alerts[-1]


def test_ticks_last_as_long_as_what_they_tick(desk):
    desk.nightly(LIST)
    book = desk.file("-calls.xlsx")
    desk.type_in("called", {"a": "x", "b": "JS 15:10", "c": "=yes"})
    before = snapshot(desk.out)
    assert not desk.nightly(LIST).changed
    assert snapshot(desk.out) == before

    desk.nightly("b,S1,60 c,S2,45")
    assert desk.column("called").keys() == {"b", "c"} and desk.column("called")["b"] == "JS 15:10"
    copy = desk.file("-calls-replaced-1.xlsx")
    assert list(book.parent.glob("*replaced*")) == [copy] and copy.read_bytes() == before[book][1]
    desk.type_in("called", {"a": "told"}, "Changes")
    desk.nightly("b,S1,60 c,S2,45", afresh=True)
    assert (desk.column("called"), desk.column("called", "Changes")) == ({}, {"a": "told"})


def test_times_changed_by_hand_are_named_and_an_older_workbook_is_put_right(desk):
    desk.nightly(LIST)
    book = desk.file("-calls.xlsx")
    first = book.read_bytes()
    desk.type_in("arrival", {"c": "15:00"})
    assert "gave 'c' times that were never issued" in desk.run().alerts[0]
    assert desk.column("arrival")["c"] == desk.told()["c"][0]
    desk.type_in("arrival", {"c": "after lunch"})
    assert "gave 'c' times that were never issued" in desk.nightly("b,S1,60 c,S1,45").alerts[-1]
    book.write_bytes(first)
    desk.nightly("b,S1,60 c,S1,45")
    assert [row[0] for row in sheets(book)["Call list"][1:]] == ["b", "c"]


@pytest.mark.parametrize("ending", ["-calls.xlsx", "-calls.csv", "-changes.csv"])
def test_a_file_that_is_open_stops_the_whole_issue(desk, monkeypatch, ending):
    desk.nightly(LIST)
    before, replace = [contents(desk.out / name) for name in ("nightly", "issued", "told")], Path.replace

    def refuse(path, target):
        if target == desk.file(ending):
            raise PermissionError(13, "Permission denied")
        return replace(path, target)

    with (
        monkeypatch.context() as locked,
        pytest.raises(StoreError, match=f"{ending}: cannot be replaced.*Excel"),
    ):
        locked.setattr(Path, "replace", refuse)
        desk.nightly("b,S1,60")
    assert [contents(desk.out / name) for name in ("nightly", "issued", "told")] == before
    assert len(desk.nightly("b,S1,60").alerts) == 2
    assert (list(desk.told()), len(table(desk.out, "issued"))) == (["b"], 2)


@pytest.mark.parametrize("lost", ["runs", "told", "issued", "told appointments", "told issued runs"])
def test_times_are_recovered_from_what_is_left(desk, lost):
    desk.nightly(LIST)
    first = desk.told()
    for name in lost.split():
        for path in (desk.out / name).rglob("*.parquet"):
            if path.stem != "empty":
                path.write_bytes(b"PAR1") if name != "issued" else path.unlink()
    night = desk.nightly("b,S1,60 c,S1,45")
    assert desk.told() == {name: first[name] for name in "bc"}
    assert desk.marks() == {"a": ("withdrawn", "2", "yes")}
    assert any("damaged or gone" in alert for alert in night.alerts) == (lost not in ("told", "issued"))


def test_with_nothing_left_it_stops_and_afresh_has_everyone_phoned(desk):
    desk.nightly(LIST)
    for path in [*(desk.out / "runs").iterdir(), *(desk.out / "told").glob("*/*"), desk.file("-calls.xlsx")]:
        path.unlink()
    desk.file("-calls.csv").write_bytes(b"\0" * 99)
    with pytest.raises(InputError, match=r"their record is damaged or gone.*--afresh"):
        desk.nightly(LIST)
    desk.nightly(LIST, afresh=True)
    assert desk.marks() == dict.fromkeys("abc", ("new", "2", "yes"))


def test_a_command_that_is_overtaken_keeps_the_times_of_the_other(desk, monkeypatch):
    next_issue, first = attempt.next_issue, {}

    def overtaken(*arguments):
        monkeypatch.setattr(attempt, "next_issue", next_issue)
        planned = next_issue(*arguments)
        dataclasses.replace(desk, lists="other lists").nightly(LIST)
        first.update(desk.told())
        return planned

    monkeypatch.setattr(attempt, "next_issue", overtaken)
    desk.nightly("c,S1,45")
    assert desk.told() == {"c": first["c"]}


def test_report_names_its_day_and_says_when_its_list_is_not_in_force(desk, cli):
    earlier = desk.nightly(LIST).report.run.run_id
    desk.nightly(LIST + " d,S2,30")
    latest = orbatch.report(out=desk.out)
    assert (latest.call_list.read_bytes(), latest.warnings) == (desk.file("-calls.csv").read_bytes(), ())
    assert {row["date"] for row in desk.rows("calls").values()} == {"2027-01-11"}
    result = cli("report", earlier)
    assert "unit, Monday 11 January 2027, issue 1 (2027-01-11)" in result.stdout
    assert "not the call list in force for that day, which is issue 2" in result.stderr


@pytest.fixture
def released(desk):
    """Issues that format 1 wrote, with their files."""
    shutil.copytree(RELEASED / "store", desk.out)
    shutil.copytree(RELEASED / "lists", desk.root / "lists")
    desk.department, desk.folder = json.loads((RELEASED / "department.json").read_text()), "Day-unit"

    def on(date, without=None):
        desk.date = datetime.date.fromisoformat(date)
        header, *rows = (RELEASED / f"lists/{date}.csv").read_text().split()
        return desk.nightly(" ".join(row for row in rows if row[0] != without), header)

    return on


def test_format_1_is_unchanged_while_its_list_is_and_its_files_hold_the_fasting_times(desk, released):
    before = snapshot(desk.out / "nightly")
    night = released("2027-01-13")
    assert (night.changed, night.alerts, snapshot(desk.out / "nightly")) == (False, (), before)
    calls = desk.file("-calls.csv")
    calls.write_bytes(calls.read_bytes().replace(b"08:15", b"08:20"))
    desk.type_in("called", {"B": "x"})
    released("2027-01-13", without="A")
    assert desk.told() == {"B": ("08:30", "00:30", "06:55"), "C": ("09:55", "01:55", "08:20")}
    assert (desk.marks(), desk.column("called")) == ({"A": ("withdrawn", "2", "yes")}, {"B": "x"})


def test_fasting_times_that_drifted_under_format_1_are_phoned_again(desk, released):
    released("2027-01-12", without="C")
    assert desk.told()["B"] == ("08:30", "00:30", "06:45")
    assert desk.rows("changes")["B"]["what_changed"] == "issue 2: stop drinking was 06:55, is 06:45"
    assert desk.marks() == {
        "C": ("withdrawn", "3", "yes"),
        "A": ("withdrawn", "2", "yes"),
        "B": ("changed", "2", "yes"),
        "D": ("new", "2", "yes"),
    }


def test_an_hour_that_format_1_lost_to_the_clocks_is_an_alert(released):
    night = released("2027-03-28")
    assert not night.changed
    assert [alert.split(" fall short")[0] for alert in night.alerts] == ["the fasting times issued to 'A'"]


def test_the_workbook_keeps_its_released_columns_and_runs_nothing(desk):
    desk.nightly("B;=1+1;,S1,60 \N{FULLWIDTH EQUALS SIGN}2,S1,30")
    assert sheets(desk.file("-calls.xlsx"))["Call list"][0] == [
        *sheets(RELEASED / "store/nightly/Day-unit/2027-01-13-calls.xlsx")["Call list"][0],
        *("surgery_not_before", "date", "procedure", "outcome", "agreed_arrival"),
    ]
    assert list(desk.told()) == ["B;'=1+1;", "'\N{FULLWIDTH EQUALS SIGN}2"]
    with zipfile.ZipFile(desk.file("-calls.xlsx")) as book:
        assert not any(b"<f>" in book.read(name) for name in book.namelist())


def test_times_issued_under_a_patients_id_hold_when_the_cases_id_takes_over(desk):
    desk.nightly("X1,S1,60 X2,S1,90 X3,S1,30", header="patient_id,surgeon,booked")
    told = desk.told()
    header = "Case ID,Patient ID,surgeon,booked,status"
    night = desk.nightly("a,X1,S1,60, b,X2,S1,90, c,X3,S1,30,Cancelled d,X4,S1,30,", header=header)
    assert [desk.told()[name] for name in "ab"] == [told["X1"], told["X2"]]
    assert {name: mark[0] for name, mark in desk.marks().items()} == {"c": "withdrawn", "d": "new"}
    assert "X" not in "".join(night.alerts) + desk.file("-calls.csv").read_text()


def test_a_status_that_is_not_known_is_an_alert_even_when_it_changes_no_time(desk):
    header = "id,surgeon,booked,status"
    assert desk.nightly("a,S1,60,Booked b,S1,90,Booked", header=header).alerts == ()
    night = desk.nightly("a,S1,60,Booked b,S1,90,Parked", header=header)
    assert not night.changed and "row 3" in night.alerts[0]
    assert "Parked" in night.warnings[0] and "Parked" not in night.alerts[0]
