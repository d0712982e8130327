import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

import orbatch
from orbatch.base.clock import format_fasting, parse_clock
from orbatch.call_list.listings import Calls, as_csv, call_list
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
