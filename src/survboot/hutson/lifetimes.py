"""The distribution that lifetimes are drawn from, with its moments and those of S(t)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import Points
from survboot._typing import Floats, ScalarOrArray
from survboot.estimators.atoms import Atoms
from survboot.resampling.reid import ReidResampler
from survboot.samples.right_censored import RightCensored, table_of
from survboot.statistics.curve import check_power, powers_of


class _Distribution(NamedTuple):
    time: Floats
    probabilities: Floats


class _Moments(NamedTuple):
    mean: ScalarOrArray
    variance: ScalarOrArray


def atoms_of(sample: RightCensored) -> Atoms:
    """The Kaplan-Meier masses, for a sample that Reid's scheme can draw from."""
    return ReidResampler(table_of("sample", sample)).atoms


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
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data. Journal of Applied
    Mathematics and Decision Sciences 6, 129-141.

    Examples
    --------
    >>> import survboot as sb
    >>> sample = sb.RightCensored.parse("2 3+ 5 7+")
    >>> sb.hutson.atoms(sample).probabilities
    array([0.25 , 0.375, 0.375])
    """
    found = atoms_of(sample)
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
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data. Journal of Applied
    Mathematics and Decision Sciences 6, 129-141.

    Examples
    --------
    >>> import survboot as sb
    >>> sample = sb.RightCensored.parse("2 3+ 5 7+")
    >>> sb.hutson.moment(sample)
    5.0
    """
    time, probabilities = atoms(sample)
    return float(powers_of(time, check_power(k)) @ probabilities)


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
    Hutson, A. D. (2002). Analytical bootstrap methods for censored data. Journal of Applied
    Mathematics and Decision Sciences 6, 129-141.

    Examples
    --------
    >>> import survboot as sb
    >>> sample = sb.RightCensored.parse("2 3+ 5 7+")
    >>> tuple(sb.hutson.survival_moments(sample, 4))
    (0.75, 0.046875)
    """
    found, points = atoms_of(sample), Points.times("t", t)
    tolerance = table_of("sample", sample).tolerance
    mean = np.array([found.sf(time, tolerance) for time in points.ascending])
    return _Moments(points.restore(mean), points.restore(mean * (1 - mean) / sample.n))
