"""Normal intervals and their p-values."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from survboot._arguments import check_level, choice, real_number, shaped
from survboot._interval import Interval
from survboot._typing import ScalarOrArray
from survboot.inference.result import ALTERNATIVES, SIDES
from survboot.laws.wald import wald_limit, wald_tail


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


def wald_pvalue(estimate: Any, error: Any, null: float, alternative: str, log: bool = False) -> Any:
    sides = SIDES[choice("alternative", alternative, ALTERNATIVES)]
    tails = [wald_tail(estimate, error, null, upper, log=log) for upper in sides]
    return len(sides) * np.min(tails, axis=0)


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
    """Wald's interval, on the log scale for a ratio. An `error` of NaN leaves both sides open."""
    level, null = check_level(confidence_level), real_number("null_value", null_value)
    if not (0 if is_ratio else -math.inf) < null < math.inf:
        allowed = "finite and above 0" if is_ratio else "finite"
        raise ValueError(f"null_value must be {allowed}; got {null}")
    pvalue, shape = wald_pvalue(estimate, error, null, alternative, is_ratio), np.shape(estimate)
    limits = [np.full(shape, 0.0 if is_ratio else -np.inf), np.full(shape, np.inf)]
    sides = SIDES[alternative]
    for upper in sides:
        limits[upper] = wald_limit(estimate, error, (1 - level) / len(sides), upper, log=is_ratio)
    low, high, pvalue, error, estimate = (
        shaped(np.asarray(each), shape) for each in (*limits, pvalue, error, estimate)
    )
    return WaldInterval(
        low,
        high,
        level,
        method,
        estimate=estimate,
        standard_error=error,
        pvalue=pvalue,
        **details,
    )
