"""What a replan says of fasting."""

import pytest

import orbatch
from benchmarks.review import issue
from tests.builders import department, snapshot
from tests.commands.replan.line import (
    AN_HOUR_LATE,
    FASTING,
    HOURS,
    TIMES,
    by_id,
    call_list,
    line,
    moves,
    said,
)

pytestmark = pytest.mark.usefixtures("quickly")


def test_one_who_is_called_later_may_drink_later_but_a_time_that_has_passed_stands(replan):
    row = call_list(replan(AN_HOUR_LATE, instance=line(fasting=FASTING)))["C"]
    assert (row["stop fluids"], row["stop food"], row["surgery_not_before"]) == ("11:30", "06:00", "13:30")
    assert "Stop fluids at 11:30. Still no food. Pick-up" in row["say"]


@pytest.mark.parametrize("word", ["Cancelled", "No show"])
def test_a_cancellation_flags_whoever_may_be_reached_before_they_have_fasted(replan, word):
    # C was to wait until 12:30, and so drank until 10:30. Without B, the room is free at 10:30.
    rows = {"A": "R,,08:00,08:30,08:30,,,", "B": f",,,,,,,{word}"}
    result = replan(rows, instance=line(fasting=FASTING), times=TIMES | {"C": "10:30"})
    assert by_id(result, "start_p50_min") == {"A": 510, "C": 750, "D": 870}
    assert said(result.warnings, "'C' may be reached at 11:00", "not before 12:30")
    flagged = {
        name: (row["surgery_not_before"], row["surgery_from"])
        for name, row in call_list(result).items()
        if row["fasting"]
    }
    assert flagged == {"C": ("12:30", "12:30")}


# The replan of 10:00 lets C drink until 11:30. By 11:00 B is cancelled, and the log still has C coming at 12:00.
STALE = {"A": "R,,08:00,08:30,09:30,,,", "B": ",,,,,,,Cancelled", "C": ",12:00,,,,,,", "D": ",14:00,,,,,,"}
OFFERED = "the replan of 10:00 offered 'C' fluids until 11:30", "whether or not", "surgery not before 13:30"


def fast_of(result, name="C"):
    row = call_list(result)[name]
    return row["stop fluids"], row["surgery_not_before"], row["surgery_from"]


def test_an_offer_holds_though_the_call_is_taken_not_to_have_been_made(replan, out):
    first = replan(AN_HOUR_LATE, instance=line(fasting=FASTING))
    offered = first.call_list.read_bytes()
    second = replan(STALE, now="11:00", instance=line(fasting=FASTING))
    assert fast_of(second) == ("11:30", "13:30", "13:30")
    assert said(second.warnings, *OFFERED)
    assert said(second.warnings, "'C' may be reached at 12:30")
    assert "offered" in call_list(second)["C"]["fasting"]

    stored = snapshot(out)
    assert replan(STALE, now="11:00", instance=line(fasting=FASTING)).warnings == second.warnings
    assert replan(AN_HOUR_LATE, instance=line(fasting=FASTING)).call_list.read_bytes() == offered
    assert snapshot(out) == stored
    assert orbatch.report(second.run.run_id, out=out).call_list.read_bytes() == second.call_list.read_bytes()


@pytest.mark.parametrize("now", ["10:00", "09:45"])
def test_an_offer_holds_for_a_corrected_status_or_clock(replan, now):
    replan(AN_HOUR_LATE, instance=line(fasting=FASTING))
    assert fast_of(replan(STALE, now=now, instance=line(fasting=FASTING))) == ("11:30", "13:30", "13:30")


@pytest.mark.parametrize(("stop", "name"), [("fluids", "C"), ("Fluids", "c"), ("water", "C")])
def test_an_offer_outlasts_a_new_issue_of_the_call_list(out, status, stop, name):
    issue(out, line(fasting=FASTING), TIMES, replications=2)
    orbatch.replan(status(AN_HOUR_LATE), "10:00", effort="quick", jobs=1, out=out)
    again = line([{}, {}, {"id": name}, {"recovery": 50}], fasting=[FASTING[0] | {"stop": stop}])
    issue(out, again, dict(zip(["A", "B", name, "D"], TIMES.values(), strict=True)), replications=2)
    result = orbatch.replan(status(STALE), "11:00", effort="quick", jobs=1, out=out)
    assert call_list(result)[name]["surgery_not_before"] == "13:30"


