import itertools
import tracemalloc

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from naive import Curve, quiet, random_sample, subjects_of
from numpy.testing import assert_allclose
from scipy import stats

import survboot as sb
from survboot import hutson
from survboot.laws import combine

MAINTAINED, CONTROL = sb.datasets.aml()
CHECK_VALUES = [
    (
        CONTROL,
        22.7083333333,
        [11.5879913079, 24.3503359896],
        [44.5564976682, 57.8847506866],
        25.0825234465,
        (8, 33),
    ),
    (
        MAINTAINED,
        52.6454545455,
        [19.1132012392, 33.7480367479],
        [44.2126675025, 196.5113490792],
        37.7690102691,
        (18, 48),
    ),
]


@pytest.mark.parametrize(("sample", "mean", "means", "variances", "cross", "limits"), CHECK_VALUES)
def test_aml(sample, mean, means, variances, cross, limits):
    u = [0.25, 0.5]
    assert_allclose(hutson.moment(sample, 1), mean, rtol=1e-11)
    assert_allclose(hutson.quantile_moment(sample, u), means, rtol=1e-11)
    assert_allclose(hutson.quantile_moment(sample, u, 2) - np.square(means), variances, rtol=1e-10)
    matrix = [[variances[0], cross], [cross, variances[1]]]
    assert_allclose(hutson.quantile_covariance_matrix(sample, u), matrix, rtol=1e-11)
    assert hutson.quantile_interval(sample, 0.5) == limits
    shifted = sb.RightCensored(sample.time + 1e8, sample.event)
    assert_allclose(hutson.quantile_covariance_matrix(shifted, u), matrix, rtol=1e-11)
    assert hutson.quantile_covariance(shifted, 0.5, 0.25) == pytest.approx(cross)


def printed_weights(sample, r, s):
    """Equations 9 and 10, whose alternating sums need hundreds of digits."""
    n, curve = sample.n, Curve(subjects_of(sample))
    cdf = [mp.mpf(0)] + [1 - mp.mpf(x.numerator) / x.denominator for *_, x in curve.steps]
    if cdf[-1] < 1:
        cdf.append(mp.mpf(1))
    m, b = len(cdf) - 1, n - s + 1

    def beta(x, a):  # the incomplete beta integral, as a polynomial
        return mp.fsum(binomials[i] * (-x) ** i / (a + i) for i in range(b)) * x**a

    binomials = [mp.binomial(b - 1, i) for i in range(b)]
    front = mp.factorial(n) / mp.factorial(r - 1) / mp.factorial(s - r - 1) / mp.factorial(n - s)
    whole = np.diff([beta(x, s) for x in cdf])
    w, v = np.zeros((m, m), object), np.zeros(m, object)
    for k in range(s - r):
        factor = front * mp.binomial(s - r - 1, k) * (-1) ** (s - r - 1 - k) / (s - k - 1)
        powers = np.array([x ** (s - k - 1) for x in cdf])
        pieces = np.diff([beta(x, k + 1) for x in cdf])
        w += np.outer(np.diff(powers) * factor, pieces)
        v += (whole - powers[:-1] * pieces) * factor
    return np.triu(w, 1), v


@pytest.mark.parametrize(
    ("n", "decimals", "u", "v"),
    [(7, None, 0.1, 0.9), (40, None, 0.25, 0.75), (41, None, 0.5, 0.52), (200, 1, 0.25, 0.75)],
)
def test_equations_8_to_10_in_high_precision(n, decimals, u, v):
    sample, r, s = random_sample(n, decimals=decimals), int(n * u) + 1, int(n * v) + 1
    time = hutson.atoms(sample).time
    with mp.workdps(60 + 2 * n):
        w, diagonal = printed_weights(sample, r, s)
        joint = w + np.diag(diagonal)
        first, second = joint.sum(axis=1), joint.sum(axis=0)
        covariance = (time - first @ time) @ joint @ (time - second @ time)
    ours = hutson.covariance_weights(sample, r, s)
    assert_allclose(ours.w, w.astype(float), rtol=1e-10, atol=1e-140)
    assert_allclose(ours.v, diagonal.astype(float), rtol=1e-10, atol=1e-140)
    margins = np.array([first, second], float)
    assert_allclose(hutson.quantile_weights(sample, [u, v]), margins, rtol=1e-10, atol=1e-290)
    assert hutson.quantile_covariance(sample, u, v) == pytest.approx(float(covariance), rel=1e-11)


