"""Exact laws of one number."""

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from survboot._kernels.replicates import weighted_moments
from survboot._lazy import lazy
from survboot._typing import Floats
from survboot.laws.base import LEVEL_SLACK, Limit, least_where

ROUNDING = 1e-13  # values this close, relative to their size, are one value


class ExactLaw(ABC):
    """A distribution that is known without simulation, through its moments and its CDF.

    It implements `Law`, which describes the methods that the interval rules call.
    """

    size = math.inf
    standard_error_mc_error = 0.0
    error_bound = 0.0
    unordered = 0.0  # the probability of inf - inf
    is_discrete = True
    is_whole = True  # False if only the moments are known

    @abstractmethod
    def moments(self) -> tuple[float, float]:
        """The mean and standard deviation."""

    @abstractmethod
    def cdf(self, x: Floats) -> Floats:
        """P(X <= x), with no allowance for rounding."""

    @abstractmethod
    def points(self) -> "Discrete":
        """The list of values of a discrete law."""

    def isf(self, levels: Floats) -> Floats:
        """The inverse survival function. Only laws that can be drawn from have one."""
        raise NotImplementedError

    @property
    def whole(self) -> "ExactLaw":
        """The full distribution, which a `Deferred` law works out only when this is asked for."""
        return self

    def side(self, upper: bool) -> "ExactLaw":
        """The law that the upper, or the lower, limit is read from."""
        return self

    @property
    def margin(self) -> float:
        """The absolute rounding error that a value near 0 inherits from the terms of a sum."""
        return 0.0

    @property
    def undefined_probability(self) -> float:
        """The probability of a value that is not finite."""
        return 0.0

    @property
    def mean(self) -> float:
        return self.moments()[0]

    @property
    def standard_error(self) -> float:
        return self.moments()[1]

    def at_most(self, x: float) -> float:
        """`cdf` at a single point."""
        return float(self.cdf(np.array([x]))[0])

    def slack(self, x: float) -> float:
        return max(self.margin, ROUNDING * abs(x)) if math.isfinite(x) else 0.0

    def _ordered_quantile(self, p: float) -> float:
        """inf{x: `at_most`(x) >= p}, in which unordered values lie above every x."""
        return least_where(lambda x: self.at_most(x) >= p, -math.inf, math.inf)

    def quantile(self, p: float, upper: bool, p_error: float = 0.0) -> Limit:
        p = max(p * (1 - LEVEL_SLACK), sys.float_info.min)
        if not upper:  # Unordered values count as -inf.
            p -= self.unordered
        value = self._ordered_quantile(p) if p > 0 else -math.inf
        return Limit(value if abs(value) > self.margin else 0.0)

    def beyond(self, x: float, upper: bool) -> float:
        if upper:
            return 1 - self.at_most(math.nextafter(x - self.slack(x), -math.inf))
        return self.unordered + self.at_most(x + self.slack(x))

    def share_below(self, estimate: float, upper: bool) -> float:
        slack = self.slack(estimate)
        below = self.at_most(math.nextafter(estimate - slack, -math.inf))
        share = (below + self.at_most(estimate + slack)) / 2
        return share + self.unordered if upper else share

    def within(self, centre: float, distance: float) -> float:
        """P(|X - centre| <= distance)."""
        below = self.at_most(math.nextafter(centre - distance, -math.inf))
        return self.at_most(centre + distance) - below

    def distance_quantile(self, estimate: float, p: float) -> Limit:
        return distance_quantile(self, self, estimate, p)


def distance_quantile(below: ExactLaw, above: ExactLaw, estimate: float, p: float) -> Limit:
    """The p-quantile of |X - estimate|, with each side of the estimate read from its own law."""

    def covers(distance: float) -> bool:
        outside = below.at_most(math.nextafter(estimate - distance, -math.inf))
        return above.at_most(estimate + distance) - outside >= p * (1 - LEVEL_SLACK)

    distance = least_where(covers, 0, math.inf)
    # The search stops at the least distance for which estimate +- distance rounds to a value of
    # the law. Return the distance of that value itself.
    return Limit(max((estimate + distance) - estimate, estimate - (estimate - distance)))


