"""Quantiles that are interpolated between event times."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import survboot as sb

pytestmark = pytest.mark.filterwarnings("ignore::survboot.SurvbootWarning")

LEVELS = [0.013, 0.21, 0.503, 0.77, 0.961]
LINEAR = sb.Quantile(LEVELS, rule="linear")
MEDIAN = sb.Quantile(0.5, rule="linear")


def by_fractions(rows, u):
    """From (time, event) pairs, without rounding."""
    survival, corner = Fraction(1), None
    for t in sorted({t for t, event in rows if event}):
        deaths = sum(time == t and event for time, event in rows)
        after = survival * (1 - Fraction(deaths, sum(time >= t for time, _ in rows)))
        if after <= 1 - u:
            if corner is None:
                return t
            return corner + (t - corner) * (survival - (1 - u)) / (survival - after)
        survival, corner = after, t
    return math.inf


def from_the_curve(sample):
    """NumPy's interpolation of the sample's own step function."""
    if isinstance(sample, sb.RightCensored):
        curve = sb.kaplan_meier(sample)
        times = curve.time
    else:
        curve = sb.npmle(sample)
        times = curve.support[:, 1]
    times = np.unique(times[np.isfinite(times)])
    shares = 1 - curve.sf(times)
    rises = np.diff(shares, prepend=0) > 1e-9  # an NPMLE's iterations can leave less
    if not rises.any():
        return np.full(len(LEVELS), np.inf)
    return np.interp(LEVELS, shares[rises], times[rises], right=np.inf)


def study(design, n=150):
    rng = np.random.default_rng(5)
    time, event = np.ceil(rng.exponential(8, n)), rng.random(n) < 0.8
    if design == "untied":
        return sb.RightCensored(time + rng.random(n), event)
    if design == "left":
        return sb.LeftCensored(time, event)
    if design == "interval":
        return sb.IntervalCensored(time[:30] - 1, time[:30] + rng.integers(0, 3, 30))
    if design == "status":
        return sb.CurrentStatus(time, rng.exponential(5, n) < time)
    columns = {
        "weights": rng.uniform(0.5, 2, n),
        "counts": rng.integers(1, 400, n),
        "entry": time * rng.random(n) * (rng.random(n) < 0.5),
        "strata": rng.integers(0, 12, n),
        "cluster": rng.integers(0, 40, n),
    }
    return sb.RightCensored(time, event, **{name: columns[name] for name in design.split()})


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 40), st.booleans()), min_size=1, max_size=50))
def test_the_estimate_equals_exact_arithmetic(rows):
    levels = [Fraction(k, 12) for k in range(1, 12)]
    curve = sb.kaplan_meier(sb.RightCensored(*zip(*rows, strict=True)))
    found = curve.quantile([float(u) for u in levels], rule="linear")
    assert_allclose(found, [float(by_fractions(rows, u)) for u in levels], rtol=1e-12)


def test_without_ties_or_censoring_it_is_numpys_interpolated_inverted_cdf():
    times = np.random.default_rng(1).exponential(size=40)
    curve = sb.kaplan_meier(sb.RightCensored(times, np.ones(40)))
    expected = np.quantile(times, LEVELS, method="interpolated_inverted_cdf")
    assert_allclose(curve.quantile(LEVELS, rule="linear"), expected, rtol=1e-12)
    on_corners = curve.quantile(np.arange(1, 40) / 40, rule="linear")
    assert on_corners.tolist() == sorted(times)[:-1]


def test_the_aml_medians():
    maintained, control = (sb.kaplan_meier(arm) for arm in sb.datasets.aml())
    assert control.quantile(0.5, rule="linear") == pytest.approx(12 + 11 * 6 / 7)
    assert maintained.quantile(0.5, rule="linear") == pytest.approx(23 + 8 * 25 / 27)


@pytest.mark.parametrize(
    ("design", "scheme"),
    [
        *[(d, "efron") for d in ("", "untied", "weights", "counts", "entry", "strata", "cluster")],
        *[(d, "efron") for d in ("weights entry strata", "left", "interval")],
        *[(d, "bayesian") for d in ("", "untied", "weights strata")],
        *[("", scheme) for scheme in ("reid", "conditional", "weird")],
        *[("status", scheme) for scheme in ("bernoulli", "smle")],
    ],
)
def test_each_resample_is_interpolated_between_its_own_event_times(design, scheme):
    sample, options = study(design), {"scheme": scheme, "B": 75, "rng": 3, "workers": 1}
    found, expected = (sb.bootstrap(sample, each, **options) for each in (LINEAR, from_the_curve))
    assert_allclose(found.estimate, expected.estimate, rtol=1e-9)
    assert_allclose(found.replicates, expected.replicates, rtol=1e-9)


def test_other_statistics_in_the_same_scan_change_nothing():
    sample = study("strata")
    alone = sb.bootstrap(sample, MEDIAN, B=200, rng=1).replicates
    beside = sb.bootstrap(sample, [MEDIAN, sb.Mean(), sb.Quantile(0.5)], B=200, rng=1).replicates
    assert_allclose(beside[0], alone, rtol=1e-14)
    assert np.all(beside[0] <= beside[2])


def test_a_small_sample_has_an_exact_bootstrap():
    rows = [(1, True), (3, False), (4, True), (9, True)]
    every = [[rows[i] for i in drawn] for drawn in np.ndindex(4, 4, 4, 4)]
    values = sorted(float(by_fractions(each, Fraction(1, 2))) for each in every)
    result = sb.exact_bootstrap(sb.RightCensored(*zip(*rows, strict=True)), MEDIAN)
    assert tuple(result.confidence_interval(0.4)) == pytest.approx((values[76], values[179]))


@pytest.mark.parametrize("scheme", ["efron", "reid", "smoothed", "beta-product", "calibrated"])
def test_a_larger_one_is_refused(scheme):
    with pytest.raises(ValueError, match="linear"):
        sb.exact_bootstrap(study("untied"), MEDIAN, scheme=scheme)


@pytest.mark.parametrize("scheme", ["beta-product", "calibrated"])
def test_schemes_that_draw_no_curves_refuse_it(scheme):
    with pytest.raises(ValueError, match="rule='linear' needs whole curves"):
        sb.bootstrap(sb.datasets.aml(), sb.Difference(MEDIAN), scheme=scheme)


@pytest.mark.parametrize("method", ["recommended", "classical", "efron"])
def test_a_report_says_when_only_its_estimates_are_interpolated(method):
    control = sb.datasets.aml().control
    report = sb.summarize(control, rule="linear", method=method, quantiles=[0.5], B=99, rng=1)
    assert "21.4" in str(report)
    assert ("Only the estimate is interpolated" in str(report)) == (method != "efron")


@pytest.mark.parametrize(
    ("design", "method"),
    [
        *[(d, "recommended") for d in ("", "weights", "cluster", "left", "interval", "status")],
        ("", "classical"),
    ],
)
def test_such_a_report_has_the_limits_of_the_step_curves_quantile(design, method):
    groups = {"a": study(design, 150), "b": study(design, 90)}
    options = {"method": method, "times": [], "B": 99, "rng": 1}
    found, expected = (
        [
            (row["low"], row["high"], row["pvalue"])
            for row in sb.compare(groups, rule=rule, **options).rows
            if row["kind"] == "quantile"
        ]
        for rule in ("linear", "lower")
    )
    assert len(found) == 9
    assert_allclose(np.array(found, float), np.array(expected, float))


def test_a_batch_gives_each_sample_its_own_quantile():
    rng = np.random.default_rng(2)
    time, event = np.ceil(rng.exponential(8, (6, 40))), rng.random((6, 40)) < 0.8
    found = sb.bootstrap_batch(sb.Batch(time, event), MEDIAN, B=20, rng=1).estimate
    rows = (
        list(zip(*pair, strict=True)) for pair in zip(time.tolist(), event.tolist(), strict=True)
    )
    assert_allclose(found, [float(by_fractions(each, Fraction(1, 2))) for each in rows], rtol=1e-12)
