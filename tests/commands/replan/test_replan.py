"""Who is called later, on days small enough to work out by hand."""

import pytest

import orbatch
from orbatch import OptionError
from tests.builders import department
from tests.commands.nightly.conftest import Desk
from tests.commands.replan.line import (
    AN_HOUR_LATE,
    HOURS,
    TIMES,
    by_id,
    line,
    moves,
    said,
)

pytestmark = pytest.mark.usefixtures("quickly")


def test_a_room_an_hour_behind_has_those_within_reach_come_an_hour_later(replan):
    result = replan(AN_HOUR_LATE)
    assert moves(result) == {"C": 60, "D": 60}
    assert by_id(result, "start_p50_min") == {"A": 570, "B": 690, "C": 810, "D": 930}
    assert result.run.lists.select("end_min", "reference_end_min").row(0) == (1050, 1050)
    assert result.run.wait_min == 30  # A and B an hour each
    assert (
        result.calls["say"][0]
        == "Please come at 13:00 instead of 12:00. Pick-up is likely from 16:30 to 16:30."
    )
    assert "wait 0 minutes on average, against 60 if left alone" in result.headline


@pytest.mark.parametrize(
    ("options", "patients", "expected"),
    [
        ({"notice": 121}, [{}] * 4, {"D": 60}),
        ({"notice": 241}, [{}] * 4, {}),
        ({"least_move": 70}, [{}] * 4, {}),  # which would put the list off by ten minutes
        ({}, [{}, {}, {"latest": "12:20"}, {"earliest": "14:00", "latest": "14:00"}], {"C": 20}),
        ({}, [{}, {}, {"kept": "12:00"}, {}], {"C": 60, "D": 60}),
    ],
)
def test_notice_least_move_and_bounds_limit_the_moves(replan, options, patients, expected):
    assert moves(replan(AN_HOUR_LATE, instance=line(patients), **options)) == expected


def test_a_move_that_saves_little_is_not_worth_a_call_and_nobody_comes_earlier(replan):
    assert moves(replan({"A": "R,,08:00,08:30,08:35,,,"}, least_move=5)) == {}
    assert moves(replan({"A": "R,,08:00,08:30,08:30,09:00,,"})) == {}


def test_someone_who_has_come_early_is_not_phoned(replan):
    assert moves(replan(AN_HOUR_LATE | {"C": ",,09:55,,,,,"})).keys() == {"D"}


def test_an_order_holds_even_where_breaking_it_would_spare_waiting(replan):
    # C and D come half an hour apart, and D cannot move. C could save three hours by going after D.
    patients, times = [{}, {}, {}, {"surgery": 30, "latest": "12:30"}], TIMES | {"D": "12:30"}
    assert moves(replan(AN_HOUR_LATE, instance=line(patients), times=times)) == {"C": 90}
    assert moves(replan(AN_HOUR_LATE, instance=line(patients, keep_order=True), times=times)) == {"C": 25}


def test_a_list_has_one_allowance_however_often_it_is_replanned(replan):
    uncertain = line(
        [{"surgery": "UNIF(60, 180)"}] * 4, lists_within=8, weights={"wait": 10, "cancellation": 0}
    )
    first = replan(AN_HOUR_LATE, instance=uncertain)
    ends = first.run.lists.row(0, named=True)
    assert 5 < ends["end_min"] - ends["reference_end_min"] <= 8
    told = {name: f",{time},,,,,," for name, time in by_id(first, "arrival").items() if name != "A"}
    for again in (
        replan(AN_HOUR_LATE, run=first.run.run_id[:8], seed=1, least_move=5),
        replan(AN_HOUR_LATE | told, instance=uncertain, seed=1, least_move=5),  # the status has the new times
    ):
        later = again.run.lists.row(0, named=True)
        assert later["reference_end_min"] == pytest.approx(ends["reference_end_min"], abs=5)
        assert 5 < later["end_min"] - later["reference_end_min"] <= 8.5
        assert ends["allowance_used_min"] <= later["allowance_used_min"] <= 8.5


def test_calls_that_nothing_shows_to_have_been_made_are_named(replan):
    first = replan(AN_HOUR_LATE)
    assert said(replan(AN_HOUR_LATE, now="10:05").warnings, "'C', 'D'", f"--run {first.run.run_id[:8]}")
    assert not said(replan(AN_HOUR_LATE, now="10:05", run=first.run.run_id).warnings, "earlier replan")


def test_a_case_that_no_longer_fits_is_at_risk(replan):
    result = replan(
        {"A": "R,,08:00,08:30,12:30,,,", "B": ",,10:00,10:30,,,,", "C": ",,12:00,12:30,,,,"}, now="12:30"
    )
    assert by_id(result, "cancel_probability")["D"] == 1
    assert said(result.warnings, "likely to be cancelled: 'D'")


@pytest.mark.parametrize("options", [{"now": "ten"}, {"notice": -1}, {"least_move": -5}, {"effort": "hard"}])
def test_a_bad_option_is_refused(options):
    with pytest.raises(OptionError):
        orbatch.replan("status.csv", **{"now": "10:00"} | options)


@pytest.mark.parametrize("keep_order", [False, True])
def test_a_running_order_is_never_changed(replan, keep_order):
    # As above, but D is listed before C. A tie would put D first.
    patients = [{"id": "A"}, {"id": "B"}, {"id": "D", "surgery": 30, "latest": "12:30"}, {"id": "C"}]
    instance = line(patients, patience=30, keep_order=keep_order)
    assert moves(replan(AN_HOUR_LATE, instance=instance, times=TIMES | {"D": "12:30"})) == {"C": 25}


def test_patients_who_were_called_in_a_batch_are_spread_out_in_their_order(replan):
    times = TIMES | {"B": "12:00", "C": "12:00", "D": "12:00"}
    assert moves(replan(AN_HOUR_LATE, instance=line(patience=30), times=times)) == {"C": 120, "D": 240}


def test_nobody_is_moved_behind_one_who_has_come_early(replan):
    rows, times = AN_HOUR_LATE | {"D": ",,09:50,,,,,"}, TIMES | {"D": "12:30"}
    assert moves(replan(rows, instance=line(patience=30), times=times)) == {"C": 30}


def test_one_whom_staff_passed_over_keeps_their_place_and_is_named(replan):
    rows = {"A": ",,08:00,08:30,,,,", "B": "R,,08:00,08:30,09:00,,,", "C": ",,08:00,08:20,,,,"}
    result = replan(rows, instance=line(patience=30))
    assert by_id(result, "start_p50_min") == {"A": 660, "B": 540, "C": 780, "D": 900}
    assert said(result.warnings, "'A' was ready when 'B' went in", "cancelled")


def test_a_time_that_was_agreed_on_the_phone_is_not_moved(tmp_path, write):
    desk = Desk(tmp_path, department(**HOURS, booked_cv=0, keep_order=True, defaults={"preop": 30}))
    desk.nightly("A,S,120 B,S,120 C,S,120", effort="quick")
    status = write("status.csv", f"id,date,checked in,ready,wheels in\nA,{desk.date},07:30,08:00,09:00\n")
    desk.type_in("agreed_arrival", {"B": "09:40"})
    desk.run(effort="quick")
    result = orbatch.replan(status, "09:00", notice=10, effort="quick", jobs=1, out=desk.out)
    assert (by_id(result, "arrival")["B"], moves(result).keys()) == ("09:40", {"C"})  # B will wait 50 minutes
