import itertools
import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from naive import FALSE_ALARM, assert_counts_fit, assert_follows, assert_mean, quiet
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats
from scipy.optimize import isotonic_regression
from scipy.special import xlogy

import survboot as sb
from survboot import current_status as cs
from survboot.resampling import engine

LEVELS = [0.4, 0.5, 0.7, 0.9]


def inspected(n, seed=0, decimals=9):
    lifetime, time = np.random.default_rng(seed).exponential(size=(2, n))
    return sb.CurrentStatus(time.round(decimals), lifetime <= time.round(decimals))


@pytest.fixture
def rubella(shared):
    data = shared("rubella")
    return sb.CurrentStatus(data["age"], data["status"])


def test_chernoffs_law():
    expected = [0.664235, 0.845081, 0.998181, 1.286659]
    assert_allclose(cs.chernoff.ppf([0.9, 0.95, 0.975, 0.995]), expected, rtol=0, atol=5e-7)
    assert cs.chernoff.var() == pytest.approx(0.26355964, abs=5e-9)
    assert integrate.quad(cs.chernoff.pdf, -5, 0.3)[0] == pytest.approx(
        cs.chernoff.cdf(0.3), abs=1e-10
    )


def test_table_4(rubella):
    ratio = cs.quantile_interval(rubella, LEVELS, method="likelihood-ratio")
    assert ratio.estimate.tolist() == [1.2301, 5.6411, 12.4548, 23.2219]
    assert ratio.low.tolist() == [0.5288, 0.5342, 7.2630, 12.4274]
    times = np.unique(rubella.time)
    assert times[times.searchsorted(ratio.high) - 1].tolist() == [9.3425, 12.4877, 15.8082, 34.7890]
    chen_ren = cs.quantile_interval(rubella, LEVELS, method="chen-ren", B=100_000, rng=1)
    # Both sets of limits come from B = 100,000, where the half-width's error is under 0.5%.
    assert_allclose(
        chen_ren.high - ratio.estimate,
        np.array([5.43, 12.57, 17.32, 41.03]) - ratio.estimate,
        0.035,
    )
    assert chen_ren.low[:2].tolist() == [0, 0]


def exact_quantile(times, statuses, u, rule="lower"):
    size = len(times)
    fit = [
        max(
            min(Fraction(sum(statuses[a : b + 1]), b + 1 - a) for b in range(i, size))
            for a in range(i + 1)
        )
        for i in range(size)
    ]
    level = Fraction(str(u))
    return next(
        (
            t
            for t, f in zip(times, fit, strict=True)
            if f > level or (f == level and rule == "lower")
        ),
        math.inf,
    )


@quiet
@pytest.mark.parametrize(
    ("u", "rule"), [(0.5, "lower"), (0.5, "upper"), (0.6, "lower"), (0.2, "upper")]
)
def test_the_bernoulli_law_against_enumeration(path, u, rule):
    times, law = range(1, 8), Counter()
    sample = sb.CurrentStatus(times, [1, 0, 0, 1, 1, 1, 0])
    chances = sb.npmle(sample).cdf(times)
    for statuses in itertools.product([0, 1], repeat=7):
        law[exact_quantile(times, statuses, u, rule)] += np.where(
            statuses, chances, 1 - chances
        ).prod()
    result = sb.bootstrap(sample, sb.Quantile(u, rule=rule), scheme="bernoulli", B=100_000, rng=1)
    assert_follows(result.replicates, law)


@quiet
@pytest.mark.parametrize("scheme", ["bernoulli", "smle"])
@pytest.mark.parametrize("decimals", [9, 1, 0])
def test_the_running_sum_gives_the_isotonic_quantile(path, monkeypatch, scheme, decimals):
    def twin(resample):
        fit = sb.npmle(resample)
        return [*fit.quantile([0.9, 0.1, 0.3]), fit.quantile(0.7, rule="upper"), fit.sf(1)]

    wanted = [sb.Quantile([0.9, 0.1, 0.3]), sb.Quantile(0.7, rule="upper"), sb.Survival(1)]
    options = {"data": inspected(300, decimals=decimals), "scheme": scheme, "B": 150, "rng": 1}
    ours = sb.bootstrap(statistic=wanted, **options).replicates
    monkeypatch.setattr(engine, "GROUP_NANOSECONDS", 1)
    monkeypatch.setenv("SURVBOOT_SIMD", "portable")
    assert_allclose(ours, sb.bootstrap(statistic=twin, **options).replicates, rtol=1e-13)
    assert_array_equal(ours, sb.bootstrap(statistic=wanted, workers=2, **options).replicates)


