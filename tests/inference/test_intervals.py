import math

import numpy as np
import pytest
from naive import FALSE_ALARM, Z, quiet, random_sample
from numpy.testing import assert_allclose
from scipy import stats

import survboot as sb
from survboot.inference.acceleration import Acceleration
from survboot.laws.replicates import Replicates

METHODS = ["percentile", "basic", "symmetric", "normal", "t", "studentized", "bca", "log-log"]
SAMPLE = random_sample(40)


def test_each_method_against_its_formula():
    def with_error(sample):
        km = sb.kaplan_meier(sample)
        return km.sf(1), km.variance(1) ** 0.5

    twin = sb.bootstrap(SAMPLE, with_error, B=1000, rng=1)
    (theta, own_error), (values, errors) = twin.estimate, twin.replicates
    ordered, error = np.sort(values), values.std(ddof=1)
    z, signs = stats.norm.ppf(0.975), np.array([-1, 1])
    expected = {
        "percentile": ordered[[24, 974]],
        "basic": 2 * theta - ordered[[974, 24]],
        "symmetric": theta + signs * np.sort(abs(values - theta))[949],
        "normal": theta + signs * z * error,
        "t": theta + signs * stats.t.ppf(0.975, 39) * error,
        "studentized": theta - own_error * np.sort((values - theta) / errors)[[974, 24]],
        "log-log": theta ** np.exp(signs * z * error / (theta * np.log(theta))),
    }
    for studentize in False, True:
        result = sb.bootstrap(SAMPLE, sb.Survival(1), B=1000, rng=1, studentize=studentize)
        assert_allclose([result.standard_error, result.bias], [error, values.mean() - theta])
        for method, limits in expected.items():
            assert_allclose(result.confidence_interval(method=method), limits, rtol=1e-12)


