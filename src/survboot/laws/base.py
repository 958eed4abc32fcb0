"""The bootstrap distribution of one number, as the interval rules see it."""

import math
import struct
from collections.abc import Callable
from typing import NamedTuple, Protocol

from survboot._typing import Floats

# The relative tolerance for recognising that B p is whole, or that a probability equals p. It is
# far above rounding error, which is already 1e-15 in 1 - 0.95, and below 1/B for every B allowed.
LEVEL_SLACK = 1e-11
_DOUBLE = struct.Struct(">d")


class Limit(NamedTuple):
    """A confidence limit, and its Monte Carlo standard error."""

    value: float
    mc_error: float = 0.0


class Law(Protocol):
    """The distribution of one number, from replicates or exact.

    An unordered value, such as inf - inf, counts as -inf for a lower limit and as inf for an upper
    one. That is why the methods take `upper`.
    """

    @property
    def error_bound(self) -> float:
        """How far a quantile can be from the true one, if the law was put on a grid."""

    @property
    def mean(self) -> float: ...

    @property
    def standard_error(self) -> float: ...

    @property
    def standard_error_mc_error(self) -> float:
        """The Monte Carlo standard error of `standard_error`."""

    @property
    def size(self) -> float:
        """The number of replicates; inf for an exact law."""

    def quantile(self, p: float, upper: bool, p_error: float = 0.0) -> Limit:
        """inf{x: P(X <= x) >= p}, for an upper or a lower limit.

        `p_error` is the Monte Carlo standard error of p, if p was itself simulated.
        """

    def beyond(self, x: float, upper: bool) -> float:
        """The tail probability: P(X >= x) for an upper limit, or P(X <= x) for a lower one.

        Values within `slack` of x count as equal to it.
        """

    def slack(self, x: float) -> float:
        """The distance within which a value differs from x by rounding alone."""

    def share_below(self, estimate: float, upper: bool) -> float:
        """P(X < estimate) + P(X = estimate) / 2."""

    def distance_quantile(self, estimate: float, p: float) -> Limit:
        """The p-quantile of |X - estimate|."""


def least_where(holds: Callable[[float], bool], low: float, high: float) -> float:
    """The least double in [low, high] at which `holds` is true, found by bisection.

    The condition must be false up to some point, and true from there on.
    """

    def to_integer(x: float) -> int:
        # The bits of positive doubles, read as integers, are in the order of their values.
        return int(math.copysign(1, x)) * int.from_bytes(_DOUBLE.pack(abs(x)))

    def to_double(index: int) -> float:
        return math.copysign(_DOUBLE.unpack(abs(index).to_bytes(8))[0], index)

    start, stop = to_integer(low), to_integer(high)
    while start < stop:
        middle = (start + stop) // 2
        if holds(to_double(middle)):
            stop = middle
        else:
            start = middle + 1
    return to_double(start)


def root_between(rising: Callable[[float], float], low: float, high: float) -> float:
    """The root of an increasing function in [low, high], or else the end that is nearest to it."""
    from scipy.optimize import brentq  # slow to import

    if (at_low := rising(low)) >= 0:
        return low
    if (at_high := rising(high)) <= 0:
        return high
    # The search runs on (0, 1), so that its tolerance does not depend on the unit of time.
    width, known = high - low, {0.0: at_low, 1.0: at_high}

    def at_share(share: float) -> float:
        return known[share] if share in known else rising(low + share * width)

    return low + width * float(brentq(at_share, 0, 1, xtol=1e-14, disp=False))


def unit_of(values: Floats) -> float:
    """A power of two near the largest |value|, in whose units powers cannot overflow."""
    return math.ldexp(0.5, math.frexp(max(values.max(), -values.min()))[1])
