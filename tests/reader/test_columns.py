"""Columns are chosen by their cells too, read in pairs, and checked against their neighbours."""

import pytest

from orbatch import InputError, TableOptions
from orbatch.hospital.cases import read_list, read_log
from tests.reader.samples import (
    CLEAN,
    DAY,
    HISTORY,
    LOG_HEADER,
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
from tests.reader.test_logs import beside, history

NO_MINUTES, NO_START = without({"Booked minutes"}, *ROWS), without({"Booked start"}, *ROWS)
NO_TIMES = without({"Booked start", "Booked minutes"}, *ROWS)
STARTS, ENDS = ("08:00", "09:15", "08:00", "13:00"), ("09:00", "10:00", "09:30", "14:45")
HOURS, MINUTES = (1, 0, 1, 1), (0, 45, 30, 45)


def added(text, *columns):
    for header, cells in columns:
        text = column(None, header, *cells, text=text)
    return text


def first(header, *cells, text=CLEAN):
    return "".join(f"{cell},{line}\n" for cell, line in zip([header, *cells], text.splitlines(), strict=True))


def logged(write, text, **options):
    return read_log(write("log.csv", text), TableOptions(**options))


def untimed(*headers_and_cells):
    text = lines(*(",".join(case[:5]) for case in HISTORY), header=LOG_HEADER.rsplit(",", 2)[0])
    return beside([header for header, _ in headers_and_cells], text, *(cell for _, cell in headers_and_cells))


MAIN = column("Procedure", "Main Procedure")
LISTS = {
    "a kind of admission": first("Procedure Type", "Day case", "Day case", "Inpatient", "Day case", text=MAIN),
    "a bare type": first("Type", "Elective", "Elective", "Elective", "Urgent", text=MAIN),
    "a flag": first("Procedure", True, True, False, True, text=MAIN),
    "a flag of digits": first("Primary Procedure", 1, 1, 1, 1, text=column("Procedure", "Proc Desc")),
    "a grade": first("Procedure", "Minor", "Minor", "Major", "Major", text=MAIN),
    "an empty column": first("Procedure", "", "", "", "", text=MAIN),
    "a flag for the surgeon": first("Surgeon", *"YYNY", text=column("Surgeon", "Consultant")),
    "a surgeon's code": first("Surgeon ID", 17, 17, 4, 4, text=column("Surgeon", "Surgeon Name")),
    "a database's endings": lines(
        *ROWS, header="CASE_ID,PRIMARY_SURGEON_NM,ROOM_NM,PROC_DSCR,SCHED_START_TS,SCHED_MINS"),
    "a database's tables": lines(
        *ROWS, header="OR_LOG.LOG_ID,OR_LOG.PRIMARY_PHYSICIAN_NM,r.ROOM_CD,p.PROC_NM,c.SCHED_START_DTM,c.EST_DUR"),
    "names run together": lines(*ROWS, header="CASEID,SURGEONNM,ROOMCD,PRIMARYPROCDSCR,SCHEDSTARTTM,ESTMINS"),
    "hours and minutes": added(NO_MINUTES, ("Duration (h)", HOURS), ("Duration (min)", MINUTES)),
    "minutes and hours": added(NO_MINUTES, ("EST_MINS", MINUTES), ("EST_HRS", HOURS)),
    "bare hours and minutes": added(NO_MINUTES, ("Hours", (1, "", 1, 1)), ("Minutes", ("", 45, 30, 45))),
    "minutes beside named hours": added(NO_MINUTES, ("Booked hours", HOURS), ("Mins", MINUTES)),
    "one length in both units": added(
        NO_MINUTES, ("Est minutes", (60, 45, 90, 105)), ("Est hours", (1, 0.75, 1.5, 1.75))),
    "one length, and its whole hours": added(
        NO_MINUTES, ("Booked minutes", (60, 45, 90, 105)), ("Booked hours", (1, 1, 2, 2))),
    "a start's hour and minute": added(NO_START, ("Start Hour", (8, 9, 8, 13)), ("Start Minute", (0, 15, 0, 0))),
    "a span under a duration's header": added(NO_TIMES, ("Booked time", map("{} - {}".format, STARTS, ENDS))),
    "a span under a bare time": added(
        NO_TIMES, ("Time", ("8:00-9:00 am", "9:15-10:00 am", "8:00-9:30 am", "1:00-2:45 pm"))),
    "a span with its date": added(NO_TIMES, ("Booked start", map("2027-01-12 {}-{}".format, STARTS, ENDS))),
    "the end that goes with the start": added(
        NO_TIMES, ("Sched. In Room", STARTS), ("Scheduled End", ["17:00"] * 4), ("Sched. Out of Room", ENDS)),
    "a date's own time": added(NO_START, ("Surgery date", ["2027-01-12"] * 4), ("Surgery time", STARTS)),
    "a date's own time, and not another's": added(
        NO_START, ("Scheduled date", ["2026-11-30"] * 4), ("Scheduled time", ["14:02"] * 4),
        ("Case date", ["2027-01-12"] * 4), ("Case time", STARTS)),
    "set-up and clean-up": added(NO_TIMES, ("Planned set-up start", STARTS), ("Planned clean-up end", ENDS)),
    "fractions of a second": added(
        NO_TIMES, ("Start", ("07:59:59.9997", *STARTS[1:])), ("Duration",
        ("0:59:59.999", "00:45:00.000", "1:30:00.2", "1:45"))),
    "units in other languages": added(
        NO_MINUTES, ("Duration", ("1 Std.", "45 Minuten", "1 Std 30 Min", "105 minutos"))),
    "a title that the department omits": CLEAN.replace("Elm", "Mr. Elm").replace("Sjöö", "Dr Sjöö", 1),
}  # fmt: skip


@pytest.mark.parametrize("form", LISTS)
def test_a_list_is_the_clean_one(imported, form):
    listed = imported(LISTS[form])
    assert (patients(listed), listed.warnings) == (PATIENTS, ())


def test_the_column_that_was_passed_over_is_named(imported):
    note = "type is read from 'Main Procedure', and not from 'Procedure', going by their cells (--column)"
    assert note in imported(LISTS["a flag"]).notes
    assert patients(imported(LISTS["a flag"], columns={"type": "Procedure"}))[0][3] == "True"


def test_a_kind_of_admission_is_no_procedure_unless_the_department_says_so(imported):
    text = column("Procedure", "Patient Type", "Day case", "Day case", "Inpatient", "Day case")
    listed = imported(text)
    assert patients(listed)[0][3] is None and "'Patient Type' holds no procedures" in listed.warnings[0]
    types = {"patient_types": {"Day case": {"recovery": 30}, "Inpatient": {"recovery": 90}}}
    assert patients(imported(text, department=types))[0][3] == "Day case"


def test_half_of_a_pair_that_is_no_number_is_an_error(imported):
    with pytest.raises(InputError, match=r"row 3: .*is not a number"):
        imported(added(NO_MINUTES, ("Hours", (1, 1, 1, 1)), ("Minutes", (0, "tbc", 30, 45))))


def telling(*headers):
    lengths = {"Hernia": 60, "Cyst": 20, "Hip": 150, "Wrist": 40}
    rows = (f"{'AB'[at // 4 % 2]},{case[4]},{lengths[case[4]] + at % 7}" for at, case in enumerate(HISTORY))
    return lines(*rows, header=",".join([*headers, "Actual duration"]))


def test_the_procedure_is_the_column_that_predicts_the_duration(write):
    assert logged(write, telling("Procedure", "Operation")).rows[0].type == "Hernia"
    assert "the durations go by 'What'" in logged(write, telling("Site", "What")).warnings[0]


def day_after(case):
    return f"{case[1][:8]}{int(case[1][8:]) + 1}"


LOGS = {
    "a span": untimed(("Time in room", lambda case: f"{clock(case[5])}\u2013{clock(case[6])}")),
    "a span under a duration's header": untimed(("Duration", lambda case: f"{clock(case[5])} to {clock(case[6])}")),
    "the end that goes with the start": untimed(
        ("Wheels in", lambda case: clock(case[5])), ("Actual end", lambda case: clock(case[6] - 9)),
        ("Left room", lambda case: clock(case[6]))),
    "the start that goes with the end": untimed(
        ("Actual start", lambda case: clock(case[5] + 9)), ("Entered theatre", lambda case: ""),
        ("Patient enter room", lambda case: clock(case[5])), ("Wheels out", lambda case: clock(case[6]))),
    "each time with its date": untimed(
        ("Room in date", lambda case: case[1]), ("Room in time", lambda case: clock(case[5])),
        ("Room out date", lambda case: case[1]), ("Room out time", lambda case: clock(case[6])),
    ).replace(",Date,", ",Referred,"),
    "the date that goes with the start": beside(
        ["Scheduled date"],
        log(header="Case ID,Actual start date,Surgeon,Room,Procedure,Actual start time,Actual end time"),
        day_after),
    "hours and minutes": untimed(
        ("Wheels in", lambda case: clock(case[5])), ("Actual hours", lambda case: (case[6] - case[5]) // 60),
        ("Actual minutes", lambda case: (case[6] - case[5]) % 60)),
}  # fmt: skip


@pytest.mark.parametrize("form", LOGS)
def test_a_log_is_the_clean_one(write, form):
    assert history(logged(write, LOGS[form])) == HISTORY


def test_an_end_with_its_own_date_may_be_on_the_next_day(write):
    text = "id,Start date,Start time,End date,End time\na,13/01/2027,09:00,14/01/2027,07:00\n"
    assert logged(write, text).rows[0].surgery == 22 * 60


@pytest.mark.parametrize(
    "text",
    [
        untimed(
            ("Wheels in", lambda case: clock(case[5])),
            ("Actual minutes", lambda case: 10 * (case[6] - case[5])),
        ),
        beside(["Surgery duration"], log(), lambda case: 10 * (case[6] - case[5])),
    ],
    ids=["the next start", "its own end"],
)
def test_durations_that_the_times_leave_no_room_for_are_refused(write, text):
    with pytest.raises(InputError, match="the times beside it leave them"):
        logged(write, text)


def test_starts_that_are_only_staggered_arrivals_are_no_cause_for_doubt(imported):
    assert (
        len(patients(imported(column("Booked start", "Booked start", "8:00", "8:10", "8:00", "8:10")))) == 4
    )


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Pre-op", ("5:30", "5:45", "6:30", "11:00")),
        ("Holding", ("0530", "0545", "0530", "0550")),
        ("Prep", (630, 745, 630, 1130)),
        ("PACU", ("09:00", "10:00", "09:30", "14:45")),
    ],
)
def test_clock_times_are_no_durations(imported, header, cells):
    with pytest.raises(InputError, match="times of day"):
        imported(column(None, header, *cells))


