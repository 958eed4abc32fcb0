"""Intervals of adjusted statistics: their limits, their notes and their coverage."""

import importlib
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import survboot as sb

GAIN = sb.Difference(sb.RestrictedMean(1))
BOTH = pytest.mark.parametrize("by", ["cox", "weights"])


def cohort(n=200, seed=0, rate=1.0, end=2.0, step=None, arms=2, **columns):
    """Each of `columns` is a function of the subjects' numbers."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n)
    arm = (rng.logistic(size=n) < 0.5 * x).astype(int) if arms == 2 else rng.integers(arms, size=n)
    life = rng.exponential(np.exp(0.7 * arm - 0.6 * x) / rate)
    if step:
        life = np.ceil(life / step) * step
    options = {name: column(np.arange(n)) for name, column in columns.items()}
    covariates = {"x": x, "level": options.pop("level")} if "level" in options else {"x": x}
    return tuple(
        sb.RightCensored(
            np.minimum(life, end)[own],
            life[own] <= end,
            covariates={name: values[own] for name, values in covariates.items()},
            **{name: values[own] for name, values in options.items()},
        )
        for own in (arm == label for label in reversed(range(arms)))
    )


def interval(arms, statistic, by, **options):
    return sb.confidence_interval(arms, sb.Adjusted(statistic, by=by), B=399, rng=1, **options)


def says(found, words):
    return any(words in note for note in found.notes)


def pooled(arms, statistic):
    return sb.bootstrap(arms, statistic, scheme=sb.Efron(pooled=True), B=399, rng=1)


@BOTH
@pytest.mark.parametrize("statistic", [GAIN, sb.Ratio(sb.Survival(1)), sb.HazardRatio()])
def test_efrons_limits_are_those_of_the_pooled_bootstrap(by, statistic):
    arms = cohort()
    found = interval(arms, statistic, by, method="efron")
    result = pooled(arms, sb.Adjusted(statistic, by=by))
    assert_allclose([found.estimate, *found], [result.estimate, *result.confidence_interval()])


def test_limits_are_expanded_by_the_fewest_events():
    arms, statistic = cohort(n=80), sb.Adjusted(GAIN, by="cox")
    events = min((arm.event & (arm.time <= 1)).sum() for arm in arms)
    level = 1 - 2 * stats.norm.cdf(stats.t.ppf(0.025, 2 * events))
    found = interval(arms, GAIN, "cox")
    assert not found.unreliable
    assert_allclose(tuple(found), tuple(pooled(arms, statistic).confidence_interval(level)))


@settings(max_examples=12, derandomize=True, deadline=None)
@given(
    st.sampled_from(["cox", "weights"]),
    st.sampled_from(["two-sided", "less", "greater"]),
    st.floats(-0.1, 0.4),
)
def test_pvalues_agree_with_limits(by, alternative, null):
    found = interval(cohort(n=80), GAIN, by, alternative=alternative, null_value=null)
    assert (found.pvalue < 0.05) == (not found.low <= null <= found.high)
    assert (found.low == -1, found.high == 1) == (alternative == "less", alternative == "greater")


@BOTH
def test_a_report_holds_the_public_intervals(by):
    arms = cohort()
    options = {"adjust": by, "tau": 1, "B": 399, "rng": 1}
    report = sb.compare(*arms, margin={"restricted mean": -0.05}, **options)
    rows = {row["kind"]: row for row in report.rows if row["reference"]}
    for kind, statistic in ("restricted mean", GAIN), ("hazard ratio", sb.HazardRatio()):
        found = interval(arms, statistic, by)
        assert [rows[kind][k] for k in ("low", "high", "pvalue")] == [*found, found.pvalue]
    test = interval(arms, GAIN, by, alternative="greater", null_value=-0.05)
    assert rows["restricted mean"]["margin_pvalue"] == test.pvalue


@pytest.mark.parametrize("pair", [(0, 1), (1, 2), (2, 0)])
def test_every_pairs_ratio_is_that_of_fit_cox(pair):
    arms = cohort(arms=3, cluster=lambda i: i // 2)
    statistic = sb.Adjusted(sb.HazardRatio(ties="breslow"), by="cox", arms=pair)
    found, fit = (
        sb.confidence_interval(arms, statistic),
        sb.fit_cox(arms, reference=pair[1], ties="breslow"),
    )
    assert_allclose(tuple(found), fit.intervals[f"arm[{pair[0]}]"], rtol=1e-8)
    assert found.method == "Cox with covariates, robust Wald (Breslow's ties)"


def test_a_level_without_events_is_named_and_its_resamples_counted():
    arms = []
    for arm in cohort():
        level = np.where(~arm.event & (arm.index % 3 == 0), "rare", "common")
        arms.append(sb.RightCensored(arm.time, arm.event, covariates={"level": level}))
    ratio, gain = (interval(arms, statistic, "cox") for statistic in (sb.HazardRatio(), GAIN))
    assert says(ratio, "level[rare]")
    assert 0 < ratio.low < ratio.high < math.inf
    with pytest.warns(sb.UndefinedWarning):
        count = pooled(arms, sb.Adjusted(GAIN, by="cox")).n_undefined
    assert says(gain, f"in {count} of 399 resamples a coefficient was infinite")


@BOTH
def test_a_quantile_that_is_not_reached_is_bounded_by_follow_up(by):
    arms = cohort(rate=0.2)
    found = interval(arms, sb.Quantile(0.9), by)
    assert [*found.low, *found.high] == [2, 2, math.inf, math.inf]
    assert math.isnan(interval(arms, sb.Difference(sb.Quantile(0.9)), by).estimate)


@BOTH
def test_limits_past_follow_up_allow_for_any_fall(by):
    arms = cohort()
    at_end, later = (interval(arms, sb.RestrictedMean(tau), by) for tau in (2, 3))
    assert_allclose(later.low, at_end.low)
    assert np.all(later.high > later.estimate)
    assert interval(arms, sb.Survival(3), by).low.tolist() == [0, 0]
    gain = interval(arms, sb.Difference(sb.Survival(3)), by)
    assert gain.low < 0 < gain.high
    assert says(gain, "past an arm's follow-up")


def test_incidence_past_follow_up_may_rise_by_all_who_are_left():
    arms = [
        sb.CompetingRisks(a.time, a.event * (1 + a.index % 2), covariates=np.sin(a.index))
        for a in cohort()
    ]
    found, other = (interval(arms, sb.Incidence(3, cause), "weights") for cause in (1, 2))
    assert_allclose(found.high, 1 - other.low, atol=0.02)


@BOTH
@pytest.mark.parametrize(
    ("design", "statistic", "words"),
    [
        ({}, sb.Difference(sb.Survival(1e-6)), "few effective events"),
        ({"rate": 0.1}, GAIN, "few effective events"),
        ({"rate": 6}, sb.Difference(sb.Survival(1.2)), "few subjects left"),
        ({"cluster": lambda i: i % 8}, GAIN, "more clusters"),
        ({"cluster": lambda i: i % 8}, sb.HazardRatio(), "more clusters"),
        ({"weights": lambda i: np.where(i % 20, 1, 200)}, GAIN, "most of the weight"),
        ({"step": 2, "end": 6, "n": 1500}, sb.HazardRatio(), "ties this heavy"),
    ],
)
def test_doubts(by, design, statistic, words):
    found = interval(cohort(**design), statistic, by)
    assert found.unreliable
    assert says(found, words)


@BOTH
def test_a_derived_number_inherits_doubts_and_a_plain_one_keeps_its_method(by):
    gain = sb.Adjusted(GAIN, by=by)
    for rate, is_doubted in (1, False), (0.1, True):
        arms = cohort(rate=rate)
        found = sb.confidence_interval(arms, [sb.Derived(np.exp, gain), gain, GAIN], B=399, rng=1)
        assert found.unreliable.tolist()[:2] == [is_doubted, is_doubted]
        assert_allclose(found.low[0], np.exp(found.low[1]))
        assert found.low[2] == sb.confidence_interval(arms, GAIN).low


def test_no_tail_is_assumed():
    with pytest.raises(ValueError, match="extrapolate does not go with"):
        interval(cohort(), GAIN, "cox", extrapolate=True)


@BOTH
def test_an_ordinary_trial_is_not_doubted(shared, by):
    table = shared("gbsg")
    names = ["age", "meno", "size", "nodes", "pgr", "grade"]
    arms = [
        sb.RightCensored(own["rfstime"], own["status"], covariates={k: own[k] for k in names})
        for own in (table[table["hormon"] == label] for label in (1, 0))
    ]
    report = sb.compare(arms, adjust=by, times=[365, 1825], tau=1825, quantiles=0.5, B=199, rng=1)
    assert not any(row["unreliable"] for row in report.rows)


def test_coverage_under_confounding(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    study = importlib.import_module("adjusted_coverage")
    design, data_sets = study.DESIGNS["cohort, 250"], 40
    for options in study.METHODS["cox"], study.METHODS["weights, everyone"]:
        truth = design.truths(design.ratio, options)["restricted mean", study.TAU, "difference"]
        rng, covered, plain = np.random.default_rng(0), 0, 0
        for _ in range(data_sets):
            arms = tuple(design.draw(rng, design.ratio).values())
            low, high = interval(arms, GAIN, options["adjust"])
            covered += low <= truth <= high
            low, high = sb.confidence_interval(arms, GAIN, method="classical")
            plain += low <= truth <= high
        assert plain < stats.binom.ppf(0.001, data_sets, 0.95) <= covered


TIMES = np.arange(1.0, 41)
TREATED = TIMES % 2 == 1


def alternating_arms(x, event):
    return [
        sb.RightCensored(TIMES[own], event[own], covariates={"x": x[own]})
        for own in (TREATED, ~TREATED)
    ]


@pytest.mark.parametrize("method", ["recommended", "efron"])
def test_a_missing_hazard_ratio_blames_an_arm_only_if_it_has_no_event(method):
    def reason(arms, **model):
        ratio = sb.Adjusted(sb.HazardRatio(), **model)
        found = sb.confidence_interval(arms, ratio, method=method, B=20, rng=1)
        assert math.isnan(found.estimate)
        (note,) = found.notes
        return note

    no_control_events = alternating_arms(np.sin(TIMES), TREATED)
    for by in "cox", "weights":
        assert "an arm has no event" in reason(no_control_events, by=by)
    ordered_by_x = alternating_arms(-TIMES, np.ones(40))
    assert "the covariates leave it no finite value" in reason(ordered_by_x, by="cox")
    # The only controls with events are of a level that no treated subject has.
    is_rare = TIMES % 4 == 0
    separated = alternating_arms(is_rare, TREATED | is_rare)
    assert "the covariates leave it no finite value" in reason(separated, by="cox")
    assert "have no weight" in reason(separated, by="weights", target="overlap")


@pytest.mark.parametrize(
    "statistic",
    [
        sb.Ratio(sb.RestrictedMean(20)),
        sb.Ratio(sb.Quantile(0.5)),
        sb.Difference(sb.Quantile(0.5)),
        sb.Difference(sb.Survival(20)),
        sb.Difference(sb.Mean()),
    ],
)
def test_a_model_without_a_fit_is_given_as_the_reason_for_a_missing_number(statistic):
    found = interval(alternating_arms(-TIMES, np.ones(40)), statistic, "cox")
    assert np.isnan([found.estimate, found.low, found.high, found.pvalue]).all()
    (note,) = found.notes
    assert "Cox's model has no fit" in note


def crossing_arms(n=150):
    rng = np.random.default_rng(0)
    return [
        sb.RightCensored(rng.weibull(shape, n), [1] * n, covariates={"x": rng.normal(size=n)})
        for shape in (0.6, 2.5)
    ]


@pytest.mark.parametrize("proportional", [True, False])
def test_curves_are_doubted_if_the_hazards_that_they_assume_are_rejected(proportional):
    gain = sb.Adjusted(GAIN, by="cox", proportional=proportional)
    found = sb.confidence_interval(crossing_arms(), gain, B=200, rng=1)
    assert found.unreliable == proportional
    assert any("proportional=False" in note for note in found.notes) == proportional


def test_a_conditional_ratio_does_not_point_to_a_mean_that_shares_its_assumption():
    found = sb.confidence_interval(crossing_arms(), sb.Adjusted(sb.HazardRatio(), by="cox"))
    (note,) = (note for note in found.notes if "do not look proportional" in note)
    assert "restricted mean" not in note


def test_a_pvalue_at_the_floor_of_the_simulation_is_called_a_bound():
    arms, gain = cohort(1000), sb.Adjusted(GAIN, by="cox")
    for B, is_noted in (199, True), (3999, False):
        found = sb.confidence_interval(arms, gain, B=B, rng=1)
        assert any("upper bound" in note for note in found.notes) == is_noted
