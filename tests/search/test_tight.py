import json
from itertools import product
from unittest.mock import patch

import pytest

from benchmarks.tight import judge
from benchmarks.tight_days import TUNING, tight_day
from orbatch import read_instance
from orbatch.options import Options
from orbatch.plan.grid import broken_order
from orbatch.plan.practice import reference_schedule
from orbatch.runs.methods import ONE_CORE, choose, choose_afresh
from orbatch.search.anneal.search import EFFORTS
from orbatch.search.anneal.tight import is_tight, tight_budget
from orbatch.simulate.days import DaySet, mean_day
from orbatch.simulate.department import ints
from orbatch.simulate.scorer import scorer
from tests.builders import INSTANCES, ROOT, day, is_legal, window
from tests.search.searching import search


@pytest.mark.parametrize(
    ("short", "tight"),
    [({}, False), ({"holding_beds": 2}, True), ({"pacu_capacity": 2}, True)],
)
def test_a_multi_start_is_made_on_tight_days_only_whatever_the_jobs(short, tight):
    instance = read_instance(INSTANCES / "surgery-centre.json").replace(**short)
    one, two = (search(instance, 20_000, jobs=jobs).trajectory for jobs in (1, 2))
    assert one == two
    assert any(step.move == "multi-start" for step in one) == tight


@pytest.mark.slow
def test_the_tight_centre_is_solved_from_any_seed():
    instance = read_instance(INSTANCES / "hospital/tight-centre.json")
    score = scorer(instance, DaySet("report", 0, 50_000))
    best_known = score(
        ints(json.loads((ROOT / "benchmarks/best_known.json").read_text())["tight-centre"]["arrivals"])
    )
    for seed in range(3):
        found = choose(instance, Options(seed=seed), {}).arrivals
        assert score(found).mean.objective < 1.02 * best_known.mean.objective


def test_a_day_is_tight_when_it_is_short_of_time_but_not_for_its_kept_times():
    cases = [{"surgery": "LOGN(60, 20)"}] * 7
    assert not is_tight(day(cases))
    assert is_tight(day(cases, surgeons={"S": [window("08:00", "14:00")]}))
    assert not is_tight(day([*cases[1:], cases[0] | {"kept": "14:30"}]))


@pytest.mark.parametrize(("beds", "tight"), [(1, True), (9, False)])
def test_a_kept_time_does_not_hide_a_shortage_of_beds(beds, tight):
    # Three rooms need a patient an hour each, and a bed prepares two. The constructed schedule opens S's list with
    # the kept case, so that S's others are cancelled, at a cost that dwarfs that of the beds.
    names = "STU"
    cases = [{"preop": 30, "surgery": 60, "surgeon": name, "rooms": [name]} for name in names * 4]
    instance = day(
        [*cases, cases[0] | {"kept": "15:00"}],
        rooms={name: [window()] for name in names},
        surgeons={name: [window()] for name in names},
        holding_beds=beds,
        lead=30,
        weights={"wait": 10},
    )
    assert is_tight(instance) == tight


@pytest.mark.parametrize("number", range(5))
def test_on_a_tight_day_every_schedule_keeps_the_order_and_the_kept_times(number):
    instance = tight_day(TUNING[4 * number]).model_copy(update={"lists_within": None})
    instance = instance.replace(
        patients=[*instance.entries()[:-1], instance.entries()[-1] | {"goes": "first", "kept": None}]
    )
    found = search(instance, 10_000)
    assert any(step.move == "multi-start" for step in found.trajectory)
    for arrivals, _ in found.visited.values():
        assert is_legal(instance.replace(keep_order=False), arrivals)
        assert all(case.kept in (None, time) for case, time in zip(instance.cases, arrivals, strict=True))
        assert instance.keeps_times or not list(broken_order(instance, arrivals))


