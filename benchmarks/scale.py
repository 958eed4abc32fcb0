"""Studies and batches against the bare kernel, and time and memory at ten times the usual sizes."""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1")

import math
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product

import numpy as np
from current_status import inspections
from exact import peak_memory
from harness import best_times, censored_data, report, start_table
from reruns.chen_ren import DECILES, SETTINGS, SIZES

import survboot as sb
from survboot._kernels.dispatch import scan
from survboot.study import ChenRen, Scenario

N = 200  # a fiftieth of the paper's


def chen_ren_study() -> None:
    scenarios = [
        Scenario(lifetime, n, inspection=inspection)
        for (lifetime, inspection), n in product(SETTINGS, SIZES)
    ]
    samples = [s._data for scenario in scenarios for s in scenario.draw(N, 1)]
    tables = [(s.totals, s.chances, np.append(s.times, np.inf)) for s in samples]
    levels = np.array([DECILES, np.full(9, 1e-12)])

    def study(pool: ProcessPoolExecutor | None = None, size: int = N) -> None:
        options = {
            "N": size,
            "confidence_level": [0.8, 0.9, 0.95, 0.99],
            "rng": 1,
            "executor": pool,
        }
        for scenario in scenarios:
            sb.study.run(scenario, sb.Quantile(DECILES), {"": ChenRen()}, **options)

    def kernel() -> None:
        for table in tables:
            scan.status_quantiles(*table, *levels, (1, 2, 3), 0, 0, 1000)

    report(
        "Chen and Ren's study against its bare kernel",
        *best_times(study, kernel, rounds=2),
        cost=True,
    )
    with ProcessPoolExecutor(2) as pool:
        times = best_times(lambda: study(pool, 2 * N), lambda: study(None, 2 * N), rounds=2)
    report("The study on two processes against one", *times)


def batch() -> None:
    time, event = (column.reshape(2000, 25) for column in censored_data(50_000))
    median, options = sb.Quantile(0.5), {"B": 200, "rng": 1, "workers": 1}
    times = best_times(
        lambda: sb.bootstrap_batch(sb.Batch(time, event), median, **options),
        lambda: [
            sb.bootstrap(sb.RightCensored(*row), median, **options).confidence_interval()
            for row in zip(time, event, strict=True)
        ],
        rounds=3,
    )
    report("A batch of 2,000 samples (n = 25, B = 200) against a loop", *times)


def tenfold() -> None:
    def simulated(scheme: str, B: int, n: int) -> object:
        sample, area = sb.RightCensored(*censored_data(n)), sb.RestrictedMean(2)
        return lambda: sb.bootstrap(sample, area, scheme=scheme, B=B, rng=1, workers=1)

    def likelihood_ratio(n: int) -> object:
        sample = sb.CurrentStatus(*inspections(n))
        return lambda: sb.current_status.quantile_interval(sample, 0.5)

    def turnbull(n: int) -> object:
        left, width = np.random.default_rng(0).exponential(size=(2, n))
        return lambda: sb.npmle(sb.IntervalCensored(left, left + width))

    print("\n| Ten times the size | n | Time grows as | Memory grows as | Peak |")
    print("|---|---|---|---|---|")
    for name, make, n in [
        ("Efron", partial(simulated, "efron", 64), 10**6),
        ("Bayesian", partial(simulated, "bayesian", 640), 10**4),
        ("Smoothed", partial(simulated, "smoothed", 640), 10**4),
        ("Likelihood ratio", likelihood_ratio, 10**5),
        ("Turnbull", turnbull, 10**4),
    ]:
        jobs = make(n), make(10 * n)
        (a, b), (c, d) = best_times(*jobs, rounds=2), map(peak_memory, jobs)
        growth = f"n^{math.log10(b / a):.2f} | n^{math.log10(d / c):.2f}"
        print(f"| {name} | {10 * n:,} | {growth} | {d / 1e6:.0f} MB |")


if __name__ == "__main__":
    warnings.simplefilter("ignore", sb.SurvbootWarning)
    start_table()
    chen_ren_study()
    batch()
    tenfold()
