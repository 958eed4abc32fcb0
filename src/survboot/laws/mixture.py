"""Distributions made of uniform pieces, atoms and exponential tails."""

import math
from typing import Self

import numpy as np
from scipy.special import gammainc

from survboot._kernels.mixture import inverse_survival
from survboot._ties import latest_tie
from survboot._typing import Floats

NO_TAILS = np.empty((3, 0))


class Mixture:
    """Uniform pieces, sorted and without overlaps, followed by exponential tails.

    A piece of no width is an atom. `tails` has the rows start, scale and mass; each tail starts at
    or after the end of the last piece. `above[i]` is the mass of piece i and of all that follows
    it, so `above[-1]` is the mass of the tails.
    """

    def __init__(self, low: Floats, high: Floats, mass: Floats, tails: Floats = NO_TAILS) -> None:
        kept = mass > 0
        self.low, self.high, self.mass, self.tails = low[kept], high[kept], mass[kept], tails
        self.above = np.empty(len(self.mass) + 1)
        self.above[:-1] = self.mass
        self.above[-1] = tails[2].sum() if tails.size else 0
        np.add.accumulate(self.above[::-1], out=self.above[::-1])

    @classmethod
    def through(cls, nodes: Floats, cdf: Floats) -> Self:
        """The law whose CDF joins these points by lines. Any other mass is on the two end nodes."""
        edges = np.concatenate([nodes[:1], nodes, nodes[-1:]])
        heights = np.concatenate([[0.0], cdf, [1.0]])
        return cls(edges[:-1], edges[1:], heights[1:] - heights[:-1])

    def scaled(self, factor: float) -> "Mixture":
        """The law of X times `factor`, for a mixture without tails."""
        if factor == 1:
            return self
        if factor > 0:
            return Mixture(self.low * factor, self.high * factor, self.mass)
        return Mixture(self.high[::-1] * factor, self.low[::-1] * factor, self.mass[::-1])

    def _masses_past(self, t: Floats, tolerance: float = 0) -> tuple[Floats, Floats]:
        """For the first piece that ends past t: the mass that follows it, and its own past t."""
        with np.errstate(all="ignore"):
            passed = self.high.searchsorted(latest_tie(t, tolerance) if tolerance else t, "right")
            later = self.above.take(passed + 1, mode="clip")
            if not len(self.mass):
                return later, 0 * later
            low, high, mass = (
                x.take(passed, mode="clip") for x in (self.low, self.high, self.mass)
            )
            share = np.where(t > low, (high - t) / (high - low), 1)
            return later, np.where(passed < len(self.mass), mass * share, 0)

    def sf(self, t: Floats, tolerance: float = 0) -> Floats:
        later, partial = self._masses_past(t, tolerance)
        total: Floats = later - self.above[-1] + partial
        for start, scale, mass in self.tails.T:
            with np.errstate(over="ignore"):
                total += mass * np.exp(np.minimum(start - t, 0) / scale)
        return total.clip(0, 1)

    def isf(self, levels: Floats) -> Floats:
        flat = np.ascontiguousarray(levels, np.float64).ravel()
        times = inverse_survival(flat, self.low, self.high, self.above, self.tails)
        return times.reshape(levels.shape)

    def area_after(self, t: Floats) -> Floats:
        """E (X - t)+, the integral of S from t on."""
        size = len(self.low)
        total = np.zeros(len(t))
        if size:
            later_mass = self.above[1:] - self.above[-1]
            gaps = np.append(self.low[1:] - self.high[:-1], 0)
            width = self.high - self.low
            # The area under S, without the tails, from the start of each piece to that of the next.
            strips = width * (later_mass + self.mass / 2) + gaps * later_mass
            area_from_piece = np.append(strips[::-1].cumsum()[::-1], 0)
            # Add the parts of that area from t on, for the first piece that ends past t.
            piece = np.minimum(self.high.searchsorted(t, "right"), size - 1)
            low, high, mass = self.low[piece], self.high[piece], self.mass[piece]
            rest = (high - np.maximum(t, low)).clip(0)
            share = np.divide(rest, width[piece], out=np.zeros(len(t)), where=rest > 0)
            total += area_from_piece[piece + 1] + (gaps[piece] + rest) * later_mass[piece]
            total += mass * share * rest / 2 + (low - t).clip(0) * (later_mass[piece] + mass)
        for start, scale, mass in self.tails.T:
            total += mass * ((start - t).clip(0) + scale * np.exp(np.minimum(start - t, 0) / scale))
        return total

    def capped_moments(self, cap: float = math.inf) -> tuple[float, float]:
        """The mean and standard deviation of min(X, cap)."""
        low, high = np.minimum(self.low, cap), np.minimum(self.high, cap)
        width = self.high - self.low
        uncapped_share = np.divide(high - low, width, out=np.ones(len(low)), where=width > 0)
        start, scale, tail_mass = self.tails
        # min(E, c) for a standard exponential E has the moments P(1, c) and 2 P(2, c), where P is
        # the regularised incomplete gamma function.
        with np.errstate(over="ignore"):
            scaled_cap = (cap - start).clip(0) / scale
        tail_mean = gammainc(1, scaled_cap)
        tail_deviation = np.sqrt((2 * gammainc(2, scaled_cap) - tail_mean**2).clip(0))
        # The components are the pieces below the cap, their parts that it cuts off, and the tails.
        means = np.concatenate(
            [low / 2 + high / 2, high, np.minimum(start, cap) + scale * tail_mean]
        )
        deviations = np.concatenate([(high - low) / 12**0.5, 0 * low, scale * tail_deviation])
        weights = np.concatenate(
            [self.mass * uncapped_share, self.mass * (1 - uncapped_share), tail_mass]
        )
        mean = float(means[0] + weights @ (means - means[0]))
        return mean, math.hypot(*(np.hypot(means - mean, deviations) * np.sqrt(weights)).tolist())