def test_the_papers_problems_and_the_promised_days_pay_for_no_multi_start():
    paths = [
        *INSTANCES.rglob("p[0-9]*.json"),
        *INSTANCES.rglob("booked-*.json"),
        *INSTANCES.rglob("real-day.json"),
    ]
    assert [is_tight(read_instance(path)) for path in paths] == [False] * 21


def four_rooms(kept=0, **fields):
    """Twenty cases on four lists, the first `kept` of them with a time to keep."""
    names = "STUV"
    cases = [{"preop": 30, "surgery": 60, "surgeon": name, "rooms": [name]} for name in names * 5]
    windows = {name: [window()] for name in names}
    told = [case | {"kept": f"{8 + at // 4:02d}:00"} for at, case in enumerate(cases[:kept])]
    return day([*told, *cases[kept:]], rooms=windows, surgeons=windows, weights={"wait": 10}, **fields)


@pytest.mark.parametrize(
    ("effort", "beds", "kept", "millions"),
    [
        ("normal", 3, 0, (40, 24)),
        ("normal", 4, 0, (24, 24)),
        ("normal", None, 0, (24, 24)),
        ("normal", 3, 10, (16, 8)),
        ("normal", 4, 19, (8, 8)),
        ("thorough", 4, 0, (125, 100)),
    ],
)
def test_the_multi_start_gets_most_where_many_patients_compete_for_fewer_beds_than_rooms(
    effort, beds, kept, millions
):
    budget = tight_budget(EFFORTS[effort], four_rooms(kept, holding_beds=beds))
    assert budget == tuple(10**6 * part for part in millions)


@pytest.mark.parametrize(("beds", "kept", "millions"), [(1, 5, 2), (1, 20, 8), (1, 1, 1), (None, 5, 8)])
def test_on_a_tight_day_the_plan_made_afresh_gets_the_kept_patients_share_of_the_budget(beds, kept, millions):
    with patch("orbatch.runs.methods.anneal") as anneal:
        choose_afresh(four_rooms(kept, holding_beds=beds), Options(), {}, ONE_CORE)
    instance, _, effort, *_ = anneal.call_args.args
    assert (instance.keeps_times, effort.days) == (False, millions * 10**6)


def test_a_certain_day_short_of_beds_opens_with_the_right_cases():
    # One bed serves two rooms, and only one patient can have it before they open.
    both = {
        "rooms": {name: [window("09:00")] for name in "RQ"},
        "surgeons": {name: [window("09:00")] for name in "ST"},
    }
    cases = [("S", "R", 30, 30), ("S", "R", 60, 120), ("T", "Q", 60, 30), ("T", "Q", 30, 90)]
    patients = [
        {"surgeon": surgeon, "rooms": [room], "preop": preop, "surgery": surgery}
        for surgeon, room, preop, surgery in cases
    ]
    instance = day(patients, holding_beds=1, appointment_step=30, closes="11:30", weights={"wait": 4}, **both)
    score = scorer(instance, mean_day(instance))
    optimum = min(score(ints(times)).mean.objective for times in product(range(480, 690, 30), repeat=4))
    found = search(instance, 50_000)
    assert any(step.move == "multi-start" for step in found.trajectory)
    assert found.objective == pytest.approx(optimum)


@pytest.mark.parametrize("earliest", [None, "10:00"])
def test_the_rounds_follow_one_multi_start_even_if_the_promise_is_beyond_reach(earliest):
    # Today all come at 08:00. If none may come before 10:00, the list ends two hours late whatever the search does.
    cases = [{"surgery": "LOGN(60, 20)", "booked_start": "08:00", "earliest": earliest}] * 7
    instance = day(cases, surgeons={"S": [window("08:00", "14:00")]}, lists_within=5)
    moves = [step.move for step in search(instance, 10_000).trajectory]
    assert moves[:8] == ["start", *["multi-start"] * 6, "round"]


