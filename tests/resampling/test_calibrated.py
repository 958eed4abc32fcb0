import math

import numpy as np
import pytest
from hypothesis import given
from naive import FALSE_ALARM, quiet, random_sample, sample_of, small_subjects
from numpy.testing import assert_allclose
from scipy import stats

import survboot as sb


def calibrated(data, statistic):
    return sb.exact_bootstrap(data, statistic, scheme="calibrated")


def test_without_censoring_it_has_the_exact_laws_of_order_statistics():
    sample, ranks = sb.RightCensored(np.arange(1, 21) ** 2, np.ones(20)), np.arange(1, 21)
    cdf = calibrated(sample, sb.Quantile(0.3)).cdf(ranks**2)
    assert_allclose(cdf, stats.binom.cdf(ranks - 1, 20, 0.3), atol=1e-12)
    limits = calibrated(sample, sb.Survival(49)).confidence_interval()
    assert_allclose(stats.beta.cdf(limits, 14, 7), [0.025, 0.975], atol=2e-4)


@quiet
@given(small_subjects(entry=False, weights=False, max_size=12).filter(lambda s: max(s).time > 0))
def test_limits_are_finite_ordered_and_in_range(subjects):
    wanted = [
        sb.Quantile([0.05, 0.5, 0.95]),
        sb.Survival([0, 3, 30]),
        sb.RestrictedMean([0, 3, 30]),
    ]
    low, high = calibrated(sample_of(subjects), wanted).confidence_interval()
    assert ((low >= 0) & (low <= high) & np.isfinite(high)).all()
    assert (high[3:] <= [1, 1, 1, 0, 3, 30]).all()
    low, high = calibrated([sample_of(subjects)] * 2, sb.Difference(wanted)).confidence_interval()
    assert_allclose(low, -high, atol=1e-6)


def test_a_large_sample_gives_the_classical_limits():
    sample = random_sample(20_000)
    km = sb.kaplan_meier(sample)
    errors = calibrated(sample, [sb.Survival(1), sb.RestrictedMean(2)]).standard_error
    assert_allclose(errors**2, [km.variance(1), km.restricted_mean_variance(2)], rtol=2e-3)
    ours = calibrated(sample, sb.Quantile(0.75)).confidence_interval()
    assert_allclose(ours, km.quantile_interval(0.75), rtol=1e-3)


@quiet
def test_coverage_where_the_published_schemes_fail():
    rng, covered, N = np.random.default_rng(0), {"calibrated": 0, "smoothed": 0}, 1000
    for lifetime, censoring in rng.exponential(size=(N, 2, 60)):
        sample = sb.RightCensored(np.minimum(lifetime, censoring), lifetime <= censoring)
        for scheme in covered:
            low, high = sb.exact_bootstrap(
                sample, sb.Quantile(0.75), scheme=scheme
            ).confidence_interval()
            covered[scheme] += low <= math.log(4) <= high
    assert stats.binomtest(covered["calibrated"], N, 0.95).pvalue > FALSE_ALARM
    assert stats.binomtest(covered["smoothed"], N, 0.95, alternative="less").pvalue < FALSE_ALARM


@pytest.mark.parametrize("run", [sb.bootstrap, sb.exact_bootstrap])
def test_a_limit_past_follow_up_is_marked_and_warned_of(run):
    sample = sb.RightCensored.parse("1 2 3 4 5+ 6+ 7+ 8+ 9+ 9+ 9+ 9+")
    with pytest.warns(sb.UndefinedWarning, match="in the data itself"):
        result = run(sample, sb.Quantile(0.5), scheme="calibrated")
    with pytest.warns(sb.ExtrapolationWarning, match="upper limit"):
        interval = result.confidence_interval()
    assert (interval.low_extrapolated, interval.high_extrapolated) == (False, True)
    assert (
        not run(random_sample(99), sb.Quantile(0.5), scheme="calibrated")
        .confidence_interval()
        .extrapolated
    )


def test_what_needs_whole_resamples_is_refused():
    sample = random_sample(10)
    with pytest.raises(ValueError, match="not whole samples"):
        sb.resamples(sample, scheme="calibrated")
    with pytest.raises(ValueError, match="no Greenwood errors"):
        sb.bootstrap(sample, sb.Survival(0.5), scheme="calibrated", studentize=True)