@pytest.mark.parametrize("B", [40, 200, 1000, 9999, 10**5])
def test_percentiles_are_the_ceiling_rank_whatever_the_rounding(B):
    law = Replicates(np.arange(1.0, B + 1))
    for percent in 50, 80, 90, 95, 99:
        alpha = (1 - percent / 100) / 2
        assert law.quantile(alpha, False).value == -(-B * (100 - percent) // 200)
        assert law.quantile(1 - alpha, True).value == -(-B * (100 + percent) // 200)


@pytest.mark.parametrize("two_samples", [False, True])
def test_bca_is_scipys(two_samples):
    arms = [SAMPLE, random_sample(25, 1, decimals=1)][: 1 + two_samples]

    def from_rows(*rows):
        areas = [
            sb.kaplan_meier(sb.RightCensored(arm.time[r], arm.event[r])).restricted_mean(1.5)
            for arm, r in zip(arms, rows, strict=True)
        ]
        return areas[0] / areas[1] if two_samples else areas[0]

    area = sb.RestrictedMean(1.5)
    result = sb.bootstrap(arms, sb.Ratio(area) if two_samples else area, B=20_000, rng=1)
    earlier = type("Earlier", (), {"bootstrap_distribution": result.replicates})
    theirs = stats.bootstrap(
        [np.arange(arm.n) for arm in arms], from_rows, n_resamples=0, bootstrap_result=earlier
    )
    # SciPy interpolates between neighbouring replicates.
    ordered = np.sort(result.replicates)
    ranks = ordered.searchsorted(result.confidence_interval(method="bca"))
    assert (abs(ranks - ordered.searchsorted(theirs.confidence_interval)) <= 1).all()


def test_bca_counts_ties_as_a_half():
    law = Replicates(np.array([0.1, 0.1 + 0.2, 0.3, 0.3, 0.7 - 0.4, 0.5, 0.6, 0.7]))
    assert law.share_below(0.3, False) == 3 / 8


def test_bca_of_a_function_equals_that_of_the_built_in():
    both = [sb.RestrictedMean(1), lambda s: sb.kaplan_meier(s).restricted_mean(1)]
    low, high = sb.bootstrap(SAMPLE, both, B=500, rng=1).confidence_interval(method="bca")
    assert_allclose([low[0], high[0]], [low[1], high[1]])


@quiet
@pytest.mark.parametrize("options", [{}, {"decimals": 2}, {"entry": True}, {"weights": True}])
def test_the_influence_formula_is_the_limit_of_the_jackknife(options):
    arms = random_sample(1500, **options), random_sample(2000, 1, **options)
    inner = [sb.Survival([1.5, 0.5]), sb.RestrictedMean(2), sb.Moment(0.5)]
    plan = sb.bootstrap(arms, [sb.Difference(inner), sb.Ratio(inner)], B=1)._context.plan
    acceleration = Acceleration(plan)
    for component in range(8):
        exact, limit = (
            np.concatenate(route(component))
            for route in (acceleration._jackknife, acceleration._infinitesimal)
        )
        # They differ by about one over the number at risk, which is small for the last few.
        assert np.median(abs(limit - exact)) < 0.02 * np.median(abs(exact))


def test_a_large_sample_needs_no_refits_for_bca(monkeypatch):
    n = 5000
    time = np.random.default_rng(0).exponential(size=n)
    result = sb.bootstrap(sb.RightCensored(time, np.ones(n)), [sb.Mean(), sb.Quantile(0.9)], B=9)
    monkeypatch.delattr("survboot.inference.acceleration.Acceleration._leave_one_out")
    skewness = [stats.skew(time), stats.skew(time > np.quantile(time, 0.9))]
    assert_allclose(
        list(map(result._context.acceleration, (0, 1))), np.array(skewness) / 6 / n**0.5
    )


def test_bca_says_when_it_has_no_acceleration():
    def fragile(sample):
        return sample.time.mean() if sample.n == 40 else np.nan

    result = sb.bootstrap(SAMPLE, fragile, B=200, rng=1)
    with pytest.warns(sb.UndefinedWarning, match="bias only"):
        assert np.isfinite(result.confidence_interval(method="bca")).all()


@pytest.mark.parametrize("method", METHODS)
def test_one_sided_limits_are_those_of_the_doubled_level(method):
    result = sb.bootstrap(SAMPLE, sb.Survival(1), rng=1)
    low, high = result.confidence_interval(0.9, method=method)
    less = result.confidence_interval(0.95, method=method, alternative="less")
    greater = result.confidence_interval(0.95, method=method, alternative="greater")
    assert_allclose([*less, *greater], [-math.inf, high, low, math.inf])


def test_inf_minus_inf_counts_against_both_limits():
    law = Replicates(np.array([1.0, 2, 3, 4, 5, 6, 7, 8, np.nan, np.nan]))
    assert [law.quantile(p, False).value for p in (0.2, 0.3)] == [-math.inf, 1]
    assert [law.quantile(p, True).value for p in (0.8, 0.9)] == [8, math.inf]


@quiet
@pytest.mark.parametrize("method", ["percentile", "basic", "symmetric", "normal", "t", "bca"])
def test_undefined_replicates_open_an_interval_but_never_make_it_nan(method):
    scarce = sb.RightCensored.parse("2 4+ 5 7+ 8 9+")
    result = sb.bootstrap((scarce, scarce), sb.Difference(sb.Quantile(0.5)), rng=1)
    assert np.isnan(result.replicates).any()
    assert result.confidence_interval(method=method) == (-math.inf, math.inf)


def assert_predicts_spread(values, predicted):
    # Both the spread over seeds and the mean of its noisy estimates have sampling error.
    relative = math.hypot((stats.kurtosis(values) + 2) ** 0.5 / 2, stats.variation(predicted))
    ratio = np.sqrt(np.mean(np.square(predicted))) / np.std(values, ddof=1)
    assert abs(math.log(ratio)) < Z * relative / math.sqrt(len(values))


@pytest.mark.parametrize("method", METHODS)
def test_monte_carlo_errors_are_the_spread_over_seeds(method):
    sample = random_sample(150)
    results = [sb.bootstrap(sample, sb.Survival(1), B=4000, rng=seed) for seed in range(300)]
    intervals = [result.confidence_interval(method=method) for result in results]
    assert_predicts_spread([i.low for i in intervals], [i.low_mc_error for i in intervals])
    assert_predicts_spread([i.high for i in intervals], [i.high_mc_error for i in intervals])
    assert_predicts_spread(
        [r.standard_error for r in results], [r.standard_error_mc_error for r in results]
    )


@quiet
@pytest.mark.parametrize("method", ["percentile", "studentized", "bca"])
def test_coverage_of_a_restricted_mean(method):
    truth, covered = 0.1 + 1 - math.exp(-1), 0
    for seed in range(500):
        result = sb.bootstrap(random_sample(200, seed), sb.RestrictedMean(1.1), B=999, rng=seed)
        low, high = result.confidence_interval(0.8, method=method)
        covered += low <= truth <= high
    assert stats.binomtest(covered, 500, 0.8).pvalue > FALSE_ALARM


@pytest.mark.parametrize("unit", [1e-300, 1e300])
@pytest.mark.parametrize("method", METHODS[:-1])
def test_extreme_units_scale_every_interval(unit, method):
    def interval(unit):
        sample = sb.RightCensored(SAMPLE.time * unit, SAMPLE.event)
        result = sb.bootstrap(sample, sb.RestrictedMean(unit), B=999, rng=1)
        return np.array(result.confidence_interval(method=method)) / unit

    assert_allclose(interval(unit), interval(1), rtol=1e-10)


@pytest.mark.parametrize(
    ("statistic", "options", "message"),
    [
        (sb.Quantile(0.3), {"method": "studentized"}, "Quantile.*Greenwood.*'percentile'"),
        (sb.RestrictedMean(1), {"method": "log-log"}, "not a probability.*'studentized', 'bca'$"),
        (len, {"method": "log-log"}, "not a probability"),
        (len, {"method": "BC"}, "method must be one of"),
        (len, {"alternative": "both"}, "'two-sided'"),
        (len, {"confidence_level": 95}, "like 0.95"),
    ],
)
def test_unsuitable_intervals_are_refused(statistic, options, message):
    with pytest.raises(ValueError, match=message):
        sb.bootstrap(SAMPLE, statistic, B=9, rng=1).confidence_interval(**options)


@quiet
def test_printing():
    result = sb.bootstrap(sb.RightCensored.parse("2+ 4+"), [sb.Survival(5), sb.Quantile(0.5)], B=10)
    assert repr(result).splitlines()[:5] == [
        "Bootstrap (efron), n = 2, B = 10",
        "               estimate  bias  std. error  95% percentile",
        "Survival(5)           1     0           0        [1*, 1*]",
        "Quantile(0.5)       inf     -         inf      [inf, inf]",
        "* extrapolated",
    ]
    assert "10 of 10 resamples" in repr(result)
    long = sb.bootstrap(SAMPLE, sb.Survival(np.linspace(0, 1, 100)), B=10)
    assert len(repr(long).splitlines()) == 43
