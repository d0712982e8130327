"""Logs as hospitals keep them."""

import datetime
import re

import pytest

from orbatch import InputError, TableOptions
from orbatch.hospital.cases import read_day_so_far, read_log
from orbatch.hospital.department_file import DepartmentFile
from orbatch.learning.drafting import draft_department
from tests.reader.samples import DEPARTMENT, HISTORY, LOG_HEADER, clock, column, lines, log, said, workbook


@pytest.fixture
def logged(write):
    return lambda content, **options: read_log(write("log.csv", content), TableOptions(**options))


def history(cases):
    return [
        (row.id, str(row.date), row.surgeon, row.room, row.type, row.room_in, row.room_in + row.surgery)
        for row in cases.rows
    ]


def hhmm(minutes):
    return clock(minutes).replace(":", "")


def beside(headers, text, *cells):
    for header, cell in zip(headers, cells, strict=True):
        text = column(None, header, *map(cell, HISTORY), text=text)
    return text


def planned_first(actual):
    plan = log(
        lambda _, minutes: clock(minutes // 60 * 60),
        LOG_HEADER.replace("Wheels in,Wheels out", "Start,End time"),
    )
    return beside(actual, plan, lambda case: clock(case[5]), lambda case: clock(case[6]))


def under_headings(at, heading):
    rows, last = [], None
    for case in HISTORY:
        rows += [heading(case[at])] * (case[at] != last)
        rows.append(",".join([*case[:at], *case[at + 1 : 5], clock(case[5]), clock(case[6])]))
        last = case[at]
    return lines(
        *rows, header=",".join(name for place, name in enumerate(LOG_HEADER.split(",")) if place != at)
    )


NEVER = "X1,2026-01-13,Elm,T1,Hip,2026-01-13 16:00,"
FORMS = {
    "a date, then hhmm": log(lambda date, minutes: f"{date} {hhmm(minutes)}"),
    "a date, then hmm": log(lambda date, minutes: f"{date[8:]}/01/2026 {int(hhmm(minutes))}"),
    "a date, T and hhmm": log(lambda date, minutes: f"{date}T{hhmm(minutes)}"),
    "all digits": log(lambda date, minutes: f"{date.replace('-', '')}{hhmm(minutes)}"),
    "all digits, with seconds": log(lambda date, minutes: f"{date.replace('-', '')}{hhmm(minutes)}00"),
    "digits apart": log(lambda date, minutes: f"{date.replace('-', '')} {hhmm(minutes)}"),
    "hhmm through a data frame": log(lambda _, minutes: f"{float(hhmm(minutes))}"),
    "in and out": log(header=LOG_HEADER.replace("Wheels ", "")),
    "SAS": log(lambda date, minutes: f"{date[8:]}JAN2026:{clock(minutes)}:00"),
    "a 12-hour clock": log(lambda _, minutes: f"{(minutes // 60 - 1) % 12 + 1}:{minutes % 60:02d}"),
    "dotted numbers": log(lambda _, minutes: f"{minutes // 60 + minutes % 60 / 100:g}"),
    "a row for each procedure": log(after=lambda line, case: [line.replace(case[4], "Block")]),
    "a further procedure alone": log(after=lambda line, case: [f"{case[0]},,,,Block,,"]),
    "further procedures at the end": log() + log().split("\n", 1)[1].replace("Hip", "Block"),
    "a row for each surgeon": log(after=lambda line, case: [line.replace(case[2], "Trainee")]),
    "daily counts": log(after=lambda line, case: [f"{case[3]} total,,,,4 cases,,"] * (case[4] == "Wrist")),
    "room headings": under_headings(3, str),
    "surgeon headings": under_headings(2, "Surgeon: {}".format),
    "bare surgeon headings": under_headings(2, str),
    "date headings": under_headings(1, str),
    "actual times": planned_first(["Actual Start Time", "Actual End Time"]),
    "actual times in brackets": planned_first(["Start (actual)", "Finish (actual)"]),
    "actual times cut short": planned_first(["ACT_START_DTTM", "ACT_END_DTTM"]),
    "room times": planned_first(["Pt. In Room", "Pt. Out of Room"]),
    "a planned duration": beside(["Duration"], planned_first(["Actual start", "Actual end"]), lambda case: 60),
    "the knife's minutes": beside(["Procedure time (min)"], log(), lambda case: 20),
    "the end of time": log() + NEVER + "9999-12-31 23:59:59\n",
    "the start of time": log() + NEVER + "1900-01-01 00:00:00\n",
    "the end of time in a workbook": workbook(
        log() + NEVER,
        lambda book, sheet: sheet.write(49, 6, 2958465.9999999, book.add_format({"num_format": "yyyy-mm-dd hh:mm"})),
    ),
    "placeholders": log() + "X1,2026-01-13,Elm,T1,Hip,00:00,00:00\nX2,2026-01-13,Elm,T1,Hip,14:00,00:00\n"
    "X3,2026-01-13,Elm,T1,Hip,00:00,09:40\nX4,2026-01-13,Elm,T1,Hip,09:30,23:59\n",
    "cancelled cases": beside(["Status"], log(), lambda case: "Done")
    + "X1,2026-01-13,Elm,T1,Hip,8:00,8:05,Cancelled\n",
    "an unusual date": log(header=LOG_HEADER.replace("Date", "Op day")),
    "a date under any header": log(header=LOG_HEADER.replace("Date", "When")),
    "a patient's id": beside(["Patient ID"], log(), lambda case: "X9"),
}  # fmt: skip


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_history(logged, form):
    assert history(logged(FORMS[form])) == HISTORY


def test_a_clean_log_needs_no_word(logged):
    assert said(logged(log())).count("\n") == 0


def test_one_id_may_have_several_cases(logged):
    text = re.sub("L[0-9]+", "P1", log())
    assert [case[1:] for case in history(logged(text))] == [case[1:] for case in HISTORY]


def test_rows_without_ids_that_fill_one_room_at_once_are_one_case(logged):
    text = FORMS["a row for each procedure"].replace("Case ID", "Other")
    assert [case[1:] for case in history(logged(text))] == [case[1:] for case in HISTORY]


@pytest.mark.parametrize(
    ("value", "shown", "minutes"),
    [
        (1, "hh:mm", 90),
        (1, "[h]:mm", 90),
        (25 / 24, "hh:mm", 150),
        (25 / 24, "General", 150),
        (0, "hh:mm", 90),
    ],
)
def test_a_case_may_end_after_midnight_in_a_workbook(logged, value, shown, minutes):
    def late(book, sheet):
        sheet.write_row(1, 1, [22.5 / 24, value], book.add_format({"num_format": shown}))
        sheet.write_row(2, 1, [8 / 24, 10 / 24], book.add_format({"num_format": shown}))

    assert [row.surgery for row in logged(workbook("id,Wheels in,Wheels out\na\nb", late)).rows] == [
        minutes,
        120,
    ]


def test_night_cases_stay_at_night_in_a_log_with_afternoons(logged):
    cases = logged(log() + "X1,2026-01-13,Elm,T1,Hip,01:00,02:30\nX2,2026-01-14,Elm,T1,Hip,00:00,01:10\n")
    assert [(row.room_in, row.surgery) for row in cases.rows[-2:]] == [(60, 90), (0, 70)]
    assert "is at night" in cases.warnings[0]


@pytest.mark.parametrize(
    ("times", "unit"),
    [
        (lambda length: f"0,{60 * length}", "seconds"),
        (lambda length: f"{length},{61 * length}", "seconds"),
        (lambda length: f"0,{length}", "minutes"),
        (lambda length: f"00:00,{clock(length)}", None),
    ],
)
def test_times_from_a_cases_own_zero_give_durations_and_no_hours(write, times, unit):
    rows = [f"{case[0]},General,{times(case[6] - case[5])}" for case in HISTORY]
    path, options = (
        write("log.csv", lines(*rows, header="id,Specialty,Start,End")),
        TableOptions(number_times=unit),
    )
    assert [row.surgery for row in read_log(path, options).rows] == pytest.approx(
        [end - start for *_, start, end in HISTORY]
    )
    draft = draft_department(path, table=options)
    assert "no times of day" in draft.warnings[0]
    assert draft.department.opens == 390


def test_durations_in_hhmm_show_by_their_number(logged):
    rows = [f"{case[4]},{hhmm(case[6] - case[5])}" for case in HISTORY]
    assert [row.surgery for row in logged(lines(*rows, header="Procedure,Duration")).rows] == [
        end - start for *_, start, end in HISTORY
    ]
    with pytest.raises(InputError, match="--duration-unit"):
        logged(
            lines(*(row.replace(",00", ",").replace(",0", ",") for row in rows), header="Procedure,Duration")
        )


def test_actual_minutes_outrank_a_bare_start_and_end(logged):
    assert logged("Start,End,Actual length (mins)\n08:00,09:00,75\n").rows[0].surgery == 75


def test_a_surgeon_may_be_called_sum(logged):
    cases = logged("Surgeon,Room,Duration\nDr Sum,T1,50\nElm,T1,70\nElm,T1,20\nElm Total,T1,90\n")
    assert [row.surgery for row in cases.rows] == [50, 70, 20]


def test_a_total_of_minutes_is_no_case(logged):
    cases = logged("Procedure,Surgeon,Duration\nHip,Elm,50\nHip,Elm,70\nHip,Elm,120\n,Elm,240\n,,240\n")
    assert [row.surgery for row in cases.rows] == [50, 70, 120]


def test_a_case_with_gaps_is_no_total_because_its_minutes_add_up(logged):
    cases = logged(
        "Procedure,Room,Surgeon,Duration\nHip,T1,Elm,50\nHip,T2,Ash,70\n,,Ash,120\n,T1,,120\nHip,T2,Ash,9\n"
    )
    assert [row.surgery for row in cases.rows] == [50, 70, 120, 120, 9]


def test_a_bad_time_outside_the_room_costs_only_that_time(logged):
    cases = logged(beside(["Discharged"], log(), lambda case: "ward" if case[4] == "Hip" else "18:00"))
    assert history(cases) == HISTORY
    assert cases.warnings[0].startswith(
        "kept without that time, where column 'Discharged' is not a time: row 4, 8"
    )


def test_a_bare_arrival_beside_a_check_in_is_the_time_given(logged):
    (row,) = logged("arrival,checked_in,surgery\n07:00,07:10,45\n").rows
    assert (row.arrival, row.checked_in) == (420, 430)


def test_a_day_under_way_is_read_by_the_same_rules(write):
    text = (
        "Case #,Status,Pt. arrived,In room,Out of room\nT1,,,,\n"
        "a,Done,10:30,11:30,1:10\nb,In theatre,11:50,1:25,00:00\nc,Cxl,,,\nd,,00:00,00:00,00:00\nTotal: 4,,,,\n"
    )
    options = DepartmentFile(**DEPARTMENT).table_options(None)
    rows = read_day_so_far(write("now.csv", text), options, datetime.date(2027, 1, 12)).rows
    assert [(row.id, row.room, row.checked_in, row.room_in, row.room_out) for row in rows] == [
        ("a", "T1", 630, 690, 790),
        ("b", "T1", 710, 805, None),
        ("d", "T1", None, None, None),
    ]


def sessions_log(write, end_of):
    text = beside(["Session start"], log(), lambda case: "08:00")
    return read_log(write("log.csv", beside(["Session end"], text, end_of)), TableOptions())


@pytest.mark.parametrize(
    ("end", "warnings"),
    [
        ("17:00", []),
        ("", []),
        (
            "16:00",
            [
                "the rows of one list disagree about its hours: 08:00-17:00 in row 2, 4, 5, and 08:00-16:00 in row 3"
            ],
        ),
        ("07:00", ["row 3: the session 08:00-07:00 must end after it starts"]),
    ],
)
def test_a_log_names_the_rows_whose_session_cannot_be(write, end, warnings):
    cases = sessions_log(write, lambda case: end if case[0] == "L1311" else "17:00")
    assert (len(cases.rows), list(cases.warnings)) == (48, warnings)


def test_a_log_of_many_such_lists_explains_a_few(write):
    *explained, rest = sessions_log(write, lambda case: "16:00" if case[4] == "Hip" else "17:00").warnings
    assert len(explained) == 5 and "row 22, 23" in rest and "28 in all" in rest
