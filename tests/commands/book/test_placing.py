import datetime
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import polars as pl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from orbatch.base.clock import format_clock
from orbatch.commands.book.proposal import gain, headline, options_listing
from tests.builders import window

MONDAY = datetime.date(2027, 3, 1)


def date_of(day):
    return MONDAY + datetime.timedelta(day)


def empty(day, minutes, surgeon="S", room="R", specialty="Eye"):
    return f",{date_of(day)},{surgeon},{room},08:00,{format_clock(480 + minutes)},{specialty}"


def days_of(found):
    """By id: the day that a case is booked for, counted from Monday, or None."""
    return {
        name: date and (date - MONDAY).days for name, date in found.cases.select("patient_id", "date").rows()
    }


def test_a_list_worked_by_hand(book):
    # 240 minutes hold the booked 60, a turnover, 120, a turnover and 40. The 50 that is due sooner cannot follow.
    found = book(
        ["short,Cyst,40,S,,2027-04-03", "long,Hernia,120,S,,2027-04-01", "middle,Lump,50,S,,2027-04-02"],
        ["old,2027-03-01,S,R,08:00,12:00,General,Lump,08:00,60"],
        turnover=10,
    )
    assert found.cases.select("patient_id", "booked_start_min", "reason").rows() == [
        ("long", 550, None),
        ("middle", None, "lists full"),
        ("short", 680, None),
    ]
    assert found.lists.select("cases", "new_cases", "end_min", "late_finish_probability").row(0) == (
        3,
        2,
        720,
        0,
    )
    assert found.lists["use"].item() == pytest.approx(220 / 240)
    # By minutes, 15 are kept free, so the last case does not go on.
    assert found.comparison.select("method", "booked", "surgery_min").rows()[:2] == [
        ("risk", 2, 160),
        ("minutes", 1, 120),
    ]


def test_earlier_cases_are_rearranged_to_make_room(book):
    # First fit leaves 20 and 30 free. Only 50 + 50 and 30 + 70 hold all four.
    found = book(["a,A,50,S", "b,B,30,S", "c,C,70,S", "d,A,50,S", "e,E,20,S"], [empty(0, 100), empty(1, 100)])
    days = days_of(found)
    assert days["a"] == days["d"] != days["b"] == days["c"] and days["e"] is None


def test_a_case_of_the_specialty_gives_way_to_one_that_has_only_its_own_surgeon(book):
    found = book(
        ["any,A,60,,eye", "own,A,60,S"], [empty(0, 60), empty(1, 60, "T"), empty(0, 60, "U", "Q", "Knee")]
    )
    assert found.cases["surgeon"].to_list() == ["T", "S"]


def test_a_case_that_is_overdue_anyway_gives_way_to_one_that_can_be_on_time(book):
    found = book(["overdue,A,60,S,,2027-02-01", "due,B,55,S,,2027-03-01"], [empty(0, 60), empty(1, 60)])
    assert days_of(found) == {"overdue": 1, "due": 0}
    assert found.cases["misses_due"].to_list() == [True, False]


def test_no_case_loses_its_due_date_for_a_later_one(book):
    found = book(["due,A,50,S,,2027-03-01", "long,B,90,S,,2027-03-09"], [empty(0, 100), empty(1, 60)])
    assert days_of(found) == {"due": 0, "long": None}


def test_of_like_cases_the_earlier_gets_the_earlier_day(book):
    waiting = ["a,A,50,S", "b,A,50,S", "c,A,50,S", "long,B,100,S"]
    assert days_of(book(waiting, [empty(0, 100), empty(1, 50), empty(2, 50), empty(3, 50)])) == {
        "a": 1, "b": 2, "c": 3, "long": 0,
    }  # fmt: skip


def test_a_list_with_two_rooms_alternates_between_them(book):
    # The surgeon leaves 10 minutes early, and the other room is clean by then: 08:00, 08:50 and 09:40.
    found = book(
        [f"{name},A,60,S" for name in "abcd"],
        [empty(0, 160), empty(0, 160, room="Q")],
        turnover=30,
        overlap=10,
    )
    assert found.booked.select("room", "booked_start_min").rows() == [("Q", 480), ("R", 530), ("Q", 580)]
    assert found.lists.select("end_min", "use").row(0) == (640, 180 / 320)


def test_each_of_a_surgeons_two_sessions_has_its_own_end(book):
    lists = [empty(0, 100), ",2027-03-01,S,R,13:00,15:00"]
    found = book(["a,A,110,S", "b,B,100,S", "c,C,20,S"], lists)
    assert found.cases["booked_start_min"].to_list() == [780, 480, None]
    assert found.lists["end_min"].to_list() == [580, 890]


