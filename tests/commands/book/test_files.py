import csv
import datetime

import pytest

import orbatch
from orbatch import InputError, OptionError
from tests.builders import snapshot, table

MORNING = ",2027-03-01,S,R,08:00,12:00,Eye"
OLD = "old,2027-03-01,S,R,08:00,12:00,Eye,Cataract,08:00,30"


def rows_of(found):
    return list(csv.DictReader(found.booked_list.read_text(encoding="utf-8-sig").splitlines()))


def test_the_booked_list_has_every_case_and_keeps_an_empty_list(book):
    found = book(["007,Squint,45,s"], [",2027-03-02,T,Q,13:00,17:00", OLD], turnover=12)
    assert found.booked_list.read_text().splitlines() == [
        "id,date,surgeon,room,session_start,session_end,specialty,type,booked_start,booked_minutes,new,late_finish_probability",
        "old,2027-03-01,S,R,08:00,12:00,Eye,Cataract,08:00,30,false,0.0000",
        "007,2027-03-01,S,R,08:00,12:00,Eye,Squint,08:45,45,true,0.0000",
        ",2027-03-02,T,Q,13:00,17:00,,,,,,0.0000",
    ]


def test_the_booked_list_can_be_booked_into_again(book, write, tmp_path):
    first = book(["a,A,200,S"], [MORNING, ",2027-03-01,S,Q,08:00,12:00", ",2027-03-02,S,R,18:00,25:00"])
    waiting = write("more.csv", "id,type,booked_minutes,surgeon\nb,A,100,S\n")
    again = orbatch.book(waiting, first.booked_list, tmp_path / "department.json", out=tmp_path / "outputs")
    assert again.lists.select("rooms", "session_end_min", "cases").rows() == [
        (["Q", "R"], 720, 1),
        (["R"], 1500, 1),
    ]


def test_users_text_stays_text(book, tmp_path):
    found = book(["=1+1,<b>@Öl</b>,30,S", "-x,+cmd,500,S"], [MORNING])
    assert rows_of(found)[0]["id"] == "'=1+1"
    assert orbatch.import_list(found.booked_list, tmp_path / "department.json").instance.cases[0].id == "=1+1"
    assert "&lt;b&gt;@Öl" in found.page.read_text(encoding="utf-8")


def test_case_rules_apply_and_reach_nightly_but_carried_columns_go_nowhere(book, tmp_path):
    found = book(
        ["child,A,100,S,4,Secret", "adult,A,100,S,40,Secret", "other,A,100,S,50,Secret"],
        [MORNING],
        waiting_header="id,type,booked_minutes,surgeon,Age,Name",
        case_rules=[{"column": "Age", "below": 16, "set": {"surgery": 140, "fasting_group": "child"}}],
        call_list={"carry": ["Name"]},
    )
    assert found.cases["surgery_mean_min"].to_list() == [140, 100, None]
    cases = orbatch.import_list(found.booked_list, tmp_path / "department.json").instance.cases
    assert {case.id: case.fasting_group for case in cases} == {"child": ("child",), "adult": ()}
    written = [found.booked_list, found.page]
    assert not any("Secret" in path.read_text(encoding="utf-8") for path in written)
    assert "Secret" not in str(
        [table(tmp_path / "outputs", "booked_cases").rows(), found.warnings, found.notes]
    )


def test_a_booked_case_keeps_its_other_fields_and_its_turn(book, tmp_path):
    header = (
        "id,date,surgeon,room,session_start,session_end,booked_start,booked_minutes,Order,goes,preop,latest"
    )
    lists = [
        "a,2027-03-01,S,R,08:00,12:00,08:00,30,2,,25,09:00",
        "b,2027-03-01,S,R,08:00,12:00,08:00,30,1,first",
    ]
    found = book(["c,A,30,S"], lists, lists_header=header)
    cases = orbatch.import_list(found.booked_list, tmp_path / "department.json").instance.cases
    assert [(case.id, case.goes, case.preop.mean_min, case.latest) for case in cases] == [
        ("b", "first", 0, None),
        ("a", None, 25, 540),
        ("c", None, 0, None),
    ]


def test_a_cancelled_case_frees_its_time_and_may_be_booked_again(book):
    header = "id,date,surgeon,room,session_start,session_end,booked_minutes,status"
    found = book(["a,A,240,S"], ["a,2027-03-01,S,R,08:00,12:00,240,Cancelled"], lists_header=header)
    assert [(row["id"], row["new"]) for row in rows_of(found)] == [("a", "true")]
    assert "every case of the list is cancelled" in found.warnings[0]


def test_a_list_with_no_hours_ends_as_the_department_file_plans(book):
    lists, header = ["old,2027-03-01,S,R,08:00,60"], "id,date,surgeon,room,booked_start,booked_minutes"
    found = book(["a,A,130,S", "b,A,120,S"], lists, lists_header=header, planned_ends={"S": "11:00"})
    assert found.booked["patient_id"].to_list() == ["b"]
    assert "no session_end is given for 1 list" in book([], lists, lists_header=header).warnings[0]


