"""Cox's ratio and the log-rank test, against R, paper and a likelihood written out in full."""

import gc
import json
import math
import weakref
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from naive import (
    assert_counts_fit,
    quiet,
    random_sample,
    resamples,
    sample_of,
    small_subjects,
    subjects_of,
)
from numpy.testing import assert_allclose
from scipy import optimize, stats

import survboot as sb
from survboot._kernels.cox import tie_moments
from survboot.estimators.cox import TwoSampleCox, tie_bias
from survboot.inference.acceleration import Acceleration
from survboot.two_sample import hazard_ratio_interval

R = json.loads((Path(__file__).parents[1] / "data/cox.json").read_text())
ARMS = sb.datasets.aml()
parse = sb.RightCensored.parse


def arms_of(group, labels, time, event, **options):
    columns = {"time": time, "event": event, **options}
    return [
        sb.RightCensored(**{k: np.array(v)[np.array(group) == label] for k, v in columns.items()})
        for label in labels
    ]


def assert_wald(arms, expected, **options):
    wald = hazard_ratio_interval(*arms, **options)
    assert_allclose([wald.estimate, wald.standard_error], expected, rtol=1e-10)


def naive_fit(*strata):
    """The ratio and its information, for a pair of lists of subjects in each stratum."""
    terms, events = [], 0
    for arms in strata:
        for t in {s.time for arm in arms for s in arm if s.event and s.weight}:
            risk = np.array([sum(s.weight for s in arm if s.entry < t <= s.time) for arm in arms])
            dead = [[s.weight for s in arm if s.event and s.time == t and s.weight] for arm in arms]
            d, lost = sum(map(len, dead)), np.array(list(map(sum, dead)))
            terms += [(lost.sum() / d, *(risk - lost * k / d)) for k in range(d)]
            events += lost[0]
    weight, x, y = np.reshape(terms, (-1, 3)).T

    def score(log_ratio):
        return events - weight @ (x / (x + y * math.exp(-log_ratio)))

    rises, falls = score(-60) > 1e-9, score(60) < -1e-9
    if not (rises and falls):
        return (math.inf if rises else 0 if falls else math.nan), math.nan
    ratio = math.exp(optimize.brentq(score, -60, 60, xtol=1e-14))
    return ratio, weight @ (ratio * x * y / (ratio * x + y) ** 2)


def test_colon(shared):
    data, expected = shared("colon"), R["colon"]
    data = data[data["etype"] == 2]
    rx, time, event = data["rx"], data["time"], data["status"]
    three = ["Lev+5FU", "Obs", "Lev"]
    arms = arms_of(rx, three, time, event, strata=data["extent"])
    for name, stratified in ("logrank", False), ("stratified", True):
        test = sb.logrank_test(dict(zip(three, arms, strict=True)), stratified=stratified)
        assert_allclose([test.statistic, test.df], expected[name], rtol=1e-10)
    weighted = sb.logrank_test(arms_of(rx, three, time, event, weights=data["age"] / 61))
    assert_allclose(weighted.statistic, expected["weighted"], rtol=1e-10)
    assert_wald(arms[:2], expected["ratio"], stratified=False)
    assert_wald(arms[:2], expected["stratified_ratio"])
    assert_wald(arms_of(rx, three[:2], np.ceil(time / 365), event), expected["yearly_ratio"])


def test_paired_eyes(shared):
    data, expected = shared("diabetic"), R["diabetic"]
    design = {"cluster": data["id"], "strata": data["laser"]}
    arms = arms_of(data["trt"], [1, 0], data["time"], data["status"], **design)
    for prefix, stratified in ("", False), ("stratified_", True):
        assert_wald(arms, expected[prefix + "ratio"], stratified=stratified)
        test = sb.logrank_test(arms, stratified=stratified)
        assert_allclose(test.statistic, expected[prefix + "score"], rtol=1e-10)


