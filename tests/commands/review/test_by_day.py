import numpy as np
import polars as pl
import pytest
from scipy import stats

from orbatch.commands.review.by_day import Tally, chance_of_so_few, difference, holm, mean, share, tally
from orbatch.commands.review.misjudged import duration_errors, flagged
from orbatch.commands.review.ranges import calibration, ranges_held


def days(*values):
    rows = pl.DataFrame(
        [(day, value) for day, some in enumerate(values) for value in some], ["date", "x"], orient="row"
    )
    return tally(rows, pl.col("x"))


def test_patients_who_share_a_days_luck_count_as_one():
    values = [3.0, 5.0, 10.0, 6.0]
    interval = stats.ttest_1samp(values, 0).confidence_interval()
    assert mean(days(*([value] * 30 for value in values))) == pytest.approx((6, *interval))
    assert mean(days([1.0, 2.0, None])) == (1.5, None, None)


def test_before_and_after_has_welchs_interval():
    after, before = [3.0, 5.0, 10.0, 6.0], [20.0, 41.0, 29.0]
    interval = stats.ttest_ind(after, before, equal_var=False).confidence_interval()
    found = difference(*(days(*([value] for value in values)) for values in (after, before)))
    assert found == pytest.approx((-24, *interval))


def test_the_interval_of_a_share_holds_when_whole_days_go_wrong():
    rng = np.random.default_rng(0)
    months = [
        Tally(rng.binomial(30, rng.beta(4, 1, 20)).astype(float), np.full(20, 30.0)) for _ in range(1000)
    ]
    assert 0.93 < np.mean([share(month).low <= 0.8 <= share(month).high for month in months]) < 0.98
    assert np.mean([chance_of_so_few(month, 0.8) < 0.01 for month in months]) < 0.02
    assert share(days([1] * 30, [1] * 30, [1] * 30)).low < 0.5  # three perfect days prove little


def test_holm():
    assert holm(np.array([0.04, 0.01, 0.03, 0.6])) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def forecast_starts(starts, p05, p10, p50, p90):
    percentiles = {5: p05, 10: p10, 50: p50, 90: p90}
    return pl.DataFrame({"date": range(len(starts)), "room_in_min": starts}).with_columns(
        discharged_min=pl.lit(None, pl.Float64),
        **{
            f"{event}_p{at:02d}_min": time
            for event in ("start", "discharge")
            for at, time in percentiles.items()
        },
    )


def test_a_start_on_the_printed_minute_is_inside_its_range_and_brackets_its_percentiles():
    patients = forecast_starts([480.0] * 7 + [485, 490, 491], 480.0, 480.0, 480.4, 489.6)
    assert ranges_held(patients).select("share", "early", "late").rows() == [(0.9, 0, 0.1)]
    assert calibration(patients).select("before", "no_later").rows() == [(0, 0.7)] * 3 + [(0.8, 0.9)]


def test_a_surgeons_bad_days_are_not_taken_for_a_slow_surgeon():
    """Each of 60 surgeons has a pace for the day, which is right on average. Counting cases would flag many."""
    rng = np.random.default_rng(0)
    pace = np.exp(rng.normal(0, 0.2, (60, 12, 1)) + rng.normal(0, 0.05, (60, 12, 6)) - (0.2**2 + 0.05**2) / 2)
    pace[7] *= 1.4
    surgeon, date, _ = np.indices(pace.shape).reshape(3, -1)
    patients = pl.DataFrame({"surgeon": surgeon.astype(str), "date": date, "surgery_min": 60 * pace.ravel()})
    patients = patients.with_columns(surgery_mean_min=60.0, surgery_cv=0.21, type=pl.lit(None, pl.String))
    errors, _ = flagged(duration_errors(patients), ranges_held(forecast_starts([1.0], 0, 0, 1, 2)))
    assert errors.filter("flagged")["name"].to_list() == ["7"]
