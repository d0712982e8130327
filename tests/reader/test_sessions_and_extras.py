"""Sessions, priorities, waiting lists, extra columns, and what a list says of its rows."""

import datetime

import pytest

from orbatch import InputError, TableOptions
from orbatch.hospital.cases import list_dates, read_list, read_log, read_waiting_list
from orbatch.reader.words.priorities import priority_of
from orbatch.reader.words.turns import turn_asked
from tests.reader.samples import CLEAN, PATIENTS, column, lines, patients, said, workbook

PLAIN = TableOptions()
BOOKED = (
    "id,date,surgeon,room,session_start,session_end,specialty,type,booked_start,booked_minutes,new,"
    "late_finish_probability"
)
CASE = "7,2027-01-12,Elm,T1,08:00,12:30,Eye,Cataract,08:00,30,true,0.1"
EMPTY = ",2027-01-13,Sjöö,T2,13:00,17:00,Eye,,,,false,0.0"


def test_a_log_has_sessions_and_priorities(write):
    text = lines(
        "1,2027-01-12,Elm,OR1,08:00,12:30,08:10,08:15,09:00,Elective",
        "U1,2027-01-12,On call,OR1,,,,09:20,10:00,Urgent",
        header="Case ID,Date,Surgeon,Room,Session start,Session end,Booked start,Wheels in,Wheels out,Priority",
    )
    cases = read_log(write("log.csv", text), PLAIN)
    found = [
        (row.session_start, row.session_end, row.booked_start, row.surgery, row.is_urgent)
        for row in cases.rows
    ]
    assert found == [(480, 750, 490, 45, False), (None, None, None, 40, True)]
    assert not cases.warnings


@pytest.mark.parametrize(
    ("cell", "header", "priority"),
    [
        ("EMERGENCY", "", "urgent"),
        ("Non-elective", "", "urgent"),
        ("Non-urgent", "", "elective"),
        ("4 - Elective", "", "elective"),
        ("Y", "Emergency", "urgent"),
        ("N", "Emergency", "elective"),
        ("N", "Elective?", "urgent"),
        ("1", "Priority", None),
    ],
)
def test_priorities(cell, header, priority):
    assert priority_of(cell, header) == priority


def test_an_empty_list_is_no_case_and_no_alert(write, imported):
    path = write("booked.csv", lines(EMPTY, CASE, EMPTY.replace("13,", "14,"), header=BOOKED))
    cases = read_list(path, PLAIN)
    assert [row.id for row in cases.all_rows] == ["7"]
    assert [(row.date.day, row.surgeon, row.session_end) for row in cases.empty_lists] == [
        (13, "Sjöö", 1020),
        (14, "Sjöö", 1020),
    ]
    assert not cases.warnings and "a list with no case: row 2, 4" in said(cases)
    assert list_dates(path, PLAIN) == {datetime.date(2027, 1, 12)}
    assert [case.id for case in imported(path.read_text()).instance.cases] == ["7"]


def test_every_list_may_be_empty_only_if_the_caller_allows_it(write):
    path = write("lists.csv", lines(EMPTY, EMPTY.replace("T2", "T1"), header=BOOKED))
    assert len(read_list(path, PLAIN, may_be_empty=True).empty_lists) == 2
    with pytest.raises(InputError, match="has no cases"):
        read_list(path, PLAIN)


def test_an_empty_list_with_a_name_in_it_is_a_warning(write):
    cases = read_list(write("a.csv", lines(CASE, EMPTY.replace("false", "Patient 9"), header=BOOKED)), PLAIN)
    assert "although an unused column has text: row 3" in cases.warnings[0]


def test_a_session_above_cases_without_hours_is_their_heading(write):
    text = lines(EMPTY, "8,,,,,,,Cataract,13:00,30,,", header=BOOKED)
    cases = read_list(write("a.csv", text), PLAIN)
    assert [(row.id, row.room, row.session_start) for row in cases.rows] == [("8", "T2", 780)]
    assert not cases.empty_lists


