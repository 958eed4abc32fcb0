"""Banerjee and Wellner's likelihood-ratio intervals for current-status data."""

import math
from bisect import bisect_left
from functools import partial

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from survboot._kernels.isotonic import pava
from survboot._ties import count_before, count_up_to
from survboot._typing import Floats
from survboot.samples.bracketed import binomial_log_likelihood
from survboot.samples.current_status import Inspections

# Simulated quantiles of the statistic's limit law.
CRITICAL_VALUES = {0.8: 0.98729, 0.9: 1.60246, 0.95: 2.26916, 0.99: 3.83630}


def critical_value(level: float) -> float:
    """Its ratio to the chi-squared quantile is nearly constant, and is interpolated."""
    z, known = ndtri((1 + level) / 2), ndtri((1 + np.array(list(CRITICAL_VALUES))) / 2)
    return float(np.interp(z, known, list(CRITICAL_VALUES.values()) / known**2) * z * z)


class LikelihoodRatio:
    def __init__(self, data: Inspections, level: float, *, adjusted: bool) -> None:
        self._data, self._adjusted, self._level = data, adjusted, level
        self._critical = critical_value(level)
        self._allowance = float(ndtri((1 + level) / 2) ** 2 - self._critical) if adjusted else 0.0
        positives, totals, self._ends = data.blocks
        self._levels = positives / totals
        self._maximum = binomial_log_likelihood(positives, totals, self._levels)

    def _parts(self, start: int, stop: int) -> list[Floats]:
        """The isotonic fits before and after the times from start to stop, which are tested."""
        positives, totals = self._data.positives, self._data.totals
        return [
            pava(positives[part], totals[part])
            for part in (np.s_[:start], np.s_[start:stop], np.s_[stop:])
        ]

    def _shared(self, start: int, stop: int) -> float:
        """The most subjects who share one of these times; 0 if none do."""
        most = float(self._data.totals[max(start, 0) : stop].max(initial=0))
        return most if self._adjusted and most > 1 else 0.0

    def _excess(
        self, parts: list[Floats], theta: float, tied: float = 0, unanimous: bool = False
    ) -> float:
        """The statistic for F(t) = theta, less its critical value.

        Earlier times are capped at theta, later ones floored, and a time at t itself is fixed.
        """
        bounds = (0, theta), (theta, theta), (theta, 1)
        constrained = sum(
            binomial_log_likelihood(positives, totals, (positives / totals).clip(*bound))
            for (positives, totals, _), bound in zip(parts, bounds, strict=True)
        )
        # With little information the statistic is nearer chi-squared than its limit law, which
        # it approaches at the estimate's own cube-root rate. It is chi-squared, too, once those
        # tested at t fill much of the window of n^(2/3) subjects that the fit pools.
        n = self._data.n
        nearness = max(1 / math.cbrt(1 + n * theta * (1 - theta)), min(4 * tied / n ** (2 / 3), 1))
        critical = self._critical + self._allowance * nearness
        if unanimous:  # chi-squared is far off; this gives the mid-p limit for a count of 0
            critical = max(critical, -2 * math.log(1 - self._level))
        return min(2 * (self._maximum - constrained), 1e300) - critical

    def quantile_limits(self, u: float) -> tuple[float, float]:
        """A split stands for the times from one inspection up to the next.

        The constraints tighten away from the estimate, so halving finds each end.
        """
        edges = np.concatenate([[0], self._data.times, [math.inf]])
        centre = int(np.append(0, self._ends)[self._levels.searchsorted(u)])

        def rejects(split: int) -> bool:
            return (
                self._excess(self._parts(split, split), u, self._shared(split - 1, split + 1)) >= 0
            )

        before = bisect_left(range(centre - 1, -1, -1), True, key=rejects)
        after = bisect_left(range(centre + 1, len(edges) - 1), True, key=rejects)
        return float(edges[centre - before]), float(edges[centre + after + 1])

    def cdf_limits(self, t: float) -> tuple[float, float]:
        split = int(count_up_to(self._data.times, t, self._data.tolerance))
        start = int(count_before(self._data.times, t, self._data.tolerance))
        start = max(start, split - 1) if self._shared(start, split) else split
        centre = float(self._levels[self._ends.searchsorted(split)]) if split else 0.0
        tied = self._shared(start, split) or self._shared(split - 1, split + 1)
        excess = partial(
            self._excess,
            self._parts(start, split),
            tied=tied,
            unanimous=tied > 0 and centre in (0, 1),
        )

        def limit(end: float) -> float:
            return end if excess(end) < 0 else float(brentq(excess, centre, end, xtol=1e-13))

        return limit(0.0), limit(1.0)
