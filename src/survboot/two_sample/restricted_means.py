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
    a: RightCensored, b: RightCensored, tau: ArrayLike, errors_a: Any, errors_b: Any
) -> Any:
    """The standard error of a difference at each horizon, allowing for clusters in both arms."""
    tables = a._data, b._data
    if any(table.cluster is None for table in tables):
        return np.hypot(errors_a, errors_b)
    curves = [Influence(table) for table in tables]

    def at_horizon(horizon: float, error_a: float, error_b: float) -> float:
        influences = [
            by_cluster(curve.table, curve.of_integral(curve.time, horizon)) for curve in curves
        ]
        return error_of_difference(error_a, error_b, correlation(*influences))

    return np.vectorize(at_horizon)(np.asarray(tau, np.float64), errors_a, errors_b)


def _restricted_means(
    a: RightCensored, b: RightCensored, tau: ArrayLike
) -> tuple[list[Any], list[Any], dict[str, Any]]:
    """Each arm's restricted mean and its standard error, and the caveats for their interval."""
    table_a, table_b = table_of("a", a), table_of("b", b)
    curves = kaplan_meier(a), kaplan_meier(b)
    means = [curve.restricted_mean(tau) for curve in curves]
    errors = [curve._restricted_mean_error(tau) for curve in curves]
    horizons = np.asarray(tau)
    is_past = table_a.is_past_follow_up(horizons) | table_b.is_past_follow_up(horizons)
    caveats = {
        "low_extrapolated": is_past,
        "high_extrapolated": is_past,
        "notes": tuple(cluster_notes([table_a, table_b])),
    }
    return means, errors, caveats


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
    (mean_a, mean_b), (error_a, error_b), caveats = _restricted_means(a, b, tau)
    error = _error_of_difference(a, b, tau, error_a, error_b)
    return wald_interval(
        mean_a - mean_b, error, confidence_level, alternative, null_value, is_ratio=False, **caveats
    )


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
    means, (error_a, error_b), caveats = _restricted_means(a, b, tau)
    landmark = min(a.landmark, b.landmark)
    mean_a, mean_b = (mean - landmark for mean in means)
    if not np.all(np.greater([mean_a, mean_b], 0)):
        raise ValueError("a restricted mean is 0, so the ratio has no logarithm; raise tau")
    # By the delta method, the standard error of a log mean is the mean's relative error.
    error = _error_of_difference(a, b, tau, error_a / mean_a, error_b / mean_b)
    return wald_interval(
        mean_a / mean_b, error, confidence_level, alternative, null_value, is_ratio=True, **caveats
    )
