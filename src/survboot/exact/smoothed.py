"""Exact answers for n draws from a smoothed distribution."""

import math
from functools import partial

import numpy as np
from scipy.special import betainc, betaincinv, ndtr, roots_legendre, xlog1py, xlogy

from survboot._kernels.replicates import weighted_moments
from survboot._lazy import lazy
from survboot._typing import Floats
from survboot.estimators.atoms import quantile_ranks
from survboot.exact.models import MAX_CHAIN_SUBJECTS, Model, refuse
from survboot.exact.reid import share_law
from survboot.laws.continuous import Binned, Histogram
from survboot.laws.exact import Deferred, ExactLaw
from survboot.laws.mixture import Mixture
from survboot.samples.table import EventTable
from survboot.statistics.base import Functional, Measure, Statistic

STEPS_PER_DEVIATION = 500
MAX_GRID = 2**22
MAX_TAIL_CORNERS = 200


class OrderLaw(Binned):
    """Y(r) is the time at which S falls to a Beta(n - r + 1, r) level."""

    def __init__(self, mixture: Mixture, n: int, rank: int) -> None:
        self._mixture = mixture
        self._shapes = float(n - rank + 1), float(rank)

    def cdf(self, x: Floats) -> Floats:
        return betainc(*self._shapes[::-1], 1 - self._mixture.sf(x))

    def _ordered_quantile(self, p: float) -> float:
        return float(self._mixture.isf(np.array([betaincinv(*self._shapes, 1 - p)]))[0])

    def _levels(self, reach: float, step: float) -> Floats:
        """Descending levels of S: even in normal scores, and wherever the mixture has a corner."""
        scores = ndtr(np.arange(-reach, step / 2, step))
        a, b = self._shapes
        even = np.append(betaincinv(a, b, scores), 1 - betaincinv(b, a, scores))
        starts = np.unique(self._mixture.tails[0])  # the more there are, the slighter each corner
        starts = starts[:: 1 + len(starts) // MAX_TAIL_CORNERS]
        corners = np.append(self._mixture.above, self._mixture.sf(starts))
        corners = corners[(corners > even.min()) & (corners < even.max())]
        return np.unique(np.append(even, corners))[::-1]

    @lazy
    def _moments(self) -> tuple[float, float]:
        levels, (nodes, weights) = self._levels(9, 0.25), roots_legendre(8)
        widths = -np.diff(levels)[:, None]
        points = levels[1:, None] + widths * (nodes + 1) / 2
        (a, b), centre = self._shapes, self._shapes[0] / sum(self._shapes)
        log_density = xlogy(a - 1, points / centre) + xlog1py(
            b - 1, (centre - points) / (1 - centre)
        )
        mass = (np.exp(log_density) * widths * weights).ravel()
        return weighted_moments(self._mixture.isf(points.ravel()), mass / mass.sum())

    def moments(self) -> tuple[float, float]:
        return self._moments

    def histogram(self) -> Mixture:
        levels = self._levels(6.5, 0.0125)
        return Mixture.through(self._mixture.isf(levels), 1 - betainc(*self._shapes, levels))


def _average_on_grid(
    mixture: Mixture, n: int, lower: float, cap: float, mean: float, spread: float
) -> ExactLaw:
    """The mean of n draws of min(X, cap), each shared between its two neighbours on a grid."""
    from scipy.fft import irfft, next_fast_len, rfft  # slow to import

    top = min(cap, float(mixture.isf(np.array([1e-12 / n if mixture.tails.size else 0]))[0]))
    if spread <= 1e-13 * top or top <= lower:
        return Histogram(Mixture.through(np.array([mean]), np.ones(1)))
    span = top - lower  # the grid starts at the lower end of the range
    # The sum is read in a window of its circular law; 14 deviations and a whole draw either way.
    reach = min(14 * spread / span * math.sqrt(n) + 1, n)
    cells = max(1, int(min(STEPS_PER_DEVIATION * span / spread, MAX_GRID / (2 * reach + 1))))
    step, length = span / cells, next_fast_len(int((2 * reach + 1) * cells) + 1, real=True)
    mean_survival = -np.diff(mixture.area_after(np.linspace(lower, top, cells + 1))) / step
    single = -np.diff(mean_survival, prepend=1, append=0)
    total = irfft(rfft(single, length) ** n, length)
    first = max(0, round(n * (mean - lower) / step) - length // 2)
    running = np.roll(total, -first)[: n * cells - first + 1].cumsum()
    (kept,) = np.nonzero((running > 1e-11) & (np.append(0, running[:-1]) < running[-1] - 1e-11))
    places = np.arange(kept[0] - 1, kept[-1] + 1)
    edges = (lower + (first + places + 0.5) * (step / n)).clip(lower, top)
    cdf = np.maximum.accumulate(np.append(0, running[places[1:]]).clip(0, 1))
    return Histogram(Mixture.through(edges, cdf), step)


class SmoothedModel(Model):
    def __init__(self, table: EventTable, mixture: Mixture, lower: float = 0.0) -> None:
        self.table, self._mixture, self._lower = table, mixture, lower

    def _capped_mean(self, cap: float) -> ExactLaw:
        (mean, spread), n = self._mixture.capped_moments(cap), self.table.n
        whole = partial(_average_on_grid, self._mixture, n, self._lower, cap, mean, spread)
        return Deferred(
            (mean, spread / math.sqrt(n)), whole if n <= MAX_CHAIN_SUBJECTS else None, False
        )

    def law(self, statistic: Statistic) -> ExactLaw:
        mixture, n = self._mixture, self.table.n
        match statistic._functional():
            case Functional(Measure.SURVIVAL, t):
                return share_law(n, float(mixture.sf(np.array([t]), self.table.tolerance)[0]))
            case Functional(Measure.QUANTILE, u, rule):
                first, second = quantile_ranks(n, u, rule)
                if first != second:
                    refuse(
                        statistic,
                        "it averages two order statistics; use another rule, or bootstrap",
                    )
                return OrderLaw(mixture, n, first)
            case Functional(Measure.RESTRICTED_MEAN, tau):
                return self._capped_mean(tau)
            case Functional(Measure.MOMENT, 1):
                return self._capped_mean(math.inf)
        refuse(statistic, "use bootstrap, or scheme='reid'")
