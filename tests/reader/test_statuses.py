"""A status is about the operation only if the whole of it says so."""

import re

import pytest

from orbatch import TableOptions
from orbatch.hospital.cases import read_log
from orbatch.reader.words.statuses import status_of
from tests.reader.samples import PATIENTS, ROWS, column, lines, log, patients, said

MEANINGS = [
    ("cancelled", "Cancelled|CANCELED|canc.|Cancelled - patient unwell|Pt cancelled|Postponed|Deferred|Annulé"),
    ("cancelled", "cancelled_by_patient|CancelledByHospital|Rescheduled|Withdrawn|Cancelled (not fit)"),
    ("cancelled", "Patient cancelled|Cancelled by surgeon|Postponed to 12 March|Postponed to 12/03/2027 08:00"),
    ("cancelled", "Cancelled: consent not done|Cancelled no bed|Patient unwell - cancelled|Same day cancellation"),
    ("cancelled", "3 - Cancelled|CAN - Cancelled|Surgery not performed|Cancelled at 14:00|Cancelled in pre-op"),
    ("cancelled", "OP abgesagt|Annulé par le patient|Removed from list|Deferred until next week|Cancelled 11/01/2027"),
    ("cancelled", "Cancelled by Dr Elm|Hospital cancelled (non-clinical)|Cancelled patient unfit|Not going ahead"),
    ("no_show", "DNA|No-show|Did not attend|* No show|Patient did not attend|DNA - no contact|Was not brought"),
    ("done", "Completed|Surgery complete|Done|Discharged home|Case finished|Completed as planned|Operation performed"),
    ("planned", "Booked|Confirmed|Scheduled|In progress|Add-on|- Booked|Pre-op complete|Pre-op done|Completed pre-op"),
    ("unknown", "Not cancelled|Cancel?|May be cancelled|Rescheduled from Monday|Cancellation requested|Booked?"),
    ("unknown", "Cancer|Hold|Uncancelled|Not confirmed|Cancelled in error|Cancelled by surgeon in error|Cancelled: No"),
    ("unknown", "Consent not done|Hold removed|Cancellation declined|Transport cancelled|Cancelled transport"),
    ("unknown", "Deferred to PM|Postponed to 14:00|Postponed until after lunch|Deferred - PM|Rescheduled to theatre 2"),
    ("unknown", "Postponed by 1 hour|Bloods: not done|Pre-op cancelled|DNA pre-assessment|Interpreter no show"),
    ("unknown", "Consent done|Bloods complete|Checklist completed|Patient transport cancelled|Cancelled - reinstated"),
    ("unknown", "Consent withdrawn|ECG - not done|Cancelled, now rebooked|Not complete"),
    ("unknown", "Anaesthesia complete|Anaesthetic done"),
    ("cancelled", "Cancelled pre-op|Cancelled 24 hours before|Cancelled equipment failure|Dr Elm cancelled"),
    ("cancelled", "Postponed 2 weeks|Patient withdrew consent|Arrived - cancelled|Cancelled - will rebook if fit"),
    ("cancelled", "Postponed to 12.3.|Postponed until further notice|Deferred to the 15th|Postponed TBA"),
    ("done", "Successfully completed|Recovery complete"),
    ("unknown", "Admission complete|Booking completed|Completed admission|Surgeon absent|Surgeon removed"),
    ("unknown", "Deferred until bloods back|Postponed to second on list|Cancelled pre-op assessment"),
    ("cancelled", "Abgesagt|Cancelled on day|Not done"),
    ("unknown", "Cancelled - rebooked today|Cancelled and rebooked for PM|Cancelled - moved to OR2"),
    ("unknown", "Cancelled 11/01, re-booked 14:30|Cancelled - swapped to theatre 3|Cancelled (rescheduled same day)"),
    ("unknown", "Cancelled (possibly)|Cancelled - to be confirmed|Cancelled - unwell (TBC)|DNA - please check"),
    ("unknown", "Cancelled - may still go ahead|DNA - arrived late|No show - turned up at 10|Cancelled - not sure"),
    ("unknown", "Cancelled: pre-op appt|Cancelled (clinic appointment)|Cancelled - transport only"),
    ("cancelled", "Cancelled - no bed|Cancelled - failed pre-op|Cancelled, rebooked 12 March"),
    ("cancelled", "Cancelled - fever, possibly flu|Cancelled - new date TBC|Cancelled - missed pre-op appt"),
    ("cancelled", "Cancelled - arrived late|Cancelled - transport|Cancelled at 14:00, rebooked"),
    ("cancelled", "Cancelled - unfit to proceed|Cancelled - start delayed|Cancelled - rebooked for next week"),
    ("no_show", "DNA - never arrived|DNA - rebooked 12 March"),
    ("cancelled", "Cancelled - to be rebooked|Cancelled - moved house"),
    ("cancelled", "Cancelled - list overran|Cancelled - delayed start to list|Cancelled - moved to another hospital"),
    ("unknown", "Cancellation list|Cancelled - delayed until PM"),
]  # fmt: skip


