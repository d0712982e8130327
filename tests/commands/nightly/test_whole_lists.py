"""A list that is not whole changes nothing, and no alert is lost or gives a patient away."""

import dataclasses
import datetime
import threading
import time

import pytest

from orbatch import InputError, StoreError
from orbatch.commands.nightly import settling
from orbatch.huddle import drawing
from orbatch.reader.cut_off import CutOffError
from tests.builders import snapshot, table

HEADER = "id,surgeon,booked,status"
WITHDRAWN = "'a' is withdrawn (taken off the list): phone them"


def cases(count, cancelled=0):
    return " ".join(
        f"p{n},S{n % 2 + 1},20,{'Cancelled' if n < cancelled else 'Booked'}" for n in range(count)
    )


def on_the_next_day(desk):
    return dataclasses.replace(desk, date=desk.date + datetime.timedelta(1))


@pytest.mark.parametrize(("issued", "left", "stops"), [(9, 4, True), (10, 5, False), (5, 1, False)])
def test_more_than_half_and_at_least_five_may_not_vanish_unconfirmed(desk, issued, left, stops):
    desk.nightly(cases(issued), HEADER)
    before = snapshot(desk.out)
    for afresh in (False, True) if stops else ():
        with pytest.raises(InputError, match=r"5 of the 9 patients.*--accept-withdrawals"):
            desk.nightly(cases(left), HEADER, afresh=afresh)
    assert snapshot(desk.out) == before
    assert len(desk.nightly(cases(left), HEADER, accept_withdrawals=stops).alerts) == issued - left


def test_cancelled_rows_need_no_flag_and_are_listed_in_the_workbook(desk):
    desk.nightly(cases(7), HEADER)
    desk.nightly(cases(7, cancelled=6), HEADER)
    assert desk.sheet("Left out")["p1"] == {"patient_id": "p1", "why": "left out as cancelled"}
    assert not desk.nightly(f"{cases(7, cancelled=6)} late,S1,20,Cancelled", HEADER).changed
    assert len(desk.sheet("Left out")) == 7
    with pytest.raises(InputError, match="every case") as refusal:
        desk.nightly(cases(7, cancelled=7), HEADER)
    assert "its patients will come as told" in refusal.value.__notes__[0]


def test_a_file_that_stops_in_a_row_is_refused(desk):
    desk.nightly(cases(12), HEADER)
    before = snapshot(desk.out)
    desk.source.write_text(desk.source.read_text().partition("p10,S1")[0] + "p10,S")
    with pytest.raises(CutOffError):
        desk.run()
    assert snapshot(desk.out) == before


@pytest.mark.parametrize("cut", ["p8,", ",20,Booked\np9"], ids=["between rows", "in a row"])
def test_a_file_that_is_still_growing_is_waited_for(desk, monkeypatch, cut):
    desk.export(cases(12), HEADER)
    whole, sleep = desk.source.read_text(), time.sleep
    desk.source.write_text(whole[: whole.index(cut)])

    def finish_the_export(seconds):
        if threading.current_thread() is not threading.main_thread():
            return sleep(seconds)
        desk.source.write_text(whole)
        monkeypatch.setattr(settling, "STILL_S", 0)
        return None

    monkeypatch.setattr(settling, "STILL_S", 600)
    monkeypatch.setattr(settling, "CUT_OFF_S", 600)
    monkeypatch.setattr(settling.time, "sleep", finish_the_export)
    desk.run()
    assert (len(desk.told()), len(table(desk.out, "runs")), len(table(desk.out, "issued"))) == (12, 1, 1)


def test_a_file_that_never_stops_growing_is_an_error(desk, monkeypatch):
    desk.export(cases(3), HEADER)
    monkeypatch.setattr(settling, "STILL_S", 600)
    monkeypatch.setattr(settling, "LONGEST_S", 0)
    monkeypatch.setattr(
        settling.time, "sleep", lambda _: desk.source.write_text(desk.source.read_text() + "\n")
    )
    with pytest.raises(InputError, match="is still being written"):
        desk.run()


def test_a_coming_day_that_has_left_the_export_is_an_alert_until_it_comes(desk):
    desk.nightly("a,S1,60")
    desk.source.unlink()
    with pytest.raises(InputError, match="has no list") as refusal:
        desk.run(date=None)
    (alert,) = on_the_next_day(desk).nightly("b,S1,60", date=None).alerts
    assert "Monday 2027-01-11" in alert and "stand told" in alert and refusal.value.__notes__ == [alert]
    desk.now = datetime.datetime(2027, 1, 11, 15)
    assert desk.run(date=None).alerts == ()


