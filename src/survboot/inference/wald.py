"""Normal intervals and their p-values."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from survboot._arguments import check_level, choice, real_number, shaped
from survboot._interval import Interval
from survboot._typing import ScalarOrArray
from survboot.inference.result import ALTERNATIVES


@dataclass(slots=True, eq=False, repr=False)
class WaldInterval(Interval):
    """An `Interval` from a normal approximation, with the test that agrees with it.

    Attributes
    ----------
    estimate : float or ndarray
    standard_error : float or ndarray
        For a ratio, that of its logarithm.
    pvalue : float or ndarray
        For the `null_value` and `alternative` that were asked for. NaN if the standard error is 0
        or unknown.

    Examples
    --------
    >>> import survboot as sb
    >>> wald = sb.two_sample.restricted_mean_difference_interval(*sb.datasets.aml(), 40)
    >>> round(wald.estimate, 2), round(wald.standard_error, 2), round(wald.pvalue, 3)
    (6.97, 5.17, 0.178)
    """

    estimate: ScalarOrArray = math.nan
    standard_error: ScalarOrArray = math.nan
    pvalue: ScalarOrArray = math.nan


def normal_pvalue(z: Any, alternative: str) -> Any:
    if choice("alternative", alternative, ALTERNATIVES) == "two-sided":
        return 2 * ndtr(-abs(z))
    return ndtr(z if alternative == "less" else -z)


def wald_interval(
    estimate: Any,
    error: Any,
    confidence_level: float,
    alternative: str,
    null_value: float,
    *,
    is_ratio: bool,
    method: str = "Wald",
    **details: Any,
) -> WaldInterval:
    """A ratio is normal on the log scale. An `error` of NaN leaves both sides open."""
    level, null = check_level(confidence_level), real_number("null_value", null_value)
    if not (0 if is_ratio else -math.inf) < null < math.inf:
        raise ValueError(f"null_value must be finite{' and above 0' * is_ratio}; got {null}")
    sides = 1 + (choice("alternative", alternative, ALTERNATIVES) == "two-sided")
    with np.errstate(all="ignore"):
        centre = np.log(estimate) if is_ratio else np.asarray(estimate)
        z = (centre - (math.log(null) if is_ratio else null)) / np.where(error > 0, error, np.nan)
        reach = -ndtri((1 - level) / sides) * error
        low = np.where(np.isnan(reach) | (alternative == "less"), -np.inf, centre - reach)
        high = np.where(np.isnan(reach) | (alternative == "greater"), np.inf, centre + reach)
        limits = np.exp([low, high]) if is_ratio else (low, high)
    first, second, pvalue, error, estimate = (
        shaped(np.asarray(each), centre.shape)
        for each in (*limits, normal_pvalue(z, alternative), error, estimate)
    )
    return WaldInterval(
        first,
        second,
        level,
        method,
        estimate=estimate,
        standard_error=error,
        pvalue=pvalue,
        **details,
    )
