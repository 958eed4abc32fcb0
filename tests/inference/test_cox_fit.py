import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import survboot as sb
from survboot.estimators.cohort import Cohort
from survboot.estimators.cox import TIES_BIAS_THE_RATIO
from survboot.estimators.cox_regression import CoxDesign, arm_contrast
from survboot.inference.cox_fit import FEW_EVENTS_FOR_THE_MODEL

R = json.loads((Path(__file__).parents[1] / "data/cox_regression.json").read_text())
MADE = {name: np.array(column) for name, column in R["made"].items()}
both_rules = pytest.mark.parametrize("ties", ["efron", "breslow"])
each_design = pytest.mark.parametrize(
    "design", R["designs"], ids=lambda design: "+".join(design["options"]) or "plain"
)


def arms_of(group, time, event, covariates=None, **options):
    return {
        label: sb.RightCensored(
            time[own],
            event[own],
            covariates=covariates and {name: values[own] for name, values in covariates.items()},
            **{name: values[own] for name, values in options.items()},
        )
        for label in np.unique(group).tolist()
        for own in [group == label]
    }


def made_arms(options=(), covariates=("x", "level"), **more):
    columns = {name: MADE[name] for name in covariates} or None
    chosen = {name: MADE[name] for name in options}
    return arms_of(MADE["arm"], MADE["time"], MADE["event"], columns, **chosen, **more)


def tables_of(arms):
    return [arm._data for arm in arms.values()]


def values(by_name):
    return list(by_name.values())


def assert_is_rs(fit, answer):
    assert_allclose(values(fit.coefficients), answer["coefficients"], rtol=1e-8)
    errors = np.sqrt(np.diag(answer["covariance"]))
    assert_allclose(values(fit.standard_errors), errors, rtol=1e-8)
    assert_allclose(
        (fit.covariance - answer["covariance"]) / np.outer(errors, errors), 0, atol=1e-8
    )
    assert_allclose([fit.null_log_likelihood, fit.log_likelihood], answer["log_likelihoods"], 1e-10)


def validation_sample(name):
    d = R["validation"][name]["data"]
    return sb.RightCensored(
        d["time"], d["event"], entry=d.get("entry"), weights=d.get("w"), covariates={"x": d["x"]}
    )


@both_rules
@pytest.mark.parametrize("name", R["validation"])
def test_validation_examples(name, ties):
    assert_is_rs(
        sb.fit_cox(validation_sample(name), ties=ties), R["validation"][name]["fits"][ties]
    )


def test_a_likelihood_that_is_solved_by_hand():
    # Breslow's likelihood is r/(3r + 3) * r/(r + 3)^2, whose score vanishes at r^2 - 3r - 6 = 0.
    fit, r = sb.fit_cox(validation_sample("ties"), ties="breslow"), (3 + math.sqrt(33)) / 2
    assert fit.hazard_ratios["x"] == pytest.approx(r, rel=1e-13)
    assert fit.log_likelihood == pytest.approx(math.log(r**2 / (3 * r + 3) / (r + 3) ** 2), 1e-13)
    assert 1 / fit.covariance.item() == pytest.approx(
        r / (r + 1) ** 2 + 6 * r / (r + 3) ** 2, 1e-13
    )


@both_rules
def test_real_data(shared, ties):
    def columns(data, *names):
        return {name: data[name] for name in names}

    d = shared("gbsg")
    covariates = columns(d, "age", "meno", "size", "nodes", "pgr")
    covariates["grade"] = d["grade"].astype(str)
    fit = sb.fit_cox(arms_of(d["hormon"], d["rfstime"], d["status"], covariates), ties=ties)
    assert_is_rs(fit, R["real"]["gbsg"][ties])
    assert list(fit.coefficients) == ["arm[1]", *list(covariates)[:-1], "grade[2]", "grade[3]"]
    if ties == "efron":
        assert_allclose(fit.intervals["arm[1]"], [0.5509193, 0.9131632], rtol=1e-7)

    d = shared("rotterdam")
    covariates = columns(d, "chemo", "age", "nodes", "pgr", "er")
    sample = sb.RightCensored(d["dtime"], d["death"], strata=d["size"], covariates=covariates)
    assert_is_rs(sb.fit_cox(sample, ties=ties), R["real"]["rotterdam"][ties])

    d = shared("cgd")
    covariates = columns(d, "age", "steroids")
    arms = arms_of(
        d["treat"], d["tstop"], d["status"], covariates, entry=d["tstart"], cluster=d["id"]
    )
    assert_is_rs(sb.fit_cox(arms, ties=ties), R["real"]["cgd"][ties])

    d = shared("flchain")
    d = d[d["futime"] > 0]
    covariates = columns(d, "sex", "kappa", "lambda", "mgus")
    exit_age = d["age"] + d["futime"] / 365.25
    sample = sb.RightCensored(exit_age, d["death"], entry=d["age"], covariates=covariates)
    assert_is_rs(sb.fit_cox(sample, ties=ties), R["real"]["flchain"][ties])


