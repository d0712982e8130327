import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

import orbatch
from orbatch.base.clock import format_fasting, parse_clock
from orbatch.call_list.calls import Calls
from orbatch.call_list.listings import as_csv, call_list, running_order
from orbatch.instance.fasting import Instructions, instructions_for, surgery_not_before
from tests.builders import day

DRINKING = {"stop": "drinking", "hours": 2, "before": "surgery"}


def rows(run):
    header, *cells = call_list(Calls(run))
    return {row[0]: dict(zip(header, row, strict=True)) for row in cells}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    instance = day([{"surgery": "UNIF(52, 452)"}, {"surgery": 30, "recovery": 60}], fasting=[DRINKING])
    return orbatch.evaluate(instance, {"A": "08:00", "B": "08:05"}, out=tmp_path_factory.mktemp("fast"))


def test_a_rule_before_surgery_counts_from_the_fifth_percentile_of_the_start(first):
    # B starts when A ends, uniformly from 08:52 to 15:32. A twentieth of those 400 minutes is 20, so the
    # 5th percentile is 09:12, and two hours before it rounds down to 07:10. The 10th would give 07:30.
    b = rows(first)["B"]
    assert (b["stop drinking"], b["surgery_not_before"], b["surgery_from"]) == ("07:10", "09:10", "09:30")


def test_keep_holds_the_fasting_times_of_a_call_list_and_no_range_starts_before_them(first, write, tmp_path):
    calls = write("calls.csv", as_csv(call_list(Calls(first))))
    alone = day([{"id": "B", "surgery": 30, "recovery": 60}], fasting=[DRINKING])
    b = rows(orbatch.run(orbatch.keep_times(alone, calls).instance, method="spt", out=tmp_path))["B"]
    # The room is free at 08:05, but B may drink until 07:10. Held to 09:10, B leaves 90 minutes later.
    assert [b[name] for name in ("stop drinking", "surgery_from", "surgery_to", "pickup_from")] == [
        *("07:10", "09:10", "09:10", "10:40")
    ]


def test_keep_says_which_fasting_times_it_cannot_hold(write):
    calls = write("calls.csv", "patient_id,arrival,Stop Drinking,stop smoking\nA,09:00,6:30,07:00\n")
    eating = {"stop": "eating", "hours": 6, "before": "arrival"}
    kept = orbatch.keep_times(day(fasting=[DRINKING, eating]), calls)
    assert kept.instance.cases[0].kept_fasting == (("drinking", 390),)
    assert ["'smoking'" in kept.warnings[0], "'eating'" in kept.warnings[1]] == [True, True]
    with pytest.raises(orbatch.InputError, match=r"calls.csv: row 2: column 'stop eating' is not a time"):
        orbatch.keep_times(day(), write("calls.csv", "patient_id,arrival,stop eating\nA,09:00,soon\n"))


def in_london(date, hours, before="arrival"):
    rule = {"stop": "eating", "hours": hours, "before": before}
    return day(fasting=[rule], date=date, time_zone="Europe/London")


@pytest.mark.parametrize(
    ("date", "hours", "stop"),
    [
        ("2027-03-27", 8, "22:30 the day before"),
        ("2027-03-28", 8, "21:30 the day before"),  # 01:00 becomes 02:00
        ("2027-03-28", 4, "02:30"),
        ("2027-03-28", 5, "00:30"),
        ("2027-10-31", 8, "23:30 the day before"),  # 02:00 becomes 01:00
        ("2027-10-31", 5, "01:30"),  # the second one, and the first is only safer
        ("2027-10-31", 6, "00:55"),  # the first 01:30 would do, but the second leaves five hours
    ],
)
def test_hours_are_those_that_pass(date, hours, stop):
    instance = in_london(date, hours)
    told = instructions_for(instance, instance.cases[0], parse_clock("06:30"), None)
    assert (
        format_fasting(told.fasting_min["eating"]),
        surgery_not_before(instance, instance.cases[0], told),
    ) == (stop, 390)


def test_a_time_that_ignored_the_clocks_puts_surgery_off_by_the_lost_hour():
    instance = in_london("2027-03-28", 8)
    assert surgery_not_before(instance, instance.cases[0], Instructions(390, {"eating": -90})) == 450


@given(st.sampled_from(["2027-03-28", "2027-10-31"]), st.integers(0, 96), st.integers(360, 900))
def test_no_reading_of_a_fasting_time_leaves_too_few_hours(date, quarters, start):
    instance = in_london(date, quarters / 4, "surgery")
    told = instructions_for(instance, instance.cases[0], 360, start)

    def in_utc(minutes):
        """At its latest, from the two offsets that London has."""
        is_summer = minutes >= 120 if date == "2027-03-28" else minutes < 60
        return minutes - 60 * is_summer

    assert 0 <= in_utc(start) - in_utc(told.fasting_min["eating"]) - 15 * quarters <= 65
    assert surgery_not_before(instance, instance.cases[0], told) <= start


