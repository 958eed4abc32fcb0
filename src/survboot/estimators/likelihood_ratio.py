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
    """The quantile of the statistic's limit law at any level.

    Its ratio to the chi-squared quantile is nearly constant, so that ratio is interpolated.
    """
    z, known = ndtri((1 + level) / 2), ndtri((1 + np.array(list(CRITICAL_VALUES))) / 2)
    return float(np.interp(z, known, list(CRITICAL_VALUES.values()) / known**2) * z * z)


class LikelihoodRatio:
    """The limits found by inverting the test of F(t) = theta.

    With `adjusted`, the critical value moves towards chi-squared's in small or tied samples.
    """

    def __init__(self, data: Inspections, level: float, *, adjusted: bool) -> None:
        self._data, self._adjusted, self._level = data, adjusted, level
        self._critical = critical_value(level)
        self._gap_to_chi_squared = (
            float(ndtri((1 + level) / 2) ** 2 - self._critical) if adjusted else 0.0
        )
        positives, totals, self._ends = data.blocks
        self._levels = positives / totals
        self._maximum = binomial_log_likelihood(positives, totals, self._levels)

    def _parts(self, start: int, stop: int) -> list[Floats]:
        """The isotonic fits of the inspections before `start`, from it to `stop`, and after."""
        positives, totals = self._data.positives, self._data.totals
        return [
            pava(positives[part], totals[part])
            for part in (np.s_[:start], np.s_[start:stop], np.s_[stop:])
        ]

    def _most_tied(self, start: int, stop: int) -> float:
        """The most subjects at any one of these times; 0 if none are tied, or if not `adjusted`."""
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
        from_size = 1 / math.cbrt(1 + n * theta * (1 - theta))
        from_ties = min(4 * tied / n ** (2 / 3), 1)
        chi_squared_share = max(from_size, from_ties)
        critical = self._critical + self._gap_to_chi_squared * chi_squared_share
        if unanimous:  # chi-squared is far off; this gives the mid-p limit for a count of 0
            critical = max(critical, -2 * math.log(1 - self._level))
        return min(2 * (self._maximum - constrained), 1e300) - critical

    def quantile_limits(self, u: float) -> tuple[float, float]:
        """The ends of the times t at which F(t) = u is not rejected.

        The test is the same for all t between two inspections, so a split of the inspections stands
        for those times. The constraints tighten away from the estimate, so bisection finds each
        end.
        """
        edges = np.concatenate([[0], self._data.times, [math.inf]])
        centre = int(np.append(0, self._ends)[self._levels.searchsorted(u)])

        def rejects(split: int) -> bool:
            tied = self._most_tied(split - 1, split + 1)
            return self._excess(self._parts(split, split), u, tied) >= 0

        before = bisect_left(range(centre - 1, -1, -1), True, key=rejects)
        after = bisect_left(range(centre + 1, len(edges) - 1), True, key=rejects)
        return float(edges[centre - before]), float(edges[centre + after + 1])

    def cdf_limits(self, t: float) -> tuple[float, float]:
        """The ends of the values theta for which F(t) = theta is not rejected."""
        split = int(count_up_to(self._data.times, t, self._data.tolerance))
        start = int(count_before(self._data.times, t, self._data.tolerance))
        # An inspection at t itself is held at F(t) only if several subjects share it.
        start = max(start, split - 1) if self._most_tied(start, split) else split
        centre = float(self._levels[self._ends.searchsorted(split)]) if split else 0.0
        tied = self._most_tied(start, split) or self._most_tied(split - 1, split + 1)
        excess = partial(
            self._excess,
            self._parts(start, split),
            tied=tied,
            unanimous=tied > 0 and centre in (0, 1),
        )

        def limit(end: float) -> float:
            return end if excess(end) < 0 else float(brentq(excess, centre, end, xtol=1e-13))

        return limit(0.0), limit(1.0)