@both_rules
@each_design
def test_every_mix_of_options(design, ties):
    arms, answer = made_arms(design["options"]), design["fits"][ties]
    assert_is_rs(sb.fit_cox(arms, ties=ties), answer)

    contrast = np.array([1, -1, 0, 0, 0])
    expected = (
        contrast @ answer["coefficients"],
        np.sqrt(contrast @ answer["covariance"] @ contrast),
    )
    assert_allclose(arm_contrast(tables_of(arms), 1, 2, ties), expected, rtol=1e-8)

    by_arm, answer = CoxDesign(Cohort(tables_of(arms)), ties, None), design["by_arm"][ties]
    assert_allclose(by_arm.solution.limits / by_arm.scale, answer["coefficients"], rtol=1e-8)
    assert by_arm.solution.log_likelihood == pytest.approx(answer["log_likelihoods"][1], 1e-10)


@both_rules
@each_design
def test_two_arms_alone_give_the_two_sample_interval(design, ties):
    control, treated, _ = made_arms(design["options"], covariates=()).values()
    fit = sb.fit_cox([treated, control], reference=1, ties=ties, confidence_level=0.9)
    assert_is_rs(fit, design["pair"][ties])
    wald = sb.two_sample.hazard_ratio_interval(treated, control, 0.9, ties=ties)
    assert_allclose(
        [fit.hazard_ratios["arm[0]"], *fit.intervals["arm[0]"], fit.pvalues["arm[0]"]],
        [wald.estimate, wald.low, wald.high, wald.pvalue],
        rtol=1e-10,
    )
    assert fit.is_robust == wald.method.startswith("robust")


@both_rules
@pytest.mark.parametrize("options", [(), ("entry", "weights"), ("strata", "cluster")])
def test_counts_equal_repeated_rows(options, ties):
    counts = np.random.default_rng(0).integers(0, 30, len(MADE["time"]))
    long = {name: column.repeat(counts) for name, column in MADE.items()}
    covariates = {name: long[name] for name in ("x", "level")}
    chosen = {name: long[name] for name in options}
    repeated = arms_of(long["arm"], long["time"], long["event"], covariates, **chosen)
    fit, twin = (sb.fit_cox(a, ties=ties) for a in (made_arms(options, counts=counts), repeated))
    assert_allclose(values(fit.coefficients), values(twin.coefficients), rtol=1e-9)
    assert_allclose(fit.covariance, twin.covariance, rtol=1e-8)
    assert fit.log_likelihood == pytest.approx(twin.log_likelihood, rel=1e-12)


def test_efrons_likelihood_of_a_huge_tie():
    # With no effects, the d deaths among n have the likelihood (n - d)! / n!.
    counts = np.array([3, 1, 2, 4]) * 10**8
    sample = sb.RightCensored([1, 1, 2, 2], [1, 1, 0, 0], counts=counts, covariates=[1, 0, 1, 0])
    expected = math.lgamma(6e8 + 1) - math.lgamma(1e9 + 1)
    assert sb.fit_cox(sample).null_log_likelihood == pytest.approx(expected, rel=1e-11)


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.integers(-90, 90), st.integers(-100, 100))
def test_order_and_units_change_nothing(seed, unit, weight):
    rows = np.random.default_rng(seed).permutation(len(MADE["time"]))
    d = {name: column[rows] for name, column in MADE.items()}
    covariates = {"x": (d["x"] + 1000) * 10.0**unit, "level": d["level"]}
    weights = d["weights"] * 10.0**weight
    fit = sb.fit_cox(arms_of(d["arm"], d["time"] * 0.1, d["event"], covariates, weights=weights))
    answer = next(each for each in R["designs"] if each["options"] == ["weights"])["fits"]["efron"]
    scale = np.array([1, 1, 10.0**unit, 1, 1])
    assert_allclose(values(fit.coefficients) * scale, answer["coefficients"], rtol=1e-8)
    assert_allclose(fit.covariance * np.outer(scale, scale), answer["covariance"], rtol=1e-7)


