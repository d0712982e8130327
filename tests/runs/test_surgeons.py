"""What a run says that surgeons get: list ends, first cases, the promise, and advice for a full list."""

import polars as pl
import pytest

import orbatch
from orbatch.plan.practice import reference_schedule
from orbatch.runs.remarks import gain_and_cost
from tests.builders import INSTANCES, day, document, hand_day, table, window

HOUR = {"preop": 30, "surgery": 60}
TWO_LISTS = {
    "opens": "06:30",
    "rooms": {"R": [window()], "Q": [window()]},
    "surgeons": {"S": [window()], "T": [window("08:00", "10:00")], "idle": [window()]},
}
BOOKED = [
    HOUR | {"rooms": ["R"], "booked_start": "08:00"},
    HOUR | {"rooms": ["R"], "booked_start": "09:00"},
    HOUR | {"rooms": ["Q"], "booked_start": "08:30", "surgeon": "T"},
]
# Today both come at 08:00. If B comes x minutes later, the list is delayed by x^2 / 240 on average.
NEWSVENDOR = [
    {"surgery": "UNIF(0, 120)", "latest": "08:00", "booked_start": "08:00"},
    {"surgery": 30, "booked_start": "08:00"},
]


def test_the_reference_is_off_the_grid_never_before_opening_and_follows_on_mean_durations():
    patients = [
        {"surgery": "UNIF(30, 64)", "booked_start": "08:31"},
        {"surgery": 5},
        HOUR | {"booked_start": "13:02"},
    ]
    assert reference_schedule(day(patients, lead=45, turnover=10)).tolist() == [480, 511 + 57 - 45, 782 - 45]


def test_the_list_of_the_day_worked_by_hand_ends_at_its_deadline(tmp_path):
    run = orbatch.evaluate(
        hand_day(), {"A": "07:00", "B": "07:30", "C": "09:00"}, replications=3, out=tmp_path
    )
    assert run.list_end_min == 615
    assert table(tmp_path, "lists").select("surgeon", "end_min", "end_p90_min").rows() == [("S", 615, 615)]


def test_lists_and_first_cases_stand_beside_todays_practice(tmp_path):
    # Today, an hour ahead: all are ready 30 minutes early, and only C can start then, at 08:00.
    times = {"A": "07:35", "B": "09:00", "C": "08:45"}
    run = orbatch.evaluate(day(BOOKED, **TWO_LISTS), times, replications=2, out=tmp_path)
    assert run.lists.select("surgeon", "end_min", "reference_end_min", "overrun_probability").rows() == [
        ("S", 630, 600, 0),
        ("T", 615, 540, 1),
    ]
    assert run.first_cases.select(
        "room", "due_min", "on_time_probability", "reference_on_time_probability"
    ).rows() == [
        ("R", 480, 1, 1),
        ("Q", 510, 0, 1),
    ]
    assert (run.list_end_min, run.wait_min, run.reference.wait_min) == (622.5, 0, 20)
    assert "'T' by 75 min, 'S' by 30 min; --lists-within 5" in run.warnings[-1]


def test_the_list_end_weight_counts_hours_from_opening(tmp_path):
    instance = day(BOOKED, **TWO_LISTS, weights={"wait": 0, "completion": 0, "list_end": 2})
    run = orbatch.evaluate(instance, {"A": "07:30", "B": "08:30", "C": "07:30"}, replications=1, out=tmp_path)
    assert run.objective == 2 * (9.5 - 6.5)


@pytest.mark.parametrize(
    ("delays", "ending"),
    [
        ([-3.0, 0.4], "and no list ends later."),
        ([1.2], "and the list ends 1 minute later."),
        ([-1.0, 5.2], "and no list ends more than 5 minutes later."),
        ([20.0, 60.0], "but lists end 40 minutes later on average, and one 60 minutes later."),
    ],
)
def test_the_headline(delays, ending):
    assert gain_and_cost(25.6, 51.2, pl.Series(delays)) == (
        f"Patients wait 26 minutes on average, against 51 under current practice, {ending}"
    )


def test_the_flag_sets_the_promise_and_a_rule_that_breaks_it_says_so(cli, write):
    path = write("day.json", document(NEWSVENDOR, weights={"wait": 6}, appointment_step=10))
    kept = cli("run", path, "--lists-within", 5, "--effort", "quick")
    assert ("08:30   B" in kept.stdout, kept.stderr) == (True, "")
    assert table("outputs", "lists").select(
        pl.col("end_min") - pl.col("reference_end_min")
    ).item() == pytest.approx(3.75, abs=0.3)

    broken = cli("run", path, "--lists-within", 5, "--method", "lpt")
    assert broken.exit_code == 0
    assert (
        "lists_within 5 is broken, since only auto plans for it; these lists end later: 'S' by 15 min"
        in broken.stderr
    )