@pytest.mark.parametrize(("header", "cell", "minutes"), [("Pre-op", "0:45", 45), ("Pre-op (min)", 300, 300)])
def test_durations_that_look_like_a_clock_stay(imported, header, cell, minutes):
    assert imported(column(None, header, *[cell] * 4)).instance.cases[0].preop.mean_min == minutes


def test_twins_differ_if_any_cell_does(imported):
    text = without({"Case ID"}, A, B, C, D, D)
    assert "alike" in said(imported(text))
    assert "alike" not in said(imported(column(None, "Patient", *"vwxyz", text=text)))


def test_twins_in_a_log_are_named_only_if_they_have_times(write):
    text = log().replace("Case ID", "Ward").replace("L1310", "L1311").splitlines()
    assert "row 2, 50" in said(logged(write, "\n".join([*text, text[1], ""])))
    assert not logged(write, "Procedure,Duration\nHip,60\nHip,60\n").warnings


def test_a_second_surgeon_in_a_log_is_named(write):
    assert (
        "“Locum”" in logged(write, log() + log().splitlines()[1].replace("Elm", "Locum") + "\n").warnings[0]
    )


@pytest.mark.parametrize(
    ("names", "read", "warning"),
    [
        (["Dr Ash", "ASH", "Ash MD", "Dr. Ash"], ["ASH"] * 4, "one surgeon"),
        (["Prof. J Ash", "J. Ash", "K Ash", "Elm"], ["J. Ash", "J. Ash", "K Ash", "Elm"], "one surgeon"),
        (["Mr Ash", "Mrs Ash", "Ash", "Ash"], None, "different surgeons"),
        (["Mr Ash", "Mrs Ash", "Dr 1", "1"], None, None),
        (["S01", "Dr S01", '"S01, MD"', "Prof. S01"], ["S01"] * 4, "one surgeon"),
        (["North Elm", '"Elm, North"', "ELM North", "Miss North Elm"], ["North Elm"] * 4, "one surgeon"),
        (
            ["J Ash", '"Ash, J"', "J K Elm", "K J Elm"],
            ["J Ash", "J Ash", "J K Elm", "K J Elm"],
            "one surgeon",
        ),
        (["Ash/Elm", "Elm/Ash", "S01", "S10"], None, "different surgeons"),
    ],
)
def test_titles(write, names, read, warning):
    cases = read_list(write("a.csv", column("Surgeon", "Surgeon", *names)), TableOptions())
    assert [row.surgeon for row in cases.rows] == (read or names)
    assert [warning in text for text in cases.warnings] == [True] * bool(warning)


