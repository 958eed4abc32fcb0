"""Evidence from the laws of one or two arms."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

from scipy.special import ndtr, ndtri, stdtr, stdtrit

from survboot._lazy import lazy
from survboot.laws import combine
from survboot.laws.base import root_between
from survboot.laws.exact import ExactLaw
from survboot.report.findings import Evidence

FINEST_LEVEL = 1e-10  # laws are tabulated no further into their tails
PRIOR_PAIRS = 4  # as many unrelated pairs are added to a correlation, which few pairs overstate
WIDEST_LOG_RATIO = 30  # a limit further than this from its estimate is open


@dataclass
class Estimate:
    """One arm's estimate, with the law that the recommended method gives it."""

    value: float
    law: ExactLaw
    method: str
    caveats: tuple[str, ...] = ()
    degrees: float = math.inf  # of freedom, of a spread that was estimated from few clusters
    find_influence: Callable[[], dict[object, float]] = field(default=dict)
    is_upper_bound: bool = False  # whether the value stands for anything up to it

    @lazy
    def influence(self) -> dict[object, float]:
        """Of each cluster, by its label."""
        return self.find_influence()

    @lazy
    def half_width(self) -> float:
        law = self.law.whole
        return (law.quantile(0.84, True).value - law.quantile(0.16, False).value) / 2


def normal_alpha(alpha: float, degrees: float) -> float:
    """The level at which a normal limit is as far out as Student's."""
    return float(ndtr(float(stdtrit(degrees, alpha)))) if degrees < math.inf else alpha


@dataclass
class Spread(Evidence):
    """A law, widened to Student's t for its degrees of freedom and scaled about the estimate."""

    estimate: float
    law: ExactLaw
    bounds: tuple[float, float]
    degrees: float = math.inf
    factor: float = 1.0

    def limit(self, alpha: float, upper: bool) -> float:
        alpha = normal_alpha(alpha, self.degrees)
        if alpha < FINEST_LEVEL:
            return self.bounds[upper]
        value = self.law.side(upper).whole.quantile(1 - alpha if upper else alpha, upper).value
        if self.factor != 1:
            value = self.estimate + self.factor * (value - self.estimate)
        if not math.isnan(self.estimate):  # an interval always holds its estimate
            value = max(value, self.estimate) if upper else min(value, self.estimate)
        return min(max(value, self.bounds[0]), self.bounds[1])

    def pvalue(self, null: float, upper: bool) -> float:
        slack = self.law.side(upper).whole.slack(null)
        if self.estimate >= null - slack if upper else self.estimate <= null + slack:
            return max(self._tail(null, upper), 0.5)
        return self._tail(null, upper)

    def _tail(self, null: float, upper: bool) -> float:
        if self.factor != 1:
            null = self.estimate + (null - self.estimate) / self.factor
        tail = min(max(self.law.side(upper).whole.beyond(null, upper), FINEST_LEVEL), 1.0)
        return float(stdtr(self.degrees, float(ndtri(tail)))) if self.degrees < math.inf else tail


class _Negated(Evidence):
    def __init__(self, other: Evidence) -> None:
        self._other, self.estimate, self.bounds = other, 0 - other.estimate, other.bounds

    def limit(self, alpha: float, upper: bool) -> float:
        return 0 - self._other.limit(alpha, not upper)

    def pvalue(self, null: float, upper: bool) -> float:
        return self._other.pvalue(0 - null, not upper)


def correlation(first: dict[object, float], second: dict[object, float]) -> float:
    """Of two estimates, from the influence that each cluster has on them."""
    s, t = (math.hypot(*influence.values()) or 1 for influence in (first, second))
    return sum(first[label] / s * second[label] / t for label in first if label in second)


def _degrees_and_factor(a: Estimate, b: Estimate, x: float, y: float) -> tuple[float, float]:
    """For x a - y b: Welch's degrees of freedom, and how shared clusters change the spread."""
    fewest = min(a.degrees, b.degrees)
    if fewest == math.inf:
        return fewest, 1.0
    s, t = x * a.half_width, y * b.half_width
    if not 0 < s + t < math.inf:
        return fewest, 1.0
    s, t = s / math.hypot(s, t), t / math.hypot(s, t)
    first, second = a.influence, b.influence
    shared = [label for label in first if label in second]
    if not shared:
        return 1 / max(s**4 / a.degrees + t**4 / b.degrees, 1e-12), 1.0
    if (likeness := correlation(first, second)) > 0:
        likeness *= len(shared) / (len(shared) + PRIOR_PAIRS)
    return fewest, math.sqrt(1 - 2 * likeness * s * t)


def difference(
    a: Estimate, b: Estimate, most: float, known: bool = True, x: float = 1, y: float = 1
) -> Evidence:
    """x a - y b. Without `known`, not even its sign follows from the two curves."""
    if a.value > b.value or (a.value == b.value and a.law.mean > b.law.mean):
        # One order of the arms serves both, so that even the rounding agrees.
        return _Negated(difference(b, a, most, known, y, x))
    value = x * a.value - y * b.value if known else math.nan
    degrees, factor = _degrees_and_factor(a, b, x, y)
    law = combine.contrast([a.law, b.law], [x, -y])
    return Spread(value, law, (-most, most), degrees, factor if math.isfinite(value) else 1.0)


class Quotient(Evidence):
    """a / b by Fieller's argument: it is below r just when a - r b is below 0.

    So the ratio's test of 1 is the difference's test of 0, which is passed in as `plain`.
    """

    bounds = 0.0, math.inf

    def __init__(self, a: Estimate, b: Estimate, plain: Evidence) -> None:
        self._a, self._b, self._plain, self.estimate = a, b, plain, a.value / b.value

    def pvalue(self, null: float, upper: bool) -> float:
        if null == 1:
            return self._plain.pvalue(0, upper)
        return difference(self._a, self._b, math.inf, y=null).pvalue(0, upper)

    def limit(self, alpha: float, upper: bool) -> float:
        sign, z = 1 if upper else -1, float(ndtri(alpha))

        @cache
        def excess(distance: float) -> float:  # on this scale it is nearly a straight line
            tail = self.pvalue(self.estimate * math.exp(sign * distance), upper)
            return z - float(ndtri(min(tail, 1 - FINEST_LEVEL)))

        errors = (arm.law.standard_error / arm.value for arm in (self._a, self._b))
        near, far = 0.0, min(max(-1.1 * z * math.hypot(*errors), 1e-9), 1)
        while excess(far) < 0:
            if far > WIDEST_LOG_RATIO:
                return self.bounds[upper]
            near, far = far, 2 * far
        return self.estimate * math.exp(sign * root_between(excess, near, far))
