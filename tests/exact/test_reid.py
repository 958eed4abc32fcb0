import itertools
import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from naive import Curve, assert_follows, assert_moments, quiet, random_sample, subjects_of
from numpy.testing import assert_allclose
from scipy import stats

import survboot as sb

MAINTAINED, CONTROL = sb.datasets.aml()


def everything(n):
    return [
        sb.Survival([0.3, 1]),
        *(sb.Quantile([0.25, 0.5], rule=rule) for rule in ("lower", "upper", "midpoint")),
        sb.Mean(),
        sb.Moment(2),
        sb.RestrictedMean([0.8, 50]),
        sb.TrimmedMean(0.2),
        sb.LEstimator(np.cos(np.arange(n))),
    ]


@quiet
@pytest.mark.parametrize("options", [{}, {"decimals": 1}, {"entry": True, "weights": True}])
@pytest.mark.parametrize("n", [8, 300])
@pytest.mark.parametrize("groups", [1, 2])
def test_simulation_converges_to_every_exact_moment(options, n, groups):
    arms = [random_sample(n, seed, **options) for seed in range(groups)]
    wanted = sb.Difference(everything(n)) if groups == 2 else everything(n)
    exact = sb.exact_bootstrap(arms, wanted, scheme="reid")
    simulated = sb.bootstrap(arms, wanted, scheme="reid", B=100_000, rng=1)
    assert_allclose(exact.estimate, simulated.estimate)
    for values, mean, error in zip(
        simulated.replicates, exact.mean, exact.standard_error, strict=True
    ):
        assert_moments(values, mean, error**2)


@quiet
@pytest.mark.parametrize(
    "statistic", [sb.Survival(20), sb.Quantile(0.75), sb.Quantile(0.5, rule="upper")]
)
def test_simulation_follows_the_whole_law(path, statistic):
    for data, wanted in [
        (MAINTAINED, statistic),
        ((MAINTAINED, CONTROL), sb.Difference(statistic)),
        ((MAINTAINED, CONTROL, CONTROL), sb.Contrast(statistic, [2, -1, -1])),
    ]:
        exact = sb.exact_bootstrap(data, wanted, scheme="reid")
        replicates = sb.bootstrap(data, wanted, scheme="reid", B=100_000, rng=1).replicates
        assert_follows(replicates, dict(zip(exact.support, exact.probabilities, strict=True)))
        running = exact.probabilities.cumsum()
        assert_allclose(exact.cdf(exact.support), running, rtol=1e-12)
        limits = exact.support[running.searchsorted([0.05, 0.95])]
        assert_allclose(exact.confidence_interval(0.9), limits, atol=1e-15)


@quiet
def test_order_sums_are_those_of_the_uncensored_resample():
    coefficients = np.sin(np.arange(11))

    def twin(sample):
        assert sample.event.all()
        return stats.trim_mean(sample.time, 0.2), coefficients @ sample.time

    wanted = [sb.TrimmedMean(0.2), sb.LEstimator(coefficients)]
    ours = sb.bootstrap(MAINTAINED, wanted, scheme="reid", B=200, rng=1).replicates
    uncensored = lambda sample: twin(sample) if sample.event.all() else (0, 0)  # noqa: E731
    theirs = sb.bootstrap(MAINTAINED, uncensored, scheme="reid", B=200, rng=1).replicates
    assert_allclose(ours, theirs, atol=1e-12)


def test_order_sums_under_censoring_average_the_quantile_function():
    sample = sb.RightCensored.parse("1 2+ 3 4+ 5")  # masses 1/5, 4/15 and 8/15
    result = sb.bootstrap(sample, [sb.TrimmedMean(0.2), sb.LEstimator([0, 0, 1, 0, 0])], B=9)
    assert_allclose(result.estimate, [(3 * 4 + 5 * 5) / 9, (3 + 5 * 2) / 3])
    sample = sb.RightCensored.parse("1 2 3 4 5+")
    assert not sb.bootstrap(sample, sb.TrimmedMean(0.2), B=9).extrapolated
    with pytest.warns(sb.ExtrapolationWarning):
        assert sb.bootstrap(sample, sb.TrimmedMean(0.1), B=9).extrapolated
    with pytest.raises(ValueError, match="length 2 but the sample has 5"):
        sb.bootstrap(sample, sb.LEstimator([1, 1]))


