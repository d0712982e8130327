import pytest

import orbatch
from orbatch.instance.prepared import Prepared
from orbatch.plan.grid import grid_of
from orbatch.runs.keeping import with_limits
from tests.builders import day, department, document, table

CASE = {"surgery": "LOGN(60, 15)"}


@pytest.mark.parametrize("method", ["auto", "bpets", "sts", "lpt", "back-to-back", "percentile"])
def test_kept_times_stay_even_off_the_grid_and_an_add_on_fits_around_them(tmp_path, method):
    kept = orbatch.keep_times(day([CASE] * 3), {"C": "08:07", "A": "11:02", "gone": "09:00"})
    assert kept.notes == ("kept the times of 2 patients", "new: 'B'", "withdrawn: 'gone'")
    run = orbatch.run(kept.instance, method=method, effort="quick", evaluations=30, out=tmp_path)
    a, b, c = run.appointments["arrival_min"]
    assert (a, b % 5, c) == (662, 0, 487)
    assert method != "auto" or 540 <= b <= 600
    assert len(table(tmp_path, "runs")) == 1


def test_the_price_of_keeping_is_against_a_free_plan(tmp_path):
    run = orbatch.run(orbatch.keep_times(day(), {"A": "10:00"}).instance, effort="quick", out=tmp_path)
    assert "+2.00 in the objective: the day ends 120 min later" in run.notes[0]


def test_with_keep_order_an_add_on_lies_between_its_neighbours_unless_they_are_out_of_order():
    instance = day([CASE] * 3, keep_order=True)
    grid = grid_of(orbatch.keep_times(instance, {"A": "09:02", "C": "10:03"}).instance)
    assert (grid.first[1], grid.last[1]) == (545, 600)
    assert orbatch.keep_times(instance, {"A": "11:00", "C": "10:00"}).instance.arrival_bounds == (
        (660, 660),
        (480, 955),
        (600, 600),
    )


def test_a_list_without_ids_is_refused(cli, write):
    files = write("list.csv", "surgeon,booked\nS1,30\n"), "--department", write("unit.json", department())
    result = cli("run", *files, "--keep", write("calls.csv", "patient_id,arrival\nrow-2,09:00\n"))
    assert result.exit_code == 1
    assert "list.csv: the list has no ids" in result.stderr


@pytest.mark.parametrize("command", ["run", "frontier"])
@pytest.mark.parametrize("minutes", ["-1", "nan"])
def test_a_promise_that_is_no_number_of_minutes_is_an_input_error(cli, write, command, minutes):
    result = cli(command, write("day.json", document()), "--lists-within", minutes)
    assert (result.exit_code, "day.json: lists_within: " in result.stderr) == (1, True)


def test_an_option_outranks_the_file_and_one_left_out_does_not():
    listed = Prepared(day(keep_order=True, lists_within=5), ("a note",))
    assert with_limits(listed) == listed
    limited = with_limits(listed, lists_within=0, keep={"A": "09:00"})
    assert (limited.instance.keep_order, limited.instance.lists_within) == (True, 0)
    assert limited.notes == ("a note", "kept the times of 1 patient")
