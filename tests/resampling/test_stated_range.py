"""Banks' bootstrap, and its censored forms, on a range that does not start at 0."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from naive import FALSE_ALARM, quiet
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import survboot as sb

VALUES = np.array([0.5, 1, 2.5, 3, 4.5])
SAMPLE = sb.RightCensored(VALUES, np.ones(5))
B = 20_000


def banks_samples(lower, upper):
    """Draw n of the n + 1 intervals, and a uniform value in each."""
    rng, edges = np.random.default_rng(1), np.array([lower, *VALUES, upper])
    chosen = rng.integers(len(VALUES) + 1, size=(B, len(VALUES)))
    return np.sort(rng.uniform(edges[chosen], edges[chosen + 1]))


NAIVE = {
    sb.Mean(): lambda x: x.mean(axis=1),
    sb.RestrictedMean(2.75): lambda x: np.minimum(x, 2.75).mean(axis=1).round(9),
    sb.Quantile(0.1): lambda x: x[:, 0],
    sb.Survival(0.375): lambda x: (x > 0.375).mean(axis=1).round(9),
    sb.Moment(3): lambda x: (x**3).mean(axis=1),
    sb.TrimmedMean(0.2): lambda x: x[:, 1:-1].mean(axis=1),
}


@pytest.mark.parametrize("lower", [-5, 0.25])
@pytest.mark.parametrize("statistic", NAIVE, ids=repr)
def test_replicates_follow_banks_algorithm(statistic, lower):
    result = sb.bootstrap(SAMPLE, statistic, scheme=sb.Smoothed(lower=lower, upper=5), B=B, rng=2)
    expected = NAIVE[statistic](banks_samples(lower, 5))
    assert stats.ks_2samp(result.replicates.round(9), expected).pvalue > FALSE_ALARM


@pytest.mark.parametrize("lower", [-5, 0.25])
@pytest.mark.parametrize("statistic", list(NAIVE)[:3], ids=repr)
def test_exact_laws_follow_banks_algorithm(statistic, lower):
    result = sb.exact_bootstrap(SAMPLE, statistic, scheme=sb.Smoothed(lower=lower, upper=5))
    expected = NAIVE[statistic](banks_samples(lower, 5))
    for limit, share in zip(result.confidence_interval(0.6), (0.2, 0.8), strict=True):
        assert stats.binomtest(int((expected <= limit).sum()), B, share).pvalue > FALSE_ALARM


def test_the_table_and_the_mean_by_hand():
    sample = sb.RightCensored.parse("1 2 4")
    table = sb.m_function(sample, lower=-5, upper=5)
    assert_array_equal([table.left, table.right], [[-5, 1, 2, 4], [1, 2, 4, 5]])
    assert_allclose(table.cdf([-6, -5, -2, 0, 1, 5]), [0, 0, 1 / 8, 5 / 24, 1 / 4, 1], atol=1e-15)
    assert table.quantile(1 / 8) == pytest.approx(-2)
    result = sb.exact_bootstrap(sample, sb.Mean(), scheme=sb.Smoothed(lower=-5, upper=5))
    mean, square = (-2 + 1.5 + 3 + 4.5) / 4, (21 + 7 + 28 + 61) / 12
    assert result.estimate + result.bias == pytest.approx(mean)
    assert result.standard_error**2 == pytest.approx((square - mean**2) / 3)


@quiet
@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    rows=st.lists(st.tuples(st.integers(0, 6), st.booleans()), max_size=8),
    lower=st.integers(-9, 9),
    width=st.sampled_from([None, 20]),
    scheme=st.sampled_from([sb.Smoothed, sb.SmoothedKM]),
)
def test_moving_the_data_and_the_range_moves_the_results(rows, lower, width, scheme):
    time, event = np.transpose([*rows, (3, True)])
    time = time + max(0, -lower)
    moved = (
        sb.RightCensored(time + lower, event),
        scheme(lower=lower, upper=width and width + lower),
    )
    plain = sb.RightCensored(time, event), scheme(upper=width)
    for statistic in sb.Mean(), sb.Quantile(0.05), sb.TrimmedMean(0.2):
        a, b = (sb.bootstrap(s, statistic, scheme=c, B=64, rng=1) for s, c in (moved, plain))
        assert_allclose(a.replicates, b.replicates + lower, atol=1e-9)
    a, b = (sb.exact_bootstrap(s, sb.Mean(), scheme=c) for s, c in (moved, plain))
    limits = np.add(tuple(b.confidence_interval()), lower)
    assert_allclose(tuple(a.confidence_interval()), limits, atol=1e-4)


def test_tied_times_stay_exact_beside_negative_draws():
    sample = sb.RightCensored([0, 0.1], [1, 1], counts=[3, 30], tie_tolerance=0)
    scheme = sb.Smoothed(lower=-1e6, upper=1)
    result = sb.bootstrap(sample, [sb.Quantile(0.5), sb.Mean()], scheme=scheme, B=200, rng=1)
    assert_array_equal(result.replicates[0], 0.1)
    assert result.replicates[1].min() < 0


@quiet
def test_a_horizon_below_the_range_has_no_spread():
    result = sb.exact_bootstrap(SAMPLE, sb.RestrictedMean(0.1), scheme=sb.Smoothed(lower=0.5))
    assert_allclose(tuple(result.confidence_interval()), 0.1)


def test_the_default_keeps_the_name_that_checkpoints_hold():
    assert repr(sb.SmoothedKM(upper=1.0)) == "SmoothedKM(upper=1.0)"
    assert repr(sb.Smoothed(lower=-5, upper=5)) == "Smoothed(lower=-5, upper=5)"


@pytest.mark.parametrize(
    ("ends", "statistic", "message"),
    [
        ({"lower": -np.inf}, sb.Mean(), "lower must be finite"),
        ({"lower": np.nan}, sb.Mean(), "lower must be finite"),
        ({"lower": 5, "upper": 5}, sb.Mean(), "must be below upper"),
        ({"lower": 0.75}, sb.Mean(), "above the first time"),
        ({"lower": -1}, sb.Quantile(0.4, rule="linear"), "rule='linear'"),
        ({"lower": -1}, sb.Moment(0.5), "no power 0.5"),
        ({"lower": -1}, lambda sample: sample.time.var(), "add 1 to the data"),
    ],
)
def test_refusals(ends, statistic, message):
    with pytest.raises(ValueError, match=message):
        sb.bootstrap(SAMPLE, statistic, scheme=sb.Smoothed(**ends))