def test_a_covariate_that_drifts_with_time_keeps_its_digits():
    # Each period is its own risk set, so adding a constant to x within it changes nothing.
    period = MADE["strata"] * 10
    shared_columns = {"time": MADE["time"] + period, "event": MADE["event"], "entry": period}
    fit, drifted = (
        sb.fit_cox(sb.RightCensored(**shared_columns, covariates=MADE["x"] - MADE["time"] + drift))
        for drift in (0, 3 * period)
    )
    assert fit.coefficients["x0"] * 60 > 40  # The periods' risks differ by more than exp(40).
    assert drifted.coefficients == pytest.approx(fit.coefficients, rel=1e-9)


@both_rules
def test_a_level_without_events_leaves_the_others_at_their_limits(ties):
    is_spared = MADE["level"] == "c"
    covariates = {"x": MADE["x"], "level": MADE["level"]}
    sample = sb.RightCensored(MADE["time"], MADE["event"] * ~is_spared, covariates=covariates)
    with pytest.warns(sb.UndefinedWarning, match=r"keeps rising with the size of 'level\[c\]',"):
        fit = sb.fit_cox(sample, ties=ties)
    rest = sb.RightCensored(
        MADE["time"], MADE["event"], counts=1 - is_spared, covariates=covariates
    )
    limit = sb.fit_cox(rest, ties=ties)
    assert fit.coefficients == pytest.approx({**limit.coefficients, "level[c]": -math.inf}, 1e-7)
    assert_allclose(fit.covariance[:2, :2], limit.covariance, rtol=1e-7)
    assert fit.intervals["level[c]"] == (0, math.inf)
    assert math.isnan(fit.pvalues["level[c]"])


@pytest.mark.parametrize("n", [6, 50, 500])
def test_a_covariate_that_orders_the_times_leaves_nothing_to_estimate(n):
    time = np.arange(1.0, n + 1)
    sample = sb.RightCensored(time, time > 0, covariates={"rank": -time, "noise": np.sin(time)})
    with pytest.warns(sb.UndefinedWarning):
        fit = sb.fit_cox(sample)
    assert fit.coefficients["rank"] == math.inf
    assert not math.isfinite(fit.coefficients["noise"])


def test_arms_that_are_never_at_risk_together():
    arms = [sb.RightCensored([1, 2, 3], [1, 1, 1]), sb.RightCensored([5, 6], [1, 1], entry=[4, 4])]
    with pytest.warns(sb.UndefinedWarning, match=r"do not determine 'arm\[1\]'"):
        assert math.isnan(sb.fit_cox(arms).coefficients["arm[1]"])


def test_two_arms_are_compared_though_a_third_has_no_events():
    arms = made_arms(covariates=["x"])
    spared = sb.RightCensored([3, 9, 9], [0, 0, 0], covariates={"x": [0, 1, 2]})
    tables = [spared._data, arms[0]._data, arms[1]._data]
    assert_allclose(arm_contrast(tables, 2, 1), arm_contrast(tables[1:], 1, 0), rtol=1e-7)
    assert_allclose(arm_contrast(tables, 2, 0), [math.inf, math.nan])


def test_reference():
    arms = sb.datasets.aml()
    by_field = sb.fit_cox(arms, reference="control").coefficients
    assert by_field == sb.fit_cox(arms, reference=1).coefficients
    assert sb.fit_cox(arms).coefficients == pytest.approx(
        {"arm[control]": -by_field["arm[maintained]"]}
    )
    assert list(sb.fit_cox({1: arms[0], 0: arms[1]}, reference=0).coefficients) == ["arm[1]"]
    with pytest.raises(ValueError, match="reference 0 is not among the arms"):
        sb.fit_cox(arms._asdict(), reference=0)


