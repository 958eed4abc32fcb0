import itertools
import math
from collections import Counter
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from naive import (
    Curve,
    assert_follows,
    quiet,
    random_sample,
    resamples,
    sample_of,
    small_subjects,
    subjects_of,
)
from numpy.testing import assert_allclose
from scipy import stats

import survboot as sb
from survboot import two_sample
from survboot.inference.acceleration import Acceleration

ARMS = MAINTAINED, CONTROL = sb.datasets.aml()


def test_aml_and_table_1():
    result = two_sample.park_park(*ARMS)
    assert_allclose([result.beta, result.estimate], [0.8159090909, 10.3060971835], rtol=1e-10)
    assert_allclose(result.variance_parts, [225.5191396, 200.7540509], rtol=1e-9)
    assert round(result.variance, 4) == 55.9273
    assert_allclose(result.confidence_interval(), [-4.352, 24.964], atol=6e-4)
    ends = [909, 1667, 1818, 2841, 3333, 3864, 4167, 5091, 5139, 6111, 6318, 7083, 8056, 8159]
    assert (result.table.high * 10_000).round().tolist() == ends
    assert result.table.second.tolist() == [5, 5, 8, 8, 8, 12, 12, 23, 23, 27, 30, 30, 33, 43]
    assert result.table.difference.tolist() == [4, 8, 5, 10, 15, 11, 19, 8, 11, 7, 4, 18, 15, 5]


def exact_park_park(curves, beta=None):
    reach = min(1 - curve.sf(math.inf) for curve in curves)
    beta = reach if beta is None else Fraction(beta)
    if beta == 0 or beta > reach:
        return math.nan, math.nan
    cuts = sorted({0, beta, *(1 - s for c in curves for *_, s in c.steps if 1 - s < beta)})
    first, second = (
        sum((b - a) * curve.quantile(b) for a, b in itertools.pairwise(cuts)) for curve in curves
    )
    variance = sum(curve.area_variance(curve.quantile(beta)) for curve in curves)
    return float((first - second) / beta), float(variance) ** 0.5 / beta


@quiet
@pytest.mark.parametrize("scheme", ["efron", "conditional", "reid", "smoothed"])
@pytest.mark.parametrize("beta", [None, 0.5])
def test_each_replicate_and_its_error(scheme, beta):
    def twin(*arms):
        return np.array(exact_park_park([Curve(subjects_of(arm)) for arm in arms], beta), float)

    arms = sb.RightCensored.parse("1 2+ 3 3 6+ 8"), sb.RightCensored.parse("2 4 5+ 7+")
    options = {"scheme": scheme, "B": 100, "rng": 1}
    ours = sb.bootstrap(arms, sb.ParkPark(beta), studentize=True, **options)
    values, errors = sb.bootstrap(arms, twin, **options).replicates
    defined = ~np.isnan(values)
    assert ours.n_undefined == 100 - defined.sum()
    assert_allclose(ours.replicates[defined], values[defined], atol=1e-12)
    assert_allclose(ours._draws.error[0, defined], errors[defined], atol=1e-12)


@given(small_subjects(weights=False, max_size=12), small_subjects(weights=False, max_size=12))
def test_the_estimate_against_fractions(a, b):
    expected = exact_park_park([Curve(a), Curve(b)])
    if math.isnan(expected[0]):
        with pytest.raises(ValueError, match="no event"):
            two_sample.park_park(sample_of(a), sample_of(b))
        return
    result = two_sample.park_park(sample_of(a), sample_of(b))
    assert_allclose([result.estimate, result.standard_error], np.array(expected, float), atol=1e-12)
    low, high, *_, difference = result.table
    assert (high - low) @ difference / result.beta == pytest.approx(result.estimate)


@quiet
def test_the_exact_law_of_park_park(path):
    arms, law = (sb.RightCensored.parse("1 3 6+"), sb.RightCensored.parse("2 4+ 5 9")), Counter()
    for (a, p), (b, q) in itertools.product(*(resamples(subjects_of(arm)) for arm in arms)):
        law[exact_park_park([Curve(a), Curve(b)])[0]] += p * q
    lost, exact = law.pop(math.nan), sb.exact_bootstrap(arms, sb.ParkPark())
    assert exact.undefined_probability == pytest.approx(float(lost))
    assert_allclose(exact.probabilities[:-1], [float(law[value]) for value in sorted(law)])
    dropped = sb.bootstrap(arms, sb.ParkPark(), B=100_000, rng=1, undefined="drop").replicates
    assert_follows(dropped, {value: p / (1 - lost) for value, p in law.items()})


