"""The empirical distribution of bootstrap replicates."""

import math

import numpy as np

from survboot._kernels.replicates import order_statistic, summarise
from survboot._lazy import lazy
from survboot._typing import Floats
from survboot.laws.base import LEVEL_SLACK, Limit
from survboot.laws.exact import ROUNDING


def percentile_rank(size: int, p: float) -> int:
    """The rank ceil(B p) of the p-th percentile among B = `size` replicates.

    Percentiles are not interpolated, so that they tend to those of the exact law.
    """
    return math.ceil(size * p * (1 - LEVEL_SLACK))


def summaries(values: Floats, alpha: float) -> Floats:
    """Each row's mean, standard error and two percentile limits, as `Replicates` gives them."""
    ranks = (percentile_rank(values.shape[1], p) for p in (alpha, 1 - alpha))
    # The row that is left out is the standard error's Monte Carlo error.
    return summarise(np.ascontiguousarray(values), np.sort(values), *ranks)[[0, 1, 3, 4]]


def tie_margin(estimate: float, values: Floats) -> float:
    """The distance within which a value differs from the estimate by rounding alone."""
    finite = np.abs(values[np.isfinite(values)])
    if not math.isfinite(estimate) or not finite.size:
        return 0.0
    # A difference near 0 has the rounding of its terms, whose size the other values show.
    return ROUNDING * max(abs(estimate), float(np.median(finite)))


class Replicates:
    """The `Law` of the replicates of one number. NaN stands for an unordered value."""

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
            unordered = 0
            if self.size and math.isnan(ordered.item(-1)):
                unordered = self.size - int(ordered.searchsorted(np.nan))
            self._sorted = ordered, unordered
        return self._sorted

    @lazy
    def _moments(self) -> tuple[float, float, float]:
        values = np.ascontiguousarray(self.values)[None]
        mean, error, mc_error = summarise(values, None, 0, 0)[:3, 0].tolist()
        return mean, error, mc_error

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
        rank = percentile_rank(self.size, p)
        # The standard deviation of the number of replicates below the true quantile.
        deviation = math.sqrt(self.size * p * (1 - p) + (self.size * p_error) ** 2)
        return Limit(*order_statistic(*self._ordered(), rank, upper, deviation))

    def slack(self, x: float) -> float:
        return tie_margin(x, self.values)

    def beyond(self, x: float, upper: bool) -> float:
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
        count = float((below + not_above) / 2)
        if upper:
            count += unordered
        return count / max(self.size, 1)

    def distance_quantile(self, estimate: float, p: float) -> Limit:
        if self._distances is None or self._distances[0] != estimate:
            self._distances = estimate, Replicates(np.abs(self.values - estimate))
        return self._distances[1].quantile(p, True)
