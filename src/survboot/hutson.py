"""Hutson (2002), "Analytical bootstrap methods for censored data", in the paper's notation.

Everything here is exact for scheme ``"reid"``: n uncensored draws from the Kaplan-Meier curve,
with what is left of it on a censored last time. That ignores the variance that censoring adds.
The u-quantile is order statistic ``floor(n u) + 1``, which is ``rule="upper"``.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, stdtrit

from survboot._arguments import Points, check_level, real_number, whole_number
from survboot._interval import Interval
from survboot._kernels.binomial import order_weights
from survboot._kernels.order_pairs import joint_weights
from survboot._typing import Floats, ScalarOrArray
from survboot.estimators.atoms import Atoms, quantile_ranks
from survboot.exact.enumeration import MAX_RESAMPLES
from survboot.exact.reid import can_list, order_law, order_sum_moments, weight_above_ranks
from survboot.inference.extrapolation import needs_tail
from survboot.laws import combine
from survboot.resampling.exact import exact_bootstrap
from survboot.resampling.reid import ReidResampler
from survboot.samples.right_censored import RightCensored, table_of
from survboot.statistics.base import Statistic
from survboot.statistics.contrasts import check_coefficients
from survboot.statistics.curve import Mean, Quantile, Survival, check_power, powers_of
from survboot.statistics.order import LEstimator

__all__ = [
    "atoms",
    "covariance_weights",
    "harrell_davis",
    "l_estimator_interval",
    "mean_t_interval",
    "moment",
    "quantile_contrast_interval",
    "quantile_covariance",
    "quantile_covariance_matrix",
    "quantile_difference_interval",
    "quantile_interval",
    "quantile_moment",
    "quantile_t_interval",
    "quantile_weights",
    "survival_moments",
    "survival_t_interval",
]

_MAX_TABLE = 10**8  # quantiles times subjects
_MAX_MATRIX_ATOMS = 2000
_MAX_MATRIX_SUBJECTS = 10_000


class _Distribution(NamedTuple):
    time: Floats
    probabilities: Floats


class _Weights(NamedTuple):
    w: Floats
    v: Floats


class _Moments(NamedTuple):
    mean: ScalarOrArray
    variance: ScalarOrArray


def _atoms(sample: RightCensored) -> Atoms:
    return ReidResampler(table_of("sample", sample)).atoms


def _powers(times: Floats, k: float) -> Floats:
    return powers_of(times, check_power(k))


def _rank(sample: RightCensored, u: float) -> int:
    return quantile_ranks(sample.n, u, "upper")[0]


def atoms(sample: RightCensored) -> _Distribution:
    """List the distribution that is drawn from.

    All weights in this module are for these times.

    Parameters
    ----------
    sample : RightCensored
        Without weights, delayed entry, strata or clusters.

    Returns
    -------
    time : ndarray
        The distinct event times X(j), then the last time if it is censored.
    probabilities : ndarray
        The mass on each.

    References
    ----------
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data.

    Examples
    --------
    >>> import survboot as sb
    >>> sample = sb.RightCensored.parse("2 3+ 5 7+")
    >>> sb.hutson.atoms(sample).probabilities
    array([0.25 , 0.375, 0.375])
    """
    found = _atoms(sample)
    return _Distribution(found.time.copy(), found.probabilities)


def moment(sample: RightCensored, k: float = 1) -> float:
    """Find the k-th moment of a lifetime (Theorem 2.1).

    Parameters
    ----------
    sample : RightCensored
        Without weights, delayed entry, strata or clusters.
    k : float
        The power.

    Returns
    -------
    float
        The moment of the distribution in `atoms`.

    References
    ----------
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data.

    Examples
    --------
    >>> import survboot as sb
    >>> sample = sb.RightCensored.parse("2 3+ 5 7+")
    >>> sb.hutson.moment(sample)
    5.0
    """
    time, probabilities = atoms(sample)
    return float(_powers(time, k) @ probabilities)


def quantile_weights(sample: RightCensored, u: ArrayLike) -> Floats:
    """Find the probability that the u-quantile is each of the atoms (Theorem 2.2).

    Parameters
    ----------
    sample : RightCensored
        Without weights, delayed entry, strata or clusters.
    u : float or array_like
        Levels strictly between 0 and 1.

    Returns
    -------
    ndarray
        Shaped as `u`, with a last axis for the times of `atoms`.

    References
    ----------
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data.

    Examples
    --------
    >>> import survboot as sb
    >>> sample = sb.RightCensored.parse("2 3+ 5 7+")
    >>> sb.hutson.quantile_weights(sample, 0.5).round(3)
    array([0.051, 0.468, 0.481])
    """
    survival, points = _atoms(sample).survival, Points.probabilities("u", u)
    weights = [order_weights(survival, sample.n, _rank(sample, level)) for level in points.given]
    return np.reshape(weights, (*points.shape, -1))


def _weighted(weights: Floats, values: Floats) -> ScalarOrArray:
    total = weights @ values
    return total if total.ndim else float(total)


def quantile_moment(sample: RightCensored, u: ArrayLike, k: float = 1) -> ScalarOrArray:
    """Find the k-th moment of the u-quantile (Theorem 2.2).

    Parameters
    ----------
    sample : RightCensored
        Without weights, delayed entry, strata or clusters.
    u : float or array_like
        Levels strictly between 0 and 1.
    k : float
        The power.

    Returns
    -------
    float or ndarray
        Shaped as `u`.

    References
    ----------
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data.

    Examples
    --------
    >>> import survboot as sb
    >>> round(sb.hutson.quantile_moment(sb.datasets.aml().control, 0.5), 6)
    24.350336
    """
    return _weighted(quantile_weights(sample, u), _powers(_atoms(sample).time, k))


def harrell_davis(sample: RightCensored, u: ArrayLike, *, printed: bool = False) -> ScalarOrArray:
    """Estimate a quantile by Harrell and Davis's weights, for censored data (equation 7).

    The beta parameters are (n + 1)u and (n + 1)(1 - u), and a censored last time is included,
    so without censoring it is Harrell and Davis's estimator.

    Parameters
    ----------
    sample : RightCensored
        Without weights, delayed entry, strata or clusters.
    u : float or array_like
        Levels strictly between 0 and 1.
    printed : bool
        Use the equation as printed: nu and n(1 - u), over event times only, so the weights may
        not sum to 1.

    Returns
    -------
    float or ndarray
        Shaped as `u`.

    References
    ----------
    Harrell, F. E. and Davis, C. E. (1982). A new distribution-free quantile estimator. Biometrika
    69, 635-640.

    Hutson, A. D. (2002). Analytical bootstrap methods for censored data.

    Examples
    --------
    >>> import survboot as sb
    >>> round(sb.hutson.harrell_davis(sb.datasets.aml().control, 0.5), 2)
    22.24
    """
    found, points = _atoms(sample), Points.probabilities("u", u)
    size, survival = sample.n + (not printed), np.append(1.0, found.survival)
    if printed:
        survival[-1] = found.leftover
    levels = points.given.reshape(*points.shape, 1)
    p, q = size * levels, size * (1 - levels)
    below, above = np.diff(betainc(p, q, 1 - survival)), -np.diff(betainc(q, p, survival))
    return _weighted(np.where(1 - survival[1:] < levels, below, above), found.time)


def covariance_weights(sample: RightCensored, r: int, s: int) -> _Weights:
    """Find the joint law of two order statistics (Theorem 2.3).

    Parameters
    ----------
    sample : RightCensored
        With at most 2,000 atoms and 10,000 subjects.
    r, s : int
        Their ranks, counted from 1, with r <= s.

    Returns
    -------
    w : ndarray
        ``w[i, j]`` is the probability that they are atoms i < j.
    v : ndarray
        ``v[j]`` is the probability that both are atom j.

    See Also
    --------
    quantile_covariance : The covariance itself, for samples of any size.

    References
    ----------
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data.

    Examples
    --------
    >>> import survboot as sb
    >>> sample = sb.RightCensored.parse("2 3+ 5 7+")
    >>> sb.hutson.covariance_weights(sample, 2, 3).v.round(3)
    array([0.051, 0.31 , 0.152])
    """
    found = _atoms(sample)
    r = whole_number("r", r, 1, sample.n)
    s = whole_number("s", s, r, sample.n)
    if len(found.time) > _MAX_MATRIX_ATOMS or sample.n > _MAX_MATRIX_SUBJECTS:
        raise ValueError(
            f"the matrix of weights is limited to {_MAX_MATRIX_ATOMS:,} distinct event times and "
            f"{_MAX_MATRIX_SUBJECTS:,} subjects; quantile_covariance needs no matrix"
        )
    return _Weights(*joint_weights(found.survival, sample.n, r, s))


def quantile_covariance_matrix(sample: RightCensored, u: ArrayLike) -> Floats:
    """Find the covariance of every pair of quantiles (Theorem 2.3).

    Parameters
    ----------
    sample : RightCensored
        Without weights, delayed entry, strata or clusters.
    u : 1-D array_like
        Levels strictly between 0 and 1.

    Returns
    -------
    ndarray
        A square matrix, in the order of `u`.

    References
    ----------
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.hutson.quantile_covariance_matrix(sb.datasets.aml().control, [0.25, 0.75]).round(1)
    array([[44.6, 13.8],
           [13.8, 44.8]])
    """
    found, levels = _atoms(sample), Points.probabilities("u", u).given
    if len(levels) * max(sample.n, len(levels)) > _MAX_TABLE:
        raise ValueError(f"quantiles times subjects must be at most {_MAX_TABLE:,}")
    above = [weight_above_ranks(sample.n, [_rank(sample, level)]) for level in levels]
    _, covariance, unit = order_sum_moments(found, np.array(above))
    # Order statistics never have a negative covariance, though rounding could give one.
    return np.maximum(covariance, 0) * unit * unit


def quantile_covariance(sample: RightCensored, u: float, v: float) -> float:
    """Find the covariance of two quantiles (Theorem 2.3).

    Parameters
    ----------
    sample : RightCensored
        Without weights, delayed entry, strata or clusters.
    u, v : float
        Their levels, strictly between 0 and 1.

    Returns
    -------
    float
        The variance, if u = v.

    References
    ----------
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data.

    Examples
    --------
    >>> import survboot as sb
    >>> round(sb.hutson.quantile_covariance(sb.datasets.aml().control, 0.25, 0.75), 1)
    13.8
    """
    return float(
        quantile_covariance_matrix(sample, [real_number("u", u), real_number("v", v)])[0, 1]
    )


def survival_moments(sample: RightCensored, t: ArrayLike) -> _Moments:
    """Find the mean and variance of S(t) (Theorem 2.4).

    Parameters
    ----------
    sample : RightCensored
        Without weights, delayed entry, strata or clusters.
    t : float or array_like
        Times.

    Returns
    -------
    mean, variance : float or ndarray
        They come to S and S(1 - S)/n, and are shaped as `t`.

    References
    ----------
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data.

    Examples
    --------
    >>> import survboot as sb
    >>> sample = sb.RightCensored.parse("2 3+ 5 7+")
    >>> tuple(sb.hutson.survival_moments(sample, 4))
    (0.75, 0.046875)
    """
    found, points = _atoms(sample), Points.times("t", t)
    mean = np.array(
        [found.sf(time, table_of("sample", sample).tolerance) for time in points.ascending]
    )
    return _Moments(points.restore(mean), points.restore(mean * (1 - mean) / sample.n))


def _t_interval(sample: RightCensored, statistic: Statistic, confidence_level: float) -> Interval:
    level = check_level(confidence_level)
    if table_of("sample", sample).n < 2:
        raise ValueError("a t interval needs at least 2 subjects")
    result = exact_bootstrap(sample, statistic, scheme="reid")
    reach = -float(stdtrit(sample.n - 1, (1 - level) / 2)) * result.standard_error
    marks = {"low_extrapolated": result.extrapolated, "high_extrapolated": result.extrapolated}
    return Interval(result.mean - reach, result.mean + reach, level, "t", **marks)


def mean_t_interval(sample: RightCensored, confidence_level: float = 0.95) -> Interval:
    """Give the t interval for the mean (equation 4).

    The standard error is the spread of a lifetime over sqrt(n).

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
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data.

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
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data.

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
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.hutson.survival_t_interval(sb.datasets.aml().control, 20)
    <95% t interval: 0.270092 to 0.896575>
    """
    return _t_interval(sample, Survival(t), confidence_level)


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
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data.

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
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data.

    Examples
    --------
    >>> import survboot as sb
    >>> middle_half = [0] * 3 + [1 / 6] * 6 + [0] * 3
    >>> sb.hutson.l_estimator_interval(sb.datasets.aml().control, middle_half)
    <95% percentile interval: 10.1667 to 33.6667>
    """
    level, found = check_level(confidence_level), _atoms(sample)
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
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data.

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
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data.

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
    laws, terms = [], []
    for table, share, weight in zip(
        tables, np.broadcast_to(points.given, len(tables)), weights, strict=True
    ):
        resampler = ReidResampler(table)
        laws.append(order_law(resampler.atoms, table.n, quantile_ranks(table.n, share, "upper")[0]))
        terms.append((resampler.assumed_share(Quantile(share, rule="upper")), weight))
    law, alpha = combine.contrast(laws, weights).whole, (1 - level) / 2
    return Interval(
        law.quantile(alpha, False).value,
        law.quantile(1 - alpha, True).value,
        level,
        "percentile",
        low_extrapolated=needs_tail(terms, alpha, False),
        high_extrapolated=needs_tail(terms, alpha, True),
        error_bound=law.error_bound,
    )
