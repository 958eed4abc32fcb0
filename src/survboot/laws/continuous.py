"""Continuous exact laws, as fine histograms, and the sum of two."""

import math
from abc import abstractmethod

import numpy as np

from survboot._kernels.mixture import areas_after, sum_survival
from survboot._typing import Floats
from survboot.laws.base import root_between
from survboot.laws.exact import Discrete, ExactLaw
from survboot.laws.mixture import Mixture

SUM_ROUNDING = 1e-12  # of a sum of two histograms, relative to its size
# In standard deviations. Across a narrower piece, a difference of integrals is mostly rounding.
NARROWEST_PIECE = 1e-7


class Continuous(ExactLaw):
    """A law that has no list of values, though it may have some atoms."""

    is_discrete = False

    def points(self) -> Discrete:
        raise ValueError("this law is continuous, so it has no list of values; use cdf")


class Binned(Continuous):
    """A continuous law that can be approximated by a fine histogram, to add it to another."""

    @abstractmethod
    def histogram(self) -> Mixture: ...

    def isf(self, levels: Floats) -> Floats:
        return self.histogram().isf(levels)


class HistogramLaw(Binned):
    """A law whose CDF and quantiles are those of its histogram."""

    def cdf(self, x: Floats) -> Floats:
        return 1 - self.histogram().sf(x)

    def _ordered_quantile(self, p: float) -> float:
        return float(self.histogram().isf(np.array([1 - p]))[0])


class Histogram(HistogramLaw):
    """The law of a given `Mixture`."""

    def __init__(self, mixture: Mixture, error_bound: float = 0.0) -> None:
        self._mixture = mixture
        self._moments: tuple[float, float] | None = None
        self.error_bound = error_bound

    def histogram(self) -> Mixture:
        return self._mixture

    def moments(self) -> tuple[float, float]:
        if self._moments is None:
            self._moments = self._mixture.capped_moments()
        return self._moments


class HistogramSum(Continuous):
    """The exact law of X + Y, for two independent histograms.

    P(X + Y > z) is the mean of S_X(z - Y). Over a uniform piece of Y, that mean is a difference of
    two integrals of S_X.
    """

    def __init__(
        self, x: Mixture, y: Mixture, moments: tuple[float, float], error_bound: float
    ) -> None:
        self._x, self._y = x, y
        self.error_bound = error_bound
        self._mean, self._deviation = moments
        self._typical_size = abs(x.isf(np.array([0.5])).item())
        self._tables = (
            np.array([x.low, x.high, x.mass, x.above[:-1], areas_after(x.low, x.high, x.above)]),
            np.array([y.low, y.high, y.mass]),
        )

    def moments(self) -> tuple[float, float]:
        return self._mean, self._deviation

    @property
    def margin(self) -> float:
        return SUM_ROUNDING * (self._deviation + self._typical_size)

    def at_most(self, x: float) -> float:
        least = self._x.low[0] + self._y.low[0]
        if not least <= x < self._x.high[-1] + self._y.high[-1]:
            return float(x >= least)
        return 1 - sum_survival(*self._tables, x, NARROWEST_PIECE * self._deviation)

    def cdf(self, x: Floats) -> Floats:
        return np.array([self.at_most(value) for value in x.tolist()])

    def _ordered_quantile(self, p: float) -> float:
        # By Bonferroni's inequality, the sum's p-quantile lies between the sum of its terms'
        # p/2-quantiles and the sum of their (1 + p)/2-quantiles.
        levels = np.array([1 - p / 2, (1 - p) / 2])
        low, high = (self._x.isf(levels) + self._y.isf(levels)).tolist()
        return root_between(lambda x: self.at_most(x) - p, low, high)


class PartlyInfinite(Continuous):
    """A continuous law, with some of its probability moved to values that are not finite.

    `below` is the probability of -inf, `above` that of inf, and `unordered` that of inf - inf.
    """

    def __init__(
        self, finite: ExactLaw, below: float, above: float, unordered: float = 0.0
    ) -> None:
        self.finite, self.below, self.above, self.unordered = finite, below, above, unordered
        self._finite_share = max(1 - below - above - unordered, 0.0)
        self.error_bound = finite.error_bound

    @property
    def margin(self) -> float:
        return self.finite.whole.margin

    @property
    def undefined_probability(self) -> float:
        return self.below + self.above + self.unordered

    def moments(self) -> tuple[float, float]:
        if self.unordered or (self.below and self.above):
            return math.nan, math.inf
        return (math.inf if self.above else -math.inf), math.inf

    def cdf(self, x: Floats) -> Floats:
        return (
            self.finite.whole.cdf(x) * self._finite_share
            + np.where(x == np.inf, self.above, 0)
            + self.below
        )

    def isf(self, levels: Floats) -> Floats:
        finite_levels = (levels - self.above) / max(self._finite_share, 1e-300)
        return np.where(finite_levels < 0, np.inf, self.finite.isf(finite_levels.clip(0, 1)))

    def _ordered_quantile(self, p: float) -> float:
        if not self.below < p <= self.below + self._finite_share:
            return -math.inf if p <= self.below else math.inf
        return self.finite.whole._ordered_quantile((p - self.below) / self._finite_share)
