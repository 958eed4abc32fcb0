"""Adjusted reports give R's estimates, and the intervals of the public call."""

import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import survboot as sb

pd = pytest.importorskip("pandas")

COVARIATES = ["age", "meno", "size", "nodes", "pgr", "grade"]
# R's coxph and survfit averaged over the subjects, and survfit with weights from glm.
R_VALUES = {
    "cox": (0.7092808, [0.4463452, 0.553508], [1271.8354, 1394.9101]),
    "weights": (0.6880917, [0.4248443, 0.5906014], [1264.947, 1404.158]),
}
OPTIONS = {"times": 1825, "tau": 1825, "quantiles": 0.5, "B": 199, "rng": 1}


@pytest.fixture
def gbsg(shared):
    table = pd.DataFrame(shared("gbsg")).astype({"grade": "category"})
    return sb.from_frame(
        table, time="rfstime", event="status", group="hormon", covariates=COVARIATES
    )


def cohort(n=150, arms=2, causes=False, **columns):
    rng = np.random.default_rng(5)
    age = rng.normal(size=n)
    arm = np.digitize(age / 2 + rng.normal(size=n), [-0.4, 0.4][: arms - 1])
    life, end = rng.exponential(np.exp(-age / 2)), rng.uniform(1, 3, n)
    table = pd.DataFrame({"t": np.minimum(life, end), "arm": arm, "age": age})
    table["e"] = (life <= end) * (rng.integers(1, 3, n) if causes else 1)
    table["w"], table["site"] = rng.uniform(1, 2, n), rng.integers(2, size=n)
    columns["cause" if causes else "event"] = "e"
    return sb.from_frame(table, time="t", group="arm", covariates=["age"], **columns)


def rows_of(report, kind):
    return [row for row in report.rows if row["kind"] == kind]


def numbers(row):
    return [row[name] for name in ("estimate", "low", "high", "pvalue")]


@pytest.mark.parametrize("by", R_VALUES)
def test_the_rows_are_those_of_r(gbsg, by):
    report = sb.compare(gbsg, reference=0, adjust=by, **OPTIONS)
    ratio, survival, means = R_VALUES[by]
    assert rows_of(report, "hazard ratio")[0]["estimate"] == pytest.approx(ratio, rel=1e-6)
    for kind, arms in ("survival", survival), ("restricted mean", means):
        found = [row["estimate"] for row in rows_of(report, kind)]
        assert_allclose(found, [*arms, arms[1] - arms[0]], rtol=1e-5)
    assert not rows_of(report, "log-rank")
    assert "Adjusted for age, meno, size, nodes, pgr, grade by" in report.to_text()


def test_the_models_ratio_is_conditional_and_has_rs_limits(gbsg):
    report = sb.compare(gbsg, reference=0, adjust="cox", **OPTIONS)
    (row,) = rows_of(report, "hazard ratio")
    assert_allclose([row["low"], row["high"]], [0.5509193, 0.9131632], rtol=1e-6)
    assert "hazard ratio, conditional" in report.to_text()


@pytest.mark.parametrize(
    ("by", "options"),
    [("cox", {}), ("cox", {"ties": "breslow"}), ("weights", {"target": "treated"})],
)
def test_each_row_is_the_public_calls_interval(by, options):
    arms = cohort()
    report = sb.compare(arms, reference=0, adjust=by, times=1, tau=1, B=199, rng=1, **options)
    for row, statistic, which in [
        (rows_of(report, "survival")[0], sb.Survival(1), 1),
        (rows_of(report, "restricted mean")[2], sb.Difference(sb.RestrictedMean(1)), None),
        (rows_of(report, "hazard ratio")[0], sb.HazardRatio(), None),
    ]:
        adjusted = sb.Adjusted(statistic, by=by, arms=which, **options)
        found = sb.confidence_interval((arms[1], arms[0]), adjusted, B=199, rng=1)
        assert_allclose(numbers(row), [found.estimate, *found, found.pvalue], rtol=1e-12)


def test_a_weighted_table_shows_the_balance():
    arms = cohort()
    report = sb.compare(arms, reference=0, adjust="weights", B=99, rng=1)
    balance, facts = sb.balance((arms[1], arms[0])), report.to_dict()["adjustment"]
    assert facts["effective_sizes"] == dict(zip("10", balance.effective_sizes, strict=True))
    (age,) = facts["standardised_differences"]
    assert (age["before"], age["after"]) == (balance.before["age"], balance.after["age"])
    text = report.to_text()
    assert "weighted estimates" in text
    assert f"{balance.before['age']:.2f}" in text
    assert f"{balance.effective_sizes[0]:.1f}" in text
    json.dumps(facts)
    assert pickle.loads(pickle.dumps(report)).to_text() == text


def test_sampling_weights_are_named_in_the_title():
    assert "weighted estimates" in sb.compare(cohort(weights="w"), B=99).to_text()
    assert "weighted" not in sb.compare(cohort(), B=99).to_text()


def test_three_arms_share_one_model():
    arms = cohort(arms=3)
    report = sb.compare(arms, reference=0, adjust="cox", B=99, rng=1)
    fit = sb.fit_cox(arms, reference=0)
    expected = np.exp([fit.coefficients["arm[1]"], fit.coefficients["arm[2]"]])
    assert_allclose([row["estimate"] for row in rows_of(report, "hazard ratio")], expected)


def test_competing_risks_are_weighted():
    arms = cohort(causes=True)
    report = sb.compare(arms, reference=0, adjust="weights", times=1, B=99, rng=1)
    weights = sb.balance((arms[1], arms[0])).weights
    weighted = [
        sb.CompetingRisks(arm.time, arm.cause, weights=own)
        for arm, own in zip((arms[1], arms[0]), weights, strict=True)
    ]
    plain = sb.compare(weighted[::-1], names=["0", "1"], reference="0", times=1, B=99, rng=1)
    for kind in "incidence", "hazard ratio":
        found, expected = ([row["estimate"] for row in rows_of(r, kind)] for r in (report, plain))
        assert_allclose(found, expected, rtol=1e-6)


def test_strata_and_separate_baselines_choose_the_ratio():
    report = sb.compare(cohort(strata="site"), adjust="cox", B=99, rng=1)
    assert len(rows_of(report, "stratified hazard ratio")) == 1
    report = sb.compare(cohort(), adjust="cox", proportional=False, B=99, rng=1)
    assert not rows_of(report, "hazard ratio")


def test_past_follow_up_the_limits_stay_open():
    arms = [
        sb.RightCensored(
            arm.time.clip(max=1), arm.event & (arm.time < 1), covariates=arm.covariates
        )
        for arm in cohort().values()
    ]
    report = sb.compare(arms, adjust="cox", times=2, B=99, rng=1)
    first, second, difference = rows_of(report, "survival")
    assert first["low"] == second["low"] == 0
    # Either arm may fall to 0 while the other stays level.
    assert -1 < difference["low"] < -0.3
    assert 0.3 < difference["high"] < 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"adjust": "matching"}, "adjust must be"),
        ({"adjust": "cox", "target": "treated"}, "give adjust='weights'"),
        ({"proportional": False}, "give adjust='cox'"),
        ({"adjust": "cox", "family": "weibull"}, "does not go with family"),
    ],
)
def test_options_that_do_not_go_together_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        sb.compare(cohort(), **options)


def test_samples_without_covariates_are_refused():
    with pytest.raises(ValueError, match="give covariates="):
        sb.compare(sb.datasets.aml(), adjust="cox")