def test_the_same_cases_under_another_name_are_refused_but_not_the_same_numbers(desk):
    header = "id,surgeon,procedure,booked"
    desk.nightly("1,S1,Knee,60 2,S1,Hip,60 3,S2,Knee,60", header)
    desk.department["name"] = "renamed"
    with pytest.raises(InputError, match=r"under the name 'unit'.*--afresh"):
        desk.nightly("1,S1,Knee,60 2,S1,Hip,60 3,S2,Knee,60 4,S2,Hip,60", header)
    assert "phone everyone" in desk.run(afresh=True).alerts[0]
    desk.department["name"] = "unit!"  # which shares the first one's folder
    assert any("phone everyone" in alert for alert in desk.run(afresh=True).alerts)
    desk.department["name"] = "eyes"
    assert desk.nightly("1,S1,Cataract,60 2,S1,Cataract,60 3,S2,Squint,60", header).alerts == ()


def test_a_list_without_ids_is_an_alert(desk):
    assert "has no ids" in desk.nightly("S1,60", "surgeon,booked").alerts[0]


def test_a_list_that_will_probably_finish_late_is_an_alert(desk):
    desk.department["planned_ends"] = {"S1": "10:00"}
    (alert,) = desk.nightly("a,S1,60 b,S1,135").alerts
    assert "'S1' is overfull" in alert and "Take 'b' off the list" in alert


def test_alerts_outlast_a_page_that_cannot_be_written_whichever_day_is_next(desk, monkeypatch):
    def fail(store, calls):
        raise StoreError("the disk is full")

    desk.nightly("a,S1,60 b,S1,60")
    with monkeypatch.context() as patch, pytest.raises(StoreError) as failure:
        patch.setattr(drawing, "draw_page", fail)
        desk.nightly("b,S1,60")
    owed = f"still owed for 2027-01-11, issue 2: {WITHDRAWN}"
    assert failure.value.__notes__ == [owed]
    assert on_the_next_day(desk).nightly("x,S1,60").alerts == (owed,)
    assert desk.run().alerts == ()


def test_alerts_are_owed_until_they_have_been_written_out(desk):
    def broken_pipe(night):
        raise BrokenPipeError

    desk.nightly("a,S1,60 b,S1,60")
    desk.nightly("b,S1,60", announce=None)
    with pytest.raises(BrokenPipeError):
        desk.run(announce=broken_pipe)
    assert (desk.run().alerts, desk.run().alerts) == ((WITHDRAWN,), ())


@pytest.mark.parametrize(
    "row",
    [
        "b,S1,Knee,60,ring SECRET 07700",
        "b,S1,Knee,SECRET,Booked",
        "b,S1,SECRET,60,Booked",
        "b,SECRET,Knee,900,Booked",
        "b,S1,Knee,SECRET,07700,60,Booked",
    ],
)
def test_what_cron_mails_quotes_no_cell(desk, cli, write, row):
    def mailed(row):
        write("lists/2027-01-11.csv", f"id,surgeon,procedure,booked,status\na,S1,Knee,60,Booked\n{row}\n")
        unit = write("unit.json", desk.department)
        return cli("nightly", "lists", "--department", unit, "--date", desk.date, "--alerts").output

    assert mailed("b,S1,Knee,60,Booked") == ""
    output = mailed(row)
    assert ("row 3" in output or "'b'" in output) and "SECRET" not in output and "07700" not in output


def test_a_web_page_that_is_named_for_the_day_is_its_list_and_any_other_ending_is_named(desk):
    desk.export("a,S1,60")
    desk.source.with_name("index.html").write_text("<html></html>")
    page = desk.source.rename(desk.source.with_suffix(".pdf"))
    with pytest.raises(InputError, match=r"passed over 2027-01-11\.pdf, since"):
        desk.run()
    rows = "<tr><td>id</td><td>surgeon</td><td>booked</td></tr><tr><td>a</td><td>S1</td><td>60</td></tr>"
    page.with_suffix(".html").write_text(f"<html><body><table>{rows}</table></body></html>")
    assert (desk.run().source.suffix, list(desk.told())) == (".html", ["a"])
    desk.export("a,S1,60")
    assert desk.run().source == desk.source