@pytest.mark.slow
def test_a_list_that_keeps_its_promise_only_as_it_is_today_does_not_cost_the_others_their_gain():
    # S04's patients may not come before 11:00, find no bed and are cancelled. A search frees a bed for one of them,
    # and the list then ends later. The other lists, whose patients wait 85 minutes today, must still gain.
    full = read_instance(INSTANCES / "tight/few-beds.json")
    taken = [*range(6), *range(8, 13), *range(14, 19), 20, 21, *range(26, 31)]
    cases = [full.entries()[at] for at in taken]
    cases = [case | {"earliest": "11:00"} if case["surgeon"] == "S04" else case for case in cases]
    instance = full.replace(patients=cases, holding_beds=2, lists_within=5)
    found = choose(instance, Options(effort="quick"), {})
    schedules, days = [found.arrivals, reference_schedule(instance)], DaySet("report", 0, 2_000)
    ours, today = (scorer(instance, days)(arrivals).mean for arrivals in schedules)
    assert ours.wait_min < today.wait_min / 2
    assert judge(instance, 2_000)(found.arrivals)[1] < 1
    assert found.arrivals[[16, 17]].max() <= 12.5 * 60  # nobody is called after the surgeon has left


@pytest.mark.slow
def test_a_day_short_of_beds_is_opened_in_a_way_that_can_keep_the_promise():
    # Its cheapest openings leave a list waiting for a bed. `best_known` is from a thorough search.
    instance = tight_day(16)
    best_known = [
        425, 510, 585, 795, 750, 485, 435, 570, 695, 650, 785, 855, 780, 415, 545, 650, 485, 445, 545, 730,
        885, 830, 535, 480, 605, 845, 735, 890, 480, 520, 605, 825, 700, 625, 780, 505, 410, 735, 875,
    ]  # fmt: skip
    judged = judge(instance, 50_000)
    objective, miss_min = judged(choose(instance, Options(), {}).arrivals)
    assert objective < 1.03 * judged(ints(best_known))[0]
    assert miss_min < 1


@pytest.mark.slow
def test_a_promise_that_the_repair_cannot_restore_is_kept_by_further_rounds():
    # The best opening of this day leaves a list waiting for a bed, and about two minutes beyond its promise.
    instance = tight_day(256)
    judged = judge(instance, 50_000)
    objective, miss_min = judged(choose(instance, Options(), {}).arrivals)
    assert miss_min < 1
    assert objective < 0.6 * judged(reference_schedule(instance))[0]


@pytest.mark.slow
def test_a_day_with_costly_cancellations_is_timed_nearly_as_finely_as_by_a_thorough_search():
    # With a third of the rounds' budget, every seed ends more than 2% above `best_known`, which is from that search.
    instance = tight_day(165)
    best_known = [
        420, 455, 520, 580, 640, 700, 870, 795, 590, 430, 480, 690, 540, 815, 920, 475, 430, 565, 895, 735,
        805, 815, 920, 435, 520, 655, 480, 530, 420, 730, 895, 595, 435, 715, 905, 475, 535, 815, 430, 480,
        525, 645, 900, 410, 600, 855, 800,
    ]  # fmt: skip
    judged = judge(instance, 50_000)
    assert judged(choose(instance, Options(), {}).arrivals)[0] < 1.02 * judged(ints(best_known))[0]


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_kept_times_and_few_beds_do_not_leave_a_list_in_a_poor_order(seed):
    # Where cases cannot pass a kept one, these seeds end 4% and 7% above `best_known`, from a thorough search.
    instance = tight_day(184)
    best_known = [
        405, 630, 525, 990, 700, 860, 925, 565, 430, 670, 815, 970, 450, 895, 530, 660, 735, 1000, 815, 405,
        530, 705, 795, 945, 880, 405, 635, 470, 575, 900, 755, 850, 390, 500, 595, 945, 770, 875, 405, 465,
        550, 615, 705, 925,
    ]  # fmt: skip
    judged = judge(instance, 50_000)
    objective, miss_min = judged(choose(instance, Options(seed=seed), {}).arrivals)
    assert objective < 1.02 * judged(ints(best_known))[0]
    assert miss_min < 1