def test_no_case_is_booked_to_start_in_a_break(book):
    found = book(["a,A,250,S", "b,B,60,S"], [empty(0, 480)], breaks=[{"from": "12:00", "to": "12:45"}])
    assert found.cases["booked_start_min"].to_list() == [480, 765]


@pytest.mark.parametrize(
    ("case", "reason", "misses_due"),
    [
        ("x,A,60,T,,2027-03-01", "no list", True),
        ("x,A,60,,Heart,2027-03-03", "no list", False),
        ("x,A,500,S,,2027-03-02", "too long", True),
        ("x,A,60,S,,2027-03-20,2027-03-10", "not available", False),
        ("x,A,60,S,,2027-03-09,2027-03-10", "not available", True),
        ("x,Laser,60,S", "no room or resource", False),
        ("x,A,150,S,,,2027-03-02", "lists full", False),
    ],
)
def test_why_a_case_is_left_waiting(book, case, reason, misses_due):
    lists = [empty(0, 240), "old,2027-03-02,S,R,08:00,12:00,Eye,A,08:00,100"]
    found = book([case], lists, patient_types={"Laser": {"rooms": ["Q"]}})
    assert found.cases.select("date", "reason", "misses_due").row(0) == (None, reason, misses_due)


def test_one_case_is_told_every_list_that_it_fits(book):
    lists = [
        empty(0, 240),
        empty(1, 50),
        empty(2, 240, "T"),
        empty(3, 60),
        empty(4, 240, "U", specialty="Knee"),
    ]
    found = book(["x,A,60,,Eye,,2027-03-02"], lists)
    assert found.options.select("surgeon", "late_finish_probability", "fits").rows() == [
        ("S", None, False),
        ("S", 1, False),
        ("T", 0, True),
        ("S", 0, True),
    ]
    assert days_of(found) == {"x": 2}


def test_with_no_case_it_finds_the_room_and_the_overbooked(book):
    lists = [
        "a,2027-03-01,S,R,08:00,10:00,Eye,Long,08:00,130",
        "b,2027-03-02,S,R,08:00,10:00,Eye,Middle,08:00,60",
        "c,2027-03-03,S,R,08:00,09:30,Eye,Short,08:00,40",
        empty(3, 240),
    ]
    found = book([], lists)
    assert found.overbooked["list_number"].to_list() == [1]
    assert found.lists["longest_fit"].to_list() == [None, "Middle", "Short", "Long"]


class Session(NamedTuple):
    day: int
    minutes: int
    surgeon: str


class Case(NamedTuple):
    minutes: int
    surgeon: str  # empty for either
    due: int
    available: int

    def may_go(self, session):
        return self.surgeon in ("", session.surgeon) and self.available <= session.day


TURNOVER = 10
SESSIONS = st.lists(
    st.builds(Session, st.integers(0, 3), st.sampled_from([100, 150, 200]), st.sampled_from("ST")),
    min_size=2,
    max_size=4,
    unique_by=lambda session: (session.day, session.surgeon),
)
CASES = st.builds(
    Case,
    st.sampled_from([30, 40, 60, 70, 90, 130]),
    st.sampled_from(["S", "T", "", ""]),
    st.integers(-1, 6),
    st.sampled_from([0, 0, 0, 2]),
)


def fits(cases, session):
    return sum(case.minutes + TURNOVER for case in cases) - TURNOVER <= session.minutes


