"""Names and numbers reach the workbook and the messages, and nothing else."""

import stat

import pytest

import orbatch
from orbatch import InputError
from orbatch.hospital.department_file import DepartmentFile
from tests.builders import snapshot, table

HEADER = "id,surgeon,booked,Patient~name,Mobile"
LIST = "a,S1,60,Name~A,07700900001 b,S1,60,Name~B,+44~7700~900002"
PRIVATE = {"2027-01-11-calls.xlsx", "2027-01-11-messages.csv"}


@pytest.fixture
def desk(desk):
    message = "{Patient name}: come at {arrival}, and drink until {stop drinking}. {{Thanks}}"
    desk.department["call_list"] = {"carry": ["Patient name", "Mobile"], "message": message}
    desk.nightly(LIST, HEADER)
    return desk


def test_they_are_in_two_private_files_as_they_were_written(desk):
    assert desk.column("Mobile") == {"a": "07700900001", "b": "+44 7700 900002"}
    assert {name: row["Mobile"] for name, row in desk.rows("messages").items()} == desk.column("Mobile")
    assert desk.rows("messages")["a"]["message"] == "Name A: come at 07:30, and drink until 06:00. {Thanks}"
    desk.type_in("called", {"a": "x"})
    desk.file("-calls.xlsx").chmod(0o664)
    night = desk.nightly(f"{LIST} c,S2,30,Name~C,1", HEADER)
    orbatch.report(out=desk.out)
    holding = desk.files_holding("Name C") | desk.files_holding("7700 900002")
    assert holding == {*PRIVATE, "2027-01-11-calls-replaced-1.xlsx"}
    assert not any((desk.file("").parent / name).stat().st_mode & stat.S_IRWXO for name in holding)
    assert "Name " not in repr(night)


def test_a_corrected_number_is_no_new_issue_and_costs_no_tick(desk):
    desk.type_in("called", {"b": "x"})
    night = desk.nightly(LIST.replace("900001", "900009"), HEADER)
    assert (night.changed, night.alerts, len(table(desk.out, "issued"))) == (False, (), 1)
    assert desk.column("Mobile")["a"] == desk.rows("messages")["a"]["Mobile"] == "07700900009"
    assert desk.column("called") == {"b": "x"}
    desk.file("-messages.csv").unlink()  # as whatever sends them may do
    before = snapshot(desk.out)
    desk.run()
    assert snapshot(desk.out) == before
    desk.nightly(f"{LIST} c,S2,30,Name~C,1", HEADER)
    assert len(list(desk.out.rglob("*replaced*"))) == 1


def test_after_a_change_only_those_who_must_be_told_have_a_message_and_the_withdrawn_keep_their_number(desk):
    desk.nightly("a,S1,90,Name~A,07700900001 c,S2,30,Name~C,1", HEADER)
    desk.nightly("a,S1,80,Name~A,07700900001 c,S2,30,Name~C,1", HEADER)
    messages = desk.rows("messages")
    assert {name: row["tell_them"] for name, row in messages.items()} == {"b": "do not come", "c": "come"}
    assert (messages["b"]["message"], messages["b"]["Mobile"]) == (
        "Please do not come on 2027-01-11.",
        "+44 7700 900002",
    )
    assert desk.column("Mobile", "Changes")["b"] == "+44 7700 900002"


def test_a_header_that_the_list_lacks_is_an_alert_and_loses_no_number(desk):
    (alert,) = desk.nightly(LIST, HEADER.replace("Mobile", "Tel")).alerts
    assert "no column 'Mobile'" in alert and desk.column("Mobile")["a"] == "07700900001"


def test_a_cell_is_never_a_template_a_formula_or_one_of_our_columns(desk):
    desk.department["call_list"] = {"carry": ["Note", "outcome", "stop smoking"], "message": "{Note}"}
    desk.nightly(
        "a,S1,60,{arrival},cannot~come,yes b,S1,60,=1+1,,", "id,surgeon,booked,Note,outcome,stop~smoking"
    )
    assert [row["message"] for row in desk.rows("messages").values()] == ["{arrival}", "'=1+1"]
    assert (desk.column("list: outcome"), desk.column("outcome"), desk.run().alerts) == (
        {"a": "cannot come"},
        {},
        (),
    )


def test_a_template_may_name_every_column_of_the_call_list(desk):
    header = list(desk.rows("calls")["a"])
    desk.department["call_list"]["message"] = "|".join(f"{{{name}}}" for name in header)
    desk.run()
    assert desk.rows("messages")["a"]["message"].split("|") == list(desk.rows("calls")["a"].values())


@pytest.mark.parametrize("text", ["{arival}", "{arrival.__class__}", "{arrival!r}", "{0}", "{}", "{arrival"])
def test_an_unknown_name_is_an_error_of_the_department_file(desk, text):
    with pytest.raises(InputError, match=r"call_list.message: (unknown column|the brace)"):
        DepartmentFile(**desk.department | {"call_list": {"message": text}})
