"""Each constraint family on a day whose optimum can be derived. Slots are 15 minutes from 08:00."""

from dataclasses import replace

import numpy as np
import pytest

from orbatch.plan import milp
from orbatch.plan.audit import violations
from orbatch.plan.iac import whole_arrivals
from orbatch.plan.slots import slotted
from tests.builders import awkward_department, day, is_legal, window

TWO = {"rooms": {"R": [window(count=2)]}, "surgeons": {"S": [window(count=2)]}}
HOUR = {"surgery": 60}


def arrivals(patients, **fields):
    solve, found = milp.solve(day(patients, **fields), "ip")
    assert solve.status == "optimal"
    return found.tolist()


@pytest.mark.parametrize("model", ["ip", "blp"])
def test_the_objective_is_expression_2_in_hours(model):
    # B stays home for an hour, which is half an hour a patient, at weight 3. The day lasts 2 h, at weight 2.
    solve, found = milp.solve(day([HOUR] * 2, weights={"wait": 3, "completion": 2}), model)
    assert found.tolist() == [480, 540]
    assert (solve.objective, solve.bound, solve.gap) == pytest.approx((5.5, 5.5, 0), abs=1e-3)


def test_nothing_binds():
    assert arrivals([HOUR] * 2, **TWO) == [480, 480]


@pytest.mark.parametrize("scarce", ["rooms", "surgeons"])
def test_one_room_or_one_surgeon_takes_the_short_case_first(scarce):
    plenty = {name: windows for name, windows in TWO.items() if name != scarce}
    assert arrivals([HOUR, {"surgery": 30}], **plenty) == [510, 480]


def test_a_case_must_end_within_its_surgeons_window():
    # The hour does not fit before 08:45, so it waits for 10:00, and its pre-op starts half an hour before.
    surgeons = {"S": [window("08:00", "08:45"), window("10:00", "12:00")]}
    assert arrivals([HOUR | {"preop": 30}], surgeons=surgeons) == [570]


def test_named_rooms():
    # A and B share X though Y is free. C may use either, and takes Y when it opens.
    rooms = {"X": [window()], "Y": [window("08:15")]}
    patients = [HOUR | {"rooms": ["X"]}, {"surgery": 30, "rooms": ["X"]}, HOUR]
    assert arrivals(patients, rooms=rooms, surgeons={"S": [window(count=3)]}) == [510, 480, 495]


def test_turnover_holds_the_room_but_may_run_past_its_window():
    assert arrivals([HOUR] * 2, turnover=30, rooms={"R": [window("08:00", "10:30")]}) == [480, 570]


def test_holding_beds():
    assert arrivals([HOUR | {"preop": 30}] * 2, holding_beds=1, **TWO) == [480, 510]


@pytest.mark.parametrize(("blocking", "second"), [(False, 495), (True, 600)])
def test_with_blocking_a_waiting_patient_keeps_the_bed(blocking, second):
    # A is pinned to 08:00 and their surgeon comes at 10:00.
    patients = [{"surgery": 15, "preop": 15, "latest": "08:00", "surgeon": "T"}, {"surgery": 15, "preop": 15}]
    surgeons = {"S": [window()], "T": [window("10:00")]}
    assert arrivals(patients, holding_beds=1, blocking=blocking, surgeons=surgeons) == [480, second]


@pytest.mark.parametrize(("load", "second"), [(1, 480), (2, 525)])
def test_pacu_load(load, second):
    assert arrivals([HOUR | {"recovery": 45, "pacu_load": load}] * 2, pacu_capacity=3, **TWO) == [480, second]


@pytest.mark.parametrize(("blocking", "status"), [(False, "optimal"), (True, "infeasible")])
def test_with_blocking_a_patient_waiting_for_the_pacu_keeps_the_room(blocking, status):
    # Three cases fit before 09:00 only if the second can leave the room while the first recovers.
    instance = day(
        [{"surgery": 15, "recovery": 60}] * 3,
        pacu_capacity=1,
        blocking=blocking,
        surgeons={"S": [window("08:00", "09:00")]},
    )
    assert milp.solve(instance, "ip")[0].status == status


def test_completion_puts_the_long_recovery_first():
    # Short first saves 7.5 minutes of mean wait, but ends the day 45 minutes later.
    assert arrivals([{"surgery": 45}, HOUR | {"recovery": 120}]) == [540, 480]