@quiet
@pytest.mark.parametrize(
    "sample",
    [
        sb.RightCensored.parse("1 2 4 8 9 15"),
        sb.RightCensored.parse("1+ 2 2 4+ 7 9+"),
        sb.RightCensored.parse("1+ 2+ 3+ 4+ 5+ 6+"),
        sb.RightCensored([1, 2, 4, 5, 7, 9], [1, 1, 0, 1, 1, 0], entry=[0, 0, 1, 0, 3, 3]),
        sb.RightCensored([1, 2, 4, 5, 7, 9], [1, 1, 0, 1, 1, 1], weights=[1, 3, 2, 1, 0.5, 2]),
    ],
)
@pytest.mark.parametrize(
    ("statistic", "of_sorted"),
    [
        (sb.Mean(), lambda y: sum(y) / 6),
        (sb.Moment(2), lambda y: sum(x * x for x in y) / 6),
        (sb.RestrictedMean(5), lambda y: sum(min(x, Fraction(5)) for x in y) / 6),
        (sb.TrimmedMean(0.2), lambda y: sum(y[1:5]) / 4),
        (sb.Quantile(0.5, rule="midpoint"), lambda y: (y[2] + y[3]) / 2),
        (sb.LEstimator([-1, 0, 2, 0, -3, 1]), lambda y: -y[0] + 2 * y[2] - 3 * y[4] + y[5]),
    ],
)
def test_the_listed_law_in_fractions(sample, statistic, of_sorted):
    curve, masses, left = Curve(subjects_of(sample)), Counter(), Fraction(1)
    for time, *_, survival in curve.steps:
        masses[time], left = left - survival, survival
    if left:
        masses[Fraction(curve.last)] += left
    law = Counter()
    for draws in itertools.combinations_with_replacement(sorted(masses), 6):
        orders = math.factorial(6) // math.prod(map(math.factorial, Counter(draws).values()))
        law[of_sorted(draws)] += orders * math.prod(masses[x] for x in draws)
    support = sorted(law)
    result = sb.exact_bootstrap(sample, statistic, scheme="reid")
    assert_allclose(result.support, np.array(support, float), rtol=1e-12, atol=1e-12)
    assert_allclose(result.probabilities, [float(law[x]) for x in support], rtol=1e-12)
    running = np.cumsum([law[x] for x in support])
    limits = [float(support[np.argmax(running >= Fraction(k, 40))]) for k in (1, 39)]
    assert_allclose(result.confidence_interval(), limits, atol=1e-12)


@quiet
@pytest.mark.parametrize(("atoms", "n"), [(12, 12), (8, 21), (5, 74)])
def test_the_largest_lists_have_the_exact_moments_and_one_more_subject_is_refused(atoms, n):
    def result(size):
        sample = sb.RightCensored(np.sqrt(1 + np.arange(size) % atoms), np.ones(size))
        return sb.exact_bootstrap(sample, sb.TrimmedMean(0.2), scheme="reid")

    listed = result(n)
    support, probabilities = listed.support, listed.probabilities
    assert_allclose(support @ probabilities, listed.mean, rtol=1e-11)
    variance = (support - listed.mean) ** 2 @ probabilities
    assert_allclose(variance, listed.standard_error**2, rtol=1e-10)
    with pytest.raises(ValueError, match="bootstrap gives the whole law"):
        result(n + 1).confidence_interval()


def test_an_interpolated_quantile_is_refused():
    with pytest.raises(ValueError, match="linear"):
        sb.exact_bootstrap(CONTROL, sb.Quantile(0.5, rule="linear"), scheme="reid")


def test_an_order_statistic_as_an_l_estimator_has_its_whole_law():
    result = sb.exact_bootstrap(CONTROL, sb.LEstimator(-2 * np.eye(12)[6]), scheme="reid")
    assert result.confidence_interval() == (-66, -16)


@pytest.mark.parametrize(("n", "u", "rank"), [(100, 0.29, 29), (100, 0.07, 7), (10, 0.7, 7)])
def test_n_times_u_is_whole_whatever_the_rounding(n, u, rank):
    sample = sb.RightCensored(np.arange(1, n + 1), np.ones(n))
    for rule, r in ("lower", rank), ("upper", rank + 1):
        result = sb.exact_bootstrap(sample, sb.Quantile(u, rule=rule), scheme="reid")
        assert result.cdf(rank) == pytest.approx(stats.binom.sf(r - 1, n, rank / n), rel=1e-12)


def test_a_hundred_thousand_subjects():
    sample = random_sample(100_000, decimals=3)
    wanted = [sb.Quantile(0.5), sb.Quantile(0.5, rule="midpoint"), sb.TrimmedMean(0), sb.Mean()]
    with pytest.warns(sb.ExtrapolationWarning) if not sample.event[-1] else np.errstate():
        errors = sb.exact_bootstrap(sample, wanted, scheme="reid").standard_error
    assert errors[1] == pytest.approx(errors[0], rel=0.01)
    assert errors[2] == pytest.approx(errors[3], rel=1e-9)
    weights = sb.hutson.quantile_weights(random_sample(100_000), [0.001, 0.5, 0.9])
    assert weights.min() >= 0
    assert_allclose(weights.sum(axis=1), 1, rtol=1e-12)


def test_the_result_says_when_censoring_is_ignored():
    for run in sb.bootstrap, sb.exact_bootstrap:
        assert "ignores the variance" in repr(run(MAINTAINED, sb.Quantile(0.5), scheme="reid"))
        assert run(CONTROL, sb.Quantile(0.5), scheme="reid").notes == []


def test_a_limit_on_the_leftover_mass_is_extrapolated():
    for run in sb.bootstrap, sb.exact_bootstrap:
        result = run((CONTROL, MAINTAINED), sb.Difference(sb.Quantile(0.75)), scheme="reid")
        with pytest.warns(sb.ExtrapolationWarning, match="lower limit"):
            interval = result.confidence_interval()
        assert (interval.low_extrapolated, interval.high_extrapolated) == (True, False)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_l_estimators_limit_is_marked_if_it_rests_on_a_censored_last_time(sign):
    sample = sb.RightCensored.parse("1 2 3 4 5 6 7 8 9 50+")
    trimmed = sb.LEstimator(sign * np.array([0, *[1 / 8] * 8, 0]))
    result = sb.exact_bootstrap(sample, trimmed, scheme="reid")
    with pytest.warns(sb.ExtrapolationWarning):
        interval = result.confidence_interval()
    assert (interval.low_extrapolated, interval.high_extrapolated) == (sign < 0, sign > 0)
