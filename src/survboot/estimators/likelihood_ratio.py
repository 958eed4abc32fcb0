"""Banerjee and Wellner's likelihood-ratio intervals for current-status data."""

import math
from bisect import bisect_left

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from survboot._kernels.isotonic import pava
from survboot._typing import Floats
from survboot.estimators.npmle import binomial_log_likelihood
from survboot.samples.other_censoring import CurrentStatus

# Simulated quantiles of the statistic's limit law.
CRITICAL_VALUES = {0.8: 0.98729, 0.9: 1.60246, 0.95: 2.26916, 0.99: 3.83630}


def critical_value(level: float) -> float:
    """Its ratio to the chi-squared quantile is nearly constant, and is interpolated."""
    z, known = ndtri((1 + level) / 2), ndtri((1 + np.array(list(CRITICAL_VALUES))) / 2)
    return float(np.interp(z, known, list(CRITICAL_VALUES.values()) / known**2) * z * z)


class LikelihoodRatio:
    def __init__(self, sample: CurrentStatus, level: float, *, adjusted: bool) -> None:
        self._sample = sample
        self._critical = critical_value(level)
        self._allowance = float(ndtri((1 + level) / 2) ** 2 - self._critical) if adjusted else 0.0
        positives, totals, self._ends = pava(sample._positives, sample._totals)
        self._levels = positives / totals
        self._maximum = binomial_log_likelihood(positives, totals, self._levels)

    def _halves(self, split: int) -> tuple[Floats, Floats]:
        positives, totals = self._sample._positives, self._sample._totals
        return pava(positives[:split], totals[:split]), pava(positives[split:], totals[split:])

    def _excess(self, halves: tuple[Floats, Floats], theta: float) -> float:
        """The statistic for F(t) = theta, less its critical value. Earlier times are capped."""
        constrained = sum(
            binomial_log_likelihood(positives, totals, bound(positives / totals, theta))
            for (positives, totals, _), bound in zip(halves, (np.minimum, np.maximum), strict=True)
        )
        # With little information the statistic is nearer chi-squared than its limit law, which
        # it approaches at the estimate's own cube-root rate.
        information = self._sample.n * theta * (1 - theta)
        critical = self._critical + self._allowance / math.cbrt(1 + information)
        return min(2 * (self._maximum - constrained), 1e300) - critical

    def quantile_limits(self, u: float) -> tuple[float, float]:
        """A split stands for the times from one inspection up to the next.

        The constraints tighten away from the estimate, so halving finds each end.
        """
        edges = np.concatenate([[0], self._sample._times, [math.inf]])
        centre = int(np.append(0, self._ends)[self._levels.searchsorted(u)])

        def rejects(split: int) -> bool:
            return self._excess(self._halves(split), u) >= 0

        before = bisect_left(range(centre - 1, -1, -1), True, key=rejects)
        after = bisect_left(range(centre + 1, len(edges) - 1), True, key=rejects)
        return float(edges[centre - before]), float(edges[centre + after + 1])

    def cdf_limits(self, t: float) -> tuple[float, float]:
        split = int(self._sample._times.searchsorted(t * (1 + self._sample._tolerance), "right"))
        halves = self._halves(split)
        centre = float(self._levels[self._ends.searchsorted(split)]) if split else 0.0

        def limit(end: float) -> float:
            if self._excess(halves, end) < 0:
                return end
            return float(brentq(lambda theta: self._excess(halves, theta), centre, end, xtol=1e-13))

        return limit(0.0), limit(1.0)
