"""Reports say no more than the data know."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from naive import FALSE_ALARM, quiet, random_sample
from numpy.testing import assert_allclose
from scipy import stats

import survboot as sb
from survboot.estimators.influence import Influence

R = sb.RightCensored
NUMBERS = "estimate", "low", "high", "pvalue"
ROWS = st.lists(
    st.tuples(st.integers(1, 9), st.booleans(), st.sampled_from([1, 1, 2, 12]), st.integers(0, 3)),
    min_size=1,
    max_size=9,
)
RIGHT = ["plain", "weights", "entry", "strata", "cluster"]
ALL_KINDS = [*RIGHT, "left", "interval", "current status"]
KINDS = st.sampled_from(ALL_KINDS)


def make(kind, rows, unit=1.0, end=math.inf):
    time, flag, counts, extra = np.array(rows, float).T
    if kind == "interval":
        right = np.where(flag, time + extra, np.inf)
        return sb.IntervalCensored(time * unit, right * unit, counts=counts)
    if kind not in RIGHT:
        return (sb.LeftCensored if kind == "left" else sb.CurrentStatus)(
            time * unit, flag, counts=counts
        )
    column = {"weights": 1 + extra, "entry": np.minimum(extra, time - 1) * unit}.get(kind, extra)
    options = {} if kind == "plain" else {kind: column}
    return R(time.clip(max=end) * unit, flag * (time <= end), counts=counts, **options)


def compared(kind, a, b, unit=1.0):
    tau = None if kind == "current status" else 6 * unit
    arms = make(kind, a, unit), make(kind, b, unit)
    return sb.compare(*arms, times=np.array([2.5, 4, 20]) * unit, tau=tau, B=50, rng=1).rows


def numbers(rows, names=NUMBERS):
    return np.array([[row[name] for name in names] for row in rows])


def find(report, statistic, group=None):
    return [
        row
        for row in report.rows
        if row["statistic"] == statistic and group in (None, row["group"])
    ][-1]


@settings(max_examples=150)
@given(KINDS, ROWS, ROWS)
def test_an_interval_holds_its_estimate_and_has_width(kind, a, b):
    for row in compared(kind, a, b):
        estimate, low, high, pvalue = (row[name] for name in NUMBERS)
        if math.isnan(estimate):
            assert math.isnan(pvalue)
            assert row["caveat"]
        elif not math.isnan(low):
            assert low <= estimate <= high
            # Only a quantile can be fixed by the data, when many times are tied at it.
            assert low < high or "quartile" in row["statistic"] or row["statistic"] == "median"
            assert math.isnan(pvalue) or (pvalue < 0.05) == (not low <= row["null_value"] <= high)


@pytest.mark.parametrize("kind", ALL_KINDS)
@settings(max_examples=5)
@given(ROWS, ROWS, st.sampled_from([0.1, 1 / 3, 365.25]))
def test_neither_the_unit_nor_the_order_of_arms_changes_a_pvalue(kind, a, b, unit):
    expected = numbers(compared(kind, a, b), ["pvalue"])
    assert_allclose(numbers(compared(kind, b, a, unit), ["pvalue"]), expected, 1e-6, 1e-12)


@quiet
@pytest.mark.parametrize("unit", [1, 0.1, 1 / 3])
@pytest.mark.parametrize("order", [1, -1])
def test_tied_times_count_on_both_sides_of_a_pvalue(unit, order):
    arms = [
        R(np.array([6, 12, 18]) * unit, [1, 1, 1], counts=c) for c in ([12, 2, 4], [10, 15, 12])
    ]
    result = sb.exact_bootstrap(arms[::order], sb.Difference(sb.Quantile(0.5)), scheme="calibrated")
    assert result.pvalue(0) == pytest.approx(0.06633, abs=1e-5)


@given(st.sampled_from(RIGHT), ROWS, ROWS)
def test_what_happens_after_t_does_not_move_its_row(kind, a, b):
    whole, cut = (
        sb.compare(make(kind, a, end=end), make(kind, b, end=end), times=4, B=2).rows
        for end in (math.inf, 4)
    )
    chosen = [i for i, row in enumerate(whole) if row["statistic"] == "survival at 4"]
    assert_allclose(numbers(cut)[chosen], numbers(whole)[chosen], atol=1e-5)  # as tabulated


@pytest.mark.parametrize("option", ["weights", "entry", "strata"])
def test_options_that_change_nothing_change_no_row(option):
    arms = sb.datasets.aml()
    same = [R(s.time, s.event, **{option: [0 if option == "entry" else 2] * s.n}) for s in arms]
    assert repr(sb.compare(*same, rng=1)) == repr(sb.compare(*arms, rng=1))


def test_real_strata_keep_the_methods():
    plain = random_sample(40)
    stratified = R(plain.time, plain.event, strata=np.arange(40) % 3)
    assert repr(sb.summarize(stratified)) == repr(sb.summarize(plain))


def followed_to(end, seed):
    life = 50 * np.random.default_rng(seed).weibull(1.5, 500)
    return R(life.clip(max=end), life < end)


def test_unequal_follow_up_is_no_difference():
    arms = followed_to(12, 1), followed_to(48, 2)
    report = sb.compare(*arms, rng=1)
    assert numbers([find(report, "median", "a")])[0, :3].tolist() == [math.inf, 12, math.inf]
    row = find(report, "median")
    assert row["low"] < 0 < row["high"] == math.inf
    assert np.isnan(
        [row["estimate"], row["pvalue"], find(report, "Park-Park shift")["pvalue"]]
    ).all()
    assert "cannot be estimated" in row["caveat"]
    assert "*" not in repr(report)


def test_what_rests_on_a_tail_is_marked():
    arms = followed_to(12, 1), followed_to(48, 2)
    report = sb.compare(*arms, tau=40, rng=1, extrapolate=True)
    assert find(report, "median", "a")["high_extrapolated"]
    assert find(report, "restricted mean to 40")["pvalue_extrapolated"]
    assert not find(report, "survival at 5")["pvalue_extrapolated"]
    with pytest.warns(sb.UndefinedWarning):
        result = sb.exact_bootstrap(arms, sb.Difference(sb.Quantile(0.5)), scheme="calibrated")
    with pytest.warns(sb.ExtrapolationWarning, match="p-value"):
        result.pvalue(0)


def test_no_events_with_and_without_weights():
    row = sb.summarize(R([1825] * 30, [0] * 30), times=30, tau=30).rows
    assert row[3]["low"] == pytest.approx(0.05 ** (1 / 30))
    # The restricted mean's law is tabulated, to within 0.002 of its standard error of about 0.8.
    assert row[4]["low"] == pytest.approx(30 * 0.05 ** (1 / 30), abs=0.002 * 0.8)
    weights = np.arange(1, 31)
    row = sb.summarize(R([1825] * 30, [0] * 30, weights=weights), times=30).rows[3]
    assert row["low"] == pytest.approx(0.025 ** (weights @ weights / weights.sum() ** 2))


@pytest.mark.parametrize("entry", [False, True])
def test_the_running_cluster_variance_is_the_direct_one(entry):
    s = random_sample(60, decimals=1, entry=entry, weights=True)
    curve = Influence(
        R(s.time, s.event, entry=s.entry, weights=s.weights, cluster=np.arange(60) % 7)._data
    )
    found = curve.clustered_log_survival_variances(curve.table.cluster) * curve.survival**2
    times = np.unique(s.time)
    expected = [curve.variance(curve.of_survival(t)) for t in times]
    assert_allclose(found[curve.rows_up_to(times) - 1], expected, atol=1e-13)


def test_four_clusters_an_arm_keep_the_level():
    rng, wrong, N = np.random.default_rng(0), 0, 300
    for _ in range(N):
        life = rng.exponential(size=(8, 20)) * rng.lognormal(0, 0.7, (8, 1))
        arms = [
            R(life[i].ravel(), np.ones(80), cluster=np.repeat(i, 20))
            for i in np.split(np.arange(8), 2)
        ]
        wrong += (
            find(sb.compare(*arms, times=1, quantiles=[], B=2), "survival at 1")["pvalue"] < 0.05
        )
    assert stats.binomtest(wrong, N, 0.05, alternative="greater").pvalue > FALSE_ALARM


def test_pairs_gain_from_their_likeness():
    rng = np.random.default_rng(0)
    life = rng.exponential(size=200) * rng.lognormal(0, 0.1, (2, 200))
    paired, apart = (
        find(
            sb.compare(*(R(row, np.ones(200), **options) for row in life), tau=2, B=2),
            "restricted mean to 2",
        )
        for options in ({"cluster": np.arange(200)}, {})
    )
    assert paired["high"] - paired["low"] < (apart["high"] - apart["low"]) / 4


def test_non_detects():
    report = sb.summarize(
        sb.LeftCensored([0.5] * 6 + [0.7, 1.1, 2, 3.5], [0] * 6 + [1] * 4), times=1
    )
    assert "4 detects, 6 non-detects" in repr(report)
    assert find(report, "median")["low"] == 0
    assert "how far below" in find(report, "median")["caveat"]
    low, high = numbers([find(report, "survival at 1")])[0, 1:3]  # 3 of 10, by the mid-p rule
    assert stats.binom.sf([2, 3], 10, low).mean() == pytest.approx(0.025)
    assert stats.binom.cdf([2, 3], 10, high).mean() == pytest.approx(0.025)


def test_between_visits():
    sample = sb.IntervalCensored([0, 6, 12], [6, 12, np.inf], counts=[30, 20, 50])
    row = find(sb.summarize(sample, times=10, rng=1), "survival at 10")
    assert row["low"] == pytest.approx(stats.binomtest(50, 100).proportion_ci().low, abs=0.01)
    assert row["high"] == pytest.approx(stats.binomtest(70, 100).proportion_ci().high, abs=0.01)
    assert "between visits" in row["caveat"]


@pytest.mark.parametrize(("positive", "tested"), [(200, 1000), (6, 30), (0, 40)])
def test_current_status_at_a_tested_age(positive, tested):
    positives = np.array([0, positive, 0.55 * tested, 0.7 * tested, 0.9 * tested]).round()
    survey = sb.CurrentStatus(
        [1, 2, 3, 4, 5] * 2, [1] * 5 + [0] * 5, counts=[*positives, *(tested - positives)]
    )
    found = np.array(sb.current_status.cdf_interval(survey, 2))
    binomial = np.array(stats.binomtest(positive, tested).proportion_ci())
    assert 0.8 < np.ptp(found) / np.ptp(binomial) < 1.05
    assert_allclose(found, binomial, atol=0.2 * np.ptp(binomial))


def test_tiny_early_risk_sets_point_to_after():
    time = np.append([3, 4], 10 + np.arange(40))
    sample = R(time, np.ones(42), entry=np.append([1, 1], np.full(40, 5)))
    assert "sample.after(5)" in find(sb.summarize(sample), "median")["caveat"]
    assert "after(5)" in sb.kaplan_meier(sample).notes[0]
    assert "after(5)" in sb.bootstrap(sample, sb.Survival(3), B=9).notes[-1]
    assert not sb.kaplan_meier(sample.after(5)).notes
    assert sb.kaplan_meier(sample.after(5)).quantile(0.5) == 29


def test_after_is_rs_start_time():
    curve = sb.kaplan_meier(R([1, 2, 2, 3, 4], [1, 1, 0, 1, 0]).after(2))
    assert_allclose(curve.survival, [0.75, 0.375, 0.375])
    with pytest.raises(ValueError, match="nobody is left"):
        R([1], [1]).after(2)


def test_a_band_on_too_few_events_says_so():
    result = sb.bootstrap(random_sample(100), sb.Survival([0.12, 0.5, 1]), rng=1)
    with pytest.warns(sb.SurvbootWarning, match="fewer than 10 events"):
        assert result.confidence_band().notes[0] in result.notes
    assert (
        not sb.bootstrap(random_sample(100), sb.Survival([0.5, 1]), rng=1).confidence_band().notes
    )