def can_all_go(cases, on_time, sessions):
    """By trying every way. Those that are `on_time` must stay so."""
    choices = [
        [
            session
            for session in sessions
            if case.may_go(session) and (session.day <= case.due or not is_on_time)
        ]
        for case, is_on_time in zip(cases, on_time, strict=True)
    ]
    return any(
        all(
            fits([case for case, at in zip(cases, way, strict=True) if at == session], session)
            for session in sessions
        )
        for way in product(*choices)
    )


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(SESSIONS, st.lists(CASES, min_size=4, max_size=9))
def test_a_case_waits_or_is_late_only_if_the_cases_before_it_leave_no_way(book, monkeypatch, sessions, cases):
    monkeypatch.setattr("orbatch.commands.book.choosing.REPORT_DAYS", 1)  # every day is alike
    monkeypatch.setattr("orbatch.commands.book.explaining._OPTION_DAYS", 1)
    monkeypatch.setattr("orbatch.commands.book.simulating.BLOCK_DAYS", 1)
    monkeypatch.setattr("orbatch.commands.book.booking.booking_page", lambda *_: b"")
    found = book(
        [
            f"{number},P{minutes},{minutes},{surgeon},Eye,{date_of(due)},{date_of(first)}"
            for number, (minutes, surgeon, due, first) in enumerate(cases)
        ],
        [empty(day, minutes, surgeon, "RQ"[surgeon == "T"]) for day, minutes, surgeon in sessions],
        turnover=TURNOVER,
    )
    by_list = {(session.day, session.surgeon): session for session in sessions}
    places = {
        int(name): by_list[(date - MONDAY).days, surgeon]
        for name, date, surgeon in found.booked.select("patient_id", "date", "surgeon").rows()
    }
    assert all(cases[number].may_go(session) for number, session in places.items())
    assert all(
        fits([cases[number] for number in places if places[number] == each], each) for each in sessions
    )

    before, on_time = [], []
    for number in sorted(range(len(cases)), key=lambda number: cases[number].due):
        case, session = cases[number], places.get(number)
        is_on_time = session is not None and session.day <= case.due
        assert is_on_time == can_all_go([*before, case], [*on_time, True], sessions)
        assert (session is not None) == can_all_go([*before, case], [*on_time, False], sessions)
        if session:
            before, on_time = [*before, case], [*on_time, is_on_time]


def test_a_pool_of_surgeons_takes_a_case_in_each_room_at_once(book):
    pool = {"S": [window("06:00", "23:00", count=2)]}
    found = book(
        [f"{name},A,100,S" for name in "abcde"], [empty(0, 200), empty(0, 200, room="Q")], surgeons=pool
    )
    assert found.booked["booked_start_min"].to_list() == [480, 480, 580, 580]


def test_lists_that_name_no_room_share_those_of_the_department(book):
    lists = [empty(0, 100, surgeon, room="") for surgeon in "STU"]
    found = book([f"{surgeon},A,100,{surgeon}" for surgeon in "STU"], lists)
    assert days_of(found) == {"S": 0, "T": 0, "U": None}  # there are two rooms


def test_new_cases_fill_the_gap_before_a_case_that_is_booked_late(book):
    # 08:00 to 11:00 holds 100 and 60 with their turnovers. The 50 would delay the booked case, and the 15 follows it.
    found = book(
        ["a,A,60,S", "b,B,100,S", "c,C,50,S", "d,D,15,S"],
        ["old,2027-03-01,S,R,08:00,12:00,Eye,A,11:00,30"],
        turnover=10,
    )
    assert found.cases["booked_start_min"].to_list() == [590, 480, None, 700]
    rows = [row.split(",") for row in found.booked_list.read_text().splitlines()[1:]]
    assert [(row[0], row[10]) for row in rows] == [
        ("b", "true"),
        ("a", "true"),
        ("old", "false"),
        ("d", "true"),
    ]


def test_an_urgent_case_closes_only_a_list_that_has_no_hours(book):
    header = "id,date,surgeon,room,session_start,session_end,booked_start,booked_minutes,priority"
    lists = ["u,2027-03-01,S,R,08:00,12:00,08:00,30,Urgent", "v,2027-03-01,T,Q,,,08:00,30,Urgent"]
    found = book(["a,A,60,S", "b,A,60,T"], lists, lists_header=header)
    assert days_of(found) == {"a": 0, "b": None}
    assert "v,2027-03-01,T,Q,,," in found.booked_list.read_text()


def test_a_list_after_the_due_date_is_said_to_miss_it(book):
    found = book(["x,A,60,S,,2027-03-01"], [empty(0, 60), empty(1, 60)])
    assert [row[-1] for row in options_listing(found).rows] == ["Yes.", "Yes, but it misses its due date."]
    assert "1 of them by its due date" in headline(found)


def test_a_specialty_that_no_list_has_is_not_offered_surgeons(book):
    found = book(["x,A,60,,Heart"], [empty(0, 60), empty(1, 60, "T", specialty="")])
    assert found.warnings[-1].endswith("no list is for this specialty 'Heart'; the choices are 'eye'")


def test_no_equal_risk_is_claimed_where_no_margin_gives_it(book):
    found = book(
        ["a,A,100,S", "b,A,100,S", "c,A,100,T", "d,A,100,T"],
        [empty(0, 225), empty(1, 225, "T")],
        booked_cv=0.2,
    )
    assert "about the same mean risk" in gain(found)
    apart = found.comparison.with_columns(mean_late_finish_probability=pl.Series([0.09, 0.3, 0.03]))
    assert "No margin gives booking by minutes that risk" in gain(replace(found, comparison=apart))