def test_the_influence_of_park_park_is_the_limit_of_its_jackknife():
    plan = sb.bootstrap(
        (random_sample(900), random_sample(700, 1)), sb.ParkPark(0.7), B=1
    )._context.plan
    exact, limit = (
        np.concatenate(r(0))
        for r in (Acceleration(plan)._jackknife, Acceleration(plan)._infinitesimal)
    )
    assert np.median(abs(limit - exact)) < 0.02 * np.median(abs(exact))


@quiet
def test_the_bootstrap_intervals_are_symmetric_ones():
    result = two_sample.park_park_bootstrap(*ARMS, 0.9, B=1000, rng=1)
    reach = np.sort(abs(result.replicates - 10.3060971835))[899]
    for limits in tuple(result), (result.low, result.high), result.confidence_interval(0.9):
        assert_allclose(limits, 10.3060971835 + np.array([-reach, reach]))
    values = sb.bootstrap(ARMS, sb.Difference(sb.Quantile(0.25)), B=1000, rng=1).replicates
    reach = np.sort(abs(values - 10))[949]
    assert two_sample.kim_interval(*ARMS, 0.25, B=1000, rng=1) == (10 - reach, 10 + reach)


def test_wang_hettmansperger():
    # Uncensored and of equal size: s = 0.05 and z' s = 0.0693, so the 44th and 57th values.
    a, b = (sb.RightCensored(np.arange(1, 101) * scale, np.ones(100)) for scale in (2, 1))
    assert two_sample.wang_hettmansperger(a, b, 0.5) == (88 - 57, 114 - 44)
    unreached = two_sample.wang_hettmansperger(a, sb.RightCensored.parse("1 2+ 3+"), 0.5)
    assert unreached == (-math.inf, math.inf)


def test_control_quantile_interval():
    # Uncensored and of equal size: z s = 1.96 sqrt(2) 0.05 = 0.1386, so the 37th and 64th values.
    a, b = (sb.RightCensored(np.arange(1, 101) * scale, np.ones(100)) for scale in (2, 1))
    assert two_sample.control_quantile_interval(a, b, 0.5) == (74 - 50, 128 - 50)
    assert two_sample.control_quantile_interval(b, a, 0.5) == (37 - 100, 64 - 100)
    unreached = two_sample.control_quantile_interval(a, sb.RightCensored.parse("1 2+ 3+"), 0.5)
    assert unreached == (-math.inf, math.inf)


@pytest.mark.parametrize(
    "interval",
    [
        partial(two_sample.restricted_mean_difference_interval, *ARMS, 40),
        partial(two_sample.restricted_mean_ratio_interval, *ARMS, 40),
        partial(two_sample.hazard_ratio_interval, *ARMS),
    ],
)
def test_a_wald_pvalue_is_the_level_at_which_a_limit_meets_the_null(interval):
    for null in interval(0.9):
        assert interval(null_value=null).pvalue == pytest.approx(0.1)
    less, greater = (interval(0.95, alternative=side) for side in ("less", "greater"))
    assert_allclose([greater.low, less.high], tuple(interval(0.9)))
    assert less.low in (0, -math.inf)
    assert greater.high == math.inf
    assert interval(alternative="less", null_value=less.high).pvalue == pytest.approx(0.05)
    assert interval(alternative="greater", null_value=greater.low).pvalue == pytest.approx(0.05)


def test_a_difference_without_events_has_no_pvalue():
    wald = two_sample.restricted_mean_difference_interval(*ARMS, [3, 40])
    assert np.isnan(wald.pvalue).tolist() == [True, False]


def test_wald_intervals(r_answers):
    (a, s), (b, t) = r_answers["rmean"]
    z = stats.norm.ppf([0.05, 0.95])
    ours = two_sample.restricted_mean_difference_interval(*ARMS, 40, 0.9)
    assert_allclose(ours, a - b + z * math.hypot(s, t), rtol=1e-10)
    ours = two_sample.restricted_mean_ratio_interval(*ARMS, 40, 0.9)
    assert_allclose(ours, a / b * np.exp(z * math.hypot(s / a, t / b)), rtol=1e-10)


