"""Values that cannot be meant as they stand, and headers that go by their words."""

import pytest

from orbatch import InputError
from orbatch.reader.header.headers import rank
from tests.reader.samples import CLEAN, PATIENTS, ROWS, column, lines, patients, said


def minutes(*cells, header="Duration"):
    return column("Booked minutes", header, *cells)


def starts(*cells):
    return column("Booked start", "Booked start", *cells)


def headed(header):
    return lines(*ROWS, header=header)


ONE_READING = {
    "hours": minutes(1, 0.75, 1.5, 1.75),
    "hours that say so": minutes(1, 0.75, 1.5, 1.75, header="Est. length (hrs)"),
    "hhmm that says so": minutes(100, 45, 130, 145, header="Duration (hhmm)"),
    "seconds": minutes(3600, 2700, 5400, 6300),
    "parts of a day": minutes(0.041667, 0.03125, 0.0625, 0.072917),
    "a unit in each cell": minutes("1 hour", "45 mins", "1.5h", "1 hr 45 min"),
    "faces": minutes("1:00", "0:45", "1h30", "PT1H45M"),
    "padded minutes": minutes("060", "045", "090", "105"),
    "full-width digits": minutes("６０", "４５", "９０", "１０５"),  # noqa: RUF001
    "arabic digits": minutes("٦٠", "٤٥", "٩٠", "١٠٥"),  # noqa: RUF001
    "full-width times": starts("０８：００", "９：１５", "8:00", "13:00"),  # noqa: RUF001
    "a 12-hour clock": starts("8:00", "9:15", "8:00", "1:00"),
    "a padded 12-hour clock": starts("08:00:00", "09:15:00", "08:00:00", "01:00:00"),
    "dotted numbers": starts(8, 9.15, 8, 13),
    "hhmm without zeros": starts(800, 915, 800, 1300),
    "hhmm with a word": starts("0800 hrs", "915am", "8.00 Uhr", "13h00"),
    "a database's day zero": starts(*(f"1899-12-30 {time}" for time in ("8:00", "9:15", "8:00", "13:00"))),
    "start and end": column("Booked start", "Start", text=minutes("9:00", "10:00", "9:30", "14:45", header="End")),
    "from and to": column("Booked start", "From", text=minutes("9:00", "10:00", "9:30", "14:45", header="To")),
    "a planned finish": minutes("0900", "1000", "0930", "1445", header="Planned Finish Time"),
    "ends on a 12-hour clock": column(
        "Booked minutes", "End", "9:00", "10:00", "9:30", "2:45", text=starts("8:00", "9:15", "8:00", "1:00")
    ),
    "spans": column("Booked minutes", "x", text=starts("8:00-9:00", "09:15 - 10:00", "0800-0930", "13:00 to 14:45")),
    "an end beside the minutes": column(None, "End", "junk", "", "25:61", "9:00"),
    "abbreviations": headed("Case #,Surg.,Theatre No.,Proc. Desc.,Sched. Start Time,Est. Dur. (mins)"),
    "a database's names": headed("CASE_NBR,PRIMARY_SURGEON_NAME,OR_ROOM_NO,PROC_NAME,SCHED_START_TM,SCHED_DUR_MIN"),
    "run together": headed("BookingRef,LeadSurgeon,TheatreNumber,PlannedProcedure,PlannedStartTime,PlannedMinutes"),
    "other words": headed("Ref,Surgeon(s),Theatre/Room,Planned Op,Approx. start,Time allowed (mins)"),
    "brackets": headed("Case No. (internal),Surgeon (lead),Rm #,Procedure(s),Start [hh:mm],Duration [min]"),
    "other orders": headed("ID of case,Name of surgeon,OR #,Name of operation,Start time (planned),Minutes booked"),
    "a header of two rows": ",,,,Booked,\n" + headed("Case ID,Surgeon,Room,Procedure,start,minutes"),
    "rooms under any header": column("Room", "Where"),
    "surgeons under any header": column("Surgeon", "Who"),
    "a no-break space": CLEAN.replace("Total knee", "Total\xa0knee"),
    "an assistant": column(None, "Assistant surgeon", "Sjöö", "Sjöö", "Elm", "Elm"),
    "a place on the list": column(None, "Case No.", 1, 2, 1, 2, text=column("Case ID", "Booking ref")),
}  # fmt: skip


