"""Percentile intervals from the exact bootstrap law (section 3)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import Points, check_level, real_number
from survboot._interval import Interval
from survboot.estimators.atoms import quantile_ranks
from survboot.exact.enumeration import MAX_RESAMPLES
from survboot.exact.reid import can_list, order_law
from survboot.hutson.lifetimes import (
    atoms_of,
)
from survboot.inference.extrapolation import needs_tail
from survboot.laws import combine
from survboot.resampling.exact import exact_bootstrap
from survboot.resampling.reid import ReidResampler
from survboot.samples.right_censored import RightCensored, table_of
from survboot.statistics.contrasts import check_coefficients
from survboot.statistics.curve import Quantile
from survboot.statistics.l_estimators import LEstimator


def quantile_interval(
    sample: RightCensored, u: ArrayLike, confidence_level: float = 0.95
) -> Interval:
    """Give the exact percentile interval for a quantile (section 3).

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
    survboot.exact_bootstrap : The whole law, and other schemes.

    References
    ----------
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data. Journal of Applied
    Mathematics and Decision Sciences 6, 129-141.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.hutson.quantile_interval(sb.datasets.aml().control, 0.5)
    <95% percentile interval: 8 to 33>
    """
    result = exact_bootstrap(sample, Quantile(u, rule="upper"), scheme="reid")
    return result.confidence_interval(confidence_level)


def l_estimator_interval(
    sample: RightCensored, coefficients: ArrayLike, confidence_level: float = 0.95
) -> Interval:
    """Give the exact percentile interval for a weighted sum of order statistics (section 3).

    Every distinct resample is listed. For n subjects and m `atoms` there are
    (n + m - 1)! / (n! (m - 1)!) of them, and at most 1,500,000 are allowed. That admits any sample
    of 12 subjects, and larger ones with few distinct event times.

    Parameters
    ----------
    sample : RightCensored
        Without weights, delayed entry, strata or clusters.
    coefficients : array_like
        The multiplier of each of the n order statistics, from the smallest to the largest.
    confidence_level : float
        The two-sided level.

    Returns
    -------
    Interval
        It is marked as extrapolated if the estimate gives weight to a censored last time.

    See Also
    --------
    quantile_interval : For one order statistic, in a sample of any size.
    survboot.exact_bootstrap : The whole law of an `LEstimator`, a `TrimmedMean` or a `Mean`.
    survboot.bootstrap : Simulation with ``scheme="reid"``, for larger samples.

    References
    ----------
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data. Journal of Applied
    Mathematics and Decision Sciences 6, 129-141.

    Examples
    --------
    >>> import survboot as sb
    >>> middle_half = [0] * 3 + [1 / 6] * 6 + [0] * 3
    >>> sb.hutson.l_estimator_interval(sb.datasets.aml().control, middle_half)
    <95% percentile interval: 10.1667 to 33.6667>
    """
    level, found = check_level(confidence_level), atoms_of(sample)
    statistic = LEstimator(coefficients)
    if np.count_nonzero(np.asarray(coefficients)) > 1 and not can_list(found, sample.n):
        raise ValueError(
            f"exact percentiles of an L-estimator are limited to {MAX_RESAMPLES:,} distinct "
            f"resamples, and {sample.n:,} draws from {len(found.time):,} times have more; "
            "simulate with bootstrap(sample, LEstimator(coefficients), scheme='reid')"
        )
    return exact_bootstrap(sample, statistic, scheme="reid").confidence_interval(level)


def quantile_difference_interval(
    a: RightCensored,
    b: RightCensored,
    u: float,
    v: float | None = None,
    confidence_level: float = 0.95,
) -> Interval:
    """Give the exact percentile interval for a difference of quantiles (section 3).

    Parameters
    ----------
    a, b : RightCensored
        Independent samples; the difference is `a` minus `b`.
    u : float
        The level of the quantile of `a`.
    v : float, optional
        The level of the quantile of `b`; by default `u`.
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
    >>> sb.hutson.quantile_difference_interval(*sb.datasets.aml(), 0.5)
    <95% percentile interval: -12 to 36>
    """
    levels = [real_number("u", u), u if v is None else real_number("v", v)]
    return quantile_contrast_interval((a, b), levels, [1, -1], confidence_level)


def quantile_contrast_interval(
    samples: Sequence[RightCensored],
    u: ArrayLike,
    coefficients: ArrayLike,
    confidence_level: float = 0.95,
) -> Interval:
    """Give the exact percentile interval for a weighted sum of quantiles.

    With more than two samples and too many values to list, the law is rounded to a grid, and
    each limit is within the interval's `error_bound`.

    Parameters
    ----------
    samples : sequence of RightCensored
        Independent samples.
    u : float or array_like
        One level, or one for each sample.
    coefficients : array_like
        The multiplier of each sample's quantile.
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
    >>> sb.hutson.quantile_contrast_interval(sb.datasets.aml(), 0.5, [0.5, 0.5])
    <95% percentile interval: 17.5 to 40.5>
    """
    tables = [table_of("each sample", sample) for sample in samples]
    level = check_level(confidence_level)
    weights = check_coefficients(coefficients).tolist()
    points = Points.probabilities("u", u)
    if len(weights) != len(tables) or points.shape not in ((), (len(tables),)):
        raise ValueError(
            f"there are {len(tables)} samples; give as many coefficients, and one u or as many"
        )
    levels = np.broadcast_to(points.given, len(tables))
    laws, tail_terms = [], []
    for table, quantile_level, weight in zip(tables, levels, weights, strict=True):
        resampler = ReidResampler(table)
        rank, _ = quantile_ranks(table.n, quantile_level, "upper")
        laws.append(order_law(resampler.atoms, table.n, rank))
        share_in_tail = resampler.assumed_share(Quantile(quantile_level, rule="upper"))
        tail_terms.append((share_in_tail, weight))
    law = combine.contrast(laws, weights).whole
    alpha = (1 - level) / 2
    return Interval(
        law.quantile(alpha, upper=False).value,
        law.quantile(1 - alpha, upper=True).value,
        level,
        "percentile",
        low_extrapolated=needs_tail(tail_terms, alpha, upper=False),
        high_extrapolated=needs_tail(tail_terms, alpha, upper=True),
        error_bound=law.error_bound,
    )
