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
from survboot.exact.reid import proportion_law
from survboot.laws.continuous import Binned, Histogram
from survboot.laws.exact import Deferred, ExactLaw
from survboot.laws.mixture import Mixture
from survboot.samples.table import EventTable
from survboot.statistics.base import Functional, Measure, Statistic

# The grid on which the law of a mean is convolved.
STEPS_PER_DEVIATION = 500  # of one draw
MAX_GRID = 2**22
WINDOW_DEVIATIONS = 14  # of the sum, on each side of its mean
CUT_TAIL = 1e-12  # the chance that any of the n draws lies past the end of the grid
NOISE_IN_CDF = 1e-11  # the FFT's rounding; tails smaller than this are dropped
LEAST_RELATIVE_SPREAD = 1e-13  # a draw that varies less is taken as a constant

# The levels of S at which the law of an order statistic is evaluated.
MAX_TAIL_CORNERS = 200
QUADRATURE_NODES = 8  # of Gauss-Legendre's rule, between each pair of levels


class OrderLaw(Binned):
    """The law of order statistic r: the time at which S falls to a Beta(n - r + 1, r) level."""

    def __init__(self, mixture: Mixture, n: int, rank: int) -> None:
        self._mixture = mixture
        self._shapes = float(n - rank + 1), float(rank)

    def cdf(self, x: Floats) -> Floats:
        return betainc(*self._shapes[::-1], 1 - self._mixture.sf(x))

    def _ordered_quantile(self, p: float) -> float:
        return float(self._mixture.isf(np.array([betaincinv(*self._shapes, 1 - p)]))[0])

    def _levels(self, reach: float, step: float) -> Floats:
        """Descending levels of S, between which the order statistic is smooth.

        They are the beta law's quantiles at normal scores `step` apart, out to `reach` on each
        side, and the levels at which the mixture's curve has a corner.
        """
        scores = ndtr(np.arange(-reach, step / 2, step))
        a, b = self._shapes
        even = np.append(betaincinv(a, b, scores), 1 - betaincinv(b, a, scores))
        # Each exponential tail starts with a corner. Many are each slight, so they can be thinned.
        starts = np.unique(self._mixture.tails[0])
        starts = starts[:: 1 + len(starts) // MAX_TAIL_CORNERS]
        corners = np.append(self._mixture.above, self._mixture.sf(starts))
        corners = corners[(corners > even.min()) & (corners < even.max())]
        return np.unique(np.append(even, corners))[::-1]

    @lazy
    def _moments(self) -> tuple[float, float]:
        levels = self._levels(reach=9, step=0.25)
        nodes, weights = roots_legendre(QUADRATURE_NODES)
        widths = -np.diff(levels)[:, None]
        points = levels[1:, None] + widths * (nodes + 1) / 2
        # The beta density is taken relative to its value at its mean, so that it cannot overflow.
        a, b = self._shapes
        centre = a / (a + b)
        log_density = xlogy(a - 1, points / centre)
        log_density += xlog1py(b - 1, (centre - points) / (1 - centre))
        mass = (np.exp(log_density) * widths * weights).ravel()
        return weighted_moments(self._mixture.isf(points.ravel()), mass / mass.sum())

    def moments(self) -> tuple[float, float]:
        return self._moments

    def histogram(self) -> Mixture:
        levels = self._levels(reach=6.5, step=0.0125)
        return Mixture.through(self._mixture.isf(levels), 1 - betainc(*self._shapes, levels))


def _average_on_grid(
    mixture: Mixture, n: int, lower: float, cap: float, mean: float, spread: float
) -> ExactLaw:
    """The law of the mean of n draws of min(X, cap), by convolution on a grid.

    `mean` and `spread` are the mean and the standard deviation of one such draw.
    """
    from scipy.fft import irfft, next_fast_len, rfft  # slow to import

    top_level = CUT_TAIL / n if mixture.tails.size else 0
    top = min(cap, float(mixture.isf(np.array([top_level]))[0]))
    if spread <= LEAST_RELATIVE_SPREAD * top or top <= lower:
        return Histogram(Mixture.through(np.array([mean]), np.ones(1)))

    # The FFT gives the sum modulo the grid's length. So the grid must hold a window around the
    # sum's mean, whose half-width `reach` is counted in ranges of one draw.
    span = top - lower
    reach = min(WINDOW_DEVIATIONS * spread / span * math.sqrt(n) + 1, n)
    cells = max(1, int(min(STEPS_PER_DEVIATION * span / spread, MAX_GRID / (2 * reach + 1))))
    step = span / cells
    length = next_fast_len(int((2 * reach + 1) * cells) + 1, real=True)

    # Each draw is shared between its two neighbours on the grid, which keeps its mean.
    mean_survival = -np.diff(mixture.area_after(np.linspace(lower, top, cells + 1))) / step
    of_one_draw = -np.diff(mean_survival, prepend=1, append=0)
    of_sum = irfft(rfft(of_one_draw, length) ** n, length)

    # Unwrap the window, which starts at node `first`, and drop the tails that are only noise.
    first = max(0, round(n * (mean - lower) / step) - length // 2)
    running = np.roll(of_sum, -first)[: n * cells - first + 1].cumsum()
    before = np.append(0, running[:-1])
    (kept,) = np.nonzero((running > NOISE_IN_CDF) & (before < running[-1] - NOISE_IN_CDF))
    places = np.arange(kept[0] - 1, kept[-1] + 1)
    edges = (lower + (first + places + 0.5) * (step / n)).clip(lower, top)
    cdf = np.maximum.accumulate(np.append(0, running[places[1:]]).clip(0, 1))
    return Histogram(Mixture.through(edges, cdf), step)


class SmoothedModel(Model):
    """The laws under n draws from a mixture whose range starts at `lower`."""

    def __init__(self, table: EventTable, mixture: Mixture, lower: float = 0.0) -> None:
        self.table, self._mixture, self._lower = table, mixture, lower

    def _capped_mean(self, cap: float) -> ExactLaw:
        n = self.table.n
        mean, spread = self._mixture.capped_moments(cap)
        whole = None
        if n <= MAX_CHAIN_SUBJECTS:
            whole = partial(_average_on_grid, self._mixture, n, self._lower, cap, mean, spread)
        return Deferred((mean, spread / math.sqrt(n)), whole, is_discrete=False)

    def law(self, statistic: Statistic) -> ExactLaw:
        mixture, n = self._mixture, self.table.n
        match statistic._functional():
            case Functional(Measure.SURVIVAL, t):
                return proportion_law(n, float(mixture.sf(np.array([t]), self.table.tolerance)[0]))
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