def test_every_replan_says_that_the_evenings_sheets_give_too_early_a_start(out, status):
    issue(out, line(fasting=FASTING), TIMES, replications=2)
    for rows, now in (AN_HOUR_LATE, "10:00"), (STALE, "11:00"):
        result = orbatch.replan(status(rows), now, effort="quick", jobs=1, out=out)
        for remarks in result.warnings, result.alerts:
            assert said(remarks, "wall sheet are out of date", "'C' not before 13:30 (they say 12:30)")


@pytest.mark.parametrize("other", [{"name": "eyes"}, {"date": "2027-01-11"}])
def test_another_department_or_day_offers_nothing(replan, out, write, other):
    run = orbatch.evaluate(line(fasting=FASTING, **other), TIMES, replications=2, out=out)
    path = write("other.csv", "id,wheels in,wheels out\nA,09:30,\n")
    assert "C" in moves(orbatch.replan(path, "10:00", run=run.run_id, effort="quick", jobs=1, out=out))
    assert fast_of(replan(STALE, now="11:00", instance=line(fasting=FASTING))) == ("10:30", "12:30", "12:30")


def test_offers_that_cannot_be_read_are_said_to_be_unknown(replan, out):
    first = replan(AN_HOUR_LATE, instance=line(fasting=FASTING))
    (out / "replans" / f"{first.run.run_id}.parquet").write_bytes(b"PAR1")
    result = replan(STALE, now="11:00", instance=line(fasting=FASTING))
    assert said(result.warnings, first.run.run_id[:8], "fasting times that it offered are unknown")


def test_one_who_was_cancelled_and_is_back_has_the_evenings_fast(replan, out, write):
    first = replan(STALE, instance=line(fasting=FASTING))
    unit = write("unit.json", department(**HOURS, defaults={"preop": 30, "surgery": 120}))
    path = write("back.csv", "id,surgeon,booked minutes,checked in\nB,S,120,\n")
    result = orbatch.replan(path, "10:00", run=first.run.run_id, department=unit, effort="quick", out=out)
    assert fast_of(result, "B")[:2] == ("08:30", "10:30")


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("R,,09:00,09:30,10:29,,,", ["'B' entered the room at 10:29, before their fast had ended at 10:30"]),
        ("R,,09:00,09:30,10:30,,,", []),
        (
            "R,,09:00,09:30,,10:40,,",
            ["'B' is assumed to have entered the room at 09:30, before their fast had ended at 10:30"],
        ),
    ],
)
def test_surgery_that_began_before_the_fast_had_ended_is_flagged(replan, row, expected):
    result = replan({"A": ",,,,,,,Cancelled", "B": row}, now="10:45", instance=line(fasting=FASTING))
    assert [text.split(";")[0] for text in result.warnings if "entered" in text] == expected
    assert call_list(result)["B"]["fasting"] == "began before surgery_not_before" * len(expected)


def test_surgery_that_began_within_an_offered_fast_is_flagged(replan):
    replan(AN_HOUR_LATE, instance=line(fasting=FASTING))
    rows = STALE | {"A": "R,,08:00,08:30,09:30,11:30,,", "C": "R,12:00,12:00,12:30,12:30,,,"}
    result = replan(rows, now="12:45", instance=line(fasting=FASTING))
    assert said(result.warnings, "'C' entered the room at 12:30", "offered at 10:00 had ended at 13:30")


def test_a_fast_holds_back_those_behind_it_and_the_end_of_the_list(replan):
    # Without B the room is free at 10:30, but C has fasted only at 12:30. D, who is due at 12:30, follows at 14:30.
    rows = {"A": "R,,08:00,08:30,08:30,,,", "B": ",,,,,,,Cancelled"}
    times = TIMES | {"C": "10:30", "D": "12:30"}
    held, free = (
        replan(rows, instance=line(fasting=rules), times=times, notice=999) for rules in (FASTING, [])
    )
    assert (by_id(held, "start_p50_min")["D"], held.run.lists["end_min"].item()) == (870, 990)
    assert (by_id(free, "start_p50_min")["D"], free.run.lists["end_min"].item()) == (780, 900)


