"""Flag rate, coverage, length and power of the hazard ratio, under heavy ties and under weights.

Run as ``python benchmarks/hazard_ratio_coverage.py [samples] [part of a design's name]``.
"""

import sys
import warnings

import numpy as np
from scipy.special import expit, ndtr

import survboot as sb


def visits(n, mean, gap, end):
    """Exponential times, of this mean in the second arm, rounded up to visits."""

    def draw(rng, ratio):
        times = [np.ceil(rng.exponential(mean / r, n) / gap) * gap for r in (ratio, 1)]
        return [sb.RightCensored(np.minimum(time, end), time <= end) for time in times]

    return draw


def followed(rng, time, weights, end):
    censoring = rng.uniform(end / 2, end, len(time))
    return sb.RightCensored(np.minimum(time, censoring), time <= censoring, weights=weights)


def propensity(n, slope, correlation, end, intercept=0.0):
    """Inverse propensity weights for a normal confounder; the marginal hazards are proportional."""

    def draw(rng, ratio):
        confounder, noise = rng.normal(size=(2, n))
        chance = expit(intercept + slope * confounder)
        treated = rng.random(n) < chance
        level = ndtr(correlation * confounder + (1 - correlation**2) ** 0.5 * noise)
        time = -np.log(level) / np.where(treated, ratio, 1)
        weights = 1 / np.where(treated, chance, 1 - chance)
        return [followed(rng, time[arm], weights[arm], end) for arm in (treated, ~treated)]

    return draw


def log_normal(sizes, spread, end):
    def draw(rng, ratio):
        return [
            followed(rng, rng.exponential(1 / r, n), rng.lognormal(0, spread, n), end)
            for n, r in zip(sizes, (ratio, 1), strict=True)
        ]

    return draw


DESIGNS = {
    "ties: yearly, 500": (visits(500, 18, 12, 240), [1, 1.5, 3]),
    "ties: yearly, 60": (visits(60, 18, 12, 240), [3]),
    "ties: half-yearly, 500": (visits(500, 18, 6, 60), [3]),
    "ties: yearly, slow, 1000": (visits(1000, 60, 12, 60), [2]),
    "ties: monthly, 500": (visits(500, 18, 1, 60), [3]),
    "ties: monthly, 20": (visits(20, 12, 1, 60), [2]),
    "weights: propensity 0.6, 150": (propensity(150, 0.6, 0.3, 2.5), [1, 0.6]),
    "weights: propensity 0.9, 350": (propensity(350, 0.9, -0.5, 1.5, -0.5), [1, 0.6]),
    "weights: propensity 1.3, 600": (propensity(600, 1.3, 0.6, 1.2), [1, 0.6]),
    "weights: log-normal(1), 50": (log_normal((50, 50), 1, 2.5), [1, 0.5]),
    "weights: log-normal(1.5), 200": (log_normal((200, 200), 1.5, 2.5), [1, 0.5]),
    "weights: log-normal(0.8), 40 and 300": (log_normal((40, 300), 0.8, 1.5), [1, 2]),
}


def measure(arms, ratio, method):
    found = sb.confidence_interval(arms, sb.HazardRatio(), method=method)
    length = np.log(found.high / found.low)
    return found.unreliable, found.low <= ratio <= found.high, found.pvalue < 0.05, length


def summary(rows):
    flagged, covered, rejected, length = np.array(rows, float).T
    clear = covered[flagged == 0]
    return (
        f"flagged {flagged.mean():.2f}, covers {covered.mean():.3f}, "
        f"unflagged {clear.mean() if len(clear) else np.nan:.3f}, "
        f"rejects {rejected.mean():.3f}, log length {np.nanmedian(length):.2f}"
    )


def main(samples, part):
    warnings.simplefilter("ignore", sb.SurvbootWarning)
    for name, (draw, ratios) in DESIGNS.items():
        if part not in name:
            continue
        for ratio in ratios:
            rng = np.random.default_rng([2, round(10 * ratio)])
            studies = [draw(rng, ratio) for _ in range(samples)]
            print(f"{name}, ratio {ratio}")
            is_weighted = name.startswith("weights")
            for method in ["recommended", "classical"] if is_weighted else ["recommended"]:
                print(f"  {method:12}", summary([measure(s, ratio, method) for s in studies]))
            if is_weighted and ratio == 1:
                tests = map(sb.logrank_test, studies)
                rows = [(bool(t.notes), t.pvalue >= 0.05, t.pvalue < 0.05, 0) for t in tests]
                print(f"  {'log-rank':12}", summary(rows).rpartition(",")[0], flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 2000, "".join(sys.argv[2:]))
