"""Samples with a landmark: what is given up to it, and ratios that are measured from it."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

import survboot as sb
from survboot.estimators.risk_sets import RiskSets
from survboot.intervals import notes
from survboot.intervals.analysis import Analysis
from survboot.intervals.settings import checked_settings

METHODS = "recommended", "classical", "efron"
DESIGNS = "plain", "weights", "cluster", "entry"
LANDMARK, TAU = 2.0, 5.0


def columns(seed, design="plain", n=60):
    rng = np.random.default_rng(seed)
    time = rng.weibull(1.5, n) * (4 + seed) + 0.1
    options = {
        "plain": {},
        "weights": {"weights": rng.uniform(0.5, 2, n)},
        "cluster": {"cluster": np.arange(n) // 2},
        "entry": {"entry": time * rng.uniform(0, 0.6, n)},
        "covariates": {"covariates": rng.normal(size=n)},
    }
    return time, rng.choice(3, n, p=[0.2, 0.5, 0.3]), options[design]


def arm(seed, design="plain"):
    time, cause, options = columns(seed, design)
    return sb.RightCensored(time, cause > 0, **options).after(LANDMARK)


def competing(seed, design="plain"):
    time, cause, options = columns(seed, design)
    return sb.CompetingRisks(time, cause, **options).after(LANDMARK)


def interval(data, statistic, method="recommended", **options):
    return sb.confidence_interval(data, statistic, method=method, B=199, rng=1, **options)


def assert_given(found, value):
    for number in (found.estimate, found.low, found.high):
        assert number == pytest.approx(value, abs=1e-12)
    assert found.notes == (notes.GIVEN,)
    assert np.isnan(found.pvalue).all()
    assert not np.any(found.unreliable)
    assert found.seed is None


def test_the_landmark_is_handed_on():
    sample = competing(0)
    assert sb.RightCensored([1], [1]).landmark == 0
    assert sample.as_right_censored(1).landmark == LANDMARK
    assert (sample.after(1).landmark, sample.after(3).landmark) == (LANDMARK, 3)
    for scheme in ("efron", "bayesian"):
        result = sb.bootstrap(arm(0), lambda s: s.landmark, scheme=scheme, B=5, rng=1)
        assert result.replicates.tolist() == [LANDMARK] * 5


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("method", METHODS)
def test_what_is_given_has_no_uncertainty(method, design):
    times, a, b = [1, LANDMARK], competing(0, design), competing(1, design)
    assert_given(interval(a, sb.Survival(times), method), 1)
    assert_given(interval(a, sb.RestrictedMean(times), method), times)
    assert_given(interval(a, [sb.Incidence(times, 1), sb.TimeLost(times, 2)], method), 0)
    assert_given(interval((a, b), sb.Difference(sb.Survival(times)), method), 0)
    assert_given(interval((a, b), sb.Ratio(sb.Survival(times)), method), 1)
    assert interval((a, b), sb.Ratio(sb.RestrictedMean(times)), method).notes == (notes.NO_RATIO,)

    analysis = Analysis([a._data], checked_settings(method=method, B=199, rng=1))
    for cause, given in ((None, 1), (1, 0)):
        curve = analysis.pointwise(np.array([0, 1, LANDMARK, 4]), cause)
        assert (curve[:, :3] == given).all()
        assert curve[1, 3] < curve[2, 3]


def test_fits_adjusted_curves_and_life_tables_agree_on_what_is_given():
    arms, at = (arm(0, "covariates"), arm(1, "covariates")), sb.Survival(LANDMARK)
    assert_given(interval(arms[0], sb.Fitted("weibull", at)), 1)
    for by in ("cox", "weights"):
        assert_given(interval(arms, sb.Adjusted(at, by=by)), 1)
    exact = sb.exact_bootstrap(arms[0], at, scheme="beta-product").confidence_interval()
    curve = sb.kaplan_meier(arms[0])
    for found in (exact, curve.sf_interval(LANDMARK)):
        assert (*found, *found.notes) == (1, 1)
    assert not curve.restricted_mean_interval(LANDMARK).notes
    assert not sb.aalen_johansen(competing(0)).cif_interval(LANDMARK, 1).notes
    assert curve.sf_interval(LANDMARK + 1e-6).notes
    assert curve.to_dict()["landmark"] == LANDMARK


def test_an_event_on_the_landmark_leaves_survival_there_uncertain():
    time, event = [1, 2, 2, 3, 4, 5, 6], [1, 1, 0, 1, 0, 1, 1]
    sample = sb.RightCensored(time, event).after(2)
    found = interval(sample, sb.Survival(2))
    without_the_first = interval(sb.RightCensored(time[1:], event[1:]), sb.Survival(2))
    assert (found.estimate, *found) == pytest.approx((5 / 6, *without_the_first))
    assert_given(interval(sample, sb.Survival(1.9)), 1)
    other = sb.RightCensored([3, 4, 5, 6], [1] * 4).after(2)
    difference = interval((sample, other), sb.Difference(sb.Survival(2)))
    assert -1 < difference.low < 0 < difference.high < 0.5
    assert not difference.notes


@pytest.mark.parametrize("design", ["plain", "entry"])
def test_those_who_start_from_the_landmark_are_at_risk_there(design):
    time, _, options = columns(0, design)
    starters = ((time >= LANDMARK) & (options.get("entry", 0) <= LANDMARK)).sum()
    counts = RiskSets(arm(0, design)._data).at_risk(np.array([0, LANDMARK]))
    assert counts.tolist() == [starters] * 2


def moved_to_zero(sample, **options):
    return sb.RightCensored(sample.time - LANDMARK, sample.event, **options)


@pytest.mark.parametrize("method", METHODS)
def test_the_ratio_is_that_of_a_clock_that_starts_at_the_landmark(method):
    arms, ratio = (arm(0), arm(1)), sb.Ratio(sb.RestrictedMean(TAU))
    found = interval(arms, ratio, method, null_value=0.9)
    # A trace of delayed entry keeps the twin on the same path and random stream.
    twins = [moved_to_zero(each, entry=np.full(each.n, 1e-300)) for each in arms]
    twin = interval(twins, sb.Ratio(sb.RestrictedMean(TAU - LANDMARK)), method, null_value=0.9)
    assert (found.estimate, *found) == pytest.approx((twin.estimate, *twin), rel=1e-4)
    assert found.pvalue == pytest.approx(twin.pvalue, rel=1e-3)
    assert sb.bootstrap(arms, ratio, B=9, rng=1).estimate == pytest.approx(found.estimate)
    if method == "classical":
        assert (*sb.two_sample.restricted_mean_ratio_interval(*arms, TAU),) == pytest.approx(
            (*found,)
        )


@pytest.mark.parametrize("rule", ["bca", "studentized"])
def test_errors_and_influences_are_measured_from_the_landmark(rule):
    def limits(arms, tau):
        ratio = sb.Ratio(sb.RestrictedMean(tau))
        result = sb.bootstrap(arms, ratio, B=499, rng=1, studentize=True)
        return (*result.confidence_interval(method=rule),)

    arms = arm(0), arm(1)
    twins = [moved_to_zero(each, entry=np.full(each.n, 1e-300)) for each in arms]
    assert limits(arms, TAU) == pytest.approx(limits(twins, TAU - LANDMARK))


def test_only_the_restricted_means_of_a_list_are_measured_from_the_landmark():
    arms = arm(0), arm(1)
    both = sb.Ratio([sb.Survival(TAU), sb.RestrictedMean([TAU, 3])])
    a, b = (
        np.array([km.sf(TAU), *(km.restricted_mean([TAU, 3]) - LANDMARK)])
        for km in map(sb.kaplan_meier, arms)
    )
    assert sb.bootstrap(arms, both, B=9, rng=1).estimate == pytest.approx(a / b)


@pytest.mark.parametrize("by", ["cox", "weights"])
def test_an_adjusted_ratio_is_measured_from_the_landmark(by):
    arms, mean = (arm(0, "covariates"), arm(1, "covariates")), sb.RestrictedMean(TAU)
    a, b = interval(arms, sb.Adjusted(mean, by=by)).estimate - LANDMARK
    ratio = sb.Adjusted(sb.Ratio(mean), by=by)
    found = interval(arms, ratio, "efron")
    result = sb.bootstrap(arms, ratio, scheme=sb.Efron(pooled=True), B=199, rng=1)
    assert (found.estimate, result.estimate) == pytest.approx((a / b, a / b))
    assert (*found,) == pytest.approx((*result.confidence_interval(),))


@pytest.mark.parametrize(
    "family", ["exponential", "weibull", "gamma", "lognormal", "loglogistic", "pareto"]
)
def test_a_fitted_curve_is_conditional_on_the_landmark(family):
    arms = arm(0), arm(1)
    laws = [sb.fit_parametric(each, family).distribution for each in arms]
    lived = [quad(law.sf, LANDMARK, TAU, points=[law.ppf(0)])[0] / law.sf(LANDMARK) for law in laws]
    law, reached = laws[0], laws[0].sf(LANDMARK)
    mean = sb.RestrictedMean(TAU)
    fitted = sb.Fitted(family, [sb.Survival(TAU), sb.Quantile(0.5), mean])
    expected = [law.sf(TAU) / reached, law.isf(reached / 2), LANDMARK + lived[0]]
    for method in METHODS:
        found = interval(arms[0], fitted, method)
        assert found.estimate == pytest.approx(expected, rel=1e-7)
        assert (found.low < found.estimate).all()
        assert (found.estimate < found.high).all()
        ratio = interval(arms, sb.Ratio(sb.Fitted(family, mean)), method)
        assert ratio.estimate == pytest.approx(lived[0] / lived[1], rel=1e-7)
    whole = sb.bootstrap(arms[0], sb.Fitted(family, sb.Mean()), B=2, rng=1).estimate
    if math.isfinite(law.mean()):
        assert whole == pytest.approx(law.expect(lb=max(LANDMARK, law.ppf(0))) / reached, rel=1e-6)


@pytest.mark.parametrize("method", ["recommended", "classical"])
def test_an_exponential_ratio_forgets_the_time_before_the_landmark(method):
    def ratio(arms, tau):
        return (
            *interval(arms, sb.Ratio(sb.Fitted("exponential", sb.RestrictedMean(tau))), method),
        )

    arms = arm(0), arm(1)
    assert ratio(arms, TAU) == pytest.approx(ratio([*map(moved_to_zero, arms)], TAU - LANDMARK))


@pytest.mark.parametrize("method", METHODS)
def test_time_before_anyone_entered_calls_for_a_landmark(method):
    late = [sb.RightCensored(a.time, a.event, entry=a.entry) for a in (arm(0), arm(1))]
    mean = sb.RestrictedMean(TAU)
    assert notes.UNSEEN_TIME in interval(late[0], mean, method).notes
    assert notes.UNSEEN_TIME in interval(late, sb.Ratio(mean), method).notes
    assert notes.UNSEEN_TIME in interval(late[0].after(1), mean, method).notes
    assert not interval([each.after(LANDMARK) for each in late], sb.Ratio(mean), method).notes


@pytest.mark.parametrize("tolerance", [0, 1e-9, 1e-3])
def test_an_arm_faces_another_arms_events_on_the_landmark(tolerance):
    x, event = {"x": [0.3, -1, 0.5, 2, 0]}, [1] * 5
    arms = [
        sb.RightCensored(time, event, covariates=x, tie_tolerance=tolerance)
        for time in ([5, 5, 5, 9, 12], [6, 8, 10, 11, 13])
    ]
    later = [arm.after(5) for arm in arms]  # Nobody left before 5, so nothing may change.
    assert sb.logrank_test(later).pvalue == pytest.approx(sb.logrank_test(arms).pvalue)
    assert sb.fit_cox(later).log_likelihood == pytest.approx(sb.fit_cox(arms).log_likelihood)
    ratios = [sb.bootstrap(each, sb.HazardRatio(), B=2, rng=1).estimate for each in (later, arms)]
    assert ratios[0] == pytest.approx(ratios[1])
    assert later[1].entry.tolist() == [5] * 5


def test_a_shift_is_doubted_where_the_first_risk_sets_are_tiny():
    rng = np.random.default_rng(0)
    time = np.append(1.0, 10 + rng.exponential(5, 200))
    entry = np.append(0.0, np.append(0.5, np.full(199, 9.0)))
    arms = [sb.RightCensored(time + shift, [1] * 201, entry=entry) for shift in (0, 1)]
    median = sb.confidence_interval(arms[0], sb.Quantile(0.5))
    shift = sb.confidence_interval(arms, sb.ParkPark(), B=99, rng=1)
    assert shift.unreliable
    assert set(shift.notes) & set(median.notes)


def test_a_subject_who_enters_on_the_landmark_faces_no_event_there():
    arms = [
        sb.RightCensored([5, 5, 9, 12], [1] * 4),
        sb.RightCensored([8, 8, 10, 11], [1] * 4, entry=[0, 5, 0, 0]),
    ]
    later = [arm.after(5) for arm in arms]
    assert sb.logrank_test(later).pvalue == pytest.approx(sb.logrank_test(arms).pvalue)