@pytest.mark.parametrize(("meaning", "cells"), MEANINGS)
def test_what_a_status_means(meaning, cells):
    assert {cell: found for cell in cells.split("|") if (found := status_of(cell, {})) != meaning} == {}


def with_fifth(*columns):
    """The list and a fifth case. Each column is a header, what the four have under it, and what the fifth has."""
    text = lines(*ROWS, "0045,Elm,T1,Hernia,10:15,60")
    for header, usual, fifth in columns:
        text = column(None, header, *[usual] * 4, fifth, text=text)
    return text


@pytest.mark.parametrize(
    "columns",
    [
        [("Cancellation Reason", "", "Patient unwell")],
        [("Reason for cancellation", "None", "No bed")],
        [("CANCEL_RSN_DSCR", "NULL", "12")],
        [("Cancel reason code", "0", "H3")],
        [("Cancelled by", "-", "Hospital")],
        *(
            [("Cancel reason", "", why)]
            for why in ("Patient not fasted", "Active infection", "Not required", "Admitted")
        ),
        [("Cancel reason", "", "Rebooked 12 March"), ("Date", "2027-01-12", "2027-01-12")],
        [("Cancellation Date", "", "11/01/2027")],
        [("Date cancelled", "1900-01-01 00:00:00", "2027-01-11 14:02:00")],
        [("CANCEL_DTTM", "31/12/9999", "2027-01-11")],
        [("Cancelled", "", "2027-01-11")],
        [("Cancellation reason", "Not cancelled", "DNA")],
        [("Status", "Booked", ""), ("Cancellation reason", "N/A", "Unfit")],
        [("Status", "Booked", "Cancelled"), ("Cancellation reason", "(none)", "Unfit")],
        [("Cancel reason", "", ""), ("Cancel date", "", "2027-01-11")],
        [("Status", "Day case", "Inpatient"), ("Case status", "Booked", "Patient cancelled")],
        [("CANCELLED_YN", "N", "Y")],
        [("SCHED_STATUS_NM", "Scheduled", "Canceled")],
    ],
    ids=str,
)
def test_a_case_is_called_off_by(imported, columns):
    listed = imported(with_fifth(*columns))
    assert (patients(listed), listed.warnings) == (PATIENTS, ())
    assert re.search("left out as (cancelled|a no-show): row 6", said(listed))


@pytest.mark.parametrize(
    "columns",
    [
        [("Status", "Booked", "Booked"), ("Cancellation reason", "", "Private matter")],
        [("Status", "Booked", "Confirmed"), ("Cancellation date", "", "2026-12-01")],
        [("Cancelled?", "N", "N"), ("Cancellation reason", "", "Private matter")],
        [("Cancellation reason", "", "?")],
        *(
            [("Cancel reason", "", why)]
            for why in ("Not yet cancelled", "Active", "Still booked", "Rebooked for PM")
        ),
        *([("Cancelled by", "", who)] for who in ("Unassigned", "Nobody", "No one", "Not entered")),
        [("Cancel reason", "", "Rebooked 12 January"), ("Date", "2027-01-12", "2027-01-12")],
        [("Status", "Booked", "Cancelled - rebooked 12 January"), ("Date", "2027-01-12", "2027-01-12")],
        [("Cancellation reason", "", "Private matter - reinstated")],
        [("Cancellation reason", "", "Deferred to PM")],
        [("Previous cancellation reason", "", "Private matter")],
        [("Status", "Booked", "Booked"), ("Booking status", "Booked", "Cancelled")],
        [("Status", "Booked", "Deferred to PM")],
        [("Status", "Booked", "Cancelled?")],
        [("Status", "Booked", "Rescheduled to 12 January"), ("Date", "2027-01-12", "2027-01-12")],
        [("Status", "Booked", "Postponed to Tuesday"), ("Date", "2027-01-12", "2027-01-12")],
    ],
    ids=str,
)
def test_a_case_in_doubt_is_scheduled_with_an_alert(imported, columns):
    listed = imported(with_fifth(*columns))
    (alert,) = listed.warnings
    assert len(listed.instance.cases) == 5
    assert alert.startswith("kept") and alert.endswith("row 6") and "Private" not in alert


def test_a_reason_in_every_row_may_be_a_placeholder(imported):
    listed = imported(with_fifth(("Cancellation reason", "Entfällt nicht", "Unwell")))
    assert patients(listed) == PATIENTS and listed.warnings[0].endswith("row 2, 3, 4, 5")


def test_a_reason_that_is_named_as_the_status_is_still_a_reason(imported):
    listed = imported(
        with_fifth(("Cancellation reason", "", "Unwell")), columns={"status": "Cancellation reason"}
    )
    assert (patients(listed), listed.warnings) == (PATIENTS, ())


def test_a_case_that_took_place_is_kept_in_a_log_whatever_was_once_cancelled(write):
    text = (
        column(None, "Cancellation reason", "Unwell", *[""] * 47, text=log())
        + "X,2026-01-13,Elm,T1,Hip,,,No bed\n"
    )
    cases = read_log(write("log.csv", text), TableOptions())
    assert (len(cases.rows), [row.row for row in cases.left_out]) == (48, [50])
