import math

import numpy as np
import pytest
from scipy import stats

from orbatch import read_instance
from orbatch.instance.arena import parse_duration
from orbatch.simulate.days import NO_SHOW, PREOP, SURGERY, DaySet, draw_days
from orbatch.simulate.department import ints
from orbatch.simulate.forecast import forecast
from orbatch.simulate.quantiles import quantile_min
from orbatch.simulate.scorer import scorer
from tests.builders import FIVE_PATIENTS, day, window

SIGMA = math.sqrt(math.log(1 + (200 / 132) ** 2))


@pytest.mark.parametrize(
    ("expression", "law"),
    [
        ("LOGN(132, 200)", stats.lognorm(SIGMA, scale=132 * math.exp(-(SIGMA**2) / 2))),
        ("14.5 + GAMM(17.7, 1.39)", stats.gamma(1.39, 14.5, 17.7)),
        ("30 + WEIB(55.4, 0.903)", stats.weibull_min(0.903, 30, 55.4)),
        ("12.5 + ERLA(7.93, 2)", stats.erlang(2, 12.5, 7.93)),
        ("45 + 270 * BETA(1.76, 4.06)", stats.beta(1.76, 4.06, 45, 270)),
        ("430BETA(0.538, 1.54)", stats.beta(0.538, 1.54, 0, 430)),
        ("240 + EXPO(71.5)", stats.expon(240, 71.5)),
        ("NORM(60, 10)", stats.norm(60, 10)),
        ("TRIA(10, 20, 50)", stats.triang(0.25, 10, 40)),
        ("UNIF(5, 25)", stats.uniform(5, 20)),
        ("POIS(40)", stats.poisson(40)),
        ("DISC(0.2, 10, 0.7, 30, 1, 35)", stats.rv_discrete(values=([10, 30, 35], [0.2, 0.5, 0.3]))),
        ("CONT(0, 10, 0.25, 20, 1, 60)", stats.rv_histogram(([0.25, 0.75], [10, 20, 60]), density=False)),
        ({"samples": [30, 10, 10, 50]}, stats.rv_discrete(values=([10, 30, 50], [0.5, 0.25, 0.25]))),
    ],
)
def test_moments_and_quantiles_match_scipy(expression, law):
    duration, u = parse_duration(expression), np.concatenate([[1e-9, 1 - 1e-9], np.arange(0.0013, 1, 0.01)])
    assert (duration.mean_min, duration.variance_min2) == pytest.approx((law.mean(), law.var()))
    assert quantile_min(duration, u) == pytest.approx(law.ppf(u), rel=1e-6, abs=0.1 / 60)


def surgeries(duration, count=2000):
    return draw_days(day([{"surgery": duration}]), DaySet("report", 0, count))[:, 0, SURGERY]


@pytest.mark.parametrize(
    "certain", ["LOGN(30, 0)", "NORM(30, 0)", "TRIA(30, 30, 30)", "UNIF(30, 30)", "CONT(1, 30)"]
)
def test_no_spread_is_certain(certain):
    assert set(surgeries(certain)) == {1800}


def test_a_negative_draw_counts_as_zero():
    drawn = surgeries("NORM(0, 10)")
    assert drawn.min() == 0
    assert (drawn == 0).mean() == pytest.approx(0.5, abs=0.04)


def test_seconds_round_half_to_even():
    assert (surgeries(0.125, 1)[0], surgeries(0.375, 1)[0]) == (8, 22)  # 7.5 and 22.5


def test_no_shows_have_their_probability():
    drawn = draw_days(day([{"surgery": 1, "no_show": 0.3}]), DaySet("report", 0, 10_000))
    assert (drawn[:, 0, PREOP] == NO_SHOW).mean() == pytest.approx(0.3, abs=0.015)


def test_a_patients_draws_depend_on_nobody_else():
    mine, days = {"surgery": "EXPO(30)", "preop": "EXPO(30)"}, DaySet("report", 7, 50)
    first = draw_days(day([{"surgery": 5}, mine]), days)
    second = draw_days(day([{"surgery": "POIS(9)", "no_show": 0.5}, mine, mine], holding_beds=2), days)
    assert np.array_equal(first[:, 1], second[:, 1])
    assert not np.array_equal(second[:, 1], second[:, 2])
    assert not np.array_equal(first[:, 1, PREOP], first[:, 1, SURGERY])


def test_a_day_is_the_same_however_it_is_reached_and_streams_differ():
    instance = read_instance(FIVE_PATIENTS)
    whole = draw_days(instance, DaySet("report", 1, 100))
    assert np.array_equal(whole[:30], draw_days(instance, DaySet("report", 1, 30)))
    assert np.array_equal(whole[60:], draw_days(instance, DaySet("report", 1, 100), range(60, 100)))
    for other in DaySet("search", 1, 100), DaySet("report", 2, 100):
        assert (whole == draw_days(instance, other))[..., SURGERY].mean() < 0.01


def test_jobs_and_kernel_change_no_figure():
    instance, arrivals = read_instance(FIVE_PATIENTS), ints([450, 450, 600, 700, 800])
    days = DaySet("report", 3, 120_001)  # several parts, the last one ragged
    alone = forecast(instance, arrivals, days, jobs=1)
    assert alone == forecast(instance, arrivals, days, jobs=2)
    assert alone.evaluation == scorer(instance, days)(arrivals)


def test_a_forecast_matches_theory():
    # A ends uniformly in 08:00-09:40, and the surgeon leaves at 09:15: B is cancelled one day in four, and
    # otherwise starts uniformly in 08:00-09:15. B waits 0.75 * 37.5 + 0.25 * 75 minutes.
    instance = day([{"surgery": "UNIF(0, 100)"}, {"surgery": 10}], surgeons={"S": [window("08:00", "09:15")]})
    found = forecast(instance, ints([480, 480]), DaySet("report", 0, 40_000))
    b = found.outlooks[1]
    assert b.cancel_probability == pytest.approx(0.25, abs=0.007)
    assert b.wait_min == pytest.approx(46.875, abs=0.4)
    assert b.start_min == pytest.approx({5: 483.75, 10: 487.5, 50: 517.5, 90: 547.5}, abs=0.8)
    assert b.discharge_min == pytest.approx({5: 493.75, 10: 497.5, 50: 527.5, 90: 557.5}, abs=0.8)
    assert found.evaluation.se.cancellations == pytest.approx(math.sqrt(0.25 * 0.75 / 40_000), rel=0.02)
