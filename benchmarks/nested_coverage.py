"""Coverage of the bootstrap-t with nested errors, beside the percentile interval."""

import warnings

import numpy as np
from scipy import integrate, stats

import survboot as sb

STUDIES, B = 400, 999
LIFETIME = stats.weibull_min(1.5)
TRIMMED = integrate.quad(LIFETIME.ppf, 0.2, 0.8)[0] / 0.6
STATISTICS = [sb.Quantile(0.5), sb.TrimmedMean(0.2)]


def draw(rng: np.random.Generator, n: int, scale: float = 1.0) -> sb.RightCensored:
    """Weibull lifetimes, of which about a fifth are censored."""
    lifetime, censoring = scale * rng.weibull(1.5, n), rng.exponential(4, n)
    return sb.RightCensored(np.minimum(lifetime, censoring), lifetime <= censoring)


def measure(n: int, scale: float | None) -> None:
    """One sample or, given the first arm's scale, the difference between two."""
    rng, truth = np.random.default_rng(n), np.array([LIFETIME.median(), TRIMMED])
    statistics: list[sb.Statistic] = list(STATISTICS)
    if scale is not None:
        truth, statistics = (scale - 1) * truth, [sb.Difference(each) for each in STATISTICS]
    limits = []
    for _ in range(STUDIES):
        data = draw(rng, n) if scale is None else (draw(rng, n, scale), draw(rng, n))
        result = sb.bootstrap(data, statistics, B=B, studentize="nested", rng=rng, workers=1)
        methods = "studentized", "percentile"
        limits.append([tuple(result.confidence_interval(method=method)) for method in methods])
    for label, true, (low, high) in zip(result.labels, truth, np.transpose(limits), strict=True):
        columns = [
            np.mean((low <= true) & (true <= high), axis=1),
            np.median(high - low, axis=1),
            np.mean(np.isinf(high - low), axis=1),
            np.mean((low > 0) | (high < 0), axis=1),
        ]
        cells = [f"{nested:.2f} ({percentile:.2f})" for nested, percentile in columns]
        print(f"| {label} | {true:.2f} | {n} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sb.SurvbootWarning)
    print("| Statistic | Truth | n | Coverage | Median length | Open | Excludes 0 |")
    print("|---|---|---|---|---|---|---|")
    for n, scale in (30, None), (100, None), (50, 1.0), (50, 1.5):
        measure(n, scale)
