"""The law of g[0] + B[0] (g[1] + B[1] (... + B[k - 1] g[k])) for independent B ~ Beta(a, d).

It is the area under a curve that falls by the factor B[j] after the gap g[j]. A law that is nearly
normal comes from its exact cumulants, and any other from a recursion on its CDF.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from survboot._kernels import area
from survboot._lazy import lazy
from survboot._typing import Floats
from survboot.laws.base import unit_of
from survboot.laws.continuous import HistogramLaw
from survboot.laws.mixture import Mixture

# Up to these standardised cumulants of orders 3 to 6, the Cornish-Fisher expansion is within about
# 0.001 standard deviations even if they all come from one exponential term.
NEARLY_NORMAL = (0.3, 0.15, 0.06, 0.05)
POLYGON_ERROR = 5e-4  # in standard deviations, from joining a CDF's points by lines
MAX_FILTERED_EVENTS = 400  # a longer chain is taken in nearly normal blocks
BLOCK_SKEWNESS, BLOCK_KURTOSIS = 0.12, 0.02  # the most for which four cumulants describe a block
BLOCK_NODES = 200

_TAIL_SCORES = np.linspace(3.6, 5.6, 11)
_SCORES = np.concatenate([-_TAIL_SCORES[::-1], np.linspace(-3.5, 3.5, 176), _TAIL_SCORES])
_LEVELS = np.concatenate([[0], ndtr(_SCORES[1:-1]), [1]])
_HERMITE = np.polynomial.hermite_e.hermevander(_SCORES, 5)


class Chain(NamedTuple):
    """Independent factors Beta(a, d) with positive a, and the gap before each factor."""

    gaps: Floats
    a: Floats
    d: Floats

    def halves(self) -> tuple["Chain", "Chain"]:
        """The earlier and the later half of the chain.

        A single factor is split by the identity Beta(a, d) = Beta(a + e, d - e) Beta(a, e).
        """
        gaps, a, d = self
        if len(a) == 1:
            later = d // 2
            return Chain(gaps, a + later, d - later), Chain(np.zeros(1), a, later)
        cut = len(a) // 2
        return Chain(gaps[:cut], a[:cut], d[:cut]), Chain(gaps[cut:], a[cut:], d[cut:])


def _is_nearly_normal(cumulants: Sequence[float]) -> bool:
    return all(abs(value) < most for value, most in zip(cumulants[2:], NEARLY_NORMAL, strict=True))


def _cornish_fisher(cumulants: Sequence[float]) -> Floats:
    """The Cornish-Fisher quantiles at `_LEVELS`, as a series in Hermite polynomials."""
    mean, spread, k3, k4, k5, k6 = cumulants
    square = k3 * k3
    coefficients = [
        0,
        1 - square / 36 - k4 * k4 / 192 + square * k4 / 36 - 227 * square**2 / 7776,
        k3 / 6 - k3 * k4 / 24 + 19 * k3 * square / 324,
        (k4 / 24 - square / 18 - k4 * k4 / 64 - k3 * k5 / 60)
        + (37 * square * k4 / 288 - 26 * square**2 / 243),
        k5 / 120 - k3 * k4 / 24 + k3 * square / 27,
        k6 / 720 - k4 * k4 / 128 - k3 * k5 / 90 + 7 * square * k4 / 144 - 7 * square**2 / 216,
    ]
    return mean + spread * np.maximum.accumulate(_HERMITE @ np.array(coefficients))


def _nearly_normal_block(chain: Chain, table: Floats) -> Floats | None:
    """`_tabulate` in one step, or None unless the chain is nearly normal given its last term, X.

    The conditional CDF is averaged over each uniform piece of a fine histogram of X.
    """
    least, greatest = table[0, 0], table[0, -1]
    probes = np.array([least, (least + greatest) / 2, greatest])
    cumulants = np.array([area.cumulants(*chain, x) for x in probes.tolist()])
    if abs(cumulants[:, 2]).max() > BLOCK_SKEWNESS or abs(cumulants[:, 3]).max() > BLOCK_KURTOSIS:
        return None
    x, cdf = np.array([[least, least], [0, 1]])  # if X is a constant
    if table.shape[1] > 1:
        quartiles = np.interp([0.25, 0.75], table[1], table[0])
        x, cdf = area.polygon(table, POLYGON_ERROR / 4 * (quartiles[1] - quartiles[0]))
    # The conditional mean is linear in X and the variance quadratic; the shape changes slowly.
    # So they are interpolated from the three probes, with Lagrange's quadratic weights.
    position = (x - least) / (greatest - least or 1)
    weights = np.array([(1 - position) * (1 - 2 * position), 4 * position * (1 - position)])
    weights = np.vstack([weights, position * (2 * position - 1)]).T
    mean = cumulants[0, 0] + position * (cumulants[2, 0] - cumulants[0, 0])
    variance = np.maximum(weights @ cumulants[:, 1] ** 2, cumulants[0, 1] ** 2)
    spread = np.maximum(np.sqrt(variance), np.spacing(mean))
    shape = weights @ cumulants[:, 2:4]
    # Nodes follow the quantiles of X, and are also spread over the block's own noise.
    deviations = np.linspace(0, 7, 36)
    bulk = np.interp(np.linspace(0, len(x) - 1, BLOCK_NODES), np.arange(len(x)), mean)
    ends = [mean[0] - spread[0] * deviations, mean[-1] + spread[-1] * deviations]
    nodes = np.unique(np.concatenate([bulk, *ends]))
    nodes = nodes[nodes > 0]
    cdf, density = area.blurred(nodes, cdf, mean, spread, *shape.T.copy())
    cdf = np.maximum.accumulate(cdf.clip(0, 1))
    # A cubic is monotone if its end slopes are at most three times its mean slope.
    max_density = 3 * np.diff(cdf) / np.diff(nodes)
    density = density.clip(0, np.minimum(np.append(max_density, 0), np.append(np.inf, max_density)))
    return np.array([nodes, cdf, density])


def _tabulate(chain: Chain, table: Floats) -> Floats:
    """The table of the chain's law, from that of its last term. Its rows are x, CDF and density."""
    if chain.d.sum() <= MAX_FILTERED_EVENTS:
        return area.filtered(*chain, table)
    if (whole := _nearly_normal_block(chain, table)) is not None:
        return whole
    earlier, later = chain.halves()
    return _tabulate(earlier, _tabulate(later, table))