@pytest.mark.parametrize("design", R["designs"], ids=lambda design: "-".join(design["options"]))
@pytest.mark.filterwarnings("ignore:a sample's uneven weights")
def test_every_design_against_r(design):
    made = R["made"]
    options = {name: made[name] for name in design["options"]}
    arms = arms_of(made["arm"], [1, 0, 2], made["time"], made["event"], **options)
    assert_wald(arms[:2], design["ratio"])
    test = sb.logrank_test(arms)
    assert_allclose([test.statistic, test.df], [design["test"], 2], rtol=1e-10)
    signed, squared = sb.two_sample.logrank(*arms[:2]), sb.logrank_test(arms[:2])
    assert_allclose([signed.statistic**2, signed.pvalue], [squared.statistic, squared.pvalue])
    assert np.sign(signed.statistic) == np.sign(design["ratio"][0] - 1)


def test_ties_on_paper():
    # The likelihood is r/(3r + 3) r/((r + 3)(r/2 + 5/2)), whose score is 0 where r^3 = 23 r + 30.
    arms = parse("1 1+ 6"), parse("6 8+ 9")
    r = max(np.roots([1, 0, -23, -30]).real)
    information = r / (r + 1) ** 2 + 3 * r / (r + 3) ** 2 + 5 * r / (r + 5) ** 2
    assert_wald(arms, [r, information**-0.5])
    # Observed less expected is 1/2 + 1/2, with variance 1/4 + 2 (1/4)(3/4)(2/3).
    assert sb.logrank_test(arms).statistic == pytest.approx(2)


@quiet
@given(small_subjects(max_size=14), small_subjects(max_size=14))
def test_against_the_likelihood_in_full(a, b):
    arms = sample_of(a), sample_of(b)
    a, b = ([s._replace(entry=s.entry or -1) for s in arm] for arm in (a, b))  # 0 is the start
    assert_allclose(hazard_ratio_interval(*arms).estimate, naive_fit((a, b))[0], rtol=1e-10)


@quiet
@pytest.mark.parametrize(
    ("scheme", "options"),
    [
        *((scheme, {}) for scheme in ("efron", "conditional", "weird", "reid", "smoothed")),
        ("efron", {"entry": True, "weights": True}),
        ("bayesian", {}),
        ("bayesian", {"entry": True, "weights": True}),
    ],
)
def test_each_replicate(scheme, options):
    arms = [random_sample(n, n, decimals=1, **options) for n in (9, 14)]
    run = {"scheme": scheme, "B": 70, "rng": 1}
    ours = sb.bootstrap(arms, sb.HazardRatio(), studentize=True, **run)
    twin = sb.bootstrap(arms, lambda *pair: naive_fit([subjects_of(s) for s in pair]), **run)
    ratio, information = twin.replicates
    assert_allclose(ours.replicates, ratio, rtol=1e-10)
    assert ours.n_undefined == np.isnan(information).sum()
    if not options:
        assert_allclose(ours._draws.error[0], ratio / information**0.5, rtol=1e-9)


@pytest.mark.parametrize("scheme", ["efron", "bayesian"])
def test_evaluating_the_counts_gives_the_replicates(scheme):
    run = {"scheme": scheme, "B": 40, "rng": 1}
    arms = random_sample(30, decimals=1), random_sample(25, 1, decimals=1, weights=True)
    (counts,) = sb.resample_counts(arms, **run)
    ours = sb.bootstrap(arms, sb.HazardRatio(), **run).replicates
    assert_allclose(sb.evaluate(arms, sb.HazardRatio(), counts), ours, rtol=1e-10)


@pytest.mark.parametrize(
    "design",
    [
        {"counts": [240, 3, 1, 5, 2, 240]},  # some counts do not fit a byte
        {"cluster": [0, 1, 2, 0, 3, 1]},
        {"cluster": [0, 1, 2, 0, 3, 1], "counts": [2, 3, 1, 5, 2, 1]},
        {"strata": [0, 1, 1, 0, 0, 1], "counts": [2, 3, 1, 5, 2, 1]},
    ],
)
@quiet
def test_counts_as_bytes_give_the_same_replicates(path, design):
    arms = [sb.RightCensored(t, [1, 1, 0, 1, 1, 1], **design) for t in (range(6), range(2, 8))]
    (counts,) = sb.resample_counts(arms, B=75, rng=1)
    ours = sb.bootstrap(arms, sb.HazardRatio(), B=75, rng=1).replicates
    assert_allclose(sb.evaluate(arms, sb.HazardRatio(), counts), ours, rtol=1e-10)


