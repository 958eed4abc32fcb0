"""The laws of the restricted mean under the beta product and the Bayesian bootstrap."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import survboot as sb

pytestmark = pytest.mark.filterwarnings("ignore::survboot.ExtrapolationWarning")

STANDARD = sb.BetaProduct(mid_p=False)
LEVELS = 0.8, 0.95, 0.99
ACCURACY = 0.002  # standard errors


def exact(sample, tau, scheme="beta-product"):
    return sb.exact_bootstrap(sample, sb.RestrictedMean(tau), scheme=scheme)


def simulated_areas(time, event, entry, tau, size):
    """Draws of the lower and the upper law, straight from their definition."""
    rng = np.random.default_rng(0)
    upper = [
        (t, ((entry < t) & (time >= t)).sum() - tied)
        for t in np.unique(time[event & (time < tau)])
        for tied in range((event & (time == t)).sum())
    ]

    def lower(s):
        extra = (s, ((entry <= s) & (time > s)).sum())
        return [*(x for x in upper if x[0] <= s), extra, *((t, r - 1) for t, r in upper if t > s)]

    def area(factors, draw):
        height, total, last = 1.0, 0.0, 0.0
        for t, rate in factors:
            total, height, last = total + height * (t - last), height * draw(rate), t
        return total + height * (tau - last)

    candidates = map(lower, [entry.min(), *time[time < tau]])
    worst = min(candidates, key=lambda factors: area(factors, lambda r: r / (r + 1)))
    return [
        area(factors, lambda r: rng.random(size) ** (1 / r) if r else 0.0)
        for factors in (worst, upper)
    ]


@pytest.mark.parametrize(
    ("arm", "mid_p", "limits"),
    [
        ("maintained", True, (19.94, 34.94)),
        ("control", True, (13.98, 29.58)),
        ("control", False, (13.06, 30.42)),
    ],
)
def test_aml(arm, mid_p, limits):
    result = exact(getattr(sb.datasets.aml(), arm), 40, sb.BetaProduct(mid_p=mid_p))
    assert tuple(result.confidence_interval()) == pytest.approx(limits, abs=0.01)


@pytest.mark.parametrize("delayed", [False, True])
@pytest.mark.parametrize("tau", [6.0, 30.0])
def test_laws_match_their_definition_with_ties_and_entry(delayed, tau):
    rng, size = np.random.default_rng(3), 200_000
    entry = rng.integers(0, 3, 25) * float(delayed)
    time, event = entry + rng.integers(1, 10, 25), rng.random(25) < 0.7
    sample = sb.RightCensored(time, event, entry=entry if delayed else None)
    lower, upper = simulated_areas(time, event, entry, tau, size)
    error = 4 * math.sqrt(0.025 * 0.975 / size)
    low, high = exact(sample, tau, STANDARD).confidence_interval()
    assert [(lower < low).mean(), (upper > high).mean()] == pytest.approx([0.025] * 2, abs=error)
    low, high = exact(sample, tau).confidence_interval()
    both = np.append(lower, upper)
    assert [(both < low).mean(), (both > high).mean()] == pytest.approx([0.025] * 2, abs=error)


@pytest.mark.parametrize(
    ("events", "survivors"),
    [(1, 1), (3, 20), (300, 2), (200, 200), (2, 10**8), (10**5, 1), (10**6, 30), (10**8, 10**8)],
)
def test_one_event_time_gives_clopper_and_pearsons_limits(events, survivors):
    sample = sb.RightCensored([0, 1], [1, 0], counts=[events, survivors])
    result = exact(sample, 1, STANDARD)
    lower, upper = stats.beta(survivors, events + 1.0), stats.beta(survivors + 1.0, events)
    for level in LEVELS:
        low, high = result.confidence_interval(confidence_level=level)
        assert abs(low - lower.ppf((1 - level) / 2)) < ACCURACY * lower.std()
        assert abs(high - upper.isf((1 - level) / 2)) < ACCURACY * upper.std()


def dirichlet_mean_cdf(values, x):
    """The integral of the B-spline with these distinct knots, in exact arithmetic."""
    return 1 - sum(
        (v - Fraction(x)) ** (len(values) - 1) / math.prod(v - w for w in values if w != v)
        for v in values
        if v > x
    )


@pytest.mark.parametrize(
    "values", [[1, 5], [1, 2, 10**6], [k**3 for k in range(1, 30)], [*range(1, 150), 4000]]
)
def test_without_censoring_the_bayesian_law_is_a_spline(values):
    result = exact(sb.RightCensored(values, [1] * len(values)), max(values), "bayesian")
    assert result.standard_error**2 == pytest.approx(np.var(values) / (len(values) + 1))
    step = ACCURACY * result.standard_error
    for level in LEVELS:
        limits = result.confidence_interval(confidence_level=level)
        for limit, p in zip(limits, [(1 - level) / 2, (1 + level) / 2], strict=True):
            assert dirichlet_mean_cdf(values, limit - step) < p
            assert dirichlet_mean_cdf(values, limit + step) > p


def test_no_events_and_no_time():
    sample = sb.RightCensored([12] * 30, [0] * 30)
    low, high = exact(sample, 10).confidence_interval()
    assert (low, high) == (pytest.approx(10 * 0.05 ** (1 / 30), abs=1e-3), 10)
    assert tuple(exact(sample, 100, STANDARD).confidence_interval()) == (12, 100)
    assert tuple(exact(sample, 0).confidence_interval()) == (0, 0)
    assert tuple(exact(sample, 10, "bayesian").confidence_interval()) == (10, 10)


@pytest.mark.parametrize("scheme", ["bayesian", "beta-product"])
@pytest.mark.parametrize("each", [sb.RestrictedMean(40), sb.RestrictedMean(200), sb.Survival(23)])
def test_differences_match_the_simulated_scheme(scheme, each):
    aml, size = sb.datasets.aml(), 100_000
    arms, statistic = (aml.maintained, aml.control), sb.Difference(each)
    limits = sb.exact_bootstrap(arms, statistic, scheme=scheme).confidence_interval()
    drawn = sb.bootstrap(arms, statistic, scheme=scheme, B=size, rng=1).replicates
    tails = [(drawn < limits.low).mean(), (drawn > limits.high).mean()]
    assert tails == pytest.approx([0.025] * 2, abs=4 * math.sqrt(0.025 * 0.975 / size))


def test_what_the_bayesian_scheme_refuses():
    sample = sb.datasets.aml().control
    late = sb.RightCensored([3, 4, 5], [1, 1, 0], entry=[0, 1, 2])
    for data, statistic in (sample, sb.Quantile(0.5)), (late, sb.RestrictedMean(4)):
        with pytest.raises(ValueError, match="only Survival and RestrictedMean"):
            sb.exact_bootstrap(data, statistic, scheme="bayesian")
    with pytest.raises(ValueError, match="rule='linear'"):
        sb.exact_bootstrap(sample, sb.Quantile(0.5, rule="linear"), scheme="bayesian")


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(0, 9), st.booleans(), st.integers(1, 40)), min_size=1),
    st.integers(1, 12),
    st.sampled_from([2.0**-300, 2.0**300]),
)
def test_standard_limits_hold_mid_p_ones_in_any_unit(rows, tau, unit):
    time, event, counts = map(np.array, zip(*rows, strict=True))
    sample = sb.RightCensored(time, event, counts=counts)
    low, high = exact(sample, tau).confidence_interval()
    least, most = exact(sample, tau, STANDARD).confidence_interval()
    assert 0 <= least <= low + 1e-9 <= high + 2e-9 <= most + 3e-9 <= tau + 3e-9
    scaled = exact(sb.RightCensored(time * unit, event, counts=counts), tau * unit)
    assert [x / unit for x in scaled.confidence_interval()] == pytest.approx([low, high])
