import pytest
from hypothesis import given
from hypothesis import strategies as st

from orbatch.instance.arena import parse_duration, spell_duration
from orbatch.instance.durations import Duration


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("391BETA(2.94, 4.96)", Duration("BETA", (2.94, 4.96), 0, 391)),
        ("45+270 \N{MULTIPLICATION SIGN} beta(1.76,4.06)", Duration("BETA", (1.76, 4.06), 45, 270)),
        ("-0.001 + Exponential( 1e+003 )", Duration("EXPO", (1000,), -0.001)),
        ("2EXPO(3)", Duration("EXPO", (3,), 0, 2)),
        ("2e1ERLA(3, 2)", Duration("ERLA", (3, 2), 0, 20)),
        ("100 - 20 * UNIF(0, 1)", Duration("UNIF", (0, 1), 100, -20)),
        ("lognormal(30, .5) * 2 + 5", Duration("LOGN", (30, 0.5), 5, 2)),
        (" 45 ", Duration("FIXED", (45,))),
    ],
)
def test_spellings(text, expected):
    assert parse_duration(text) == expected
    assert parse_duration(spell_duration(expected)) == expected


@pytest.mark.parametrize(
    ("text", "mean", "sd"),
    [
        ("391BETA(2.94, 4.96)", 145.5, 63.3),
        ("12+WEIB(31.6, 1.77)", 40.1, 16.4),
        ("TRIA(14.5, 50, 77.5)", 47.3, 12.9),
    ],
)
def test_moments_match_table_6_of_the_paper(text, mean, sd):
    duration = parse_duration(text)
    assert (duration.mean_min, duration.variance_min2**0.5) == pytest.approx((mean, sd), abs=0.06)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("LOGM(30, 5)", "did you mean 'LOGN'"),
        ("LOGN(48,8, 12,4)", r"takes 2 number\(s\), not 4"),
        ("LOGN(30 5)", "only a space"),
        ("TRIA(10, 5, 20)", "min <= mode <= max"),
        ("ERLA(5, 2.5)", "whole k"),
        ("DISC(0.5, 10, 0.9, 20)", "rise to 1"),
        ("CONT(0.5, 10, 1)", "pairs"),
        ("WEIB(10, 0.001)", "limit"),
        ("EXPO(1e999)", "too large"),
        ("EXPO(5) + EXPO(5)", "expected shift"),
        ("__import__('os')", "expected shift"),
        (-1, "negative"),
        ("-1", "negative"),
        (float("nan"), "must be a number"),
        (10**400, "limit"),
        (True, "not a duration"),
        ({"samples": [5, -1]}, "negative"),
        ({"samples": []}, "empty"),
        ({"sample": [1]}, "did you mean 'samples'"),
        ({"mean": 60, "sd": 20}, "an expression such as"),
    ],
)
def test_refusals(value, cause):
    with pytest.raises(ValueError, match=cause):
        parse_duration(value)


NUMBERS = st.sampled_from(["0", "1", "0.5", "-1", "30", "1e308", "1e-320", "1e-5", "9999", ".", ""])


@given(
    st.sampled_from(
        ["BETA", "CONT", "DISC", "ERLA", "EXPO", "GAMM", "LOGN", "NORM", "POIS", "TRIA", "UNIF", "WEIB"]
    ),
    NUMBERS,
    st.lists(NUMBERS, max_size=4),
)
def test_whatever_parses_reads_back_the_same(name, scale, args):
    try:
        duration = parse_duration(f"{scale}{name}({','.join(args)})")
    except ValueError:
        return
    assert parse_duration(spell_duration(duration)) == duration
    assert duration.variance_min2 >= 0
