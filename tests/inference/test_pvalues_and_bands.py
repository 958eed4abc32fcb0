import math

import numpy as np
import pytest
from naive import FALSE_ALARM, Z, quiet, random_sample
from numpy.testing import assert_allclose
from scipy import stats

import survboot as sb

ARMS = sb.datasets.aml()
METHODS = ["percentile", "basic", "symmetric", "normal", "t", "studentized", "bca"]


@quiet
@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@pytest.mark.parametrize("method", METHODS)
def test_a_pvalue_and_its_interval_never_disagree(method, alternative):
    statistic = sb.RestrictedMean(40) if method == "studentized" else sb.Quantile(0.3)
    results = [sb.bootstrap(ARMS, sb.Difference(statistic), B=2000, rng=1)]
    if method != "studentized":
        results.append(sb.exact_bootstrap(ARMS, sb.Difference(statistic), scheme="reid"))
    options = {"method": method, "alternative": alternative}
    for result in results:
        for null in -9, 0, 1, 10, 23:
            p = result.pvalue(null, **options)
            for level in 0.5, 0.8, 0.95, 0.99:
                low, high = result.confidence_interval(level, **options)
                assert (p <= 1 - level) == (not low <= null <= high)


def test_pvalues_in_closed_form():
    result = sb.bootstrap(ARMS, sb.Difference(sb.RestrictedMean([30, 40])), B=999, rng=1)
    assert_allclose(result.pvalue(0), 2 * np.mean(result.replicates <= 0, axis=1))
    z = (result.estimate - [1, 2]) / result.standard_error
    assert_allclose(result.pvalue([1, 2], method="normal", alternative="greater"), stats.norm.sf(z))
    for method in METHODS:
        assert (result.pvalue(1e6, method=method) >= 2 / 1000).all()


@quiet
@pytest.mark.parametrize("undefined", ["inf", "drop"])
def test_a_band_holds_its_share_of_whole_replicates(undefined):
    arms, wanted = (random_sample(50), random_sample(60, 1)), sb.Quantile(np.linspace(0.1, 0.8, 15))
    result = sb.bootstrap(arms, sb.Difference(wanted), B=5000, rng=1, undefined=undefined)
    (low, high), values = result.confidence_band(0.9), result.replicates.T
    assert np.mean(~((values < low) | (values > high)).any(axis=1)) >= 0.9
    assert np.mean(~((values <= low) | (values >= high)).any(axis=1)) < 0.9
    pointwise = result.confidence_interval(0.9)
    assert ((low <= pointwise.low) & (high >= pointwise.high)).all()


TIMES, LEVELS = np.linspace(0.3, 1.8, 12), np.linspace(0.2, 0.7, 8)


@quiet
@pytest.mark.parametrize(
    ("statistic", "truth", "method"),
    [
        (sb.Survival(TIMES), np.exp(0.1 - TIMES), "percentile"),
        (sb.Survival(TIMES), np.exp(0.1 - TIMES), "log-log"),
        (sb.Quantile(LEVELS), 0.1 - np.log1p(-LEVELS), "percentile"),
        (sb.Difference(sb.Survival(TIMES)), 0, "normal"),
        (sb.Difference(sb.Quantile(LEVELS)), 0, "percentile"),
    ],
)
def test_whole_curve_coverage(statistic, truth, method):
    covered, N = 0, 300
    for seed in range(N):
        arms = [random_sample(300, seed + N * arm) for arm in range(statistic._n_samples)]
        low, high = sb.bootstrap(arms, statistic, B=1500, rng=seed).confidence_band(
            0.8, method=method
        )
        covered += np.all((low <= truth) & (truth <= high))
    # A band for a difference of quantiles is known to be conservative, so only too little fails.
    side = "less" if "Difference(Quantile" in repr(statistic) else "two-sided"
    assert stats.binomtest(covered, N, 0.8, alternative=side).pvalue > FALSE_ALARM


def test_the_normal_band_is_close_to_nairs_on_the_lung_data(lung, r_answers):
    sample = sb.RightCensored(lung["time"], lung["status"] == 2)
    times = np.unique(sample.time[(sample.time >= 60) & (sample.time <= 655)])
    result = sb.bootstrap(sample, sb.Survival(times), B=20_000, rng=1)
    low, high = result.confidence_band(method="normal")
    multiple = np.median((high - low) / 2 / sb.kaplan_meier(sample).variance(times) ** 0.5)
    # Nair's multiple is for a supremum over continuous time. On a grid with steps d in the log of
    # Greenwood's sum, Siegmund's correction lowers it by 0.583 sqrt(d).
    km = sb.kaplan_meier(sample)
    step = np.ptp(np.log(km.variance(times) / km.sf(times) ** 2)) / len(times)
    expected = r_answers["nair_multiple"] - 0.583 * step**0.5
    # The 95th percentile of 20,000 maxima, whose density there is about 0.14, has this error.
    assert abs(multiple - expected) < Z * math.sqrt(0.95 * 0.05 / 20_000) / 0.14


def test_bands_need_a_joint_law():
    for run, scheme in (sb.exact_bootstrap, "reid"), (sb.bootstrap, "calibrated"):
        with pytest.raises(ValueError, match="joint law"):
            run(ARMS[1], sb.Survival([10, 20]), scheme=scheme).confidence_band()
