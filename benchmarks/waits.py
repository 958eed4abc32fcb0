"""Jobs whose time could grow faster than their data: each beside a smaller or a plainer one.

    python benchmarks/waits.py [bca] [gray] [entry] [causes]

Every job has one thread. A cost is the job's time over its yardstick's.
"""

import sys
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from harness import best_times, censored_data, report, start_table

import survboot as sb


def beside(job: str, ours: Callable[[], object], yardstick: Callable[[], object]) -> None:
    report(job, *best_times(ours, yardstick, rounds=3), cost=True)


def bca_interval(n: int, statistic: sb.Statistic, arms: int) -> None:
    samples = tuple(sb.RightCensored(*censored_data(n, seed)) for seed in range(arms))
    result = sb.bootstrap(samples if arms > 1 else samples[0], statistic, B=99, rng=1, workers=1)
    result.confidence_interval(method="bca")


def bca() -> None:
    """So few replicates are drawn that the acceleration shows. A linear job costs 10."""
    median = sb.Quantile(0.5)
    for name, statistic, arms in [
        ("a fitted Weibull median", sb.Fitted("weibull", median), 1),
        ("a ratio of fitted gamma medians", sb.Ratio(sb.Fitted("gamma", median)), 2),
    ]:
        large, small = (partial(bca_interval, n, statistic, arms) for n in (20_000, 2_000))
        beside(f"BCa for {name}, B = 99: n = 20,000, against 2,000", large, small)


def competing_arms(n: int, groups: int, causes: int, strata: int = 0) -> list[sb.CompetingRisks]:
    arms = []
    for seed in range(groups):
        times, event = censored_data(n // groups, seed)
        cause = event * np.random.default_rng([seed, 1]).integers(1, causes + 1, len(times))
        labels = np.arange(len(times)) % strata if strata else None
        arms.append(sb.CompetingRisks(times, cause, strata=labels))
    return arms


def gray() -> None:
    pairs, four = (partial(sb.gray_test, competing_arms(20_000, 2, 2, k), 1) for k in (10_000, 4))
    beside("Gray's test, n = 20,000: strata of two, against four strata", pairs, four)


def compare_late_entrants(n: int, weighted: bool = True) -> None:
    arms = []
    for seed in range(2):
        times, event = censored_data(n // 2, seed)
        rng = np.random.default_rng([seed, 1])
        late = times * rng.uniform(-1, 1, len(times)).clip(0)
        weights = rng.lognormal(0, 0.5, len(times)) if weighted else None
        arms.append(sb.RightCensored(times, event, entry=late, weights=weights))
    sb.compare(arms, workers=1)


def entry() -> None:
    large, small = (partial(compare_late_entrants, n) for n in (20_000, 2_000))
    beside("`compare` with entry and weights: n = 20,000, against 2,000", large, small)


def compare_causes(groups: int) -> None:
    sb.compare(competing_arms(100 * groups, groups, 20), workers=1)


def causes() -> None:
    many, few = (partial(compare_causes, groups) for groups in (50, 5))
    beside("`compare` with 20 causes: 50 groups of 100, against 5", many, few)


if __name__ == "__main__":
    jobs = {job.__name__: job for job in (bca, gray, entry, causes)}
    warnings.simplefilter("ignore")
    start_table()
    for name in sys.argv[1:] or jobs:
        jobs[name]()
