"""Intervals of the exact mean plus and minus t exact standard errors."""

from __future__ import annotations

from numpy.typing import ArrayLike
from scipy.special import stdtrit

from survboot._arguments import check_level
from survboot._interval import Interval
from survboot.resampling.exact import exact_bootstrap
from survboot.samples.right_censored import RightCensored, table_of
from survboot.statistics.base import Statistic
from survboot.statistics.curve import Mean, Quantile, Survival


def _t_interval(sample: RightCensored, statistic: Statistic, confidence_level: float) -> Interval:
    level = check_level(confidence_level)
    if table_of("sample", sample).n < 2:
        raise ValueError("a t interval needs at least 2 subjects")
    result = exact_bootstrap(sample, statistic, scheme="reid")
    critical_value = -float(stdtrit(sample.n - 1, (1 - level) / 2))
    half_width = critical_value * result.standard_error
    return Interval(
        result.mean - half_width,
        result.mean + half_width,
        level,
        "t",
        low_extrapolated=result.extrapolated,
        high_extrapolated=result.extrapolated,
    )


def mean_t_interval(sample: RightCensored, confidence_level: float = 0.95) -> Interval:
    """Give the t interval for the mean (equation 4).

    The standard error is the standard deviation of a lifetime over sqrt(n).

    Parameters
    ----------
    sample : RightCensored
        Without weights, delayed entry, strata or clusters.
    confidence_level : float
        The two-sided level.

    Returns
    -------
    Interval
        Limits that rest on a censored last time are marked as extrapolated.

    References
    ----------
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data. Journal of Applied
    Mathematics and Decision Sciences 6, 129-141.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.hutson.mean_t_interval(sb.datasets.aml().control)
    <95% t interval: 13.6449 to 31.7718>
    """
    return _t_interval(sample, Mean(), confidence_level)


def quantile_t_interval(
    sample: RightCensored, u: ArrayLike, confidence_level: float = 0.95
) -> Interval:
    """Give the t interval for a quantile (equation 6).

    It is the quantile's exact mean, plus and minus t standard errors.

    Parameters
    ----------
    sample : RightCensored
        Without weights, delayed entry, strata or clusters.
    u : float or array_like
        Levels strictly between 0 and 1.
    confidence_level : float
        The two-sided level.

    Returns
    -------
    Interval
        Limits that rest on a censored last time are marked as extrapolated.

    See Also
    --------
    quantile_interval : The percentile interval.

    References
    ----------
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data. Journal of Applied
    Mathematics and Decision Sciences 6, 129-141.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.hutson.quantile_t_interval(sb.datasets.aml().control, 0.5)
    <95% t interval: 7.60479 to 41.0959>
    """
    return _t_interval(sample, Quantile(u, rule="upper"), confidence_level)


def survival_t_interval(
    sample: RightCensored, t: ArrayLike, confidence_level: float = 0.95
) -> Interval:
    """Give the t interval for S(t) (equation 17).

    It is not clipped to [0, 1].

    Parameters
    ----------
    sample : RightCensored
        Without weights, delayed entry, strata or clusters.
    t : float or array_like
        Times.
    confidence_level : float
        The two-sided level.

    Returns
    -------
    Interval
        Limits that rest on a censored last time are marked as extrapolated.

    References
    ----------
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data. Journal of Applied
    Mathematics and Decision Sciences 6, 129-141.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.hutson.survival_t_interval(sb.datasets.aml().control, 20)
    <95% t interval: 0.270092 to 0.896575>
    """
    return _t_interval(sample, Survival(t), confidence_level)
