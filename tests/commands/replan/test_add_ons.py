"""Cases that join a day under way, sessions, and the case to take off."""

import pytest

import orbatch
from orbatch import InputError
from tests.builders import department, window
from tests.commands.replan.line import DATE, FASTING, HOURS, TIMES, by_id, call_list, line, said

pytestmark = pytest.mark.usefixtures("quickly")

HEADER = "id,surgeon,booked minutes,priority,session end,checked in,ready,wheels in,wheels out\n"
ON_TIME = "A,S,,,,08:00,08:30,08:30,\nB,S,,,,10:00,,,\nC,S,,,,,,,\nD,S,,,,,,,\n"


@pytest.fixture
def add(out, write):
    def added(rows, now="10:00", instance=None, times=TIMES, unit=None, header=HEADER, **options):
        if "run" not in options:
            orbatch.evaluate(instance or line(fasting=FASTING), times, replications=10, out=out)
        fields = HOURS | {"booked_cv": 0, "defaults": {"preop": 20}} | (unit or {})
        options = {"department": write("unit.json", department(**fields)), "effort": "quick"} | options
        return orbatch.replan(write(f"{DATE}.csv", header + rows), now, jobs=1, out=out, **options)

    return added


def test_an_add_on_needs_the_department_file(add):
    with pytest.raises(InputError, match=r"row 6: 'X' is not in the run.*--department"):
        add(ON_TIME + "X,S,45,,,,,,\n", department=None)


def test_an_add_on_gets_the_notice_and_is_told_to_stop_now(add):
    result = add(ON_TIME + "X,s,45,,,,,,\n")
    # 12:00 would do for the notice, but the room is not free until 12:30, and pre-op takes 20 minutes.
    assert result.calls.drop("say").rows() == [("X", None, 730), ("C", 720, 765), ("D", 840, 885)]
    assert result.calls["say"][0].startswith("Please come at 12:10. Stop fluids and food now. When did you")
    assert list(result.desk.add_ons()) == [
        "The add-on 'X' is likely to start from 12:30 to 12:30, and delays 'C' by 45 min, 'D' by 45 min."
    ]
    row = call_list(result)["X"]
    assert (row["stop food"], row["fasting"], row["surgery_not_before"]) == ("10:00", "unknown", "unknown")
    assert "If you have been fasting, pick-up" in row["say"]
    assert said(result.warnings, "'X' is unknown", "their fast ends at 16:00")
    assert result.headline.startswith("Phone 1 add-on with a time to come. Phone 2 patients")


def test_an_add_on_is_told_to_stop_where_the_department_has_no_rules(add):
    assert "Stop eating and drinking now." in add(ON_TIME + "X,S,45,,,,,,\n", instance=line()).calls["say"][0]


def test_case_rules_give_an_add_on_their_fasting_group(add):
    rules = [*FASTING, {"stop": "fluids", "hours": 0, "before": "surgery", "for": ["local"]}]
    unit = {
        "fasting": rules,
        "case_rules": [{"column": "Anaesthetic", "is": ["LA"], "set": {"fasting_group": "local"}}],
    }
    rows = "A,S,,\nX,S,45,LA\nY,S,45,GA\n"
    result = add(
        rows, "08:00", line(fasting=rules), unit=unit, header="id,surgeon,booked minutes,Anaesthetic\n"
    )
    said_to = dict(result.calls.select("patient_id", "say").rows())
    assert ("Stop food now." in said_to["X"], "Stop fluids and food now." in said_to["Y"]) == (True, True)


def test_an_add_on_keeps_their_time_once_the_calls_are_said_to_have_been_made(add):
    rows = ON_TIME + "X,S,45,,,,,,\n"
    first = add(rows)
    made, unsaid = add(rows, now="10:20", run=first.run.run_id), add(rows, now="10:20")
    row = call_list(made)["X"]
    assert (row["arrival"], row["phone"], row["stop food"], row["fasting"]) == (
        "12:10",
        "no",
        "10:00",
        "unknown",
    )
    assert call_list(unsaid)["X"]["phone"] == "yes"
    assert said(unsaid.warnings, "an earlier replan gave", "'X'", "--run")


def test_an_add_on_who_cannot_have_the_notice_before_closing_is_named(add):
    result = add(ON_TIME + "X,S,45,,,,,,\n", notice=480)
    assert said(result.warnings, "'X' is given 18:00", "after the last arrival open to them, 17:55")


def test_an_add_on_is_not_called_for_before_its_session(add):
    header = "id,surgeon,booked minutes,session start,session end\n"
    result = add("X,S,45,17:00,18:00\n", "08:00", header=header)
    assert by_id(result, "arrival")["X"] >= "16:00"


