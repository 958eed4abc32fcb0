"""The law of X = log S* from its transforms, with guaranteed bounds; see docs/exact.md.

Everything here concerns the part of the law where S* > 0.
"""

import math
import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from survboot._kernels.dispatch import spectrum
from survboot._lazy import lazy
from survboot._typing import Floats, Ints
from survboot.exact.walk import Walk, rounding
from survboot.laws.enclosed import RESOLUTION

Complexes = NDArray[np.complex128]

_LANES = 16  # exponents or frequencies that the kernel follows side by side
_RISING, _FALLING = slice(1, 9), slice(9, 16)  # the lanes of s > 0 and s < 0; lane 0 has s = 0
_TINY_FREQUENCY = 1e-30  # at this frequency w, the characteristic function is the mass plus i w E X
_N_LOWEST = 64  # the lowest frequencies carry the estimate, so they are followed further
_CHUNK = 2**17  # values of the characteristic function that are held at once
_LAST_PROBE = 2**16  # the highest frequency at which the cost of a series is sampled
_ROUNDING_IN_LOG_MOMENT = 1e-6
_ROUNDING_IN_X = 1e-9


def _aligned(size: int) -> Floats:
    """Scratch space that starts on a 64-byte cache line, so that no vector straddles two."""
    spare = np.empty(size + 8)
    start = -spare.ctypes.data % 64 // 8
    return spare[start : start + size]


class Tails:
    """Chernoff's bounds on both tails of X: P(X >= x) <= E exp(s (X - x)) for s > 0, and so on.

    They cover the first `size` reads of a walk, after which next to nothing is left above `stop`.
    """

    def __init__(self, walk: Walk, positive: Floats, spread: float, stop: float) -> None:
        """`positive` is P(S* > 0) at each read, and `spread` a rough standard deviation of X."""
        n = walk.n
        # For a normal law, s = 6 / spread is best at six deviations. The lanes bracket that value.
        rising, falling = 2.0 ** np.arange(-4, 4), 2.0 ** np.arange(-5, 2)
        exponents = np.concatenate([[0], rising, -falling]) * (6 / spread)
        with np.errstate(over="ignore"):  # (R / (R + 1))**s, for each R and s
            ratios = np.exp(np.outer(-np.log1p(1 / np.arange(n + 1).clip(1)), exponents))
        # The kernel stops once a log moment is below this, which makes P(X >= stop) negligible.
        enough = np.full(_LANES, -np.inf)
        enough[_RISING] = exponents[_RISING] * stop + math.log(RESOLUTION / 2)
        logs = np.empty((len(positive), _LANES))
        self.size: int = spectrum.log_moments(
            walk.steps.ravel(), walk.taps, walk.weights, ratios.ravel(), enough,
            _aligned(ratios.size), logs.ravel(),
        )  # fmt: skip
        logs = logs[: self.size].T.copy()
        # The paths that the walk leaves out could lie in either tail.
        self._lost = np.maximum(positive[: self.size] - np.exp(logs[0]), 0) + rounding(n)
        logs = np.where(np.isfinite(logs), logs + _ROUNDING_IN_LOG_MOMENT, np.inf)
        self._sides = [(exponents[lanes, None], logs[lanes]) for lanes in (_FALLING, _RISING)]
        # A positive S* lies from 1 / n to 1.
        self._least, self._most = -math.log(n) - _ROUNDING_IN_X, _ROUNDING_IN_X

    def beyond(self, x: float, upper: bool, reads: slice = slice(None)) -> Floats:
        """At each read, a bound on P(X >= x) if `upper`, and otherwise on P(X <= x)."""
        is_past_range = x >= self._most if upper else x <= self._least
        if is_past_range:
            return np.zeros(self.size)[reads]
        exponents, logs = self._sides[upper]
        least = (logs[:, reads] - exponents * x).min(axis=0)
        bounds: Floats = np.exp(np.minimum(least, 0)) + self._lost[reads]
        return bounds

    def ends(self, tail: float, reads: slice = slice(None)) -> tuple[float, float]:
        """Values with about `tail` below the first, and above the second, at all of these reads."""
        # Solve each exponent's bound for x. Take the best exponent, and then the worst read.
        low, high = ((logs[:, reads] - math.log(tail)) / s for s, logs in self._sides)
        lowest, highest = low.max(axis=0).min(), high.min(axis=0).max()
        return max(lowest, self._least), min(highest, self._most)

    def aliased(self, low: float, high: float, period: float, reads: slice = slice(None)) -> Floats:
        """A bound on the mean number of periods, rounded up, by which X is outside (low, high)."""
        once, twice = (
            self.beyond(low - shift, upper=False, reads=reads)
            + self.beyond(high + shift, upper=True, reads=reads)
            for shift in (0, period)
        )
        return once + twice * math.ceil(-self._least / period)


