"""What is learned of units that do not follow our model, against the values that made their logs."""

import json

import numpy as np
import pytest

import orbatch
from benchmarks import units
from benchmarks.forecasts import LOGS, judged
from benchmarks.units import LISTED, LOGGED, TURNOVER, Unit

BATCHES = Unit(seed=31, rooms=4, doors=420, call_times=(450, 705), split=0.5, urgent=0.1)
TWO_ROOMS = Unit(seed=32, rooms=4, doors=345, lead=105, two_rooms=0.6, head_start=10)


def learned(folder, unit, columns=LOGGED, days=80):
    log, day = unit.write_log(folder / "log.csv", days, columns), unit.day(days)
    department, durations = orbatch.draft_department(log).department, orbatch.fit(log).durations
    listed = units.write(folder / "list.csv", LISTED, day.listed()[::-1])
    return department, durations, day, orbatch.import_list(listed, department, durations).instance


@pytest.fixture(scope="module")
def batches(tmp_path_factory):
    return learned(tmp_path_factory.mktemp("batches"), BATCHES)


def test_calls_in_batches_early_patients_lunch_and_gaps_are_recovered(batches):
    department, durations, day, instance = batches
    assert (instance.opens, instance.call_times, instance.lead) == (420, (450, 705), 60)
    assert (instance.keep_order, instance.patience, list(map(str, department.breaks))) == (
        True,
        30,
        ["12:30-13:15"],
    )
    assert instance.punctuality.mean_min == pytest.approx(0.15 * 15 - 0.85 * 20, abs=1.5)
    assert durations.no_show == pytest.approx(0.05, abs=0.012)
    assert instance.planned_ends == {session.surgeon: session.end for session in day.sessions}
    for case in instance.cases:
        assert case.turnover.mean_min == pytest.approx(
            TURNOVER[BATCHES.surgeons[case.surgeon].specialty], abs=2
        )


def test_urgent_cases_are_counted_apart_and_are_nobodys_list(batches):
    department, durations, *_ = batches
    assert "On call" not in [*department.surgeons, *durations.late_starts]
    assert durations.break_ins.minutes.mean_min == pytest.approx(100 + 20, abs=20)


def test_the_drafted_file_is_short_and_holds_no_learned_distribution(batches, tmp_path):
    orbatch.write_record(batches[0], tmp_path / "department.json")
    text = (tmp_path / "department.json").read_text()
    assert len(text) < 3_000 and "CONT" not in text
    assert "reorder lists would save" in json.loads(text)["notes"][0]


@pytest.mark.parametrize("kind", ["full", "room-times"])
def test_a_head_start_and_each_surgeons_overlap_are_recovered(tmp_path, kind):
    department, durations, _, instance = learned(tmp_path, TWO_ROOMS, LOGS[kind])
    assert not department.breaks and not department.call_times
    assert {windows[0].start for windows in instance.surgeons.values()} == {440}
    own = {
        name: minutes for name, minutes in durations.overlap_by_surgeon.items() if name in TWO_ROOMS.surgeons
    }
    # The unit overlaps a short case by less than its surgeon would.
    errors = [minutes - TWO_ROOMS.surgeons[name].overlap for name, minutes in own.items()]
    assert len(errors) >= 6 and np.mean(np.abs(errors)) < 3.5
    for name, turnover in durations.turnover_by_specialty.items():
        assert turnover.mean_min == pytest.approx(TURNOVER[name.capitalize()], abs=2.5)


def test_doors_that_hide_every_early_patient_do_not_make_them_punctual(tmp_path):
    unit = Unit(seed=33, rooms=4, doors=360, call_times=(375,))
    *_, instance = learned(tmp_path, unit, days=40)
    assert instance.call_times == (375,)
    assert instance.punctuality.mean_min == pytest.approx(0.15 * 15 - 0.85 * 20, abs=4)


def test_the_claims_of_a_run_come_true(batches, tmp_path):
    *_, day, instance = batches
    truth = judged(orbatch.run(instance, effort="quick", jobs=1, out=tmp_path), day)
    assert truth["ours"] < 0.55 * truth["current"]
    assert truth["current_claimed"] == pytest.approx(truth["current"], rel=0.12)
    assert truth["ours_claimed"] == pytest.approx(truth["ours"], rel=0.12)
    assert np.mean(truth["delays"]) < 7


def test_a_log_of_only_the_completed_cases_does_not_show_that_everybody_comes(tmp_path):
    rows = [row for number in range(20) for row in TWO_ROOMS.day(number).rows() if row[-2] == "Completed"]
    drafted = orbatch.draft_department(units.write(tmp_path / "log.csv", LOGGED, rows)).department
    assert drafted.estimates.no_show == 0.05


def test_a_department_drafted_from_one_list_cancels_nothing_at_the_end_of_its_sessions(tmp_path):
    listed = units.write(tmp_path / "list.csv", LISTED, BATCHES.day(0).listed())
    day = orbatch.import_list(listed, orbatch.draft_department(listed).department).instance
    assert all(day.deadline_min(case) >= day.planned_ends[case.surgeon] + 180 for case in day.cases)
