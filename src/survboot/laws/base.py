"""The bootstrap distribution of one number, as the interval rules see it."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from survboot._kernels.replicates import order_statistic
from survboot._typing import Floats

# Relative slack for recognising that B p is whole or that a probability equals p: far above
# rounding, which 1 - 0.95 alone makes 1e-15, and below 1/B for every B allowed.
LEVEL_SLACK = 1e-11


class Limit(NamedTuple):
    value: float
    mc_error: float = 0.0


class Law(Protocol):
    """A value with no place in the order (inf - inf) counts against whichever limit is asked."""

    @property
    def error_bound(self) -> float: ...

    @property
    def mean(self) -> float: ...

    @property
    def standard_error(self) -> float: ...

    @property
    def standard_error_mc_error(self) -> float: ...

    @property
    def size(self) -> float:
        """The number of replicates; inf for an exact law."""

    def quantile(self, p: float, upper: bool, p_error: float = 0.0) -> Limit:
        """inf{x: P(X <= x) >= p}, for an upper or a lower limit. `p_error` is noise in p."""

    def tail(self, x: float, upper: bool) -> float:
        """P(X >= x) for an upper limit or P(X <= x) for a lower, ties to rounding included."""

    def slack(self, x: float) -> float:
        """Within this distance a value differs from x by rounding alone."""

    def share_below(self, estimate: float, upper: bool) -> float:
        """P(X < estimate), with half of the ties."""

    def distance_quantile(self, estimate: float, p: float) -> Limit:
        """The p-quantile of |X - estimate|."""


def least_where(holds: Callable[[float], bool], low: float, high: float) -> float:
    """The least double in [low, high] at which a condition that stays true becomes true."""

    def place(x: float) -> int:  # doubles in order, as integers
        return int(math.copysign(1, x)) * int(np.float64(abs(x)).view(np.int64))

    def value(index: int) -> float:
        return math.copysign(np.int64(abs(index)).view(np.float64), index)

    start, stop = place(low), place(high)
    while start < stop:
        middle = (start + stop) // 2
        start, stop = (start, middle) if holds(value(middle)) else (middle + 1, stop)
    return value(start)


def root_between(rising: Callable[[float], float], low: float, high: float) -> float:
    """Where an increasing function reaches 0, or the end that is nearest to doing so."""
    from scipy.optimize import brentq  # slow to import

    if rising(low) >= 0:
        return low
    if rising(high) <= 0:
        return high
    width = high - low
    return low + width * float(
        brentq(lambda s: rising(low + s * width if s < 1 else high), 0, 1, xtol=1e-14, disp=False)
    )


def tie_margin(estimate: float, values: Floats) -> float:
    """Within this distance a value differs from the estimate by rounding alone."""
    finite = np.abs(values[np.isfinite(values)])
    if not math.isfinite(estimate) or not finite.size:
        return 0.0
    # A difference near 0 has the rounding of its terms, whose size the other values show.
    return 1e-13 * max(abs(estimate), float(np.median(finite)))


def unit_of(values: Floats) -> float:
    """A power of two near the largest value, in which powers neither overflow nor vanish."""
    return math.ldexp(0.5, math.frexp(max(values.max(), -values.min()))[1])


class Replicates:
    """The law that simulation found."""

    error_bound = 0.0

    def __init__(self, values: Floats) -> None:
        self.values = values
        self.size = len(values)
        self._distances: tuple[float, Replicates] | None = None
        self._sorted: tuple[Floats, int] | None = None

    def _ordered(self) -> tuple[Floats, int]:
        """The values in order, and how many at the end are NaN."""
        if self._sorted is None:
            ordered = self.values.copy()
            ordered.sort()
            has_nan = self.size and math.isnan(ordered.item(-1))
            self._sorted = ordered, self.size - int(ordered.searchsorted(np.nan)) if has_nan else 0
        return self._sorted

    @cached_property
    def _moments(self) -> tuple[float, float, float]:
        size, finite = self.size, np.isfinite(self.values)
        if not size or not finite.all():
            with np.errstate(invalid="ignore"):
                return float(self.values[~finite].sum()) if size else math.nan, math.inf, math.inf
        if size == 1:
            return float(self.values[0]), math.inf, math.inf
        unit = unit_of(self.values)
        # Measuring from a replicate makes a constant law exactly so.
        first = float(self.values[0]) / unit
        squares = self.values / unit
        squares -= first
        shift = float(squares.sum()) / size
        squares -= shift
        squares *= squares
        total = float(squares.sum())
        error = math.sqrt(total / (size - 1)) * unit
        squares *= squares
        kurtosis = size * float(squares.sum()) / total**2 if total else 1.0
        relative_variance = (kurtosis - (size - 3) / (size - 1)) / size  # of the squared error
        return (first + shift) * unit, error, error * math.sqrt(relative_variance) / 2

    @property
    def mean(self) -> float:
        return self._moments[0]

    @property
    def standard_error(self) -> float:
        return self._moments[1]

    @property
    def standard_error_mc_error(self) -> float:
        return self._moments[2]

    def quantile(self, p: float, upper: bool, p_error: float = 0.0) -> Limit:
        rank = math.ceil(self.size * p * (1 - LEVEL_SLACK))
        deviation = math.sqrt(self.size * p * (1 - p) + (self.size * p_error) ** 2)
        return Limit(*order_statistic(*self._ordered(), rank, upper, deviation))

    def slack(self, x: float) -> float:
        return tie_margin(x, self.values)

    def tail(self, x: float, upper: bool) -> float:
        ordered, unordered = self._ordered()
        if upper:
            count = self.size - ordered.searchsorted(x - self.slack(x), "left")
        else:
            count = unordered + ordered.searchsorted(x + self.slack(x), "right")
        return int(count) / self.size if self.size else 1.0

    def share_below(self, estimate: float, upper: bool) -> float:
        ordered, unordered = self._ordered()
        margin = self.slack(estimate)
        below = ordered.searchsorted(estimate - margin, "left")
        not_above = ordered.searchsorted(estimate + margin, "right")
        return float((below + not_above) / 2 + upper * unordered) / max(self.size, 1)

    def distance_quantile(self, estimate: float, p: float) -> Limit:
        if self._distances is None or self._distances[0] != estimate:
            self._distances = estimate, Replicates(np.abs(self.values - estimate))
        return self._distances[1].quantile(p, True)
