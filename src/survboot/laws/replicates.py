"""The law that simulation found."""

import math

import numpy as np

from survboot._kernels.replicates import order_statistic, summarise
from survboot._lazy import lazy
from survboot._typing import Floats
from survboot.laws.base import LEVEL_SLACK, Limit


def percentile_rank(size: int, p: float) -> int:
    """Percentiles are not interpolated, so that they tend to those of the exact law."""
    return math.ceil(size * p * (1 - LEVEL_SLACK))


def summaries(values: Floats, alpha: float) -> Floats:
    """As `Replicates` gives them, for each row at once: mean, standard error and two limits."""
    ranks = (percentile_rank(values.shape[1], p) for p in (alpha, 1 - alpha))
    return summarise(np.ascontiguousarray(values), np.sort(values), *ranks)[[0, 1, 3, 4]]


def tie_margin(estimate: float, values: Floats) -> float:
    """Within this distance a value differs from the estimate by rounding alone."""
    finite = np.abs(values[np.isfinite(values)])
    if not math.isfinite(estimate) or not finite.size:
        return 0.0
    # A difference near 0 has the rounding of its terms, whose size the other values show.
    return 1e-13 * max(abs(estimate), float(np.median(finite)))


class Replicates:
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

    @lazy
    def _moments(self) -> tuple[float, float, float]:
        values = np.ascontiguousarray(self.values)[None]
        mean, error, noise = summarise(values, None, 0, 0)[:3, 0].tolist()
        return mean, error, noise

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
        return float((below + not_above) / 2 + upper * unordered) / max(self.size, 1)

    def distance_quantile(self, estimate: float, p: float) -> Limit:
        if self._distances is None or self._distances[0] != estimate:
            self._distances = estimate, Replicates(np.abs(self.values - estimate))
        return self._distances[1].quantile(p, True)