def test_a_list_carries_its_departments_zone_only_where_the_clocks_change(desk):
    desk.department |= {"time_zone": "Europe/London", "opens": "06:30"}
    assert desk.nightly("a,S1,60").report.run.instance.time_zone is None
    desk.date = datetime.date(2027, 3, 28)
    desk.nightly("a,S1,60,06:30", header="id,surgeon,booked,latest")
    assert desk.told()["a"][:2] == ("06:30", "21:30 the day before")


BY_GROUP = [
    {"stop": "eating", "hours": 6, "before": "arrival"},
    {"stop": "drinking", "hours": 2, "before": "arrival"},
    {"stop": "Drinking", "hours": 1, "before": "arrival", "for": ["child"]},
    {"stop": "eating", "hours": 9, "before": "arrival", "for": ["slow"]},
    *({"stop": stop, "hours": 0, "before": "arrival", "for": ["Local"]} for stop in ("eating", "drinking")),
]


@pytest.mark.parametrize(
    ("groups", "hours"),
    [
        (None, {"eating": 6, "drinking": 2}),
        (["adult"], {"eating": 6, "drinking": 2}),
        (["CHILD"], {"eating": 6, "drinking": 1}),
        (["local"], {}),
        (["local", "child"], {"eating": 6, "drinking": 1}),
        (["child", "slow"], {"eating": 9, "drinking": 2}),
        (["local", "not known"], {"eating": 6, "drinking": 2}),
    ],
)
def test_a_patient_gets_the_longest_fast_of_their_groups_for_each_stop(groups, hours):
    instance = day([{"surgery": 60, "fasting_group": groups}], fasting=BY_GROUP)
    told = instructions_for(instance, instance.cases[0], 600, None)
    assert told.fasting_min == {stop: 600 - 60 * own for stop, own in hours.items()}


def test_a_change_of_group_changes_the_fast_and_is_to_be_phoned(desk):
    desk.department["fasting"], header = BY_GROUP, "id,surgeon,booked,fasting~group"
    desk.nightly("a,S1,60,local b,S2,60,child c,S2,30,", header)
    told = desk.told()
    assert (told["a"], told["b"]) == (
        ("07:30", "no need to stop", "no need to stop"),
        ("07:30", "01:30", "06:30"),
    )
    assert not desk.run().changed
    desk.nightly("a,S1,60, b,S2,60,local c,S2,30,adult", header)
    assert desk.told() == {"a": ("07:30", "01:30", "05:30"), "b": told["a"], "c": told["c"]}
    assert desk.marks() == dict.fromkeys("ab", ("changed", "2", "yes"))
    kept = orbatch.keep_times(desk.run().report.run.instance, desk.file("-calls.csv"))
    assert (kept.warnings, kept.instance.cases[1].kept_fasting) == ((), ())


def test_a_group_that_is_renamed_with_the_same_hours_is_no_call(desk):
    header = "id,surgeon,booked,fasting~group"
    for group in ("child", "ear and nose"):
        desk.department["fasting"] = [DRINKING, DRINKING | {"hours": 1, "for": [group]}]
        desk.nightly(f"a,S1,60,{group.replace(' ', '~')}", header)
        assert (desk.told(), desk.marks()) == ({"a": ("07:30", "07:00")}, {})


def test_a_doubt_about_a_group_is_a_call_only_where_it_changes_the_hours(desk):
    rule = {"column": "Anaesthetic", "is": "LA", "set": {"fasting_group": "local"}}
    desk.department |= {"fasting": BY_GROUP, "case_rules": [rule]}
    rows = "a,S1,60,GA b,S1,60,LA c,S1,60,GA"
    desk.nightly(rows, "id,surgeon,booked,Anaesthetic")
    told = desk.told()
    night = desk.nightly(rows, "id,surgeon,booked,Anaes")
    assert desk.marks() == {"b": ("changed", "2", "yes")} and desk.told() | {"b": told["b"]} == told
    assert "fasting group was Local, is general;" in desk.rows("changes")["b"]["what_changed"]
    assert "not known" not in "".join([*night.alerts, *night.warnings, *night.notes])


def test_a_range_allows_for_the_fast_of_the_patient_ahead_and_the_most_exposed_are_named(tmp_path):
    instance = day(
        [{"surgery": "UNIF(0, 100)"}, {"surgery": 30}, {"surgery": 30}], fasting=[DRINKING], patience=30
    )
    run = orbatch.evaluate(instance, dict.fromkeys("ABC", "08:00"), out=tmp_path)
    # B may drink until 07:15, so is held to 09:15 when A takes under 75 minutes. C then follows at 09:45.
    calls = Calls(run, offered={"B": Instructions(480, {"drinking": 435})})
    assert [row["start_p10_min"] for row in calls.appointments] == [480, 555, 585]
    assert calls.exposure.by_patient == {"B": pytest.approx(0.75, abs=0.03)}  # A starts as the list opens
    assert (
        calls.holding_note[0].endswith("%, not before 09:15)") and "exposed are 'B'" in calls.holding_note[0]
    )
    assert [row[-1][2:] for row in running_order(calls, "room")[1:]] == ["", "% of days", ""]