def test_a_title_beside_a_code_that_the_department_lists(imported):
    text = column("Surgeon", "Surgeon", "Dr S01", "Prof. S01", "S02", "Mr S02")
    listed = imported(text, department={"surgeons": {"S01": DAY, "S02": DAY}})
    assert [row[1] for row in patients(listed)] == ["S01", "S01", "S02", "S02"]


def test_surgeons_whom_the_department_tells_apart_stay_apart(imported):
    listed = imported(CLEAN.replace("Sjöö", "Dr Elm"), department={"surgeons": {"Elm": DAY, "Dr Elm": DAY}})
    assert ([row[1] for row in patients(listed)], listed.warnings) == (["Elm", "Elm", "Dr Elm", "Dr Elm"], ())


def test_an_address_of_several_lines_is_no_stray_quote(imported):
    address = '"Flat 1, 2 High St,\nUpper Town, Shire,\nAB1 2CD"'
    assert patients(imported(column(None, "Address", address, "", address, ""))) == PATIENTS


@pytest.mark.parametrize("rows", [[A, B], [A, B, C, D]])
def test_stray_quotes_in_an_unused_column_are_refused(imported, rows):
    notes = ['"tall', *[""] * (len(rows) - 2), '6 ft 2"']
    with pytest.raises(InputError, match="row 2: a stray quote"):
        imported(column(None, "Notes", *notes, text=lines(*rows)))


def test_a_stray_quote_above_the_header_is_the_cause_that_is_given(imported):
    with pytest.raises(InputError, match="row 1: a quote"):
        imported('"Day list\n' + CLEAN)


def test_too_many_columns_are_called_that(imported):
    text = "".join(f"{line}{',x' * 1_995}\n" for line in CLEAN.splitlines())
    with pytest.raises(InputError, match="more than the limit of 2,000 columns"):
        imported(text)
