"""The smoothed schemes against tuned NumPy."""

import warnings

import numpy as np
from harness import best_times, censored_data, report, start_table
from numpy.typing import NDArray

import survboot as sb
from survboot._kernels.mixture import alias_table


def numpy_smoothed(
    table: sb.SmoothedDistribution, n: int, name: str, B: int
) -> NDArray[np.float64]:
    """Whole smoothed samples by the alias method, which beats a search, in cache-sized chunks."""
    cut, other = alias_table(table.mass)
    both = np.column_stack([np.arange(len(cut)), other]).ravel()
    tail = np.isinf(table.right)
    width = np.where(tail, table.left / -np.log(table.mass), table.right - table.left)
    first_tail, rng, chunk = tail.argmax(), np.random.default_rng(1), 12_000 // n
    out = np.empty(-(-B // chunk) * chunk)
    for start in range(0, B, chunk):
        place = rng.random(chunk * n) * len(cut)
        cell = place.astype(np.intp)
        place -= cell
        piece = both.take(2 * cell + (place >= cut.take(cell)))
        draws = rng.random(chunk * n)
        far = np.flatnonzero(piece >= first_tail)
        draws[far] = -np.log1p(-draws[far])
        draws *= width.take(piece)
        draws += table.left.take(piece)
        draws = draws.reshape(chunk, n)
        if name == "median":
            draws.partition((n - 1) // 2, axis=1)
            out[start : start + chunk] = draws[:, (n - 1) // 2]
        else:
            out[start : start + chunk] = (draws if name == "mean" else np.minimum(draws, 2)).mean(1)
    return out[:B]


def run(n: int) -> None:
    sample, B = sb.RightCensored(*censored_data(n)), 10_000_000 // n
    wanted = {
        "mean": sb.Mean(),
        "restricted mean": sb.RestrictedMean(2),
        "median": sb.Quantile(0.5),
    }

    def ours(name: str) -> sb.BootstrapResult:
        return sb.bootstrap(sample, wanted[name], scheme="smoothed", B=B, rng=1, workers=1)

    def theirs(name: str) -> NDArray[np.float64]:
        return numpy_smoothed(sb.m_function(sample), n, name, B // 8)

    for name in wanted:
        result = ours(name)
        assert abs(theirs(name).mean() - result.mean) < 6 * result.standard_error / (B / 9) ** 0.5
        fast, slow = best_times(lambda name=name: ours(name), lambda name=name: theirs(name))
        report(f"Smoothed {name}, n = {n}", fast / B, slow / (B // 8))


if __name__ == "__main__":
    warnings.simplefilter("ignore", sb.SurvbootWarning)
    start_table()
    run(20)
    run(228)