class Discrete(ExactLaw):
    """Ascending values with their probabilities, which add up to 1 - `unordered`."""

    def __init__(
        self, support: Floats, probabilities: Floats, unordered: float = 0.0, margin: float = 0.0
    ) -> None:
        self.support = support
        self.probabilities = probabilities
        self.unordered = unordered
        self._margin = margin
        self._moments: tuple[float, float] | None = None
        self._cumulative = np.add.accumulate(probabilities)

    @classmethod
    def from_cdf(cls, times: Floats, cdf: Floats) -> "Discrete":
        """The law with this CDF at ascending times, and the rest at infinity."""
        heights = np.concatenate([[0.0], cdf.clip(0, 1), [1.0]])
        probabilities = heights[1:] - heights[:-1]
        kept = probabilities > 0
        return cls(np.append(times, np.inf)[kept], probabilities[kept])

    @classmethod
    def of(cls, values: Floats, probabilities: Floats, margin: float = 0.0) -> "Discrete":
        """Sort, and pool the values that differ by rounding alone."""
        ordered = ~np.isnan(values)
        unordered = float(probabilities[~ordered].sum())
        kept = np.flatnonzero(ordered & (probabilities > 0))
        kept = kept[values[kept].argsort()]
        values = values[kept]
        if not len(values):
            return cls(np.array([math.inf]), np.zeros(1), unordered)
        with np.errstate(invalid="ignore"):
            slack = np.maximum(margin, ROUNDING * np.minimum(abs(values[1:]), abs(values[:-1])))
            is_distinct = (np.diff(values) >= np.maximum(slack, math.ulp(0))) & (
                values[1:] > values[:-1]
            )
        starts = np.flatnonzero(np.append(True, is_distinct))
        return cls(values[starts], np.add.reduceat(probabilities[kept], starts), unordered, margin)

    @property
    def margin(self) -> float:
        return self._margin

    @property
    def undefined_probability(self) -> float:
        if math.isfinite(self.standard_error):
            return 0.0
        return self.unordered + float(self.probabilities[np.isinf(self.support)].sum())

    def moments(self) -> tuple[float, float]:
        if self._moments is None:
            self._moments = weighted_moments(self.support, self.probabilities)
        return (math.nan, math.inf) if self.unordered else self._moments

    def cdf(self, x: Floats) -> Floats:
        passed = self.support.searchsorted(x, "right")
        return np.where(passed > 0, self._cumulative[passed - 1], 0.0)

    def at_most(self, x: float) -> float:
        passed = int(self.support.searchsorted(x, "right"))
        return self._cumulative.item(passed - 1) if passed else 0.0

    def points(self) -> "Discrete":
        return self

    def scaled(self, factor: float) -> "Discrete":
        """The law of X times `factor`."""
        order = slice(None, None, 1 if factor > 0 else -1)
        support, probabilities = self.support[order] * factor, self.probabilities[order].copy()
        return Discrete(support, probabilities, self.unordered, self._margin * abs(factor))

    def isf(self, levels: Floats) -> Floats:
        return self.support[self._cumulative[:-1].searchsorted(1 - levels)]

    def _ordered_quantile(self, p: float) -> float:
        index = self._cumulative.searchsorted(p)
        if index == len(self.support):  # The total falls short of p by rounding or by `unordered`.
            return math.inf if self.unordered else float(self.support[-1])
        return float(self.support[index])


class Deferred(ExactLaw):
    """A law whose moments and full distribution are each worked out on first use.

    `moments` is the mean and standard deviation, a function that finds them, or None to take them
    from the full distribution. `whole` builds that distribution; without it only the moments are
    known.
    """

    def __init__(
        self,
        moments: Callable[[], tuple[float, float]] | tuple[float, float] | None,
        whole: Callable[[], ExactLaw] | None = None,
        is_discrete: bool = True,
    ) -> None:
        self._find_moments, self._make = moments, whole
        self.is_discrete, self.is_whole = is_discrete, whole is not None

    @lazy
    def _moments(self) -> tuple[float, float]:
        if self._find_moments is None:
            return self.whole.moments()
        if isinstance(self._find_moments, tuple):
            return self._find_moments
        return self._find_moments()

    def moments(self) -> tuple[float, float]:
        return self._moments

    @lazy
    def whole(self) -> ExactLaw:
        if self._make is None:
            raise ValueError(
                "only the mean and standard error of this law are known exactly; "
                "use bootstrap for its whole distribution"
            )
        return self._make().whole

    @property
    def undefined_probability(self) -> float:
        if not self.is_whole or (self._find_moments and math.isfinite(self.standard_error)):
            return 0.0
        return self.whole.undefined_probability

    def cdf(self, x: Floats) -> Floats:
        return self.whole.cdf(x)

    def points(self) -> Discrete:
        return self.whole.points()


class Bracketed(Deferred):
    """A law whose lower limits come from `low` and whose upper limits come from `high`.

    It serves where the data leave the value partly unknown. All else is read from `central`.
    """

    def __init__(self, central: ExactLaw, low: ExactLaw, high: ExactLaw) -> None:
        self.central, self._sides = central, (low, high)
        self.is_discrete, self.is_whole = central.is_discrete, central.is_whole

    def moments(self) -> tuple[float, float]:
        return self.central.moments()

    @lazy
    def whole(self) -> ExactLaw:
        return self.central.whole

    @property
    def undefined_probability(self) -> float:
        return self.central.undefined_probability

    def side(self, upper: bool) -> ExactLaw:
        return self._sides[upper]