def test_logrank(r_answers):
    assert round(two_sample.logrank(*ARMS).pvalue, 4) == 0.0653
    assert round(two_sample.logrank(*ARMS, alternative="less").pvalue, 3) == 0.033
    time, event = [1, 2, 3, 4, 5] * 2, [1] * 5 + [0] * 5
    deaths = [20000, 15000, 9000, 16000, 10000], [20400, 15100, 9000, 15500, 10000]
    arms = [sb.RightCensored(time, event, counts=[*d, *[6000] * 5]) for d in deaths]
    assert two_sample.logrank(*arms).statistic == pytest.approx(r_answers["tied_z"], rel=1e-10)
    a = sb.RightCensored([2, 5, 6, 9], [1, 0, 1, 1], entry=[0, 0, 2, 3])
    b = sb.RightCensored([3, 4, 7, 8], [1, 1, 0, 1], entry=[0, 1, 0, 4])
    assert two_sample.logrank(a, b).statistic ** 2 == pytest.approx(r_answers["entry_chi_squared"])


def test_logrank_ties_near_times_across_samples():
    other = sb.RightCensored.parse("0 0.3 0.3+ 0.9")
    tests = [two_sample.logrank(sb.RightCensored([t, 1], [1, 1]), other) for t in (0.3, 0.1 + 0.2)]
    assert tests[0] == tests[1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: two_sample.park_park(*ARMS, beta=0.9), "the most is 0.8159"),
        (lambda: sb.ParkPark(0), "beta must be"),
        (lambda: sb.bootstrap(ARMS, sb.ParkPark(), scheme="calibrated"), "cannot give ParkPark"),
        (lambda: sb.exact_bootstrap(ARMS, sb.ParkPark()), "use bootstrap"),
        (lambda: two_sample.park_park(CONTROL, random_sample(9, weights=True)), "weights"),
        (lambda: two_sample.restricted_mean_ratio_interval(*ARMS, 9, null_value=0), "above 0"),
        (lambda: two_sample.logrank(*ARMS, alternative="lower"), "alternative must be"),
        (lambda: two_sample.logrank(*[sb.RightCensored.parse("1+")] * 2), "no test"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def assert_within_simulation_error(printed, replicates):
    """The ends of a 95% interval from 400 resamples are the 10th and the 390th of them.

    The share of the bootstrap distribution below the k-th has the distribution Beta(k, 401 - k).
    """
    for end, rank in zip(printed, (10, 390), strict=True):
        low, high = np.quantile(replicates, stats.beta(rank, 401 - rank).ppf([0.005, 0.995]))
        assert low <= end <= high


@pytest.mark.filterwarnings("ignore::survboot.SurvbootWarning")
@pytest.mark.parametrize("method", ["symmetric", "percentile"])
@pytest.mark.parametrize("rule", ["lower", "linear"])
def test_kims_interval_takes_a_method_and_a_rule(method, rule):
    arms, options = sb.datasets.aml(), {"B": 999, "rng": 1, "undefined": "drop"}
    result = sb.bootstrap(arms, sb.Difference(sb.Quantile(0.5, rule=rule)), **options)
    found = sb.two_sample.kim_interval(*arms, method=method, rule=rule, **options)
    assert tuple(found) == tuple(result.confidence_interval(method=method))


@pytest.mark.filterwarnings("ignore::survboot.SurvbootWarning")
def test_kims_printed_interval_is_a_percentile_one_without_the_unreached_medians():
    medians = sb.Difference(sb.Quantile(0.5))
    result = sb.bootstrap(sb.datasets.aml(), medians, B=50_000, rng=1, undefined="drop")
    values = result.replicates
    assert_within_simulation_error((-10.0125, 38.2188), values[np.isfinite(values)])


@pytest.mark.filterwarnings("ignore::survboot.SurvbootWarning")
def test_the_printed_park_park_bootstrap_interval_is_a_percentile_one():
    result = sb.two_sample.park_park_bootstrap(
        *sb.datasets.aml(), method="percentile", B=50_000, rng=1
    )
    assert tuple(result) == tuple(result.confidence_interval(method="percentile"))
    values = result.replicates
    assert_within_simulation_error((-4.5032, 23.3049), values[np.isfinite(values)])


@pytest.mark.parametrize("name", ["kim_interval", "park_park_bootstrap"])
def test_the_papers_intervals_take_only_its_two_methods(name):
    with pytest.raises(ValueError, match=r"symmetric.*percentile"):
        getattr(sb.two_sample, name)(*sb.datasets.aml(), method="bca")
