"""The exact law of Efron's scheme: its speed against B = 10⁶, its memory and its error bounds."""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1")

import warnings
from functools import partial

import numpy as np
from exact import peak_memory
from harness import Data, best_times, censored_data, duration, report, start_table

import survboot as sb
from survboot.exact.efron_curve import QuantileLaw

MEDIAN = sb.Quantile(0.5)
SAMPLES = 5


def exact(data: Data) -> sb.Interval:
    return sb.exact_bootstrap(sb.RightCensored(*data), MEDIAN).confidence_interval()


def simulated(data: Data) -> sb.Interval:
    sample = sb.RightCensored(*data)
    return sb.bootstrap(sample, MEDIAN, B=10**6, rng=1, workers=1).confidence_interval()


def speed(n: int) -> None:
    """The work depends on how near a limit's level is to a step of the law, so on the data."""
    pairs = []
    for seed in range(SAMPLES):
        data = censored_data(n, seed)
        assert exact(data).error_bound == 0, "the limits are not decided"
        jobs = partial(exact, data), partial(simulated, data)
        pairs.append(best_times(*jobs, rounds=1 if n > 1000 else 7))
    pairs.sort(key=lambda pair: pair[0] / pair[1])
    report(f"A median's decided interval, n = {n:,}", *pairs[SAMPLES // 2])
    report(f"The same, the slowest of {SAMPLES} samples", *pairs[-1])


def bounds(n: int) -> None:
    cells = []
    for statistic in MEDIAN, sb.Survival(np.log(2)):
        found, seconds = [], []
        for seed in range(SAMPLES):
            result = sb.exact_bootstrap(sb.RightCensored(*censored_data(n, seed)), statistic)
            seconds += best_times(partial(result.cdf, 0.5), rounds=1)
            found.append(result.error_bound)
        cells += [f"{max(found):.0e}", duration(float(np.median(seconds)))]
    print(f"| {n:,} | {' | '.join(cells)} |", flush=True)


def convergence(n: int) -> float:
    """How far a median's probabilities move when the series is a ninth as long."""
    moves = []
    for seed in range(SAMPLES):
        table = sb.RightCensored(*censored_data(n, seed))._data
        usual, shorter = (QuantileLaw(table, 0.5, "lower")(level).central for level in (4, 2))
        moves += [abs(usual.beyond(t, False) - shorter.beyond(t, False)) for t in table.time]
    return max(moves)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sb.SurvbootWarning)
    start_table()
    for n in 25, 228, 10_000:
        speed(n)
    print(
        "\n| n | Median: largest bound | Time | S(t): largest bound | Time |\n|---|---|---|---|---|"
    )
    for n in 13, 20, 30, 50, 200, 1000:
        bounds(n)
    print(f"\nA series a ninth as long moves a median's CDF by {convergence(200):.0e} at n = 200")
    for n in 1000, 10_000, 100_000:
        peak = peak_memory(partial(exact, censored_data(n)))
        print(f"Peak memory of a median's interval, n = {n:,}: {peak / 1e6:.1f} MB")
