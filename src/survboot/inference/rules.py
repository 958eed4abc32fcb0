"""Interval methods. Each gives the one limit that leaves probability `alpha` beyond it."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from survboot.estimators.transforms import probability_limit
from survboot.laws.base import Law, Limit, least_where
from survboot.laws.exact import ExactLaw
from survboot.laws.wald import normal_score


class Extras(Protocol):
    """What only some methods need, and is worked out when they ask."""

    @property
    def degrees_of_freedom(self) -> int: ...

    @property
    def acceleration(self) -> Callable[[int], float]: ...

    def is_complement(self, component: int) -> bool: ...


class RuleInput(NamedTuple):
    estimate: float
    centre: float  # the true value in the world that the resamples come from
    law: Law
    component: int
    extras: Extras
    pivot: Callable[[int], tuple[Law, Limit]]  # a component's studentised law and own error


def _open(upper: bool) -> Limit:
    return Limit(math.inf if upper else -math.inf)


def _level(alpha: float, upper: bool) -> float:
    return 1 - alpha if upper else alpha


def _from_estimate(estimate: float, factor: float, distance: Limit, upper: bool) -> Limit:
    value = estimate + factor * distance.value
    if math.isnan(value):
        return _open(upper)
    return Limit(value, abs(factor) * distance.mc_error if factor else 0.0)


def _spread(law: Law) -> Limit:
    return Limit(law.standard_error, law.standard_error_mc_error)


def percentile(evidence: RuleInput, alpha: float, upper: bool) -> Limit:
    return evidence.law.quantile(_level(alpha, upper), upper)


def basic(evidence: RuleInput, alpha: float, upper: bool) -> Limit:
    opposite, error = percentile(evidence, alpha, not upper)
    distance = Limit(evidence.centre - opposite, error)
    return _from_estimate(evidence.estimate, 1, distance, upper)


def symmetric(evidence: RuleInput, alpha: float, upper: bool) -> Limit:
    distance = evidence.law.distance_quantile(evidence.centre, abs(1 - 2 * alpha))
    return _from_estimate(evidence.estimate, 1 if upper == (alpha <= 0.5) else -1, distance, upper)


def normal(evidence: RuleInput, alpha: float, upper: bool) -> Limit:
    return _from_estimate(
        evidence.estimate, normal_score(alpha, upper), _spread(evidence.law), upper
    )


def student(evidence: RuleInput, alpha: float, upper: bool) -> Limit:
    t = float(stdtrit(evidence.extras.degrees_of_freedom, alpha))
    return _from_estimate(evidence.estimate, -t if upper else t, _spread(evidence.law), upper)


def studentized(evidence: RuleInput, alpha: float, upper: bool) -> Limit:
    law, (error, noise) = evidence.pivot(evidence.component)
    if not math.isfinite(error):
        return _open(upper)
    pivot = law.quantile(_level(alpha, not upper), not upper)
    found = _from_estimate(evidence.estimate, -error, pivot, upper)
    if not noise or math.isinf(found.value):
        return found
    # A simulated error comes from the same replicates as the pivot, so their noises may add up.
    return Limit(found.value, found.mc_error + abs(pivot.value) * noise)


def _bca_level(
    evidence: RuleInput, share: float, alpha: float, upper: bool
) -> tuple[float, float] | None:
    """The percentile to read, and the noise in that level; None for an open limit."""
    if not 0 < share < 1:
        return None
    bias = float(ndtri(share))
    shifted = bias + normal_score(alpha, upper)
    # Past the pole of the adjustment the level has run off the end of the law.
    stretch = 1 - evidence.extras.acceleration(evidence.component) * shifted
    if stretch <= 0:
        return None
    z = bias + shifted / stretch
    level = float(ndtr(z))
    # The level moves with the share, which is read from the same replicates as the limit.
    slope = math.exp((bias * bias - z * z) / 2) * (1 + stretch**-2)
    overlap = min(share, level) - share * level
    noise = (slope**2 * share * (1 - share) - 2 * slope * overlap) / evidence.law.size
    return level, math.sqrt(max(noise, 0))


def bca(evidence: RuleInput, alpha: float, upper: bool) -> Limit:
    share = evidence.law.share_below(evidence.estimate, upper)
    if (found := _bca_level(evidence, share, alpha, upper)) is None:
        return _open(upper)
    return evidence.law.quantile(found[0], upper, found[1])


def log_log(evidence: RuleInput, alpha: float, upper: bool) -> Limit:
    error, noise = _spread(evidence.law)
    if math.isinf(error):
        return Limit(float(upper))
    shifts = normal_score(alpha, upper) * np.array([error, error - noise, error + noise])
    estimate = np.array(evidence.estimate)
    if evidence.extras.is_complement(evidence.component):  # of a survival probability
        mirrored = 1 - probability_limit(1 - estimate, -shifts, "log-log")
        limits = np.where(shifts == 0, estimate, mirrored)
    else:
        limits = probability_limit(estimate, shifts, "log-log")
    value, less, more = limits.tolist()
    return Limit(value, abs(more - less) / 2)


RULES: dict[str, Callable[[RuleInput, float, bool], Limit]] = {
    "percentile": percentile,
    "basic": basic,
    "symmetric": symmetric,
    "normal": normal,
    "t": student,
    "studentized": studentized,
    "bca": bca,
    "log-log": log_log,
}


def limit(method: str, evidence: RuleInput, alpha: float, upper: bool) -> Limit:
    """One limit; `alpha` = 0 is the open side of a one-sided interval."""
    if alpha == 0 or (
        method != "percentile" and not math.isfinite(evidence.estimate - evidence.centre)
    ):
        return _open(upper)
    return RULES[method](evidence, alpha, upper)


def _inverted(
    method: str, evidence: RuleInput, law: ExactLaw, null: float, upper: bool
) -> float | None:
    """A p-value from a few probabilities, since each quantile of an exact law may take a search."""
    distance = (null - evidence.estimate) * (1 if upper else -1)
    if not math.isfinite(distance + evidence.centre):
        return None
    margin = law.slack(abs(evidence.centre) + abs(distance))
    if method == "basic":
        mirrored = evidence.centre + (margin - distance) * (1 if upper else -1)
        return law.beyond(mirrored, not upper)
    if method == "symmetric":
        if distance > margin:
            return (1 - law.within(evidence.centre, distance - margin)) / 2
        return (1 + law.within(evidence.centre, margin - distance)) / 2
    if method == "bca":
        share, tail = law.share_below(evidence.estimate, upper), law.beyond(null, upper)

        def excludes(alpha: float) -> bool:
            found = _bca_level(evidence, share, alpha, upper)
            return found is not None and _level(found[0], upper) >= tail

        return least_where(excludes, 1e-300, 1.0)
    return None


def pvalue(method: str, evidence: RuleInput, null: float, upper: bool) -> float:
    """The least `alpha` at which that limit leaves out `null` by more than rounding."""
    law = evidence.law
    least = 1 / (law.size + 1)
    if method == "percentile":
        return min(max(law.beyond(null, upper), least), 1.0)
    alpha = _inverted(method, evidence, law, null, upper) if isinstance(law, ExactLaw) else None
    if alpha is not None:
        return min(max(alpha, 0.0), 1.0)
    margin = law.slack(null)

    def excludes(alpha: float) -> bool:
        value = limit(method, evidence, alpha, upper).value
        return value < null - margin if upper else value > null + margin

    return max(least_where(excludes, 1e-300, 1.0), least)
