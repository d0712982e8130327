"""A time that no longer fits is replaced, and nobody else moves."""

import datetime

import pytest

import orbatch
from orbatch.base.clock import parse_clock, parse_fasting
from tests.builders import window

HEADER = "id,surgeon,booked minutes,booked start"
MORNING = "a,S1,60,08:00 b,S1,60,09:30 c,S2,60,08:00"
SUNDAY_NIGHT = datetime.datetime(2027, 1, 10, 23, 50)


def minutes(desk, column):
    return {name: parse_fasting(row[column]) for name, row in desk.rows("calls").items()}


@pytest.fixture
def first(desk):
    desk.nightly(MORNING, HEADER)
    return desk.told()


def test_a_list_that_moves_to_the_afternoon_follows_its_booking_in_later_issues_too(desk, first):
    afternoon = "a,S1,60,13:30 b,S1,60,15:00 c,S2,60,08:00"
    night = desk.nightly(afternoon, HEADER)
    moved, arrivals = desk.told(), minutes(desk, "arrival")
    assert (moved["c"], desk.marks()) == (first["c"], dict.fromkeys("ab", ("changed", "2", "yes")))
    assert 750 <= arrivals["a"] <= 780 and 840 <= arrivals["b"] <= 870
    # The surgeon's usual window opens at 08:00, and a is ready before 13:30 on many days.
    assert (desk.rows("calls")["a"]["surgery_from"], moved["a"][2]) == ("13:30", "11:30")
    assert night.alerts[0].startswith("'a' is changed (booked start was 08:00, is 13:30; arrival was 07:30")
    assert not desk.run().changed
    desk.nightly(f"{afternoon} d,S1,20,13:00", HEADER)
    assert moved.items() < desk.told().items() and minutes(desk, "surgery_from")["d"] == 780
    desk.run(afresh=True)
    assert minutes(desk, "arrival")["a"] >= 750


def test_a_list_may_move_out_of_its_surgeons_usual_window(desk):
    desk.department["surgeons"] = {"S1": [window("08:00", "12:00")], "S2": [window("13:00", "16:00")]}
    desk.nightly("a,S1,60,08:00 b,S2,60,13:00", HEADER)
    desk.nightly("a,S1,60,13:00 b,S2,60,08:00", HEADER)
    assert minutes(desk, "surgery_from") == {"b": 480, "a": 780}


def test_a_case_that_moves_to_an_earlier_slot_comes_in_time_for_it(desk):
    desk.nightly("a,S1,240,08:00 b,S1,60,12:30", HEADER)
    assert minutes(desk, "arrival")["b"] > 540
    desk.nightly("b,S1,60,08:00 a,S1,240,09:15", HEADER)
    assert minutes(desk, "arrival")["b"] <= 450 < minutes(desk, "arrival")["a"] <= 525


def test_an_hour_moves_nobody_but_small_moves_add_up(desk, first):
    desk.nightly(MORNING.replace("09:30", "10:30"), HEADER)
    assert (desk.told(), desk.marks()) == (first, {})
    desk.nightly(MORNING.replace("09:30", "10:35"), HEADER)
    assert desk.rows("changes")["b"]["what_changed"].startswith("issue 3: booked start was 09:30, is 10:35")


def test_a_case_to_follow_moves_with_the_one_that_it_follows_and_not_when_that_is_withdrawn(desk):
    desk.department["start_as_booked"] = True
    desk.nightly("a,S1,60,08:00 b,S1,60,", HEADER)
    desk.nightly("a,S1,60,13:00 b,S1,60,", HEADER)
    told = desk.told()
    assert min(minutes(desk, "arrival").values()) >= 720
    desk.nightly("b,S1,60,", HEADER)
    assert desk.told() == {"b": told["b"]}


def test_withdrawing_the_first_case_moves_nobody_though_the_list_then_starts_later(desk):
    desk.department["start_as_booked"] = True
    desk.nightly("a,S1,180,08:00 b,S1,60,11:15 c,S1,60,", HEADER)
    told = desk.told()
    desk.nightly("b,S1,60,11:15 c,S1,60,", HEADER)
    assert desk.told().items() < told.items()


def test_a_session_that_moves_needs_no_booked_start(desk):
    header = "id,surgeon,booked minutes,session start,session end"
    desk.nightly("a,S1,60,08:00,12:00 c,S2,60,08:00,12:00", header)
    told = desk.told()
    desk.nightly("a,S1,60,13:00,16:00 c,S2,60,08:00,15:00", header)
    assert (minutes(desk, "arrival")["a"] >= 720, desk.told()["c"]) == (True, told["c"])
    desk.department["surgeons"] = {"S1": [window()], "S2": [window("13:00")]}
    desk.date += datetime.timedelta(1)
    desk.nightly("a,S1,60")
    desk.nightly("a,S2,60")
    assert minutes(desk, "arrival")["a"] >= 720


def test_a_new_bound_moves_only_the_patient_whose_time_it_excludes(desk):
    header = "id,surgeon,booked,earliest,latest"
    desk.nightly("a,S1,120,, b,S1,60,, c,S2,60,,", header)
    told = desk.told()
    desk.nightly("a,S1,120,,11:00 b,S1,60,,08:00 c,S2,60,10:00,", header)
    assert (desk.told()["a"], desk.told()["b"][0], desk.told()["c"][0]) == (told["a"], "08:00", "10:00")
    assert desk.marks() == dict.fromkeys("bc", ("changed", "2", "yes"))


