"""Current-status and interval-censored estimators against SciPy, NumPy, R and Python peers."""

import warnings
from importlib.util import find_spec

import numpy as np
import peers
from harness import best_times, repeated, report, start_table
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression

import survboot as sb


def inspections(n: int) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    lifetime, time = np.random.default_rng(0).exponential(size=(2, n))
    time.sort()
    return time, lifetime <= time


def chen_ren() -> None:
    time, status = inspections(800)
    sample, chances = sb.CurrentStatus(time, status), isotonic_regression(1.0 * status).x
    times, rng = np.append(time, time[-1]), np.random.default_rng(1)

    def loop() -> float:
        fits = (isotonic_regression(1.0 * (rng.random(800) < chances)).x for _ in range(500))
        return np.std([times[fit.searchsorted(0.5)] for fit in fits])

    def running_sums() -> float:
        # Twice (status - 1/2) is a whole number, so short integers hold the sums exactly.
        limits, found = chances.astype(np.float32), []
        for _ in range(100):
            steps = (rng.random((40, 800), np.float32) < limits).view(np.int8) * 2 - 1
            sums = steps.cumsum(axis=1, dtype=np.int16)
            lowest = sums.argmin(axis=1)
            found.append(times[(lowest + 1) * (sums[np.arange(40), lowest] < 0)])
        return np.std(found)

    def ours() -> object:
        return sb.current_status.quantile_interval(
            sample, 0.5, method="chen-ren", B=50_000, workers=1
        )

    fast, slow, vectorised = best_times(ours, loop, running_sums)
    report("Chen-Ren, n = 800, against a SciPy loop", fast / 50_000, slow / 500)
    report("The same against NumPy running sums", fast / 50_000, vectorised / 4000)


def fits(n: int, calls: int) -> None:
    time, status = inspections(n)
    order = np.random.default_rng(1).permutation(n)
    time, status = time[order], status[order]
    sample = sb.CurrentStatus(time, status)

    def by_scipy() -> float:
        order = time.argsort()
        return time[order[isotonic_regression(1.0 * status[order]).x.searchsorted(0.5)]]

    jobs = lambda: sb.npmle(sb.CurrentStatus(time, status)).quantile(0.5), by_scipy
    ours, theirs = (t / calls for t in best_times(*(repeated(job, calls) for job in jobs)))
    job = f"A median from raw arrays, against a sort and SciPy's fit, n = {n:,}"
    report(job, ours, theirs, cost=True)
    if n == 100_000:
        (interval,) = best_times(lambda: sb.current_status.quantile_interval(sample, 0.5))
        report("A likelihood-ratio interval against that median", interval, ours, cost=True)


def turnbull() -> None:
    """Two inspections for each subject, recorded to three decimals."""
    rng = np.random.default_rng(0)
    lifetime = rng.weibull(1.5, 10_000)
    first, second = (rng.uniform(0.002, 1.2, (2, 10_000)).round(3).cumsum(axis=0)).round(3)
    left = np.where(lifetime <= first, 0, np.where(lifetime <= second, first, second))
    right = np.where(lifetime <= first, first, np.where(lifetime <= second, second, np.inf))
    (ours,) = best_times(lambda: sb.npmle(sb.IntervalCensored(left, right)))
    best = sb.npmle(sb.IntervalCensored(left, right)).log_likelihood
    for name, peer in peers.TURNBULL.items():
        if name != "npsurv" and not find_spec(name):
            continue
        if (found := peer(left, right)) is not None:
            seconds, log_likelihood = found
            gap = (
                "stopped unfinished"
                if np.isnan(log_likelihood)
                else f"log-likelihood {log_likelihood - best:+.1g} from ours"
            )
            report(f"Turnbull, n = 10,000, against {name} ({gap})", ours, seconds)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    start_table()
    chen_ren()
    fits(800, 100)
    fits(100_000, 1)
    turnbull()