class Chunk(NamedTuple):
    """The characteristic function at some multiples k of the base frequency."""

    k: Ints
    values: Complexes  # (reads, k)
    errors: Floats  # for each k, from rounding and from stopping early
    work: int  # the terms that the kernel summed


class Spectrum:
    """The characteristic function of X at each read of a walk, for a Fourier series of `period`."""

    def __init__(self, walk: Walk, period: float, aim: float) -> None:
        self.walk, self.period, self._aim = walk, period, aim
        self.base = 2 * math.pi / period
        self._reads = walk.n_reads
        self._logs = np.log(np.arange(walk.n + 1).clip(1) / walk.n)
        self._logs[0] = 0  # A path that is already at R = 0 keeps its value.
        angles = np.outer(self._logs, self.base * np.arange(_LANES) + _TINY_FREQUENCY)
        self._offsets = np.hstack([np.cos(angles), np.sin(angles)]).ravel()

    def _chunk(self, start: int, stop: int, negligible: float) -> Chunk:
        """For k from `start` to `stop` - 1. A pass ends early once its values are `negligible`."""
        walk, k = self.walk, np.arange(start, stop)
        values = np.zeros((self._reads, len(k)), np.complex128)
        taken = np.empty(len(k) // _LANES, np.int64)
        work = spectrum.characteristic(
            walk.steps.ravel(), walk.taps, walk.weights, self._logs, self._offsets,
            k[::_LANES] * np.float64(self.base), negligible, _aligned(2 * len(self._offsets)),
            values.view(np.float64).ravel(), taken,
        )  # fmt: skip
        steps = taken.repeat(_LANES)
        # Each step turns a path through an angle, of up to w log n, that is rounded a few times.
        turned = 4 * sys.float_info.epsilon * steps * (self.base * k) * (math.log(walk.n) + 1)
        return Chunk(k, values, turned + rounding(walk.n) + negligible, work * _LANES)

    @lazy
    def _lowest(self) -> Chunk:
        return self._chunk(0, _N_LOWEST, self._aim**2)

    @property
    def mass(self) -> Floats:
        """The probability of the walk's paths."""
        return self._lowest.values[:, 0].real

    @property
    def total(self) -> Floats:
        """E X over those paths."""
        return self._lowest.values[:, 0].imag / _TINY_FREQUENCY

    @property
    def rounding(self) -> float:
        """A bound on the rounding in the mass, and in E X divided by the period."""
        return rounding(self.walk.n) * (1 + 2 * math.log(self.walk.n) / self.period)

    def affordable(self, wanted: float, work: float) -> int:
        """A number of frequencies, counting 0: those `wanted`, or as many as `work` pays for."""
        if wanted * self._lowest.work > work * _N_LOWEST:
            # High frequencies die out sooner and so cost less. A probe finds how much less.
            far = min(max(int(wanted) // 2, _N_LOWEST), _LAST_PROBE) // _LANES * _LANES
            probe = self._chunk(far, far + _N_LOWEST, _negligible(wanted))
            wanted = min(wanted, work * _N_LOWEST / probe.work)
        return max(math.ceil(wanted / _LANES) * _LANES, 2 * _N_LOWEST)

    def chunks(self, size: int) -> Iterator[Chunk]:
        """The characteristic function for k from 1 to `size` - 1, a chunk at a time."""
        k, values, errors, work = self._lowest
        yield Chunk(k[1:], values[:, 1:], errors[1:], work)
        length = max(_CHUNK // self._reads // _LANES, 4) * _LANES
        for start in range(_N_LOWEST, size, length):
            yield self._chunk(start, min(start + length, size), _negligible(size))


def _negligible(size: float) -> float:
    """An error that is small beside the width of Vaaler's bounds, which is about 1 / size."""
    return 0.01 / size


def series_weights(k: Ints, size: int) -> Complexes:
    """Three rows w, for sums of Re(w E exp(i k base (X - x))) over 0 < k < `size`.

    The first is Vaaler's polynomial for the sawtooth, and the second the Fejér kernel that bounds
    its error. The third is the sawtooth's own series, tapered only over its upper half: it has no
    bound of its own, but is far nearer where the law is smooth.
    """
    t, sine = k / size, 1j / (np.pi * k)
    vaaler = np.pi * t * (1 - t) / np.tan(np.pi * t) + t
    taper = np.sin(np.pi * np.maximum(t, 0.5)) ** 2
    return np.array([sine * vaaler, (1 - t) / size, sine * taper])


def series_error(chunk: Chunk, size: int) -> float:
    """What the errors of a chunk can add to Vaaler's bounds."""
    return float((chunk.errors * (1 / (np.pi * chunk.k) + 1 / size)).sum())
