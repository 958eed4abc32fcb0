"""Continuous exact laws, as fine histograms, and the sum of two."""

import math
from abc import abstractmethod

import numpy as np

from survboot._kernels.mixture import areas_after, sum_survival
from survboot._typing import Floats
from survboot.laws.base import root_between
from survboot.laws.exact import Discrete, ExactLaw
from survboot.laws.mixture import Mixture


class Continuous(ExactLaw):
    """It may have atoms too."""

    is_discrete = False

    def points(self) -> Discrete:
        raise ValueError("this law is continuous, so it has no list of values; use cdf")


class Binned(Continuous):
    @abstractmethod
    def histogram(self) -> Mixture: ...

    def isf(self, levels: Floats) -> Floats:
        return self.histogram().isf(levels)


class Histogram(Binned):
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

    def cdf(self, x: Floats) -> Floats:
        return 1 - self._mixture.sf(x)

    def _ordered_quantile(self, p: float) -> float:
        return float(self._mixture.isf(np.array([1 - p]))[0])


class HistogramSum(Continuous):
    """X + Y exactly: over a uniform piece of Y, the mean of S_X is a difference of integrals."""

    def __init__(
        self, x: Mixture, y: Mixture, moments: tuple[float, float], error_bound: float
    ) -> None:
        self._x, self._y = x, y
        self.error_bound = error_bound
        self._mean, self._spread = moments
        self._size = abs(x.isf(np.array([0.5])).item())
        self._tables = (
            np.array([x.low, x.high, x.mass, x.above[:-1], areas_after(x.low, x.high, x.above)]),
            np.array([y.low, y.high, y.mass]),
        )

    def moments(self) -> tuple[float, float]:
        return self._mean, self._spread

    @property
    def margin(self) -> float:
        return 1e-12 * (self._spread + self._size)

    def at_most(self, x: float) -> float:
        if not self._x.low[0] + self._y.low[0] <= x < self._x.high[-1] + self._y.high[-1]:
            return float(x >= self._x.low[0] + self._y.low[0])
        # Across a narrower piece than this, the difference would be mostly rounding.
        return 1 - sum_survival(*self._tables, x, 1e-7 * self._spread)

    def cdf(self, x: Floats) -> Floats:
        return np.array([self.at_most(value) for value in x.tolist()])

    def _ordered_quantile(self, p: float) -> float:
        # The sum is below its terms' p/2-quantiles together with probability under p.
        levels = np.array([1 - p / 2, (1 - p) / 2])
        low, high = (self._x.isf(levels) + self._y.isf(levels)).tolist()
        return root_between(lambda x: self.at_most(x) - p, low, high)


class PartlyInfinite(Continuous):
    """A continuous law, with some probability moved to -inf, to inf and to inf - inf."""

    def __init__(
        self, finite: ExactLaw, below: float, above: float, unordered: float = 0.0
    ) -> None:
        self.finite, self.below, self.above, self.unordered = finite, below, above, unordered
        self.share = max(1 - below - above - unordered, 0.0)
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
            self.finite.whole.cdf(x) * self.share
            + np.where(x == np.inf, self.above, 0)
            + self.below
        )

    def isf(self, levels: Floats) -> Floats:
        inside = (levels - self.above) / max(self.share, 1e-300)
        return np.where(inside < 0, np.inf, self.finite.isf(inside.clip(0, 1)))

    def _ordered_quantile(self, p: float) -> float:
        if not self.below < p <= self.below + self.share:
            return -math.inf if p <= self.below else math.inf
        return self.finite.whole._ordered_quantile((p - self.below) / self.share)
