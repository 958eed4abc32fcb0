"""Breslow's rule for ties in the hazard ratio of two samples."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import survboot as sb
from survboot.estimators.cox import TIES_BIAS_THE_RATIO, TwoSampleCox, tie_bias

R = json.loads((Path(__file__).parents[1] / "data/cox_regression.json").read_text())
BRESLOW = sb.HazardRatio(ties="breslow")


def made_pair(options):
    made = {name: np.array(column) for name, column in R["made"].items()}
    names = "time", "event", *options
    return [sb.RightCensored(**{n: made[n][made["arm"] == arm] for n in names}) for arm in (1, 0)]


def at_visits(hazard, gap, n):
    """The expected deaths at each visit up to time 2, and then the survivors."""
    visits = gap * np.arange(round(2 / gap) + 1)
    alive = np.round(n * np.exp(-hazard * visits)).astype(int)
    event = np.arange(len(visits)) < len(visits) - 1
    return sb.RightCensored([*visits[1:], 2.1], event, counts=[*-np.diff(alive), alive[-1]])


@pytest.mark.parametrize("design", R["designs"], ids=lambda design: "+".join(design["options"]))
def test_against_r(design):
    arms, answer = made_pair(design["options"]), design["pair"]["breslow"]
    (log_ratio,), ((variance,),) = answer["coefficients"], answer["covariance"]
    assert sb.bootstrap(arms, BRESLOW, B=2, rng=1).estimate == pytest.approx(
        math.exp(log_ratio), rel=1e-10
    )
    interval = sb.confidence_interval(arms, BRESLOW, method="classical")
    limits = np.exp(log_ratio + np.array([-1, 1]) * 1.959963984540054 * math.sqrt(variance))
    assert_allclose([interval.low, interval.high], limits, rtol=1e-9)


@pytest.mark.parametrize("scheme", ["efron", "smoothed"])
def test_each_replicate_is_the_regression_of_its_resample(path, scheme):
    arms = made_pair([])
    result = sb.bootstrap(arms, [BRESLOW, sb.HazardRatio()], B=9, rng=1, scheme=scheme)

    def by_regression(a, b):
        fits = [sb.fit_cox([b, a], ties=ties) for ties in ("breslow", "efron")]
        return [fit.hazard_ratios["arm[1]"] for fit in fits]

    twin = sb.bootstrap(arms, by_regression, B=9, rng=1, scheme=scheme)
    assert_allclose(result.replicates, twin.replicates, rtol=1e-10)


@pytest.mark.parametrize("method", ["recommended", "classical", "efron"])
@pytest.mark.parametrize("options", [[], ["weights"]])
def test_the_interval_uses_the_rule_and_names_it(method, options):
    arms = made_pair(options)
    interval = sb.confidence_interval(arms, BRESLOW, method=method, B=200, rng=1)
    assert interval.method.endswith("(Breslow's ties)")
    assert interval.estimate == pytest.approx(
        sb.bootstrap(arms, BRESLOW, B=2, rng=1).estimate, rel=1e-12
    )


@pytest.mark.parametrize("gap", [0.05, 0.2])
def test_the_bias_from_ties_is_that_of_a_huge_sample(gap):
    model = TwoSampleCox([at_visits(h, gap, 10**8)._data for h in (1, 0.5)], ties="breslow")
    assert tie_bias(model, [2.0])[0] == pytest.approx(math.log(model.observed[0] / 2), rel=0.02)


def test_ties_that_efrons_rule_bears_are_noted():
    arms = [at_visits(hazard, 0.2, 1000) for hazard in (1, 0.5)]
    assert TIES_BIAS_THE_RATIO in sb.confidence_interval(arms, BRESLOW).notes
    assert TIES_BIAS_THE_RATIO not in sb.confidence_interval(arms, sb.HazardRatio()).notes


def test_the_option():
    assert (repr(sb.HazardRatio()), repr(BRESLOW)) == (
        "HazardRatio()",
        "HazardRatio(ties='breslow')",
    )
    with pytest.raises(ValueError, match="ties"):
        sb.HazardRatio(ties="exact")
    with pytest.raises(ValueError, match="ties"):
        sb.two_sample.hazard_ratio_interval(*sb.datasets.aml(), ties="exact")
