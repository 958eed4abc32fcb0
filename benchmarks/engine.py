"""The speed of `bootstrap`, as ratios to yardsticks timed in the same run."""

import os

# One thread for the yardsticks too; these are read when the libraries load.
os.environ.update(OPENBLAS_NUM_THREADS="1", RAYON_NUM_THREADS="1")

import subprocess
import sys
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import peers
from harness import best_times, censored_data, race, repeated, report, start_table, vector_path
from numpy_baseline import best_chunk, numpy_bootstrap

import survboot as sb
from survboot._kernels.cpu import supported_paths


def ours(n: int, median: bool, B: int, **options: object) -> Callable[[], sb.BootstrapResult]:
    data = censored_data(n)
    sample = sb.RightCensored(*data)
    statistic = sb.Quantile(0.5) if median else sb.RestrictedMean(data[0].max())
    return lambda: sb.bootstrap(sample, statistic, B=B, rng=1, **{"workers": 1, **options})


def against_numpy(n: int, median: bool, path: str) -> None:
    data = censored_data(n)
    tau = None if median else data[0].max()
    B, slow_B = 50_000_000 // n, 2_000_000 // n
    cells = best_chunk(data, tau, slow_B)
    fast, slow = ours(n, median, B), lambda: numpy_bootstrap(data, tau, slow_B, cells)
    # The race counts only if both draw from the same law.
    centre, theirs = fast().confidence_interval(0.5), slow()
    assert abs(np.mean(theirs <= centre.high) - 0.75) < 0.1 + 2 / slow_B**0.5
    with vector_path(path):
        times = best_times(fast, slow, rounds=21)
    name = f"{'Median' if median else 'Restricted mean'}, n = {n:,}, {path}"
    report(name, times[0] / B, times[1] / slow_B)


def against_peers() -> None:
    data = censored_data(228)
    last, sample = float(data[0].max()), sb.RightCensored(*data)

    def medians(B: int) -> object:
        return sb.bootstrap(sample, sb.Quantile(0.5), B=B, rng=1, workers=1)

    def bayesian(B: int) -> object:
        result = sb.bootstrap(sample, sb.Survival(last), scheme="bayesian", B=B, rng=1, workers=1)
        return result.confidence_interval()

    for name, peer in {
        "a statsmodels loop": peers.statsmodels_loop,
        "R `Hmisc::bootkm`": peers.hmisc_bootkm,
        "greenwood": peers.greenwood_bootstrap,
        "R `boot::censboot`": peers.boot_censboot,
        "a lifelines loop": peers.lifelines_loop,
    }.items():
        race(f"Median, n = 228, against {name}", medians, peer(data))
    name = "Bayesian S(last time), n = 228, against PyPI `survival`"
    race(name, bayesian, peers.rust_bayesian(data, last))


def nested(n: int, median: bool) -> None:
    """The cost of an inner replicate, beside that of a plain one."""
    B, inner_B = 512_000 // n, 128
    inner, plain = best_times(
        ours(n, median, B, studentize="nested", inner_B=inner_B), ours(n, median, B * inner_B)
    )
    name = f"{'Median' if median else 'Restricted mean'}, n = {n:,}, nested, beside plain"
    report(name, inner / (B * inner_B), plain / (B * inner_B), cost=True)


def scaling() -> None:
    B = 1_000_000
    two, one = best_times(ours(228, False, B, workers=2), ours(228, False, B), rounds=40)
    report("Two threads against one, n = 228", two / B, one / B)
    large, small = best_times(ours(10**6, False, 512), ours(10**4, False, 51_200), rounds=3)
    report("An observation at n = 10⁶ against n = 10⁴", large / 512e6, small / 512e6, cost=True)
    large, small = best_times(ours(10**7, False, 128), ours(10**6, False, 1280), rounds=3)
    report("An observation at n = 10⁷ against n = 10⁶", large / 128e7, small / 128e7, cost=True)


def whole_call() -> None:
    data = censored_data(25)
    tau, sample = float(data[0].max()), sb.RightCensored(*data)
    cells = best_chunk(data, tau, 1000)

    def call(sample: sb.RightCensored) -> sb.BootstrapResult:
        return sb.bootstrap(sample, sb.RestrictedMean(tau), B=1000, rng=1)

    jobs = (
        lambda: call(sb.RightCensored(*data)),
        lambda: numpy_bootstrap(data, tau, 1000, cells),
        lambda: call(sb.RightCensored(*data)).confidence_interval(),
        lambda: np.sort(numpy_bootstrap(data, tau, 1000, cells))[[24, 974]],
        lambda: call(sample),
    )
    times = [time / 50 for time in best_times(*(repeated(job, 50) for job in jobs), rounds=30)]
    report("A whole call from raw arrays, n = 25, B = 1,000", *times[:2])
    report("The same with a percentile interval", *times[2:4])
    report("The same from a ready sample, no interval", times[4], times[1])

    whole, replicates = best_times(repeated(jobs[2], 50), ours(25, False, 200_000), rounds=30)
    name = "A whole call with its interval, against 1,000 replicates of a long run"
    report(name, whole / 50, replicates / 200, cost=True)


def whole_report(n: int) -> None:
    arms = [censored_data(n, seed) for seed in (0, 1)]
    samples = [sb.RightCensored(*arm) for arm in arms]
    replicates, comparison, shift, summary = best_times(
        ours(n, False, 200_000),
        lambda: sb.compare(*(sb.RightCensored(*arm) for arm in arms), workers=1),
        lambda: sb.bootstrap(samples, sb.ParkPark(), workers=1),
        lambda: sb.summarize(sb.RightCensored(*arms[0]), workers=1),
    )
    name = f"n = {n:,} an arm, against 200,000 replicates"
    report(f"`compare`, {name}", comparison, replicates, cost=True)
    report("The resamples of its Park-Park row, against all of it", shift, comparison, cost=True)
    report(f"`summarize`, {name}", summary, replicates, cost=True)


def importing() -> None:
    first_report = "import survboot as sb; sb.compare(*sb.datasets.aml())"
    scripts = "import survboot", "import scipy.special", first_report
    commands = ([sys.executable, "-c", script] for script in scripts)
    times = best_times(*(partial(subprocess.run, each, check=True) for each in commands), rounds=15)
    report("`import survboot` against NumPy and `scipy.special`", *times[:2], cost=True)
    report("The same with a first `compare`", times[2], times[1], cost=True)


def memory() -> None:
    print()
    for n, B in (228, 10**7), (10**6, 1024):
        job = ours(n, False, B, workers=2)
        tracemalloc.start()
        job()
        extra = tracemalloc.get_traced_memory()[1] - 8 * B
        tracemalloc.stop()
        print(f"Peak memory beyond the replicates, n = {n:,}, B = {B:,}: {extra / 1e6:.1f} MB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", sb.SurvbootWarning)
    start_table()
    for path in reversed(supported_paths()):
        for median in False, True:
            against_numpy(228, median, path)
    for n in 25, 10_000:
        for median in False, True:
            against_numpy(n, median, sb.simd_path())
    against_peers()
    for n in 25, 228:
        for median in False, True:
            nested(n, median)
    scaling()
    whole_call()
    whole_report(228)
    whole_report(5000)
    importing()
    memory()
