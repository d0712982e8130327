"""What a table says that the plan would otherwise pass over."""

import pytest

from orbatch import InputError, TableOptions
from orbatch.hospital.cases import read_log
from orbatch.instance.prepared import Prepared
from orbatch.runs.keeping import with_limits
from tests.reader.samples import (
    DAY,
    HISTORY,
    PATIENTS,
    ROWS,
    A,
    B,
    C,
    D,
    clock,
    column,
    lines,
    log,
    patients,
    said,
    without,
)

SHARED = {"resources": {"C-arm": {"windows": DAY}, "Laser": {"windows": DAY}}}
IN_ORDER = {"keep_order": True}


@pytest.mark.parametrize(
    ("field", "cells", "values"),
    [
        ("goes", ("", "first", "", "Last on list"), [None, "first", None, "last"]),
        ("needs", ("", "c arm", "", "laser; C-arm;"), [(), ("C-arm",), (), ("C-arm", "Laser")]),
    ],
)
def test_marks_and_needs_in_an_unused_column_are_named_and_not_taken(imported, field, cells, values):
    text = column(None, "Extra", *cells)
    listed = imported(text, department=SHARED)
    (warning,) = listed.warnings
    assert f"--column {field}='Extra'" in warning and warning.endswith("row 3, 5")
    assert listed.instance == imported(lines(*ROWS), department=SHARED).instance
    taken = imported(text, department=SHARED, columns={field: "Extra"})
    assert ([getattr(case, field) for case in taken.instance.cases], taken.warnings) == (values, ())
    assert imported(text, department=SHARED, columns={field: "none"}).warnings == ()


def test_one_mark_far_down_a_list_is_found(imported):
    text = lines(*(f"{number},Elm,T1,Cyst,,5" for number in range(100, 170)))
    assert (
        imported(column(None, "Extra", "latex", *[""] * 68, "1st", text=text)).warnings[0].endswith("row 71")
    )


@pytest.mark.parametrize("cells", [("First", "Second", "First", ""), ("Final", "End", "first eye", "arm")])
def test_other_uses_of_the_words_give_no_warning(imported, cells):
    assert imported(column(None, "Extra", *cells), department=SHARED).warnings == ()


@pytest.mark.parametrize("header", ["Goes", "List position"])
@pytest.mark.parametrize(
    ("first", "last"), [("1st", "LAST"), ("First case", "end of list"), ("1ST on the list", "Must go last.")]
)
def test_marks_are_read_as_people_write_them(imported, header, first, last):
    cases = imported(column(None, header, "", first, last, "")).instance.cases
    assert [case.goes for case in cases] == [None, "first", "last", None]


@pytest.mark.parametrize("cell", ["2nd", "not first", "first or last", "1"])
def test_what_is_no_mark_is_refused(imported, cell):
    with pytest.raises(InputError, match=r"row 3: column 'Goes' is neither .* sort the list"):
        imported(column(None, "Goes", "any", cell, "", ""))


@pytest.mark.parametrize(
    ("text", "against"),
    [
        (lines(B, A, C, D), "their booked starts"),
        (column(None, "Order", 2, 1, 1, 2), "column 'Order'"),
        (column(None, "List Position", "2nd", "1st", "", ""), "column 'List Position'"),
        (column(None, "Seq #", 2, 1, 3, 4, text=without({"Booked start"}, *ROWS)), "column 'Seq #'"),
    ],
)
def test_keep_order_warns_of_rows_that_contradict_their_order(imported, text, against):
    free, ordered = imported(text), imported(text, department=IN_ORDER)
    (warning,) = ordered.warnings
    assert f"the cases of 'Elm' are not listed in the order of {against}; sort the list" in warning
    assert (with_limits(free).warnings, patients(ordered)) == ((), patients(free))
    assert with_limits(free, keep_order=True).warnings == with_limits(ordered).warnings == (warning,)


def test_an_instance_file_out_of_order_is_warned_of_too(imported):
    listed = Prepared(imported(lines(B, A, C, D)).instance)
    assert "their booked starts" in with_limits(listed, keep_order=True).warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        lines(C, A, D, B),
        column(None, "Goes", "last", "", "", "", text=lines(B, A, C, D)),
        column(
            None,
            "Order",
            1,
            2,
            1,
            2,
            text=lines(A, B, "0043,Elm,T1,Hip,13:00,30", "0044,Elm,T1,Hip,14:00,30"),
        ),
        column(None, "Order No", 80412, 80007, 2, 3),
        column(None, "Age", 70, 30, 9, 5),
    ],
)
def test_rows_in_order_give_no_warning(imported, text):
    assert imported(text, department=IN_ORDER).warnings == ()


def test_a_unit_in_brackets_is_a_comment(imported):
    assert "room = 'Theatre (DSU)'" in imported(column("Room", "Theatre (DSU)")).notes[0]


def timed(header):
    return column(None, header, *(clock(case[6] + 30) for case in HISTORY), text=log())


@pytest.mark.parametrize(
    ("field", "headers"),
    [
        ("arrival", ["TCI Time", "TCI", "Time to come in", "Told to arrive", "Planned admission time"]),
        ("checked_in", ["Arrived on unit", "Admitted"]),
        ("discharged", ["Left Unit", "Time left dept", "Went home", "Departure time", "Discharged from DSU"]),
    ],
)
def test_usual_wordings_of_the_stages_are_matched(write, field, headers):
    for header in headers:
        cases = read_log(write("log.csv", timed(header)), TableOptions())
        assert (f"{field} = '{header}'" in cases.notes[0], cases.warnings) == (True, ())


@pytest.mark.parametrize("header", ["Left ward", "Due in", "Out of bay", "Zeit 3"])
def test_unused_times_in_a_log_that_lacks_a_stage_are_named(write, header):
    path, stages = write("log.csv", timed(header)), ("arrival", "checked_in", "ready", "discharged")
    (warning,) = read_log(path, TableOptions()).warnings
    assert f"times of day under '{header}'" in warning and "discharged" in warning
    settled = TableOptions(columns=dict.fromkeys((*stages, "booked_start"), "none"))
    assert read_log(path, settled).warnings == ()


@pytest.mark.parametrize(
    "row",
    [
        ",,,Lunch,12:00,30",
        ",Elm,T1,LUNCH BREAK (30 min),12:00,30",
        "Lunch,,T1,,12:00,30",
        "BREAK,Elm,T1,Lunch,12:00,30",
        "-,,T1,Team brief,07:45,15",
        ",Coffee break,,,10:00,15",
    ],
)
def test_a_break_is_left_out_with_a_note(imported, row):
    listed = imported(lines(A, B, row, C, D))
    assert (patients(listed), listed.warnings) == (PATIENTS, ())
    assert "left out as a break (only the department's windows keep time free): row 4" in listed.notes


def test_a_break_is_found_without_ids_and_in_an_unused_column(imported):
    assert len(imported(without({"Case ID"}, A, ",Elm,T1,Lunch,12:00,30", B)).instance.cases) == 2
    text = column(None, "Patient", *"wxyz", "Lunch", text=lines(*ROWS, ",Elm,T1,,12:00,30"))
    assert patients(imported(text)) == PATIENTS


def test_a_case_that_speaks_of_a_break_stays(imported):
    text = column(None, "Notes", "lunch", "", text=without({"Case ID"}, A, ",Elm,T1,Cleaning,12:00,30"))
    assert len(imported(text).instance.cases) == 2
    assert "a break" not in said(imported(lines(*ROWS, "0045,Elm,T1,Break,12:00,30")))
