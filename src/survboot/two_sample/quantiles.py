"""Intervals for the difference between the two samples' quantiles at one level."""

from __future__ import annotations

import math
from typing import Any

from numpy.typing import ArrayLike

from survboot._arguments import check_level, choice, real_number
from survboot._interval import Interval
from survboot.estimators.kaplan_meier import KaplanMeier, kaplan_meier
from survboot.laws.wald import normal_score
from survboot.resampling.bootstrap import bootstrap
from survboot.samples.right_censored import RightCensored
from survboot.statistics.contrasts import Difference
from survboot.statistics.curve import Quantile
from survboot.two_sample.arguments import BOOTSTRAP_METHODS, independent_tables


def kim_interval(
    a: RightCensored,
    b: RightCensored,
    u: ArrayLike = 0.5,
    confidence_level: float = 0.95,
    *,
    method: str = "symmetric",
    rule: str = "lower",
    **options: Any,
) -> Interval:
    """K(B): the bootstrap interval for a difference of u-quantiles, under Efron's scheme.

    Parameters
    ----------
    a, b : RightCensored
        The samples to compare.
    u : float or array_like
        The level of the quantiles; 0.5 for medians.
    confidence_level : float
        Between 0 and 1.
    method : {"symmetric", "percentile"}
        Kim and Park's text defines the first. The interval that they print agrees with the second,
        given ``undefined="drop"``.
    rule : {"lower", "upper", "midpoint", "linear"}
        As in `Quantile`.
    **options
        For `bootstrap`, such as ``B``, ``rng`` and ``undefined``.

    Returns
    -------
    Interval
        Open if too many resamples do not reach `u`.

    References
    ----------
    Kim, J. (1993). Two-sample inference for quantiles based on bootstrap for censored survival
    data. Journal of the Korean Statistical Society 22, 159-169.

    Kim, H.-J. and Park, S.-G. (n.d.). Bootstrap confidence interval of treatment effect for
    censored data.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.two_sample.kim_interval(*sb.datasets.aml(), 0.25, rng=1)
    <95% symmetric interval: -9 to 29>
    """
    level, method = check_level(confidence_level), choice("method", method, BOOTSTRAP_METHODS)
    result = bootstrap((a, b), Difference(Quantile(u, rule=rule)), **options)
    return result.confidence_interval(level, method=method)


def _critical_value(level: float) -> float:
    return normal_score((1 - level) / 2, upper=True)


def _quantile_at(curve: KaplanMeier, level: float) -> float:
    """The curve's quantile, extended to levels outside (0, 1)."""
    if level <= 0:
        return 0.0
    if level >= 1:
        return math.inf
    return float(curve.quantile(level))


def _errors_at_quantile(
    a: RightCensored, b: RightCensored, u: float, caller: str
) -> tuple[list[KaplanMeier], list[float]]:
    """The curves, and Greenwood's standard error of each at its u-quantile; 0 if unknown."""
    independent_tables(a, b, caller, allow_weights=True)
    curves = [kaplan_meier(a), kaplan_meier(b)]
    errors = []
    for curve in curves:
        time = curve.quantile(u)
        errors.append(curve.variance(time) ** 0.5 if math.isfinite(time) else 0)
    return curves, errors


def wang_hettmansperger(
    a: RightCensored, b: RightCensored, u: float = 0.5, confidence_level: float = 0.95
) -> Interval:
    """An interval for a shift, from the opposite ends of two one-sample quantile intervals.

    This is a reconstruction of Wang and Hettmansperger's idea, not checked against their paper.
    The one-sample intervals are the quantiles at u -+ z' s, with s Greenwood's error at the
    u-quantile and z' = z sqrt(s1^2 + s2^2) / (s1 + s2).

    Parameters
    ----------
    a, b : RightCensored
        Independent samples, without clusters.
    u : float
        The level of the quantiles; 0.5 for medians.
    confidence_level : float
        Between 0 and 1.

    Returns
    -------
    Interval
        Open if a curve does not reach `u`, or falls to 0 there, since s is then unknown.

    References
    ----------
    Wang, J. L. and Hettmansperger, T. P. (1990). Two-sample inference for median survival times
    based on one-sample procedures for censored survival data. Journal of the American Statistical
    Association 85, 529-536.

    Kim, H.-J. and Park, S.-G. (n.d.). Bootstrap confidence interval of treatment effect for
    censored data.

    The reconstruction is survboot's own.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.two_sample.wang_hettmansperger(*sb.datasets.aml())
    <95% Wang-Hettmansperger interval: -12 to 40>
    """
    u, level = real_number("u", u), check_level(confidence_level)
    curves, errors = _errors_at_quantile(a, b, u, "wang_hettmansperger")
    low, high = -math.inf, math.inf
    if all(errors):
        z = _critical_value(level) * math.hypot(*errors) / sum(errors)
        (a_low, a_high), (b_low, b_high) = (
            (_quantile_at(curve, u - z * s), _quantile_at(curve, u + z * s))
            for curve, s in zip(curves, errors, strict=True)
        )
        low, high = a_low - b_high, a_high - b_low
    return Interval(low, high, level, "Wang-Hettmansperger")


def control_quantile_interval(
    a: RightCensored, b: RightCensored, u: float = 0.5, confidence_level: float = 0.95
) -> Interval:
    """An interval for a shift, from where the control's u-quantile falls in the other sample.

    This is our stand-in for Chakraborti and Desu's interval, which Kim and Park name but do not
    define; it is not taken from their paper. If `a` is `b` shifted, its distribution function at
    the shift plus the u-quantile of `b` is u, with error s = sqrt(s1^2 + s2^2) from Greenwood's at
    the two u-quantiles. So the limits are the quantiles of `a` at u -+ z s, less that of `b` at u.

    Parameters
    ----------
    a, b : RightCensored
        Independent samples, without clusters. `b` is the control.
    u : float
        The level of the quantiles; 0.5 for medians.
    confidence_level : float
        Between 0 and 1.

    Returns
    -------
    Interval
        Open if a curve does not reach `u`, or falls to 0 there, since s is then unknown.

    See Also
    --------
    wang_hettmansperger : An interval that treats the two samples alike.

    References
    ----------
    Kim, H.-J. and Park, S.-G. (n.d.). Bootstrap confidence interval of treatment effect for
    censored data.

    This stand-in is survboot's own.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.two_sample.control_quantile_interval(*sb.datasets.aml())
    <95% control-quantile interval: -14 to inf>
    """
    u, level = real_number("u", u), check_level(confidence_level)
    (treated, control), errors = _errors_at_quantile(a, b, u, "control_quantile_interval")
    low, high = -math.inf, math.inf
    if all(errors):
        half_width = _critical_value(level) * math.hypot(*errors)
        control_quantile = float(control.quantile(u))
        low = _quantile_at(treated, u - half_width) - control_quantile
        high = _quantile_at(treated, u + half_width) - control_quantile
    return Interval(low, high, level, "control-quantile")
