import json
import math
import re

import numpy as np
import pytest
from scipy import sparse

import orbatch
from orbatch import InputError
from orbatch.hospital.case_rows import CaseRow
from orbatch.learning.effects import Design, estimate_penalties, ridge
from orbatch.learning.fitting import fit_cases
from tests.builders import department, window

BLANK = CaseRow(*[None] * len(CaseRow._fields))


def one_way(levels, each):
    return Design(
        sparse.eye_array(levels, format="csr"), np.repeat(np.arange(levels), each), np.zeros(levels, int), 1
    )


def test_ridge_shrinks_a_mean_by_n_over_n_plus_the_penalty():
    effects = ridge(one_way(2, 3), np.array([1.0, 2, 3, 10, 10, 10]), np.ones(6), np.array([1.0, 7]))
    assert effects == pytest.approx([2 * 3 / 4, 10 * 3 / 10])


def test_the_penalty_is_the_ratio_of_the_variances():
    rng = np.random.default_rng(0)
    targets = np.repeat(rng.normal(0, 0.5, 2000), 5) + rng.normal(0, 1, 10_000)
    penalties, _, variance = estimate_penalties(one_way(2000, 5), targets, rng)
    assert (penalties[0], variance) == pytest.approx((4, 1), rel=0.12)


@pytest.fixture(scope="module")
def invented():
    """60 procedures, most of them rare, by a quick surgeon and a slow one. `p0` has a median of 100 minutes."""
    rng = np.random.default_rng(1)
    medians = np.append(100, rng.lognormal(math.log(80), 0.5, 59))
    cases = []
    for procedure in rng.choice(60, 3000, p=(weights := 1 / np.arange(1, 61)) / weights.sum()):
        surgeon, pace = [("Quick", 0.8), ("Slow", 1.25)][rng.integers(2)]
        minutes = medians[procedure] * pace * rng.lognormal(0, 0.25)
        cases.append(
            BLANK._replace(
                id=f"secret{len(cases)}",
                type=f"p{procedure}",
                surgeon=surgeon,
                surgery=minutes,
                recovery=rng.uniform(0, 60),
            )
        )
    return cases, fit_cases(cases, seed=0)


def quantiles(duration, *probabilities):
    return np.interp(probabilities, duration.args[::2], duration.args[1::2])


def test_a_common_procedure_gets_its_true_quantiles(invented):
    forecast, _ = invented[1].surgery_of(BLANK._replace(type=" P0", surgeon="SLOW"))
    assert quantiles(forecast, 0.1, 0.5, 0.9) == pytest.approx(
        125 * np.exp(0.25 * np.array([-1.2816, 0, 1.2816])), rel=0.05
    )
    assert invented[1].recovery.forecast(
        invented[1].labels(BLANK._replace(type="p0", surgeon="Slow"))
    ).mean_min == pytest.approx(30, abs=3)


def test_what_was_never_seen_gets_a_wider_forecast(invented):
    def width(**labels):
        low, high = quantiles(invented[1].surgery_of(BLANK._replace(**labels))[0], 0.1, 0.9)
        return high / low

    assert (
        width(type="p0", surgeon="Slow") < width(type="p0", surgeon="New") < width(type="new", surgeon="New")
    )
    forecast, source = invented[1].surgery_of(BLANK._replace(type="new", surgeon="Slow", booked_minutes=200))
    assert forecast.mean_min == pytest.approx(200, abs=0.5)
    assert "booked minutes" in source


def test_booked_minutes_are_used_where_the_log_has_them():
    rng = np.random.default_rng(2)
    cases = [
        BLANK._replace(booked_minutes=booked, surgery=1.2 * booked * rng.lognormal(0, 0.1))
        for booked in rng.choice([30.0, 60, 120, 180], 400)
    ]
    durations = fit_cases(cases, seed=0)
    assert [
        durations.surgery_of(BLANK._replace(booked_minutes=booked))[0].mean_min for booked in (45, 150)
    ] == pytest.approx([54, 180], rel=0.05)


@pytest.mark.parametrize("bookings", [[20] * 12, [15, 20, 25, 30] * 3, [15, 20, 150] * 4])
def test_a_few_booked_rows_speak_only_for_cases_like_them(bookings):
    rng = np.random.default_rng(3)
    hips = [BLANK._replace(type="Hip", surgery=rng.normal(150, 15)) for _ in range(60)]
    eyes = [
        BLANK._replace(type="Eye", booked_minutes=booked, surgery=rng.normal(20, 2)) for booked in bookings
    ]
    durations = fit_cases(hips + eyes, seed=0)
    hip, eye = (
        durations.surgery_of(BLANK._replace(type=name, booked_minutes=booked))
        for name, booked in (("Hip", 150), ("Eye", 20))
    )
    assert (hip.duration.mean_min, eye.duration.mean_min) == pytest.approx((150, 20), rel=0.08)
    assert eye.source == "the log, given the booked minutes"
    unseen = durations.surgery_of(BLANK._replace(type="Spine", booked_minutes=400))
    assert unseen.duration.mean_min == pytest.approx(400, rel=0.02)  # its tail is cut at a day


def test_a_forecast_far_from_its_booking_is_warned_of(invented, write):
    cases = write("list.csv", "id,surgeon,procedure,booked\na,Slow,p0,120\nb,Slow,p0,30\n")
    unit = write("unit.json", department(surgeons={"Slow": [window()]}))
    (warning,) = orbatch.import_list(cases, unit, invented[1]).warnings
    assert re.match(r"row 3: surgery is forecast at 1[23]. minutes, far from the 30 booked", warning)


def test_the_command_reports_calibration_and_writes_no_id(cli, write, invented):
    log = write(
        "log.csv",
        "id,procedure,surgeon,surgery\n"
        + "".join(f"{c.id},{c.type},{c.surgeon},{c.surgery:.0f}\n" for c in invented[0]),
    )
    (accuracy,) = orbatch.fit(log).accuracy
    assert (accuracy.cases, accuracy.within_p10, accuracy.within_p90) == pytest.approx(
        (600, 0.1, 0.9), abs=0.035
    )
    assert f"{accuracy.within_p90:.1%}" in cli("fit", log, "--to", "durations.json").stdout
    text = log.with_name("durations.json").read_text()
    assert json.loads(text)["schema_version"] == 1
    assert "secret" not in text


def test_a_log_too_short_to_fit(write):
    with pytest.raises(InputError, match="has 2 usable cases, and a fit needs 10"):
        orbatch.fit(write("log.csv", "procedure,surgery\na,5\nb,6\n"))


def test_fit_reads_a_log_as_the_department_file_says(write):
    log = write("log.csv", "Who,Took,Status\n" + "S1,60,Done\n" * 12 + "S1,5,Stood down\n" * 3)
    tables = {"columns": {"surgery": "Took"}, "status_words": {"Stood down": "cancelled"}}
    model = orbatch.fit(log, write("unit.json", department(tables=tables))).durations.surgery
    assert (model.cases, model.evidence("surgeon", "s1")) == (12, 12)
