"""Differences and ratios of fitted arms, which are built from each arm's own limits."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import survboot as sb
from survboot.intervals import mover

AML = sb.datasets.aml()
ROWS = [sb.Survival(40), sb.Quantile(0.5), sb.RestrictedMean(30)]


def exponential_survival(sample, t, score):
    """The log rate of an exponential fit has variance 1 / events."""
    events = np.sum(sample.event)
    hazard = t * events / np.sum(sample.time)
    return math.exp(-hazard * math.exp(score / math.sqrt(events)))


def test_a_difference_is_recovered_from_limits_worked_out_by_hand():
    scores = [stats.t.ppf(0.975, len(arm.time) - 1) for arm in AML]
    (a, a_low, a_high), (b, b_low, b_high) = (
        [exponential_survival(arm, 40, score) for score in (0, t, -t)]
        for arm, t in zip(AML, scores, strict=True)
    )
    found = sb.confidence_interval(AML, sb.Difference(sb.Fitted("exponential", sb.Survival(40))))
    assert found.low == pytest.approx(a - b - math.hypot(a - a_low, b_high - b))
    assert found.high == pytest.approx(a - b + math.hypot(a_high - a, b - b_low))
    assert found.method == "delta method, MOVER"


def test_the_classical_difference_is_walds():
    values = [exponential_survival(arm, 40, 0) for arm in AML]
    errors = [
        s * math.log(s) / math.sqrt(np.sum(arm.event)) for s, arm in zip(values, AML, strict=True)
    ]
    statistic = sb.Difference(sb.Fitted("exponential", sb.Survival(40)))
    found = sb.confidence_interval(AML, statistic, method="classical")
    expected = stats.norm.interval(0.95, values[0] - values[1], math.hypot(*errors))
    assert tuple(found) == pytest.approx(expected)


@pytest.mark.parametrize("row", ROWS, ids=repr)
def test_p_values_agree_with_the_limits_and_between_forms(row):
    pvalues = []
    for form in sb.Difference, sb.Ratio:
        statistic = form(sb.Fitted("weibull", row))
        found = sb.confidence_interval(AML, statistic, 0.9)
        pvalues.append(found.pvalue)
        for limit in found:
            at_limit = sb.confidence_interval(AML, statistic, null_value=limit)
            assert at_limit.pvalue == pytest.approx(0.1)
    assert pvalues[0] == pytest.approx(pvalues[1])


REACHES = st.builds(
    lambda value, down, up: mover.ArmLimits(value, down * value, up * value),
    st.floats(0.01, 100),
    st.floats(0, 0.99),
    st.floats(0, 50),
)


@given(REACHES, REACHES)
def test_a_ratios_limit_puts_the_limit_of_a_difference_at_zero(a, b):
    for side, ratio in enumerate(mover.ratio_limits(a, b)):
        scaled = mover.ArmLimits(*(ratio * number for number in b))
        limit = mover.difference_limits(a, scaled)[side]
        assert limit == pytest.approx(0, abs=1e-9 * (a.estimate + scaled.estimate))


def test_a_small_arm_keeps_the_level_in_the_tail():
    rng, runs = np.random.default_rng(22), 200
    statistic, rejected = sb.Difference(sb.Fitted("weibull", sb.Survival(2.2))), 0
    for _ in range(runs):
        arms = [sb.RightCensored(rng.weibull(1.5, n), np.ones(n, bool)) for n in (22, 200)]
        rejected += sb.confidence_interval(arms, statistic).pvalue < 0.05
    assert rejected / runs < 0.05 + 3 * math.sqrt(0.05 * 0.95 / runs)