def trinomial_weight(cdf, n, r, s, i, j):
    """P(Y(r) = atom i, Y(s) = atom j), as a rectangle difference of the joint CDF, in mpmath."""

    def at_most(x, y):  # at least r draws lie at or below x, and at least s at or below y
        x, total = min(x, y), 0
        if x == 0:
            return total
        for b in range(s, n + 1):
            enough = mp.betainc(r, b - r + 1, 0, x / y, regularized=True)
            total += mp.binomial(n, b) * y**b * (1 - y) ** (n - b) * enough
        return total

    ends = itertools.product([(cdf[i + 1], 1), (cdf[i], -1)], [(cdf[j + 1], 1), (cdf[j], -1)])
    return sum(a * b * at_most(x, y) for (x, a), (y, b) in ends)


@pytest.mark.parametrize(
    ("r", "s", "i", "j"), [(40, 1980, 39, 1979), (40, 1980, 200, 1900), (1975, 1980, 1970, 1970)]
)
def test_weights_of_two_thousand_subjects_in_high_precision(r, s, i, j):
    n = 2000
    w, v = hutson.covariance_weights(sb.RightCensored(np.arange(1, n + 1), np.ones(n)), r, s)
    with mp.workdps(120):
        expected = float(trinomial_weight([mp.mpf(k) / n for k in range(n + 1)], n, r, s, i, j))
    assert expected > 0
    assert_allclose(v[i] if i == j else w[i, j], expected, rtol=1e-10)


@given(st.lists(st.tuples(st.booleans(), st.integers(1, 900)), min_size=1, max_size=10), st.data())
def test_the_margins_of_the_weights_are_beta_probabilities(rows, data):
    event, counts = zip(*rows, strict=True)
    sample = sb.RightCensored(np.arange(1, len(rows) + 1), event, counts=counts)
    r = data.draw(st.integers(1, sample.n))
    s = data.draw(st.integers(r, sample.n))
    w, v = hutson.covariance_weights(sample, r, s)
    cdf = hutson.atoms(sample).probabilities.cumsum().clip(0, 1)
    for axis, rank in (1, r), (0, s):
        expected = stats.beta.cdf(cdf, rank, sample.n - rank + 1)
        assert_allclose((w.sum(axis=axis) + v).cumsum(), expected, atol=1e-10)


@quiet
def test_l_estimator_interval_against_every_ordered_resample():
    sample, coefficients = sb.RightCensored.parse("2 3+ 5 7 11+"), [-1, 0.5, 0, 2, 0.25]
    time, mass = np.array([2, 5, 7, 11]), np.array([3, 4, 4, 4]) / 15
    draws = np.array(list(itertools.product(range(4), repeat=5)))
    values, weights = np.sort(time[draws]) @ coefficients, mass[draws].prod(axis=1)
    expected = np.quantile(values, [0.05, 0.95], weights=weights, method="inverted_cdf")
    interval = hutson.l_estimator_interval(sample, coefficients, 0.9)
    assert_allclose(interval, expected)
    assert interval.high_extrapolated


def test_one_order_statistic_needs_no_list():
    sample = random_sample(100)
    interval = hutson.l_estimator_interval(sample, np.eye(100)[50])
    assert tuple(interval) == tuple(hutson.quantile_interval(sample, 0.5))


def test_weights_of_one_order_statistic_with_itself():
    w, v = hutson.covariance_weights(CONTROL, 7, 7)
    assert not w.any()
    assert_allclose(v, hutson.quantile_weights(CONTROL, 0.5))


def test_the_weight_matrix_agrees_with_the_chain_at_a_larger_size():
    sample = random_sample(600)
    (w, v), time = hutson.covariance_weights(sample, 151, 451), hutson.atoms(sample).time
    a, b = hutson.quantile_moment(sample, [0.25, 0.75])
    expected = hutson.quantile_covariance(sample, 0.25, 0.75)
    assert (time - a) @ (w + np.diag(v)) @ (time - b) == pytest.approx(expected, rel=1e-9)