@pytest.mark.parametrize(
    ("waiting", "lists", "message"),
    [
        (["a,A,30,S", "b,A,30,Nobody"], [OLD], "waiting.csv: row 3: unknown surgeon .Nobody."),
        (
            ["OLD,A,30,S"],
            [OLD],
            "waiting.csv: row 2: the id 'OLD' is booked already, for 2027-03-01 in row 2",
        ),
        (["a,A,30,S", "b,A,30,S", "a,B,40,T"], [OLD], "waiting.csv: row 4: the id 'a' is repeated; row 2"),
        (["a,A,30,S,,2027-02-30"], [OLD], "waiting.csv: row 2.*2027-02-30"),
        (["a,A,30,S", "b,A,30"], [OLD], "waiting.csv: row 3: names neither a surgeon nor a specialty"),
        (["a,A,30,S", "b,A,,S"], [OLD], "waiting.csv: row 3: has no booked minutes"),
        (["a,A,30,S", ",A,40,S"], [OLD], "waiting.csv: row 3: has no id"),
        ([], [OLD, "b,,S,R,08:00,12:00,Eye,A,09:00,30"], "lists.csv: row 3: has no date"),
        ([], [OLD, ",2027-03-02,S,Z,08:00,12:00"], "lists.csv: row 3: unknown room .Z."),
        (
            [],
            [OLD, ",2027-03-01,S,R,08:00,13:00"],
            "lists.csv: the rows of one list disagree about its hours",
        ),
        ([], [OLD, ",2027-03-02,S,R,12:00,08:00"], "lists.csv: row 3.*must end after it starts"),
        ([], [], "lists.csv: holds no list"),
    ],
)
def test_bad_input_names_the_file_and_the_row(book, tmp_path, waiting, lists, message):
    with pytest.raises(InputError, match=message):
        book(waiting, lists)
    assert not (tmp_path / "booked.csv").exists()


def test_an_input_is_never_overwritten(files, tmp_path):
    inputs = files(["a,A,30,S"], [MORNING])
    (tmp_path / "link.csv").hardlink_to(inputs[1])
    before = snapshot(tmp_path)
    for to in *inputs, tmp_path / "link.csv":
        with pytest.raises(OptionError, match="is an input"):
            orbatch.book(*inputs, to=to, out=tmp_path / "outputs")
    assert snapshot(tmp_path) == before


def test_a_repeat_adds_no_rows_and_a_damaged_booking_is_made_again(book, tmp_path):
    out, waiting = tmp_path / "outputs", ["a,A,100,S", "b,B,90,S", "c,C,80,S"]
    first = book(waiting, [MORNING], booked_cv=0.2)
    before, written = snapshot(out), first.booked_list.read_bytes()
    first.booked_list.unlink()
    assert book(waiting, [MORNING], booked_cv=0.2).repeated
    assert snapshot(out) == before and first.booked_list.read_bytes() == written

    next(out.glob("booked_cases/2027*")).write_bytes(b"PAR1")
    assert not book(waiting, [MORNING], booked_cv=0.2).repeated
    assert len(table(out, "bookings")) == 1 and orbatch.check(out=out) == []
    assert book(waiting, [MORNING], risk=0.3, booked_cv=0.2).booking_id != first.booking_id


def test_forget_removes_a_past_booking(book, tmp_path):
    found, out = book(["a,A,30,S"], [MORNING.replace("2027", "2021")]), tmp_path / "outputs"
    orbatch.forget(datetime.date(2021, 4, 1), yes=True, out=out)
    assert table(out, "booked_cases").is_empty() and not found.page.exists()


def test_the_command(files, cli):
    overbooked = "old,2027-03-02,T,Q,08:00,09:00,Eye,Cataract,08:00,90"
    waiting, lists, department = files(
        ["a,A,100,S,,2027-03-05", "b,B,300,S,,2027-03-01"],
        [MORNING, overbooked],
        waiting_header="id,type,booked_minutes,Who,x,due",
    )
    options = "--lists", lists, "--department", department
    result = cli("book", waiting, *options, "--to", "booked.csv", "--column", "surgeon=Who")
    assert result.exit_code == 0 and "Who" not in "".join(
        line for line in result.stderr.splitlines() if "warning" in line
    )
    assert (
        "1 of 2 waiting cases are booked" in result.stdout
        and "too long for any session of S" in result.stdout
    )
    assert "Tue 2027-03-02" in result.stdout.split("Overbooked")[1]
    assert "No case is waiting" in cli("book", *options).stdout
    assert (
        cli("book", *options, "--risk", 25).exit_code
        == cli("book", *options, "--to", "booked.xlsx").exit_code
        == 2
    )
