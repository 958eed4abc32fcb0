"""Every row of unweighted data is the beta product's, and assumes nothing past follow-up."""

import numpy as np
import pytest
from naive import quiet
from numpy.testing import assert_allclose

import survboot as sb

R, AML = sb.RightCensored, sb.datasets.aml()


def test_restricted_means_are_the_named_schemes():
    mean = sb.RestrictedMean(40)
    for data, statistic in (AML.maintained, mean), (AML, sb.Difference(mean)):
        found = sb.confidence_interval(data, statistic)
        expected = sb.exact_bootstrap(data, statistic, scheme="beta-product").confidence_interval()
        assert found.method == "beta product"
        assert_allclose(tuple(found), tuple(expected), rtol=1e-9)
    assert tuple(sb.confidence_interval(AML.maintained, mean)) == pytest.approx(
        (19.94, 34.94), abs=0.015
    )


@pytest.mark.parametrize("last", [161, 1610])
def test_a_censored_last_time_closes_no_difference_of_medians(last):
    maintained = R.parse(f"9 13 13+ 18 23 28+ 31 34 45+ 48 {last}+")
    found = sb.confidence_interval((maintained, AML.control), sb.Difference(sb.Quantile(0.5)))
    assert found == (-12, np.inf)


@quiet
def test_a_median_that_is_not_reached_may_lie_just_past_follow_up():
    short, long = R([12] * 200, [0] * 200), R(np.arange(1, 201) / 5, [1] * 200)
    found = sb.confidence_interval((short, long), sb.Difference(sb.Quantile(0.5)))
    assert found == (12 - sb.confidence_interval(long, sb.Quantile(0.5)).high, np.inf)


@quiet
def test_the_ratio_of_restricted_means_is_that_of_independent_draws():
    ratio = sb.Ratio(sb.RestrictedMean(40))
    draws = sb.bootstrap(AML, ratio, scheme="beta-product", B=200_000, rng=1).confidence_interval()
    found = sb.confidence_interval(AML, ratio)
    assert abs(found.low - draws.low) < 5 * draws.low_mc_error
    assert abs(found.high - draws.high) < 5 * draws.high_mc_error
    assert found.pvalue == sb.confidence_interval(AML, sb.Difference(sb.RestrictedMean(40))).pvalue


def test_staggered_entry_leaves_a_restricted_mean_near_its_large_sample_limits():
    rng = np.random.default_rng(0)
    life, entry = rng.exponential(size=2000), rng.uniform(0, 0.5, 2000)
    sample = R(life[life > entry], np.ones((life > entry).sum()), entry=entry[life > entry])
    ours, wald = (
        sb.confidence_interval(sample, sb.RestrictedMean(2), method=method)
        for method in ("recommended", "classical")
    )
    assert ours.low < wald.estimate < ours.high
    assert ours.high - ours.low < 2 * (wald.high - wald.low)
