"""A case's id outranks a patient's, and times that were given under the patient's still hold."""

import pytest

from orbatch import TableOptions
from orbatch.hospital.cases import read_day_so_far
from orbatch.reader.schedule_file import read_entries, read_schedule
from orbatch.runs.keeping import with_limits
from tests.reader.samples import CLEAN, PATIENTS, column, patients, said, workbook

HEALTH = "X9001", "X9002", "X9003", "X9004"
TIMES = "07:00", "08:10", "07:05", "11:30"


def both(*cells, header="Patient ID"):
    return column(None, header, *cells)


def kept(listed, ids):
    held = with_limits(listed, keep=dict(zip(ids, TIMES, strict=True)))
    return [case.kept for case in held.instance.cases], held


@pytest.mark.parametrize("header", ["Patient ID", "patient_id", "PatientID", "MRN", "Pt. No."])
def test_a_patients_id_is_neither_stored_nor_shown(imported, header):
    listed = imported(both(*HEALTH, header=header))
    assert patients(listed) == PATIENTS
    assert "X900" not in listed.instance.model_dump_json() + said(listed) + repr(listed)


def test_a_patients_id_serves_where_there_is_no_other(imported):
    assert imported(column("Case ID", "patient_id", *HEALTH)).instance.cases[0].id == "X9001"


@pytest.mark.parametrize(
    "ids",
    [HEALTH, ("0042", "0043", "0044", "9999")],
    ids=["health numbers", "numbers that are other cases' ids"],
)
def test_times_kept_under_a_patients_id_hold(imported, ids):
    times, held = kept(imported(both(*ids)), ids)
    assert times == [420, 490, 425, 690]
    assert "X900" not in held.instance.model_dump_json() + said(held)


def test_times_kept_under_the_cases_ids_hold_although_patients_share_them(imported):
    listed = imported(both("0042", "0043", "0044", "9999"))
    assert kept(listed, [row[0] for row in PATIENTS])[0] == [420, 490, 425, 690]


def test_times_kept_under_an_id_without_its_padding_hold(imported):
    padded = workbook(
        edit=lambda book, sheet: sheet.write_column(
            "A2", range(41, 45), book.add_format({"num_format": "0000"})
        )
    )
    assert kept(imported(padded), ["41", "42", "43", "44"])[0] == [420, 490, 425, 690]


def test_a_schedule_with_both_ids_serves_an_instance_with_either(imported, write):
    path = write("times.csv", column(None, "Arrival", *TIMES, text=both(*HEALTH)))
    for text in CLEAN, column("Case ID", "Patient ID", *HEALTH):
        assert read_schedule(path, imported(text).instance, TableOptions()) == [420, 490, 425, 690]


def test_a_call_list_keeps_those_who_are_struck_off_as_phoned(write):
    def edit(book, sheet):
        sheet.write_row("A2", ["a", "07:00"], book.add_format({"font_strikeout": True}))

    path = write("calls.xlsx", workbook("patient_id,arrival\n,\nb,08:00", edit))
    assert [entry.id for entry in read_entries(path, TableOptions())] == ["a", "b"]


def test_cases_can_go_by_the_ids_that_were_issued(write):
    cases = read_day_so_far(write("now.csv", both(*HEALTH)), TableOptions())
    assert [row.id for row in cases.as_issued({None: HEALTH[:3]}).rows] == [*HEALTH[:3], "0044"]