def test_reweighted_resamples_are_weighted_fits():
    arms = [random_sample(n, n, decimals=1) for n in (20, 30)]
    weights = [np.linspace(0.3, 2, 20), np.linspace(5, 0, 30)]
    scheme = sb.Reweighted(lambda a, b: (a * weights[0], b * weights[1]))
    ours = sb.bootstrap(arms, sb.HazardRatio(), scheme=scheme, B=30, rng=1).replicates

    def twin(*pair):
        drawn = [zip(subjects_of(s), weights[i][s.index], strict=True) for i, s in enumerate(pair)]
        return naive_fit([[s._replace(weight=w) for s, w in arm] for arm in drawn])[0]

    assert_allclose(ours, sb.bootstrap(arms, twin, B=30, rng=1).replicates, rtol=1e-10)


def test_a_ratio_of_0_stays_undefined_on_the_log_scale():
    with pytest.warns(sb.UndefinedWarning):
        result = sb.bootstrap(
            (parse("1 3 6+"), parse("2 4+ 5")),
            [sb.HazardRatio(), sb.Derived(np.log, [sb.HazardRatio()])],
            B=200,
            rng=1,
        )
    assert result.n_undefined[0] == result.n_undefined[1] > 0


def test_stratified_replicates_match_their_labels():
    labels = np.array(list("xyz" * 8)), np.array(list("zy" * 12))
    plain = [random_sample(24, seed, decimals=1) for seed in (1, 2)]
    arms = [sb.RightCensored(s.time, s.event, strata=x) for s, x in zip(plain, labels, strict=True)]

    def twin(*pair):
        rows = [
            zip(subjects_of(s), x[s.index], strict=True) for s, x in zip(pair, labels, strict=True)
        ]
        rows = list(map(list, rows))
        return naive_fit(*([[s for s, x in arm if x == z] for arm in rows] for z in "xyz"))[0]

    assert_allclose(*sb.bootstrap(arms, [sb.HazardRatio(), twin], B=50, rng=1).replicates, 1e-10)


@quiet
def test_monotone_resamples_are_counted():
    arms, law = (parse("1 3 6+"), parse("2 4+ 5")), Counter()
    for a, p in resamples(subjects_of(arms[0])):
        for b, q in resamples(subjects_of(arms[1])):
            ratio = naive_fit((a, b))[0]
            law[f"{ratio if not 0 < ratio < math.inf else 1.0:g}"] += float(p * q)
    result = sb.bootstrap(arms, sb.HazardRatio(), B=50_000, rng=1)
    values = result.replicates
    finite = (values > 0) & (values < math.inf)
    counts = np.array([each.sum() for each in (values == 0, np.isinf(values), np.isnan(values))])
    assert result.n_undefined == counts.sum()
    assert_counts_fit(
        np.append(counts, finite.sum()), np.array([law[k] for k in ("0", "inf", "nan", "1")])
    )
    assert result.confidence_interval() == (0, math.inf)


@pytest.mark.parametrize(
    ("a", "b", "estimate", "who"),
    [
        ("1 2", "3 4", math.inf, "second"),
        ("5+ 6+", "3 4", 0, "first"),
        ("1+", "2+", math.nan, "neither"),
    ],
)
def test_no_maximum(a, b, estimate, who):
    with pytest.warns(sb.UndefinedWarning, match=who):
        wald = hazard_ratio_interval(parse(a), parse(b))
    assert_allclose([wald.estimate, *wald, wald.pvalue], [estimate, 0, math.inf, math.nan])


@pytest.mark.parametrize("deaths", [1, 16, 31, 32, 33, 100, 4097, 1_000_003])
@pytest.mark.parametrize("share", [1e-6, 0.5, 1.0])
def test_large_ties_are_summed_as_in_full(deaths, share):
    t = np.arange(1, deaths + 1) / deaths
    expected = [np.mean(t**m / (1 - share + t * share) ** 2) for m in range(3)]
    assert_allclose(tie_moments(np.array([deaths]), np.array([share]))[:, 0], expected, rtol=1e-11)


