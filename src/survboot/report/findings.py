"""From the laws of one or two arms to a row's numbers."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from scipy.special import ndtr, ndtri, stdtr, stdtrit

from survboot.laws import combine
from survboot.laws.exact import ExactLaw
from survboot.report import caveats
from survboot.report.arms import Estimate

FINEST_LEVEL = 1e-10  # laws are tabulated no further into their tails
PRIOR_PAIRS = 4  # as many unrelated pairs are added to a correlation, which few pairs overstate


class Finding(NamedTuple):
    """One row of a report. A number that does not apply is NaN."""

    estimate: float = math.nan
    low: float = math.nan
    high: float = math.nan
    method: str = "none"
    caveats: tuple[str, ...] = ()
    pvalue: float = math.nan
    low_extrapolated: bool = False
    high_extrapolated: bool = False
    pvalue_extrapolated: bool = False

    def negated(self) -> "Finding":
        return self._replace(
            estimate=0 - self.estimate,
            low=0 - self.high,
            high=0 - self.low,
            low_extrapolated=self.high_extrapolated,
            high_extrapolated=self.low_extrapolated,
        )


class _Spread(NamedTuple):
    """A law, widened to Student's t for its degrees of freedom and scaled about the estimate."""

    estimate: float
    law: ExactLaw
    bounds: tuple[float, float]
    degrees: float = math.inf
    factor: float = 1.0

    def limit(self, alpha: float, upper: bool) -> float:
        if self.degrees < math.inf:
            alpha = float(ndtr(float(stdtrit(self.degrees, alpha))))
        if alpha < FINEST_LEVEL:
            return self.bounds[upper]
        value = self.law.side(upper).whole.quantile(1 - alpha if upper else alpha, upper).value
        if self.factor != 1:
            value = self.estimate + self.factor * (value - self.estimate)
        if not math.isnan(self.estimate):  # an interval always holds its estimate
            value = max(value, self.estimate) if upper else min(value, self.estimate)
        return min(max(value, self.bounds[0]), self.bounds[1])

    def pvalue(self, null: float, upper: bool) -> float:
        """The least alpha at which that limit leaves `null` out."""
        law = self.law.side(upper).whole
        if (
            self.estimate >= null - law.slack(null)
            if upper
            else self.estimate <= null + law.slack(null)
        ):
            return max(self._tail(null, upper), 0.5)
        return self._tail(null, upper)

    def _tail(self, null: float, upper: bool) -> float:
        if self.factor != 1:
            null = self.estimate + (null - self.estimate) / self.factor
        tail = min(max(self.law.side(upper).whole.beyond(null, upper), FINEST_LEVEL), 1.0)
        return float(stdtr(self.degrees, float(ndtri(tail)))) if self.degrees < math.inf else tail


def _finding(spread: _Spread, level: float, method: str, notes: Sequence[str]) -> Finding:
    low, high = (spread.limit((1 - level) / 2, upper) for upper in (False, True))
    return Finding(spread.estimate, low, high, method, tuple(dict.fromkeys(notes)))


def of_one(estimate: Estimate, level: float, most: float) -> Finding:
    """`most` is the largest value that the statistic can take."""
    spread = _Spread(estimate.value, estimate.law, (0, most), estimate.degrees)
    return _finding(spread, level, estimate.method, estimate.caveats)


def _half_width(estimate: Estimate) -> float:
    law = estimate.law.whole
    return (law.quantile(0.84, True).value - law.quantile(0.16, False).value) / 2


def _degrees_and_factor(a: Estimate, b: Estimate) -> tuple[float, float]:
    """Welch's degrees of freedom, and how much clusters that both arms share change the spread."""
    fewest = min(a.degrees, b.degrees)
    if fewest == math.inf:
        return fewest, 1.0
    s, t = _half_width(a), _half_width(b)
    if not 0 < s + t < math.inf:
        return fewest, 1.0
    s, t = s / math.hypot(s, t), t / math.hypot(s, t)
    first, second = a.influence(), b.influence()
    shared = [label for label in first if label in second]
    if not shared:
        return 1 / max(s**4 / a.degrees + t**4 / b.degrees, 1e-12), 1.0
    sizes = [math.hypot(*influence.values()) or 1 for influence in (first, second)]
    correlation = sum(first[label] / sizes[0] * second[label] / sizes[1] for label in shared)
    if correlation > 0:
        correlation *= len(shared) / (len(shared) + PRIOR_PAIRS)
    return fewest, math.sqrt(1 - 2 * correlation * s * t)


def of_difference(a: Estimate, b: Estimate, level: float, most: float, known: bool) -> Finding:
    """Without `known`, not even the sign of the difference follows from the two curves."""
    if a.value > b.value or (a.value == b.value and a.law.mean > b.law.mean):
        # One order of the arms serves both, so that even the rounding agrees.
        return of_difference(b, a, level, most, known).negated()
    value = a.value - b.value if known else math.nan
    degrees, factor = _degrees_and_factor(a, b)
    law = combine.contrast([a.law, b.law], [1, -1])
    spread = _Spread(value, law, (-most, most), degrees, factor if math.isfinite(value) else 1.0)
    method = " and ".join(sorted({a.method, b.method}))
    found = _finding(spread, level, method, a.caveats + b.caveats)
    if not known:
        return found._replace(caveats=(caveats.NO_DIFFERENCE, *found.caveats))
    tail = min(spread.pvalue(0, upper) for upper in (False, True))
    return found._replace(pvalue=min(2 * tail, 1.0))