@quiet
@pytest.mark.parametrize(
    ("total", "positive"), [(3, 1), (64, 40), (65, 2), (5000, 4997), (900, 300)]
)
def test_tied_inspections_are_binomial(total, positive):
    sample = sb.CurrentStatus([1, 1], [1, 0], counts=[positive, total - positive])
    values = sb.bootstrap(sample, sb.Survival(1), scheme="bernoulli", B=50_000, rng=1).replicates
    counts = np.bincount(np.rint((1 - values) * total).astype(int), minlength=total + 1)
    assert_counts_fit(counts, stats.binom.pmf(range(total + 1), total, positive / total))


@quiet
def test_chen_ren_against_its_equations():
    sample = inspected(50)
    result = sb.bootstrap(sample, sb.Quantile(0.8), scheme="bernoulli", B=999, rng=1)
    values = np.minimum(result.replicates, sample.time[-1])
    for centre, error in (
        ("mean", values.std(ddof=1)),
        ("estimate", np.mean((values - result.estimate) ** 2) ** 0.5),
    ):
        ours = cs.quantile_interval(
            sample, 0.8, 0.9, method="chen-ren", B=999, rng=1, centre=centre
        )
        gamma = error / 0.26355964**0.5 * 50 ** (1 / 3)
        assert_allclose([ours.standard_error, ours.gamma], [error, gamma], rtol=1e-7)
        assert ours.high == pytest.approx(result.estimate + 50 ** (-1 / 3) * gamma * 0.845081)
        assert ours.n_undefined == result.n_undefined


def drop(sample, t, theta):
    def fit(statuses):
        return isotonic_regression(1.0 * statuses).x if len(statuses) else np.empty(0)

    status, early = sample.status, sample.time <= t
    tied = np.append(np.minimum(fit(status[early]), theta), np.maximum(fit(status[~early]), theta))
    free, bound = (np.sum(xlogy(status, f) + xlogy(~status, 1 - f)) for f in (fit(status), tied))
    return 2 * (free - bound)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("method", ["likelihood-ratio", "adjusted-lr"])
def test_the_likelihood_ratio_against_a_full_scan(seed, method):
    def critical(published, level, theta):
        share = (1 + 60 * theta * (1 - theta)) ** (-1 / 3) if method == "adjusted-lr" else 0
        return (1 - share) * published + share * stats.chi2.ppf(level, 1)

    sample = inspected(60, seed)
    edges = np.concatenate([[0], sample.time, [np.inf]])
    for u in 0.1, 0.5, 0.9:
        kept = np.flatnonzero([drop(sample, t, u) < critical(2.26916, 0.95, u) for t in edges[:-1]])
        found = cs.quantile_interval(sample, u, method=method)
        assert found == (edges[kept[0]], edges[kept[-1] + 1])
    for limit in cs.cdf_interval(sample, 0.7, 0.9, method=method):
        assert_allclose(drop(sample, 0.7, limit), critical(1.60246, 0.9, limit))


def test_the_smle():
    sample = inspected(200)
    smooth, end, fit = cs.smle(sample, bandwidth=0.8), sample.time[-1], sb.npmle(sample)
    places, masses = fit.support[:, 1], fit.mass

    def density(t):
        x = np.array([t - places, t + places, 2 * end - t - places]) / 0.8
        return (35 / 32 * (1 - x.clip(-1, 1) ** 2) ** 3).sum(axis=0) @ masses / 0.8

    for t in 0.1, 1, end:
        assert_allclose(
            [smooth.cdf(t), smooth.pdf(t)],
            [integrate.quad(density, 0, t, limit=200)[0], density(t)],
            1e-7,
        )
    assert smooth.cdf(smooth.quantile(0.3)) == pytest.approx(0.3)
    scaled = cs.smle(sb.CurrentStatus(sample.time * 365, sample.status))
    assert scaled.bandwidth == pytest.approx(365 * cs.smle(sample).bandwidth)


@pytest.mark.parametrize("density", ["weibull", "kernel"])
def test_wald_finds_gamma(density):
    # Both densities are 1/2 at the median. The kernel's bias, about 1%, is well inside the error.
    samples = (inspected(5000, seed) for seed in range(10))
    assert_mean(
        [cs.quantile_interval(s, 0.5, method="wald", density=density).gamma for s in samples], 2
    )