@pytest.mark.parametrize("form", ONE_READING)
def test_a_list_with_one_reading_is_the_clean_list(imported, form):
    assert patients(imported(ONE_READING[form])) == PATIENTS


@pytest.mark.parametrize(
    ("text", "option", "value"),
    [
        (minutes("0100", "0045", "0130", "0145"), "duration_unit", "hhmm"),
        (minutes("0100", "0045", "0130", "0145", header="Booked minutes"), "duration_unit", "hhmm"),
        (minutes(100, 45, 130, 145), "duration_unit", "hhmm"),
        (minutes("1.00", 0.45, "1.30", 1.45), "duration_unit", "hhmm"),
        (minutes(1, 0.75, 1.5, 1.75, header="Booked minutes"), "duration_unit", "hours"),
        (minutes(60, 45, 90, 105, header="Booked (hours)"), "duration_unit", "minutes"),
        (minutes("60:00", "45:00", "90:00", "105:00"), "duration_unit", "mmss"),
        (starts(8, 9.25, 8, 13), "number_times", "hours"),
        (starts(480, 555, 480, 780), "number_times", "minutes"),
    ],
)
def test_a_list_with_two_readings_names_the_option_that_settles_it(imported, text, option, value):
    with pytest.raises(InputError, match=f"row 2: column .*--{option.replace('_', '-')}"):
        imported(text)
    assert patients(imported(text, **{option: value})) == PATIENTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (minutes(1, 1, 2, 2), "row 2: .*--duration-unit"),
        (minutes(800, 915, 800, 1300), "row 2: .*times of day"),
        (minutes("9:00", "10:00", "9:30", "14:45"), "row 2: .*times of day"),
        (minutes("9:00 AM", "10:00 AM", "9:30 AM", "2:45 PM"), "row 2: .*times of day"),
        (minutes("9:00", "1:00", "11:30", "2:45", header="Booked time"), "row 2: .*times of day"),
        (minutes(60, 45, 1.5, 105), "row 4: .*too short for minutes"),
        (starts("8:00", "14:15", "8:00", "1:00"), "row 5: .*at night.*--clock 12"),
        (starts("8:00 AM", "9:15 AM", "8:00 AM", "1:00 AM"), "row 5: .*at night"),
        (minutes("9:00", "9:00", "9:30", "14:45", header="End"), "row 3: .*negative"),
    ],
)
def test_what_cannot_be_meant_is_refused(imported, text, message):
    with pytest.raises(InputError, match=message):
        imported(text)


@pytest.mark.parametrize(
    "cells", [(5, 8, 10, 10), (30, 45, 120, 150), (100, 110, 45, 20), (720, 600, 660, 480)]
)
def test_minutes_that_can_be_meant_are_left_alone(imported, cells):
    text = column("Booked start", "Ward", *"abcd", text=minutes(*cells))
    assert tuple(imported(text).booked_min.values()) == cells


@pytest.mark.parametrize(("header", "unit"), [("Duration", "mmss"), ("Duration (mm:ss)", None)])
def test_minutes_and_seconds_leave_the_other_columns_alone(imported, header, unit):
    text = column(
        None, "Preop", *["0:40"] * 4, text=minutes("30:00", "15:00", "25:30", "105:15", header=header)
    )
    listed = imported(text, duration_unit=unit)
    assert list(listed.booked_min.values()) == [30, 15, 25.5, 105.25]
    assert listed.instance.cases[0].preop.mean_min == 40


def test_a_unit_that_the_header_outranks_confirms_nothing(imported):
    text = minutes(6, 7, 6, 7, header="Duration (hours)").replace("13:00", "09:00")
    with pytest.raises(InputError, match=r"mend its header.*--duration-unit hours if"):
        imported(text, duration_unit="minutes")
    assert list(imported(text, duration_unit="hours").booked_min.values()) == [360, 420, 360, 420]


