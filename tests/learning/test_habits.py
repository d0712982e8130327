import datetime
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

import orbatch
from benchmarks import invented
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.duration_file import quantiles_of
from orbatch.hospital.hours import most_present
from orbatch.learning.attendance import doors_of, no_shows_of, punctuality_of
from orbatch.learning.calling import batches_of, lead_of
from orbatch.learning.censoring import Observation, distribution_of, shrunk
from orbatch.learning.overlaps import overlaps_of
from orbatch.learning.past_lists import History
from orbatch.learning.reordering import gain_by_reordering
from orbatch.learning.starts import late_starts_of, turnovers_of
from tests.builders import department

BLANK = CaseRow(*[None] * len(CaseRow._fields))
HOSPITAL = invented.EARLY_START


def on(day, **fields):
    return BLANK._replace(date=datetime.date(2027, 1, 1) + datetime.timedelta(day), **fields)


def turnover_of(rows):
    turnovers = turnovers_of(History(rows))
    return turnovers and turnovers.department


def test_without_bounds_the_quantiles_are_the_ordinary_ones():
    values = np.random.default_rng(0).integers(10, 60, 37).tolist()
    probabilities = 0, 0.1, 0.5, 0.9, 1
    estimate = distribution_of(list(map(Observation, values)))
    assert quantiles_of(estimate, probabilities) == pytest.approx(
        np.quantile(values, probabilities), abs=0.05
    )


def test_a_bound_shares_its_weight_among_the_values_below_it():
    # 100 each at 10, 20 and 40, and 200 that are at most 30: the shares are 0.4, 0.4 and 0.2.
    seen = [Observation(10), Observation(20), Observation(40), *[Observation(30, is_bound=True)] * 2] * 100
    assert quantiles_of(distribution_of(seen), [0.3, 0.5, 0.7, 0.85]).tolist() == [10, 20, 20, 40]


@pytest.mark.parametrize("seed", range(3))
def test_random_bounds_leave_the_mean_where_it_is(seed):
    rng = np.random.default_rng(seed)
    values, others = rng.gamma(9, 3, 4000).round(), rng.uniform(-10, 70, 4000).round()
    seen = [Observation(max(own, other), other >= own) for own, other in zip(values, others, strict=True)]
    assert np.maximum(values, others).mean() > 37
    assert distribution_of(seen).mean_min == pytest.approx(27, abs=0.8)


@pytest.mark.parametrize(("own", "mean"), [(10, 25), (40, 34)])
def test_shrinking_weighs_the_department_as_so_many_cases(own, mean):
    usual = distribution_of([Observation(10)] * 10)
    assert shrunk([Observation(40)] * own, usual, cases=10).mean_min == pytest.approx(mean, abs=1.6)


def test_turnover_leaves_out_overlaps_and_breaks():
    starts = np.cumsum([0, *[80] * 12, 50, 300])  # 60-minute cases: gaps of 20, then -10 and 240
    turnover = turnover_of([on(0, room="R", room_in=float(start), surgery=60) for start in starts]).duration
    assert (turnover.mean_min, turnover.variance_min2) == pytest.approx((20, 0))


def pairs(gap, first_day=0, **second):
    """Forty days of two cases, the first of which ends at 09:00."""
    first = {"room": "R", "surgeon": "S", "room_in": 480, "surgery": 60}
    return [
        on(day, **fields)
        for day in range(first_day, first_day + 40)
        for fields in (first, first | {"room_in": 540 + gap} | second)
    ]


@pytest.mark.parametrize(
    "held_up",
    [
        pairs(70, 40, ready=610),
        pairs(70, 40, checked_in=570, preop=39),
        pairs(70, 40, arrival=560),
        pairs(70, 40),
        pairs(70, 40, ready=500, surgeon="Another"),
        pairs(70, 40, ready=500)
        + [on(40 + d, room="Q", surgeon="S", room_in=545, surgery=65) for d in range(40)],
    ],
)
def test_a_gap_that_waited_for_someone_else_does_not_lengthen_turnover(held_up):
    assert turnover_of(pairs(20, ready=500) + held_up).duration.mean_min == pytest.approx(20)


def test_gaps_that_all_waited_for_the_patient_give_no_turnover():
    assert turnover_of(pairs(70, ready=610)) is None


def first_cases(surgeon, late, days, **fields):
    case = {"surgeon": surgeon, "room": surgeon, "booked_start": 480, "ready": 450, "surgery": 30}
    return [on(day, **case | {"room_in": 480 + late} | fields) for day in days]


