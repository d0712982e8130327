"""Rows of a list that are not cases."""

import datetime

import pytest

from orbatch import InputError
from orbatch.base.errors import Caveat
from tests.reader.samples import (
    CLEAN,
    HEADER,
    PATIENTS,
    ROWS,
    A,
    B,
    C,
    D,
    column,
    lines,
    patients,
    said,
    without,
)

EXTRA = "0045,Elm,T1,Hernia,10:15,60"
TUESDAY = datetime.date(2027, 1, 12)


def with_status(word, header="Status", usual="Booked", row=EXTRA):
    return column(None, header, *[usual] * 4, word, text=lines(*ROWS, row))


def by_room(first, second):
    return without({"Room"}, first, A, B, second, C, D)


def by_surgeon(first, second):
    return without({"Surgeon"}, first, A, B, second, C, D)


# Each with the rows that must be named.
ASIDES = {
    "cancelled": (with_status("Cancelled"), "6"),
    "cancelled, with nonsense": (with_status("CANX", row="0045,Nobody,T9,,soon,0.5"), "6"),
    "cancelled and booked again": (with_status("Postponed", row="0041,Elm,T2,Hernia,11:00,30"), "6"),
    "a flag": (with_status("Y", "Cancelled?", "N"), "6"),
    "an outcome": (with_status("DNA", "Outcome"), "6"),
    "a longer header": (with_status("cxl", "Booking Status Desc.", ""), "6"),
    "a bare sum": (lines(*ROWS, ",,,,,300"), "6"),
    "a stale sum": (lines(*ROWS, ",,,,,285"), "6"),
    "a count and a sum": (lines(*ROWS, "4,,,,,300"), "6"),
    "a total": (lines(*ROWS, "Total,,,,,300"), "6"),
    "a total beside its sum": (lines(*ROWS, ",,,,Total minutes:,300"), "6"),
    "a total in hours": (lines(*ROWS, "TOTAL (4 cases),,,,,5:00"), "6"),
    "a sum above": (lines(",,,,,300", *ROWS), "2"),
    "subtotals": (lines(A, B, ",,T1 Total,,,105", C, D, ",,T2 Total,,,195", "Grand Total,,,,,300"), "4, 7, 8"),
    "subtotals by name": (lines(A, B, "Total for Elm,,,,,105", C, D, ",Sjöö,T2,Subtotal,,195"), "4, 7"),
    "subtotals without a word": (lines(A, B, ",Elm,T1,,,105", C, D, ",Sjöö,T2,,,195", ",,,,,300"), "4, 7, 8"),
    "a total in an unused column": (column(None, "Patient", *"wxyz", "Total", text=lines(*ROWS, ",,,,,300")), "6"),
    "units": (lines(",,,,(hh:mm),(min)", *ROWS), "2"),
    "units in every column": (lines("no.,name,code,text,HH:MM,minutes", *ROWS), "2"),
    "units that count": (
        column("Booked minutes", "Duration", "[h]", 1, 0.75, 1.5, 1.75, text=lines(",,,,,", *ROWS)), "2"),
    "a database's rule": (lines("-----,---,--,---,---,---", *ROWS), "2"),
    "a database's count": (lines(*ROWS, "(4 rows affected)"), "6"),
    "footers": (lines(*ROWS, "Printed 11/01/2027 15:02,,,,,Page 1 of 1", "*** End of report ***"), "6, 7"),
    "a note": (lines(A, B, "Please ring the ward first,,,,,", C, D), "4"),
    "a free slot": (lines(A, B, ",,T1,,10:15,", C, D), "4"),
    "units in words": (lines(",,,,24h,in minutes", *ROWS), "2"),
    "lunch": (lines(A, B, C, ",,,LUNCH,,", D), "5"),
    "sessions": (lines("Morning,,,,,", A, B, C, "PM list,,,,,", D), "2, 6"),
    "a header again": (lines(A, B, HEADER.upper(), C, D), "4"),
    "a page break": ("Day list\n" + lines(A, B, "Day list", HEADER, C, D), "6"),
    "rooms": (by_room(("T1",), ("T2",)), "2, 5"),
    "labelled rooms": (by_room(("Room: T1",), ("Theatre T2 (08:00-18:00)",)), "2, 5"),
    "rooms in two cells": (by_room(("Room", "t1"), ("Room", "t2")), "2, 5"),
    "rooms further right": (by_room(("", "", "T1"), ("", "", "T2")), "2, 5"),
    "rooms with their sums": (by_room(("T1", "", "", "", "105"), ("T2", "", "", "", "195")), "2, 5"),
    "rooms in their own column": (lines(",,T1,,,", A.replace("T1", ""), B, ",,T2,,,", C, D), "2, 5"),
    "rooms that add nothing": (lines("T1,,,,,", A, B, "T2,,,,,", C, D), "2, 5"),
    "surgeons": (by_surgeon(("Elm",), ("Sjöö",)), "2, 5"),
    "titled surgeons": (by_surgeon(("Mr Elm",), ("Surgeon: Dr. SJÖÖ",)), "2, 5"),
    "surgeons in a code page": (by_surgeon(("Elm",), ("Sjöö",)).encode("cp850"), "2, 5"),
    "both": (without({"Room", "Surgeon"}, ("T1 - Elm",), A, B, ("T2 / Sjöö",), C, D), "2, 5"),
    "nested": (without({"Room", "Surgeon"}, ("T1",), ("Elm",), A, B, ("T2",), ("Sjöö",), C, D), "3, 7"),
    "a table for each room": ("T1\n" + without({"Room"}, A, B, ("T2",), HEADER, C, D), "5"),
    "a second procedure": (lines(A, A.replace("Hernia", "Mesh"), B, C, D), "3"),
    "a second procedure alone": (lines(A, "0041,,,Mesh,,", B, C, D), "3"),
    "a second procedure with no id": (lines(A, ",,,Mesh,,", B, C, D), "3"),
    "a second surgeon": (lines(*ROWS, A.replace("Elm", "Sjöö")), "6"),
    "a row twice": (lines(*ROWS, D), "6"),
    "ditto marks": (lines(A, B.replace("Elm,T1", '"""",〃'), C, D), "3"),
}  # fmt: skip


