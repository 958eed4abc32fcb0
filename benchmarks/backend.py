"""What tool authors call, against NumPy on one thread."""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1")

import warnings
from collections import deque
from functools import partial

import numpy as np
from harness import best_times, censored_data, per_replicate, report, start_table
from numpy_baseline import numpy_areas

import survboot as sb

CHUNKS = 4, 16, 64, 256  # each side is given the one that suits it best


def counts(n: int) -> None:
    sample, B = sb.RightCensored(*censored_data(n)), 256 * (20_000 // n)

    def ours(batch: int) -> None:
        deque(sb.resample_counts(sample, B=B, rng=1, batch=batch), maxlen=0)

    def theirs(chunk: int) -> None:
        rng, offsets = np.random.default_rng(1), np.arange(chunk)[:, None] * n
        for _ in range(B // chunk):
            draws = rng.integers(n, size=(chunk, n))
            draws += offsets
            np.bincount(draws.ravel(), minlength=chunk * n).reshape(chunk, n)

    jobs = [partial(job, size) for job in (ours, theirs) for size in CHUNKS]
    default, *times = np.array(best_times(partial(ours, 1000), *jobs)) / B
    fast, slow = np.reshape(times, (2, -1)).min(axis=1)
    report(f"`resample_counts` against `integers` and `bincount`, n = {n:,}", fast, slow)
    report("The same with the default `batch`", default, slow)


def evaluation(n: int) -> None:
    data, rows = censored_data(n), 4_000_000 // n
    sample, tau = sb.RightCensored(*data), float(data[0].max())
    weights = np.random.default_rng(1).exponential(size=(rows, n))
    ours = partial(sb.evaluate, sample, sb.RestrictedMean(tau), weights, workers=1)
    theirs = [partial(numpy_areas, data, tau, weights, chunk) for chunk in CHUNKS]
    np.testing.assert_allclose(ours(), theirs[0](), rtol=1e-10)
    fast, reading, *slow = np.array(best_times(ours, weights.max, *theirs, rounds=15)) / rows
    report(f"`evaluate` against tuned NumPy, n = {n:,}", fast, min(slow))
    report("The same against only reading the weights", fast, reading, cost=True)


def derived(n: int) -> None:
    sample, parts = sb.RightCensored(*censored_data(n)), [sb.Quantile(0.25), sb.Quantile(0.75)]
    jobs = (
        lambda B, statistic=statistic: sb.bootstrap(sample, statistic, B=B, rng=1, workers=1)
        for statistic in (sb.Derived(lambda low, high: high - low, parts), parts)
    )
    report(f"`Derived` against its parts, n = {n:,}", *per_replicate(*jobs), cost=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sb.SurvbootWarning)
    start_table()
    for measure in counts, evaluation, derived:
        measure(228)
        measure(5000)
