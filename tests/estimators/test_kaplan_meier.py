import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from naive import Curve, quiet, random_sample, sample_of, small_subjects
from numpy.testing import assert_allclose

import survboot as sb

R_CASES = json.loads((Path(__file__).parents[1] / "data/survfit.json").read_text())


def assert_matches_r(ours, theirs, missing=None):
    theirs = np.array(theirs, dtype=float)
    assert_allclose(ours, np.where(np.isnan(theirs), missing or ours, theirs), 1e-10, 1e-14)


@pytest.mark.parametrize("case", R_CASES, ids=lambda case: case["kind"])
def test_agrees_with_r_survival(case):
    km = sb.kaplan_meier(sb.RightCensored(**case["input"]))
    for name in "time", "at_risk", "events", "censored", "survival":
        assert_matches_r(getattr(km, name), case[name])
    assert_matches_r(km.variance(km.time) ** 0.5, case["error"])
    assert_matches_r(km.quantile(case["u"], rule="midpoint"), case["quantile"], np.inf)
    assert_matches_r(km.restricted_mean(case["tau"]), case["rmean"])
    if "rmean_error" in case:
        assert_matches_r(km.restricted_mean_variance(case["tau"]) ** 0.5, case["rmean_error"])
    for name, limits in case["limits"].items():
        transform = name.replace("plain", "linear")
        low, high = km.sf_interval(km.time, 0.9, transform=transform)
        assert_matches_r(low, limits["low"])
        assert_matches_r(high, limits["high"])
        interval = km.quantile_interval(case["u"], 0.9, transform=transform)
        for side in "low", "high":
            # Where a limit curve turns back up, R takes its closest point below 1 - u,
            # not its first; so there the answer is read from R's curve.
            curve, theirs = np.array(limits[side], dtype=float), limits[f"quantile_{side}"]
            if (np.diff(curve) > 0).any():
                theirs = [min(km.time[curve <= 1 - u], default=np.inf) for u in case["u"]]
            assert_matches_r(getattr(interval, side), theirs, np.inf)


@quiet
@given(small_subjects())
def test_agrees_with_exact_fractions(subjects):
    km, twin = sb.kaplan_meier(sample_of(subjects)), Curve(subjects)
    times, levels = [7, 0, 2.5, 12, 3, 15], [0.5, 0.1, 0.2, 0.25, 0.75, 0.9]
    pairs = [(km.sf, twin.sf), (km.restricted_mean, twin.area)]
    if {s.weight for s in subjects} == {1}:
        pairs += [
            (km.variance, twin.sf_variance),
            (km.restricted_mean_variance, twin.area_variance),
        ]
    for ours, exact in pairs:
        assert_allclose(ours(times), [float(exact(t)) for t in times], rtol=1e-13)
    for rule in "lower", "upper", "midpoint":
        assert km.quantile(levels, rule=rule).tolist() == [twin.quantile(u, rule) for u in levels]


@quiet
@given(small_subjects(max_size=10))
def test_weighted_variance_is_the_sum_of_squared_derivatives(subjects):
    subjects = [s._replace(weight=s.weight * 3) for s in subjects]
    km, step = sb.kaplan_meier(sample_of(subjects)), Fraction(1, 10**12)
    nudged = [
        Curve(
            [*subjects[:i], s._replace(weight=Fraction(s.weight) * (1 + step)), *subjects[i + 1 :]]
        )
        for i, s in enumerate(subjects)
    ]
    for ours, exact in (km.variance, Curve.sf), (km.restricted_mean_variance, Curve.area):
        for t in 3, 8:
            centre = exact(Curve(subjects), t)
            expected = sum(((exact(curve, t) - centre) / step) ** 2 for curve in nudged)
            assert ours(t) == pytest.approx(float(expected), rel=1e-9, abs=1e-14)


@pytest.mark.parametrize("weight", [None, 0.1])
@pytest.mark.parametrize("n", [10, 20, 100, 980, 100_000])
def test_f_equal_to_u_is_recognised(n, weight):
    sample = sb.RightCensored(np.arange(1, n + 1), np.ones(n), weights=weight and [weight] * n)
    ranks = np.arange(1, 10) * n // 10
    assert (sb.kaplan_meier(sample).quantile(ranks / n) == ranks).all()
    assert (sb.kaplan_meier(sample).quantile(ranks / n, rule="upper") == ranks + 1).all()