def test_notes():
    rng = np.random.default_rng(1)
    x = rng.normal(size=2000)
    time = rng.exponential(np.exp(-x / 2))

    def notes(time, n=2000, ties="efron"):
        sample = sb.RightCensored(np.minimum(time, 2)[:n], time[:n] <= 2, covariates=x[:n])
        return sb.fit_cox(sample, ties=ties).notes

    assert notes(time) == notes(np.ceil(time * 5) / 5) == ()
    assert notes(np.ceil(time * 5) / 5, ties="breslow") == (TIES_BIAS_THE_RATIO,)
    assert notes(np.ceil(time)) == (TIES_BIAS_THE_RATIO,)
    assert notes(time, 9) == (FEW_EVENTS_FOR_THE_MODEL,)


def test_the_table_holds_the_attributes():
    arms = dict(zip(["<b>", "low", "high"], made_arms(["cluster"]).values(), strict=True))
    fit = sb.fit_cox(arms, reference="low", ties="breslow")
    for row in json.loads(json.dumps(fit.to_dict()))["rows"]:
        name = row["term"]
        assert row["coefficient"] == fit.coefficients[name]
        assert row["standard_error"] == fit.standard_errors[name]
        assert (row["low"], row["high"]) == fit.intervals[name]
        assert (row["hazard_ratio"], row["pvalue"]) == (fit.hazard_ratios[name], fit.pvalues[name])
    for text in "Breslow's ties: n = 120", "robust SE", "Reference: arm[low], level[a].":
        assert text in repr(fit)
    assert "arm[&lt;b&gt;]" in fit.to_html()


def test_refusals():
    time, event, x = [1, 2, 3, 4], [1, 1, 0, 1], [0, 1, 0, 1]

    def sample(**options):
        return sb.RightCensored(time, event, **options)

    with pytest.raises(TypeError, match=r"\.as_right_censored\(cause\)"):
        sb.fit_cox(sb.CompetingRisks(time, [1, 2, 0, 1], covariates=x))
    with pytest.raises(TypeError, match="got LeftCensored"):
        sb.fit_cox([sb.LeftCensored(time, event)] * 2)
    for data, message in [
        (sample(), "needs covariates or several arms"),
        (sb.RightCensored(time, [0] * 4, covariates=x), "no events"),
        (sample(covariates=x, strata=x), "'x0' is constant within each stratum"),
        ([sample(covariates=[0] * 4), sample(covariates=[1] * 4)], r"collinear with 'arm\[1\]'"),
        ([sample(covariates={"arm": list("0101")})] * 2, r"would be named 'arm\[1\]'"),
        (sample(covariates=x, cluster=[1] * 4), "single cluster"),
    ]:
        with pytest.raises(ValueError, match=message):
            sb.fit_cox(data)
    with pytest.raises(ValueError, match="data is one sample"):
        sb.fit_cox(sample(covariates=x), reference=1)
    with pytest.raises(ValueError, match="ties"):
        sb.fit_cox(sample(covariates=x), ties="exact")


def with_marker(marker):
    """Events at the times 1 to 60, in an order that `noise` does not give away."""
    covariates = {"noise": np.random.default_rng(1).normal(size=60), "marker": marker}
    return sb.RightCensored(np.arange(1, 61), np.arange(60) < 59, covariates=covariates)


@pytest.mark.parametrize(("row", "code"), [(0, 1e6), (59, -1e8)])
def test_an_outlier_is_not_taken_for_a_likelihood_without_a_maximum(row, code):
    marker = np.random.default_rng(2).normal(size=60) - np.arange(60) / 20
    marker[row] = code
    with pytest.warns(sb.UndefinedWarning, match="did not converge.*far from the rest"):
        fit = sb.fit_cox(with_marker(marker))
    assert np.isnan(list(fit.coefficients.values())).all()


def test_only_the_covariate_that_orders_the_events_is_called_infinite():
    with pytest.warns(sb.UndefinedWarning):
        fit = sb.fit_cox(with_marker(np.arange(60.0) ** 3))
    assert fit.coefficients["marker"] == -math.inf
    assert math.isnan(fit.coefficients["noise"])


def test_a_ratio_for_a_small_unit_is_not_printed_as_1():
    fit = sb.fit_cox(with_marker(np.random.default_rng(2).normal(size=60) * 1e7))
    line = next(line for line in str(fit).splitlines() if line.startswith("marker"))
    printed = [float(text.strip("[],")) for text in line.split()[3:6]]
    wanted = [fit.hazard_ratios["marker"], *fit.intervals["marker"]]
    assert_allclose(printed, wanted, rtol=0, atol=fit.standard_errors["marker"] / 10)
