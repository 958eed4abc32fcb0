import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from naive import Curve, sample_of, small_subjects
from numpy.testing import assert_allclose
from scipy import integrate, stats

import survboot as sb
from survboot._kernels.mixture import alias_table

EQUIPMENT = sb.datasets.bartholomew()


def test_table_11():
    table = sb.m_function(EQUIPMENT)
    assert table.left.tolist() == [0, 2, 4, 14, 21, 24, 27, 33, 51, 60, 72]
    assert table.right.tolist() == [2, 4, 14, 24, 24, 27, 33, 51, *[math.inf] * 3]
    printed = [*[0.0909] * 4, 0.0130, *[0.1039] * 4, 0.0519, 0.1558]
    assert table.mass.round(4).tolist() == printed
    assert "(21+, 24)               0.0130" in repr(table)
    expected = [0.7636363636, 0.6502164502, 0.2947823002, 0.0946666108]
    assert_allclose(table.sf([10, 22, 55, 100]), expected, rtol=0, atol=6e-11)


def sb_pieces(subjects, upper):
    ordered = sorted(subjects, key=lambda s: (s.time, not s.event))
    n, unit = len(ordered), Fraction(1, len(ordered) + 1)

    def next_event(after):
        return next((s.time for s in ordered[after:] if s.event), upper)

    yield 0, next_event(0), unit
    for i, s in enumerate(ordered):
        yield s.time, next_event(i + 1), unit if s.event else unit / (n - i)
        unit *= 1 if s.event else Fraction(n - i + 1, n - i)


def sba_pieces(subjects, upper):
    left, level = 0, 1
    for time, deaths, _, after in Curve(subjects).steps:
        for _ in range(int(deaths)):
            yield left, time, (level - after) / deaths
            left = time
        level = after
    if level:
        yield left, upper, level


def naive_sf(pieces, t):
    total = 0.0
    for left, right, mass in pieces:
        if t < left:
            total += mass
        elif right == math.inf:
            total += mass * math.exp(math.log(mass) / left * (t - left))
        elif t < right:
            total += mass * (right - t) / (right - left)
    return float(total)


@given(small_subjects(entry=False, weights=False, max_size=15), st.sampled_from([12, 20, math.inf]))
def test_against_one_interval_for_each_subject(subjects, upper):
    for make, twin in (sb.m_function, sb_pieces), (sb.smoothed_kaplan_meier, sba_pieces):
        pieces = list(twin(subjects, upper))
        if any(left == 0 and right == math.inf for left, right, _ in pieces):
            with pytest.raises(ValueError, match="no rate"):
                make(sample_of(subjects), upper=upper)
            continue
        smooth, times = make(sample_of(subjects), upper=upper), np.arange(-1, 30, 0.5)
        assert_allclose(smooth.sf(times), [naive_sf(pieces, t) for t in times], atol=1e-14)
        for u in 0.013, 0.41, 0.77, 0.9993:
            q = smooth.quantile(u)
            assert naive_sf(pieces, q + 1e-9) <= 1 - u <= naive_sf(pieces, q - 1e-9)

        def area(power, pieces=pieces):
            def terms(x):
                return power * x ** (power - 1) * naive_sf(pieces, x)

            return integrate.quad(terms, 0, 15, points=range(1, 13))[0]

        mean, spread = smooth._mixture.capped_moments(15)
        assert_allclose([mean, spread**2 + mean**2], [area(1), area(2)], rtol=1e-9)
        assert_allclose(-np.diff(smooth._mixture.area_after(np.array([0.0, 15]))), mean, atol=1e-12)


def test_without_censoring_sb_is_banks_bootstrap():
    table = sb.m_function(sb.RightCensored.parse("0.2 0.3 0.7"), upper=1.0)
    assert_allclose(table.cdf([0.1, 0.2, 0.3, 0.5, 0.7, 1]), np.array([0.5, 1, 2, 2.5, 3, 4]) / 4)


def test_limits_of_the_smoothed_curve():
    smooth, times = sb.m_function(EQUIPMENT), [55, 10, 100]
    s = smooth.sf(times)
    shift = stats.norm.ppf([[0.05], [0.95]]) * np.sqrt(s * (1 - s) / 10)
    assert_allclose(smooth.sf_interval(times, 0.9, method="linear"), (s + shift).clip(0, 1))
    expected = s ** np.exp(shift / (s * np.log(s)))
    assert_allclose(smooth.sf_interval(times, 0.9, method="log-log"), expected)
    with pytest.warns(sb.ExtrapolationWarning):
        result = sb.exact_bootstrap(EQUIPMENT, sb.Survival(times), scheme="smoothed")
    assert_allclose(smooth.sf_interval(times, 0.9), result.confidence_interval(0.9))
    assert smooth.sf_interval(times).extrapolated.tolist() == [False, False, True]


@given(st.lists(st.sampled_from([0, 1e-9, 0.3, 1, 1, 7]), min_size=2, max_size=40).filter(any))
def test_the_alias_table_keeps_every_mass(mass):
    cut, other = alias_table(np.array(mass, float))
    rebuilt = cut + np.bincount(other, 1 - cut, len(mass))
    assert_allclose(rebuilt / len(mass), np.array(mass) / sum(mass), atol=1e-14)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sb.m_function(EQUIPMENT, upper=70), "below the last time"),
        (lambda: sb.Smoothed(upper=-1), "upper must be"),
        (lambda: sb.m_function(sb.RightCensored([2], [1], entry=[1])), "'efron' or 'bayesian'"),
        (lambda: sb.m_function(sb.RightCensored([1, 2], [1, 0], counts=[1, 1e9])), "upper="),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_quantiles_far_along_a_plateau_invert_the_curve():
    time = np.arange(1, 2001.0)
    smooth, levels = sb.m_function(sb.RightCensored(time, time < 100)), np.linspace(0.06, 0.999, 40)
    np.testing.assert_allclose(smooth.cdf(smooth.quantile(levels)), levels, rtol=1e-11)
