"""The speed of the exact bootstrap, against our own simulation with B = 100,000."""

import math
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from harness import best_times, censored_data, repeated, report, start_table
from numpy_weights import joint_weights

import survboot as sb
from survboot.estimators.atoms import kaplan_meier_atoms
from survboot.samples.right_censored import table_of

Job = Callable[[], object]


def jobs(n: int) -> dict[str, tuple[Job, Job]]:
    """For each question, the exact way and the simulated way to answer it."""
    raw = censored_data(n)
    a, b = sb.RightCensored(*raw), sb.RightCensored(*censored_data(n, 1))
    median, trimmed = sb.Quantile(0.5), sb.TrimmedMean(0.1)
    area = sb.RestrictedMean(a.time[-1])

    def simulated(data: object, statistic: object) -> sb.BootstrapResult:
        return sb.bootstrap(data, statistic, B=100_000, rng=1, workers=1)

    def summary(result: sb.BootstrapResult | sb.ExactResult) -> object:
        return result.mean, result.standard_error, result.confidence_interval()

    return {
        "A median's moments and interval": (
            lambda: summary(sb.exact_bootstrap(a, median, scheme="reid")),
            lambda: summary(simulated(a, median)),
        ),
        "The same from raw arrays": (
            lambda: summary(sb.exact_bootstrap(sb.RightCensored(*raw), median, scheme="reid")),
            lambda: summary(simulated(sb.RightCensored(*raw), median)),
        ),
        "The quartiles' covariance": (
            lambda: sb.hutson.quantile_covariance(a, 0.25, 0.75),
            lambda: simulated(a, sb.Quantile([0.25, 0.75])),
        ),
        "A trimmed mean's variance": (
            lambda: sb.exact_bootstrap(a, trimmed, scheme="reid").standard_error,
            lambda: simulated(a, area).standard_error,  # cheaper than simulating the trimmed mean
        ),
        "Efron's moments of a restricted mean": (
            lambda: sb.exact_bootstrap(a, area).standard_error,
            lambda: simulated(a, area).standard_error,
        ),
        "The interval for a difference of medians": (
            lambda: sb.hutson.quantile_difference_interval(a, b, 0.5),
            lambda: simulated((a, b), sb.Difference(median)).confidence_interval(),
        ),
    }


def report_covariance_weights(n: int = 2000) -> None:
    """The kernel against the same sums in NumPy, whose values it must give."""
    sample = sb.RightCensored(*censored_data(n))
    atoms = kaplan_meier_atoms(table_of("sample", sample))
    for u, v in (0.25, 0.75), (0.45, 0.55):
        ranks = int(n * u) + 1, int(n * v) + 1
        ours = partial(sb.hutson.covariance_weights, sample, *ranks)
        theirs = partial(joint_weights, atoms, n, *ranks)
        for found, expected in zip(ours(), theirs(), strict=True):
            np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-140)
        times = best_times(ours, theirs, rounds=5)
        report(f"Covariance weights of quantiles {u} and {v}, n = {n:,}, against NumPy", *times)


def report_enumeration() -> None:
    """The longest list of resamples without ties: 12 subjects, all with events."""
    sample, trimmed = sb.RightCensored(censored_data(12)[0], np.ones(12)), sb.TrimmedMean(0.25)
    times = best_times(
        lambda: sb.exact_bootstrap(sample, trimmed, scheme="reid").confidence_interval(),
        lambda: sb.bootstrap(
            sample, trimmed, scheme="reid", B=100_000, rng=1, workers=1
        ).confidence_interval(),
    )
    report("A trimmed mean's percentiles by enumeration, n = 12", *times, cost=True)


def peak_memory(job: Job) -> int:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


if __name__ == "__main__":
    warnings.simplefilter("ignore", sb.SurvbootWarning)
    start_table()
    for n, calls in (228, 20), (10_000, 1):
        for name, (exact, simulated) in jobs(n).items():
            ours, theirs = best_times(repeated(exact, calls), simulated, rounds=3 + calls)
            report(f"{name}, n = {n:,}", ours / calls, theirs)
    report_covariance_weights()
    report_enumeration()

    print("\n| Growth from n = 4,000 to 32,000 | Time | Memory |\n|---|---|---|")
    for (name, (small, _)), (large, _) in zip(
        jobs(4000).items(), jobs(32_000).values(), strict=True
    ):
        times = best_times(small, large, rounds=3)
        growth = times[1] / times[0], peak_memory(large) / peak_memory(small)
        print(f"| {name} | " + " | ".join(f"n^{math.log(x, 8):.2f}" for x in growth) + " |")
