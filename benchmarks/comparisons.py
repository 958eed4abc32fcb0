"""The cost of Park-Park and of a whole curve, against simpler statistics of the same data."""

import warnings

import numpy as np
from harness import best_times, censored_data, report, start_table

import survboot as sb

OPTIONS = {"B": 50_000, "rng": 1, "workers": 1}


def park_park(n: int) -> None:
    arms = [sb.RightCensored(*censored_data(n, seed)) for seed in (0, 1)]
    area = sb.Difference(sb.RestrictedMean(min(arm.time[-1] for arm in arms)))
    times = best_times(
        lambda: sb.two_sample.park_park_bootstrap(*arms, **OPTIONS).confidence_interval(),
        lambda: sb.bootstrap(arms, area, **OPTIONS).confidence_interval(),
    )
    report(f"P-P(B) against a restricted-mean difference, n = {n}", *times, at_most=3)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sb.SurvbootWarning)
    start_table()
    park_park(25)
    park_park(228)
    sample = sb.RightCensored(*censored_data(1000))
    grid = np.linspace(0, sample.time[-10], 100)
    times = best_times(
        lambda: sb.bootstrap(sample, sb.Survival(grid), **OPTIONS),
        lambda: sb.bootstrap(sample, sb.Survival(grid[-1]), **OPTIONS),
    )
    report("A 100-point curve against one late time, n = 1,000", *times, at_most=3)
