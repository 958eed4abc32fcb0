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


class LazyInputs(Protocol):
    """The inputs that only some rules need, which are computed when they are asked for."""

    @property
    def degrees_of_freedom(self) -> int: ...

    @property
    def acceleration(self) -> Callable[[int], float]: ...

    def is_complement(self, component: int) -> bool: ...


class RuleInput(NamedTuple):
    """All that a rule may use to find a limit for one component."""

    estimate: float
    centre: float  # the statistic's value in the distribution that the resamples are drawn from
    law: Law
    component: int
    extras: LazyInputs
    pivot: Callable[[int], tuple[Law, Limit]]  # a component's studentised law and own error


def _open(upper: bool) -> Limit:
    return Limit(math.inf if upper else -math.inf)


def _level(alpha: float, upper: bool) -> float:
    return 1 - alpha if upper else alpha


def _from_estimate(estimate: float, factor: float, distance: Limit, upper: bool) -> Limit:
    """The limit estimate + factor * distance, which is open if that is not defined."""
    value = estimate + factor * distance.value
    if math.isnan(value):
        return _open(upper)
    return Limit(value, abs(factor) * distance.mc_error if factor else 0.0)


def _standard_error(law: Law) -> Limit:
    return Limit(law.standard_error, law.standard_error_mc_error)


def percentile(inputs: RuleInput, alpha: float, upper: bool) -> Limit:
    return inputs.law.quantile(_level(alpha, upper), upper)


def basic(inputs: RuleInput, alpha: float, upper: bool) -> Limit:
    """The estimate plus (centre - the opposite percentile)."""
    opposite, error = percentile(inputs, alpha, not upper)
    distance = Limit(inputs.centre - opposite, error)
    return _from_estimate(inputs.estimate, 1, distance, upper)


def symmetric(inputs: RuleInput, alpha: float, upper: bool) -> Limit:
    """The estimate plus or minus the 1 - 2 alpha quantile of |replicate - centre|."""
    distance = inputs.law.distance_quantile(inputs.centre, abs(1 - 2 * alpha))
    is_above_estimate = upper if alpha <= 0.5 else not upper
    return _from_estimate(inputs.estimate, 1 if is_above_estimate else -1, distance, upper)


def normal(inputs: RuleInput, alpha: float, upper: bool) -> Limit:
    return _from_estimate(
        inputs.estimate, normal_score(alpha, upper), _standard_error(inputs.law), upper
    )


def student(inputs: RuleInput, alpha: float, upper: bool) -> Limit:
    t = float(stdtrit(inputs.extras.degrees_of_freedom, alpha))
    return _from_estimate(inputs.estimate, -t if upper else t, _standard_error(inputs.law), upper)


def studentized(inputs: RuleInput, alpha: float, upper: bool) -> Limit:
    """The bootstrap-t: the estimate less its error times the opposite quantile of the pivot."""
    law, (error, noise) = inputs.pivot(inputs.component)
    if not math.isfinite(error):
        return _open(upper)
    pivot = law.quantile(_level(alpha, not upper), not upper)
    found = _from_estimate(inputs.estimate, -error, pivot, upper)
    if not noise or math.isinf(found.value):
        return found
    # A simulated error comes from the same replicates as the pivot, so their noises may add up.
    return Limit(found.value, found.mc_error + abs(pivot.value) * noise)


def _bca_level(
    inputs: RuleInput, share: float, alpha: float, upper: bool
) -> tuple[float, float] | None:
    """The level of the BCa limit, and that level's Monte Carlo error; None for an open limit.

    The level is Phi(z0 + (z0 + z) / (1 - a (z0 + z))), as in Efron (1987). Here a is the
    acceleration, and z0 is the normal score of the `share` of replicates below the estimate.
    """
    if not 0 < share < 1:
        return None
    bias = float(ndtri(share))
    shifted = bias + normal_score(alpha, upper)
    # Past the pole of the adjustment the level has run off the end of the law.
    stretch = 1 - inputs.extras.acceleration(inputs.component) * shifted
    if stretch <= 0:
        return None
    z = bias + shifted / stretch
    level = float(ndtr(z))
    # The delta method gives the level's error from the share's. The share comes from the same
    # replicates as the limit, so their covariance enters too.
    slope = math.exp((bias * bias - z * z) / 2) * (1 + stretch**-2)
    covariance = min(share, level) - share * level
    variance = (slope**2 * share * (1 - share) - 2 * slope * covariance) / inputs.law.size
    return level, math.sqrt(max(variance, 0))


def bca(inputs: RuleInput, alpha: float, upper: bool) -> Limit:
    share = inputs.law.share_below(inputs.estimate, upper)
    found = _bca_level(inputs, share, alpha, upper)
    if found is None:
        return _open(upper)
    level, level_error = found
    return inputs.law.quantile(level, upper, level_error)


def log_log(inputs: RuleInput, alpha: float, upper: bool) -> Limit:
    """A normal limit on the scale of log(-log S)."""
    error, noise = _standard_error(inputs.law)
    if math.isinf(error):
        return Limit(float(upper))
    # The limit is also found with the error moved each way, which gives its Monte Carlo error.
    shifts = normal_score(alpha, upper) * np.array([error, error - noise, error + noise])
    estimate = np.array(inputs.estimate)
    if inputs.extras.is_complement(inputs.component):  # The number is 1 - S.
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


def limit(method: str, inputs: RuleInput, alpha: float, upper: bool) -> Limit:
    """One limit; `alpha` = 0 is the open side of a one-sided interval."""
    if alpha == 0 or (
        method != "percentile" and not math.isfinite(inputs.estimate - inputs.centre)
    ):
        return _open(upper)
    return RULES[method](inputs, alpha, upper)


def _exact_pvalue(
    method: str, inputs: RuleInput, law: ExactLaw, null: float, upper: bool
) -> float | None:
    """A one-sided p-value from an exact law's probabilities; None if the rule has no such formula.

    This avoids searching over limits, since each quantile of an exact law may be a search itself.
    """
    distance = (null - inputs.estimate) * (1 if upper else -1)
    if not math.isfinite(distance + inputs.centre):
        return None
    margin = law.slack(abs(inputs.centre) + abs(distance))
    if method == "basic":
        mirrored = inputs.centre + (margin - distance) * (1 if upper else -1)
        return law.beyond(mirrored, not upper)
    if method == "symmetric":
        if distance > margin:
            return (1 - law.within(inputs.centre, distance - margin)) / 2
        return (1 + law.within(inputs.centre, margin - distance)) / 2
    if method == "bca":
        share, tail = law.share_below(inputs.estimate, upper), law.beyond(null, upper)

        def excludes(alpha: float) -> bool:
            found = _bca_level(inputs, share, alpha, upper)
            return found is not None and _level(found[0], upper) >= tail

        return least_where(excludes, 1e-300, 1.0)
    return None


def pvalue(method: str, inputs: RuleInput, null: float, upper: bool) -> float:
    """The least `alpha` at which that limit leaves out `null` by more than rounding."""
    law = inputs.law
    least = 1 / (law.size + 1)
    if method == "percentile":
        return min(max(law.beyond(null, upper), least), 1.0)
    alpha = _exact_pvalue(method, inputs, law, null, upper) if isinstance(law, ExactLaw) else None
    if alpha is not None:
        return min(max(alpha, 0.0), 1.0)
    margin = law.slack(null)

    def excludes(alpha: float) -> bool:
        value = limit(method, inputs, alpha, upper).value
        return value < null - margin if upper else value > null + margin

    return max(least_where(excludes, 1e-300, 1.0), least)
