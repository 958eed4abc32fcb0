"""Each route that a kernel takes by itself agrees with estimates made one resample at a time."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from naive import quiet

import survboot as sb

WANTED = [
    sb.Survival([0, 1, 2.5]),
    sb.RestrictedMean([1.5, 30]),
    sb.Quantile([0.1, 0.5, 0.75]),
    sb.Quantile(0.5, rule="upper"),
    sb.Mean(),
    sb.Moment(2),
    sb.TrimmedMean(0.2),
]


def check(sample, wanted=WANTED, tolerance=1e-11, **options):
    run = {"B": 12, "rng": 1, **options}
    fast, (resamples,) = sb.bootstrap(sample, wanted, **run), sb.resamples(sample, **run)
    each = [sb.bootstrap(resample, wanted, B=1)._context.observed for resample in resamples]
    for upper, found in (None, fast.replicates), (False, fast._draws.low), (True, fast._draws.high):
        if found is not None:
            expected = np.hstack([one.value if upper is None else one.side(upper) for one in each])
            np.testing.assert_allclose(found, expected, rtol=tolerance, atol=tolerance)


def draw(seed, n):
    rng = np.random.default_rng(seed)
    return rng, rng.exponential(2, n).round(rng.integers(3)), rng.random(n) < rng.random()


def sizes(test):
    return settings(max_examples=30)(given(st.integers(0, 10**6), st.integers(1, 90))(test))


@quiet
@sizes
def test_left_censoring(seed, n):
    _, time, exact = draw(seed, n)
    check(sb.LeftCensored(time + (time == 0) * ~exact, exact))


@quiet
@sizes
def test_interval_censoring(seed, n):
    rng, left, _ = draw(seed, n)
    width = rng.choice([0, 0.5, 1, 3, np.inf], n, p=rng.dirichlet(np.ones(5)))
    check(sb.IntervalCensored(left, left + width), [*WANTED[:2], sb.Quantile(0.4142)], 1e-7)


@quiet
@sizes
def test_strata_clusters_weights_and_entry(seed, n):
    rng, time, event = draw(seed, n)
    options = {
        "strata": np.arange(n) // 12,
        "cluster": np.arange(n) // 3,
        "weights": rng.integers(1, 4, n),
        "entry": (time + 1) * rng.choice([0, 0.5], n),
        "counts": rng.integers(1, rng.choice([2, 400]), n),
    }
    chosen = {name: value for name, value in options.items() if rng.random() < 0.5}
    check(sb.RightCensored(time + 1, event, **chosen), WANTED[:-1])


@quiet
@pytest.mark.parametrize("family", ["weibull", "lognormal", "pareto"])
@pytest.mark.parametrize("n", [5, 33, 200])
def test_parametric_lifetimes(family, n, path):
    rng = np.random.default_rng(n)
    sample = sb.RightCensored(
        np.arange(1, n + 1) // 2 / 10 + 1, np.arange(n) % 3 != rng.integers(3)
    )
    check(sample, scheme=sb.Parametric(family))
    wanted, run = WANTED[:2], {"scheme": sb.Parametric(family), "B": 9, "rng": 1}
    expected = [
        sb.bootstrap(s, wanted, B=1)._context.errors for s in next(sb.resamples(sample, **run))
    ]
    found = sb.bootstrap(sample, wanted, studentize=True, **run)._draws.error
    np.testing.assert_allclose(found.T, expected, atol=1e-12)


@quiet
@pytest.mark.parametrize("kind", [sb.RightCensored, sb.LeftCensored, sb.CurrentStatus])
def test_under_a_model_a_function_is_centred_at_its_estimate(kind):
    sample, seen = kind(np.arange(1, 41), np.arange(40) % 7 < np.arange(40) / 7), set()

    def size(resample):
        seen.add((type(resample), resample.n))
        return 1.0

    schemes = [sb.Parametric("weibull")]
    if kind is sb.CurrentStatus:
        schemes.append("smle")
    for scheme in schemes:
        assert sb.bootstrap(sample, size, scheme=scheme, B=2, rng=1).bias == 0
    assert seen == {(kind, 40)}