def test_a_patient_who_waits_for_their_fast_is_no_surprise(replan):
    rows = {"A": ",,,,,,,Cancelled", "B": ",,09:00,09:30,,,,"}
    result = replan(rows, instance=line(fasting=FASTING))
    assert by_id(result, "start_p50_min")["B"] == 630
    assert not said(result.warnings, "nothing known")


def test_an_offered_fast_is_simulated_and_its_arrival_is_shown(replan):
    replan(AN_HOUR_LATE, instance=line(fasting=FASTING))
    second = replan(STALE, now="11:00", instance=line(fasting=FASTING), notice=999)
    assert by_id(second, "start_p05_min") == {"A": 570, "C": 810, "D": 930}
    assert second.run.lists["end_min"].item() == 1050
    assert [call_list(second)["C"][name] for name in ("arrival", "offered_arrival")] == ["12:00", "13:00"]


def test_an_offer_of_a_time_that_has_passed_is_not_printed(replan):
    replan(AN_HOUR_LATE, instance=line(fasting=FASTING))
    rows = STALE | {"A": "R,,08:00,08:30,09:30,11:30,,", "C": ",12:00,12:00,,,,,"}

    def offers(now):
        warnings = replan(rows, now=now, instance=line(fasting=FASTING), notice=999).warnings
        return [text.split(",")[0] for text in warnings if "offered 'C'" in text]

    assert offers("12:15") == ["the replan of 10:00 offered 'C' a later fast"]
    assert offers("13:45") == []


def test_a_repeat_is_made_again_once_a_later_fast_has_been_offered_for_its_time(replan, out):
    on_time = {"A": "R,,08:00,08:30,08:30,,,"}
    first = replan(on_time, instance=line(fasting=FASTING), notice=999)
    replan(AN_HOUR_LATE, instance=line(fasting=FASTING))
    assert call_list(orbatch.report(first.run.run_id, out=out))["C"]["surgery_from"] == "13:30"
    again = replan(on_time, instance=line(fasting=FASTING), notice=999)
    assert [by_id(own, "start_p50_min")["C"] for own in (first, again)] == [750, 810]
    assert replan(on_time, instance=line(fasting=FASTING), notice=999).run.reused


def test_each_fasting_group_is_told_its_own_times(replan):
    rules = [
        *FASTING,
        {"stop": "fluids", "hours": 1, "before": "surgery", "for": ["child"]},
        {"stop": "food", "hours": 0, "before": "arrival", "for": ["local"]},
    ]
    patients = [{}, {}, {"fasting_group": "child"}, {"fasting_group": "local"}]
    rows = call_list(replan(AN_HOUR_LATE, instance=line(patients, fasting=rules)))
    assert (rows["C"]["stop fluids"], rows["C"]["surgery_not_before"]) == ("12:30", "13:30")
    assert (rows["D"]["stop fluids"], rows["D"]["stop food"]) == ("13:30", "no need to stop")
    assert "food" not in rows["D"]["say"]


def test_the_fasts_that_calls_give_count_toward_the_allowance(replan):
    uncertain = [{"surgery": "UNIF(30, 210)"}] * 4
    fields = {"lists_within": 10, "weights": {"wait": 10, "cancellation": 0}, "fasting": FASTING}
    result = replan(AN_HOUR_LATE, instance=line(uncertain, **fields))
    ends = result.run.lists.row(0, named=True)
    assert 5 < ends["end_min"] - ends["reference_end_min"] <= 10.5
    for row in result.desk.to_phone:
        assert by_id(result, "start_p05_min")[row["patient_id"]] >= row["fasted_min"] > 750


def test_a_status_that_puts_a_patient_in_a_stricter_group_is_a_warning(out, write):
    rules = [*FASTING, {"stop": "food", "hours": 0, "before": "arrival", "for": ["local"]}]
    orbatch.evaluate(line([{"fasting_group": "local"}] * 4, fasting=rules), TIMES, replications=2, out=out)
    path = write("status.csv", "id,fasting group\nA,Local\nB,\nC,general\nD,local\n")
    warnings = orbatch.replan(path, "08:00", notice=999, out=out).warnings
    assert [text.split(" has")[0] for text in warnings if "group" in text] == [
        "row 4: the fasting group of 'C'"
    ]