def test_an_add_on_joins_the_end_of_a_running_order(add):
    result = add(ON_TIME + "X,S,45,,,,,,\n", instance=line(patience=30))
    assert by_id(result, "start_p50_min") == {"A": 510, "B": 630, "C": 750, "D": 870, "X": 990}
    assert result.calls.drop("say").rows() == [("X", None, 970)]  # their pre-op takes 20 minutes


def test_an_urgent_case_is_due_at_once_and_goes_next_once_it_has_come(add):
    in_order = line(patience=30, keep_order=True)
    rows = ON_TIME.replace("B,S,,,,10:00,", "B,S,,,,09:00,09:30")
    coming = add(rows + "X,S,45,Urgent,,,,,\n", instance=in_order)
    assert by_id(coming, "arrival")["X"] == "10:00"
    assert coming.calls["say"][0].startswith("Please come as soon as you can. Stop eating")
    here = add(rows + "X,S,45,Urgent,,10:10,,,\n", now="10:15", instance=in_order)
    assert [by_id(here, "start_p50_min")[name] for name in "XB"] == [630, 675]
    assert not said([*coming.warnings, *here.warnings], "against the order")


def test_an_urgent_case_of_another_surgeon_takes_the_room(add):
    rows = "A,S,,,,08:00,08:30,08:30,10:30\nB,S,,,,10:00,10:30,,\nC,S,,,,,,,\nD,S,,,,,,,\n"
    result = add(rows + "X,On call,60,Emergency,,,,10:30,\n", now="10:45", instance=line(patience=30))
    assert by_id(result, "start_p50_min")["B"] == 690
    assert not said(result.warnings, "nothing known")
    assert (said(result.warnings, "does not name"), said(result.alerts, "does not name")) == (True, False)


MORNING = {"instance": line([{}] * 2, planned_ends={"S": "12:30"}), "times": {"A": "08:00", "B": "10:00"}}
UNDER_WAY = "A,S,,,{0},08:00,08:30,08:30,10:30\nB,S,,,{0},10:00,10:30,10:30,\n"  # B ends at 12:30


def test_135_minutes_added_to_a_session_that_is_full_finish_late(add):
    before = add(UNDER_WAY.format(""), now="11:30", **MORNING)
    after = add(UNDER_WAY.format("") + "X,S,135,,,11:30,,,\n", now="11:30", **MORNING)
    chances = [own.run.lists.select("late_finish_probability", "take_off").row(0) for own in (before, after)]
    assert chances == [(0, None), (1, "X")]
    assert said(after.warnings, "100% chance", "planned end, 12:30", "14:45. Take 'X' off the list", "to 0%")
    assert not said(before.warnings, "overfull")


@pytest.mark.parametrize(("end", "chance"), [("15:00", 0), ("12:00", 1)])
def test_a_session_end_in_the_status_outranks_the_runs(add, end, chance):
    result = add(UNDER_WAY.format(end) + f"X,S,135,,{end},11:30,,,\n", now="11:30", **MORNING)
    assert result.run.lists["late_finish_probability"].item() == chance
    assert said(result.notes, f"planned to end at {end}")
    assert said(result.warnings, "No single case is enough") == bool(chance)


def test_a_status_that_shows_only_the_morning_does_not_shorten_the_day(add):
    result = add(UNDER_WAY.format("12:30"), now="11:30", instance=line(planned_ends={"S": "17:00"}))
    assert result.run.lists["planned_end_min"].item() == 1020


def test_the_shortest_case_that_is_enough_is_taken_off_and_never_one_that_has_started(add):
    # All are here. The list ends at 13:50, and must lose 30 minutes.
    patients = [{"surgery": minutes} for minutes in (120, 20, 120, 60)]
    rows = "A,S,,,,08:00,08:30,08:30,\n" + "".join(f"{name},S,,,,08:00,08:30,,\n" for name in "BCD")
    instance = line(patients, planned_ends={"S": "13:20"}, patience=30)
    result = add(rows, instance=instance, times=dict.fromkeys(TIMES, "08:00"))
    assert result.run.lists.select("end_min", "take_off").row(0) == (830, "D")


def test_the_list_of_a_surgeon_who_only_has_an_add_on_keeps_its_planned_end(add):
    unit = {"surgeons": HOURS["surgeons"] | {"T": [window()]}, "planned_ends": {"T": "11:00"}}
    lists = add(ON_TIME + "X,T,45,,,,,,\n", unit=unit).run.lists
    assert lists.filter(surgeon="T").select("planned_end_min", "late_finish_probability").row(0) == (660, 1)