@pytest.mark.parametrize("form", ASIDES)
def test_the_cases_are_those_of_the_clean_list_and_the_rest_is_named(imported, form):
    content, rows = ASIDES[form]
    listed = imported(content)
    assert patients(listed) == PATIENTS
    assert f": row {rows}\n" in said(listed) + "\n"


def test_a_clean_list_gives_no_warning(imported):
    assert imported(CLEAN).warnings == ()


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("0045,,,,,", "has no surgeon"),
        ("0045,,,,,300", "has no surgeon"),
        (",Elm,T1,Hernia,,105", "has no id"),
        (",Elm,T1,Total hip,,300", "has no id"),
        (",Elm,,Hernia,,", "has no id"),
        (",Elm,,,10:15,", "has no id"),
        ("0044,Sjöö,T2,Wrist,15:00,30", "is repeated"),
        ("Room,Case ID,Surgeon,Procedure,Booked start,Booked minutes", "in another order"),
    ],
)
def test_a_row_that_may_be_a_patient_is_never_left_out(imported, row, message):
    with pytest.raises(InputError, match=f"row 6.*{message}"):
        imported(lines(*ROWS, row))


def test_a_patients_name_alone_is_not_shown(imported):
    listed = imported(column(None, "Patient", *"wxyz", "Secret Name", text=lines(*ROWS, ",,,,,")))
    assert listed.warnings == ("left out as text, and no case: row 6",)


def test_cases_under_an_unknown_heading_do_not_go_to_the_one_before(imported):
    with pytest.raises(InputError, match="row 6: unknown room “Annex”"):
        imported(by_room(("T1",), ("Annex",)))
    assert [surgeon for _, surgeon, *_ in patients(imported(by_surgeon(("Elm",), ("Okafor",))))][2:] == [
        "Okafor"
    ] * 2


def test_headings_may_give_the_day(imported):
    text = lines('"Tuesday, 12 January 2027",,,,,', *ROWS, "Wed 13/01/2027,,,,,", EXTRA)
    assert patients(imported(text, date=TUESDAY)) == PATIENTS


def test_an_empty_room_below_each_name_is_pointed_out(imported):
    assert (
        "not read as the room above: row 3, 5"
        in imported(column("Room", "Room", "T1", "", "T2", "")).warnings[0]
    )


def test_an_unknown_status_is_scheduled_with_an_alert_until_the_department_maps_it(imported):
    listed = imported(with_status("Parked"))
    (alert,) = listed.warnings
    assert len(listed.instance.cases) == 5
    assert "“Parked”" in alert and "row 6" in alert and not isinstance(alert, Caveat)
    mapped = imported(with_status("Parked"), department={"tables": {"status_words": {"parked": "cancelled"}}})
    assert (patients(mapped), mapped.warnings) == (PATIENTS, ())


@pytest.mark.parametrize(("header", "cell"), [("Notes", "CANCELLED by phone"), ("Cancel comments", "unwell")])
def test_a_cancellation_outside_the_status_is_scheduled_with_an_alert(imported, header, cell):
    listed = imported(with_status(cell, header, ""))
    assert len(listed.instance.cases) == 5
    assert "speaks of a cancellation" in listed.warnings[0] and listed.warnings[0].endswith("row 6")


def test_a_heading_that_says_cancelled_leaves_nobody_out_but_is_an_alert(imported):
    listed = imported(lines(*ROWS, "CANCELLED CASES,,,,,", EXTRA))
    assert len(listed.instance.cases) == 5 and "speaks of a cancellation" in listed.warnings[0]


def test_a_day_of_cancelled_cases_says_so(imported):
    with pytest.raises(InputError, match="every case is cancelled"):
        imported(with_status("Cancelled", usual="Cancelled"))


@pytest.mark.parametrize(
    "row",
    [
        "0045,Elm,T1,Hernia,10:15,tbc",
        "0045,Elm,T1,Hernia,510,1.200",
        "0045,Elmm,T9,Hernia,01:00,#REF!",
        "0041,Elm,T1,Hernia,soon,-5",
        ",,,,,",
    ],
)
def test_a_bad_row_stops_only_its_own_day(imported, row):
    text = column(None, "Date", *["2027-01-12"] * 4, "2027-01-13", text=lines(*ROWS, row))
    listed = imported(text, date=TUESDAY)
    assert (patients(listed), listed.warnings) == (PATIENTS, ())
    with pytest.raises(InputError, match=r"row 6|only 2027-01-12"):
        imported(text, date=datetime.date(2027, 1, 13))


@pytest.mark.parametrize("cell", ["12/01/2027", "1/12/27"])
def test_the_date_that_is_asked_for_settles_day_and_month(imported, cell):
    text = column(None, "Date", *[cell] * 4)
    assert imported(text, date=TUESDAY).instance.date == TUESDAY
    with pytest.raises(InputError, match="--date-order"):
        imported(text, date=datetime.date(2027, 1, 13))