def test_f_just_short_of_u_is_not_taken_for_it():
    km = sb.kaplan_meier(sb.RightCensored([1, 2], [1, 1], counts=[10**12 - 1, 10**12 + 1]))
    assert km.quantile([1e-300, 0.5]).tolist() == [1, 2]
    assert sb.kaplan_meier(sb.RightCensored.parse("1+ 2")).quantile(1e-300) == 2


def test_an_emptied_risk_set_is_exactly_empty_under_fractional_weights():
    sample = sb.RightCensored(
        [1, 2, 5, 6, 7], [1, 1, 1, 1, 0], entry=[0, 0, 3, 3, 4], weights=[0.1, 0.7, 0.3, 0.9, 1e9]
    )
    assert sb.kaplan_meier(sample).sf([1, 2]).tolist() == [pytest.approx(0.875, rel=1e-14), 0]


def test_reverse_curve_puts_events_first_at_ties():
    sample = sb.RightCensored.parse("1+ 2 2+ 3 4+")
    assert_allclose(sb.kaplan_meier(sample, reverse=True).sf([1, 2, 4]), [4 / 5, 8 / 15, 0])
    sample = random_sample(200, decimals=1)
    times = np.unique(sample.time)
    product = sb.kaplan_meier(sample).sf(times) * sb.kaplan_meier(sample, reverse=True).sf(times)
    assert_allclose(product, [np.mean(sample.time > t) for t in times], atol=1e-15)


@pytest.mark.parametrize("unit", [1e-150, 7, 1e150])
def test_the_unit_of_time_does_not_matter(unit):
    sample = random_sample(50, decimals=1)
    km, other = (
        sb.kaplan_meier(sample),
        sb.kaplan_meier(sb.RightCensored(sample.time * unit, sample.event)),
    )
    assert other.sf(0.7 * unit) == km.sf(0.7)
    assert other.restricted_mean_variance(unit) == pytest.approx(
        km.restricted_mean_variance(1) * unit**2, rel=1e-12, abs=0
    )


def test_past_follow_up_is_flat_and_warns():
    km = sb.kaplan_meier(sb.RightCensored.parse("2 5+"))
    assert km.sf(5) == 0.5
    with pytest.warns(sb.ExtrapolationWarning, match="follow-up at 5") as caught:
        assert km.restricted_mean(10) == 6
    assert caught[0].filename == __file__
    with pytest.warns(sb.ExtrapolationWarning):
        assert km.sf_interval([3, 6]).extrapolated.tolist() == [False, True]
    assert sb.kaplan_meier(sb.RightCensored.parse("2+ 5")).sf(np.inf) == 0


@pytest.mark.parametrize("transform", ["linear", "log", "log-log"])
def test_limits_at_the_ends_of_the_curve(transform):
    km = sb.kaplan_meier(sb.RightCensored.parse("2 5"))
    assert km.sf_interval([-1, 1, 5], transform=transform) == ([1, 1, 0], [1, 1, 0])


def test_answers_have_the_shape_of_the_question():
    km = sb.kaplan_meier(sb.datasets.aml().control)
    assert type(km.cdf(np.int64(8))) is float
    assert_allclose(km.cdf([[8, 5], [45, 0]]), [[1 / 3, 1 / 6], [1, 0]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda km: km.sf([1, np.nan]), "t must not be NaN"),
        (lambda km: km.sf("3"), "t must be a number"),
        (lambda km: km.quantile(50), "u must lie"),
        (lambda km: km.quantile(0.5, rule="mid"), "'midpoint'"),
        (lambda km: km.restricted_mean(np.inf), "tau must be a finite time"),
        (lambda km: km.sf_interval(3, 95), "confidence_level"),
        (lambda km: km.quantile_interval(0.5, transform="logit"), "'log-log'"),
        (lambda km: sb.kaplan_meier([1, 2]), "RightCensored"),
    ],
)
def test_bad_questions(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(sb.kaplan_meier(sb.datasets.bartholomew()))


def test_a_weightless_subject_changes_nothing():
    km = sb.kaplan_meier(sb.RightCensored([1, 2, 3, 4], [1, 1, 1, 0], weights=[1, 0, 2, 0]))
    twin = sb.kaplan_meier(sb.RightCensored([1, 3], [1, 1], weights=[1, 2]))
    for name in "sf", "variance", "restricted_mean_variance":
        assert_allclose(getattr(km, name)([1, 2, 9]), getattr(twin, name)([1, 2, 9]))