def test_nobody_is_asked_to_have_begun_a_fast_already(desk):
    desk.nightly("a,S1,60,08:00 b,S2,60,13:00,13:00".replace("08:00 ", "08:00, "), f"{HEADER},earliest")
    told, desk.now = desk.told(), SUNDAY_NIGHT
    night = desk.nightly("a,S1,60,08:00, b,S2,60,08:00, c,S1,30,08:00,", f"{HEADER},earliest")
    # A quarter of an hour to phone makes it 00:05, and eight hours from then is 08:05.
    assert desk.told()["a"] == told["a"] and told["a"][1] == "23:30 the day before"
    assert desk.told()["b"][:2] == ("08:05", "00:05") and minutes(desk, "stop eating")["c"] >= 5
    assert any("too late for 'b' to have fasted before 08:05" in alert for alert in night.alerts)
    assert not desk.run().changed


def test_a_fast_that_has_begun_stands_unless_a_later_time_is_still_to_come(desk, first):
    desk.now = datetime.datetime(2027, 1, 11, 6, 30)
    desk.nightly(MORNING.replace("c,S2,60,08:00", "c,S2,60,13:30"), HEADER)
    assert desk.told()["c"][1:] == (first["c"][1], "11:30")


def test_nobody_holds_up_a_running_order_for_a_fast_that_can_only_begin_now(desk):
    eating = {"stop": "eating", "hours": 6, "before": "surgery"}
    desk.department |= {
        "fasting": [eating, eating | {"hours": 0, "for": ["local"]}],
        "keep_order": True,
        "patience": 30,
    }
    header = "id,surgeon,booked,fasting~group"
    desk.nightly("a,S1,60,local b,S1,60,", header)
    told, desk.now = desk.told(), datetime.datetime(2027, 1, 11, 6)
    desk.nightly("n,S1,30, a,S1,60, b,S1,60,", header)
    assert [row[2] for row in desk.sheets()["Running order by surgeon"][1:]] == ["b", "n", "a"]
    assert desk.told()["b"] == told["b"] and minutes(desk, "surgery_to")["b"] < 600
    assert min(minutes(desk, "surgery_not_before")[name] for name in "na") == 735  # six hours from 06:15


def test_a_first_issue_that_is_made_too_late_says_so(desk):
    desk.now = SUNDAY_NIGHT
    (alert,) = desk.nightly("a,S1,240,08:00 b,S1,60,12:00", HEADER).alerts
    assert "times for 'a' were already past" in alert


def test_one_who_is_put_back_gets_the_times_told_if_their_booking_is_as_it_was(desk):
    desk.nightly("a,S1,180 b,S1,60 c,S1,60 d,S2,60")
    told = desk.told()
    desk.nightly("d,S2,60")
    desk.nightly("b,S1,60 c,S2,60 d,S2,60")
    assert desk.told()["b"] == told["b"] and desk.told()["c"] != told["c"]
    assert desk.rows("changes")["b"]["tell_them"] == "come after all"


def test_one_who_was_told_not_to_come_may_have_eaten_since(desk, first):
    desk.nightly("b,S1,60,09:30 c,S2,60,08:00", HEADER)
    desk.now = SUNDAY_NIGHT
    desk.nightly(MORNING, HEADER)
    assert desk.told()["a"] == (first["a"][0], "00:05", first["a"][2])
    assert desk.rows("calls")["a"]["surgery_not_before"] == "08:05"


def test_every_file_shows_what_a_replan_offered(desk, write):
    desk.department |= {"booked_cv": 0.05, "keep_order": True, "patience": 30}
    issued = desk.nightly("a,S1,180 b,S1,60 c,S2,60").report.run.run_id
    told = desk.told()
    status = "id,date,checked in,ready,wheels in,wheels out\na,2027-01-11,07:30,09:55,09:55,\n"
    replan = orbatch.replan(
        write("status.csv", status), "10:00", notice=10, effort="quick", jobs=1, out=desk.out
    )
    [(name, arrival)] = replan.calls.select("patient_id", "arrival_min").rows()
    [offer] = [
        row
        for row in orbatch.query("SELECT * FROM replans", out=desk.out).to_dicts()
        if row["patient_id"] == "b"
    ]
    assert name == "b" and offer["fasting_min"][1] > parse_clock(told["b"][2]) + 60

    report = orbatch.report(issued, out=desk.out)
    desk.now = datetime.datetime(2027, 1, 12, 9)
    assert not desk.run().changed
    desk.now = datetime.datetime(2027, 1, 11, 10, 5)
    night = desk.run()
    row = desk.rows("calls")["b"]
    assert (parse_clock(row["arrival"]), parse_clock(row["stop drinking"])) == (
        arrival,
        offer["fasting_min"][1],
    )
    assert parse_clock(row["surgery_not_before"]) == offer["fasting_min"][1] + 120
    assert desk.sheet()["b"]["surgery_not_before"] == row["surgery_not_before"]
    assert f",{row['stop drinking']},,{row['surgery_not_before']}," in report.call_list.read_text()
    assert "'b' is changed (the replan of 10:00 offered later times" in night.alerts[0]
    assert {name: desk.told()[name] for name in "ac"} == {name: told[name] for name in "ac"}
    assert not desk.run().changed
    desk.nightly("b,S1,60 c,S2,60", afresh=True)
    assert desk.rows("calls")["b"]["surgery_not_before"] >= row["surgery_not_before"]
    assert not desk.run().changed