def test_a_late_start_is_the_surgeons_own_as_far_as_their_days_go():
    rows = first_cases("Prompt", 0, range(200)) + first_cases("Late", 30, range(200))
    rows += first_cases("New", 30, [0])
    rows += first_cases("Prompt", 60, range(200, 240), ready=540)  # the patient was late
    rows += first_cases("After", 50, range(100), room="Prompt")  # the room was taken
    late = late_starts_of(History(rows))
    means = {name: own.mean_min for name, own in late.by_surgeon.items()}
    # The department's mean is 15, and counts as ten days.
    assert means == pytest.approx({"Prompt": 150 / 210, "Late": 6150 / 210, "New": 180 / 11}, abs=1.6)
    assert late.department.bounds == 40


def called(leads, days, opens=0):
    starts = 480 + 60 * np.arange(len(leads))
    return [
        on(day, booked_start=start, arrival=max(opens, start - lead))
        for day in days
        for start, lead in zip(starts.tolist(), leads, strict=True)
    ]


OURS = [50, 65, 80, 100, 115, -40, 160]


@pytest.mark.parametrize(
    ("rows", "lead"),
    [
        (called([120] * 7, range(5), opens=420), (120, 5)),
        (called([90] * 7, range(5)) + called(OURS, range(5, 100)), (90, 5)),
        (called([60] * 7, range(50)) + called([75] * 7, range(50, 70)), (75, 20)),
        (called([45, 45], range(20)), (45, 20)),
        (called([90, 85, 95, 90, 90, 30, 90], range(3)), (90, 3)),
        (called(OURS, range(100)), None),
        (called([-30] * 7, range(5)), None),
    ],
)
def test_the_lead_is_that_of_the_latest_days_that_follow_one(rows, lead):
    assert lead_of(rows) == lead


def in_batches(days, starts=(510, 600, 690, 750, 810, 900)):
    told = {start: 720 if start >= 810 else 450 for start in starts}
    return [on(day, surgeon="S", booked_start=start, arrival=told[start]) for day in days for start in starts]


def of_one_surgeon(rows):
    return [row._replace(surgeon="S") for row in rows]


@pytest.mark.parametrize(
    ("rows", "batches"),
    [
        (in_batches(range(10)), ([450, 720], 60, 10)),
        (in_batches(range(10), (540, 600, 780, 810, 900)), ([450, 720], 90, 10)),
        (in_batches(range(10)) + of_one_surgeon(called(OURS, range(10, 60))), ([450, 720], 60, 10)),
        (in_batches(range(10)) + of_one_surgeon(called([90] * 7, range(10, 20))), None),
        (of_one_surgeon(called([180] * 4, range(20), opens=420)), None),  # the doors hold three of four back
    ],
)
def test_call_times_are_where_arrivals_bunch(rows, batches):
    assert batches_of(History(rows)) == batches


def test_turnover_is_each_specialtys_own_as_far_as_its_gaps_go():
    def gaps(specialty, minutes, first_day):
        return [row._replace(specialty=specialty) for row in pairs(minutes, first_day, ready=500)]

    rows = gaps("Eye", 10, 0) + gaps("Hip", 30, 40) + gaps("Rare", 30, 80)[:2]
    means = {name: own.mean_min for name, own in turnovers_of(History(rows)).by_specialty.items()}
    # The department's mean is 20, and counts as five gaps.
    assert means == pytest.approx({"eye": 500 / 45, "hip": 1300 / 45, "rare": 130 / 6}, abs=1)


def test_an_urgent_case_teaches_no_turnover_or_late_start():
    rows = pairs(20, ready=500) + first_cases("T", 5, range(40))
    urgent = [row._replace(priority="urgent") for row in first_cases("U", 60, range(40))]
    urgent += [
        on(day, room="R", surgeon="S", room_in=700, surgery=60, ready=600, priority="urgent")
        for day in range(40)
    ]
    assert turnovers_of(History(rows + urgent)) == turnovers_of(History(rows))
    assert late_starts_of(History(rows + urgent)) == late_starts_of(History(rows))


@pytest.mark.parametrize(("ended", "booked", "rate"), [(600, 660, 0.5), (700, 660, 0), (700, 470, 0.5)])
def test_one_sent_home_leaves_a_gap_unless_the_list_had_run_out_of_time(ended, booked, rate):
    session = {
        "surgeon": "S",
        "session_start": 470,
        "session_end": 720,
        "booked_minutes": 60,
        "checked_in": 450,
    }
    done = session | {"status": "done", "booked_start": 480, "room_in": 480, "surgery": ended - 480}
    sent_home = session | {"status": "cancelled", "booked_start": booked}
    rows = [on(day, row=1, **fields) for day in range(20) for fields in (done, sent_home)]
    assert no_shows_of(History(rows)).rate == rate


