import math
import pickle
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from naive import (
    assert_mean,
    assert_moments,
    efron_law,
    quiet,
    random_sample,
    sample_of,
    small_subjects,
    subjects_of,
)
from numpy.testing import assert_allclose

import survboot as sb

pytestmark = quiet
MAINTAINED, CONTROL = sb.datasets.aml()


def moments(law):
    mean = sum(value * p for value, p in law.items())
    return float(mean), float(sum((value - mean) ** 2 * p for value, p in law.items()))


def assert_law(result, law):
    values = sorted(law, key=lambda value: (math.isnan(value), value))
    assert_allclose(result.support, np.array(values, float), rtol=1e-12, atol=1e-15)
    assert_allclose(result.probabilities, [float(law[value]) for value in values], rtol=1e-12)


@given(small_subjects(entry=False, weights=False, max_size=5))
def test_the_recursion_equals_enumeration_in_fractions(subjects):
    for t in 0, 3, 7.5, 14:
        result = sb.exact_bootstrap(sample_of(subjects), [sb.Survival(t), sb.RestrictedMean(t)])
        exact = [
            moments(efron_law(subjects, twin))
            for twin in (lambda curve, t=t: curve.sf(t), lambda curve, t=t: curve.area(t))
        ]
        assert_allclose(np.c_[result.mean, result.standard_error**2], exact, 1e-12, 1e-14)


@pytest.mark.parametrize(
    ("sample", "expected"),
    [
        (CONTROL, [[0.2916870117, 0.0196668816], [19.6945122613, 9.3390143863]]),
        (MAINTAINED, [[0.6136364154, 0.0235525011], [24.6022732188, 5.3758810837]]),
    ],
)
def test_aml_by_recursion_and_by_enumeration(sample, expected):
    result = sb.exact_bootstrap(sample, [sb.Survival(30), sb.RestrictedMean(30)])
    assert_allclose(np.c_[result.mean, result.standard_error**2], expected, rtol=0, atol=6e-11)
    for index, (x, p) in enumerate(zip(result.support, result.probabilities, strict=True)):
        assert_allclose(p @ (x - p @ x) ** 2, result.standard_error[index] ** 2, rtol=1e-11)


def test_counts_by_recursion_and_by_enumeration():
    sample = sb.RightCensored([1, 2, 3], [1, 0, 1], counts=[400, 797, 3])
    result = sb.exact_bootstrap(sample, sb.RestrictedMean(5))
    x, p = result.support, result.probabilities
    assert_allclose([result.mean, result.standard_error**2], [p @ x, p @ (x - p @ x) ** 2], 1e-9)


@given(small_subjects(max_size=4))
def test_whole_laws(subjects):
    for statistic, twin in [
        (sb.Quantile(0.5, rule="midpoint"), lambda curve: curve.quantile(0.5, "midpoint")),
        (sb.Survival(5), lambda curve: curve.sf(5)),
        (sb.Moment(2), lambda curve: curve.moment(2)),
    ]:
        assert_law(sb.exact_bootstrap(sample_of(subjects), statistic), efron_law(subjects, twin))


def test_the_median_that_is_not_always_reached():
    with pytest.warns(sb.UndefinedWarning, match="0.161"):
        result = sb.exact_bootstrap(sb.RightCensored.parse("2 4+ 5 7 9+"), sb.Quantile(0.5))
    assert_allclose(result.probabilities * 3125, [181, 1186, 1256, 502])
    assert_allclose(result.cdf([5, 1, np.inf]), [1367 / 3125, 0, 1])
    assert result.undefined_probability == pytest.approx(502 / 3125)
    assert result.confidence_interval() == (2, math.inf)
    assert (result.replicates, result.seed, result.n_undefined) == (None, None, math.inf)


@pytest.mark.parametrize(
    ("compare", "operation"), [(sb.Difference, np.subtract), (sb.Ratio, np.divide)]
)
@pytest.mark.parametrize("texts", [("0 4+ 5 9+", "0 3 6+"), ("1 4 6", "2 3+ 8"), ("3+", "2 4+")])
def test_comparisons_with_infinities_and_zeros(compare, operation, texts):
    arms = [sb.RightCensored.parse(text) for text in texts]
    first, second = (efron_law(subjects_of(arm), lambda c: c.quantile(0.5)) for arm in arms)
    law = Counter()
    with np.errstate(all="ignore"):
        for x, p in first.items():
            for y, q in second.items():
                value = float(operation(float(x), float(y)))
                law[math.nan if math.isnan(value) else value] += p * q
    result = sb.exact_bootstrap(arms, compare(sb.Quantile(0.5)))
    assert_law(result, law)
    simulated = sb.bootstrap(arms, compare(sb.Quantile(0.5)), B=400_000, rng=1)
    assert_moments(np.arange(400_000) < simulated.n_undefined, *bernoulli(result))
    if math.isfinite(result.mean):
        assert_mean(simulated.replicates, result.mean)
    else:
        assert_allclose(result.mean, simulated.mean)
    for level in 0.31, 0.63, 0.97:
        for method in "percentile", "basic", "symmetric", "bca":
            exact = result.confidence_interval(level, method=method)
            assert_allclose(exact, simulated.confidence_interval(level, method=method), 1e-14)


