"""The whole law of Efron's bootstrap where the resamples are too many to list."""

import math
import operator
import pickle
from collections import Counter
from contextlib import contextmanager
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from naive import FALSE_ALARM, quiet, random_sample, sample_of, small_subjects
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import survboot as sb
from survboot._kernels.cpu import supported_paths
from survboot.exact import efron, efron_curve
from survboot.exact.fourier import series_weights

pytestmark = quiet
MEDIAN = sb.Quantile(0.5)
METHODS = "percentile", "basic", "symmetric", "bca"
DIGITS = 1e-12  # the rounding in the laws that serve as the truth


@contextmanager
def limited(listing=efron_curve.MOST_LISTING_WORK, frequencies=efron_curve.MOST_FREQUENCIES):
    """Never enumerate, and cut the work of either of the two means."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(efron, "MAX_RESAMPLES", 0)
        patch.setattr(efron_curve, "MOST_LISTING_WORK", listing)
        patch.setattr(efron_curve, "MOST_FREQUENCIES", frequencies)
        yield


def assert_encloses(result, truth):
    """At each value of the true law and just below it, and for every kind of limit."""
    values = truth.support[np.isfinite(truth.support)]
    x = np.concatenate([values, values - 1e-9, [-1]])
    x = x[:: len(x) // 400 + 1]
    assert (abs(result.cdf(x) - truth.cdf(x)) <= result.error_bound / 2 + DIGITS).all()
    for method in METHODS:
        for level in 0.37, 0.95:
            found, true = (r.confidence_interval(level, method=method) for r in (result, truth))
            assert found.low - 1e-12 <= true.low
            assert true.high <= found.high + 1e-12
            if math.isfinite(found.error_bound):
                assert_allclose(found, true, rtol=0, atol=found.error_bound + 1e-12)


work_limits = st.sampled_from([(10**6, 2**10), (0, 2**10), (300, 2**7), (30, 2**10)])


@settings(max_examples=60)
@given(
    small_subjects(entry=False, weights=False, max_size=9),
    st.sampled_from([1e-17, 0.1, 0.25, 1 / 3, 0.5, 0.6, 0.75, 1 - 1e-12]),
    st.sampled_from(["lower", "upper"]),
    work_limits,
)
def test_a_quantiles_bounds_hold_however_little_work_is_allowed(subjects, u, rule, work):
    sample, statistic = sample_of(subjects), sb.Quantile(u, rule=rule)
    truth = sb.exact_bootstrap(sample, statistic)
    with limited(*work):
        assert_encloses(sb.exact_bootstrap(sample, statistic), truth)


@settings(max_examples=40)
@given(small_subjects(entry=False, weights=False, max_size=9), st.integers(0, 13), work_limits)
def test_a_survival_probabilitys_bounds_hold_too(subjects, t, work):
    truth = sb.exact_bootstrap(sample_of(subjects), sb.Survival(t))
    with limited(*work):
        assert_encloses(sb.exact_bootstrap(sample_of(subjects), sb.Survival(t)), truth)


@pytest.mark.parametrize("statistic", [MEDIAN, sb.Survival(0.9)])
@pytest.mark.parametrize("work", [(10**6, 2**10), (300, 2**9)])
@pytest.mark.parametrize("seed", range(3))
def test_bounds_on_differences_hold(statistic, work, seed):
    arms = random_sample(7, seed, decimals=1), random_sample(8, seed + 9, decimals=1)
    truth = sb.exact_bootstrap(arms, sb.Difference(statistic))
    with limited(*work):
        result = sb.exact_bootstrap(arms, sb.Difference(statistic))
        assert_encloses(result, truth)
        assert abs(result.pvalue(0) - truth.pvalue(0)) <= result.error_bound + DIGITS


@pytest.mark.parametrize("rule", ["lower", "upper"])
def test_twelve_subjects_get_the_enumerated_law(rule):
    sample, statistic = sb.datasets.aml().control, sb.Quantile(0.5, rule=rule)
    truth = sb.exact_bootstrap(sample, statistic)
    with limited():
        result = sb.exact_bootstrap(sample, statistic)
        assert result.error_bound < 1e-7
        assert_allclose(result.cdf(truth.support), truth.cdf(truth.support), rtol=0, atol=1e-9)
        assert result.confidence_interval() == truth.confidence_interval()


def curve_laws(event):
    """The law of S* after each subject, from binomial steps and values in exact fractions."""
    n = len(event)
    states = {(n, Fraction(1)): 1.0}
    for row, is_event in enumerate(event):
        chances = stats.binom.pmf(np.arange(n + 1), np.arange(n + 1)[:, None], 1 / (n - row))
        states, before, law = Counter(), states, Counter()
        for (left, value), p in before.items():
            for drawn in range(left + 1):
                new = value * Fraction(left - drawn, left) if is_event and drawn else value
                states[left - drawn, new] += p * chances[left, drawn]
        for (_, value), p in states.items():
            law[value] += p
        yield law


def test_an_atom_on_the_level_is_counted_on_the_right_side():
    event = ~np.isin(np.arange(16), [2, 6, 15])
    sample, laws = sb.RightCensored(np.arange(16), event), list(curve_laws(event))
    assert max(law[Fraction(1, 2)] for law in laws) > 0.01
    for rule, holds in ("lower", operator.le), ("upper", operator.lt):
        cdf = [sum(p for value, p in law.items() if holds(value, 0.5)) for law in laws]
        for listing in 10**4, 10**7:  # too little work for the whole atom, then enough
            with limited(listing, 2**16):
                result = sb.exact_bootstrap(sample, sb.Quantile(0.5, rule=rule))
                assert abs(result.cdf(np.arange(16)) - cdf).max() <= result.error_bound
        assert result.error_bound < 1e-4


def test_large_ties_get_the_enumerated_law():
    sample = sb.RightCensored([1, 2, 3, 4], [1, 0, 1, 1], counts=[50, 30, 28, 92])
    for statistic in sb.Quantile(0.4), sb.Survival(3):
        truth = sb.exact_bootstrap(sample, statistic)
        with limited(listing=0, frequencies=2**11):
            assert_encloses(sb.exact_bootstrap(sample, statistic), truth)


@pytest.mark.parametrize("n", [14, 50, 2000])
@pytest.mark.parametrize("rule", ["lower", "upper"])
def test_without_censoring_the_laws_are_binomial(n, rule):
    time = np.arange(1.0, n + 1)
    sample = sb.RightCensored(time, np.ones(n))
    result = sb.exact_bootstrap(sample, sb.Quantile(0.5, rule=rule))
    cdf = stats.binom.sf(n // 2 - (rule == "lower"), n, time / n)
    assert abs(result.cdf(time) - cdf).max() <= result.error_bound < 1e-7
    assert result.mean == pytest.approx(time @ np.diff(cdf, prepend=0), rel=1e-7)
    assert result.probabilities.sum() == pytest.approx(1)
    result, alive = sb.exact_bootstrap(sample, sb.Survival(n // 2)), stats.binom(n, 0.5)
    assert abs(result.cdf(time / n) - alive.cdf(time)).max() <= result.error_bound < 1e-7
    assert_allclose(result.confidence_interval(), alive.ppf([0.025, 0.975]) / n, rtol=1e-13)


def test_the_lung_median(lung):
    result = sb.exact_bootstrap(sb.RightCensored(lung["time"], lung["status"] == 2), MEDIAN)
    interval = result.confidence_interval()
    assert (*interval, interval.error_bound) == (284, 361, 0)
    expected = [0.02028879, 0.03002814, 0.55576292, 0.96694299, 0.97767258]
    assert_allclose(result.cdf([283, 284, 310, 353, 361]), expected, rtol=0, atol=1e-8)
    assert result.notes == []
    assert result.pvalue(0) == 2e-8  # the resolution, on each side


def assert_near_simulation(result, replicates):
    """Dvoretzky, Kiefer and Wolfowitz's bound on the whole empirical CDF."""
    replicates = np.sort(replicates)
    x = np.unique(replicates[np.isfinite(replicates)][:: len(replicates) // 200])
    simulated = replicates.searchsorted(x + 1e-12, "right") / len(replicates)
    allowed = math.sqrt(math.log(2 / FALSE_ALARM) / (2 * len(replicates)))
    assert abs(result.cdf(x) - simulated).max() <= allowed + result.error_bound


@pytest.mark.parametrize(("n", "decimals"), [(30, 1), (50, None)])
@pytest.mark.parametrize("statistic", [MEDIAN, sb.Survival(0.8)])
def test_the_hard_range_is_within_the_goal(n, decimals, statistic):
    sample = random_sample(n, n, decimals=decimals)
    result = sb.exact_bootstrap(sample, statistic)
    assert result.error_bound <= 1e-4
    assert_near_simulation(result, sb.bootstrap(sample, statistic, B=3 * 10**6, rng=1).replicates)


@pytest.mark.parametrize("statistic", [sb.Quantile(0.3, rule="upper"), sb.Survival(0.5)])
def test_a_difference_of_unequal_arms(statistic):
    arms = random_sample(300, decimals=1), random_sample(9, 1)
    simulated = sb.bootstrap(arms, sb.Difference(statistic), B=10**6, rng=1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(efron_curve, "MOST_FREQUENCIES", 2**13)
        result = sb.exact_bootstrap(arms, sb.Difference(statistic))
        assert_near_simulation(result, simulated.replicates)


def test_the_estimate_is_far_inside_its_bound():
    """Sixteen times the frequencies change the CDF of a sample of 200 by less than 1e-7."""
    sample, x = random_sample(200), np.linspace(0, 2, 400)
    for statistic in MEDIAN, sb.Survival(0.8):
        found = []
        for frequencies in 2**11, 2**15:
            with limited(frequencies=frequencies):
                found.append(sb.exact_bootstrap(sample, statistic).cdf(x))
        assert_allclose(*found, rtol=0, atol=1e-7)


def test_an_undecided_limit_is_the_outer_candidate_and_says_so():
    sample = random_sample(100)
    with limited(frequencies=2**12):
        result = sb.exact_bootstrap(sample, MEDIAN)
        place = result.probabilities.argmax()
        inner, outer = result.support[place : place + 2]
        interval = result.confidence_interval(result.cdf(inner), alternative="less")
    assert (interval.high, interval.error_bound) == (outer, outer - inner)


def test_a_median_that_may_not_be_reached():
    sample = sb.RightCensored(np.arange(40), np.arange(40) < 18)
    with pytest.warns(sb.UndefinedWarning) as caught:
        result = sb.exact_bootstrap(sample, MEDIAN)
    assert "probability up to 0.68" in str(caught[-1].message)
    assert result.undefined_probability == pytest.approx(stats.binom.cdf(19, 40, 18 / 40))
    assert result.support[-1] == result.confidence_interval().high == result.mean == math.inf


def test_a_remote_chance_of_no_median_is_noted_without_a_warning():
    sample = sb.RightCensored(range(1, 41), [1, 1, 1, 0] * 10)
    result = sb.exact_bootstrap(sample, sb.Quantile(0.5))
    assert 0 < result.undefined_probability < 1e-6
    assert "not reached" in result.notes[0]


def test_no_events_yet():
    sample = sb.RightCensored(np.arange(1, 41), np.zeros(40))
    result = sb.exact_bootstrap(sample, [MEDIAN, sb.Survival(9)])
    assert_array_equal(result.confidence_interval(), [[math.inf, 1], [math.inf, 1]])


def test_answers_depend_on_neither_history_nor_vector_path(monkeypatch):
    sample, answers = random_sample(60), []
    with limited(listing=10**4, frequencies=2**11):
        for index, path in enumerate(supported_paths() * 2):
            monkeypatch.setenv("SURVBOOT_SIMD", path)
            result = sb.exact_bootstrap(sample, [MEDIAN, sb.Survival(1)])
            if index % 2:
                result.confidence_interval(0.5)
                result = pickle.loads(pickle.dumps(result))
            answers.append((repr(result), result.cdf([0.4, 0.8]).tobytes()))
    assert len(set(answers)) == 1


def test_vaalers_inequality():
    size, y = 20, np.linspace(0, 1, 2001)[:-1]
    k = np.arange(1, size)
    vaaler, fejer, _ = (series_weights(k, size) @ np.exp(-2j * np.pi * np.outer(k, y))).real
    assert (abs(0.5 - y - vaaler) <= fejer + 0.5 / size + 1e-14).all()
    assert fejer[0] + 0.5 / size == pytest.approx(0.5)


def test_refusals():
    large = sb.RightCensored(np.arange(100_001), np.ones(100_001))
    with pytest.raises(ValueError, match="limited to 100,000 subjects"):
        sb.exact_bootstrap(large, MEDIAN)
    with pytest.raises(ValueError, match="only its moments"):
        sb.exact_bootstrap(large, sb.Survival(3)).confidence_interval()
    with pytest.raises(ValueError, match="rule 'lower' or 'upper'"):
        sb.exact_bootstrap(random_sample(30), sb.Quantile(0.5, rule="midpoint"))
    with pytest.raises(ValueError, match="too many values to list"):
        _ = sb.exact_bootstrap(random_sample(30), sb.Survival(1)).support