@pytest.mark.parametrize(("weight", "expected"), [(0, [540, 480]), (5, [480, 510])])
def test_overtime(weight, expected):
    # B first ends the day half an hour sooner, but B's turnover then pushes all of A past 09:00.
    patients = [{"surgery": 30}, {"surgery": 30, "turnover": 30, "recovery": 120}]
    assert arrivals(patients, overtime_after="09:00", weights={"overtime": weight}) == expected


def test_bounds_pins_and_order():
    assert arrivals([HOUR, {"surgery": 30, "earliest": "09:30"}]) == [480, 570]
    assert arrivals([HOUR | {"earliest": "08:20", "latest": "08:20"}]) == [500]
    # The short case would go first, but must now follow the long one.
    assert arrivals([HOUR, {"surgery": 30}], keep_order=True) == [480, 540]


@pytest.mark.parametrize("model", ["ip", "blp"])
def test_a_day_that_does_not_fit_has_no_schedule(model):
    solve, found = milp.solve(day([{"surgery": 300}] * 2), model)
    assert (solve.status, solve.objective, found) == ("infeasible", None, None)


def test_a_limit_reached_with_no_solution_is_not_taken_for_one():
    solve, found = milp.solve(day([HOUR, {"surgery": 30}]), "ip", time_limit=1e-9)
    assert (solve.status, solve.objective, found) == ("time_limit", None, None)


def test_the_caller_may_use_highs_with_another_thread_count():
    import highspy

    def callers_solve():
        solver = highspy.Highs()
        solver.silent()
        solver.setOptionValue("threads", 3)
        solver.minimize(solver.addIntegral(lb=1.5))
        return solver.getObjectiveValue()

    assert callers_solve() == 2
    assert arrivals([HOUR] * 2) == [480, 540]
    assert callers_solve() == 2


def test_a_status_that_cvxpy_does_not_know_is_a_named_failure(monkeypatch):
    import highspy

    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kMemoryLimit)
    solve, found = milp.solve(day([HOUR] * 2), "ip")
    assert (solve.status, solve.objective, found) == ("solver_error", None, None)


@pytest.mark.parametrize(("days", "solvable"), [(6, 3), pytest.param(25, 5, marks=pytest.mark.slow)])
def test_the_blp_bounds_the_ip_and_both_are_legal(days, solvable):
    solved = 0
    for seed in range(days):
        instance = awkward_department(np.random.default_rng(seed)).replace(keep_order=seed % 3 == 0)
        (relaxed, rounded), (whole, exact) = (milp.solve(instance, model) for model in ("blp", "ip"))
        assert "rejected" not in (relaxed.status, whole.status)
        if exact is not None:
            solved += 1
            assert relaxed.bound <= whole.objective + 1e-6
            assert is_legal(instance, rounded) and is_legal(instance, exact)
    assert solved >= solvable


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        (lambda day: {"holding_beds": 1}, "holding beds"),
        (lambda day: {"pacu_capacity": 1}, "PACU capacity"),
        (lambda day: {"rooms_open": day.rooms_open // 2}, "rooms"),
        (lambda day: {"surgeons_open": day.surgeons_open // 2}, "surgeons"),
        (lambda day: {"may_arrive": 0 * day.may_arrive}, "arrival bounds"),
        (lambda day: {"preop": day.preop + 1}, "stages out of sequence"),
        (lambda day: {"members": [[0, 1, 2]]}, "patients left unserved"),
    ],
)
def test_the_audit_catches_a_solution_to_another_day(change, rule):
    roomy = slotted(day([HOUR | {"preop": 15, "recovery": 30}] * 2, **TWO))
    _, flows = milp.solve_flows(roomy, "ip")
    assert next(violations(replace(roomy, **change(roomy)), flows)).startswith(rule)


@pytest.mark.parametrize(
    ("fractions", "patients", "slots"),
    [
        ([0.15, 0.55, 0, 0, 0.30, 0.33, 0, 0, 0.66, 0], 2, [1, 8]),  # Figure 3: the 2nd and 9th slots
        ([0, 2, 0, 1], 3, [1, 1, 3]),
        ([2.6, 0.1, 0.3], 3, [0, 0, 0]),
        ([0.6, 0.7, 0.2, 0.5], 2, [0, 1]),
    ],
)
def test_iac(fractions, patients, slots):
    assert whole_arrivals(fractions, patients) == slots