def bernoulli(result):
    share = round(result.undefined_probability, 14)
    return share, share * (1 - share)


@pytest.mark.parametrize("decimals", [None, 1])
def test_simulation_converges_to_the_moments(decimals):
    arms = random_sample(300, decimals=decimals), random_sample(40, 1, decimals=decimals)
    wanted = sb.Difference([sb.Survival([3, 0.5]), sb.RestrictedMean([1, 9])])
    exact, simulated = sb.exact_bootstrap(arms, wanted), sb.bootstrap(arms, wanted, B=10**6, rng=1)
    for values, mean, error in zip(
        simulated.replicates, exact.mean, exact.standard_error, strict=True
    ):
        assert_moments(values, mean, error**2)


@pytest.mark.parametrize("n", [2000, 100_000])
def test_without_censoring_the_moments_are_the_textbook_ones(n):
    time = np.random.default_rng(0).exponential(size=n).round(3)
    sample = sb.RightCensored(time, np.ones(n))
    result = sb.exact_bootstrap(sample, [sb.Survival([0.002, 1]), sb.RestrictedMean(99)])
    columns = [time > 0.002, time > 1, time]
    assert_allclose(result.mean, np.mean(columns, axis=1), rtol=1e-12)
    assert_allclose(result.standard_error**2, np.var(columns, axis=1) / n, rtol=1e-6)


@pytest.mark.parametrize(("shift", "unit"), [(1e8, 1), (0, 1e300), (0, 1e-300)])
def test_a_shift_or_a_unit_leaves_the_error(shift, unit):
    moved = sb.RightCensored(CONTROL.time * unit + shift, CONTROL.event)
    result = sb.exact_bootstrap(moved, sb.RestrictedMean(30 * unit + shift))
    assert (result.standard_error / unit) ** 2 == pytest.approx(9.3390143863, rel=1e-10)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: sb.exact_bootstrap(s, sb.Mean()), "use bootstrap, or scheme='reid'"),
        (lambda s: sb.exact_bootstrap(s, len), "use bootstrap"),
        (lambda s: sb.exact_bootstrap(s, sb.Mean(), scheme="bayesian"), "only Survival and"),
        (lambda s: sb.exact_bootstrap((s, s), sb.Ratio(sb.Survival(1))), "use bootstrap"),
        (
            lambda s: sb.exact_bootstrap(s, sb.RestrictedMean(1)).confidence_interval(),
            "'normal', 't'",
        ),
        (lambda s: sb.exact_bootstrap(s, sb.RestrictedMean(1)).support, "use bootstrap"),
        (lambda s: sb.exact_bootstrap(random_sample(13, weights=True), sb.Survival(1)), "listed"),
    ],
)
def test_refusals_point_to_what_works(call, message):
    with pytest.raises(ValueError, match=message):
        call(random_sample(13))


def test_exact_results_print_and_pickle():
    for sample, method in (random_sample(6), "percentile"), (random_sample(50), "normal"):
        result = sb.exact_bootstrap((sample, sample), sb.Difference(sb.RestrictedMean(1)))
        assert f"95% {method}" in repr(result)
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


@pytest.mark.parametrize("method", ["basic", "symmetric", "bca"])
@pytest.mark.parametrize("alternative", ["less", "greater"])
@pytest.mark.parametrize("statistic", [sb.Quantile(0.4), sb.Survival(6)])
def test_a_pvalue_is_where_the_limit_passes_the_null(method, alternative, statistic):
    arms = sb.RightCensored.parse("1 3 4+ 5 8 9+"), sb.RightCensored.parse("2 3+ 4 6 7 9+")
    result = sb.exact_bootstrap(arms, sb.Difference(statistic))
    values = result.support[np.isfinite(result.support)]
    for null in [result.estimate, *values[:: len(values) // 6], 0.123]:
        p = result.pvalue(null, method=method, alternative=alternative)
        for alpha in p - 1e-7, p + 1e-7:
            if 0 < alpha < 1:
                low, high = result.confidence_interval(
                    1 - alpha, method=method, alternative=alternative
                )
                assert (low - 1e-11 <= null <= high + 1e-11) == (alpha < p)


def test_a_result_claims_a_bound_only_where_it_has_one():
    assert sb.exact_bootstrap(random_sample(5), sb.Mean()).error_bound == 0
    assert math.isnan(sb.exact_bootstrap(random_sample(20), sb.RestrictedMean(1)).error_bound)
    assert math.isnan(sb.exact_bootstrap(CONTROL, sb.Survival(9), scheme="calibrated").error_bound)
