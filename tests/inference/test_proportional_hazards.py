"""The test of proportional hazards, and Fleming and Harrington's weights for the log-rank test."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import survboot as sb
from survboot.intervals import rank_tests

R = json.loads((Path(__file__).parents[1] / "data/proportional_hazards.json").read_text())


def split(group, time, event, **columns):
    def of(rows):
        options = {name: column[rows] for name, column in columns.items() if name != "covariates"}
        if "covariates" in columns:
            options["covariates"] = {k: v[rows] for k, v in columns["covariates"].items()}
        return sb.RightCensored(time[rows], event[rows], **options)

    return [of(group == label) for label in np.unique(group)]


def real_arms(shared, name):
    d = shared(name.split("_")[0])
    match name:
        case "alloauto":
            return split(d["type"], d["time"], d["delta"])
        case "lung":
            return split(d["sex"], d["time"], d["status"] == 2)
        case "veteran_four_arms":
            return split(d["celltype"], d["time"], d["status"])
        case "veteran_strata":
            return split(d["trt"], d["time"], d["status"], strata=d["celltype"])
        case "veteran_covariates":
            covariates = {"karno": d["karno"], "celltype": d["celltype"]}
            return split(d["trt"], d["time"], d["status"], covariates=covariates)
        case "gbsg_years":
            return split(d["hormon"], np.ceil(d["rfstime"] / 365.25), d["status"])
    d = d[d["futime"] > 0]
    return split(d["sex"], d["age"] + d["futime"] / 365.25, d["death"], entry=d["age"])


@pytest.mark.parametrize("name", R["zph"])
def test_it_is_the_test_of_cox_zph(shared, name):
    arms = real_arms(shared, name)
    for ties, by_transform in R["zph"][name].items():
        for transform, expected in by_transform.items():
            found = [
                sb.proportional_hazards_test(arms, transform=transform, ties=ties, term=term)
                for term in [None, *arms[0].covariates]
            ]
            assert [each.statistic for each in found] == pytest.approx(expected, rel=1e-6)
    assert found[0].df == len(arms) - 1


def test_weights_and_clusters_get_a_robust_variance(shared):
    eyes, d = shared("diabetic"), shared("veteran")
    designs = {
        "pairs": split(eyes["trt"], eyes["time"], eyes["status"], cluster=eyes["id"]),
        "weights": split(d["trt"], d["time"], d["status"], weights=d["karno"] / 50),
    }
    for name, arms in designs.items():
        found = sb.proportional_hazards_test(arms, transform="identity")
        assert found.statistic == pytest.approx(R["sandwich"][name], rel=1e-7)
        assert found.method == "robust proportional-hazards"


def random_columns(seed, n=40):
    rng = np.random.default_rng(seed)
    time = rng.integers(2, 12, n).astype(float)
    columns = {"entry": rng.integers(0, 3, n) * time / 4, "strata": rng.integers(2, size=n)}
    return rng, np.arange(n) % 2, time, rng.random(n) < 0.8, columns


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from(["km", "identity", "rank", "log"]))
def test_counts_order_and_the_unit_of_time_do_not_matter(seed, transform):
    rng, group, time, event, columns = random_columns(seed)
    counts = rng.integers(1, 4, len(time))
    rows = rng.permutation(np.arange(len(time)).repeat(counts))
    counted = split(group, time, event, counts=counts, **columns)
    entry, strata = columns["entry"][rows] * 1e100, columns["strata"][rows]
    listed = split(1 - group[rows], time[rows] * 1e100, event[rows], entry=entry, strata=strata)
    a, b = (sb.proportional_hazards_test(x, transform=transform) for x in (counted, listed))
    assert a.statistic == pytest.approx(b.statistic, rel=1e-6, abs=1e-10)

    # An arm as a covariate takes the general path, where two plain arms take the quick one.
    whole = sb.RightCensored(time, event, counts=counts, covariates={"arm": group}, **columns)
    general = sb.proportional_hazards_test(whole, transform=transform, term="arm")
    assert a.statistic == pytest.approx(general.statistic, rel=1e-6, abs=1e-10)


@pytest.mark.parametrize("weights", [None, [1, 2, 3]])
@pytest.mark.parametrize(
    ("time", "event", "reason"),
    [([1, 2, 3], [0, 0, 0], "no finite fit"), ([1, 2, 3], [1, 0, 0], "too few times")],
)
def test_data_that_cannot_show_a_change_are_refused(time, event, reason, weights):
    arms = sb.RightCensored(time, event, weights=weights), sb.RightCensored([1, 1, 4], [1, 1, 1])
    with pytest.raises(ValueError, match=reason):
        sb.proportional_hazards_test(arms)
    assert not any(
        "proportional" in n for n in sb.confidence_interval(arms, sb.HazardRatio()).notes
    )


def test_bad_arguments_are_named():
    arms = sb.datasets.aml()
    for options in ({"transform": "sqrt"}, {"ties": "exact"}, {"term": "age"}):
        with pytest.raises(ValueError, match=next(iter(options))):
            sb.proportional_hazards_test(arms, **options)
    with pytest.raises(ValueError, match="time 0"):
        sb.proportional_hazards_test([arms[0], sb.RightCensored.parse("0 9 30")], transform="log")
    with pytest.raises(TypeError, match="one sample"):
        sb.proportional_hazards_test(arms[0])
    with pytest.raises(TypeError, match="RightCensored"):
        sb.proportional_hazards_test([sb.IntervalCensored([1], [2])] * 2)
    for options in ({"rho": -1}, {"gamma": np.inf}):
        with pytest.raises(ValueError, match=next(iter(options))):
            sb.logrank_test(arms, **options)


@pytest.mark.parametrize("method", ["recommended", "classical", "efron"])
def test_a_ratio_that_is_not_constant_has_a_remark(shared, method):
    crossing, steady = real_arms(shared, "alloauto"), sb.datasets.aml()
    found = sb.confidence_interval(crossing, sb.HazardRatio(), method=method, B=99, rng=1)
    (note,) = found.notes
    assert f"p = {sb.proportional_hazards_test(crossing).pvalue:.4f}" in note
    assert "p = 0.0036" in note
    assert "restricted mean" in note
    assert not found.unreliable
    assert not sb.confidence_interval(steady, sb.HazardRatio(), method=method, B=99, rng=1).notes


def test_the_remark_is_about_the_model_that_gave_the_ratio(shared):
    d = shared("alloauto")
    noise = np.random.default_rng(1).normal(size=len(d))
    arms = split(d["type"], d["time"], d["delta"], covariates={"x": noise})
    for statistic, covariates in (
        (sb.HazardRatio(), False),
        (sb.Adjusted(sb.HazardRatio(), by="cox"), True),
    ):
        pvalue = sb.proportional_hazards_test(arms, covariates=covariates).pvalue
        assert any(f"p = {pvalue:.4f}" in n for n in sb.confidence_interval(arms, statistic).notes)
    pairs = zip(arms, sb.balance(arms).weights, strict=True)
    weighted = [sb.RightCensored(arm.time, arm.event, weights=weights) for arm, weights in pairs]
    found = sb.confidence_interval(arms, sb.Adjusted(sb.HazardRatio(), by="weights"), B=99, rng=1)
    pvalue = sb.proportional_hazards_test(weighted).pvalue
    assert any(f"p = {pvalue:.4f}" in note for note in found.notes)


@pytest.mark.parametrize("name", R["rho"])
def test_rho_is_that_of_survdiff(shared, name):
    arms = real_arms(shared, name)
    found = [sb.logrank_test(arms, rho=rho).statistic for rho in (0.5, 1, 2)]
    assert found == pytest.approx(R["rho"][name], rel=1e-9)


def naive_weighted_test(group, time, event, entry, strata, weights, rho, gamma):
    """The score, its hypergeometric variance, and each subject's part in it if no events tie."""
    score, variance, parts = 0.0, 0.0, np.zeros(len(time))
    for stratum in np.unique(strata):
        survival = 1.0
        for t in np.unique(time[event & (strata == stratum)]):
            at_risk = weights * ((strata == stratum) & (entry < t) & (t <= time))
            dying = at_risk * (event & (time == t))
            n, d, w = at_risk.sum(), dying.sum(), survival**rho * (1 - survival) ** gamma
            share = at_risk @ group / n
            score += w * (dying @ group - d * share)
            variance += w**2 * d * share * (1 - share) * (n - d) / max(n - 1, 1)
            parts += w * (group - share) * (dying - at_risk * d / n)
            survival *= 1 - d / n
    return score, variance, parts


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([(0, 1), (1, 1), (1.5, 0), (0.5, 2)]))
def test_the_weights_agree_with_a_naive_twin(seed, powers):
    rng, group, time, event, columns = random_columns(seed)
    options, n = dict(zip(("rho", "gamma"), powers, strict=True)), len(time)
    arms = split(group, time, event, **columns)
    score, variance, _ = naive_weighted_test(
        group, time, event, **columns, weights=np.ones(n), **options
    )
    assert sb.logrank_test(arms, **options).statistic == pytest.approx(score**2 / variance)
    signed = rank_tests.logrank([arm._data for arm in arms], **options)
    assert signed.estimate == pytest.approx(-score / variance**0.5)

    time, weights, cluster = time + rng.random(n), rng.uniform(0.5, 2, n), np.arange(n) // 2
    arms = split(group, time, event, **columns, weights=weights, cluster=cluster)
    score, _, parts = naive_weighted_test(group, time, event, **columns, weights=weights, **options)
    expected = score**2 / (np.bincount(cluster, parts) ** 2).sum()
    assert sb.logrank_test(arms, **options).statistic == pytest.approx(expected)


@pytest.mark.parametrize("options", [{"rho": 1}, {"gamma": 1}, {"rho": 0.5, "gamma": 2}])
def test_bracketed_samples_with_exact_times_get_the_same_weights(options):
    _, group, time, event, _ = random_columns(3)
    group = np.arange(len(group)) % 3
    ends, arms = np.where(event, time, np.inf), [group == label for label in range(3)]
    for bracketed, seen in (
        ([sb.IntervalCensored(time[own], ends[own]) for own in arms], event),
        ([sb.LeftCensored(time[own], time[own] > 0) for own in arms], time > 0),
    ):
        expected = sb.logrank_test(split(group, time, seen), **options).statistic
        assert sb.logrank_test(bracketed, **options).statistic == pytest.approx(expected, rel=1e-6)
        of_report = rank_tests.generalised_logrank([s._data for s in bracketed], **options)
        assert of_report.estimate == pytest.approx(expected, rel=1e-6)
