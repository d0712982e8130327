"""A status is about the operation only if the whole of it says so."""

import pytest

from orbatch.reader.words.statuses import status_of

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
    ("cancelled", "Abgesagt|Cancelled on day|Not done"),
]  # fmt: skip


@pytest.mark.parametrize(("meaning", "cells"), MEANINGS)
def test_what_a_status_means(meaning, cells):
    assert {cell: found for cell in cells.split("|") if (found := status_of(cell, {})) != meaning} == {}
