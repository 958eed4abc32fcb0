"""Parametric families, each with a positive shape and scale; x is time over scale."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from survboot._arguments import choice
from survboot._typing import Floats

Formula = Callable[[Floats, float], Any]


class Family(NamedTuple):
    scipy_name: str
    log_pdf: Formula
    log_sf: Formula
    log_cdf: Formula
    isf: Formula
    # The shape at which log lifetimes have about a given standard deviation, and their centre.
    shape_for: Callable[[float], float]
    centre: Callable[[float], float] = lambda shape: 0.0

    def frozen(self, shape: float, scale: float) -> Any:
        from scipy import stats  # slow to import

        shapes = () if self.scipy_name == "expon" else (shape,)
        return getattr(stats, self.scipy_name)(*shapes, scale=scale)


def _gamma_log_sf(x: Floats, a: float) -> Floats:
    # Where the function underflows, its first asymptotic term serves.
    value = special.gammaincc(a, x)
    far = special.xlogy(a, x) - x - special.gammaln(a) - np.log(np.maximum(x - a + 1, 1))
    return np.where((value > 1e-300) | np.isinf(x), np.log(value), far)


_WEIBULL = Family(
    "weibull_min",
    lambda x, k: math.log(k) + special.xlogy(k - 1, x) - x**k,
    lambda x, k: -(x**k),
    lambda x, k: np.log(-np.expm1(-(x**k))),
    lambda s, k: (-np.log(s)) ** (1 / k),
    lambda spread: 1 / spread,
)

FAMILIES = {
    "exponential": _WEIBULL._replace(scipy_name="expon", shape_for=lambda spread: 1.0),
    "weibull": _WEIBULL,
    "gamma": Family(
        "gamma",
        lambda x, a: special.xlogy(a - 1, x) - x - special.gammaln(a),
        _gamma_log_sf,
        lambda x, a: np.log(special.gammainc(a, x)),
        lambda s, a: special.gammainccinv(a, s),
        lambda spread: spread**-2,
        math.log,
    ),
    "lognormal": Family(
        "lognorm",
        lambda x, s: -((np.log(x) / s) ** 2) / 2 - np.log(x * s * math.sqrt(2 * math.pi)),
        lambda x, s: special.log_ndtr(-np.log(x) / s),
        lambda x, s: special.log_ndtr(np.log(x) / s),
        lambda level, s: np.exp(-s * special.ndtri(level)),
        lambda spread: spread,
    ),
    "pareto": Family(
        "pareto",
        lambda x, b: np.where(x >= 1, math.log(b) - (b + 1) * np.log(x), -np.inf),
        lambda x, b: -b * np.log(np.maximum(x, 1)),
        lambda x, b: np.log(-np.expm1(-b * np.log(np.maximum(x, 1)))),
        lambda s, b: s ** (-1 / b),
        lambda spread: 1 / spread,
    ),
}


def family_name(family: object) -> str:
    return choice("family", "lognormal" if family == "log-normal" else family, FAMILIES)
