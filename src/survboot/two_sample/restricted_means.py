"""Wald intervals for the difference and the ratio of two restricted means."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from survboot.estimators.clusters import by_cluster, correlation, error_of_difference
from survboot.estimators.cox import (
    cluster_notes,
)
from survboot.estimators.influence import Influence
from survboot.estimators.kaplan_meier import kaplan_meier
from survboot.inference.wald import WaldInterval, wald_interval
from survboot.samples.right_censored import RightCensored, table_of


def _error_of_difference(
    a: RightCensored, b: RightCensored, tau: ArrayLike, first: Any, second: Any
) -> Any:
    """From the arms' standard errors at each horizon, allowing for clusters that they share."""
    tables = a._data, b._data
    if any(table.cluster is None for table in tables):
        return np.hypot(first, second)
    curves = list(map(Influence, tables))

    def at(end: float, s: float, t: float) -> float:
        influences = (by_cluster(c.table, c.of_integral(c.time, end)) for c in curves)
        return error_of_difference(s, t, correlation(*influences))

    return np.vectorize(at)(np.asarray(tau, np.float64), first, second)


def _restricted_means(
    a: RightCensored, b: RightCensored, tau: ArrayLike
) -> tuple[list[Any], list[Any], dict[str, Any]]:
    s, t = table_of("a", a), table_of("b", b)
    curves = kaplan_meier(a), kaplan_meier(b)
    means = [curve.restricted_mean(tau) for curve in curves]
    errors = [curve._restricted_mean_error(tau) for curve in curves]
    past = s.is_past_follow_up(np.asarray(tau)) | t.is_past_follow_up(np.asarray(tau))
    details = {"low_extrapolated": past, "high_extrapolated": past}
    return means, errors, details | {"notes": tuple(cluster_notes([s, t]))}


def restricted_mean_difference_interval(
    a: RightCensored,
    b: RightCensored,
    tau: ArrayLike,
    confidence_level: float = 0.95,
    *,
    alternative: str = "two-sided",
    null_value: float = 0.0,
) -> WaldInterval:
    """The Wald interval for a difference of restricted means, by the formula of R's survRM2.

    Parameters
    ----------
    a, b : RightCensored
        A cluster label that is in both is one cluster, such as a pair. Any strata are pooled.
    tau : float or array_like
        The time up to which survival is averaged.
    confidence_level : float
        Between 0 and 1.
    alternative : {"two-sided", "less", "greater"}
        As in SciPy, ``"less"`` gives only an upper limit and ``"greater"`` only a lower one.
    null_value : float
        The difference that the p-value tests, such as a margin of non-inferiority.

    Returns
    -------
    WaldInterval
        Unpacks as ``low, high``, and has the ``estimate`` and a ``pvalue``.

    References
    ----------
    Uno, H., Claggett, B., Tian, L. et al. (2014). Moving beyond the hazard ratio in quantifying the
    between-group difference in survival analysis. Journal of Clinical Oncology 32, 2380-2385.
    doi:10.1200/JCO.2014.55.2208

    Examples
    --------
    >>> import survboot as sb
    >>> sb.two_sample.restricted_mean_difference_interval(*sb.datasets.aml(), 40)
    <95% Wald interval: -3.16723 to 17.1016>
    """
    (first, second), errors, marks = _restricted_means(a, b, tau)
    test = confidence_level, alternative, null_value
    error = _error_of_difference(a, b, tau, *errors)
    return wald_interval(first - second, error, *test, is_ratio=False, **marks)


def restricted_mean_ratio_interval(
    a: RightCensored,
    b: RightCensored,
    tau: ArrayLike,
    confidence_level: float = 0.95,
    *,
    alternative: str = "two-sided",
    null_value: float = 1.0,
) -> WaldInterval:
    """The Wald interval for a ratio of restricted means, normal on the log scale.

    If the samples have a landmark, the means are measured from it, as in `Ratio`.

    Parameters
    ----------
    a, b : RightCensored
        A cluster label that is in both is one cluster, such as a pair. Any strata are pooled.
    tau : float or array_like
        The time up to which survival is averaged.
    confidence_level : float
        Between 0 and 1.
    alternative : {"two-sided", "less", "greater"}
        As in SciPy, ``"less"`` gives only an upper limit and ``"greater"`` only a lower one.
    null_value : float
        The ratio that the p-value tests, such as a margin of non-inferiority.

    Returns
    -------
    WaldInterval
        Unpacks as ``low, high``, and has the ``estimate`` and a ``pvalue``.

    References
    ----------
    Uno, H., Claggett, B., Tian, L. et al. (2014). Moving beyond the hazard ratio in quantifying the
    between-group difference in survival analysis. Journal of Clinical Oncology 32, 2380-2385.
    doi:10.1200/JCO.2014.55.2208

    Examples
    --------
    >>> import survboot as sb
    >>> sb.two_sample.restricted_mean_ratio_interval(*sb.datasets.aml(), 40)
    <95% Wald interval: 0.869501 to 1.99691>
    """
    means, (s, t), marks = _restricted_means(a, b, tau)
    first, second = (mean - min(a.landmark, b.landmark) for mean in means)
    if not np.all(np.greater([first, second], 0)):
        raise ValueError("a restricted mean is 0, so the ratio has no logarithm; raise tau")
    error = _error_of_difference(a, b, tau, s / first, t / second)
    test = confidence_level, alternative, null_value
    return wald_interval(first / second, error, *test, is_ratio=True, **marks)
