import numpy as np
import pytest

from orbatch.options import METHODS, Options
from orbatch.plan.construct import constructed
from orbatch.plan.practice import back_to_back, by_percentile
from orbatch.plan.rules import by_rule
from orbatch.runs.methods import choose
from tests.builders import bounded_department, day, is_legal, window


def sequence(instance, rule, hedge=0.0):
    return (np.argsort(by_rule(instance, rule, hedge)) + 1).tolist()


@pytest.mark.parametrize(
    ("rule", "expected"),
    [("dsr", [1, 3, 5, 6, 2, 4]), ("spt", [1, 4, 3, 2, 5, 6]), ("lpt", [6, 5, 2, 3, 4, 1])],
)
def test_the_papers_six_patients(rule, expected):
    assert sequence(day([{"surgery": 10 * time} for time in (1, 4, 2, 1, 5, 6)]), rule) == expected


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("spt", [1, 2, 3]),
        ("svr", [2, 3, 1]),
        ("scv", [3, 2, 1]),
        ("sspt", [2, 1, 3]),
        ("dsr", [2, 3, 1]),
        ("sdsr", [1, 3, 2]),
    ],
)
def test_what_each_rule_sorts_by(rule, expected):
    # Deviation over mean is 1, 0.25 and 0.2. Hedged by one deviation, the times are 60, 50 and 120.
    instance = day([{"surgery": law} for law in ("LOGN(30, 30)", "LOGN(40, 10)", "LOGN(100, 20)")])
    assert sequence(instance, rule, hedge=1.0) == expected


def test_a_patient_is_called_when_the_first_room_falls_idle():
    # Hedged times are 30, 45 and 60, and each adds a turnover of 10.
    patients = [{"surgery": f"NORM({mean}, 20)"} for mean in (20, 35, 50, 90)]
    instance = day(patients, rooms={"R": [window(count=2)]}, turnover=10)
    assert by_rule(instance, "spt", 0.5).tolist() == [480, 480, 520, 535]


def test_back_to_back_keeps_the_listed_order_with_turnover_and_shared_rooms():
    # Starts: 08:00, 09:45, and for the afternoon surgeon 13:00 and 13:45.
    patients = [
        {"surgery": 90},
        {"surgery": 30},
        {"surgery": 30, "surgeon": "T"},
        {"surgery": 20, "surgeon": "T"},
    ]
    instance = day(patients, opens="07:15", turnover=15, surgeons={"S": [window()], "T": [window("13:00")]})
    assert back_to_back(instance, 60).tolist() == [435, 525, 720, 765]


def test_percentile_has_each_patient_ready_by_the_fifth_percentile():
    # B could start uniformly in 09:00-12:20, of which the 5th percentile is 09:10. Pre-op takes 30 minutes.
    patients = [{"preop": 30, "surgery": "UNIF(60, 260)"}, {"preop": 30, "surgery": 10}]
    first, second = by_percentile(day(patients, opens="06:00", appointment_step=1), seed=0)
    assert first == 450
    assert second == pytest.approx(520, abs=3)


def test_the_constructed_schedule_serves_a_tight_bound_first_and_outlasts_an_overfull_day():
    assert constructed(day([{"surgery": 60}, {"surgery": 60, "latest": "08:30"}])).tolist() == [540, 480]
    assert constructed(day([{"surgery": 300}] * 3)).tolist() == [480, 780, 955]


@pytest.mark.parametrize("method", [method for method in METHODS if method not in ("auto", "ip", "ipets")])
def test_every_method_gives_a_legal_schedule(method):
    for seed in range(8):
        instance = bounded_department(seed)
        assert is_legal(instance, choose(instance, Options(method, seed, evaluations=20), {}).arrivals)
