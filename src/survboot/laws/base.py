"""The bootstrap distribution of one number, as the interval rules see it."""

import math
import struct
from collections.abc import Callable
from typing import NamedTuple, Protocol

from survboot._typing import Floats

# Relative slack for recognising that B p is whole or that a probability equals p: far above
# rounding, which 1 - 0.95 alone makes 1e-15, and below 1/B for every B allowed.
LEVEL_SLACK = 1e-11
_DOUBLE = struct.Struct(">d")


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

    def beyond(self, x: float, upper: bool) -> float:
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
        return int(math.copysign(1, x)) * int.from_bytes(_DOUBLE.pack(abs(x)))

    def value(index: int) -> float:
        return math.copysign(_DOUBLE.unpack(abs(index).to_bytes(8))[0], index)

    start, stop = place(low), place(high)
    while start < stop:
        middle = (start + stop) // 2
        start, stop = (start, middle) if holds(value(middle)) else (middle + 1, stop)
    return value(start)


def root_between(rising: Callable[[float], float], low: float, high: float) -> float:
    """Where an increasing function reaches 0, or the end that is nearest to doing so."""
    from scipy.optimize import brentq  # slow to import

    if (at_low := rising(low)) >= 0:
        return low
    if (at_high := rising(high)) <= 0:
        return high
    width, known = high - low, {0.0: at_low, 1.0: at_high}

    def at_share(share: float) -> float:
        return known[share] if share in known else rising(low + share * width)

    return low + width * float(brentq(at_share, 0, 1, xtol=1e-14, disp=False))


def unit_of(values: Floats) -> float:
    """A power of two near the largest value, in which powers neither overflow nor vanish."""
    return math.ldexp(0.5, math.frexp(max(values.max(), -values.min()))[1])
