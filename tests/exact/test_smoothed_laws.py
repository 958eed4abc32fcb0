import numpy as np
import pytest
from naive import FALSE_ALARM, assert_counts_fit, assert_moments, quiet, random_sample
from numpy.testing import assert_allclose
from scipy import integrate, stats

import survboot as sb

pytestmark = quiet
MAINTAINED, CONTROL = sb.datasets.aml()
EQUIPMENT = sb.datasets.bartholomew()
STATISTICS = [
    sb.Survival([30, 13]),
    sb.Quantile([0.9, 0.25]),
    sb.RestrictedMean([10, 70]),
    sb.Mean(),
]


def assert_converges(exact, replicates):
    for index, values in enumerate(replicates):
        assert_moments(values, exact.mean[index], exact.standard_error[index] ** 2)
        # Cuts from other data, moved off any atom.
        cuts = np.unique(np.quantile(values[:1000], np.linspace(0.01, 0.99, 12)).round(7)) + 1e-3
        shares = np.diff(exact.cdf(cuts)[index], prepend=0, append=1).clip(0)
        assert_counts_fit(
            np.bincount(cuts.searchsorted(values[1000:]), minlength=len(shares)), shares
        )


@pytest.mark.parametrize(
    "scheme", ["smoothed", "smoothed-km", sb.Smoothed(upper=200), "calibrated"]
)
@pytest.mark.parametrize("data", [(EQUIPMENT,), (MAINTAINED, CONTROL)])
@pytest.mark.parametrize("chosen", [[0], [1], [2], [3], [0, 1, 2]])
def test_every_route_converges_to_the_exact_law(scheme, data, chosen):
    wanted = [STATISTICS[index] for index in chosen]
    wanted = sb.Difference(wanted) if len(data) == 2 else wanted
    if scheme == "calibrated" and chosen == [3]:
        with pytest.raises(ValueError, match=r"cannot give .*Mean.*'smoothed'"):
            sb.bootstrap(data, wanted, scheme=scheme)
        return
    exact = sb.exact_bootstrap(data, wanted, scheme=scheme)
    assert_converges(exact, sb.bootstrap(data, wanted, scheme=scheme, B=200_000, rng=1).replicates)


def test_a_larger_sample_converges_too():
    sample = random_sample(228)
    for wanted in sb.Quantile([0.5, 0.99]), sb.RestrictedMean([1, 9]), [sb.Mean(), sb.Survival(1)]:
        exact = sb.exact_bootstrap(sample, wanted, scheme="smoothed")
        simulated = sb.bootstrap(sample, wanted, scheme="smoothed", B=100_000, rng=1)
        assert_converges(exact, simulated.replicates)


@pytest.mark.parametrize("rank", [1, 5, 10])
def test_an_order_statistic_against_quadrature(rank):
    smooth, level = sb.m_function(EQUIPMENT), stats.beta(rank, 11 - rank)
    result = sb.exact_bootstrap(EQUIPMENT, sb.Quantile((rank - 0.5) / 10), scheme="smoothed")
    assert_allclose(result.confidence_interval(), smooth.quantile(level.ppf([0.025, 0.975])), 1e-9)
    first, second = (
        integrate.quad(
            lambda t, k=k: k * t ** (k - 1) * level.sf(smooth.cdf(t)), 0, 2000, points=smooth.left
        )[0]
        for k in (1, 2)
    )
    assert_allclose([result.mean, result.standard_error**2], [first, second - first**2], 1e-9)


def test_a_difference_of_medians_against_quadrature():
    a, b = sb.m_function(MAINTAINED), sb.m_function(CONTROL)  # the second has atoms
    result = sb.exact_bootstrap(
        (MAINTAINED, CONTROL), sb.Difference(sb.Quantile(0.5)), scheme="smoothed"
    )
    levels = (np.arange(200_000) + 0.5) / 200_000
    second = b.quantile(stats.beta.ppf(levels, 6, 7))
    for limit, p in zip(result.confidence_interval(), [0.025, 0.975], strict=True):
        assert abs(stats.beta.cdf(a.cdf(limit + second), 6, 6).mean() - p) < 1e-5


@pytest.mark.parametrize("n", [1, 3, 12])
def test_the_mean_of_uniform_draws_is_irwin_hall(n):
    sample = sb.RightCensored(np.arange(1, n + 1) / (n + 1), np.ones(n))
    result = sb.exact_bootstrap(sample, sb.Mean(), scheme=sb.Smoothed(upper=1.0))
    x = np.linspace(0.02, 0.98, 25)
    terms = [
        (-1) ** k * stats.binom.pmf(k, n, 0.5) * (n * x - k).clip(0) ** n for k in range(n + 1)
    ]
    assert_allclose(
        result.cdf(x), np.sum(terms, axis=0) * 2**n / np.prod(np.arange(1.0, n + 1)), atol=1e-5
    )


def test_built_ins_and_functions_share_smoothed_resamples():
    def twin(sample):
        km = sb.kaplan_meier(sample)
        values = [km.sf(13), km.restricted_mean(40), km.quantile(0.5, rule="midpoint")]
        return [*values, np.mean(sample.time**2), stats.trim_mean(sample.time, 0.2)]

    wanted = [sb.Survival(13), sb.RestrictedMean(40), sb.Quantile(0.5, rule="midpoint")]
    wanted += [sb.Moment(2), sb.TrimmedMean(0.2), twin]
    replicates = sb.bootstrap(CONTROL, wanted, scheme="smoothed", B=100, rng=1).replicates
    assert_allclose(replicates[:5], replicates[5:], rtol=1e-12)


def test_studentised_errors_belong_to_the_same_resamples():
    def twin(sample):
        return np.minimum(sample.time, 40).mean(), np.minimum(sample.time, 40).std() / 12**0.5

    options = {"scheme": "smoothed", "B": 99, "rng": 1}
    result = sb.bootstrap(CONTROL, sb.RestrictedMean(40), **options)
    expected = sb.bootstrap(CONTROL, twin, **options).replicates
    assert_allclose([result.replicates, result._errors[0]], expected, rtol=1e-12)


def test_smoothed_draws_follow_the_mixture(path):
    (batch,) = sb.resamples(EQUIPMENT, scheme="smoothed", B=3000, rng=1, batch=3000)
    draws = np.concatenate([sample.time for sample in batch])
    assert stats.kstest(draws, sb.m_function(EQUIPMENT).cdf).pvalue > FALSE_ALARM
