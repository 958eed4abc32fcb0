"""The limits of `BetaLimits` at many times at once."""

import numpy as np
from scipy.special import betainc

from survboot._typing import Floats
from survboot.estimators.beta_product import BetaLimits
from survboot.estimators.cause_limits import CauseLimits
from survboot.intervals.melding import FINEST_LEVEL
from survboot.laws.beta import Shapes

HALVINGS = 30  # enough, since the first bracket is already shorter than the interval


def _cdf(law: Shapes, x: Floats) -> Floats:
    """The beta CDF. With a = 0 the law is an atom at 0; with b = 0 one at 1, which is left out."""
    a, b = law
    return np.where((a > 0) & (b > 0), betainc(a, b, x), a == 0)


def _mixture_quantile(first: Shapes, second: Shapes, p: float) -> Floats:
    """The quantile of an equal mixture of two beta laws, by bisection between their quantiles."""
    low, high = np.sort([first.quantile(p), second.quantile(p)], axis=0)
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        is_short = _cdf(first, middle) + _cdf(second, middle) < 2 * p
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return np.where(low == 0, 0.0, high)


def beta_curve(
    limits: BetaLimits | CauseLimits, times: Floats, values: Floats, alpha: float
) -> Floats:
    """The estimates `values`, and lower and upper limits that hold them."""
    lower, upper = limits.shapes(times, False)
    if alpha < FINEST_LEVEL:
        low, high = np.zeros(len(times)), np.ones(len(times))
    elif limits.mid_p:
        low, high = (_mixture_quantile(lower, upper, p) for p in (alpha, 1 - alpha))
    else:
        low, high = lower.quantile(alpha), upper.quantile(1 - alpha)
    return np.array([values, np.minimum(low, values), np.maximum(high, values)])
