"""Confidence from one arm's law, and from two arms' laws melded into their difference or ratio.

Melding is that of Fay, Proschan and Brittain (2015): the limits for a function of two parameters
are the quantiles of that function of two independent draws, one from each arm's law.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

from scipy.special import ndtr, ndtri, stdtr, stdtrit

from survboot._lazy import lazy
from survboot._notes import Note
from survboot.estimators.clusters import ClusterInfluence, correlation
from survboot.intervals.confidence import Confidence
from survboot.laws import combine
from survboot.laws.base import root_between
from survboot.laws.exact import ExactLaw

FINEST_LEVEL = 1e-10  # laws are tabulated no further into their tails
# A few shared clusters overstate a correlation, so it is shrunk as if by this many unrelated pairs.
PRIOR_PAIRS = 4
WIDEST_LOG_RATIO = 30  # a limit further than this from its estimate is open


@dataclass
class ArmEstimate:
    """One arm's estimate, with the law that the recommended method gives it."""

    value: float
    law: ExactLaw
    method: str
    notes: tuple[Note, ...] = ()
    degrees: float = math.inf  # the degrees of freedom, finite if the variance is from clusters
    find_influence: Callable[[], ClusterInfluence] = field(default=dict)
    is_upper_bound: bool = False  # whether the value stands for anything up to it
    is_simulated: bool = False  # whether the law's spread comes from resamples

    @lazy
    def influence(self) -> ClusterInfluence:
        return self.find_influence()

    @lazy
    def half_width(self) -> float:
        """Half the length of the central 68% of the law: a standard error that is finite."""
        law = self.law.whole
        return (law.quantile(0.84, True).value - law.quantile(0.16, False).value) / 2


def expanded_alpha(alpha: float, degrees: float) -> float:
    """Phi(t_alpha): the tail probability at which a normal limit is as far out as Student's."""
    return float(ndtr(float(stdtrit(degrees, alpha)))) if degrees < math.inf else alpha


@dataclass(frozen=True, kw_only=True)
class FromLaw(Confidence):
    """A law, widened to Student's t for its degrees of freedom and scaled about the estimate."""

    law: ExactLaw
    degrees: float = math.inf
    scale: float = 1.0

    def limit(self, alpha: float, upper: bool) -> float:
        alpha = expanded_alpha(alpha, self.degrees)
        if alpha < FINEST_LEVEL:
            return self.bounds[upper]
        value = self.law.side(upper).whole.quantile(1 - alpha if upper else alpha, upper).value
        if self.scale != 1:
            value = self.estimate + self.scale * (value - self.estimate)
        if not math.isnan(self.estimate):  # an interval always holds its estimate
            value = max(value, self.estimate) if upper else min(value, self.estimate)
        return min(max(value, self.bounds[0]), self.bounds[1])

    def tail(self, null: float, upper: bool) -> float:
        slack = self.law.side(upper).whole.slack(null)
        is_inside = self.estimate >= null - slack if upper else self.estimate <= null + slack
        tail = self._tail_of_law(null, upper)
        return max(tail, 0.5) if is_inside else tail

    def _tail_of_law(self, null: float, upper: bool) -> float:
        if self.scale != 1:
            null = self.estimate + (null - self.estimate) / self.scale
        tail = min(max(self.law.side(upper).whole.beyond(null, upper), FINEST_LEVEL), 1.0)
        return float(stdtr(self.degrees, float(ndtri(tail)))) if self.degrees < math.inf else tail


@dataclass(frozen=True, kw_only=True)
class _Negated(Confidence):
    """The confidence in minus `source`. It writes 0 - x, since -x would turn 0.0 into -0.0."""

    source: Confidence

    def limit(self, alpha: float, upper: bool) -> float:
        return 0 - self.source.limit(alpha, not upper)

    def tail(self, null: float, upper: bool) -> float:
        return self.source.tail(0 - null, not upper)


def _degrees_and_scale(a: ArmEstimate, b: ArmEstimate, x: float, y: float) -> tuple[float, float]:
    """For x a - y b: Welch's degrees of freedom, and how shared clusters change the spread."""
    fewest = min(a.degrees, b.degrees)
    shared = a.influence.keys() & b.influence.keys()
    if shared:  # the correlation is estimated from the clusters, even if the arms' spreads are not
        fewest = min(fewest, max(min(len(a.influence), len(b.influence)) - 1, 1))
    if fewest == math.inf:
        return fewest, 1.0
    error_a, error_b = x * a.half_width, y * b.half_width
    if not 0 < error_a + error_b < math.inf:
        return fewest, 1.0
    # The errors are scaled so that the variance of the difference is 1 for independent arms.
    independent = math.hypot(error_a, error_b)
    error_a, error_b = error_a / independent, error_b / independent
    if not shared:
        return 1 / max(error_a**4 / a.degrees + error_b**4 / b.degrees, 1e-12), 1.0
    rho = correlation(a.influence, b.influence)
    if rho > 0:
        rho *= len(shared) / (len(shared) + PRIOR_PAIRS)
    return fewest, math.sqrt(1 - 2 * rho * error_a * error_b)


def difference(
    a: ArmEstimate, b: ArmEstimate, most: float, known: bool = True, x: float = 1, y: float = 1
) -> Confidence:
    """The confidence in x a - y b. Without `known`, not even its sign follows from the curves."""
    bounds = -most, most
    if a.value > b.value or (a.value == b.value and a.law.mean > b.law.mean):
        # The smaller arm always goes first, so that swapping the arms negates the limits exactly.
        reversed_order = difference(b, a, most, known, y, x)
        return _Negated(estimate=0 - reversed_order.estimate, bounds=bounds, source=reversed_order)
    value = x * a.value - y * b.value if known else math.nan
    degrees, scale = _degrees_and_scale(a, b, x, y)
    return FromLaw(
        estimate=value,
        bounds=bounds,
        law=combine.contrast([a.law, b.law], [x, -y]),
        degrees=degrees,
        scale=scale if math.isfinite(value) else 1.0,
    )


@dataclass(frozen=True, kw_only=True)
class Quotient(Confidence):
    """The ratio a / b by Fieller's argument: it is below r just when a - r b is below 0.

    So the ratio's test of 1 is the test of 0 for the arms' `difference`. If both are
    measured from `start`, the ratio is below r just when a - r b is below (1 - r) `start`.
    """

    a: ArmEstimate
    b: ArmEstimate
    difference: Confidence
    start: float = 0.0

    def tail(self, null: float, upper: bool) -> float:
        if null == 1:
            return self.difference.tail(0, upper)
        return difference(self.a, self.b, math.inf, y=null).tail((1 - null) * self.start, upper)

    def limit(self, alpha: float, upper: bool) -> float:
        """Solve tail(r) = alpha for the distance of log r from the estimate."""
        sign = 1 if upper else -1
        z = float(ndtri(alpha))

        @cache
        def excess(distance: float) -> float:
            """In normal scores, which make it nearly linear in the distance."""
            tail = self.tail(self.estimate * math.exp(sign * distance), upper)
            return z - float(ndtri(min(tail, 1 - FINEST_LEVEL)))

        # The first bracket ends a little past the delta method's limit, and doubles if need be.
        errors = (arm.law.standard_error / (arm.value - self.start) for arm in (self.a, self.b))
        near, far = 0.0, min(max(-1.1 * z * math.hypot(*errors), 1e-9), 1)
        while excess(far) < 0:
            if far > WIDEST_LOG_RATIO:
                return self.bounds[upper]
            near, far = far, 2 * far
        return self.estimate * math.exp(sign * root_between(excess, near, far))
