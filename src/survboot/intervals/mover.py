"""Limits for two independent arms' difference or ratio, from each arm's own limits.

This is the method of variance estimates recovery (MOVER) of Zou and Donner (2008). The distance
from an estimate to its limit stands for its error on that side, so a skewed arm stays skewed.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple


class ArmLimits(NamedTuple):
    """An estimate, and how far its lower and its upper limit lie from it."""

    estimate: float
    down: float
    up: float

    @classmethod
    def of(cls, estimate: float, limits: Iterable[float]) -> "ArmLimits":
        low, high = limits
        return cls(estimate, estimate - low, high - estimate)


def difference_limits(a: ArmLimits, b: ArmLimits) -> tuple[float, float]:
    difference = a.estimate - b.estimate
    return difference - math.hypot(a.down, b.up), difference + math.hypot(a.up, b.down)


def _relative_lower_limit(a: ArmLimits, b: ArmLimits) -> float:
    """The r at which the lower limit of a - r b is 0, as a share of the estimate of a / b."""
    down, up = a.down / a.estimate, b.up / b.estimate
    # This is the smaller root of (1 - r)^2 = down^2 + (r up)^2, in a form that does not cancel.
    constant = 1 - down * down
    return constant / (1 + math.hypot(down, up * math.sqrt(constant))) if constant > 0 else 0.0


def ratio_limits(a: ArmLimits, b: ArmLimits) -> tuple[float, float]:
    """Fieller's limits for a / b, which leave out 1 just when those for a - b leave out 0."""
    ratio, of_inverse = a.estimate / b.estimate, _relative_lower_limit(b, a)
    return ratio * _relative_lower_limit(a, b), ratio / of_inverse if of_inverse > 0 else math.inf
