"""A report follows an analysis plan: its arms, methods, sides and margins."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from naive import quiet, random_sample
from numpy.testing import assert_allclose
from scipy import stats

import survboot as sb
from survboot.intervals.analysis import Analysis
from survboot.intervals.settings import checked_settings

R, AML, Z = sb.RightCensored, sb.datasets.aml(), stats.norm.ppf(0.975)
FROM_R = json.loads((Path(__file__).parents[1] / "data/reports.json").read_text())
LIMITS = "estimate", "low", "high"


def rows(report, kind, arm, reference=None, fields=LIMITS):
    chosen = [
        r for r in report.rows if (r["kind"], r["arm"], r["reference"]) == (kind, arm, reference)
    ]
    assert chosen
    return np.array([[row[field] for field in fields] for row in chosen], float)


def competing(seed, n=40, **options):
    rng = np.random.default_rng(seed)
    return sb.CompetingRisks(rng.exponential(size=n).round(2), rng.integers(0, 3, n), **options)


def trial(name, shared):
    if name == "aml":
        groups = {arm: R(s.time, s.event, strata=s.time % 2) for arm, s in AML._asdict().items()}
        return groups, "maintained", "control", [10, 30], 40
    table = pd.DataFrame(shared("colon")).query("etype == 2")
    groups = sb.from_frame(table, time="time", event="status", group="rx", strata="node4")
    return groups, "Lev+5FU", "Obs", [365, 1826], 1826


@pytest.mark.parametrize("name", ["aml", "colon"])
def test_the_classical_report_is_rs(name, shared):
    (groups, arm, reference, times, tau), expected = trial(name, shared), FROM_R[name]
    plan = {"times": times, "tau": tau, "quantiles": [0.1, 0.25, 0.5], "rule": "midpoint"}
    report = sb.compare(groups, reference=reference, method="classical", **plan)
    fitted = sb.summarize(groups, family="weibull", quantiles=0.1)
    for group, own in expected["arms"].items():
        quantiles = np.nan_to_num(np.array(own["quantile"], float), nan=np.inf)
        assert_allclose(rows(report, "quantile", group), quantiles)
        assert_allclose(rows(report, "survival", group), own["survival"])
        assert_allclose(rows(report, "survival", group, fields=["at_risk"])[:, 0], own["at_risk"])
        mean, error = own["mean"]
        assert_allclose(
            rows(report, "restricted mean", group)[0], mean + Z * error * np.array([0, -1, 1])
        )
        assert_allclose(rows(fitted, "quantile", group)[0], own["b10"], 1e-6)
        assert_allclose(rows(fitted, "aic", group)[0, 0], own["aic"])
    a, b = expected["arms"][arm], expected["arms"][reference]
    assert_allclose(
        np.diff(rows(report, "survival", arm, reference)[:, 1:])[:, 0],
        2 * Z * np.sqrt(np.add(a["variance"], b["variance"])),
    )
    spread = math.hypot(*(own["mean"][1] / own["mean"][0] for own in (a, b)))
    assert_allclose(
        rows(report, "restricted mean ratio", arm, reference)[0],
        a["mean"][0] / b["mean"][0] * np.exp(Z * spread * np.array([0, -1, 1])),
    )
    for prefix, key, overall in zip(
        ["", "stratified "], ["plain", "stratified"], expected["overall"], strict=True
    ):
        found = rows(report, prefix + "hazard ratio", arm, reference, [*LIMITS, "pvalue"])
        assert_allclose(found[0], expected[key]["ratio"], 1e-6)
        assert_allclose(
            rows(report, prefix + "log-rank", arm, reference)[0, 0] ** 2, expected[key]["chisq"]
        )
        if len(groups) > 2:
            assert_allclose(
                rows(report, prefix + "log-rank", None, fields=["estimate", "df"]), [[overall, 2]]
            )


def test_competing_risks_are_rs(shared):
    table = pd.DataFrame(shared("mgus2"))
    table["time"] = table["ptime"].where(table["pstat"] == 1, table["futime"])
    table["cause"] = np.where(table["pstat"] == 1, 1, 2 * table["death"])
    groups = sb.from_frame(table, time="time", cause="cause", group="sex")
    report = sb.compare(groups, times=120, method="classical")
    for sex, expected in FROM_R["mgus2"]["incidence"].items():
        assert_allclose(rows(report, "incidence", sex), expected)
    assert_allclose(rows(report, "gray", "F", "M")[:, 0], FROM_R["mgus2"]["gray"])


def test_without_censoring_an_incidence_has_the_mid_p_limits_of_a_proportion():
    a = sb.CompetingRisks([1, 2, 9], [1, 2, 1], counts=[3, 5, 12])
    b = sb.CompetingRisks([1, 9], [3, 2], counts=[4, 16])  # the arms have different causes
    report = sb.compare(a, b, times=5, tau=5)
    for arm, counts in ("a", [3, 5, 0]), ("b", [0, 0, 4]):
        for count, (estimate, low, high) in zip(
            counts, rows(report, "incidence", arm), strict=True
        ):
            assert estimate == pytest.approx(count / 20)
            assert stats.binom.cdf([count - 1, count], 20, high).mean() == pytest.approx(0.025)
            assert (
                low == 0
                if not count
                else stats.binom.sf([count - 1, count], 20, low).mean() == pytest.approx(0.025)
            )
    assert [row["cause"] for row in report.rows if row["kind"] == "gray"] == ["1", "2", "3"]
    assert report.to_dict()["groups"][1]["events_by_cause"] == {"1": 0, "2": 16, "3": 4}


@quiet
def test_efrons_rows_are_those_of_bootstrap():
    options = {"B": 500, "rng": 4}
    report = sb.compare(*AML, method="efron", quantiles=0.25, times=20, tau=40, **options)
    for kind, statistic in ("quantile", sb.Quantile(0.25)), ("survival", sb.Survival(20)):
        one = sb.bootstrap(AML[1], statistic, **options).confidence_interval()
        assert tuple(rows(report, kind, "b")[0, 1:]) == one
    for kind, statistic, null in (
        ("restricted mean", sb.Difference(sb.RestrictedMean(40)), 0),
        ("restricted mean ratio", sb.Ratio(sb.RestrictedMean(40)), 1),
        ("hazard ratio", sb.HazardRatio(), 1),
    ):
        result = sb.bootstrap(AML, statistic, **options)
        found = rows(report, kind, "a", "b", ["low", "high", "pvalue"])[0]
        assert_allclose(found, [*result.confidence_interval(), result.pvalue(null)])
    report = sb.summarize(AML[1], method="efron", family="weibull", quantiles=0.1, **options)
    result = sb.bootstrap(AML[1], sb.Fitted("weibull", sb.Quantile(0.1)), **options)
    assert_allclose(rows(report, "quantile", "all")[0, 1:], tuple(result.confidence_interval()))


def test_an_exponential_fit_has_its_closed_forms():
    report = sb.summarize(AML[1], family="exponential", quantiles=0.5, times=[10, 100], tau=30)
    scales = 255 / 11 * np.exp(Z / 11**0.5 * np.array([0, -1, 1]))
    assert_allclose(rows(report, "scale", "all")[0], scales)
    assert_allclose(rows(report, "quantile", "all")[0], scales * math.log(2))
    assert_allclose(rows(report, "survival", "all")[0], np.exp(-10 / scales))
    assert_allclose(
        rows(report, "restricted mean", "all")[0, 0], scales[0] * -np.expm1(-30 / scales[0])
    )
    assert rows(report, "survival", "all", fields=["low_extrapolated"])[:, 0].tolist() == [0, 1]


def test_arms_keep_their_order_and_meet_the_reference():
    table = pd.DataFrame({"t": np.arange(1, 25), "e": 1, "sex": ["f", "m"] * 12})
    table["arm"] = pd.Categorical(["low", "high", "none"] * 8, ["none", "low", "high"])
    groups = sb.from_frame(table, time="t", event="e", group="arm")

    def pairs(report):
        return [(r["arm"], r["reference"]) for r in report.rows if r["kind"] == "log-rank"]

    report = sb.compare(groups, reference="low", rng=1)
    assert pairs(report) == [("none", "low"), ("high", "low"), (None, None)]
    assert pairs(sb.compare(*groups.values())) == [("a", "b"), ("a", "c"), (None, None)]
    alone = sb.compare(groups["high"], groups["low"], times=report.rows[3]["at"], rng=1)
    assert_allclose(
        rows(report, "survival", "high", "low")[0], rows(alone, "survival", "a", "b")[0]
    )
    assert [g["group"] for g in sb.summarize(groups).to_dict()["groups"]] == ["none", "low", "high"]
    crossed = sb.from_frame(table, time="t", event="e", group=["sex", "arm"])
    assert pairs(sb.compare(crossed, reference=("m", "none")))[0] == ("f, none", "m, none")


def test_median_follow_up_reverses_the_curve():
    sample = R.parse("1 2+ 3 4+ 5+ 6 7+ 8+")  # the censorings' curve: 6/7, 24/35, 18/35, 9/35
    assert rows(sb.summarize(sample), "follow-up", "all")[0, 0] == 7


PAIRS = {
    "plain": lambda seed: random_sample(30, seed=seed),
    "weights": lambda seed: random_sample(30, seed=seed, weights=True),
    "entry": lambda seed: random_sample(30, seed=seed, entry=True),
    "pairs": lambda seed: R(
        *(lambda s: (s.time, s.event))(random_sample(30, seed=seed)), cluster=np.arange(30) % 15
    ),
    "causes": competing,
    "weighted causes": lambda seed: competing(seed, weights=np.arange(40) % 3 + 1),
    "clustered causes": lambda seed: competing(seed, cluster=np.arange(40) % 9),
    "left": lambda seed: sb.LeftCensored(
        *(lambda s: (s.time, s.event))(random_sample(30, seed=seed))
    ),
    "status": lambda seed: sb.CurrentStatus(
        *(lambda s: (s.time, s.event))(random_sample(30, seed=seed))
    ),
    "interval": lambda seed: (lambda t: sb.IntervalCensored(t, t + 0.5))(
        np.floor(2 * random_sample(30, seed=seed).time) / 2
    ),
}
CASES = [
    (kind, method)
    for kind in PAIRS
    for method in ("recommended", "classical", "efron")
    if kind
    not in {"classical": ("left", "status", "interval"), "efron": ("status",)}.get(method, ())
]


@pytest.mark.parametrize(("kind", "method"), CASES)
def test_a_one_sided_row_is_half_of_a_two_sided_one(kind, method):
    arms, options = [PAIRS[kind](seed) for seed in (1, 2)], {"method": method, "B": 199, "rng": 1}
    both = sb.compare(arms, confidence_level=0.9, times=0.4, **options).rows
    sided = [sb.compare(arms, alternative=s, times=0.4, **options) for s in ("greater", "less")]
    for two, *ones in zip(both, *(report.rows for report in sided), strict=True):
        if two["kind"] == "gray":
            continue
        is_turned = two["kind"] in ("hazard ratio", "log-rank") and two["cause"] is None
        lower, upper = ones[::-1] if is_turned else ones
        assert (lower["alternative"], upper["alternative"]) == ("greater", "less")
        assert_allclose([lower["low"], upper["high"]], [two["low"], two["high"]], 1e-9)
        assert not lower["high"] < two["high"]
        assert not upper["low"] > two["low"]
        assert_allclose(min(2 * min(lower["pvalue"], upper["pvalue"]), 1), two["pvalue"])
    assert all(report.to_text() and report.to_csv() for report in sided)


@pytest.mark.parametrize(("kind", "method"), CASES)
def test_a_curves_limits_are_the_rows(kind, method):
    sample, times = PAIRS[kind](3), [0, 0.01, 0.3, 0.7, 1.5, 50]
    options = {"method": method, "B": 99, "rng": 1}
    cause = 1 if "causes" in kind else None
    report = sb.summarize(sample, times=times, confidence_level=0.9, **options)
    expected = rows(report, "incidence" if cause else "survival", "all")[: len(times)]
    analysis = Analysis([sample._data], checked_settings(confidence_level=0.9, **options))
    found = analysis.pointwise(np.array(times), cause)
    assert_allclose(np.transpose(found), expected, atol=1e-8)


@settings(max_examples=20)
@given(st.sampled_from(["recommended", "classical"]), st.floats(0.01, 0.5))
def test_a_margins_pvalue_agrees_with_its_interval(method, size):
    margin = {"survival": -size, "restricted mean ratio": 1 - size, "hazard ratio": 1 + size}
    report = sb.compare(*AML, times=20, tau=40, quantiles=[], method=method, margin=margin, B=2)
    tested = [row for row in report.rows if not math.isnan(row["margin"])]
    assert [row["kind"] for row in tested] == list(margin)
    for row in tested:
        is_out = not row["low"] <= row["margin"] <= row["high"]
        assert row["margin_excluded"] == is_out == (row["margin_pvalue"] < 0.025)


def test_pairs_enter_the_classical_variance():
    rng = np.random.default_rng(0)
    life = rng.exponential(size=50) * rng.lognormal(0, 0.3, (2, 50))
    arms = [R(row, np.ones(50), cluster=np.arange(50)) for row in life]
    found = rows(sb.compare(arms, tau=2, method="classical"), "restricted mean", "a", "b")[0]
    gaps = np.subtract(*life.clip(max=2))
    assert_allclose(found, gaps.mean() + Z * gaps.std() / 50**0.5 * np.array([0, -1, 1]))


@pytest.mark.parametrize("method", ["classical", "efron"])
def test_other_methods_say_when_they_know_nothing(method):
    short, long = R([12] * 40, [0] * 40), R(np.arange(20, 60), [1] * 40)
    found = {
        (r["statistic"], r["group"]): r
        for r in sb.compare(short, long, times=[5, 30], method=method, B=99).rows
    }
    assert np.isnan([found["median", "a - b"][key] for key in ("estimate", "pvalue")]).all()
    assert found["survival at 5", "a"]["unreliable"]
    assert math.isnan(found["survival at 5", "a - b"]["pvalue"])
    assert found["survival at 30", "a - b"]["pvalue_extrapolated"]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: sb.compare(*AML, levle=1), TypeError, r"^compare\(\) got an unexpected"),
        (lambda: sb.summarize(AML, reference="a"), TypeError, r"^summarize\(\) got an unexp"),
        (lambda: sb.compare(AML[0]), ValueError, "at least two"),
        (lambda: sb.compare({}), ValueError, "no samples"),
        (lambda: sb.compare(AML[0], [1, 2]), TypeError, "must be a sample"),
        (lambda: sb.compare({1: AML[0], "1": AML[1]}), ValueError, "read the same"),
        (lambda: sb.compare(AML, reference="x"), ValueError, "'maintained', 'control'"),
        (lambda: sb.compare(*AML, names="ab"), ValueError, "two different labels"),
        (lambda: sb.compare(AML[0], competing(1)), TypeError, "of one type"),
        (lambda: sb.compare(AML, margin=0.1), TypeError, "which comparison"),
        (lambda: sb.compare(AML, margin={"hr": 2}), ValueError, "'hazard ratio'"),
        (lambda: sb.compare(AML, margin={"survival": -10}), ValueError, "can occur"),
        (lambda: sb.compare(AML, margin={"hazard ratio": -1}), ValueError, "above 0"),
        (
            lambda: sb.compare(AML, margin={"median": "<5"}, alternative="greater"),
            ValueError,
            "leaves that limit open",
        ),
        (lambda: sb.summarize(AML, quantiles=10), ValueError, "quantiles must lie"),
        (lambda: sb.summarize(AML, times=range(2000)), ValueError, "at most 1,000"),
        (lambda: sb.summarize(AML, method="efron", extrapolate=True), ValueError, "recommended"),
        (lambda: sb.summarize(PAIRS["left"](1), method="classical"), ValueError, "LeftCensored"),
        (lambda: sb.summarize(PAIRS["status"](1), method="efron"), ValueError, "does not suit"),
        (lambda: sb.summarize(PAIRS["weights"](1), family="gamma"), ValueError, "weights"),
        (lambda: sb.summarize({"x": R([1], [0])}, family="gamma"), ValueError, "of 'x'"),
        (lambda: sb.summarize(competing(1), quantiles=0.5), ValueError, "no quantiles"),
    ],
)
def test_errors_speak_of_the_users_call(call, error, message):
    with pytest.raises(error, match=message):
        call()
