import math

import numpy as np
import pytest
from hypothesis import given
from naive import FALSE_ALARM, Z, quiet, sample_of, small_subjects, subjects_of
from numpy.testing import assert_allclose
from scipy import integrate, stats

import survboot as sb

pytestmark = quiet
ARMS = sb.datasets.aml()


def exact(data, statistic, mid_p=True):
    return sb.exact_bootstrap(data, statistic, scheme=sb.BetaProduct(mid_p=mid_p))


@pytest.mark.parametrize(
    ("arm", "mid_p", "survival", "median"),
    [
        (0, True, (0.302312, 0.864203), (18, math.inf)),
        (0, False, (0.272418, 0.884384), (13, math.inf)),
        (1, True, (0.210969, 0.759989), (8, 43)),
        (1, False, (0.186338, 0.784465), (8, 43)),
    ],
)
def test_the_aml_values(arm, mid_p, survival, median):
    assert_allclose(
        exact(ARMS[arm], sb.Survival(25), mid_p).confidence_interval(), survival, atol=1e-6
    )
    assert exact(ARMS[arm], sb.Quantile(0.5), mid_p).confidence_interval() == median


@pytest.mark.parametrize("end", [30, 1825])
def test_no_events_give_the_same_limit_however_long_follow_up_is(end):
    sample = sb.RightCensored([end] * 30, [0] * 30)
    for mid_p, alpha in (True, 0.05), (False, 0.025):
        limits = exact(sample, sb.Survival(30), mid_p).confidence_interval()
        assert_allclose(limits, [alpha ** (1 / 30), 1])


@pytest.mark.parametrize("dead", range(8))
def test_without_censoring_it_is_clopper_and_pearsons(dead):
    sample = sb.RightCensored(np.arange(1, 8), np.ones(7))
    expected = stats.binomtest(7 - dead, 7).proportion_ci(0.9)
    assert_allclose(exact(sample, sb.Survival(dead), False).confidence_interval(0.9), expected)


def plain_laws(subjects, t):
    """L and U from the moments of their factors; a number where there is no spread."""

    def matched(factors):
        if any(a == 0 for a, _ in factors):
            return 0
        mean, square = (math.prod(stats.beta.moment(k, *f) for f in factors) for k in (1, 2))
        size = (mean - square) / (square - mean**2) if factors else None
        return stats.beta(mean * size, (1 - mean) * size) if factors else 1

    factors = []
    for time in {s.time for s in subjects if s.event and s.time <= t}:
        deaths = sum(s.event and s.time == time for s in subjects)
        factors.append((sum(s.entry < time <= s.time for s in subjects) - deaths + 1, deaths))
    known = sum(s.entry < t and (s.time > t or (s.time == t and not s.event)) for s in subjects)
    return matched([*factors, (known, 1)]), matched(factors)


def cdf(law, x):
    return float(x >= law) if isinstance(law, int) else law.cdf(x)


@given(small_subjects(weights=False, max_size=12))
def test_against_the_formula(subjects):
    sample = sample_of(subjects)
    for t in 3, 6.5, 12:
        expected = np.mean([cdf(law, 0.6) for law in plain_laws(subjects, t)])
        assert exact(sample, sb.Survival(t)).cdf(0.6) == pytest.approx(expected, abs=1e-9)
    if sample.entry is None:
        reached = [
            np.mean([cdf(law, 0.6) for law in plain_laws(subjects, t + 0.5)]) for t in range(13)
        ]
        found = exact(sample, sb.Quantile(0.4)).cdf(np.arange(13))
        assert_allclose(found, np.maximum.accumulate(reached), atol=1e-9)


@pytest.mark.parametrize("mid_p", [True, False])
def test_a_difference_against_quadrature(mid_p):
    first, second = (plain_laws(subjects_of(arm), 25) for arm in ARMS)

    def below(z, upper):
        pairs = (
            [(a, b) for a in first for b in second]
            if mid_p
            else [(first[upper], second[not upper])]
        )
        return np.mean(
            [integrate.quad(lambda x, a=a, b=b: a.cdf(z + x) * b.pdf(x), 0, 1)[0] for a, b in pairs]
        )

    result = exact(ARMS, sb.Difference(sb.Survival(25)), mid_p)
    low, high = result.confidence_interval()
    assert_allclose([below(low, False), below(high, True)], [0.025, 0.975], atol=3e-5)
    assert result.pvalue(0) == pytest.approx(2 * below(0, False), abs=1e-4)


@pytest.mark.parametrize(
    "scheme", ["beta-product", sb.BetaProduct(mid_p=False), sb.Calibrated(extrapolate=False)]
)
def test_simulation_follows_the_exact_laws(scheme):
    wanted = [sb.Survival([25, 200]), sb.Quantile([0.3, 0.7])]
    for data, statistic in (ARMS[0], wanted), (ARMS, sb.Difference(wanted)):
        law = sb.exact_bootstrap(data, statistic, scheme=scheme)
        simulated = sb.bootstrap(data, statistic, scheme=scheme, B=40_000, rng=1)
        for null in 0, 0.1, 20:
            for side in "less", "greater":
                p, found = (r.pvalue(null, alternative=side) for r in (law, simulated))
                assert (abs(found - p) <= Z * np.sqrt(p * (1 - p) / 40_000) + 5e-5).all()


def test_past_follow_up_nothing_is_assumed():
    for scheme in "beta-product", sb.Calibrated(extrapolate=False):
        interval = sb.exact_bootstrap(
            ARMS[0], sb.Survival(500), scheme=scheme
        ).confidence_interval()
        assert (interval.low, interval.extrapolated) == (0, False)
    scheme = sb.Calibrated(extrapolate=False)
    near, far = (
        sb.exact_bootstrap(ARMS[0], sb.RestrictedMean(t), scheme=scheme) for t in (161, 999)
    )
    assert far.confidence_interval().low == near.confidence_interval().low
    assert far.confidence_interval().high > far.estimate


def test_a_low_quantile_of_a_steep_hazard_is_covered():
    times = np.random.default_rng(0).weibull(0.5, (500, 20))
    limits = [
        exact(sb.RightCensored(row, np.ones(20)), sb.Quantile(0.01)).confidence_interval()
        for row in times
    ]
    covered = sum(low <= stats.weibull_min.ppf(0.01, 0.5) <= high for low, high in limits)
    assert stats.binomtest(covered, 500, 0.95, alternative="less").pvalue > FALSE_ALARM


def test_refusals():
    with pytest.raises(ValueError, match="cannot give Mean"):
        exact(ARMS[0], sb.Mean())
    with pytest.raises(ValueError, match="weights or clusters"):
        exact(sb.RightCensored([1, 2], [1, 1], weights=[1, 2]), sb.Survival(1))
    with pytest.raises(TypeError, match="mid_p must be True or False"):
        sb.BetaProduct(mid_p="no")