def test_harrell_davis():
    time = np.random.default_rng(0).exponential(size=30).round(1)
    ours = hutson.harrell_davis(sb.RightCensored(time, np.ones(30)), [0.9, 0.1, 0.5])
    assert_allclose(ours, stats.mstats.hdquantiles(time, [0.9, 0.1, 0.5]), rtol=1e-12)
    sample = sb.RightCensored.parse("2 4+ 5 9+")
    for printed, size, cdf in (False, 5, [0, 1 / 4, 5 / 8, 1]), (True, 4, [0, 1 / 4, 5 / 8, 5 / 8]):
        expected = np.diff(stats.beta.cdf(cdf, size * 0.3, size * 0.7)) @ [2, 5, 9]
        assert hutson.harrell_davis(sample, 0.3, printed=printed) == pytest.approx(expected)


def test_the_three_t_intervals():
    signs = stats.t.ppf([0.05, 0.95], 11)
    spread = (hutson.moment(CONTROL, 2) - 22.7083333333**2) ** 0.5
    assert_allclose(hutson.mean_t_interval(CONTROL, 0.9), 22.7083333333 + signs * spread / 12**0.5)
    expected = 24.3503359896 + signs * 57.8847506866**0.5
    assert_allclose(hutson.quantile_t_interval(CONTROL, 0.5, 0.9), expected)
    assert_allclose(hutson.survival_moments(CONTROL, 8), [2 / 3, 2 / 9 / 12])
    assert_allclose(hutson.survival_t_interval(CONTROL, 8, 0.9), 2 / 3 + signs / 54**0.5)


def brute_force_limits(samples, levels, coefficients):
    values, weights = np.zeros(1), np.ones(1)
    for sample, u, c in zip(samples, levels, coefficients, strict=True):
        values = np.add.outer(values, c * hutson.atoms(sample).time).ravel()
        weights = np.outer(weights, hutson.quantile_weights(sample, u)).ravel()
    order = values.argsort()
    return values[order][weights[order].cumsum().searchsorted([0.025, 0.975])]


@pytest.mark.parametrize(("n", "decimals"), list(itertools.product([5, 200], [None, 1])))
def test_differences_against_all_pairs(n, decimals):
    a, b = random_sample(n, decimals=decimals), random_sample(n + 3, 1, decimals=decimals)
    expected = brute_force_limits([a, b], [0.5, 0.3], [1, -1])
    assert_allclose(hutson.quantile_difference_interval(a, b, 0.5, 0.3), expected, atol=1e-15)


def test_contrasts_are_exact_when_small_and_bounded_when_not(monkeypatch):
    arguments = (
        [random_sample(40, seed) for seed in range(4)],
        [0.5, 0.4, 0.5, 0.2],
        [3, -1, -1, -1],
    )
    expected, exact = brute_force_limits(*arguments), hutson.quantile_contrast_interval(*arguments)
    assert_allclose(exact, expected, atol=1e-14)
    assert exact.error_bound == 0
    monkeypatch.setattr(combine, "MAX_FOLDED_PAIRS", 10)
    rounded = hutson.quantile_contrast_interval(*arguments)
    assert 0 < abs(np.array(rounded) - expected).max() <= rounded.error_bound < 1e-4


@quiet
def test_two_large_samples_need_no_table_of_pairs():
    a, b = random_sample(50_000), random_sample(50_000, 1)
    tracemalloc.start()
    low, high = hutson.quantile_difference_interval(a, b, 0.5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200 * 50_000
    normal = sb.exact_bootstrap((a, b), sb.Difference(sb.Quantile(0.5)), scheme="reid")
    assert high - low == pytest.approx(2 * 1.96 * normal.standard_error, rel=0.1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hutson.covariance_weights(CONTROL, 5, 4), "s must be from 5 to 12"),
        (lambda: hutson.covariance_weights(random_sample(4000), 1, 2), "limited to 2,000"),
        (
            lambda: hutson.quantile_covariance(sb.RightCensored([1], [1], counts=[1e7]), 0.1, 0.2),
            "limited",
        ),
        (lambda: hutson.quantile_contrast_interval([CONTROL] * 3, 0.5, [1, -1]), "3 samples"),
        (lambda: hutson.l_estimator_interval(random_sample(40), np.ones(40)), "simulate with"),
        (lambda: hutson.l_estimator_interval(CONTROL, [1, 1]), "length 2"),
        (lambda: hutson.quantile_moment([1, 2], 0.5), "RightCensored"),
        (lambda: hutson.mean_t_interval(sb.RightCensored([1], [1])), "2 subjects"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
