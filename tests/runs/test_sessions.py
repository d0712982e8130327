"""Call times, planned ends, and fasts that have been issued."""

import pytest

import orbatch
from orbatch.instance.fasting import Instructions
from orbatch.instance.hashing import instance_hash, run_id
from orbatch.instance.kept import with_kept, without_kept
from orbatch.plan.practice import reference_schedule
from tests.builders import day, document, table, window

FASTING = [{"stop": "drinking", "hours": 2, "before": "surgery"}]


def test_a_patient_is_called_at_the_last_call_time_that_leaves_the_lead():
    booked = ["08:15", "08:30", "12:59", "13:00", None]
    patients = [{"surgery": 30} | ({"booked_start": start} if start else {}) for start in booked]
    # 08:15 is within the lead of every call time, so the lead holds. The last case follows at 13:30.
    instance = day(patients, opens="07:00", call_times=["12:00", "07:30"])
    assert reference_schedule(instance).tolist() == [435, 450, 450, 720, 720]
    assert reference_schedule(instance.replace(opens="07:45")).tolist() == [465, 465, 465, 720, 720]


def test_call_times_and_planned_ends_change_the_run_but_not_the_measures():
    plain = day()
    for fields in {"call_times": ["07:30"]}, {"planned_ends": {"S": "12:00"}}:
        assert instance_hash(day(**fields)) == instance_hash(plain)
        assert run_id(day(**fields), {}) != run_id(plain, {})
    spelled_out = day(planned_ends={"S": "16:00"}, call_times=[], punctuality=0)
    assert run_id(spelled_out, {}) == run_id(plain, {})


def test_a_list_finishes_late_after_its_planned_end_or_by_a_cancellation(tmp_path):
    # S ends at 08:00 plus UNIF(0, 100), so after 09:15 on a quarter of days. T's second case is always cancelled.
    instance = day(
        [{"surgery": "UNIF(0, 100)"}, *[{"surgery": 60, "surgeon": "T", "rooms": ["Q"]}] * 2],
        rooms={"R": [window()], "Q": [window("08:00", "09:00")]},
        surgeons={"S": [window()], "T": [window()]},
        planned_ends={"S": "09:15"},
    )
    orbatch.evaluate(instance, dict.fromkeys("ABC", "08:00"), out=tmp_path)
    lists = table(tmp_path, "lists")
    assert lists["late_finish_probability"].to_list() == pytest.approx([0.25, 1], abs=0.015)
    assert lists["overrun_probability"].to_list() == [0, 0]


@pytest.mark.parametrize(
    ("planned_end", "advice"),
    [
        ("11:30", None),
        ("11:00", "Take 'C' off the list to bring that to 0%"),
        ("10:30", "Take 'A' off the list to bring that to 0%"),
        ("09:00", "No single case is enough: take 'B' off the list first"),
    ],
)
def test_an_overfull_list_is_named_with_the_shortest_case_that_would_do(tmp_path, planned_end, advice):
    instance = day([{"surgery": minutes} for minutes in (60, 120, 30)], planned_ends={"S": planned_end})
    run = orbatch.evaluate(
        instance, {"A": "08:00", "B": "09:00", "C": "11:00"}, replications=10, out=tmp_path
    )
    said = [
        warning
        for warning in run.warnings
        if f"overfull: it finishes after its planned end, {planned_end}" in warning
    ]
    assert [advice in warning for warning in said] == [True] * (advice is not None)


@pytest.mark.parametrize(("planned_end", "blames_the_times"), [("10:30", True), ("09:30", False)])
def test_a_list_that_only_the_new_times_make_late_is_pointed_to_the_promise(
    tmp_path, planned_end, blames_the_times
):
    # Current practice ends at 10:00 on average. With waiting so dear, B is called when A has surely ended.
    instance = day(
        [{"surgery": "UNIF(10, 110)"}, {"surgery": 60}],
        keep_order=True,
        planned_ends={"S": planned_end},
        weights={"wait": 100},
    )
    run = orbatch.run(instance, effort="quick", out=tmp_path)
    [warning] = [warning for warning in run.warnings if "is overfull" in warning]
    assert ("--lists-within 5 would call its patients earlier" in warning) == blames_the_times


def test_an_issued_fast_holds_our_patient_back_but_not_current_practice(tmp_path):
    instance = day([{"surgery": 60, "booked_start": "09:00"}], fasting=FASTING)
    kept = with_kept(instance, {"A": Instructions(540, {"drinking": 480})})
    run = orbatch.run(kept, effort="quick", out=tmp_path)
    assert run.appointments["start_p10_min"].item() == 600
    assert run.lists.select("end_min", "reference_end_min").row(0) == (660, 540)


@pytest.mark.parametrize(("own", "held"), [(None, 600), ("09:00", 600), ("10:00", 600), ("11:00", 660)])
@pytest.mark.parametrize("of_the_type", [False, True])
def test_a_cases_own_not_before_outlasts_the_times_that_were_kept(own, held, of_the_type):
    fields = {"not_before": own}
    patient = {"surgery": 60, "type": "t"} | ({} if of_the_type else fields)
    instance = day([patient], patient_types={"t": fields if of_the_type else {}}, fasting=FASTING)
    kept = with_kept(instance, {"A": Instructions(540, {"drinking": 480})})
    assert kept.cases[0].not_before == held
    assert without_kept(kept).cases == instance.cases


def test_the_nearest_of_lateness_and_punctuality_holds_and_reads_back():
    patients = [
        {"surgery": 1} | own for own in ({}, {"type": "t"}, {"type": "t", "punctuality": {"samples": [-3]}})
    ]
    instance = day(patients, punctuality=-10, patient_types={"t": {"lateness": 5}})
    assert [case.lateness.mean_min for case in instance.cases] == [-10, 5, -3]
    assert orbatch.Instance.model_validate_json(instance.model_dump_json()).cases == instance.cases
    assert instance.replace(lateness=2).cases[0].lateness.mean_min == 2


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"patience": -1}, "patience"),
        ({"lateness": 0, "punctuality": -5}, "'lateness' cannot go with 'punctuality'"),
        ({"patient_types": {"t": {"lateness": 1, "punctuality": 1}}}, "patient_types.t"),
        ({"planned_ends": {"Z": "12:00"}}, "planned_ends: unknown surgeon 'Z'"),
        ({"planned_ends": {"S": "05:00"}}, "must be after the surgeon's first window opens"),
        ({"call_times": ["7.30"]}, "call_times"),
        ({"patient_types": {"t": {"not_before": 5}}}, "not_before"),
    ],
)
def test_a_bad_value_is_an_input_error(write, fields, cause):
    with pytest.raises(orbatch.InputError, match=cause):
        orbatch.read_instance(write("day.json", document(**fields)))


def test_a_list_that_cancels_more_than_one_case_is_still_told_which_to_take_off_first(tmp_path):
    # The surgeon leaves at 08:30, so only the first of the three cases starts.
    instance = day([{"surgery": 60}] * 3, surgeons={"S": [window("08:00", "08:30")]})
    run = orbatch.evaluate(instance, dict.fromkeys("ABC", "08:00"), replications=10, out=tmp_path)
    assert "(no single case is enough to take off)" in " ".join(run.warnings)
    assert "No single case is enough: take '" in " ".join(run.warnings)
