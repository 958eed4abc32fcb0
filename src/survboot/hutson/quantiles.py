"""The exact laws, moments and covariances of quantiles (Theorems 2.2 and 2.3)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc

from survboot._arguments import Points, real_number, whole_number
from survboot._kernels.binomial import order_weights
from survboot._kernels.order_pairs import joint_weights
from survboot._typing import Floats, ScalarOrArray
from survboot.estimators.atoms import quantile_ranks
from survboot.exact.reid import order_sum_moments, weight_above_ranks
from survboot.hutson.lifetimes import (
    atoms_of,
)
from survboot.samples.right_censored import RightCensored
from survboot.statistics.curve import check_power, powers_of

_MAX_TABLE = 10**8  # quantiles times subjects
_MAX_MATRIX_ATOMS = 2000
_MAX_MATRIX_SUBJECTS = 10_000


class _Weights(NamedTuple):
    w: Floats
    v: Floats


def _rank(sample: RightCensored, u: float) -> int:
    """The rank of the u-quantile: floor(n u) + 1."""
    return quantile_ranks(sample.n, u, "upper")[0]


def _weighted_sum(weights: Floats, values: Floats) -> ScalarOrArray:
    total = weights @ values
    return total if total.ndim else float(total)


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
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data. Journal of Applied
    Mathematics and Decision Sciences 6, 129-141.

    Examples
    --------
    >>> import survboot as sb
    >>> sample = sb.RightCensored.parse("2 3+ 5 7+")
    >>> sb.hutson.quantile_weights(sample, 0.5).round(3)
    array([0.051, 0.468, 0.481])
    """
    survival, points = atoms_of(sample).survival, Points.probabilities("u", u)
    weights = [order_weights(survival, sample.n, _rank(sample, level)) for level in points.given]
    return np.reshape(weights, (*points.shape, -1))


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
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data. Journal of Applied
    Mathematics and Decision Sciences 6, 129-141.

    Examples
    --------
    >>> import survboot as sb
    >>> round(sb.hutson.quantile_moment(sb.datasets.aml().control, 0.5), 6)
    24.350336
    """
    weights = quantile_weights(sample, u)
    return _weighted_sum(weights, powers_of(atoms_of(sample).time, check_power(k)))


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

    Hutson, A. D. (2002). Analytical bootstrap methods for censored data. Journal of Applied
    Mathematics and Decision Sciences 6, 129-141.

    Examples
    --------
    >>> import survboot as sb
    >>> round(sb.hutson.harrell_davis(sb.datasets.aml().control, 0.5), 2)
    22.24
    """
    found, points = atoms_of(sample), Points.probabilities("u", u)
    size = sample.n if printed else sample.n + 1
    survival = np.append(1.0, found.survival)
    if printed:
        survival[-1] = found.leftover  # The mass on a censored last time gets no weight.
    levels = points.given.reshape(*points.shape, 1)
    p, q = size * levels, size * (1 - levels)
    # An atom's weight is the Beta(p, q) probability of its step of F. Taking each step from the
    # nearer tail keeps small weights from being lost in a difference of numbers near 1.
    from_lower_tail = np.diff(betainc(p, q, 1 - survival))
    from_upper_tail = -np.diff(betainc(q, p, survival))
    weights = np.where(1 - survival[1:] < levels, from_lower_tail, from_upper_tail)
    return _weighted_sum(weights, found.time)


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
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data. Journal of Applied
    Mathematics and Decision Sciences 6, 129-141.

    Examples
    --------
    >>> import survboot as sb
    >>> sample = sb.RightCensored.parse("2 3+ 5 7+")
    >>> sb.hutson.covariance_weights(sample, 2, 3).v.round(3)
    array([0.051, 0.31 , 0.152])
    """
    found = atoms_of(sample)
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
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data. Journal of Applied
    Mathematics and Decision Sciences 6, 129-141.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.hutson.quantile_covariance_matrix(sb.datasets.aml().control, [0.25, 0.75]).round(1)
    array([[44.6, 13.8],
           [13.8, 44.8]])
    """
    found, levels = atoms_of(sample), Points.probabilities("u", u).given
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
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data. Journal of Applied
    Mathematics and Decision Sciences 6, 129-141.

    Examples
    --------
    >>> import survboot as sb
    >>> round(sb.hutson.quantile_covariance(sb.datasets.aml().control, 0.25, 0.75), 1)
    13.8
    """
    levels = [real_number("u", u), real_number("v", v)]
    return float(quantile_covariance_matrix(sample, levels)[0, 1])
