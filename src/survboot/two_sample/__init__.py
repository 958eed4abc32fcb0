"""Treatment effects from two independent right-censored samples. Effects are first minus second.

Names follow Kim and Park, "Bootstrap confidence interval of treatment effect for censored data".
"""

from survboot.inference.wald import WaldInterval
from survboot.two_sample.hazards import hazard_ratio_interval, logrank
from survboot.two_sample.quantiles import (
    control_quantile_interval,
    kim_interval,
    wang_hettmansperger,
)
from survboot.two_sample.restricted_means import (
    restricted_mean_difference_interval,
    restricted_mean_ratio_interval,
)
from survboot.two_sample.shift import ParkParkResult, park_park, park_park_bootstrap

__all__ = [
    "ParkParkResult",
    "WaldInterval",
    "control_quantile_interval",
    "hazard_ratio_interval",
    "kim_interval",
    "logrank",
    "park_park",
    "park_park_bootstrap",
    "restricted_mean_difference_interval",
    "restricted_mean_ratio_interval",
    "wang_hettmansperger",
]