def test_one_date_of_a_waiting_list_shows_the_order_of_all(write):
    header = "Case ID,Specialty,Procedure,Due date,Available from"
    cases = read_waiting_list(write("w.csv", lines("1,Eye,Lens,03/02/2027,13/01/2027", header=header)), PLAIN)
    assert [(row.date, str(row.due), str(row.available)) for row in cases.rows] == [
        (None, "2027-02-03", "2027-01-13")
    ]
    with pytest.raises(InputError, match=r"row 2: .*--date-order"):
        read_waiting_list(write("w.csv", lines("1,Eye,Lens,03/02/2027,", header=header)), PLAIN)
    assert read_waiting_list(write("w.csv", lines(header=header)), PLAIN).rows == []


def test_extra_columns_are_text_and_are_never_shown(write):
    text = column(None, "MOBILE  no", "07700 900001", "+447700900002", "", "Zoë's")
    cases = read_list(write("a.csv", text.encode("cp1252")), PLAIN, ["Mobile No", "procedure", "Age"])
    assert [cases.extra.text("Mobile No", row) for row in range(2, 6)] == [
        "07700 900001",
        "+447700900002",
        "",
        "Zoë's",
    ]
    assert cases.extra.text("procedure", 3) == cases.rows[1].type == "Cyst"
    assert cases.extra.missing == ("Age",)
    assert "7700" not in repr(cases)


@pytest.mark.parametrize(
    ("number", "shape", "shown"),
    [
        (7700900001, "00000 000000", "07700 900001"),
        (447700900001, "+0", "+447700900001"),
        (447700900001, r"\+## #### ######", "+44 7700 900001"),
        (2025550101, r"[<=9999999]###\-####;\(###\)\ ###\-####", "(202) 555-0101"),
        (5550101, r"[<=9999999]###\-####;\(###\)\ ###\-####", "555-0101"),
    ],
)
def test_a_phone_number_is_as_its_format_shows_it(write, number, shape, shown):
    def edit(book, sheet):
        sheet.write(0, 6, "Mobile")
        sheet.write(1, 6, number, book.add_format({"num_format": shape}))

    assert (
        read_list(write("a.xlsx", workbook(CLEAN, edit)), PLAIN, ["Mobile"]).extra.text("Mobile", 2) == shown
    )


def test_who_was_left_out_and_why(write):
    text = column(None, "Status", "", "Cancelled", "", "")
    text = column(None, "Date", "13/01/2027", "13/01/2027", "02/03/2027", "13/01/2027", text=text)

    def edit(book, sheet):
        sheet.write_row(3, 0, text.splitlines()[3].split(","), book.add_format({"font_strikeout": True}))
        sheet.write_row(5, 0, ["Total", "", "", "", "", 300])

    assert read_list(write("a.xlsx", workbook(text, edit)), PLAIN).left_out == [
        (3, "cancelled", True, "0042", datetime.date(2027, 1, 13)),
        (4, "struck through", True, "0043", datetime.date(2027, 3, 2)),
        (6, "a total", False, None, None),
    ]


@pytest.mark.parametrize(
    ("note", "goes"),
    [
        ("IDDM - needs to go 1st please", "first"),
        ("MRSA, must go last", "last"),
        ("Latex allergy so first on the list", "first"),
        ("infected; end of list", "last"),
        ("Diabetic (1st)", "first"),
        ("No latex, first case", "first"),
        ("not first, needs to be last", "last"),
        ("must go last MRSA", "last"),
        ("diabetic so 1st if possible", "first"),
        ("Top of the list pls", "first"),
        ("bloods done last Tuesday", None),
        ("needs first dose of antibiotics", None),
        ("First eye", None),
        ("Will be first time in hospital", None),
        ("Last dose of warfarin Monday", None),
        ("Doesn't need to go first", None),
        ("cannot be first on list", None),
        ("cancelled last week", None),
    ],
)
def test_what_a_remark_asks_for(note, goes):
    assert turn_asked(note) == goes


def test_remarks_are_found_by_row_and_change_no_case(write, imported):
    text = column(None, "Notes", "", "IDDM - needs to go 1st please", "MRSA; must go last", "")
    assert read_list(write("a.csv", text), PLAIN).turn_notes == [(3, "Notes", "first"), (4, "Notes", "last")]
    assert patients(imported(text)) == PATIENTS


def test_a_bare_mark_among_remarks_is_a_remark(write):
    cases = read_list(write("a.csv", column(None, "Comments", "latex", "Must go last", "", "")), PLAIN)
    assert (cases.turn_notes, cases.warnings) == ([(3, "Comments", "last")], ())
