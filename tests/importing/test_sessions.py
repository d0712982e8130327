"""A list's own hours, its running order, and the habits that a day takes from each file."""

import numpy as np
import pytest

import orbatch
from orbatch import InputError
from orbatch.hospital.duration_file import PROBABILITIES
from orbatch.plan.practice import reference_schedule
from orbatch.simulate.quantiles import quantile_min
from tests.builders import department, window

HEADER = "id,surgeon,room,booked,booked_start,session_start,session_end"
LUNCH = [{"from": "12:30", "to": "13:15"}]
LONG_DAY = {"closes": "20:00", "rooms": {"OR 1": [window(end="20:00")], "OR 2": [window(end="20:00")]}}
LONG_DAY["surgeons"] = {"S1": [window(end="20:00")], "S2": [window(end="20:00")]}
AN_HOUR = {"cases": 99, "centre": 4.3175, "spread": -9, "shape": [0] * len(PROBABILITIES), "groups": {}}


@pytest.fixture
def imported(write):
    def prepared(*rows, header=HEADER, learned=None, **fields):
        durations = None if learned is None else write("durations.json", {"surgery": AN_HOUR} | learned)
        listed = write("2027-01-12.csv", "\n".join([header, *rows]))
        return orbatch.import_list(listed, write("unit.json", department(**fields)), durations)

    return prepared


def hours(windows):
    return " ".join(map(str, windows))


def test_a_session_opens_the_window_and_its_end_shortens_none(imported):
    weekly = {"tuesday": {"surgeons": {"S2": [window()]}, "rooms": {"OR 2": [window()]}}}
    day = imported("a,S1,OR 1,60,09:00,09:00,12:30", "b,S1,OR 1,60,10:00,,", weekly=weekly)
    assert (hours(day.instance.surgeons["S1"]), day.instance.planned_ends) == ("09:00-16:00", {"S1": 750})
    assert day.warnings == ()


def test_a_session_outside_the_usual_windows_opens_them_and_cancels_nothing_at_its_end(imported):
    day = imported("a,S1,OR 1,60,07:30,07:30,12:00", "b,S2,OR 2,60,14:00,14:00,18:00").instance
    assert list(map(hours, day.rooms.values())) == ["07:30-16:00", "08:00-21:00"]
    assert list(map(hours, day.surgeons.values())) == ["07:30-16:00", "14:00-21:00"]


def test_a_session_after_the_doors_close_is_warned_of(imported):
    assert "'S1' starts at 17:00, but" in imported("a,S1,OR 1,60,,17:00,20:00").warnings[-1]


def test_the_last_of_two_sessions_gives_the_end_and_its_cases_wait_for_it(imported):
    rows = "a,S1,OR 1,60,08:30,08:30,12:30", "b,S1,OR 1,60,13:30,13:30,17:30", "c,S1,OR 1,60,14:30,,"
    day = imported(*rows, head_start=10, breaks=LUNCH, **LONG_DAY).instance
    assert (hours(day.surgeons["S1"]), day.planned_ends) == ("08:20-20:00", {"S1": 1050})
    assert [case.not_before for case in day.cases] == [None, 800, 800]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("08:30,13:00", "disagree about its hours: 08:30-12:30 in row 2, and 08:30-13:00 in row 3"),
        ("09:00,12:30", "disagree about its hours: 08:30-12:30 in row 2, and 09:00-12:30 in row 3"),
        ("09:00,", "disagree about its hours: 08:30-12:30 in row 2, and 09:00-\\? in row 3"),
        ("17:30,13:30", "row 3.*(end|before)"),
        ("14:00,14:00", "row 3.*(end|before)"),
    ],
)
def test_hours_that_cannot_be_name_their_rows(imported, second, message):
    with pytest.raises(InputError, match=message):
        imported("a,S1,OR 1,60,08:30,08:30,12:30", f"b,S1,OR 1,60,09:30,{second}")


def test_a_surgeons_two_rooms_may_be_staggered(imported):
    day = imported("a,S1,OR 1,60,08:00,08:00,12:00", "b,S1,OR 2,60,08:30,08:30,13:00").instance
    assert (hours(day.surgeons["S1"]), day.planned_ends) == ("08:00-16:00", {"S1": 780})


def test_only_a_list_that_spans_a_break_stops_for_it(imported):
    rows = "a,S1,OR 1,60,08:30,08:30,17:00", "b,S2,OR 2,60,08:30,08:30,12:30"
    day = imported(*rows, breaks=LUNCH, **LONG_DAY).instance
    assert list(map(hours, day.surgeons.values())) == ["08:30-12:30 13:15-20:00", "08:30-20:00"]


@pytest.mark.parametrize(
    ("starts", "followed", "end"),
    [
        (["08:30", "11:30"], False, 750),
        (["08:30", "14:00"], False, 1020),
        (["08:30", "12:45"], True, 750),
        (["13:30"], False, 1050),
        (["", ""], False, 1020),
    ],
)
def test_a_list_with_no_hours_has_the_usual_session_that_fits_it(imported, starts, followed, end):
    usual = [{"from": a, "to": b} for a, b in (("08:30", "12:30"), ("08:30", "17:00"), ("13:30", "17:30"))]
    rows = [f"p{at},S1,OR 1,135,{start},," for at, start in enumerate(starts)] + [
        "z,S2,OR 1,60,13:30,,"
    ] * followed
    day = imported(*rows, sessions=usual, start_as_booked=True, **LONG_DAY).instance
    assert day.planned_ends["S1"] == end


