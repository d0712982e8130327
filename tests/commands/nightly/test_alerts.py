"""What a list says that a person must hear of tonight."""

import os

import pytest

import orbatch
from orbatch.importing.procedures import meant_by
from tests.builders import window

HEADER = "id,surgeon,procedure,booked"


@pytest.fixture
def durations(write):
    rows = [f"Septoplasty,{60 + 5 * (case % 3)},{62 + case}" for case in range(20)]
    return orbatch.fit(write("log.csv", "\n".join(["procedure,booked,surgery", *rows]))).durations


def test_a_misspelt_procedure_and_a_booking_far_from_its_forecast_alert(desk, durations):
    rows = "a,S1,Septoplasty,60 b,S1,Septolpasty,60 c,S2,Septoplasty,400 d,S2,Grommets,20"
    misspelt, far = desk.nightly(rows, HEADER, durations=durations).alerts
    assert misspelt.startswith("row 3: the procedure (not shown) is not known")
    assert misspelt.endswith("did you mean 'septoplasty'?")
    assert far.startswith("row 4: surgery is forecast at 7") and "far from the 400 booked" in far


def test_a_misspelt_patient_type_alerts(desk):
    desk.department["patient_types"] = {"Ureteroscopy": {"preop": 20}}
    (alert,) = desk.nightly("a,S1,Uretroscopy,60", HEADER).alerts
    assert alert.endswith("did you mean 'Ureteroscopy'?")


@pytest.mark.parametrize("name", ["Cystostomy", "29880", "Right knee arthroscopy", "Fusion of 2 levels", "?"])
def test_another_procedure_is_no_misspelling(name):
    assert meant_by(name, ["cystoscopy", "29881", "left knee arthroscopy", "fusion of 1 level"]) is None


def test_a_mark_a_need_and_an_order_alert_though_they_change_no_time(desk):
    desk.department |= {"resources": {"C-arm": {"windows": [window()]}}, "keep_order": True}
    header = "id,surgeon,booked,Priority,Equipment,Order"
    desk.nightly("a,S1,60,,,1 b,S1,60,,,2", header)
    os.utime(desk.file("-calls.csv"), (0, 0))
    night = desk.nightly("a,S1,60,,C-arm,2 b,S1,60,first,,1", header)
    assert not night.changed
    for alert, words in zip(night.alerts, ("read as needs", "read as goes", "column 'Order'"), strict=True):
        assert words in alert


def test_a_patient_who_is_put_back_is_told_to_come_after_all(desk):
    def messages():
        return {name: row["tell_them"] for name, row in desk.rows("changes").items()}

    desk.nightly("a,S1,60 b,S1,60")
    desk.nightly("a,S1,60 c,S2,60")
    assert messages() == {"b": "do not come", "c": "come"}
    night = desk.nightly("a,S1,60 b,S1,60")
    assert messages() == {"b": "come after all", "c": "do not come"}
    assert "'b' is changed (put back on the list): phone them to come after all" in night.alerts
    desk.nightly("b,S1,60 a,S1,90 c,S2,60", afresh=True)
    assert messages() == {
        "a": "come at new times",
        "b": "come after all, at new times",
        "c": "come after all",
    }
