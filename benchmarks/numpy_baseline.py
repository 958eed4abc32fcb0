"""Efron's bootstrap in tuned NumPy, for data without ties."""

import numpy as np
from harness import Data, best_times
from numpy.typing import NDArray


def numpy_bootstrap(data: Data, tau: float | None, B: int, cells: int) -> NDArray[np.float64]:
    """Replicates of the restricted mean to `tau`, or of the median, `cells` counts at a time."""
    order = data[0].argsort()
    time, events = data[0][order], np.flatnonzero(data[1][order])
    n, event_times = len(time), time[events]
    widths = np.diff(event_times, append=tau or 0)
    medians = np.append(event_times, np.inf)
    columns = n - 1 - events  # counted from the last subject, so one cumsum gives the risk sets

    rng, chunk = np.random.default_rng(1), max(1, min(B, cells // n))
    offsets = np.arange(chunk)[:, None] * n
    at_risk, curve = np.empty((chunk, n), np.int64), np.empty((chunk, len(events)))
    out = np.empty(-(-B // chunk) * chunk)
    for start in range(0, B, chunk):
        draws = rng.integers(n, size=(chunk, n))
        draws += offsets
        counts = np.bincount(draws.ravel(), minlength=chunk * n).reshape(chunk, n)
        np.cumsum(counts, axis=1, out=at_risk)
        risk = at_risk.take(columns, axis=1)
        np.maximum(risk, 1, out=risk)
        np.divide(counts.take(columns, axis=1), risk, out=curve)
        np.subtract(1, curve, out=curve)
        np.cumprod(curve, axis=1, out=curve)
        if tau is None:
            out[start : start + chunk] = medians[np.count_nonzero(curve > 0.5 + 1e-12, axis=1)]
        else:
            out[start : start + chunk] = curve @ widths + event_times[0]
    return out[:B]


def numpy_areas(data: Data, tau: float, weights: NDArray[np.float64], chunk: int) -> NDArray:
    """The restricted mean to `tau` under each row of weights, `chunk` rows at a time."""
    order = (-data[0]).argsort()
    columns = np.flatnonzero(data[1][order])[::-1]
    event_times = data[0][order][columns]
    widths, out = np.diff(event_times, append=tau), np.empty(len(weights))
    for start in range(0, len(weights), chunk):
        masses = weights[start : start + chunk].take(order, axis=1)
        curve = masses.take(columns, axis=1)
        risk = np.cumsum(masses, axis=1, out=masses).take(columns, axis=1)
        np.maximum(risk, 1e-300, out=risk)
        np.divide(curve, risk, out=curve)
        np.subtract(1, curve, out=curve)
        np.cumprod(curve, axis=1, out=curve)
        out[start : start + chunk] = curve @ widths + event_times[0]
    return out


def best_chunk(data: Data, tau: float | None, B: int) -> int:
    """The chunk size at which this machine runs the baseline fastest."""
    sizes = [len(data[0]) * -(-B // parts) for parts in (1, 2, 4, 8, 16, 32, 64, 128, 256)]
    jobs = [lambda cells=cells: numpy_bootstrap(data, tau, B, cells) for cells in sizes]
    return sizes[int(np.argmin(best_times(*jobs, rounds=3)))]
