"""Beta laws, products of them matched by two moments, and their mixtures.

A shape a = 0 stands for a value of exactly 0, and b = 0 for exactly 1.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betainc, betaincinv, ndtr

from survboot._lazy import lazy
from survboot._typing import Floats
from survboot.laws.base import root_between
from survboot.laws.continuous import Binned
from survboot.laws.mixture import Mixture

# The bounds on a + b in a moment match, which could otherwise give 0 or infinity.
MIN_SIZE, MAX_SIZE = 1e-3, 1e18
# A histogram has nodes at each beta law's quantiles at these levels, and divides each gap in ten.
_NODE_LEVELS = ndtr(np.arange(-6.5, 6.6, 0.5))
_SUBDIVISIONS = np.arange(10) / 10


def log_moments(at_risk: Floats | float, events: Floats | float) -> Floats:
    """log E B and log(E B^2 / (E B)^2) for B ~ Beta(R + 1 - d, d), with d events among R at risk.

    Both are additive over a product of independent factors.
    """
    relative_variance = events / ((at_risk + 2) * (at_risk + 1 - events))
    return np.array([np.log1p(-events / (at_risk + 1)), np.log1p(relative_variance)])


class Shapes(NamedTuple):
    """The parameters of one beta law, or of an array of them."""

    a: Floats
    b: Floats

    @classmethod
    def matching(cls, logs: Floats) -> "Shapes":
        """The beta law with these `log_moments`."""
        log_mean, log_ratio = logs[0], logs[1]
        with np.errstate(all="ignore"):
            mean = np.exp(log_mean)
            # a + b = (E B - E B^2) / Var B.
            size = -np.expm1(log_mean + log_ratio) / (mean * np.expm1(log_ratio))
            size = np.where((log_mean < 0) & (mean > 0), np.clip(size, MIN_SIZE, MAX_SIZE), 1)
        return cls(mean * size, -np.expm1(log_mean) * size)

    def mirrored(self) -> "Shapes":
        """The shapes of 1 - B."""
        return Shapes(self.b, self.a)

    def quantile(self, p: float) -> Floats:
        """The p-quantile of each law."""
        a, b = self
        return np.where((a > 0) & (b > 0), betaincinv(a, b, p), b == 0)

    def cdf(self, x: float) -> Floats:
        """The CDF of each law in an array, at one x strictly between 0 and 1."""
        a, b = self
        mean = a / (a + b)
        with np.errstate(all="ignore"):
            # So many standard deviations from its mean, a law's CDF is taken as 0 or 1. A small
            # shape gives a longer tail.
            deviations = 9 + 32 / np.sqrt(np.minimum(a, b))
            reach = deviations * np.sqrt(mean * (1 - mean) / (a + b + 1))
        is_near = abs(x - mean) < reach
        cdf = (mean < x).astype(np.float64)
        cdf[is_near] = betainc(a[is_near], b[is_near], x)
        return cdf


class BetaMixture(Binned):
    """An equal mixture of beta laws, stretched from (0, 1) to (start, start + width)."""

    def __init__(self, *parts: Shapes, start: float = 0.0, width: float = 1.0) -> None:
        self._parts = [(float(a), float(b)) for a, b in parts]
        self._start, self._width = start, width

    def moments(self) -> tuple[float, float]:
        means = [a / (a + b) for a, b in self._parts]
        centre = sum(means) / len(means)
        variances = [
            a * b / (a + b) ** 2 / (a + b + 1) + (mean - centre) ** 2
            for (a, b), mean in zip(self._parts, means, strict=True)
        ]
        deviation = math.sqrt(sum(variances) / len(means))
        return self._start + self._width * centre, self._width * deviation

    def _unit_cdf(self, x: Floats | float) -> Floats:
        """The CDF before stretching, for x from 0 to 1. It leaves out any atom at 1."""
        terms: list[Any] = []
        for a, b in self._parts:
            if a and b:
                terms.append(betainc(a, b, x))
            else:  # An atom at 0 or at 1 has a constant CDF, which is given the shape of x.
                terms.append(0 * x + (1 if a == 0 else 0))
        return np.asarray(sum(terms) / len(self._parts))

    def cdf(self, x: Floats) -> Floats:
        share = (x - self._start) / self._width
        return np.where(share >= 1, 1, (share >= 0) * self._unit_cdf(share.clip(0, 1)))

    def _ordered_quantile(self, p: float) -> float:
        p = min(p, 1.0)
        # The mixture's quantile lies between those of its parts.
        quantiles = [
            float(betaincinv(a, b, p)) if a and b else float(b == 0) for a, b in self._parts
        ]
        share = root_between(lambda x: float(self._unit_cdf(x)) - p, min(quantiles), max(quantiles))
        return self._start + self._width * share

    @lazy
    def _histogram(self) -> Mixture:
        quantiles = [betaincinv(a, b, _NODE_LEVELS) for a, b in self._parts if a and b]
        coarse = np.unique(np.concatenate([[0.0, 1.0], *quantiles]))
        nodes = np.append(coarse[:-1, None] + np.diff(coarse)[:, None] * _SUBDIVISIONS, 1.0)
        cdf = np.maximum.accumulate(self._unit_cdf(nodes))
        return Mixture.through(self._start + self._width * nodes, cdf)

    def histogram(self) -> Mixture:
        return self._histogram


ONE = BetaMixture(Shapes(np.array(1.0), np.array(0.0)))  # the law of a certain event's probability
