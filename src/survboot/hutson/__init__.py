"""Hutson (2002), "Analytical bootstrap methods for censored data", in the paper's notation.

Everything here is exact for scheme ``"reid"``: n uncensored draws from the Kaplan-Meier curve,
with what is left of it on a censored last time. That ignores the variance that censoring adds.
The u-quantile is order statistic ``floor(n u) + 1``, which is ``rule="upper"``.
"""

from survboot.hutson.lifetimes import atoms, moment, survival_moments
from survboot.hutson.percentile_intervals import (
    l_estimator_interval,
    quantile_contrast_interval,
    quantile_difference_interval,
    quantile_interval,
)
from survboot.hutson.quantiles import (
    covariance_weights,
    harrell_davis,
    quantile_covariance,
    quantile_covariance_matrix,
    quantile_moment,
    quantile_weights,
)
from survboot.hutson.t_intervals import mean_t_interval, quantile_t_interval, survival_t_interval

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
