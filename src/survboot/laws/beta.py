"""Beta laws, products of them matched by two moments, and their mixtures.

A shape a = 0 stands for a value of exactly 0, and b = 0 for exactly 1.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaincinv, ndtr

from survboot._lazy import lazy
from survboot._typing import Floats
from survboot.laws.base import root_between
from survboot.laws.continuous import Binned
from survboot.laws.mixture import Mixture

_LEVELS = ndtr(np.arange(-6.5, 6.6, 0.5))
_STEPS = np.arange(10) / 10  # between two nodes at those levels


def log_moments(at_risk: Floats | float, events: Floats | float) -> Floats:
    """log E B and log(E B^2 / (E B)^2) for B ~ Beta(R + 1 - d, d); both add over a product."""
    spread = events / ((at_risk + 2) * (at_risk + 1 - events))
    return np.array([np.log1p(-events / (at_risk + 1)), np.log1p(spread)])


class Shapes(NamedTuple):
    """The parameters of one beta law, or of an array of them."""

    a: Floats
    b: Floats

    @classmethod
    def matching(cls, logs: Floats) -> "Shapes":
        """The beta law with these `log_moments`."""
        with np.errstate(all="ignore"):
            mean = np.exp(logs[0])
            size = -np.expm1(logs[0] + logs[1]) / (mean * np.expm1(logs[1]))
            size = np.where((logs[0] < 0) & (mean > 0), np.clip(size, 1e-3, 1e18), 1)
        return cls(mean * size, -np.expm1(logs[0]) * size)

    def mirrored(self) -> "Shapes":
        """Those of one minus the value."""
        return Shapes(self.b, self.a)

    def quantile(self, p: float) -> Floats:
        """The p-quantile of each law."""
        a, b = self
        return np.where((a > 0) & (b > 0), betaincinv(a, b, p), b == 0)

    def cdf(self, x: float) -> Floats:
        """For arrays, at one x strictly between 0 and 1. Laws far from x cost nothing."""
        a, b = self
        mean = a / (a + b)
        with np.errstate(all="ignore"):
            reach = (9 + 32 / np.sqrt(np.minimum(a, b))) * np.sqrt(mean * (1 - mean) / (a + b + 1))
        near, found = abs(x - mean) < reach, (mean < x).astype(np.float64)
        found[near] = betainc(a[near], b[near], x)
        return found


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
        spread = math.sqrt(sum(variances) / len(means))
        return self._start + self._width * centre, self._width * spread

    def _below_one(self, x: Floats | float) -> Floats:
        """The CDF on (0, 1), without any atom at 1."""
        terms = [betainc(a, b, x) if a and b else 0 * x + (not a) for a, b in self._parts]
        return np.asarray(sum(terms) / len(self._parts))

    def cdf(self, x: Floats) -> Floats:
        share = (x - self._start) / self._width
        return np.where(share >= 1, 1, (share >= 0) * self._below_one(share.clip(0, 1)))

    def _ordered_quantile(self, p: float) -> float:
        p = min(p, 1.0)
        ends = [float(betaincinv(a, b, p)) if a and b else float(not b) for a, b in self._parts]
        share = root_between(lambda x: float(self._below_one(x)) - p, min(ends), max(ends))
        return self._start + self._width * share

    @lazy
    def _histogram(self) -> Mixture:
        found = [betaincinv(a, b, _LEVELS) for a, b in self._parts if a and b]
        coarse = np.unique(np.concatenate([[0.0, 1.0], *found]))
        nodes = np.append(coarse[:-1, None] + np.diff(coarse)[:, None] * _STEPS, 1.0)
        cdf = np.maximum.accumulate(self._below_one(nodes))
        return Mixture.through(self._start + self._width * nodes, cdf)

    def histogram(self) -> Mixture:
        return self._histogram


ONE = BetaMixture(Shapes(np.array(1.0), np.array(0.0)))  # the law of a certain event's probability