def test_one_unit_option_leaves_the_other_columns_in_minutes(imported):
    text = column(None, "Preop", 20, 20, 30, 45, text=minutes(1, 1, 2, 2))
    case = imported(text, duration_unit="hours").instance.cases[3]
    assert (round(case.surgery.mean_min), case.preop.mean_min) == (120, 45)


@pytest.mark.parametrize(
    "cell", ["00:00", "0:00:00", "12:00 AM", "0000", "0", "23:59", "1900-01-01 00:00", "TF"]
)
def test_a_placeholder_is_no_start(imported, cell):
    assert [row[4] for row in patients(imported(starts("08:00", cell, "08:00", cell)))] == [
        480,
        None,
        480,
        None,
    ]


def test_a_placeholder_keeps_its_date(imported):
    listed = imported(starts("2027-01-12 00:00", "2027-01-12", "2027-01-12 00:00", "2027-01-12 00:00"))
    assert (str(listed.instance.date), {row[4] for row in patients(listed)}) == ("2027-01-12", {None})


def test_the_night_is_meant_where_the_department_works_then_or_the_user_says_so(imported):
    text, always = starts("00:00", "01:00", "08:00", "10:00"), {"opens": "00:00"}
    assert [row[4] for row in patients(imported(text, department=always))] == [0, 60, 480, 600]
    assert patients(imported(text, clock=24))[1][4] == 60


@pytest.mark.parametrize("end", ["00:15", "24:15"])
def test_a_booking_may_end_after_midnight(imported, end):
    text = column(
        "Booked minutes", "End", "9:00", "10:00", "9:30", end, text=starts("8:00", "9:15", "8:00", "22:30")
    )
    assert patients(imported(text))[3][4:] == (1350, 105)


def test_a_sessions_hours_are_not_each_cases(imported):
    text = column("Booked minutes", "End", *["12:00"] * 4, text=starts(*["8:00"] * 4))
    with pytest.raises(InputError, match=r"(?s)has no booked minutes.*as in a session"):
        imported(text)


@pytest.mark.parametrize(
    ("text", "field"),
    [
        (column("Booked start", "Slot"), "booked_start"),
        (column(None, "When", *["2027-01-12"] * 4), "date"),
        (column("Room", "Where", "T1", "T1", "T2", "any"), "room"),
    ],
)  # fmt: skip
def test_an_unused_column_that_looks_like_a_missing_field_is_pointed_out(imported, text, field):
    (warning,) = imported(text).warnings
    assert f"--column {field}=" in warning
    assert imported(text, columns={field: "none"}).warnings == ()


def test_a_usual_header_keeps_its_field(imported):
    assert "surgery = 'Surgery duration'" in said(imported(column("Booked minutes", "Surgery duration")))


def test_a_procedure_is_no_status(imported):
    assert (
        imported(
            column("Procedure", "Procedure", "Cx biopsy", "Wire removed", "Cancer", "Void trial")
        ).warnings
        == ()
    )


def test_a_date_of_birth_is_not_mentioned(imported):
    assert said(imported(column(None, "DOB", *["1961-03-14"] * 4))) == said(imported(CLEAN))


@pytest.mark.parametrize(
    ("field", "header"),
    [
        *(("id", header) for header in ("MRN", "NHS number", "Patient No.", "Hospital number", "Surgeon ID")),
        *(("date", header) for header in ("Date of birth", "Referral date", "Date booked", "Discharge date")),
        *(("surgeon", header) for header in ("Assistant surgeon", "Referring doctor", "Surgeon 2")),
        *(("room_in", header) for header in ("Anaesthesia start", "Scheduled start", "Recovery room in")),
        ("room", "Recovery room"),
        ("status", "ASA status"),
    ],
)
def test_a_header_about_something_else_is_not_matched(field, header):
    assert rank(field, header, "log") is None