def test_huge_counts_cost_little():
    # The sum over a tie tends to an integral, with an error of the order of 1/d.
    def wald(scale):
        arms = [
            sb.RightCensored([1, 2, 2], [1, 1, 0], counts=np.array(counts) * scale)
            for counts in ([3, 2, 5], [1, 2, 7])
        ]
        return hazard_ratio_interval(*arms), arms

    small, arms = wald(300)
    assert_allclose(small.estimate, naive_fit(list(map(subjects_of, arms)))[0], rtol=1e-10)
    assert_allclose(wald(10**13)[0].estimate, small.estimate, rtol=1 / 300)


@pytest.mark.parametrize("factor", [1e-40, 1e-9, 1e9, 1e40])
def test_a_ratio_far_from_the_start_is_found(factor):
    # A censored subject's weight enters only the risk sets: r/((1 + f) r + 1) x 1/(f r + 1).
    first, second = sb.RightCensored([1, 3], [1, 0], weights=[1, factor]), parse("2")
    expected = (factor * (1 + factor)) ** -0.5
    assert_allclose(hazard_ratio_interval(first, second).estimate, expected, rtol=1e-9)


@pytest.mark.parametrize("design", [{}, {"entry": True, "weights": True}])
def test_workers_blocks_and_vector_paths_change_nothing(path, monkeypatch, design):
    # Some of the ties are on either side of 31, where the kernel changes to Gauss's rule.
    arms = random_sample(300, 1, decimals=1, **design), random_sample(150, 2, decimals=1)
    many = sb.bootstrap(arms, sb.HazardRatio(), B=2000, rng=1, workers=2).replicates
    monkeypatch.setenv("SURVBOOT_SIMD", "portable")
    assert (many[:301] == sb.bootstrap(arms, sb.HazardRatio(), B=301, rng=1).replicates).all()


def test_the_influence_is_the_limit_of_the_jackknife():
    arms = random_sample(600, entry=True, weights=True), random_sample(700, 1)
    acceleration = Acceleration(sb.bootstrap(arms, sb.HazardRatio(), B=1)._context.plan)
    exact, limit = map(np.concatenate, (acceleration._jackknife(0), acceleration._infinitesimal(0)))
    assert np.median(abs(limit - exact)) < 0.02 * np.median(abs(exact))


def test_a_model_does_not_keep_its_samples():
    arms = [random_sample(20), random_sample(20, 1)]
    sb.bootstrap(arms, sb.HazardRatio(), B=1, rng=1)
    second = weakref.ref(arms.pop()._data)
    gc.collect()
    assert second() is None


def test_a_sample_that_is_never_compared_takes_no_degree_of_freedom():
    absent = sb.RightCensored([1, 2], [0, 0])
    for weights in None, [1] * 11:
        first = sb.RightCensored(ARMS[0].time, ARMS[0].event, weights=weights)
        three, two = (sb.logrank_test(s) for s in ([first, absent, ARMS[1]], [first, ARMS[1]]))
        assert (three.df, three.statistic) == (1, pytest.approx(two.statistic))


def test_few_clusters_are_noted():
    arms = [sb.RightCensored(s.time, s.event, cluster=np.arange(s.n) % 4) for s in ARMS]
    for result in sb.logrank_test(arms), hazard_ratio_interval(*arms):
        assert "only 4 clusters" in repr(result)


