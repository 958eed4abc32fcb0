"""Arms that are pooled share one scale of weights, even where an arm's own are constant."""

import numpy as np
import pytest
from naive import quiet

import survboot as sb


def weighted(sample, weights):
    return sb.RightCensored(sample.time, sample.event, weights=weights)


def row(report, kind, group=None):
    return next(r for r in report.rows if r["kind"] == kind and group in (None, r["arm"]))


@quiet
def test_constant_weights_in_one_arm_keep_their_scale():
    aml = sb.datasets.aml()
    arms = weighted(aml.maintained, [100] * 11), weighted(aml.control, [90, 110] * 6)
    report = sb.compare(*arms, rng=1)
    ratio = row(report, "hazard ratio")
    # R: coxph(Surv(time, status) ~ arm, weights = w, robust = TRUE)
    assert [ratio[k] for k in ("estimate", "low", "high")] == pytest.approx(
        [0.407, 0.163, 1.018], abs=5e-4
    )
    assert row(report, "log-rank")["pvalue"] == pytest.approx(0.034, abs=5e-4)


@quiet
@pytest.mark.parametrize("method", ["recommended", "classical", "efron"])
@pytest.mark.parametrize("weights", [(3, 1, 2), (5, None, 5), (2, 2, 7)])
def test_reports_agree_with_the_tests_when_each_arm_has_its_own_constant(weights, method):
    aml = sb.datasets.aml()
    arms = [
        sample if weight is None else weighted(sample, [weight] * sample.n)
        for sample, weight in zip([*aml, sb.datasets.bartholomew()], weights, strict=True)
    ]
    report = sb.compare(arms, reference="c", method=method, B=99, rng=1)
    ratio = sb.two_sample.hazard_ratio_interval(arms[1], arms[2])
    assert row(report, "hazard ratio", "b")["estimate"] == pytest.approx(ratio.estimate)
    assert row(report, "log-rank", "b")["pvalue"] == pytest.approx(sb.logrank_test(arms[1:]).pvalue)
    assert report.rows[-1]["pvalue"] == pytest.approx(sb.logrank_test(arms).pvalue)


def test_grays_test_refuses_weights_that_differ_between_the_arms():
    time, cause = np.arange(1, 41), np.arange(40) % 3
    plain = [sb.CompetingRisks(time + shift, cause) for shift in (0, 3)]

    def with_weights(*weights):
        return [
            sb.CompetingRisks(time + shift, cause, weights=[weight] * 40)
            for shift, weight in zip((0, 3), weights, strict=True)
        ]

    assert sb.gray_test(with_weights(4, 4), 1).pvalue == sb.gray_test(plain, 1).pvalue
    with pytest.raises(ValueError, match="weights"):
        sb.gray_test(with_weights(4, 1), 1)
    assert "weights" in row(sb.compare(with_weights(4, 1)), "gray")["caveat"]
