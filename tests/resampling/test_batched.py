import sys

import numpy as np
import pytest
from naive import assert_moments, quiet, random_sample
from numpy.testing import assert_allclose, assert_array_equal

import survboot as sb
from survboot.resampling import batched

pytestmark = quiet
WANTED = [
    sb.Quantile([0.5, 0.2], rule="midpoint"),
    sb.Survival(1),
    sb.RestrictedMean(1.5),
    sb.Mean(),
]


def batch_of(samples):
    columns = (
        np.concatenate([getattr(s, name)[::-1] for s in samples]) for name in ("time", "event")
    )
    return sb.Batch(*columns, sizes=[sample.n for sample in samples])


@pytest.mark.parametrize("arms", [1, 2])
@pytest.mark.parametrize("n", [1, 6, 300])
def test_the_first_sample_gets_the_bits_and_rules_of_bootstrap(path, arms, n):
    groups = [
        [random_sample(size, arm + size, decimals=1) for size in (n, 9, 40)] for arm in range(arms)
    ]
    wanted = [sb.Difference(WANTED), sb.ParkPark()] if arms == 2 else WANTED
    ours = sb.bootstrap_batch(
        list(map(batch_of, groups)), wanted, B=203, rng=1, keep_replicates=True
    )
    singles = [sb.bootstrap(samples, wanted, B=203, rng=1) for samples in zip(*groups, strict=True)]
    assert_array_equal(ours.replicates[0], singles[0].replicates)
    for name in "mean", "standard_error", "n_undefined":
        assert_allclose(getattr(ours, name)[0], getattr(singles[0], name), atol=1e-14)
    assert_array_equal([ours.low[0], ours.high[0]], singles[0].confidence_interval())
    assert_array_equal(ours.estimate, [single.estimate for single in singles])
    assert_array_equal(ours.extrapolated, [single.extrapolated for single in singles])


def test_equal_samples_get_independent_resamples_in_any_blocks(monkeypatch):
    sample, area = random_sample(20), sb.RestrictedMean(1)
    batch = sb.Batch(np.tile(sample.time, (2000, 1)), sample.event)
    result = sb.bootstrap_batch(batch, area, B=50, rng=1, workers=1)
    exact = sb.exact_bootstrap(sample, area)
    assert_moments(result.mean, exact.mean, exact.standard_error**2 / 50)
    monkeypatch.setattr(batched, "BLOCK_VALUES", 500)
    assert_array_equal(sb.bootstrap_batch(batch, area, B=50, rng=1, workers=3).high, result.high)


def test_python_does_no_work_for_each_sample():
    def python_calls(count):
        calls, time = [], np.random.default_rng(0).exponential(size=(count, 10))
        sys.setprofile(lambda frame, event, _: calls.append(event == "call"))
        try:
            sb.bootstrap_batch(
                sb.Batch(time, np.ones(10)), sb.Quantile(0.5), B=40, rng=1, workers=1
            )
        finally:
            sys.setprofile(None)
        return sum(calls)

    assert python_calls(1000) <= python_calls(2) + 10


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sb.Batch([1, 2], [1, 1]), "2-D"),
        (lambda: sb.Batch([1, 2], [1, 1], sizes=[1, 2]), "add up to the 2 times"),
        (lambda: sb.Batch([[1, 2], [np.nan, 3]], [1, 1]), "time is missing .* row 2"),
        (lambda: sb.bootstrap_batch(sb.Batch([[1]], [1]), len), "built-in"),
        (lambda: sb.bootstrap_batch(sb.Batch([[1]], [1]), sb.TrimmedMean(0.1)), "use bootstrap"),
        (lambda: sb.bootstrap_batch(random_sample(3), sb.Mean()), "must be a Batch"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