@quiet
@pytest.mark.parametrize(
    ("function", "method"),
    [
        (cs.quantile_interval, "adjusted-lr"),
        (cs.quantile_interval, "likelihood-ratio"),
        (cs.quantile_interval, "smle"),
        (cs.cdf_interval, "likelihood-ratio"),
        (cs.cdf_interval, "sen-xu"),
        (cs.cdf_interval, "studentized"),
    ],
)
def test_coverage_in_the_middle(function, method):
    asked, truth = (0.5, math.log(2)) if function is cs.quantile_interval else (math.log(2), 0.5)
    intervals = [
        function(inspected(400, seed), asked, 0.8, method=method, B=99, rng=seed)
        for seed in range(200)
    ]
    covered = sum(low <= truth <= high for low, high in intervals)
    assert stats.binomtest(covered, 200, 0.8).pvalue > FALSE_ALARM


@quiet
def test_two_groups(shared):
    mice = shared("mice")
    arms = [
        sb.CurrentStatus(arm["day"], arm["status"])
        for arm in (mice[mice["group"] == g] for g in ("ge", "ce"))
    ]
    result = sb.bootstrap(arms, sb.Difference(sb.Survival(700)), scheme="smle", rng=1)
    centre = np.subtract(*(cs.smle(arm).sf(arm.time[arm.time <= 700][-1]) for arm in arms))
    ordered = np.sort(result.replicates)
    assert_allclose(
        result.confidence_interval(method="basic"), result.estimate + centre - ordered[[9749, 249]]
    )


@quiet
@pytest.mark.parametrize(
    ("time", "status", "limits"),
    [
        # Each contradicted status costs 2 ln 2, so a critical value of 3.36 allows two.
        (range(1, 9), [0] * 8, (6, math.inf)),
        (range(1, 9), [1] * 8, (0, 3)),
        ([3] * 8, [0, 1] * 4, (0, math.inf)),
    ],
)
def test_samples_that_say_little(time, status, limits):
    sample = sb.CurrentStatus(time, status)
    assert cs.quantile_interval(sample, 0.5) == limits
    low, high = cs.cdf_interval(sample, 4)
    assert 0 <= low < high <= 1
    for method in "chen-ren", "smle", "wald":
        with pytest.raises(ValueError, match="use 'adjusted-lr'"):
            cs.quantile_interval(sample, 0.5, method=method)


def test_the_wald_interval_for_the_cdf_is_equation_1():
    """The densities come from SciPy's own Weibull fits, and the quantile from a published table."""
    lifetime, time = np.random.default_rng(3).weibull(1.5, size=(2, 300))
    sample, t = sb.CurrentStatus(time, seen := lifetime <= time), np.array([1.1, 0.6])
    censored = stats.CensoredData(left=time[seen], right=time[~seen])
    f, g = (stats.weibull_min.pdf(t, *stats.weibull_min.fit(x, floc=0)) for x in (censored, time))
    order = time.argsort()
    estimate = isotonic_regression(seen[order]).x[time[order].searchsorted(t) - 1]
    kappa = np.cbrt(4 * f * estimate * (1 - estimate) / g)
    found = cs.cdf_interval(sample, t, method="wald")
    reach = 0.998181 * kappa / np.cbrt(300)
    assert_allclose(found.gamma, kappa, rtol=1e-3)
    assert_allclose([found.low, found.high], [estimate - reach, estimate + reach], atol=1e-4)


def test_kernel_densities_give_the_true_kappa_in_a_large_sample():
    """With f = g = 1, kappa at the median is 1; the densities' errors are near 3% each."""
    lifetime, time = np.random.default_rng(4).uniform(size=(2, 50_000))
    sample = sb.CurrentStatus(time, lifetime <= time)
    found = cs.cdf_interval(sample, 0.5, method="wald", density="kernel")
    assert found.gamma == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("density", ["weibull", "kernel"])
@quiet
def test_the_wald_interval_for_the_cdf_is_open_where_its_law_says_nothing(density):
    sample = sb.CurrentStatus([1, 2, 3, 4], [0, 1, 3, 4], tested=[5] * 4)
    found = cs.cdf_interval(sample, [0, 1, 9, 2, 4], method="wald", density=density)
    assert_array_equal([found.low[:3], found.high[:3]], [[0] * 3, [1] * 3])
    assert found.low[3] == 0 < found.low[4]
    assert found.high[3] < 1 == found.high[4]
    with pytest.raises(ValueError, match="two inspection times"):
        cs.cdf_interval(sb.CurrentStatus([1, 1], [0, 1]), 1, method="wald", density=density)