def test_kept_times_outrank_the_promise_which_still_counts_from_todays_practice(tmp_path):
    kept = orbatch.keep_times(day(NEWSVENDOR, lists_within=5), {"B": "10:00"}).instance
    run = orbatch.run(kept, effort="quick", out=tmp_path)
    assert run.appointments["arrival_min"].to_list() == [480, 600]
    assert (run.lists["end_min"] - run.lists["reference_end_min"]).item() == pytest.approx(60, abs=1.2)
    cause = "no schedule was found that keeps it without moving a kept time"
    assert f"{cause}; these lists end later: 'S'" in run.warnings[0]


def test_a_broken_promise_names_an_order_that_outranks_it(tmp_path):
    # B goes first and keeps 14:00, so nobody can use the morning.
    cases = [
        HOUR | {"booked_start": "08:00"},
        HOUR | {"booked_start": "09:00", "goes": "first", "kept": "14:00"},
    ]
    run = orbatch.run(
        day([*cases, HOUR | {"booked_start": "10:00"}], lists_within=5), effort="quick", out=tmp_path
    )
    assert any(
        "without moving a kept time or changing who goes first or last;" in one for one in run.warnings
    )


@pytest.mark.parametrize(("time_limit", "is_compared"), [(None, True), (1e-9, False)])
def test_a_search_that_was_cut_short_gives_no_cost_of_keeping_times(tmp_path, time_limit, is_compared):
    cases = [{"surgery": f"LOGN({30 + at}, 10)"} for at in range(9)]
    run = orbatch.run(day([cases[0] | {"kept": "09:00"}, *cases[1:]]), time_limit=time_limit, out=tmp_path)
    assert any("keeping the times costs" in note for note in run.notes) == is_compared


@pytest.mark.parametrize(("time_limit", "is_compared"), [(None, True), (1e-9, False)])
def test_a_search_that_was_cut_short_gives_no_wait_in_the_listed_order(tmp_path, time_limit, is_compared):
    cases = [{"surgery": f"LOGN({30 + at}, 10)"} for at in range(9)]
    run = orbatch.run(day(cases, lists_within=5), effort="quick", time_limit=time_limit, out=tmp_path)
    assert (run.summary["in_order_wait_min"].item() is not None) == is_compared


def test_the_frontier_over_the_promise_buys_waiting_up_to_the_newsvendor_solution(tmp_path):
    instance = day(NEWSVENDOR, weights={"wait": 6}, appointment_step=9)
    runs = orbatch.frontier(instance, over="promise", effort="quick", out=tmp_path)
    # The most steps of 9 minutes within 0, 5, 15 and 30: 0, 27, 54 and 81. Left alone B comes at 90.
    assert [run.appointments["arrival_min"][1] - 480 for run in runs] == [0, 27, 54, 81, 90]
    assert len({run.summary["instance_hash"].item() for run in runs}) == 1
    assert all(run.reused for run in orbatch.frontier(instance, over="promise", effort="quick", out=tmp_path))


def test_the_promise_holds_on_unseen_days_and_the_wait_in_order_is_given(tmp_path):
    run = orbatch.run(INSTANCES / "booked-centre.json", effort="quick", out=tmp_path)
    assert (run.lists["end_min"] - run.lists["reference_end_min"]).max() < 6
    assert run.wait_min < run.summary["in_order_wait_min"].item() < run.reference.wait_min
    assert run.wait_min < 0.55 * run.reference.wait_min
    assert "with --keep-order" in run.headline


def test_an_overfull_list_is_told_the_shortest_case_that_is_enough_or_a_longer_window(tmp_path):
    # As listed, the last case would start at 08:00 + 260 minutes, and the surgeon leaves at 11:30. Without the
    # 20-minute case it still could not start; without the 60-minute one it starts at 11:20.
    patients = [{"surgery": minutes} for minutes in (20, 180, 60, 100)]
    instance = day(patients, keep_order=True, surgeons={"S": [window("08:00", "11:30")]})
    run = orbatch.run(instance, method="back-to-back", out=tmp_path)
    assert run.lists.select("take_off", "longer_min").rows() == [("C", 60)]
    assert (
        "take 'C' off the list or let the surgeon's window, and the room's if need be, run 60"
        in run.warnings[0]
    )
