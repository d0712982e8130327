import numpy as np
import pytest

from benchmarks.tight_days import tight_day
from orbatch.plan.construct import constructed
from orbatch.simulate.days import DaySet, draw_days, mean_day
from orbatch.simulate.department import department_of, ints
from orbatch.simulate.evaluation import totals_of
from orbatch.simulate.kernel import simulate_visits
from orbatch.simulate.lanes.blocks import blocks_of
from orbatch.simulate.lanes.judge import judge_for, mean_scores, rough_judge_for
from orbatch.simulate.lanes.simulator import simulate, simulator_for
from tests.builders import awkward_department, day, hand_day, window


def rough_scores(instance, arrivals):
    return mean_scores(rough_judge_for(instance), ints(arrivals), blocks_of(mean_day(instance)))


def test_nobody_waits_for_the_pacu():
    # A is operated on 08:00-09:00. B gets the bed at 08:00, and the room 09:15-10:15, where S's day ends.
    # C is cancelled. In the true day B also waits 15 minutes for the PACU, and leaves at 12:00, not at 11:45.
    objective, ends_min = rough_scores(hand_day(), [420, 450, 540])
    waits_min, day_min = 30 + 75 + 45, 705 - 420
    assert objective == pytest.approx((waits_min / 3 + day_min) / 60 + 100)
    assert ends_min.tolist() == [615]


def test_a_surgeon_goes_by_appointment_and_not_by_who_is_ready():
    # Truly B is operated on 08:15-08:45 and A 09:00-09:30.
    instance = day([{"preop": 60, "surgery": 30}, {"preop": 10, "surgery": 30}])
    assert rough_scores(instance, [480, 485]).list_ends_min.tolist() == [600]


@pytest.mark.parametrize(("patience", "end_min"), [(None, 525), (30, 540)])
def test_a_list_waits_for_an_absent_patient_as_long_as_its_patience(patience, end_min):
    instance = day([{"surgery": 30, "no_show": 0.999999}, {"surgery": 30}], patience=patience)
    sample = blocks_of(draw_days(instance, DaySet("report", 0, 16)))
    assert mean_scores(rough_judge_for(instance), ints([480, 495]), sample).list_ends_min.tolist() == [
        end_min
    ]


def test_a_shared_resource_is_given_out_in_order_of_appointment():
    # B is ready first, but A has the X-ray unit 08:30-08:50, and B then 08:50-09:10.
    instance = day(
        [{"preop": 30, "surgery": 60, "needs": ["X"]}, {"surgeon": "T", "surgery": 60, "needs": ["X"]}],
        rooms={"R": [window(count=2)]},
        surgeons={"S": [window()], "T": [window()]},
        resources={"X": {"windows": [window()], "hold": 20}},
    )
    assert rough_scores(instance, [480, 485]).list_ends_min.tolist() == [570, 590]


@pytest.mark.parametrize("seed", range(40))
def test_it_is_exact_where_nobody_overtakes_and_the_pacu_has_room(seed):
    # Each surgeon has a room, patients come in the order listed, and equal pre-ops keep them in it.
    rng = np.random.default_rng(seed)
    awkward = awkward_department(rng)
    hours = {name: [window(end=str(rng.choice(["10:00", "13:00"])))] for name in awkward.surgeons}
    cases = [case | {"preop": 15, "rooms": [case["surgeon"]]} for case in awkward.entries()]
    instance = awkward.replace(patients=cases, rooms=hours, surgeons=hours, pacu_capacity=None)
    department, days = department_of(instance), draw_days(instance, DaySet("report", seed, 32))
    arrivals = ints(480 + 5 * np.sort(rng.choice(30, len(cases))))
    outcome = simulate(simulator_for(department, rough=True), arrivals, blocks_of(days))
    assert np.array_equal(outcome.totals, totals_of(simulate_visits(department, arrivals, days)))


def two_lists_and_a_bed(first, second):
    cases = [{"preop": 30, "surgery": 60} | first, {"preop": 30, "surgery": 60} | second]
    return day(
        cases, holding_beds=1, rooms={"R": [window(count=2)]}, surgeons={name: [window()] for name in "ST"}
    )


@pytest.mark.parametrize(("lateness", "ends_min"), [(5, [575, 605]), (20, [610, 580])])
def test_a_bed_goes_to_whoever_comes_first(lateness, ends_min):
    # A is due at 08:00 and B at 08:10. The second to come gets the bed half an hour after the first.
    instance = two_lists_and_a_bed({"lateness": lateness}, {"surgeon": "T"})
    assert rough_scores(instance, [480, 490]).list_ends_min.tolist() == ends_min


def test_nobody_takes_the_bed_before_one_who_is_ahead_on_their_own_list():
    # A comes at 08:20, and is operated on 08:50-09:50. B follows, though there since 08:10.
    instance = two_lists_and_a_bed({"lateness": 20}, {})
    assert rough_scores(instance, [480, 490]).list_ends_min.tolist() == [650]


@pytest.mark.parametrize("number", [104, 108, 112])
def test_it_is_nearly_right_on_average_where_unpunctual_patients_compete_for_beds(number):
    instance = tight_day(number)
    arrivals, sample = constructed(instance), blocks_of(draw_days(instance, DaySet("report", 0, 16_000)))
    rough, true = (mean_scores(judge(instance), arrivals, sample) for judge in (rough_judge_for, judge_for))
    assert rough.objective == pytest.approx(true.objective, rel=0.04)