def test_times_that_are_rounded_show_no_break():
    rng = np.random.default_rng(0)
    starts = 480 + 30 * np.cumsum(rng.integers(1, 4, (200, 8)), axis=1)
    rows = [
        on(day, surgeon="S", room_in=start, surgery=30)
        for day, own in enumerate(starts.tolist())
        for start in own
    ]
    assert History(rows).usual_break is None


def test_reordering_gains_what_the_uncertain_case_costs_those_behind_it():
    # A deviation of 24 ahead of the second case, beside 10 for each start: sqrt(776) - sqrt(200), over two patients.
    rows = [
        on(0, surgeon="S", booked_start=480 + at, booked_minutes=minutes)
        for at, minutes in enumerate((80, 0))
    ]
    assert gain_by_reordering(History(rows), 0.3) == pytest.approx((776**0.5 - 200**0.5) / 2)


def drafted(tmp_path, rows, without=()):
    return orbatch.draft_department(invented.write_csv(tmp_path / "log.csv", rows, without)).department


@pytest.mark.parametrize("lead", [60, 90, 120])
@pytest.mark.parametrize("without", [["Scheduled arrival"], invented.VISIT_COLUMNS])
def test_a_lead_that_is_not_in_the_log_is_assumed_from_what_is(tmp_path, lead, without):
    rows = [row for row in invented.log_of(replace(HOSPITAL, lead=lead), 20) if row["Wheels in"]]
    unit = drafted(tmp_path, rows, without)
    guess = unit.estimates.lead or unit.lead
    assert lead - 15 <= guess <= lead
    assert unit.notes[0].startswith(f"assumed: patients are called {guess} minutes")


def test_a_surgeon_who_moves_between_two_rooms_shows_overlap_and_no_longer_turnover():
    # Hour-long cases start 45 minutes apart, so each room stands empty for 30 though it is clean after 20.
    moving = [
        on(day, surgeon="T", room=f"R{case % 2}", room_in=480 + 45 * case, surgery=60)
        for day in range(40, 50)
        for case in range(5)
    ]
    assert overlaps_of(History(moving), None) == (15, {"T": 15}, 40, 40)
    assert overlaps_of(History(pairs(20)), None) is None
    assert turnover_of(pairs(20) + moving).duration.mean_min == pytest.approx(20)


def test_lists_open_as_booked_only_where_their_starts_vary(tmp_path):
    def log(starts):
        days = (datetime.date(2027, 1, 4) + datetime.timedelta(7 * week) for week in range(len(starts)))
        return [
            {"Date": day, "Surgeon": "S", "Booked start": at} for day, at in zip(days, starts, strict=True)
        ]

    assert drafted(tmp_path, log(["08:00", "08:00", "13:00"] * 7)).start_as_booked
    assert not drafted(tmp_path, log(["08:00"] * 20 + ["09:30"])).start_as_booked


def test_the_doors_open_at_the_earliest_usual_arrival():
    assert doors_of([on(0, arrival=120), *called([75] * 3, range(1, 40))]) == 405
    assert doors_of([on(day, checked_in=392 + day % 3) for day in range(12)]) == 390
    assert doors_of([on(0)]) is None


def test_one_who_came_as_the_doors_opened_may_have_been_earlier():
    offsets = [-40, -10, 0, 20] * 100
    rows = [
        on(day, arrival=told, checked_in=max(told + off, 420))
        for day, off in enumerate(offsets)
        for told in (420, 440, 600)
    ]
    coming = punctuality_of(rows)
    assert (
        coming.at_the_doors == 400
    )  # three in four of those told 07:00, and one in four of those told 07:20
    assert quantiles_of(coming.duration, [0.1, 0.4, 0.6, 0.9]).tolist() == [-40, -10, 0, 20]
    assert coming.duration.is_signed


def test_a_cancelled_case_is_no_no_show():
    rows = [on(0, status=status) for status in ["done"] * 18 + ["no_show"] * 2 + ["cancelled", "planned"] * 5]
    assert no_shows_of(History(rows)).rate == 0.1
    assert no_shows_of(History([on(0, surgery=30)] * 20)) is None