def stratified(label):
    return sb.RightCensored([1, 2], [1, 1], strata=[label] * 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sb.logrank_test(ARMS[:1]), "at least two"),
        (lambda: sb.logrank_test(ARMS[0]), "a sequence or a dict"),
        (lambda: sb.logrank_test([ARMS[0], [1, 2]]), "must be a RightCensored"),
        (lambda: sb.logrank_test([ARMS[0], stratified(0)]), "some samples have strata"),
        (lambda: sb.logrank_test([stratified(0), stratified(1)]), "no test"),
        (lambda: sb.logrank_test([sb.RightCensored([1], [1], weights=[0.3])] * 2), "no test"),
        (lambda: sb.logrank_test([sb.RightCensored([1], [1], cluster=[0])] * 2), "single cluster"),
        (lambda: sb.bootstrap(ARMS[0], sb.HazardRatio()), "needs 2 sample"),
        (lambda: sb.bootstrap([sb.LeftCensored([1], [1])] * 2, sb.HazardRatio()), "RightCensored"),
        (lambda: sb.bootstrap(ARMS, sb.HazardRatio(), scheme="calibrated"), "cannot give Hazard"),
        (lambda: sb.bootstrap(ARMS, sb.HazardRatio(), undefined="last"), "Quantile only"),
        (lambda: sb.exact_bootstrap(ARMS, sb.HazardRatio()), "use bootstrap"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize(
    ("n", "heavy", "noted"), [(40, 9, True), (40, 1.5, False), (100, 9, False), (100, 1e6, False)]
)
def test_uneven_weights_with_few_events_are_noted(n, heavy, noted):
    # Weights of 1 and 9 count as 5 / 9 of equal ones, and those of 1 and 1.5 as 0.96.
    weights = np.tile([1, heavy], n // 2)
    arms = [sb.RightCensored(np.arange(n) + shift, [1] * n, weights=weights) for shift in (1, 1.5)]
    for result in sb.logrank_test(arms), sb.two_sample.hazard_ratio_interval(*arms):
        assert any("uneven weights" in note for note in result.notes) == noted
    for method in "classical", "recommended":  # Only the second has the small-sample correction.
        rows = sb.compare(*arms, rows=["log-rank", "hazard ratio"], method=method).rows
        assert [row["unreliable"] for row in rows] == [noted and method == "classical"] * 2


def test_the_corrected_interval_against_sums_over_subjects():
    rng = np.random.default_rng(1)
    time, weight = rng.exponential(size=50), rng.lognormal(size=50)
    event, x = rng.random(50) < 0.8, np.arange(50) < 20
    arms = arms_of(x, [True, False], time, event, weights=weight)
    wald = hazard_ratio_interval(*arms)
    score, information = np.zeros((2, 50))
    for i in np.flatnonzero(event):
        share = weight * wald.estimate**x * (time >= time[i])
        share /= share.sum()
        centred = x - share @ x
        score[i] += weight[i] * centred[i]
        score -= weight[i] * share * centred
        information += weight[i] * share * centred**2
    error = np.linalg.norm(score / (information.sum() - information))
    share = weight / np.where(x, weight[x].sum(), weight[~x].sum())
    law = stats.t(np.sum(share**2) ** 2 / np.sum(share**4), math.log(wald.estimate), error)
    ours = sb.confidence_interval(arms, sb.HazardRatio())
    assert ours.method == "Cox, Mancl-DeRouen t"
    assert_allclose([ours.low, ours.high], np.exp(law.interval(0.95)), rtol=1e-7)
    assert_allclose(ours.pvalue, 2 * min(law.cdf(0), law.sf(0)), rtol=1e-7)
    classical = sb.confidence_interval(arms, sb.HazardRatio(), method="classical")
    assert_allclose([classical.low, classical.high], list(wald))


def at_visits(mean, gap, n):
    """The expected counts of exponential times that are rounded up to visits."""
    visits = np.arange(0, 61, gap)
    alive = np.round(n * np.exp(-visits / mean)).astype(int)
    counts = np.append(-np.diff(alive), alive[-1])
    time, event = np.append(visits[1:], 60), np.arange(len(visits)) < len(visits) - 1
    return sb.RightCensored(time[counts > 0], event[counts > 0], counts=counts[counts > 0])


@pytest.mark.parametrize("gap", [3, 6, 12])
def test_the_bias_from_ties_is_that_of_a_huge_sample(gap):
    model = TwoSampleCox([at_visits(mean, gap, 10**9)._data for mean in (6, 18)])
    # It is one Newton step, so its relative error is of the order of the bias.
    bias = math.log(model.observed[0] / 3)
    assert_allclose(tie_bias(model, [3.0]), bias, rtol=abs(bias))


@pytest.mark.parametrize("method", ["recommended", "classical", "efron"])
@pytest.mark.parametrize(("gap", "noted"), [(12, True), (1, False)])
def test_heavy_ties_are_noted(gap, noted, method):
    arms = [at_visits(mean, gap, 500) for mean in (6, 18)]
    assert any("ties" in note for note in hazard_ratio_interval(*arms).notes) == noted
    assert sb.confidence_interval(arms, sb.HazardRatio(), method=method, B=99).unreliable == noted


def test_ties_that_hide_the_whole_effect_are_noted():
    arms = [sb.RightCensored([12], [1], counts=[100])] * 2
    assert any("ties" in note for note in hazard_ratio_interval(*arms).notes)
