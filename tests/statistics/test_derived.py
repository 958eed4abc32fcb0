"""`Derived`, and the types and tables that tools build on."""

import json

import numpy as np
import pytest
from naive import quiet
from scipy import stats

import survboot as sb

MAINTAINED, CONTROL = ARMS = sb.datasets.aml()
QUARTILES = [sb.Quantile(0.25), sb.Quantile(0.75)]


def spread(low, high):
    return high - low


@quiet
@pytest.mark.parametrize("scheme", ["efron", "bayesian", "smoothed", "reid"])
def test_it_is_the_function_of_its_parts_replicates(scheme):
    derived, parts = (
        sb.bootstrap(MAINTAINED, wanted, scheme=scheme, B=5000, rng=1)
        for wanted in (sb.Derived(spread, QUARTILES), QUARTILES)
    )
    with np.errstate(invalid="ignore"):
        np.testing.assert_array_equal(derived.replicates, spread(*parts.replicates))
    assert derived.labels == ["spread(Quantile(0.25), Quantile(0.75))"]
    assert derived.n_undefined == parts.n_undefined[1]


def test_arrays_in_and_out_and_comparisons_either_way():
    areas, run = sb.RestrictedMean([20, 40]), {"B": 300, "rng": 1}
    outside = sb.bootstrap(ARMS, sb.Derived(np.log, [sb.Ratio(areas)]), **run)
    inside = sb.bootstrap(ARMS, sb.Difference(sb.Derived(np.log, areas)), **run)
    assert outside.replicates.shape == (2, 300)
    np.testing.assert_allclose(outside.replicates, inside.replicates, atol=1e-14)
    np.testing.assert_allclose(
        *(list(r.confidence_interval(method="bca")) for r in (outside, inside))
    )


def test_the_chain_rule_gives_the_jackknifes_acceleration():
    time = np.random.default_rng(1).exponential(size=500)
    ratio = sb.Derived(lambda a, b: [a / b, b], [sb.RestrictedMean(2), sb.Survival(1)])
    found = sb.bootstrap(sb.RightCensored(time, time < 3), ratio, B=9)._context.acceleration
    for component in 0, 1:
        (slow,), (fast,) = found._jackknife(component), found._infinitesimal(component)
        np.testing.assert_allclose(fast, slow, atol=0.02 * abs(slow).max())


@quiet
def test_limits_span_what_is_below_a_detection_limit():
    sample = sb.LeftCensored([1.0] * 40 + [3.0] * 60, [0] * 40 + [1] * 60)
    result = sb.bootstrap(sample, sb.Derived(spread, QUARTILES), rng=1)
    assert tuple(result.confidence_interval()) == (2, 3)


@quiet
def test_a_finite_value_from_an_unreached_quantile_is_counted():
    rate, median = (
        sb.bootstrap(MAINTAINED, wanted, rng=1)
        for wanted in (sb.Derived(lambda q: 1 / q, sb.Quantile(0.5)), sb.Quantile(0.5))
    )
    assert rate.n_undefined == median.n_undefined > 0


@quiet
def test_a_study_knows_its_true_value_and_a_batch_takes_it():
    wanted = sb.Derived(spread, QUARTILES)
    scenario = sb.study.Scenario(stats.expon(), 50)
    table = sb.study.run(scenario, wanted, {"efron": sb.study.Bootstrap(B=99)}, N=5, rng=1)
    assert table.to_dict()["rows"][0]["truth"] == pytest.approx(np.log(3))
    batch = sb.Batch([[1, 2, 3, 5], [2, 4, 6, 10]], np.ones((2, 4)))
    assert sb.bootstrap_batch(batch, wanted, B=9).estimate.tolist() == [2, 4]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sb.Derived(np.mean, [sb.Survival(5)]), "one for each resample"),
        (lambda: sb.Derived(lambda s: s[:1], [sb.Survival(5)]), "one for each resample"),
        (lambda: sb.Derived(spread, []), "empty"),
        (lambda: sb.Derived(spread, [sb.Mean(), sb.Ratio(sb.Mean())]), "same number of samples"),
    ],
)
def test_misuse_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        sb.bootstrap(CONTROL, make())


@pytest.mark.parametrize("scheme", ["calibrated", "beta-product"])
def test_schemes_without_a_joint_law_refuse(scheme):
    with pytest.raises(ValueError, match="not whole samples"):
        sb.bootstrap(CONTROL, sb.Derived(spread, QUARTILES), scheme=scheme)


def test_the_base_types_and_plain_data():
    result = sb.bootstrap(CONTROL, sb.Survival([10, 20]), rng=1)
    things = CONTROL, sb.Mean(), sb.Efron(), result
    assert all(map(isinstance, things, (sb.Sample, sb.Statistic, sb.Scheme, sb.Result)))
    interval = result.confidence_interval(0.8, method="normal")
    assert json.loads(json.dumps(interval.to_dict()))["low"] == interval.low.tolist()
    assert interval.to_frame()["high"].tolist() == interval.high.tolist()
    frame = result.to_frame(confidence_level=0.8, method="normal")
    assert frame["low"].tolist() == interval.low.tolist()