def test_rows_with_no_status_count_as_done_only_where_no_row_says_done():
    missed, unmarked = [on(0, status="no_show")] * 2, [on(0, surgery=60)] * 98
    assert no_shows_of(History(missed + unmarked)).rate == 0.02
    assert no_shows_of(History(missed + unmarked + [on(0, surgery=60, status="done")] * 38)).rate == 0.05


def test_a_bed_is_free_for_the_next_patient_the_minute_it_is_left():
    stays = [(0, 0, 30), (0, 10, 40), (0, 30, 50), (1, 20, 35), (0, 20, None)]
    rows = [on(day, checked_in=since, room_in=until) for day, since, until in stays]
    assert most_present(rows, "checked_in", "room_in") == 2


@pytest.fixture(scope="module")
def learned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("learned")
    log = invented.write_csv(folder / "log.csv", invented.log_of(HOSPITAL, days=80))
    day = invented.day_of(HOSPITAL, datetime.date(2027, 6, 7))
    listed = invented.write_csv(folder / "list.csv", day.listed)
    return orbatch.draft_department(log).department, orbatch.fit(log).durations, listed, day.truth


def mean_drawn(duration):
    return np.maximum(invented.quantile_min(duration, np.linspace(0, 1, 2001)[1:-1]), 0).mean()


def test_init_and_fit_recover_an_invented_hospital(learned):
    unit, durations, listed, truth = learned
    day = orbatch.import_list(listed, unit, durations).instance
    assert (day.opens, day.lead, day.lists_within) == (truth.opens, 120, 5)
    assert day.turnover.mean_min == pytest.approx(30, abs=1)
    assert mean_drawn(day.lateness) == pytest.approx(mean_drawn(truth.lateness), abs=1.5)
    for name in truth.surgeons:
        assert day.surgeons[name][0].start == HOSPITAL.starts
        assert mean_drawn(day.late_starts[name]) == pytest.approx(mean_drawn(truth.late_starts[name]), abs=7)
    for ours, true in zip(day.cases, truth.cases, strict=True):
        assert ours.no_show == pytest.approx(0.05, abs=0.015)
        assert ours.preop.mean_min == pytest.approx(true.preop.mean_min, rel=0.1)
        assert ours.recovery.mean_min == pytest.approx(true.recovery.mean_min, rel=0.15)


def test_the_duration_file_fills_in_what_the_department_file_leaves_unsaid(learned, write):
    _, durations, listed, truth = learned
    names = {kind: truth.model_dump()[kind] for kind in ("rooms", "surgeons")}
    silent = orbatch.import_list(listed, write("silent.json", department(**names)), durations)
    assert (silent.instance.lateness, silent.instance.cases[0].no_show) == (
        durations.lateness,
        durations.no_show,
    )
    assert silent.instance.late_starts == {name: durations.late_starts[name] for name in truth.surgeons}
    assert "late starts: from the log" in silent.notes

    stated = department(**names, lateness=0, late_start=0, defaults={"no_show": 0})
    day = orbatch.import_list(listed, write("stated.json", stated), durations).instance
    assert (day.lateness.mean_min, day.late_start.mean_min, day.late_starts, day.cases[0].no_show) == (
        0,
        0,
        {},
        0,
    )


def test_a_log_of_patients_called_just_in_time_gives_the_same_turnover_and_no_lead(tmp_path):
    rng, rows = np.random.default_rng(0), []
    for day in islice(invented.days_of(HOSPITAL), 60):
        arrivals = [case.booked_start + 5 * int(rng.integers(-14, 4)) for case in day.truth.cases]
        rows += invented.logged(day, arrivals, rng)
    full = orbatch.draft_department(invented.write_csv(tmp_path / "full.csv", rows)).department
    bare = orbatch.draft_department(invented.write_csv(tmp_path / "bare.csv", rows, invented.VISIT_COLUMNS))
    assert full.turnover.mean_min == pytest.approx(30, abs=1)
    assert bare.department.turnover.mean_min > 33
    assert any("may include waiting for the patient" in note for note in bare.seen)
    assert full.notes[0].startswith(
        "assumed: patients are called 60 minutes before their booked start, since the arr"
    )


def test_without_arrivals_punctuality_counts_from_the_lead_that_check_ins_suggest():
    offsets = [0, 0, 0, 20] * 25
    rows = [on(day, booked_start=600, checked_in=510 + off) for day, off in enumerate(offsets)]
    coming = punctuality_of(rows)
    assert (coming.lead_min, coming.late_share, *quantiles_of(coming.duration, [0.5, 0.9])) == (
        90,
        0.25,
        0,
        20,
    )