class BetaChain:
    """The law of one chain, with its mean and its standard deviation, `spread`.

    `gaps` has one more entry than `a` and `d`. Each d is a whole number, and a = 0 stands for a
    factor of exactly 0.
    """

    def __init__(self, gaps: Floats, a: Floats, d: Floats) -> None:
        if not a.all():  # Nothing after a factor of 0 adds to the area.
            end = int(a.argmin())
            gaps, a, d = gaps[: end + 1], a[:end], d[:end]
        while len(a) and not gaps[-1]:  # Nor does a last gap of 0.
            gaps, a, d = gaps[:-1], a[:-1], d[:-1]
        # The first gap is added last, so that a narrow law loses no digits to it.
        self._start = float(gaps[0])
        self._unit = unit_of(gaps[1:]) if len(a) else 1.0
        scaled = np.append(0, gaps[1:]) / self._unit
        self._chain, self._last = Chain(scaled[:-1], a, d), float(scaled[-1])
        self._cumulants = area.cumulants(*self._chain, self._last)
        self.mean = self._start + self._unit * self._cumulants[0]
        self.spread = self._unit * self._cumulants[1]

    @lazy
    def polygon(self) -> tuple[Floats, Floats]:
        """Points of the CDF, from 0 to 1, to be joined by lines."""
        mean, spread = self._cumulants[:2]
        if not spread:
            values, cdf = np.array([mean, mean]), np.array([0.0, 1.0])
        elif _is_nearly_normal(self._cumulants):
            values, cdf = _cornish_fisher(self._cumulants), _LEVELS
        else:
            table = _tabulate(self._chain, np.array([[self._last], [1.0], [0.0]]))
            values, cdf = area.polygon(table, POLYGON_ERROR * spread)
        return self._start + self._unit * values, cdf


class ChainMixture(HistogramLaw):
    """An equal mixture of chains. Values that rounding took outside [0, `most`] are clipped."""

    def __init__(self, *chains: BetaChain, most: float) -> None:
        self._chains, self._most = chains, most

    def moments(self) -> tuple[float, float]:
        count = len(self._chains)
        mean = sum(chain.mean / count for chain in self._chains)
        spreads = [math.hypot(chain.spread, chain.mean - mean) for chain in self._chains]
        return mean, math.hypot(*spreads) / math.sqrt(count)

    @lazy
    def _histogram(self) -> Mixture:
        nodes, cdf = self._chains[0].polygon
        for count, chain in enumerate(self._chains[1:], start=2):
            nodes, cdf = area.mixed(nodes, cdf, *chain.polygon, 1 / count)
        return Mixture.through(nodes.clip(0, self._most), cdf)

    def histogram(self) -> Mixture:
        return self._histogram
