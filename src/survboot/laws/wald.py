"""Wald's limits and tail probabilities, for an estimate that is normal or log-normal."""

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri


def normal_score(alpha: float, upper: bool) -> float:
    """The signed number of standard errors from an estimate to a limit with `alpha` beyond it."""
    return float(-ndtri(alpha) if upper else ndtri(alpha))


def wald_limit(estimate: Any, error: Any, alpha: float, upper: bool, *, log: bool = False) -> Any:
    """The one-sided Wald limit with the tail probability `alpha`.

    With `log`, `error` is the standard error of the estimate's logarithm. An error that is not
    finite leaves the limit open.
    """
    with np.errstate(all="ignore"):
        shift = normal_score(alpha, upper) * np.asarray(error)
        limit = estimate * np.exp(shift) if log else estimate + shift
    is_open = np.isnan(limit) & ~np.isfinite(shift)
    lowest = 0.0 if log else -np.inf
    return np.where(is_open, np.inf if upper else lowest, limit)


def wald_limits(estimate: Any, error: Any, level: float, *, log: bool = False) -> tuple[Any, Any]:
    """Both limits of a two-sided interval."""
    alpha = (1 - level) / 2
    low, high = (wald_limit(estimate, error, alpha, upper, log=log) for upper in (False, True))
    return low, high


def wald_tail(estimate: Any, error: Any, null: float, upper: bool, *, log: bool = False) -> Any:
    """The one-sided p-value that agrees with `wald_limit`; NaN unless `error` is positive."""
    with np.errstate(all="ignore"):
        excess = np.log(np.divide(estimate, null)) if log else np.subtract(estimate, null)
        z = excess / np.where(np.greater(error, 0), error, np.nan)
    return ndtr(z if upper else -z)