def test_the_departments_planned_ends_serve_only_those_with_no_session(imported):
    ends = {"S1": "12:00", "S2": "15:00"}
    assert imported("a,S1,OR 1,60,,,", planned_ends=ends).instance.planned_ends == {"S1": 720}
    assert imported("a,S1,OR 1,60,,13:00,15:30", planned_ends=ends).instance.planned_ends == {"S1": 930}


def test_a_head_start_opens_a_session_early_and_leaves_a_stated_window_alone(imported):
    learned = {"head_start": 15, "late_start": 20, "late_starts": {"s2": 25}}
    day = imported("a,S1,OR 1,60,08:00,08:00,12:00", "b,S2,OR 2,60,08:00,,", learned=learned).instance
    assert (
        list(map(hours, [*day.surgeons.values(), *day.rooms.values()])) == ["07:45-16:00", "08:00-16:00"] * 2
    )
    # Both count from 07:45, so they come at 08:05 and at 08:10.
    assert [case.late_start.mean_min for case in day.cases] == [20, 10]


@pytest.mark.parametrize(
    ("header", "rows", "order"),
    [
        ("booked_start", ["S1,10:00", "S2,09:00", "S1,08:00", "S1,"], "cbda"),
        ("booked_start,Order", ["S1,08:00,2", "S1,09:00,3", "S1,10:00,1"], "cab"),
        ("session_start,Order", ["S1,13:00,1", "S1,08:00,2", "S1,08:00,1"], "cba"),
        ("session_start,booked_start", ["S1,13:00,", "S1,,", "S1,08:00,08:00", "S1,,"], "cdab"),
        ("booked_start,Order", ["S1,09:00,1", "S1,08:00,1"], "ba"),
    ],
)
def test_under_patience_a_list_is_put_in_running_order(imported, header, rows, order):
    rows = [f"{name},30,{row}" for name, row in zip("abcd", rows, strict=False)]
    header = f"id,booked,surgeon,{header}"
    day = imported(*rows, header=header, patience=30, keep_order=True)
    assert "".join(case.id for case in day.instance.cases) == order
    assert not any("keep_order" in warning for warning in day.warnings)
    assert [case.id for case in imported(*rows, header=header).instance.cases] == sorted(order)


def test_what_is_stated_outranks_what_is_learned_which_outranks_the_estimates(imported):
    def day(**fields):
        rows = "a,S1,Eye,", "b,S2,Hip,", "c,S1,Eye,Slow"
        estimates = {"punctuality": -5, "no_show": 0.05, "overlap": 5}
        header, types = "id,surgeon,specialty,procedure", {"Slow": {"turnover": 50, "overlap": 0}}
        usual = {"defaults": {"surgery": 60}, "turnover": 15, "estimates": estimates, "patient_types": types}
        cases = imported(*rows, header=header, **usual | fields).instance.cases
        return [(c.turnover.mean_min, c.lateness.mean_min, c.no_show, c.overlap) for c in cases]

    learned = {"turnover": 20, "turnover_by_specialty": {"eye": 10}, "punctuality": -15, "no_show": 0}
    learned |= {"overlap": 20, "overlap_by_surgeon": {"S1": 25}}
    assert day() == [(15, -5, 0.05, 5), (15, -5, 0.05, 5), (50, -5, 0.05, 0)]
    assert day(learned=learned) == [(10, -15, 0, 25), (20, -15, 0, 20), (50, -15, 0, 0)]
    assert day(learned=learned, lateness=3, overlap=7, defaults={"turnover": 30})[0] == (30, 3, 0, 7)


def test_a_lead_that_was_guessed_yields_to_call_times(imported):
    def called(**fields):
        day = imported("a,S1,OR 1,60,13:30,,", estimates={"lead": 120}, **fields).instance
        return reference_schedule(day).tolist()

    assert (called(), called(lead=30), called(call_times=["07:30", "12:00"])) == ([690], [780], [720])


def test_urgent_cases_lengthen_turnover_only_on_request(imported):
    learned = {
        "turnover": "UNIF(10, 30)",
        "break_ins": {"per_hour": -np.log(0.9), "minutes": "UNIF(80, 120)"},
    }
    plain, allowing = (
        imported("a,S1,OR 1,60,,,", learned=learned, allow_for_urgent=allowed).instance.cases[0].turnover
        for allowed in (None, True)
    )
    # After one case in ten, the room is gone for 100 minutes more.
    assert (plain.mean_min, allowing.mean_min) == pytest.approx((20, 30), abs=0.1)
    assert quantile_min(allowing, np.array([0.45, 0.95])) == pytest.approx([20, 120], abs=0.2)


def test_late_starts_from_a_log_with_no_planned_starts_count_from_when_its_lists_began(imported):
    rows = "a,S1,OR 1,60,08:00,08:00,12:00", "b,S2,OR 2,60,13:00,13:00,16:00"
    day = imported(*rows, learned={"usual_starts": ["07:45"], "late_start": 20}).instance
    assert list(map(hours, day.surgeons.values())) == ["07:45-16:00", "13:00-16:00"]
    assert [(case.late_start.mean_min, case.not_before) for case in day.cases] == [(20, None)] * 2
