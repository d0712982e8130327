"""Offsets from UTC. New York is 5 hours behind in January and 4 in July; Sydney is 11 ahead in January."""

import datetime

import pytest

from orbatch import InputError, TableOptions
from orbatch.hospital.cases import list_dates, read_log, read_waiting_list
from tests.reader.samples import CLEAN, PATIENTS, column, patients

TUESDAY = datetime.date(2027, 1, 12)
NEW_YORK, SYDNEY = {"time_zone": "America/New_York"}, {"time_zone": "Australia/Sydney"}


def starts(form, ahead=5, header="Booked start"):
    times = (
        datetime.datetime(2027, 1, 12) + datetime.timedelta(hours=ahead, minutes=row[4]) for row in PATIENTS
    )
    return column("Booked start", header, *(format(time, form) for time in times))


def dated(cell, text=CLEAN):
    return column(None, "Date", *[cell] * 4, text=text)


@pytest.mark.parametrize(
    "text",
    [
        starts("%Y-%m-%dT%H:%M:%S.000Z"),
        starts("%Y-%m-%d %H:%M:%S+00"),
        starts("%Y-%m-%d %H:%M:%S +0000"),
        starts("%Y-%m-%d %H:%M UTC"),
        starts("%Y%m%dT%H%M%SZ"),
        starts("%Y%m%d%H%M%S-0500", 0),
        starts("%d %b %Y %H:%M:%S GMT"),
        starts("%d %b %Y %I:%M %p GMT+1", 6),
        starts("%Y-%m-%dT%H:%M+05:30", 10.5),
        starts("%Y-%m-%d %H:%M-05:00", 0),
        starts("%Y-%m-%dT%H:%M-05:00[America/New_York]", 0),
        starts("%Y-%m-%d %H:%M", header="Booked start (UTC)"),
        starts("%Y-%m-%d %H:%M", header="SCHED_START_UTC"),
        dated("2027-01-12", starts("%H:%MZ")),
        dated("2027-01-12", starts("%H:%M-05:00", 0)),
        dated("2027-01-12T00:00:00Z", starts("%Y-%m-%dT%H:%MZ")),
        dated("2027-01-12T00:00:00+01:00"),
        dated("2027-01-12Z"),
        dated("2027-01-13T02:00:00Z"),
    ],
    ids=lambda text: text.splitlines()[1][19:],
)
def test_times_and_dates_are_the_departments(imported, text):
    listed = imported(text, department=NEW_YORK)
    assert (patients(listed), listed.instance.date, listed.warnings) == (PATIENTS, TUESDAY, ())


@pytest.mark.parametrize(
    "text",
    [
        starts("%Y-%m-%dT%H:%MZ", -11),
        dated("2027-01-11T13:00:00Z"),
        column(None, "Date", *["2027-01-11"] * 3, "2027-01-12", text=starts("%Y-%m-%dT%H:%MZ", -11)),
    ],
)
def test_the_day_in_utc_may_be_the_day_before(imported, write, text):
    listed = imported(text, department=SYDNEY)
    assert (patients(listed), listed.instance.date) == (PATIENTS, TUESDAY)
    assert list_dates(write("a.csv", text), TableOptions(**SYDNEY)) == {TUESDAY}


def test_the_offset_is_that_of_the_day(imported):
    text = starts("%H:%MZ", 4)
    assert patients(imported(text, date=datetime.date(2027, 7, 13), department=NEW_YORK)) == PATIENTS
    assert patients(imported(text, "2027-07-13.csv", department=NEW_YORK)) == PATIENTS
    with pytest.raises(InputError, match=r"needs its date .* give --date"):
        imported(text, department=NEW_YORK)
    assert patients(imported(starts("%H:%MZ", -4), department={"time_zone": "Asia/Dubai"})) == PATIENTS


def test_the_order_of_day_and_month_may_decide_the_offset(imported):
    text = starts("07/01/2027 %H:%MZ")
    assert patients(imported(text, department=NEW_YORK, date_order="dmy")) == PATIENTS
    assert patients(imported(text, date=datetime.date(2027, 1, 7), department=NEW_YORK)) == PATIENTS
    with pytest.raises(InputError, match="--date-order"):
        imported(text, department=NEW_YORK)


def test_with_no_zone_the_clock_is_read_as_written_with_a_warning(imported):
    text = starts("%Y-%m-%dT%H:%MZ", 0)
    listed = imported(text)
    assert patients(listed) == PATIENTS and "--time-zone" in listed.warnings[0]
    assert patients(imported(starts("%Y-%m-%dT%H:%MZ"), **NEW_YORK)) == PATIENTS


def test_a_case_lasts_the_minutes_that_pass_when_the_clocks_change(write):
    path = write("log.csv", "id,Wheels in,Wheels out\na,2027-03-14T06:30Z,2027-03-14T07:30Z\n")
    (row,) = read_log(path, TableOptions(**NEW_YORK)).rows
    assert (row.room_in, row.surgery) == (90, 60)


def test_every_time_of_a_log_is_converted_and_said_to_be(write):
    path = write("log.csv", "id,Check in,Surgery duration\na,2027-01-12T12:00Z,30\n")
    assert read_log(path, TableOptions(**NEW_YORK)).rows[0].checked_in == 420
    assert "'Check in' has offsets from UTC" in read_log(path, TableOptions()).warnings[0]


def test_a_due_date_is_converted_too(write):
    path = write("w.csv", "id,Procedure,Due date\na,Hip,2027-01-11T13:00:00Z\nb,Hip,2027-01-12T00:00:00Z\n")
    assert [row.due for row in read_waiting_list(path, TableOptions(**SYDNEY)).rows] == [TUESDAY] * 2


def test_midnight_in_utc_is_a_placeholder_unless_the_department_is_open_then(imported):
    text = starts("%Y-%m-%dT%H:%MZ").replace("T14:15Z", "T00:00Z")
    assert [row[4] for row in patients(imported(text, department=NEW_YORK))] == [480, None, 480, 780]
    text = starts("%Y-%m-%dT%H:%MZ", -11).replace("11T22:15Z", "12T00:00Z")
    assert patients(imported(text, department=SYDNEY))[1][4] == 660
